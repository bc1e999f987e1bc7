"""ln Z and its cost, beside nested sampling: dynesty and nautilus on `celcli.load`'s likelihood, and juliet.

Times are CPU seconds on one thread. celcli's include reading, the search, the fit and its verdict.
"""

import contextlib
import json
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import celcli
from benchmarks.measuring import CELCLI, print_table, run
from celcli.integrate.evidence import USUAL_PRECISION
from celcli.model.problem import Problem
from tests.support.joint import SYSTEMS, toi_141_configs
from tests.support.stars import SHARED, example

SEEDS = range(1000, 1003)


class Outcome(NamedTuple):
    log_evidence: float
    error: float
    seconds: float

    def __str__(self) -> str:
        return f"{self.log_evidence:.2f} ± {self.error:.2f} in {self.seconds:.{1 if self.seconds < 20 else 0}f} s"

    @property
    def seconds_for_usual_error(self) -> float:
        return self.seconds * max(self.error / USUAL_PRECISION, 1) ** 2


def with_celcli(files: Sequence[Path]) -> Outcome:
    """The first seed's answer, and the median time."""
    times, models = [], []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            began = time.process_time()
            models += celcli.evidence(*files, seed=seed, threads=1)["models"]
            times.append(time.process_time() - began)
    return Outcome(models[0]["log_evidence"], models[0]["error"], statistics.median(times))


def _from_cube(problem: Problem):
    """The examples' priors are all flat, in the value or in its logarithm."""
    priors = problem.model.priors
    assert all(prior.is_flat for prior in priors.each)

    def transform(cube):
        x = priors.low + cube * (priors.high - priors.low)
        return np.exp(x, where=priors.is_log, out=x)

    return transform


def with_dynesty(problem: Problem) -> Outcome:
    import dynesty

    began, rng = time.process_time(), np.random.default_rng(SEEDS[0])
    sampler = dynesty.NestedSampler(problem.log_likelihood, _from_cube(problem), len(problem.names), rstate=rng)
    sampler.run_nested(print_progress=False)
    return Outcome(sampler.results.logz[-1], sampler.results.logzerr[-1], time.process_time() - began)


def with_nautilus(problem: Problem) -> Outcome:
    """It gets whole batches of the likelihood, and stops at the effective sample size that gives the usual error."""
    import nautilus

    began, size = time.process_time(), len(problem.names)
    sampler = nautilus.Sampler(_from_cube(problem), problem.log_likelihood, size, vectorized=True, seed=SEEDS[0])
    sampler.run(n_eff=USUAL_PRECISION**-2, discard_exploration=True)
    return Outcome(sampler.log_z, sampler.n_eff**-0.5, time.process_time() - began)


def example_row(number: int) -> list[object]:
    files = example(number, ".")
    ours, theirs = with_celcli(files), [peer(celcli.load(*files)) for peer in (with_dynesty, with_nautilus)]
    same_error = min(x.seconds_for_usual_error for x in theirs) / ours.seconds_for_usual_error
    return [number, ours, *theirs, f"{same_error:.0f}×", f"{min(x.seconds for x in theirs) / ours.seconds:.0f}×"]


def juliet_row(planets: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        files = [toi_141_configs(folder)[planets], *SYSTEMS["TOI-141"].paths]
        ours, before = with_celcli(files), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run(*CELCLI, "evidence", *files, "--threads", 1)
        whole = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    theirs = Outcome(
        **json.loads(run(sys.executable, "-m", "benchmarks.peers.planets", f"toi{planets}", SHARED / "joint"))
    )
    ratios = (f"{theirs.seconds / seconds:.0f}×" for seconds in (ours.seconds, whole))
    return [planets, ours, f"{whole:.1f} s", theirs, *ratios]


def main() -> None:
    with threadpool_limits(1):
        head = "example", "celcli", "dynesty", "nautilus", "speed for the same error", "for any error"
        print_table(head, map(example_row, (1, 2, 3, 5)))
        head = "planets", "celcli", "its whole command", "juliet", "speed", "of the whole command"
        print_table(head, map(juliet_row, (1, 2)))
