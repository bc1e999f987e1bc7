"""Simulated planets, drawn from the prior of a config. Their curves share no code with celcli's."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from tests.support.simulated import log_uniform

START, NIGHTS, SPAN = 2458000.0, 70, 1100  # days: three seasons
NOISE = "kernel: {noise: {type: jitter, each: true, series: rv, sigma: {log_uniform: [0.5, 5]}}}\n"
LEVELS = "mean:\n  level: {type: constant, each: true, series: rv, value: {uniform: [-20, 20]}}\n"
KEPLERIAN = "{type: keplerian, period: {log_uniform: [2, 300]}, K: {log_uniform: [4, 40]}}"
PLANET = (
    "{type: planet, period: {log_uniform: [2, 6]}, K: {log_uniform: [4, 40]}, ror: {log_uniform: [0.04, 0.12]},"
    " b: {uniform: [0, 0.9]}, density: {log_normal: [0.3, 0.15]}, e: {beta: [1.5, 8]}}"
)
KINDS = "one planet", "two planets", "transit and velocities"


class System(NamedTuple):
    config: Path
    files: list[Path]
    truth: dict[str, float]


def velocity(time: Floats, period: float, t0: float, K: float, e: float = 0.0, omega: float = 90.0) -> Floats:
    """By bisection of Kepler's equation."""
    omega, ratio = np.radians(omega), np.sqrt((1 - e) / (1 + e))
    at_t0 = 2 * np.arctan(ratio * np.tan(np.pi / 4 - omega / 2))
    mean = 2 * np.pi * (time - t0) / period + at_t0 - e * np.sin(at_t0)
    anomaly = mean.copy()
    for step in 0.5 ** np.arange(1, 56):
        anomaly -= step * np.sign(anomaly - e * np.sin(anomaly) - mean)
    return K * (np.cos(2 * np.arctan(np.tan(anomaly / 2) / ratio) + omega) + e * np.cos(omega))


def transit(time: Floats, p: dict[str, float]) -> Floats:
    """The change in relative flux, by batman."""
    import batman

    orbit, root = batman.TransitParams(), np.sqrt(p["q1"])
    orbit.per, orbit.t0, orbit.rp, orbit.ecc, orbit.w = (p[key] for key in ("period", "t0", "ror", "e", "omega"))
    orbit.a = p["a"] if "a" in p else (6.6743e-8 * p["density"] * (86400 * p["period"]) ** 2 / (3 * np.pi)) ** (1 / 3)
    orbit.inc = np.degrees(np.arccos(p["b"] / orbit.a * (1 + p["e"] * np.sin(np.radians(orbit.w))) / (1 - p["e"] ** 2)))
    orbit.limb_dark, orbit.u = "quadratic", [2 * root * p["q2"], root * (1 - 2 * p["q2"])]
    return (batman.TransitModel(orbit, time).light_curve(orbit) - 1) * (1 - p.get("dilution", 0))


def nights(rng: np.random.Generator, count: int = NIGHTS) -> Floats:
    """Seven months a year, within three hours of the star's transit of the meridian."""
    days = np.sort(rng.choice(np.flatnonzero(np.arange(SPAN) % 365 < 210), count, replace=False))
    return START + days + 0.8 - (days % 365) / 600 + rng.uniform(-0.12, 0.12, count)


def write_velocities(path: Path, time: Floats, value: Floats, error: Floats, labels: Floats) -> Path:
    rows = (
        f"{t!r},{x!r},{dx!r},{y}\n"
        for t, x, dx, y in zip(*(c.tolist() for c in (time, value, error, labels)), strict=True)
    )
    path.write_text("time,rv (m/s),rv_err (m/s),instrument\n" + "".join(rows))
    return path


def draw(kind: str, seed: int, folder: str | Path) -> System:
    rng = np.random.default_rng([seed, len(kind)])
    between = partial(log_uniform, rng)
    has_light, time = "transit" in kind, nights(rng)
    labels, error = rng.choice(["A", "B"], NIGHTS), rng.uniform(1, 2.5, NIGHTS)
    truth = {f"noise.{x}.sigma": between(0.5, 5) for x in "AB"} | {
        f"level.{x}.value": rng.uniform(-20, 20) for x in "AB"
    }
    value = np.array([rng.normal(truth[f"level.{x}.value"], truth[f"noise.{x}.sigma"]) for x in labels])
    value += rng.normal(0, error)
    config, files = "series:\n  rv: {files: rv.csv, kind: rv, split: instrument}\n", []
    config += "  light: {files: lc.csv, unit: relative, value_unit: relative}\n" * has_light + NOISE + LEVELS
    for name in "bc"[: 1 + ("two" in kind)]:
        period, e = (between(2, 6), rng.beta(1.5, 8)) if has_light else (between(2, 300), rng.beta(0.867, 3.03))
        orbit = {"period": period, "t0": START + 500 + period * rng.random(), "K": between(4, 40), "e": e}
        orbit["omega"] = rng.uniform(0, 360)
        value += velocity(time, **orbit)
        if has_light:
            orbit |= {"ror": between(0.04, 0.12), "b": rng.uniform(0, 0.9), "q1": rng.random(), "q2": rng.random()}
            orbit["density"], at = np.exp(rng.normal(0.3, 0.15)), START + 490 + np.arange(0, 20, 0.014)
            rows = np.column_stack([at, rng.normal(1 + transit(at, orbit), 6e-4), np.full(len(at), 6e-4)])
            files.append(Path(folder, "lc.csv"))
            np.savetxt(files[0], rows, "%.15g", ",", header="time,flux,flux_err", comments="")
        config += f"  {name}: {PLANET if has_light else KEPLERIAN}\n"
        truth |= {f"{name}.{key}": float(x) for key, x in orbit.items()}
    (path := Path(folder, "system.yaml")).write_text(config)
    return System(path, [*files, write_velocities(Path(folder, "rv.csv"), time, value, error, labels)], truth)
