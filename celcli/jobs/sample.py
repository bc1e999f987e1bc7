"""`celcli sample`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import emcee

from celcli.config import SampleOptions
from celcli.jobs.fit import fitted, output_path
from celcli.jobs.listener import Listener
from celcli.jobs.options import Keywords, Options, with_options
from celcli.jobs.prepare import Star, prepare
from celcli.jobs.sample_options import sample_overrides, within_limits
from celcli.mcmc.chain import Chain
from celcli.mcmc.sampler import Sampler
from celcli.model.problem import Problem
from celcli.optimise.threads import one_blas_thread
from celcli.output import uninterrupted
from celcli.progress import reporting
from celcli.results.destination import Destination, holding
from celcli.results.result import Result

# A checkpoint rewrites the file, so they come further apart as the chain grows, and keep to this share of the time.
CHECKPOINT_SECONDS = 2.0
CHECKPOINT_SHARE = 0.04


@with_options
def sample(
    config: str | Path,
    *data: str | Path,
    steps: int | None = None,
    walkers: int | None = None,
    ess: int | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Find the MAP, then sample the posterior with emcee (Foreman-Mackey, Hogg, Lang and Goodman 2013).

    Args: `config`, `data` and `output` are as for `fit`; a chain that is already there is carried on. It has
        `walkers` walkers, and stops at `ess` effective samples of each parameter, or at `steps` steps in all.
    Returns: the result, with its `chain`. See `result.report["converged"]`.
    """
    options = Options(**keywords)
    options = replace(options, overrides=options.changes(*sample_overrides(steps, walkers, ess)), seed=None)
    return sample_star(prepare(config, data, options), output_path(config, data, options), options)


def sample_star(star: Star, path: Path | None, options: Options) -> Result:
    with holding(star.config, star.problem, path, options.overwrite) as destination, one_blas_thread():
        chain = destination.stored.chain if destination.stored else None
        if chain and (changes := _changed_options(chain, star.config.sample)):
            raise destination.refuse(changes)
        aims, walkers = within_limits(star.config, len(star.problem.names), chain.walkers if chain else None)
        if stored := destination.stored:  # what was wrong with its chain is said again if it still is
            options.listener.recall(replace(stored, chain=None).report["warnings"])
        result = fitted(star, destination, options.listener)
        if len(result.problem.names) != len(star.problem.names):  # each transit has been given a time
            aims, walkers = within_limits(star.config, len(result.problem.names), chain.walkers if chain else None)
        if chain:
            options.listener.note(f"going on from its {chain.steps} steps")
        versions, most = result.versions | {"emcee": emcee.__version__}, None if aims.steps else aims.max_steps
        result = replace(result, ess_wanted=aims.ess, max_steps=most, versions=versions)
        problem = Problem(result.problem.model.spec, result.curve, star.problem.threads)
        with reporting(options.listener.progress):
            return _run(Sampler(problem, result.fit, aims, result.seed, walkers), result, destination, options.listener)


def _run(sampler: Sampler, start: Result, destination: Destination, listener: Listener) -> Result:
    began = time.monotonic()
    due, chain, saved = began + CHECKPOINT_SECONDS, start.chain, destination.stored or start

    def save(is_finished: bool) -> None:
        nonlocal saved
        with uninterrupted():
            seconds = start.seconds + time.monotonic() - began
            saved = replace(start, chain=chain, seconds=seconds, is_finished=is_finished)
            destination.save(saved)

    try:
        for chain in sampler.run(start.chain):
            listener.progress("sampling", chain.steps, *sampler.outlook(chain))
            if (now := time.monotonic()) >= due:
                save(is_finished=False)
                due = now + max(CHECKPOINT_SECONDS, (time.monotonic() - now) / CHECKPOINT_SHARE)
        has_same_aim = (saved.ess_wanted, saved.max_steps) == (start.ess_wanted, start.max_steps)
        if not (chain is saved.chain and saved.is_finished and has_same_aim):
            save(is_finished=True)
    except KeyboardInterrupt:
        if chain and destination.path:
            if chain is not saved.chain:
                save(is_finished=False)
            listener.note(f"{destination.path} holds {chain.steps} steps; the same command goes on from there")
        raise
    return saved


def _changed_options(chain: Chain, options: SampleOptions) -> list[str]:
    pairs = {
        "walkers": (chain.walkers, options.walkers),
        "moves": (chain.moves, options.moves),
        "burn": (chain.burn_in_end, options.burn),
    }
    return [f"sample.{key} was {old} and is now {new}" for key, (old, new) in pairs.items() if new not in (None, old)]
