"""The limits of `celcli limits`, beside those of the whole search on fresh injections into the same data.

`python -m benchmarks.accuracy.limits [--tuning] [velocities|transits]` takes the other stars, or one kind.
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit
from threadpoolctl import threadpool_limits

import celcli
from benchmarks.measuring import across, print_table
from benchmarks.speed.budget import unit
from celcli.containers import Floats
from tests.support import counts, simulated, systems
from tests.support.populations import HELD_OUT_SEEDS
from tests.support.stars import ROOT

FIRST_FRESH_SEED = HELD_OUT_SEEDS + 10
_IRRATIONAL_STEPS = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1])
INJECTIONS = 50  # at each period, from 0.6 to 1.8 times the amplitude that `limits` gives for 50%
HEAD = ("star", "U", "period, d", "50%: limits", "search", "ratio", "90%: limits", "search", "ratio")


class Star(NamedTuple):
    name: str
    config: str
    curve: simulated.Curve
    signal: Callable[[Floats, float, float, Floats], Floats]  # of the times, a period, an amplitude and two draws
    periods: tuple[float, ...]

    def fit(self, signal: Floats | float = 0.0) -> celcli.Result:
        times, values, errors = self.curve
        config = ROOT / "configs" / f"{self.config}.yaml"
        return celcli.fit(config, (times, values + signal, errors), threads=1)


def orbit(times: Floats, period: float, amplitude: float, draws: Floats) -> Floats:
    return amplitude * np.sin(2 * np.pi * (times / period + draws[0]))


def transit(times: Floats, period: float, ror: float, draws: Floats) -> Floats:
    values = {"period": period, "t0": times[0] + period * draws[0], "ror": ror, "b": 0.9 * draws[1]}
    return systems.transit(times, values | {"density": 1.41, "q1": 0.4, "q2": 0.3, "e": 0.0, "omega": 90.0})


def stars(first_seed: int) -> Iterator[Star]:
    for seed in range(first_seed, first_seed + 3):
        curve = counts.noisy_star(np.random.default_rng(seed), 72)[:3]
        yield Star(f"{len(curve[0])} velocities, seed {seed}", "rv_search", curve, orbit, (1.8, 5.6, 27.0, 120.0))
    rng, times = np.random.default_rng(first_seed), np.arange(0, 27, 10 / 1440)
    flux = 1 + 4e-4 * rng.normal(size=len(times)) + 5e-4 * np.sin(times * 1.3) + 2e-4 * np.sin(times * 7)
    yield Star(
        "transits in one sector", "transit_search", (times, flux, np.full(len(times), 4e-4)), transit, (1.8, 8.2)
    )


def is_recovered(star: Star, period: float, amplitudes: Floats, place: int) -> bool:
    draws = (period + place * _IRRATIONAL_STEPS) % 1  # which spread the phases evenly at every amplitude
    signals = star.fit(star.signal(star.curve[0], period, amplitudes[place], draws)).report
    span = np.ptp(star.curve[0])
    return any(abs(1 / signal["period"] - 1 / period) < 0.5 / span for signal in signals["signals"])


def percentiles(amplitudes: Floats, marks: Sequence[bool]) -> Floats:
    """The amplitudes at which a logistic curve in ln amplitude, fitted to the marks, reaches 50% and 90%."""
    x, signs = np.log(amplitudes), np.where(marks, 1, -1)
    bounds = (x.min() - 1, x.max() + 1), (0.02, 1.0)
    best = minimize(lambda p: -log_expit(signs * (x - p[0]) / p[1]).sum(), [x.mean(), 0.2], bounds=bounds).x
    return np.exp(best[0] + best[1] * np.log([1, 9]))


def rows(star: Star) -> Iterator[list[object]]:
    result, began = star.fit(), time.process_time()
    limits = {row["period"]: row for row in celcli.limits(result)["limits"]}
    units = (time.process_time() - began) / unit()
    for period in star.periods:
        quick = limits[period]["amplitude_50"], limits[period]["amplitude_90"]
        amplitudes = quick[0] * np.geomspace(0.6, 1.8, INJECTIONS)
        slow = percentiles(amplitudes, across(partial(is_recovered, star, period, amplitudes), range(INJECTIONS)))
        cells = [cell for a, b in zip(quick, slow, strict=True) for cell in (f"{a:.3g}", f"{b:.3g}", f"{a / b:.2f}")]
        yield [star.name, f"{units:.0f}", period, *cells]


def main(arguments: Sequence[str] = ()) -> None:
    words = [word for word in arguments if word != "--tuning"] or [""]
    chosen = [x for x in stars(0 if "--tuning" in arguments else FIRST_FRESH_SEED) if any(w in x.name for w in words)]
    with threadpool_limits(1):
        print_table(HEAD, (row for star in chosen for row in rows(star)))


if __name__ == "__main__":
    main(sys.argv[1:])
