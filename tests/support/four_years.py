"""Simulated stars as Kepler saw them for four years. Like those of `simulated`, celcli has no part in them."""

import numpy as np

from tests.support import simulated
from tests.support.simulated import CADENCE, Curve, log_uniform

POINTS, SLOTS = 65_000, 71_400
SLOWEST = 30.0  # days: Kepler's pipeline takes out what is slower
TIME = CADENCE * np.arange(SLOTS)


def drawn(rng: np.random.Generator, spectrum: np.ndarray) -> np.ndarray:
    """Noise with this one-sided density, for each cycle a day, at `frequencies()`."""
    waves = rng.normal(size=(len(spectrum), 2)) @ [1, 1j]
    return np.fft.irfft(waves * np.sqrt(spectrum * SLOTS / (2 * CADENCE)))[:SLOTS]


def frequencies() -> np.ndarray:
    return np.fft.rfftfreq(2 * SLOTS, CADENCE)


def red(rng: np.random.Generator, size: float, timescale: float, slope: float) -> np.ndarray:
    shape = 1 / (1 + (frequencies() * timescale) ** slope)
    return drawn(rng, shape * size**2 / (shape.sum() * frequencies()[1]))


def observed(rng: np.random.Generator, signal: np.ndarray, noise: float) -> Curve:
    """With monthly gaps, a few long ones, lone points lost, barycentric times, and errors that change each quarter."""
    lost = (TIME % 31 < 0.9) | (np.abs(TIME[:, None] - rng.uniform(0, TIME[-1], 5)) < rng.uniform(1, 8, 5)).any(axis=1)
    kept = np.sort(rng.choice(np.flatnonzero(~lost), POINTS, replace=False))
    error = noise * np.exp(rng.normal(0, 0.05, 16))[(TIME[kept] // 93).astype(int)] * rng.normal(1, 0.002, POINTS)
    time = 131.5 + TIME[kept] + 0.0024 * np.sin(2 * np.pi * TIME[kept] / 372.5)
    return time, 1 + signal[kept] + error * rng.normal(size=POINTS), error / 1.1


def spots(rng: np.random.Generator, period: float) -> np.ndarray:
    """Of unit deviation. They grow and fade, at latitudes that turn at their own rates."""
    life, tilt = period * log_uniform(rng, 2, 10) + 10, np.arccos(rng.uniform(0, 0.8))
    signal = np.zeros(SLOTS)
    for peak in rng.uniform(-life, TIME[-1] + life, int(4 + 5 * TIME[-1] / life)):
        near, latitude = np.abs(TIME - peak) < 3 * life, rng.uniform(-0.9, 0.9)
        longitude = 2 * np.pi * TIME[near] / period * (1 - 0.004 * period * np.sin(latitude) ** 2) + rng.uniform(0, 7)
        facing = np.cos(tilt) * np.sin(latitude) + np.sin(tilt) * np.cos(latitude) * np.cos(longitude)
        signal[near] -= (
            rng.exponential() * np.exp(-2 * ((TIME[near] - peak) / life) ** 2) * np.maximum(facing, 0) ** 1.3
        )
    signal = np.fft.irfft(np.fft.rfft(signal, 2 * SLOTS) * -np.expm1(-((SLOWEST * frequencies()) ** 2)))[:SLOTS]
    return signal / signal.std()


def background(rng: np.random.Generator, noise: float) -> np.ndarray:
    fast, slow = (noise * log_uniform(rng, 0.3, 1.5) for _ in range(2))
    return red(rng, fast, log_uniform(rng, 0.1, 0.5), 4) + red(rng, slow, log_uniform(rng, 2, 20), 2)


def rotator(seed: int) -> tuple[Curve, float | None]:
    """And its period. Every fourth has no spots, and every other one flares."""
    rng = np.random.default_rng([seed, 11])
    period, size = log_uniform(rng, 0.5, 25), log_uniform(rng, 5e-4, 1e-2)
    noise, has_spots = size * log_uniform(rng, 0.02, 0.3), seed % 4 < 3
    signal = background(rng, noise) + has_spots * size * spots(rng, period)
    signal += np.resize(np.concatenate([simulated.flares(rng, noise) for _ in range(19)]), SLOTS) * (seed % 2)
    return observed(rng, signal, noise), period if has_spots else None


def host(seed: int) -> tuple[Curve, float | None]:
    """A quiet star, and the period of its planet of ror 0.007. Every fourth has none."""
    rng = np.random.default_rng([seed, 12])
    period, noise, has_planet = log_uniform(rng, 0.6, 19), log_uniform(rng, 4e-5, 8e-5), seed % 4 < 3
    signal = background(rng, noise / 2) + log_uniform(rng, 1e-4, 1e-3) * spots(rng, log_uniform(rng, 8, 30))
    time, flux, error = observed(rng, signal, noise)
    dips = simulated.transit(time, period, time[0] + rng.uniform(0, period), 0.007, rng.uniform(0, 0.7), 1.0)
    return (time, flux * dips**has_planet, error), period if has_planet else None


def giant(seed: int) -> tuple[Curve, float | None]:
    """And its dnu, in cycles a day. Every fourth has granulation alone."""
    rng = np.random.default_rng([seed, 13])
    numax, has_modes = log_uniform(rng, 30, 200), seed % 4 < 3
    dnu = 0.263 * numax**0.772 * rng.normal(1, 0.03)
    spectrum = simulated.giant_spectrum(frequencies() / 0.0864, numax, dnu, has_modes) / 0.0864
    signal = 1e-6 * drawn(rng, spectrum * np.sinc(frequencies() * CADENCE) ** 2)
    return observed(rng, signal, log_uniform(rng, 5e-5, 2e-4)), 0.0864 * dnu if has_modes else None
