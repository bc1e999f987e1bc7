"""`celcli sample`."""

import time
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Unpack

import emcee

from celcli.analysis.solution import Solution
from celcli.analysis.upper_limits import held_without_signal
from celcli.config import Config, GivenConfig, SampleOptions
from celcli.data import Data
from celcli.errors import MAX_SAMPLED_SIGNALS
from celcli.files import uninterrupted
from celcli.jobs.common.listener import Listener, recall
from celcli.jobs.common.options import Keywords, Options, sample_overrides, with_options, within_limits
from celcli.jobs.common.prepare import BoundConfig, prepare
from celcli.jobs.common.reference import as_result, config_to_go_on, holding_result, require_few_signals
from celcli.jobs.fit import fitted, judged, output_path
from celcli.mcmc.sampler import Sampler
from celcli.model.problem import Problem
from celcli.results.destination import ANOTHER_OUTPUT, Destination, holding
from celcli.results.result import Result
from celcli.runtime import one_blas_thread, reporting

# A checkpoint rewrites the file, so they come further apart as the chain grows, and keep to this fraction of the time.
# But one comes whenever the chain has doubled, so that a kill for lack of memory loses half of it at most.
CHECKPOINT_SECONDS = 2.0
CHECKPOINT_FRACTION = 0.04


@with_options
def sample(
    config: GivenConfig | Result,
    *data: Data,
    steps: int | None = None,
    walkers: int | None = None,
    ess: int | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Find the MAP, then sample the posterior with emcee (Foreman-Mackey, Hogg, Lang and Goodman 2013).

    Args: `config`, `data` and `output` are as for `fit`; a chain that is already there is carried on. In place of
        the first two, a result or its path goes on by itself, into its own file unless there is an `output`. The chain
        has `walkers` walkers, and stops at `ess` effective samples of each parameter, or at `steps` steps in all.
    Returns: the result, with its `chain`. See `result.report["converged"]`.
    """
    options = Options(**keywords)
    options = replace(options, overrides=options.changes(*sample_overrides(steps, walkers, ess)), seed=None)
    if result := as_result(config, data):
        resumed = config_to_go_on(result, options)
        with holding_result(result, options) as destination, one_blas_thread():
            _require_alike(destination, resumed.sample, "Leave that out")
            assert destination.stored
            recall(options.listener, replace(result, chain=None).report["warnings"])
            stored = judged(destination.stored, resumed, replace(destination, is_outdated=False))
            return _sample(stored, resumed, destination, options)
    assert not isinstance(config, Result)
    star = prepare(config, data, options)
    return sample_star(star, output_path(star, options), options)


def sample_star(star: BoundConfig, path: Path | None, options: Options) -> Result:
    with holding(star.config, star.problem, path, options.overwrite) as destination, one_blas_thread():
        _require_alike(destination, star.config.sample, ANOTHER_OUTPUT)
        stored = destination.stored
        within_limits(star.config, len(star.problem.names), stored.chain.walkers if stored and stored.chain else None)
        if stored:  # what was wrong with its chain is said again if it still is
            recall(options.listener, replace(stored, chain=None).report["warnings"])
        result = fitted(star, destination, options.listener, is_finished=False)
        return _sample(result, star.config, replace(destination, is_outdated=False), options)


def _sample(result: Result, config: Config, destination: Destination, options: Options) -> Result:
    require_few_signals(result, result.name, "a chain takes", MAX_SAMPLED_SIGNALS)
    chain, problem = result.chain, Problem(result.problem.model.spec, result.curve, options.threads)
    aims, walkers = within_limits(config, len(problem.names), chain.walkers if chain else None)
    if chain:
        has_enough = aims.steps is not None and aims.steps <= chain.steps
        options.listener.note(
            f"it has {chain.steps} steps already" if has_enough else f"going on from its {chain.steps} steps"
        )
    versions, most = result.versions | {"emcee": emcee.__version__}, None if aims.steps else aims.max_steps
    result = replace(
        result, ess_wanted=aims.ess, max_steps=most, sample_options=asdict(config.sample), versions=versions
    )
    is_held = chain.is_held if chain else None
    if not chain and aims.without_signal == "limit":
        is_held = held_without_signal(Solution(problem, result.fit, None, result.seed), result.verdict)
    with reporting(options.listener.progress):
        sampler = Sampler(problem, result.fit, aims, result.seed, walkers, is_held)
        return _run(sampler, result, destination, options.listener)


def _run(sampler: Sampler, start: Result, destination: Destination, listener: Listener) -> Result:
    began = time.monotonic()
    chain, saved = start.chain, destination.stored or start
    earliest = due = began + CHECKPOINT_SECONDS

    def save(is_finished: bool) -> None:
        nonlocal saved
        with uninterrupted():
            seconds = start.seconds + time.monotonic() - began
            current = replace(start, chain=chain, seconds=seconds, is_finished=is_finished)
            destination.save(current)
            saved = current

    try:
        if saved.is_finished and not sampler.is_finished(chain):
            save(is_finished=False)  # so that the file does not pass for done if this run is killed
        for chain in sampler.run(start.chain):
            listener.progress("sampling", chain.steps, *sampler.outlook(chain))
            has_doubled = chain.steps >= 2 * (saved.chain.steps if saved.chain else 0)
            if (now := time.monotonic()) >= (earliest if has_doubled else due):
                save(is_finished=False)
                earliest = now + CHECKPOINT_SECONDS
                due = now + max(CHECKPOINT_SECONDS, (time.monotonic() - now) / CHECKPOINT_FRACTION)
        has_same_aim = (saved.ess_wanted, saved.max_steps) == (start.ess_wanted, start.max_steps)
        if destination.is_outdated or not (chain is saved.chain and saved.is_finished and has_same_aim):
            save(is_finished=True)
    except (KeyboardInterrupt, MemoryError):
        if chain and destination.path:
            with suppress(MemoryError):
                if chain is not saved.chain:
                    save(is_finished=False)
            steps = saved.chain.steps if saved.chain else 0
            listener.note(f"{destination.path} holds {steps} steps; the same command goes on from there")
        raise
    return saved


def _require_alike(destination: Destination, options: SampleOptions, remedy: str) -> None:
    """Refuse options under which the stored chain cannot go on.

    A chain goes on only with the walkers, the moves and the burn-in that it has, and what it holds stays held.
    """
    stored = destination.stored
    if stored and (chain := stored.chain):
        pairs = {
            "walkers": (chain.walkers, options.walkers),
            "moves": (chain.moves, options.moves),
            "burn": (chain.burn_in_end, options.burn),
        }
        if chain.is_held.any():
            pairs["without_signal"] = "limit", options.without_signal
        if changes := [
            f"sample.{x} was {old} and is now {new}" for x, (old, new) in pairs.items() if new not in (None, old)
        ]:
            raise destination.refuse(changes, remedy)
