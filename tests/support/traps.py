"""Simulated files that mislead a careless search. Each kind is drawn anew from a seed.

An answer is right if it has the true values, and warned of if the verdict gives the reason that belongs to the kind.
"""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import celcli
from celcli.containers import Floats
from tests.support.simulated import Curve, log_uniform, transit

WAVE = "mean: {level: {type: constant}, wave: {type: sinusoid, period: %s}}"
PLANET = "kernel: {noise: {type: jitter}}\nmean: {level: {type: constant}, planet: {type: transit, %s}}"
TEN_MINUTES, HALF_HOUR = 1 / 144, 1 / 48


class Trap(NamedTuple):
    config: str  # its text
    files: Sequence[Curve]
    truth: dict[str, tuple[float, float]]  # each parameter's value, and how far off it may be
    reasons: tuple[str, ...] = ()
    header: str = "time,flux,flux_err"
    overrides: Sequence[str] = ()
    is_sampled: bool = False  # then the chain must hold the truth among several aliases
    holds: Callable[[dict[str, Any]], bool] = lambda report: True  # what else must be true of the report


def noisy(rng: Generator, time: Floats, signal: Floats, error: Floats | float) -> list[Curve]:
    return [(time, signal + error * rng.normal(size=len(time)), error + 0 * time)]


def wave(rng: Generator, time: Floats, period: float) -> Floats:
    return np.sin(2 * np.pi * (time / period + rng.random()))


def dips(rng: Generator, time: Floats, period: float, ror: float) -> Floats:
    return transit(time, period, rng.uniform(0, period), ror, rng.uniform(0, 0.6), log_uniform(rng, 0.7, 2), 0.0)


def cloudy(rng: Generator, count: int, error: float) -> Floats:
    return error * np.where(rng.random(count) < 0.05, 100, 1)


def aliases_across_a_gap(rng: Generator) -> Trap:
    sector, period = np.arange(0, 27, HALF_HOUR), rng.uniform(1.8, 3.5)
    time = np.r_[sector, sector + rng.uniform(700, 1500)]
    files = noisy(rng, time, 1 + 2e-4 * wave(rng, time, period), 1e-3)
    truth = {"wave.period": (period, 0.3 * period**2 / time[-1])}
    return Trap(WAVE % "{log_uniform: [1.5, 4]}", files, truth, is_sampled=True)


def nightly_alias(rng: Generator) -> Trap:
    time = 59000.3 + np.sort(rng.choice(220, 150, replace=False)) + rng.normal(0, 0.04, 150)
    period, drift = rng.choice([rng.uniform(0.55, 0.9), rng.uniform(1.15, 1.9)]), 0.3 * wave(rng, time, 150)
    files = noisy(rng, time, 14 + 0.02 * (1 + drift) * wave(rng, time + drift * period / 5, period), 0.005)
    truth = {"spots.period": (period, 0.01 * period)}
    return Trap(celcli.init("rotation"), files, truth, ("rival optimum",), "mjd,mag,magerr")


def a_few_poor_points(rng: Generator) -> Trap:
    time, period = np.sort(rng.uniform(0, 300, 400)), log_uniform(rng, 0.7, 10)
    files = noisy(rng, time, 1 + 1e-3 * wave(rng, time, period), cloudy(rng, 400, 1e-3))
    return Trap(WAVE % "null", files, {"wave.period": (period, period**2 / 1000)})


def a_few_poor_points_and_a_transit(rng: Generator) -> Trap:
    time, period = np.arange(0, 27, TEN_MINUTES), log_uniform(rng, 0.8, 8)
    files = noisy(rng, time, dips(rng, time, period, 0.028), cloudy(rng, len(time), 5e-4))
    return Trap(PLANET % "period: {log_uniform: [0.5, 13]}", files, {"planet.period": (period, 2e-3 * period)})


def fast_signal_and_a_long_gap(rng: Generator) -> Trap:
    night, period = np.arange(0, 3, 1 / 1440), log_uniform(rng, 0.003, 0.02)
    time = np.r_[night, night + rng.uniform(1000, 3000)]
    files = noisy(rng, time, 1 + 4e-4 * wave(rng, time, period), 1e-3)
    return Trap(WAVE % "null", files, {"wave.period": (period, period**2 / 10)})


def two_transits_years_apart(rng: Generator) -> Trap:
    sector, gap = np.arange(0, 27, HALF_HOUR), rng.uniform(400, 1100)
    time, period = np.r_[sector, sector + gap + rng.uniform(-2, 2)], gap / rng.integers(6, 14)
    files = noisy(rng, time, transit(time, period, rng.uniform(11, 16), 0.06, 0.3, 1.0, 0.0), 4e-4)
    truth = {"planet.period": (period, 0.01)}
    return Trap(PLANET % "period: {log_uniform: [16, 200]}", files, truth, is_sampled=True)


def ingress_alone(rng: Generator) -> Trap:
    middle = 2459300 + rng.uniform(0, 100)
    time = middle + np.arange(-0.2, -rng.uniform(0.005, 0.035), 1 / 1440)
    files = noisy(rng, time, transit(time, 4.1, middle, 0.11, 0.3, 1.0, 0.0), 1e-3)
    known = "period: 4.1, duration: 0.1294, b: 0.3, q1: 0.4225, q2: 0.3462"
    return Trap(PLANET % known, files, {"planet.t0": (middle, 0.003)}, header="BJD,flux,flux_err")


