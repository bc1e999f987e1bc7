"""Stars for the trials of the verdict. They are made with FFTs and batman, so celcli has no part in them."""

from pathlib import Path

import numpy as np

from celcli.containers import Floats

CADENCE, POINTS, K2_ROLL = 0.0204336, 3900, 0.2452
Curve = tuple[Floats, Floats, Floats]  # time, relative flux, error


def write(path: Path, curve: Curve) -> Path:
    np.savetxt(path, np.column_stack(curve), "%.9f", ",", header="time,flux,flux_err", comments="")
    return path


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def coloured(rng: np.random.Generator, timescale: float, slope: float) -> Floats:
    """Unit noise whose spectrum is flat, and from 1 / timescale falls with this slope."""
    frequency = np.fft.rfftfreq(8 * POINTS, CADENCE)
    waves = (rng.normal(size=(len(frequency), 2)) @ [1, 1j]) / np.sqrt(1 + (frequency * timescale) ** slope)
    noise = np.fft.irfft(waves)
    return noise[:POINTS] / noise.std()


def giant_spectrum(nu: Floats, numax: float, dnu: float, strength: float = 1.0) -> Floats:
    """Kallinger's granulation, and modes under Mosser's envelope times `strength`. In µHz, and ppm² for each."""
    size = 3382 * numax**-0.609
    total = sum(0.9 * size**2 / b / (1 + (nu / b) ** 4) for b in (0.27 * numax, 0.91 * numax))
    for order in np.arange(-7, 8) + numax // dnu + 0.2:
        for offset, share in (0, 0.32), (0.5, 0.48), (-0.12, 0.2):
            mode = (order + offset) * dnu
            height = strength * 2e7 * numax**-2.38 * np.exp(-0.5 * ((mode - numax) / (0.28 * numax**0.88)) ** 2)
            total += height * share * dnu * 0.1 / np.pi / (0.01 + (nu - mode) ** 2)
    return total


def flares(rng: np.random.Generator, noise: float) -> Floats:
    """A sudden rise and an exponential fall. The faint ones are the commonest."""
    time, total = CADENCE * np.arange(POINTS), np.zeros(POINTS)
    for start in rng.uniform(0, time[-1], rng.integers(5, 60)):
        since = time[time >= start] - start
        total[time >= start] += 3 * noise * min(1 + rng.pareto(1), 100) * np.exp(-since / log_uniform(rng, 0.01, 0.06))
    return total


def observed(rng: np.random.Generator, signal: Floats, noise: float) -> Curve:
    """One point in twenty-five is lost, and two days in the middle. The stated errors are a little too small."""
    time = CADENCE * np.arange(POINTS)
    kept = (rng.random(POINTS) > 0.04) & (np.abs(time - rng.uniform(25, 55)) > 1)
    return 3000 + time[kept], (1 + signal + noise * rng.normal(size=POINTS))[kept], np.full(kept.sum(), noise / 1.1)


