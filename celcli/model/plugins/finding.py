"""Find and check the classes that installed packages offer. Only one that a config names is ever imported."""

import dataclasses
import traceback
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from celcli.errors import CelcliError
from celcli.model.plugins.bases import Mean, Term
from celcli.model.plugins.declaring import Declared
from celcli.solver import Block

GROUP = "celcli.parts"  # of the entry points


class Offer(NamedTuple):
    """A plug-in's class, and the package that it is from."""

    part: type[Term] | type[Mean]
    package: str
    version: str

    def __str__(self) -> str:
        return f"{self.package} {self.version}"


_FOUND: dict[str, Offer] = {}  # a miss is not kept, so a package that a notebook installs is found


def offered_types() -> list[str]:
    """Return the types that installed packages offer, without importing any."""
    return sorted({entry.name.lower() for entry in _entry_points()})


def _entry_points() -> Any:
    from importlib.metadata import entry_points  # with its search, this takes a twentieth of a second

    return entry_points(group=GROUP)


def find_offer(word: str) -> Offer | None:
    """Return the plug-in of this type, loaded and checked, or None if no installed package offers it."""
    if word in _FOUND:
        return _FOUND[word]
    entries = [entry for entry in _entry_points() if entry.name.lower() == word]
    if not entries:
        return None
    packages = sorted({entry.dist.name for entry in entries})
    if len(packages) > 1:
        raise CelcliError(f"the packages {' and '.join(packages)} both offer the type {word!r}. Uninstall one.")
    package, version = entries[0].dist.name, entries[0].dist.version
    try:
        part_type = entries[0].load()
        _check_class(part_type, word)
    except Exception as error:
        cause = str(error) if type(error) is _InvalidPlugin else _describe_error(error)
        raise CelcliError(
            f"the type {word!r} of the package {package} {version} cannot be used ({cause}). Mend or upgrade it."
        ) from error
    _FOUND[word] = Offer(part_type, package, version)
    return _FOUND[word]


def _describe_error(error: Exception) -> str:
    """Return an exception's type and message, with the first line of the plug-in's own code that it passed through."""
    description = f"{type(error).__name__}: {error}"
    celcli_folder = Path(__file__).parents[2]
    for frame in traceback.extract_tb(error.__traceback__):
        if "importlib" not in frame.filename and not Path(frame.filename).is_relative_to(celcli_folder):
            return f"{description}, at {frame.filename}:{frame.lineno}"
    return description


class _InvalidPlugin(Exception):
    """The class loads, but is not what `celcli.extend` asks for."""


def _check_class(part_type: Any, word: str) -> None:
    """Check a plug-in's declarations and try its formula, so that a mistake is reported here and not during a fit."""
    if not (isinstance(part_type, type) and issubclass(part_type, Term | Mean)):
        raise _InvalidPlugin("it must be a subclass of celcli.extend.Term or Mean")
    if getattr(part_type, "type", None) != word:
        raise _InvalidPlugin(f"its `type` must be {word!r}: the name of its entry point, in small letters")
    declared = part_type.PARAMETERS
    if not (isinstance(declared, tuple) and declared and all(isinstance(entry, Declared) for entry in declared)):
        raise _InvalidPlugin("its PARAMETERS must be a tuple of one or more from celcli.extend.parameter")
    if len({parameter.name for parameter in declared}) < len(declared):
        raise _InvalidPlugin("two of its PARAMETERS have one name")
    if not (isinstance(part_type.papers, tuple) and all(isinstance(paper, str) for paper in part_type.papers)):
        raise _InvalidPlugin("its `papers` must be a tuple of texts")
    if dataclasses.fields(part_type):
        raise _InvalidPlugin("it can have no dataclass fields; make each one of its PARAMETERS")
    with np.errstate(all="ignore"):
        part = part_type()
        if isinstance(part, Term):
            _check_term(part)
        else:
            _check_mean(part)


def _check_term(term: Term) -> None:
    """Check that a term is stationary, and gives blocks both for many walkers and for plain numbers."""
    if any(parameter.kind == "epoch" for parameter in term.PARAMETERS):
        raise _InvalidPlugin("a term depends on the lag alone, so it can have no epoch")
    many_walkers = term.probe()
    plain_numbers = {key: values[0] for key, values in many_walkers.items()}
    for p in many_walkers, plain_numbers:
        blocks = term.blocks(p)
        if not (isinstance(blocks, list) and blocks and all(isinstance(block, Block) for block in blocks)):
            raise _InvalidPlugin("`blocks` must return a list of one or more from `exponential` and `damped_cosine`")


def _check_mean(mean: Mean) -> None:
    """Check that a mean treats each time and each walker alone, and that its `t0` repeats with its period."""
    p = mean.probe()
    time = np.linspace(0, 9, 101)
    exposures = np.zeros(len(time))
    values = mean.averaged(p, time, exposures)
    last_walker = {key: column[-1:] for key, column in p.items()}
    subset = mean.averaged(last_walker, time[-7:], exposures[-7:])
    if not np.allclose(values[-7:, -1:], subset, equal_nan=True):
        raise _InvalidPlugin("`values` must give each time and each walker a value that does not depend on the others")
    if {"period", "t0"} <= p.keys():
        a_cycle_later = mean.averaged(p | {"t0": p["t0"] + p["period"]}, time, exposures)
        if not np.allclose(values, a_cycle_later, equal_nan=True):
            raise _InvalidPlugin(
                "beside a period, 't0' names an epoch that repeats; as this one does not, name it otherwise"
            )
