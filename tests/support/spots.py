"""Active stars, real and simulated, for the tests and the benchmarks. The simulation uses no celcli."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.support.stars import SHARED

K2_100 = SHARED / "joint/k2-100/timeseries.dat"
EPHEMERIS = {"period": 1.6739035, "t0": 7140.71941}  # of its transits, in BJD − 2450000
AT_THE_TRANSITS = [f"b.{key}={value}" for key, value in (EPHEMERIS | {"e": 0}).items()]
PUBLISHED_K = 10.6, 3.0  # m/s (Barragán and others 2019)
# Their model, and their priors on the kernel's shape.
PUBLISHED_MODEL = f"""
answer: [b.K]
series:
  rv: {{kind: rv, select: {{3: INST}}}}
  rhk: {{kind: other, select: {{3: RHK}}}}
  bis: {{kind: other, select: {{3: BIS}}}}
kernel:
  activity:
    type: quasi_periodic
    harmonics: 3
    sigma: 1
    period: {{uniform: [4, 5.1]}}
    timescale: {{uniform: [1, 80]}}
    harmonic_scale: {{uniform: [0.1, 2]}}
    response: {{rv: {{slope: }}, rhk: {{}}, bis: {{slope: }}}}
  noise: {{type: jitter, each: true}}
mean:
  level: {{type: constant, each: true}}
  b: {{type: keplerian, period: {EPHEMERIS["period"]}, t0: {EPHEMERIS["t0"]}, e: 0, K: {{uniform: [0, 50]}}}}
"""


class ActiveStar(NamedTuple):
    file: Path
    truth: dict[str, float]


def exact_kernel(lag: np.ndarray, period: float, timescale: float, harmonic_scale: float) -> list[np.ndarray]:
    """The quasi-periodic kernel itself, and its first two derivatives."""
    angle, size = 2 * np.pi * lag / period, 1 / (4 * harmonic_scale**2)
    kernel = np.exp(-0.5 * (lag / timescale) ** 2 - size * (1 - np.cos(angle)))
    first = -lag / timescale**2 - size * 2 * np.pi / period * np.sin(angle)
    second = -1 / timescale**2 - size * (2 * np.pi / period) ** 2 * np.cos(angle)
    return [kernel, kernel * first, kernel * (first**2 + second)]


def draw(seed: int, folder: str | Path, K: float = 4.0, has_indicators: bool = True, turns: float = 0.0) -> ActiveStar:
    """60 to 120 spectra in two seasons, with FWHM and BIS. The activity moves the velocities by 12 m/s.

    `turns` is the orbit's period over the star's, if it is not to be drawn.
    """
    rng = np.random.default_rng([seed, 17])
    count, nights = rng.integers(60, 121), np.r_[0:120, 365:485]
    time = np.sort(rng.choice(nights, count, replace=False) + rng.uniform(0, 0.3, count)) + 2459000
    period, orbit = np.exp(rng.uniform(np.log([4, 1.5]), np.log([30, 40])))
    orbit = turns * period or orbit
    shape = {"period": period, "timescale": period * rng.uniform(2, 6), "harmonic_scale": rng.uniform(0.35, 0.9)}
    kernel, first, second = exact_kernel(time[:, None] - time, *shape.values())
    variances, axes = np.linalg.eigh(np.block([[kernel, -first], [first, -second]]))
    process, derivative = (axes @ (np.sqrt(variances.clip(0)) * rng.normal(size=2 * count))).reshape(2, -1)
    truth = {f"activity.{key}": x for key, x in shape.items()}
    truth |= {"b.period": orbit, "b.t0": time[count // 2] + orbit * rng.random(), "b.K": K}
    columns = {"bjd": time}
    angles = rng.uniform(0.6, 1.5), rng.normal(0, 0.1), rng.uniform(-2.6, -1.2)
    for (name, column, size), angle in zip(
        (("star", "rv", 12), ("fwhm",) * 2 + (30,), ("bis",) * 2 + (9,)), angles, strict=True
    ):
        gain, slope, error = (
            size * np.cos(angle),
            size * np.sin(angle) / np.sqrt(-second[0, 0]),
            size * rng.uniform(0.1, 0.25),
        )
        columns[column] = gain * process + slope * derivative + rng.normal(0, np.hypot(error, error / 2), count)
        columns[f"{column}_err"] = np.full(count, error)
        truth |= {f"activity.{name}.gain": gain, f"activity.{name}.slope": slope}
        truth |= {f"noise.{name}.sigma": error / 2, f"level.{name}.value": 0.0}
    columns["rv"] -= truth["b.K"] * np.sin(2 * np.pi * (time - truth["b.t0"]) / orbit)
    columns = columns if has_indicators else {key: columns[key] for key in ("bjd", "rv", "rv_err")}
    np.savetxt(
        file := Path(folder, "star.csv"),
        np.transpose([*columns.values()]),
        "%.9f",
        ",",
        header=",".join(columns),
        comments="",
    )
    return ActiveStar(file, truth)
