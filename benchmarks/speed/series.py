"""What several series cost, beside each alone and beside celerite on all the points."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.measuring import best_times, print_table
from benchmarks.speed.likelihood import peer_jobs
from celcli.config import parse_config
from celcli.data import LightCurve, Series
from celcli.model.problem import Problem
from tests.support.stars import Kernel, cadence_curve

POINTS, WALKERS, EXPOSURE = 20_000, 32, 0.02
SHARED = "kernel: {spots: {type: rotation_sho}, noise: {type: jitter, each: true}}"
OWN = "kernel: {spots: {type: rotation_sho, each: true}, noise: {type: jitter, each: true}}"


def dealt(curve: LightCurve, count: int) -> LightCurve:
    """The points go to the series by turns."""
    series = tuple(Series(name=f"s{index}") for index in range(count))
    return replace(curve, series=series, series_index=np.arange(len(curve)) % count)


def job(config: str, curve: LightCurve):
    problem = Problem(parse_config(config, "benchmark").model, curve)
    return partial(problem.log_likelihood, np.tile(problem.start, (WALKERS, 1)))


def main() -> None:
    curve = cadence_curve(POINTS)
    four, halves = dealt(curve, 4), np.arange(POINTS) < POINTS // 2
    apart = [job(OWN, four.only([index])) for index in range(4)]
    cases = {
        "one series": job(SHARED, curve),
        "four series, each its own process": job(OWN, four),
        "those four, one after another": lambda: [alone() for alone in apart],
        "four series, one process": job(SHARED, four),
        "one series, two exposures": job(SHARED, replace(curve, exposures=np.where(halves, EXPOSURE, EXPOSURE / 15))),
        "two series, one process, every exposure overlapping": job(
            SHARED, replace(dealt(curve, 2), exposures=np.full(POINTS, 2 * EXPOSURE))
        ),
    }
    peer, *times = best_times(peer_jobs(Kernel(4), curve)[0], *cases.values(), seconds=10)
    rows = [(name, f"{x / times[0]:.2f}", f"{peer * WALKERS / x:.1f}×") for name, x in zip(cases, times, strict=True)]
    print_table((f"{POINTS:,} points at rank 4", "time over one series", "speed beside celerite"), rows)
