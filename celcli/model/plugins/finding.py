"""The classes that installed packages offer. Only one that a config names is ever imported."""

import dataclasses
import traceback
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from celcli.errors import CelcliError
from celcli.model.plugins.bases import Mean, Term
from celcli.model.plugins.declaring import Declared
from celcli.solver import Block

GROUP = "celcli.parts"


class Offer(NamedTuple):
    part: type[Term] | type[Mean]
    package: str
    version: str

    def __str__(self) -> str:
        return f"{self.package} {self.version}"


_FOUND: dict[str, Offer] = {}  # a miss is not kept, so a package that a notebook installs is found


def offered_types() -> list[str]:
    return sorted({entry.name.lower() for entry in _entry_points()})


def _entry_points() -> Any:
    from importlib.metadata import entry_points  # with its search, this takes a twentieth of a second

    return entry_points(group=GROUP)


def find_offer(word: str) -> Offer | None:
    if word not in _FOUND and (entries := [entry for entry in _entry_points() if entry.name.lower() == word]):
        if len(packages := sorted({entry.dist.name for entry in entries})) > 1:
            raise CelcliError(f"the packages {' and '.join(packages)} both offer the type {word!r}. Uninstall one.")
        package, version = entries[0].dist.name, entries[0].dist.version
        try:
            part = entries[0].load()
            _try(part, word)
        except Exception as error:
            cause = str(error) if type(error) is _Unfit else _described(error)
            raise CelcliError(
                f"the type {word!r} of the package {package} {version} cannot be used ({cause}). Mend or upgrade it."
            ) from error
        _FOUND[word] = Offer(part, package, version)
    return _FOUND.get(word)


def _described(error: Exception) -> str:
    """With the first line of the plug-in's own that it passed through."""
    frames = (frame for frame in traceback.extract_tb(error.__traceback__) if "importlib" not in frame.filename)
    own = [frame for frame in frames if not Path(frame.filename).is_relative_to(Path(__file__).parents[2])]
    return f"{type(error).__name__}: {error}" + "".join(f", at {x.filename}:{x.lineno}" for x in own[:1])


class _Unfit(Exception):
    """The class loads, but is not what `celcli.extend` asks for."""


def _try(kind: Any, word: str) -> None:
    """A slip is told once and here, and not from the middle of a fit."""
    if not (isinstance(kind, type) and issubclass(kind, Term | Mean)):
        raise _Unfit("it must be a subclass of celcli.extend.Term or Mean")
    if getattr(kind, "type", None) != word:
        raise _Unfit(f"its `type` must be {word!r}: the name of its entry point, in small letters")
    declared = kind.PARAMETERS
    if not (isinstance(declared, tuple) and declared and all(isinstance(x, Declared) for x in declared)):
        raise _Unfit("its PARAMETERS must be a tuple of one or more from celcli.extend.parameter")
    if len({x.name for x in declared}) < len(declared):
        raise _Unfit("two of its PARAMETERS have one name")
    if not (isinstance(kind.papers, tuple) and all(isinstance(x, str) for x in kind.papers)):
        raise _Unfit("its `papers` must be a tuple of texts")
    if dataclasses.fields(kind):
        raise _Unfit("it can have no dataclass fields; make each one of its PARAMETERS")
    with np.errstate(all="ignore"):
        part = kind()
        _try_term(part) if isinstance(part, Term) else _try_mean(part)


def _try_term(term: Term) -> None:
    if any(x.kind == "epoch" for x in term.PARAMETERS):
        raise _Unfit("a term depends on the lag alone, so it can have no epoch")
    many = term.probe()
    for p in many, {key: values[0] for key, values in many.items()}:
        found = term.blocks(p)
        if not (isinstance(found, list) and found and all(isinstance(block, Block) for block in found)):
            raise _Unfit("`blocks` must return a list of one or more from `exponential` and `damped_cosine`")


def _try_mean(mean: Mean) -> None:
    p, time = mean.probe(), np.linspace(0, 9, 101)
    values = mean.averaged(p, time, 0 * time)
    alone = mean.averaged({key: x[-1:] for key, x in p.items()}, time[-7:], 0 * time[-7:])
    if not np.allclose(values[-7:, -1:], alone, equal_nan=True):
        raise _Unfit("`values` must give each time and each walker a value that does not depend on the others")
    if {"period", "t0"} <= p.keys():
        later = mean.averaged(p | {"t0": p["t0"] + p["period"]}, time, 0 * time)
        if not np.allclose(values, later, equal_nan=True):
            raise _Unfit("beside a period, 't0' names an epoch that repeats; as this one does not, name it otherwise")