def planet_below_half_a_day(rng: Generator) -> Trap:
    time, period = np.arange(0, 20, 1 / 288), rng.uniform(0.2, 0.49)
    files = noisy(rng, time, dips(rng, time, period, 0.025), 5e-4)
    return Trap(celcli.init("transit"), files, {"planet.period": (period, 1e-3 * period)})


def planet_below_the_prior(rng: Generator) -> Trap:
    overrides = ["planet.period={log_uniform: [0.5, 20]}"]
    return planet_below_half_a_day(rng)._replace(reasons=("transits between",), overrides=overrides)


def transit_in_other_units(rng: Generator) -> Trap:
    time, ror = np.arange(0, 27, TEN_MINUTES), rng.uniform(0.015, 0.05)
    scale, header = [(-1085.7, "time,dmag_mmag,err_mmag"), (1e3, "time,flux,flux_err"), (1e6, "time,flux_ppm,err_ppm")][
        rng.integers(3)
    ]
    files = noisy(rng, time, scale * (dips(rng, time, rng.uniform(2.2, 4.5), ror) - 1), abs(scale) * 5e-5)
    truth = {"planet.ror": (ror, 0.1 * ror)}
    return Trap(PLANET % "period: {log_uniform: [2, 5]}", files, truth, ("unknown scale",), header)


def transit_on_a_fast_rotator(rng: Generator) -> Trap:
    time, turn, period = np.arange(0, 27, TEN_MINUTES), log_uniform(rng, 0.3, 1.5), rng.uniform(2, 7)
    spots = (wave(rng, time, turn) + 0.4 * wave(rng, time, turn / 2)) * (1 + 0.3 * wave(rng, time, 20))
    files = noisy(rng, time, dips(rng, time, period, 0.045) * (1 + 0.01 * spots), 7e-4)
    return Trap(celcli.init("transit"), files, {"planet.period": (period, 2e-3 * period)})


def a_deep_transit_at_a_fast_cadence(rng: Generator) -> Trap:
    time, period, ror = np.arange(0, 10, 1 / 720), log_uniform(rng, 0.9, 3.3), rng.uniform(0.07, 0.13)
    flux = transit(time, period, rng.uniform(0, period), ror, rng.uniform(0, 0.7), log_uniform(rng, 0.15, 1.5), 0.0)
    duration = np.diff(np.flatnonzero(np.diff(flux < 1, prepend=False, append=False)))[::2].max() / 720
    truth = {"planet.ror": (ror, 0.03 * ror), "planet.duration": (duration, 0.05 * duration)}
    return Trap(celcli.init("transit"), noisy(rng, time, flux, log_uniform(rng, 1e-4, 6e-4)), truth)


def transits_early_and_late(rng: Generator) -> Trap:
    time, period = np.arange(0, 90, 2 * TEN_MINUTES), rng.uniform(4.5, 7.5)
    late = rng.uniform(0.02, 0.04) * wave(rng, time, rng.uniform(30, 70))
    files = noisy(rng, time, transit(time - late, period, rng.uniform(0, period), 0.04, 0.3, 1.0, 0.0), 4e-4)
    truth = {"planet.ror": (0.04, 0.002), "planet.duration": (0.0754 * period ** (1 / 3), 0.004)}
    return Trap(celcli.init("transit"), files, truth, ("timing varies",))


KINDS: list[Callable[[Generator], Trap]] = [
    aliases_across_a_gap,
    nightly_alias,
    a_few_poor_points,
    a_few_poor_points_and_a_transit,
    fast_signal_and_a_long_gap,
    two_transits_years_apart,
    ingress_alone,
    planet_below_half_a_day,
    planet_below_the_prior,
    transit_in_other_units,
    transit_on_a_fast_rotator,
    a_deep_transit_at_a_fast_cadence,
    transits_early_and_late,
]


def run(trap: Trap) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "trap.yaml")).write_text(trap.config)
        paths = [Path(folder, f"lc{number}.csv") for number in range(len(trap.files))]
        for path, curve in zip(paths, trap.files, strict=True):
            rows = (",".join(map(str, row)) for row in zip(*(column.tolist() for column in curve), strict=True))
            path.write_text("\n".join([trap.header, *rows]))
        return (celcli.sample if trap.is_sampled else celcli.fit)(config, *paths, overrides=trap.overrides, threads=1)


def outcome(kind: Callable[[Generator], Trap], seed: int) -> str:
    trap = kind(np.random.default_rng([seed, 4]))
    result = run(trap)
    report = result.report
    if trap.is_sampled:
        ((name, (value, reach)),) = trap.truth.items()
        samples = result.chain.samples()[:, result.problem.names.index(name)]
        is_right = report["converged"] and 1e-3 < np.mean(np.abs(samples - value) < reach) < 0.95
    else:
        is_right = trap.holds(report) and all(
            abs(report["parameters"][x]["value"] - value) < reach for x, (value, reach) in trap.truth.items()
        )
    return "right" if is_right else "warned" if any(x.startswith(trap.reasons) for x in report["reasons"]) else "wrong"
