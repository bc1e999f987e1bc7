"""Simulated stars with an unknown number of signals, and real ones, each scored by the signals that a count finds."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from celcli.containers import Floats
from tests.support.populations import fitted, rows_of, velocity_files
from tests.support.simulated import log_uniform
from tests.support.stars import shared
from tests.support.systems import START, velocity, write_velocities

MIN_POINTS = 40
PUBLISHED = {  # the ready config, the files, and the periods in days
    "HD 10180": ("rv_search", "systems/hd10180/HD10180.kms.rv", (5.75969, 16.357, 49.748, 122.744, 604.67, 2205.0)),
    "HD 164922": ("rv_search", "joint/hd164922/164922_fixed.txt", (75.73, 1198.5)),
    "K2-3": ("transit_search", "systems/k2-3/EPIC201367065.csv", (10.054626, 24.646582, 44.55646)),
    "TOI-270": ("transit_search", "systems/toi270/TIC-259377017.parquet", (3.36008, 5.660172, 11.38014)),
    "K2-141": ("transit_search", "systems/k2-141/k2sff_c12.txt", (0.2803244, 7.7485)),
}


class Counted(NamedTuple):
    star: str
    report: dict[str, Any]
    periods: Sequence[float]  # of all its planets
    tolerances: Sequence[float]  # relative
    wanted: Sequence[float]  # the periods that are to be found

    def is_real(self, period: float) -> bool:
        return any(abs(period / x - 1) < tolerance for x, tolerance in zip(self.periods, self.tolerances, strict=True))

    @property
    def found(self) -> list[bool]:
        """Whether each wanted planet is among the signals."""
        periods = np.array([signal["period"] for signal in self.report["signals"]])
        pairs = zip(self.periods, self.tolerances, strict=True)
        return [bool((np.abs(periods / x - 1) < tolerance).any()) for x, tolerance in pairs if x in self.wanted]

    @property
    def good_are_real(self) -> list[bool]:
        return [self.is_real(signal["period"]) for signal in self.report["signals"] if signal["verdict"] == "good"]


def of_velocities(star: str, report: dict[str, Any], periods: Sequence[float], span: float) -> Counted:
    """A period may slip by a quarter of a cycle over the span, or by 0.2%."""
    tolerances = [max(period / span / 4, 2e-3) for period in periods]
    return Counted(star, report, periods, tolerances, [period for period in periods if period < span])


def hosts(is_tuning: bool) -> list[dict[str, str]]:
    rows = rows_of("velocities_labels.csv")[0 if is_tuning else 1 :: 2]
    return [row for row in rows if int(row["n"]) >= MIN_POINTS]


def host(row: dict[str, str], overrides: Sequence[str] = ()) -> Counted:
    report = fitted("rv_search", velocity_files(row), overrides).report
    return of_velocities(row["target"], report, [float(x) for x in row["periods"].split()], float(row["span"]))


def tess_hosts(is_tuning: bool) -> list[dict[str, str]]:
    return [row for row in rows_of("tess_labels.csv") if float(row["expected_snr"]) > 10][0 if is_tuning else 1 :: 2]


def tess_host(row: dict[str, str], overrides: Sequence[str] = ()) -> Counted:
    """The planets that are wanted have periods under half a sector, so that most transit twice."""
    report = fitted("transit_search", [shared(f"populations/{row['file']}")], overrides).report
    periods = [float(x) for x in row["periods"].split()]
    return Counted(row["target"], report, periods, [5e-3] * len(periods), [x for x in periods if x < 13])


def observing_times(rng: np.random.Generator, nights: int, years: int = 4) -> tuple[Floats, Floats]:
    """Return the times and the night of each: seven months a year, and on a fifth of the nights three exposures."""
    days = np.sort(rng.choice(np.flatnonzero(np.arange(365 * years) % 365 < 210), nights, replace=False))
    middle = START + days + 0.8 - (days % 365) / 600 + rng.uniform(-0.12, 0.12, nights)
    night = np.repeat(np.arange(nights), np.where(rng.random(nights) < 0.2, 3, 1))
    return middle[night] + 0.01 * (np.arange(len(night)) - np.searchsorted(night, night)), night


def activity(rng: np.random.Generator, time: Floats) -> Floats:
    """The covariance of spots, by the exact quasi-periodic kernel, which no term of `rv_search` equals."""
    period, lag = log_uniform(rng, 8, 45), time[:, None] - time
    lifetime, harmonic_scale = period * rng.uniform(1, 3), rng.uniform(0.35, 0.8)
    exponent = (lag / lifetime) ** 2 + (np.sin(np.pi * lag / period) / harmonic_scale) ** 2
    return log_uniform(rng, 0.7, 3.5) ** 2 * np.exp(-exponent / 2)


def noisy_star(rng: np.random.Generator, nights: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the times, the velocities and the errors of a star with no planet, and its noise's Cholesky factor."""
    time, night = observing_times(rng, nights)
    error = rng.uniform(0.8, 1.4, len(time))
    covariance = activity(rng, time) + rng.uniform(0.5, 1.5) ** 2 * np.equal.outer(night, night)
    factor = np.linalg.cholesky(covariance + np.diag(error**2 + rng.uniform(0.3, 1.0) ** 2))
    return time, factor @ rng.normal(size=len(time)), error, factor


def signal_to_noise(signal: Floats, factor: Floats) -> float:
    """That of the matched filter under the true noise, beside a free offset."""
    white, offset = np.linalg.solve(factor, np.column_stack([signal, np.ones(len(signal))])).T
    return float(np.sqrt(white @ white - (white @ offset) ** 2 / (offset @ offset)))


def simulated_host(seed: int, overrides: Sequence[str] = ()) -> Counted:
    """A star with `seed` modulo 5 planets, each of which alone would have a signal-to-noise ratio of 8 to 30."""
    rng = np.random.default_rng([seed, 33])
    time, value, error, factor = noisy_star(rng, int(rng.integers(80, 160)))
    periods = np.zeros(seed % 5)
    while not periods.all() or (np.diff(np.log(periods)) < np.log(1.6)).any():
        periods = np.sort([log_uniform(rng, 2, 500) for _ in periods])
    for period in periods:
        e = min(rng.beta(0.867, 3.03), 0.6 if len(periods) == 1 else 0.12)
        orbit = velocity(time, period, START + rng.uniform(0, period), 1.0, e, rng.uniform(0, 360))
        value += orbit * log_uniform(rng, 8, 30) / signal_to_noise(orbit, factor)
    with tempfile.TemporaryDirectory() as folder:
        path = write_velocities(Path(folder, "star.csv"), time, value, error, np.full(len(time), "A"))
        report = fitted("rv_search", [path], overrides).report
    return of_velocities(str(seed), report, periods.tolist(), float(np.ptp(time)))
