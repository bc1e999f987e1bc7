"""What half and twice each tuned number of the optimiser and the sampler would do, on three of the paper's examples.

Work is counted in likelihoods and not timed, so the table is the same on a busy machine.
"""

import tempfile
from collections.abc import Iterator
from itertools import chain
from typing import Any
from unittest import mock

import numpy as np

import celcli
from benchmarks.measuring import print_table
from celcli.mcmc.settings import BURN_IN, MOVES, WARM_UP
from celcli.model.problem import Problem
from celcli.optimise.settings import LOCAL, STARTS
from celcli.posterior.settings import MODES, PROPOSAL_FIT
from tests.support.settings import label, scaled
from tests.support.stars import example

OF_A_FIT = {
    LOCAL: "gradient_step curvature_step max_scale_fall max_scale_rise max_restarts iterations memory basin_depth "
    "basin_radius scan_points min_scanned_scale max_newton_steps min_newton_gain",
    STARTS: "min_starts starts_per_part max_starts_per_series prior_draws draw_every margin",
}
OF_A_CHAIN = {
    MOVES: "max_draws axes_per_step difference_fraction part_fraction redrawn_fractions evolution_weight",
    BURN_IN: "settled_times",
    WARM_UP: "walkers sweeps first_rounds pooled_rounds covered leeway",
    MODES: "zero_amplitude_depth",
    PROPOSAL_FIT: "first_mode_weight degrees_of_freedom defensive_weight defensive_reach chance_correlation "
    "max_samples stray_sigma min_mode_weight too_thin samples_per_axis",
}
EXAMPLES = 2, 3, 5


def work(is_sampling: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each example's likelihoods, for a fit or for an effective sample, and its best ln L."""
    call, counts, best = Problem.log_likelihood, [], []

    def counted(problem: Problem, theta: np.ndarray) -> np.ndarray:
        counts[-1] += len(np.atleast_2d(theta))
        return call(problem, theta)

    with mock.patch.object(Problem, "log_likelihood", counted), tempfile.TemporaryDirectory() as folder:
        for number in EXAMPLES:
            counts.append(0.0)
            report = (celcli.sample if is_sampling else celcli.fit)(*example(number, folder), threads=1).report
            counts[-1] /= min(entry.get("ess", 1) for entry in report["parameters"].values())
            best.append(report["log_likelihood"])
    return np.array(counts), np.array(best)


def rows(numbers: dict[Any, str], is_sampling: bool) -> Iterator[list[str]]:
    usual_counts, usual_best = work(is_sampling)
    for settings, names in numbers.items():
        for name in names.split():
            cells = []
            for factor in 0.5, 2:
                with scaled(settings, name, factor):
                    counts, best = work(is_sampling)
                cost, loss = np.exp(np.log(counts / usual_counts).mean()), (usual_best - best).max()
                cells.append(f"{cost:.2f}, ln L lower by {loss:.2f}" if loss > 0.01 else f"{cost:.2f}")
            yield [label(settings, name), str(getattr(settings, name)), *cells]


def main() -> None:
    print_table(
        ("number", "value", "work at half of it", "at twice"), chain(rows(OF_A_FIT, False), rows(OF_A_CHAIN, True))
    )
