"""The surrogate on real stars: how far it misses, whether its chains agree with exact ones, and its tuned numbers.

`python -m benchmarks.choices.surrogate [misses] [agreement] [numbers]` takes some of the tables.
"""

import importlib
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import celcli
from benchmarks.measuring import print_table
from celcli.mcmc import scouts
from celcli.model.surrogate import onset
from celcli.model.surrogate.likelihood import Surrogate
from tests.support import four_years, simulated
from tests.support.populations import hyad, rows_of
from tests.support.settings import without_surrogate
from tests.support.stars import ROOT

SHARES = np.array([0.16, 0.5, 0.84])
NUMBERS = {
    "optimise.climber": "LEAST_WORK _RESOLUTION _STALE",
    "model.surrogate.surrogate": "_IN_A_TILT _IN_A_CORRECTION _BEYOND",
    "model.surrogate.onset": "_LONG_MEMORY",
    "mcmc.scouts": "LEAST_WORK _RESOLUTION _SCOUTS _SWEEPS _ROUNDS _COMPONENTS _COVERED _CHECKS _TRIES _STEPS",
    "mcmc.densities.proposal": "_MOST_PATCHES _PATCH_SHARE _PATCH_SIZE _NEIGHBOURS",
}


@cache
def stars(first: int, step: int) -> dict[str, simulated.Curve]:
    """Some Hyades; the even places are those that were tuned on."""
    return {row["star"]: hyad(row) for row in rows_of("hyades_periods.csv")[first::step]}


def sampled(curve: simulated.Curve) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        data = simulated.write(Path(folder, "star.csv"), curve)
        return celcli.sample(ROOT / "configs" / "rotation.yaml", data, threads=1)


def misses() -> None:
    def spreads(result: Any, samples: np.ndarray, exact: np.ndarray) -> Iterator[float]:
        fit = result.fit
        raw = Surrogate(result.problem, np.vstack([fit.theta, samples[:8]]), fit.log_likelihood, scouts._RESOLUTION)
        for surrogate in raw, raw.corrected(samples[:300], exact[:300])[0]:
            yield np.std(exact[300:] - surrogate(samples[300:]))

    rows = []
    for name, curve in {**stars(0, 10), "four years": four_years.rotator(0)[0]}.items():
        result = sampled(curve)
        samples = np.random.default_rng(0).permutation(result.chain.samples())[:800]
        exact = result.problem.log_likelihood(samples)
        with mock.patch.object(onset, "_LONG_MEMORY", 0):
            bare = next(spreads(result, samples, exact))
        rows.append((name, *(f"{x:.2f}" for x in (exact.std(), bare, *spreads(result, samples, exact)))))
    print_table(("star", "spread of ln L", "of the miss, with no onset", "with it", "corrected"), rows)


def agreement() -> None:
    """Print how much of the surrogate's chain lies below the exact chain's 16th, 50th and 84th percentiles."""

    def row(name: str, curve: simulated.Curve) -> list[object]:
        accelerated = sampled(curve)
        with without_surrogate():
            plain = sampled(curve)
        limits = np.quantile(plain.chain.samples(), SHARES, axis=0)
        shift = np.abs((accelerated.chain.samples()[:, None] < limits).mean(axis=0) - SHARES[:, None])
        sizes = [np.array([x["ess"] for x in result.report["parameters"].values()]) for result in (accelerated, plain)]
        chance = np.sqrt(np.outer(SHARES * (1 - SHARES), 1 / sizes[0] + 1 / sizes[1]))
        steps = (f"{x.chain.steps} ({x.seconds:.0f} s)" for x in (accelerated, plain))
        return [name, *steps, f"{100 * shift.max():.1f}", f"{np.sqrt(np.mean((shift / chance) ** 2)):.1f}"]

    head = "star", "steps", "without the surrogate", "largest shift, in percentiles", "rms shift over chance"
    print_table(head, (row(*star) for star in stars(1, 8).items()))


def numbers() -> None:
    def seconds() -> float:
        times = [time.process_time()]
        for curve in [*stars(0, 16).values(), four_years.rotator(0)[0]]:
            sampled(curve)
            times.append(time.process_time())
        return float(np.exp(np.log(np.diff(times)).mean()))

    def scaled(value: Any, factor: float) -> Any:
        return type(value)(*(factor * x for x in value)) if isinstance(value, tuple) else type(value)(factor * value)

    def rows() -> Iterator[list[str]]:
        usual = seconds()
        for path, names in NUMBERS.items():
            module = importlib.import_module(f"celcli.{path}")
            for name in names.split():
                value, cells = getattr(module, name), []
                for factor in 0.5, 2:
                    with mock.patch.object(module, name, scaled(value, factor)):
                        cells.append(f"{seconds() / usual:.2f}")
                yield [f"{path}.{name}", str(value), *cells]

    print_table(("number", "value", "time at half of it", "at twice"), rows())


def main(names: Sequence[str] = ()) -> None:
    for table in misses, agreement, numbers:
        if table.__name__ in names or not names:
            table()


if __name__ == "__main__":
    main(sys.argv[1:])