def red_noise(seed: int) -> Curve:
    """By turns a random walk, granulation, two scales of it with a drift, and a power law. Half of them flare."""
    rng = np.random.default_rng([seed, 1])
    noise = log_uniform(rng, 5e-5, 1e-3)
    scales = [
        [(log_uniform(rng, 1, 100), 2.0)],
        [(log_uniform(rng, 0.2, 20), 4.0)],
        [(log_uniform(rng, 0.1, 0.5), 4.0), (log_uniform(rng, 1, 8), 4.0), (100.0, 2.0)],
        [(200.0, rng.uniform(1, 3))],
    ][seed % 4]
    signal = sum(noise * log_uniform(rng, 0.5, 8) * coloured(rng, *scale) for scale in scales)
    return observed(rng, signal + flares(rng, noise) * (seed // 4 % 2), noise)


def spotted(seed: int) -> tuple[Curve, float]:
    """Spots that grow and fade, with flares, two scales of noise and K2's roll; and the period."""
    rng, time = np.random.default_rng([seed, 2]), CADENCE * np.arange(POINTS)
    period, signal = log_uniform(rng, 0.3, 20), np.zeros(POINTS)
    life, tilt = period * log_uniform(rng, 2, 10) + 10, np.arccos(rng.uniform(0, 0.8))
    for _ in range(int(4 + 400 / life)):
        latitude, peak = rng.uniform(-0.9, 0.9), rng.uniform(-life, time[-1] + life)
        longitude = 2 * np.pi * time / period * (1 - 0.004 * period * np.sin(latitude) ** 2) + rng.uniform(0, 7)
        facing = np.cos(tilt) * np.sin(latitude) + np.sin(tilt) * np.cos(latitude) * np.cos(longitude)
        signal -= rng.exponential() * np.exp(-2 * ((time - peak) / life) ** 2) * np.maximum(facing, 0) ** 1.3
    size = log_uniform(rng, 1e-3, 1e-2)
    noise = size * log_uniform(rng, 0.02, 0.3)
    signal = (signal - signal.mean()) * size / signal.std() + flares(rng, noise)
    signal += noise * (coloured(rng, 0.2, 4) + coloured(rng, 1.5, 4)) * rng.uniform(0.3, 1)
    roll = noise * rng.uniform(0, 4) * (time / K2_ROLL % 1 - 0.5) * (1 + 0.5 * coloured(rng, 20, 4))
    return observed(rng, signal + roll, noise), period


def smooth(seed: int) -> tuple[Curve, float]:
    """A wave that wanders in phase and size, with little or no harmonic to tell it from half of a longer one."""
    rng, time = np.random.default_rng([seed, 5]), CADENCE * np.arange(POINTS)
    period, share = log_uniform(rng, 0.3, 12), log_uniform(rng, 0.003, 0.3)
    drift, swell = (log_uniform(rng, 0.03, 0.5) * coloured(rng, period * log_uniform(rng, 5, 50), 8) for _ in range(2))
    phase, noise = 2 * np.pi * time / period + drift, log_uniform(rng, 3e-5, 2e-3)
    signal = 5e-3 * np.exp(swell) * (np.sin(phase) + share * np.sin(2 * phase + rng.uniform(0, 7)))
    return observed(rng, signal + noise * log_uniform(rng, 0.1, 10) * coloured(rng, 0.5, 4), noise), period


def blended(seed: int) -> tuple[Curve, float]:
    """Two spotted stars in one aperture, with periods within a factor of two; and that of the larger signal."""
    rng, time = np.random.default_rng([seed, 6]), CADENCE * np.arange(POINTS)
    period, noise, signal = log_uniform(rng, 0.4, 6), log_uniform(rng, 1e-4, 1e-3), np.zeros(POINTS)
    for turn, size in (
        (period, 0.01),
        (period * log_uniform(rng, 1.15, 1.8) ** rng.choice([-1, 1]), rng.uniform(3e-3, 7e-3)),
    ):
        phase = 2 * np.pi * time / turn + 0.2 * coloured(rng, 100, 8) + rng.uniform(0, 7)
        signal += size * (np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 7)))
    return observed(rng, signal + noise * coloured(rng, 0.3, 4) + flares(rng, noise), noise), period


def transit(
    time: Floats, period: float, t0: float, ror: float, b: float, density: float, exposure: float = CADENCE
) -> Floats:
    """Relative flux, averaged over the exposure. The density is in the Sun's."""
    import batman

    orbit = batman.TransitParams()
    orbit.per, orbit.t0, orbit.rp, orbit.a = period, t0, ror, 4.21 * (density * period**2) ** (1 / 3)
    orbit.inc, orbit.ecc, orbit.w = np.degrees(np.arccos(b / orbit.a)), 0.0, 90.0
    orbit.limb_dark, orbit.u = "quadratic", [0.45, 0.2]
    return batman.TransitModel(orbit, time, supersample_factor=15, exp_time=exposure * 14 / 15 + 1e-9).light_curve(
        orbit
    )


def with_planet(curve: Curve, seed: int) -> tuple[Curve, float]:
    """One whose signal would be 8 to 40 times the noise, were that only the scatter between neighbours."""
    rng, (time, flux, error) = np.random.default_rng([seed, 3]), curve
    period, b, density = log_uniform(rng, 0.5, 19), rng.uniform(0, 0.8), log_uniform(rng, 1, 8)
    t0, noise = time[0] + rng.uniform(0, period), 0.6 * np.median(np.abs(np.diff(flux, 2)))
    ror = 0.05 * np.sqrt(
        log_uniform(rng, 8, 40) * noise / np.linalg.norm(1 - transit(time, period, t0, 0.05, b, density))
    )
    return (time, flux * transit(time, period, t0, min(ror, 0.3), b, density), error), period
