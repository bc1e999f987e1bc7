"""`celcli sample`."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import emcee

from celcli.config import SampleOptions
from celcli.errors import CelcliError
from celcli.inference.records import Chain
from celcli.inference.sampler import Sampler
from celcli.inference.threads import one_blas_thread
from celcli.jobs.destination import Destination, holding
from celcli.jobs.fit import fitted
from celcli.jobs.listener import SILENT, Listener
from celcli.jobs.prepare import Star, prepare, result_path
from celcli.limits import MAX_CHAIN_VALUES
from celcli.model.problem import Problem
from celcli.results.result import Result

# A checkpoint rewrites the file, so they come further apart as the chain grows, and keep to this share of the time.
CHECKPOINT_SECONDS = 2.0
CHECKPOINT_SHARE = 0.04


def sample(
    config: str | Path,
    *data: str | Path,
    steps: int | None = None,
    walkers: int | None = None,
    ess: int | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    output: str | Path | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    listener: Listener = SILENT,
) -> Result:
    """Find the MAP, then sample until the chain has converged, or has `steps` steps in all.

    `output` is as for `fit`; a chain that is already there is carried on. See `result.report["converged"]`.
    """
    star = prepare(config, data, [*overrides, *sample_overrides(steps, walkers, ess)], seed, threads, listener)
    return sample_star(star, None if output is None else result_path(config, data, output), overwrite, listener)


def sample_overrides(steps: int | None, walkers: int | None, ess: int | None) -> list[str]:
    """The config keys that these arguments stand for. An `ess` alone also cancels the config's `steps`."""
    given = {"steps": "null" if ess and steps is None else steps, "walkers": walkers, "ess": ess}
    return [f"sample.{key}={value}" for key, value in given.items() if value is not None]


def sample_star(star: Star, path: Path | None, overwrite: bool = False, listener: Listener = SILENT) -> Result:
    if not star.problem.names:
        raise CelcliError(f"{star.config.name}: every parameter is fixed, so there is nothing to sample. Free one.")
    with holding(star, path, overwrite) as destination, one_blas_thread():
        chain = destination.stored.chain if destination.stored else None
        if chain and (changes := _changed_options(chain, star.config.sample)):
            raise destination.refuse(changes)
        options, walkers = _within_limits(star, chain)
        result = fitted(star, destination, listener)
        if chain:
            listener.note(f"going on from its {chain.steps} steps")
        result = replace(
            result,
            ess_wanted=options.ess,
            max_steps=None if options.steps else options.max_steps,
            versions=result.versions | {"emcee": emcee.__version__},
        )
        problem = Problem(result.problem.model.spec, result.curve, star.problem.threads)
        return _run(Sampler(problem, result.fit, options, result.seed, walkers), result, destination, listener)


def _run(sampler: Sampler, start: Result, destination: Destination, listener: Listener) -> Result:
    began = time.monotonic()
    due, chain, saved = began + CHECKPOINT_SECONDS, start.chain, destination.stored or start

    def save() -> Result:
        result = replace(start, chain=chain, seconds=start.seconds + time.monotonic() - began)
        destination.save(result)
        return result

    try:
        for chain in sampler.run(start.chain):
            listener.progress("sampling", chain.steps, *sampler.outlook(chain))
            if (now := time.monotonic()) >= due:
                saved = save()
                due = now + max(CHECKPOINT_SECONDS, (time.monotonic() - now) / CHECKPOINT_SHARE)
    except KeyboardInterrupt:
        if chain and destination.path:
            save()
            listener.note(f"{destination.path} holds {chain.steps} steps; the same command goes on from there")
        raise
    is_saved = chain is saved.chain and (saved.ess_wanted, saved.max_steps) == (
        start.ess_wanted,
        start.max_steps,
    )
    return saved if is_saved else save()


def _changed_options(chain: Chain, options: SampleOptions) -> list[str]:
    pairs = {
        "walkers": (chain.walkers, options.walkers),
        "moves": (chain.moves, options.moves),
        "burn": ("auto" if chain.burn_in_end is None else chain.burn_in_end, options.burn),
    }
    return [f"sample.{key} was {old} and is now {new}" for key, (old, new) in pairs.items() if new not in (None, old)]


def _within_limits(star: Star, chain: Chain | None) -> tuple[SampleOptions, int]:
    options, count = star.config.sample, len(star.problem.names)
    walkers = chain.walkers if chain else options.walkers_for(count)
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
