"""Simulated stars whose noise or drift misleads a fixed noise model. Each kind is drawn anew from a seed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

import celcli
from celcli.containers import Floats
from tests.support.simulated import log_uniform, transit
from tests.support.systems import nights, velocity
from tests.support.traps import HALF_HOUR, PLANET, TEN_MINUTES, Trap, noisy, wave

VELOCITIES = "bjd,rv (m/s),rv_err (m/s)"
ONE_MINUTE = 1 / 1440


def codes(report: dict[str, Any]) -> list[str]:
    return [finding["code"] for finding in report["findings"]]


def random_walk(rng: Generator, time: Floats, sigma: float, tau: float) -> Floats:
    """A damped random walk at these times, in any order."""
    order, values = np.argsort(time), np.empty(len(time))
    state = rng.normal()
    for index, step in zip(order, np.diff(time[order], prepend=time.min()), strict=True):
        decay = np.exp(-step / tau)
        values[index] = state = decay * state + np.sqrt(1 - decay**2) * rng.normal()
    return sigma * values


def in_velocities(rng: Generator, time: Floats, signal: Floats, error: float, **expected: Any) -> Trap:
    return Trap(celcli.init("rv"), noisy(rng, time, signal, error), header=VELOCITIES, **{"truth": {}} | expected)


def errors_shared_by_a_night(rng: Generator) -> Trap:
    time = (nights(rng, 15)[:, None] + 0.004 * np.arange(6)).ravel()
    shared = np.repeat(rng.normal(0, 3, 15), 6)
    return in_velocities(rng, time, shared, 1.0, holds=lambda report: report["verdict"] != "good")


def cycle_in_the_indicator(rng: Generator) -> Trap:
    time = 2454000 + np.sort(rng.uniform(0, 4500, 70))
    cycle = wave(rng, time, rng.uniform(1200, 2500))
    columns = (
        *noisy(rng, time, rng.uniform(4, 9) * cycle, 1.0)[0],
        *noisy(rng, time, 0.05 * cycle - 4.95, 0.008)[0][1:],
    )

    def names_it(report: dict[str, Any]) -> bool:
        return report["verdict"] != "good" and any("rhk" in reason for reason in report["reasons"])

    return Trap(celcli.init("rv"), [columns], {}, header=f"{VELOCITIES},rhk,rhk_err", holds=names_it)


def grazing_transit(rng: Generator) -> Trap:
    time, period, ror = np.arange(0, 27, TEN_MINUTES), rng.uniform(2, 5), rng.uniform(0.15, 0.3)
    flux = transit(time, period, rng.uniform(0, period), ror, 1 + ror * rng.uniform(0.3, 0.7), 1.0, 0.0)

    def is_honest(report: dict[str, Any]) -> bool:
        found = report["parameters"]["planet.ror"]
        return "grazing" in codes(report) or abs(found["value"] - ror) < 2 * (found["error"] or 0)

    truth = {"planet.period": (period, 0.01)}
    return Trap(celcli.init("transit"), noisy(rng, time, flux, 5e-4), truth, holds=is_honest)


def telescopes_not_intercalibrated(rng: Generator) -> Trap:
    visits, telescope, lag = 59000 + np.sort(rng.uniform(0, 200, 240)), rng.integers(3, size=240), rng.uniform(1.5, 4)
    time, band = np.r_[visits, visits + 0.003], np.repeat(["g", "z"], 240)
    driver = 10 * (1 + random_walk(rng, np.r_[visits, visits + 0.003 - lag], 0.08, 50))
    flux = np.tile(rng.uniform(0.91, 1.09, 3)[telescope], 2) * driver
    columns = (*noisy(rng, time, flux, 0.05)[0], band, np.tile(np.array(["east", "north", "south"])[telescope], 2))
    header = "mjd,flux,flux_err,filter,telescope"
    return Trap(celcli.init("lag"), [columns], {"walk.z.lag": (lag, 0.5)}, header=header)


def lag_under_microlensing(rng: Generator) -> Trap:
    days = np.arange(1500)
    time, lag = 55000 + np.sort(rng.choice(days[days % 365 < 240], 250, replace=False)) + 0.3, rng.uniform(15, 45)
    first, second = np.split(random_walk(rng, np.r_[time, time - lag], 0.15, 300), 2)
    drift = rng.uniform(0.15, 0.3) * wave(rng, time, rng.uniform(1500, 4000))
    files = [*noisy(rng, time, 18 + first, 0.01), *noisy(rng, time, 18.5 + second + drift, 0.01)]
    return Trap(celcli.init("lag"), files, {"walk.lc1.lag": (lag, 2.0)}, header="mjd,mag,magerr")


def two_wrong_velocities(rng: Generator) -> Trap:
    time, period = nights(rng, 60), log_uniform(rng, 4, 60)
    signal = velocity(time, period, time[0] + rng.uniform(0, period), 8.0)
    signal[rng.choice(60, 2, replace=False)] += rng.choice([-1, 1], 2) * [1000, 150]
    return in_velocities(rng, time, signal, 1.5, truth={"b.period": (period, period**2 / 4000), "b.K": (8.0, 1.2)})


def drift_taken_for_noise(rng: Generator) -> Trap:
    time, period = nights(rng, 25), rng.uniform(8000, 30000)
    orbit = wave(rng, time, period)

    def is_named(report: dict[str, Any]) -> bool:
        return report["verdict"] == "doubtful" or "trend" in codes(report)

    return in_velocities(rng, time, rng.uniform(150, 300) * orbit / np.ptp(orbit), 3.0, holds=is_named)


def drift_larger_than_the_spots(rng: Generator) -> Trap:
    from scipy.ndimage import gaussian_filter1d

    time, period = np.arange(0, 1460, 4 * HALF_HOUR), log_uniform(rng, 4, 20)

    def smooth(days: float) -> Floats:
        values = gaussian_filter1d(rng.normal(size=len(time)), days / (time[1] - time[0]), mode="wrap")
        return values / values.std()

    angle = 2 * np.pi * time / period
    spots = (smooth(3 * period) * np.cos(angle) + smooth(3 * period) * np.sin(angle)) * 1e-3
    files = noisy(rng, time, 1 + spots + 2e-3 * smooth(log_uniform(rng, 12, 60)), 1e-4)
    return Trap(celcli.init("rotation"), files, {"spots.period": (period, 0.03 * period)})


def _faint_pulsator(rng: Generator, stated_error: float) -> Trap:
    time, period = 54000 + np.sort(rng.uniform(0, 2500, 200)), rng.uniform(0.3, 0.9)
    ((_, magnitude, _),) = noisy(rng, time, 17 + 0.06 * wave(rng, time, period), 0.04)
    files, truth = [(time, magnitude, np.full(200, stated_error))], {"wave.period": (period, 1e-4)}
    header, reasons = "mjd,mag,magerr", ("half or double",)  # a binary's fold may be a pure sinusoid too
    return Trap(celcli.init("variable"), files, truth, reasons, header, holds=lambda x: x["verdict"] != "none")


def errors_stated_too_large(rng: Generator) -> Trap:
    return _faint_pulsator(rng, 0.16)


def errors_that_are_placeholders(rng: Generator) -> Trap:
    return _faint_pulsator(rng, 1.0)


def a_transit_in_one_night(rng: Generator) -> Trap:
    middle = 2459000.5 + rng.uniform(-0.01, 0.01)
    time = 2459000.5 + np.arange(-0.12, 0.12, ONE_MINUTE)
    files = noisy(rng, time, 5000 * transit(time, 3, middle, 0.12, 0.3, 1.0, 0.0), 7.5)
    return Trap(
        celcli.init("transit"),
        files,
        {"planet.t0": (middle, 0.002), "planet.ror": (0.12, 0.015)},
        header="bjd,flux,flux_err",
        overrides=["planet.period=3"],
        holds=lambda report: report["verdict"] != "none",
    )


def a_night_mostly_in_transit(rng: Generator) -> Trap:
    time, ror = 2459000.5 + np.arange(-0.075, 0.075, ONE_MINUTE), rng.uniform(0.15, 0.25)
    files = noisy(rng, time, transit(time, 3, 2459000.5, ror, 0.3, 1.0, 0.0), 2e-4)
    known = f"period: 3, t0: 2459000.5, a: {4.21 * 9 ** (1 / 3)}, b: 0.3, q1: 0.4225, q2: 0.3462"
    return Trap(PLANET % known, files, {"planet.ror": (ror, 0.002 * ror)}, header="bjd,flux,flux_err")


KINDS: list[Callable[[Generator], Trap]] = [
    errors_shared_by_a_night,
    cycle_in_the_indicator,
    grazing_transit,
    telescopes_not_intercalibrated,
    lag_under_microlensing,
    two_wrong_velocities,
    drift_taken_for_noise,
    drift_larger_than_the_spots,
    errors_stated_too_large,
    errors_that_are_placeholders,
    a_transit_in_one_night,
    a_night_mostly_in_transit,
]
