"""The surrogate on real stars: how far it misses, and its tuned numbers.

`python -m benchmarks.choices.surrogate [misses] [numbers]` takes some of the tables.
"""

import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import celcli
from benchmarks.measuring import print_table
from benchmarks.speed.workloads import ready
from celcli.mcmc.settings import DELAYED_ACCEPTANCE, WARM_UP
from celcli.model.surrogate.likelihood import Surrogate
from celcli.model.surrogate.settings import REDUCED_ORDER, WHITTLE
from celcli.optimise.settings import SURROGATE
from celcli.posterior.settings import PIVOTS, PROPOSAL_FIT
from tests.support import four_years, populations, simulated
from tests.support.populations import hyad, rows_of
from tests.support.settings import label, scaled, varied
from tests.support.stars import shared

NUMBERS = {
    SURROGATE: "min_work frequency_resolution spectrum_resolution stale_gain",
    WHITTLE: "first_order_scales ridge_scales max_overshoot max_decay_times",
    WARM_UP: "min_work resolution walkers components exact_values remembered_depth max_coupling",
    DELAYED_ACCEPTANCE: "accepted_draws steps",
    REDUCED_ORDER: "curves min_signal nodes_per_shape",
    PIVOTS: "min_modes count",
    PROPOSAL_FIT: "max_patches patch_weight patch_variance patch_neighbours",
}


@cache
def stars(first: int, step: int) -> dict[str, simulated.Curve]:
    """Some Hyades; the even places are those that were tuned on."""
    return {row["star"]: hyad(row) for row in rows_of("hyades_periods.csv")[first::step]}


def sampled(curve: simulated.Curve) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        data = simulated.write(Path(folder, "star.csv"), curve)
        return celcli.sample(ready("rotation"), data, threads=1)


def misses() -> None:
    def spreads(result: Any, samples: np.ndarray, exact: np.ndarray) -> Iterator[float]:
        fit = result.fit
        raw = Surrogate(result.problem, np.vstack([fit.theta, samples[:8]]), fit.log_likelihood, WARM_UP.resolution)
        for surrogate in raw, raw.with_ridge_correction(samples[:300], exact[:300])[0]:
            yield np.std(exact[300:] - surrogate(samples[300:]))

    rows = []
    for name, curve in {**stars(0, 10), "four years": four_years.rotator(0)[0]}.items():
        result = sampled(curve)
        samples = np.random.default_rng(0).permutation(result.chain.samples())[:800]
        exact = result.problem.log_likelihood(samples)
        with varied(WHITTLE, max_decay_times=0):
            bare = next(spreads(result, samples, exact))
        rows.append((name, *(f"{x:.2f}" for x in (exact.std(), bare, *spreads(result, samples, exact)))))
    print_table(
        ("star", "spread of ln L", "of the error, with no initial-state correction", "with it", "corrected"), rows
    )


def numbers() -> None:
    def seconds() -> float:
        times = [time.process_time()]
        for curve in [*stars(0, 16).values(), four_years.rotator(0)[0]]:
            sampled(curve)
            times.append(time.process_time())
        celcli.sample(
            ready("transit"), shared(f"populations/{populations.samples(True)['tess'][1][0]['file']}"), threads=1
        )
        times.append(time.process_time())
        return float(np.exp(np.log(np.diff(times)).mean()))

    def rows() -> Iterator[list[str]]:
        usual = seconds()
        for settings, names in NUMBERS.items():
            for name in names.split():
                cells = []
                for factor in 0.5, 2:
                    with scaled(settings, name, factor):
                        cells.append(f"{seconds() / usual:.2f}")
                yield [label(settings, name), str(getattr(settings, name)), *cells]

    print_table(("number", "value", "time at half of it", "at twice"), rows())


def main(names: Sequence[str] = ()) -> None:
    for table in misses, numbers:
        if table.__name__ in names or not names:
            table()


if __name__ == "__main__":
    main(sys.argv[1:])
