"""Effective samples a second, and the whole process, beside a script round the peers and emcee."""

import json
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from typing import Any

import emcee
import numpy as np

import celcli
from benchmarks.measuring import CELCLI, best_times, on_build, print_table, run
from benchmarks.peers import scripts
from benchmarks.speed.likelihood import BUILDS
from celcli.config import SampleOptions
from celcli.mcmc.diagnostics import autocorrelation_time, diagnose, normal_scores
from celcli.mcmc.sampler import Sampler
from celcli.optimise.objective import Posterior
from celcli.results.result import Result
from tests.support.stars import example

STRETCH_STEPS = {3: 10_000, 4: 20_000, 5: 30_000}
SEEDS, ESS, WALKERS = range(3), 3000, 32


def our_rate(fit: Result, seed: int) -> tuple[float, float]:
    """Effective samples a second after burn-in, checks of convergence included, and the autocorrelation time."""
    sampler = Sampler(replace(fit).problem, fit.fit, SampleOptions(ess=ESS), seed, WALKERS)
    clock = {}
    for chain in sampler.run():
        clock[chain.steps] = time.perf_counter()
    found, first = diagnose(chain, ESS), min(step for step in clock if step >= chain.burn)
    steps_a_second = (chain.steps - first) / (time.perf_counter() - clock[first])
    return WALKERS * steps_a_second / found.tau.max(), found.tau.max()


def stretch_time(fit: Result, start: Any, steps: int) -> float:
    """The autocorrelation time of the stretch move in the script's coordinates.

    That depends on the posterior alone, so the long chain that it needs is run on celcli's likelihood.
    """
    posterior = Posterior(fit.problem)

    def log_posterior(x: Any) -> Any:
        inside = np.clip(x, posterior.low, posterior.high)
        return np.where((inside == x).all(axis=1), posterior(inside), -np.inf)

    sampler = emcee.EnsembleSampler(*start.shape, log_posterior, vectorize=True)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), steps)
    return float(autocorrelation_time(normal_scores(sampler.get_chain())).max())


def script_step(number: int, fit: Result, start: Any) -> float:
    """Seconds for one step of the script's sampler."""
    curve, priors = fit.curve, fit.problem.model.priors
    columns = curve.time, curve.value, curve.error
    script = getattr(scripts, f"example{number}")(*columns)
    # The script that is timed averages the transit too coarsely to be compared.
    exact, tolerance = (scripts.example5(*columns, samples=1001), 0.05) if number == 5 else (script, 0)
    ours = fit.problem.log_likelihood(priors.to_natural(start))
    np.testing.assert_allclose([exact(x) for x in start], ours, rtol=1e-8, atol=tolerance)
    sampler = emcee.EnsembleSampler(*start.shape, scripts.within(script, priors.low, priors.high))
    sampler.run_mcmc(start, 1)
    return best_times(lambda: sampler.run_mcmc(None, 50))[0] / 50


def sampling_row(number: int, folder: str) -> list[object]:
    fit = celcli.sample(*example(number, folder), threads=1)
    assert fit.chain is not None
    start = fit.problem.model.priors.to_coordinates(fit.chain.theta[-1])
    tau = stretch_time(fit, start, STRETCH_STEPS[number])
    theirs, cells = WALKERS / tau / script_step(number, fit, start), []
    for build in BUILDS:
        with on_build(build):
            rate, our_tau = map(statistics.median, zip(*(our_rate(fit, seed) for seed in SEEDS), strict=True))
        cells.append(f"{rate / theirs:.0f}× ({rate:.0f}/s, τ {our_tau:.1f})")
    return [f"example {number}", f"{theirs:.1f}/s, τ {tau:.0f}", *cells]


def whole_process_row(folder: str) -> list[object]:
    config, *files = example(3, folder)
    began = time.perf_counter()
    their_period = float(run(sys.executable, "-m", "benchmarks.peers.scripts", 2900, *files))
    theirs, cells = time.perf_counter() - began, []
    command = *CELCLI, "sample", config, *files, "--ess", 2900, "--threads", 1, "-o", folder, "--overwrite", "--json"
    for build in BUILDS:
        with on_build(build):
            period = json.loads(run(*command))["parameters"]["spots.period"]["median"]
            np.testing.assert_allclose(period, their_period, atol=0.03)
            ours = best_times(lambda: run(*command), repeats=3)[0]
        cells.append(f"{theirs / ours:.0f}× ({ours:.1f} s)")
    return ["example 3, whole process", f"{theirs:.0f} s", *cells]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        works = *(partial(sampling_row, number) for number in STRETCH_STEPS), whole_process_row
        print_table(("work", "the script", *BUILDS), (work(folder) for work in works))
