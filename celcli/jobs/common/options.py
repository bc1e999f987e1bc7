"""The keywords that the jobs share."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, TypeVar

from celcli.config.dictionary import as_yaml
from celcli.jobs.common.listener import SILENT, Listener

Overrides: TypeAlias = Sequence[str] | Mapping[str, Any]
Job = TypeVar("Job", bound=Callable[..., Any])


class Keywords(TypedDict, total=False):
    overrides: Overrides
    seed: int | None
    output: str | Path | None
    overwrite: bool
    threads: int | None
    listener: Listener


@dataclass(frozen=True, kw_only=True)
class Options:
    """Shared keywords: `overrides` are as `--set` takes them, as in ["data.quality=strict"], or a dictionary of such
    keys, and `seed` replaces the config's. `output` is where to write, and `overwrite` gives up what is in the way
    there. `threads` is the number of cores; None lets the size of the problem decide. `listener` hears of notes and
    progress.
    """

    overrides: Overrides = ()
    seed: int | None = None
    output: str | Path | None = None
    overwrite: bool = False
    threads: int | None = None
    listener: Listener = SILENT

    def changes(self, *more: str) -> list[str]:
        """Every change to the config, as `--set` takes them."""
        overrides = [self.overrides] if isinstance(self.overrides, str) else self.overrides
        if isinstance(overrides, Mapping):
            overrides = [f"{key}={as_yaml(value, 'overrides', str(key))}" for key, value in overrides.items()]
        return [*overrides, *more, *([] if self.seed is None else [f"seed={self.seed}"])]


def with_options(job: Job) -> Job:
    """Spell out a job's `**keywords` for `help` and for completion."""
    own, shared = inspect.signature(job), inspect.signature(Options).parameters.values()
    vars(job)["__signature__"] = own.replace(parameters=[*list(own.parameters.values())[:-1], *shared])
    job.__doc__ = f"{inspect.getdoc(job)}\n\n{inspect.getdoc(Options)}"
    return job
