"""The keywords that the jobs share, and the options of a chain, which a batch checks without loading the sampler."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, TypeVar

from celcli.config import Config, SampleOptions
from celcli.config.dictionary import as_yaml
from celcli.errors import MAX_CHAIN_VALUES, CelcliError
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
        """Return every change to the config, as `--set` takes them."""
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


def sample_overrides(steps: int | None, walkers: int | None, ess: int | None) -> list[str]:
    """Return the config keys that these arguments stand for. An `ess` alone also cancels the config's `steps`."""
    given = {"steps": "null" if ess and steps is None else steps, "walkers": walkers, "ess": ess}
    return [f"sample.{key}={value}" for key, value in given.items() if value is not None]


def within_limits(config: Config, count: int, walkers: int | None = None) -> tuple[SampleOptions, int]:
    """Return the options and the number of walkers for `count` free parameters.

    `walkers` are those of a stored chain.
    """
    if not count:
        raise CelcliError(f"{config.name}: every parameter is fixed, so there is nothing to sample. Free one.")
    options = config.sample
    walkers = walkers or options.walkers_for(count)
    if walkers < 2 * count:
        raise CelcliError(f"{walkers} walkers are too few for {count} parameters. Use {2 * count} or more.")
    most = MAX_CHAIN_VALUES // (walkers * (count + 1))
    if options.steps and options.steps > most:
        raise CelcliError(
            f"{options.steps:,} steps of {walkers} walkers pass the limit of {MAX_CHAIN_VALUES:,} values in a "
            f"chain. Ask for {most:,} or fewer."
        )
    if not options.steps and options.ess > most * walkers:
        raise CelcliError(
            f"{options.ess:,} effective samples need a chain past the limit of {MAX_CHAIN_VALUES:,} values. "
            "Ask for fewer."
        )
    return replace(options, max_steps=min(options.max_steps, most)), walkers
