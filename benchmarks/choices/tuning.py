"""What half and twice each tuned number of the optimiser and the sampler would do, on three of the paper's examples.

Work is counted in likelihoods and not timed, so the table is the same on a busy machine.
"""

import importlib
import tempfile
from collections.abc import Iterator
from unittest import mock

import numpy as np

import celcli
from benchmarks.measuring import print_table
from celcli.optimise.objective import Posterior
from tests.support.stars import example

NUMBERS = {
    "optimise.maximise": (
        "STEP CURVATURE_STEP SCALE_FALL SCALE_RISE ROUNDS ITERATIONS MEMORY LAST_SLOPE REACH SCAN_POINTS"
    ),
    "optimise.curvature": "NEWTON_STEPS LEAST_GAIN",
    "optimise.starts": "FEWEST_STARTS STARTS_A_PART MOST_STARTS DRAWS DRAW_EVERY",
    "optimise.guesses": "MARGIN",
    "mcmc.moves": "TRIAL_DRAWS ACCEPTANCES THIN_WEIGHTS EVOLUTION FIRST_DRAWS",
    "mcmc.densities.optima": "LEAST_SHARE",
    "mcmc.densities.plateaus": "LOWEST",
    "mcmc.densities.mixture": "FREEDOM WIDE_SHARE WIDE_SIZE WORTH_A_COMPONENT",
    "mcmc.densities.proposal": "MAX_SAMPLES LEAST_SHARE TOO_THIN SAMPLES_AN_AXIS",
}
EXAMPLES = 2, 3, 5


def work(is_sampling: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each example's likelihoods, for a fit or for an effective sample, and its best ln L."""
    call, counts, best = Posterior.__call__, [], []

    def counted(posterior: Posterior, points: np.ndarray) -> np.ndarray:
        counts[-1] += len(points)
        return call(posterior, points)

    with mock.patch.object(Posterior, "__call__", counted), tempfile.TemporaryDirectory() as folder:
        for number in EXAMPLES:
            counts.append(0.0)
            report = (celcli.sample if is_sampling else celcli.fit)(*example(number, folder), threads=1).report
            counts[-1] /= min(entry.get("ess", 1) for entry in report["parameters"].values())
            best.append(report["log_likelihood"])
    return np.array(counts), np.array(best)


def rows() -> Iterator[list[str]]:
    usual = {is_sampling: work(is_sampling) for is_sampling in (False, True)}
    for path, names in NUMBERS.items():
        module, is_sampling = importlib.import_module(f"celcli.{path}"), path.startswith("mcmc")
        for name in names.split():
            value, cells = getattr(module, f"_{name}"), []
            for factor in 0.5, 2:
                with mock.patch.object(module, f"_{name}", type(value)(np.multiply(value, factor).tolist())):
                    counts, best = work(is_sampling)
                cost, loss = np.exp(np.log(counts / usual[is_sampling][0]).mean()), (usual[is_sampling][1] - best).max()
                cells.append(f"{cost:.2f}" + f", ln L lower by {loss:.2f}" * bool(loss > 0.01))
            yield [f"{path}._{name}", str(value), *cells]


def main() -> None:
    print_table(("number", "value", "work at half of it", "at twice"), rows())
