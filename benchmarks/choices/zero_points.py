"""What offsets between files gain in ln L, where the files share a calibration and where they do not.

`celcli.data.rows.steps.SURE_GAIN` should lie above nearly all gains of the first kind, and below those of the second.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.measuring import across, print_table
from celcli.containers import Floats
from celcli.data.rows.steps import SURE_GAIN, gain_of_offsets
from tests.support.misread import nights, walk, wave
from tests.support.simulated import log_uniform

SEEDS = range(60)
STEPS = (0.0, 0.5, 1.0, 2.0, 4.0)  # the deviation of the zero points, over that of the signal

Star = tuple[list[Floats], Floats, float]  # each file's times; the signal, of deviation 1; and the noise


def nightly(shortest: float, longest: float, rng: Generator) -> Star:
    times, period = nights(rng, rng.integers(5, 20), rng.uniform(0.1, 0.35)), log_uniform(rng, shortest, longest)
    time = np.concatenate(times)
    signal = wave(rng, time, period) + rng.uniform(0, 0.5) * wave(rng, time, period / 2)
    return times, 1.3 * signal, log_uniform(rng, 0.03, 0.5)


def seasons(rng: Generator) -> Star:
    times = [365 * year + np.sort(rng.uniform(0, 150, 50)) for year in range(rng.integers(3, 11))]
    return times, walk(rng, np.concatenate(times), log_uniform(rng, 30, 500)), 0.1


def two_surveys(rng: Generator) -> Star:
    time = np.sort(rng.uniform(0, 5000, 500))
    return np.split(time, [rng.integers(100, 400)]), walk(rng, time, log_uniform(rng, 30, 500)), 0.1


STARS: dict[str, Callable[[Generator], Star]] = {
    "nights, period 0.05 to 0.5 d": partial(nightly, 0.05, 0.5),
    "nights, period 0.5 to 5 d": partial(nightly, 0.5, 5),
    "nights, period 5 to 30 d": partial(nightly, 5, 30),
    "seasons of a quasar": seasons,
    "two surveys of a quasar": two_surveys,
}


def gain(star: str, step: float, seed: int) -> float:
    rng = np.random.default_rng([seed, 6])
    times, signal, noise = STARS[star](rng)
    values = np.split(signal + noise * rng.normal(size=len(signal)), np.cumsum(list(map(len, times)))[:-1])
    return gain_of_offsets([(time, value + step * rng.normal()) for time, value in zip(times, values, strict=True)])


def main() -> None:
    rows = []
    for star in STARS:
        shared, *stepped = (np.array(across(partial(gain, star, step), SEEDS)) for step in STEPS)
        largest = ", ".join(f"{value:.1f}" for value in np.sort(shared)[-3:])
        rows.append([star, largest, *(f"{np.mean(gains > SURE_GAIN):.0%}" for gains in (shared, *stepped))])
    print_table(("files", "largest gains with no steps", *(f"found, steps of {step:g}" for step in STEPS)), rows)
