"""Simulated eclipsing binaries. Their curves share no code with celcli's: the overlap of two discs is batman's."""

from pathlib import Path

import numpy as np

from celcli.containers import Floats
from tests.support.simulated import log_uniform
from tests.support.systems import velocity

START = 2459000.0
SPHERES = {"third_light": 0.0, "ellipsoidal": 0.0, "reflection": 0.0, "beaming": 0.0, "e": 0.0, "omega": 90.0}
SPHERES |= {"q1_1": 0.4, "q2_1": 0.3, "q1_2": 0.5, "q2_2": 0.25}


def true_anomaly(time: Floats, p: dict[str, float]) -> Floats:
    """In radians, by bisection of Kepler's equation."""
    e, ratio = p["e"], np.sqrt((1 - p["e"]) / (1 + p["e"]))
    at_t0 = 2 * np.arctan(ratio * np.tan(np.pi / 4 - np.radians(p["omega"]) / 2))
    mean = 2 * np.pi * (time - p["t0"]) / p["period"] + at_t0 - e * np.sin(at_t0)
    anomaly = mean.copy()
    for step in 0.5 ** np.arange(1, 56):
        anomaly -= step * np.sign(anomaly - e * np.sin(anomaly) - mean)
    return 2 * np.arctan(np.tan(anomaly / 2) / ratio)


def angle_and_distance(time: Floats, p: dict[str, float]) -> tuple[Floats, Floats]:
    """The true anomaly since conjunction, and the distance over the semi-major axis."""
    anomaly = true_anomaly(time, p)
    return anomaly + np.radians(p["omega"] - 90), (1 - p["e"] ** 2) / (1 + p["e"] * np.cos(anomaly))


def visible(separation: Floats, ratio: float, q1: float, q2: float) -> Floats:
    """The fraction of a star's flux that a disc leaves, with lengths in the star's radius."""
    from batman import _quadratic_ld

    return _quadratic_ld._quadratic_ld(separation, ratio, 2 * q1**0.5 * q2, q1**0.5 * (1 - 2 * q2), 1)


def star_terms(angle: Floats, distance: Floats, p: dict[str, float]) -> Floats:
    """The ellipsoidal variation and the beaming, in ppm."""
    tidal = 1 / 3 - (1 / 3 + np.cos(2 * angle)) / distance**3
    return p["ellipsoidal"] * tidal + p["beaming"] * (np.sin(angle) - p["e"] * np.cos(np.radians(p["omega"])))


def flux(time: Floats, values: dict[str, float], exposure: float = 0.0, samples: int = 15) -> Floats:
    """The relative flux. An exposure is the mean of so many samples."""
    if exposure:
        shifts = exposure * ((np.arange(samples) + 0.5) / samples - 0.5)
        return flux((time[:, None] + shifts).ravel(), values).reshape(-1, samples).mean(axis=1)
    p = SPHERES | values
    angle, distance = angle_and_distance(time, p)
    apart = distance * np.sqrt(1 - (np.sin(np.radians(p["inclination"])) * np.cos(angle)) ** 2)
    ratio = p["radius_ratio"]
    radius, light = p["radius_sum"] / (1 + ratio), p["brightness_ratio"] * ratio**2
    first = np.where(np.cos(angle) > 0, visible(apart / radius, ratio, p["q1_1"], p["q2_1"]), 1)
    second = np.where(np.cos(angle) < 0, visible(apart / radius / ratio, 1 / ratio, p["q1_2"], p["q2_2"]), 1)
    eclipsed = p["third_light"] + (1 - p["third_light"]) * (first + light * second) / (1 + light)
    smooth = star_terms(angle, distance, p) - p["reflection"] / 2 * np.cos(angle) / distance**2
    return eclipsed * (1 + 1e-6 * smooth)


def velocities(time: Floats, values: dict[str, float]) -> tuple[Floats, Floats]:
    """Those of star 1 and of star 2, in m/s."""
    p = SPHERES | values
    unit = velocity(time, p["period"], p["t0"], 1.0, p["e"], p["omega"])
    return p["K1"] * unit, -p["K2"] * unit


def red_noise(rng: np.random.Generator, count: int, sigma: float, cadences: float) -> Floats:
    """A damped random walk on an even grid."""
    from scipy.signal import lfilter

    memory = np.exp(-1 / cadences)
    return lfilter([sigma * np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=2 * count))[count:]


def draw(seed: int) -> dict[str, float]:
    """A detached binary with two eclipses of 1% or more, of which star 1 has the deeper.

    Half are eccentric, and a quarter have a third light.
    """
    rng = np.random.default_rng([seed, 32])
    while True:
        period, size = log_uniform(rng, 1, 8), log_uniform(rng, 0.06, 0.35)
        p = {"period": period, "t0": START + period * rng.random(), "radius_sum": size}
        p |= {"radius_ratio": np.exp(rng.normal(-0.2, 0.5)), "brightness_ratio": np.exp(-abs(rng.normal(0, 0.8)))}
        p |= {
            "inclination": np.degrees(np.arccos(size * rng.random())),
            "third_light": rng.beta(1, 5) * (rng.random() < 0.25),
        }
        p |= {"e": rng.beta(1, 2.5) * rng.integers(2), "omega": rng.uniform(0, 360)}
        p |= {key: rng.beta(2, 3) for key in ("q1_1", "q2_1", "q1_2", "q2_2")}
        p |= {"ellipsoidal": 1e5 * size**3 * rng.random(), "reflection": 2e4 * size**2 * rng.random()}
        p = {key: float(value) for key, value in p.items()} | {"beaming": rng.normal(0, 200)}
        larger = size * max(p["radius_ratio"], 1) / (1 + p["radius_ratio"])
        if larger > 0.22 * (1 - p["e"]):
            continue
        time = p["t0"] + np.linspace(0, period, 4000)
        dimming, is_behind = (
            1 - flux(time, p | {"ellipsoidal": 0, "reflection": 0}),
            np.cos(angle_and_distance(time, p)[0]) > 0,
        )
        if dimming[is_behind].max() > dimming[~is_behind].max() > 0.01:
            return p


def light_curve(seed: int, p: dict[str, float], cadence: float = 1 / 144, days: float = 27.0) -> tuple[Floats, ...]:
    """One sector of TESS with its gap, under white noise and a slow variation. The points are instantaneous."""
    rng = np.random.default_rng([seed, 33])
    time = START + np.arange(0, days, cadence)
    error = log_uniform(rng, 5e-4, 3e-3)
    noise = red_noise(rng, len(time), log_uniform(rng, 3e-4, 3e-3), log_uniform(rng, 0.3, 3) / cadence)
    value = flux(time, p) + noise + rng.normal(0, error, len(time))
    is_kept = np.abs(time - START - days / 2) > 0.5
    return time[is_kept], value[is_kept], np.full(is_kept.sum(), error)


def write(path: Path, header: str, *columns: Floats) -> Path:
    np.savetxt(path, np.column_stack(columns), "%.15g", ",", header=header, comments="")
    return path
