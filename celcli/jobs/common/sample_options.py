"""The options of `celcli sample`, which a batch checks without loading the sampler."""

from dataclasses import replace

from celcli.config import Config, SampleOptions
from celcli.errors import MAX_CHAIN_VALUES, CelcliError


def sample_overrides(steps: int | None, walkers: int | None, ess: int | None) -> list[str]:
    """The config keys that these arguments stand for. An `ess` alone also cancels the config's `steps`."""
    given = {"steps": "null" if ess and steps is None else steps, "walkers": walkers, "ess": ess}
    return [f"sample.{key}={value}" for key, value in given.items() if value is not None]


def within_limits(config: Config, count: int, walkers: int | None = None) -> tuple[SampleOptions, int]:
    """The options and the number of walkers for `count` free parameters. `walkers` are those of a stored chain."""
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
