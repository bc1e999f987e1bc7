"""Whether choosing among optional parts leaves the intervals honest, and how wrong velocities are best dealt with.

python -m benchmarks optional
python -m benchmarks.accuracy.optional coverage|outliers [first seed]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import t as student

import celcli
from benchmarks.measuring import across, print_table
from celcli.containers import Floats
from tests.support import systems
from tests.support.noise_traps import random_walk
from tests.support.populations import HELD_OUT_SEEDS
from tests.support.simulated import log_uniform

OPTIONAL = "night", "flicker", "trend"
ERROR = 1.5  # m/s
CONTAMINATIONS = {"none": (0, 0.0), "two at 100 sigma": (2, 100.0), "four at 6 sigma": (4, 6.0)}


def run(job: Any, time: Floats, value: Floats, overrides: list[str]) -> celcli.Result:
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "rv.yaml")).write_text(celcli.init("rv"))
        errors, labels = np.full(len(time), ERROR), np.full(len(time), "A")
        data = systems.write_velocities(Path(folder, "rv.csv"), time, value, errors, labels)
        return job(config, data, overrides=overrides, threads=1)


def covered(seed: int) -> dict[str, bool]:
    """Which true values lie in the 68% intervals, and which parts were kept, for a planet in faint noise."""
    rng = np.random.default_rng([seed, 5])
    time = (systems.nights(rng, 40)[:, None] + 0.01 * np.arange(2)).ravel()
    truth = {"b.period": log_uniform(rng, 3, 100), "b.K": rng.uniform(8, 20)}
    value = systems.velocity(time, truth["b.period"], time[0] + rng.uniform(0, 100), truth["b.K"], rng.uniform(0, 0.3))
    value += rng.normal(0, np.hypot(ERROR, 1.0), len(time)) + np.repeat(rng.normal(0, rng.uniform(0.5, 1.5), 40), 2)
    value += random_walk(rng, time, rng.uniform(0.5, 1.5), log_uniform(rng, 10, 100))
    value += rng.uniform(-3, 3) * (time - time.mean()) / np.ptp(time)
    fit, chain = (run(job, time, value, ["sample.max_steps=4000"]) for job in (celcli.fit, celcli.sample))
    found = {f"`{name}` kept": name in fit.report["kept"] for name in OPTIONAL}
    for name, true in truth.items():
        best = fit.report["parameters"][name]
        found[f"`{name}`, `fit`"] = abs(best["value"] - true) < best["error"]
        found[f"`{name}`, `sample`"] = abs(np.mean(chain.samples[name] < true) - 0.5) < 0.34
    return found


def coverage(first: int = HELD_OUT_SEEDS) -> None:
    found = across(covered, range(first, first + 200))
    print_table(("of 200 stars", "share"), ([key, f"{np.mean([x[key] for x in found]):.0%}"] for key in found[0]))


def heavy_tailed_amplitude(time: Floats, value: Floats, period: float, t0: float) -> float:
    """K under Student's t with four degrees of freedom, from a start at the true orbit."""

    def cost(x: Floats) -> float:
        e, omega = min(np.hypot(x[3], x[4]), 0.95), np.degrees(np.arctan2(x[4], x[3]))
        residual = value - x[5] - systems.velocity(time, period * (1 + 1e-3 * x[0]), t0 + x[1], x[2], e, omega)
        return -student.logpdf(residual, 4, scale=ERROR * np.exp(x[6])).sum()

    return float(minimize(cost, [0, 0, 8, 0.01, 0.01, 0, 0]).x[2])


def amplitudes(count: int, sigmas: float, seed: int) -> list[float]:
    """K, which is 8 m/s, with no clipping, with leave-one-out clipping, and by the heavy-tailed fit."""
    rng = np.random.default_rng([seed, 6])
    time, period = systems.nights(rng, 40), log_uniform(rng, 4, 60)
    t0 = time[20] + rng.uniform(0, period)
    value = systems.velocity(time, period, t0, 8.0) + rng.normal(0, ERROR, 40)
    value[rng.choice(40, count, replace=False)] += sigmas * ERROR * rng.choice([-1, 1], count)
    fits = (run(celcli.fit, time, value, [f"data.clip={clip}"]) for clip in ("off", "auto"))
    return [*(x.report["parameters"]["b.K"]["value"] for x in fits), heavy_tailed_amplitude(time, value, period, t0)]


def outliers(first: int = HELD_OUT_SEEDS) -> None:
    rows = []
    for name, contamination in CONTAMINATIONS.items():
        misses = np.abs(np.array(across(partial(amplitudes, *contamination), range(first, first + 50))) - 8)
        rows.append([name, *(f"{np.median(x):.2f}, {np.sum(x > 2)}" for x in misses.T)])
    print("Of 50 stars: the median error of K in m/s, and the count of errors over 2\n")
    print_table(("wrong velocities among 40", "`clip: off`", "`clip: auto`", "Student's t, from the truth"), rows)


def main() -> None:
    coverage()
    outliers()


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(int, sys.argv[2:]))
