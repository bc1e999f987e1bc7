"""Pairs of AGN light curves, real and simulated, for the tests and the benchmarks. The simulation uses no celcli."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from tests.support.stars import SHARED

_STEP, _MARGIN, _YEAR = 0.01, 700.0, 365.25  # days


class Campaign(NamedTuple):
    """The lag's 16th, 50th and 84th percentiles and the highest ln L, from a dense matrix and tempered chains."""

    files: tuple[str, str]
    prior: tuple[float, float]
    lag: tuple[float, float, float]
    log_likelihood: float

    @property
    def paths(self) -> list[Path]:
        return [SHARED / "joint" / name for name in self.files]

    def config(self) -> str:
        """The priors of the reference, which are in units of each series' own deviation."""
        first, second = (np.loadtxt(path)[:, 1] for path in self.paths)
        own = [(name, x.mean(), x.std()) for name, x in (("one", first), ("two", second))]
        noise = ", ".join(f"{name}: {{sigma: {{log_uniform: [{size / 1e3}, {10 * size}]}}}}" for name, _, size in own)
        level = ", ".join(f"{name}: {{value: {{uniform: [{x - 10 * y}, {x + 10 * y}]}}}}" for name, x, y in own)
        gain = 10 * second.std() / first.std()
        return f"""
answer: [walk.lag]
data: {{unit: raw, kind: flux}}
series: {{one: {{files: {self.paths[0].name}}}, two: {{files: {self.paths[1].name}}}}}
kernel:
  walk:
    type: drw
    sigma: {{log_uniform: [{first.std() / 10}, {10 * first.std()}]}}
    tau: {{log_uniform: [1, 1000]}}
    response: {{two: {{gain: {{uniform: [{-gain}, {gain}]}}, lag: {{uniform: {list(self.prior)}}}}}}}
  noise: {{type: jitter, each: true, {noise}}}
mean:
  level: {{type: constant, each: true, {level}}}
"""


BANDS = {band: f"ngc5548/NGC5548_{band}_swift.dat" for band in ("UVW2", "UVM2", "UVW1", "U", "B", "V")}
CAMPAIGNS = {
    "3C 120": Campaign(("3c120/3C120Conti.txt", "3c120/3C120Hbeta.txt"), (0, 50), (27.6, 28.3, 29.2), 218.78),
    "Mrk 335": Campaign(("mrk335/Mrk335Conti.txt", "mrk335/Mrk335Hbeta.txt"), (0, 50), (13.62, 13.91, 14.35), 85.76),
    "NGC 5548, U": Campaign((BANDS["UVW2"], BANDS["U"]), (-10, 10), (0.84, 0.91, 1.02), 16824.64),
    "NGC 5548, V": Campaign((BANDS["UVW2"], BANDS["V"]), (-10, 10), (0.74, 0.97, 1.28), 17305.77),
}
# How the second series answers the first.
ECHO, TOP_HAT, IMPURE, UNRELATED = "an echo", "a top hat", "a top hat, and variability of its own", "unrelated"


class Pair(NamedTuple):
    files: list[Path]
    lag: float
    width: float  # of the top hat, in full


def walk(rng: np.random.Generator, size: int, tau: float) -> np.ndarray:
    kept, kicks = np.exp(-_STEP / tau), rng.normal(size=size)
    kicks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], kicks)


def draw(kind: str, seed: int, folder: str | Path, seasons: int | None = None, lag: float | None = None) -> Pair:
    """Unless told, two to four seasons. Each lasts 150 to 240 days, with a visit every two to five nights."""
    rng = np.random.default_rng([seed, 16])
    seasons, length, cadence = seasons or rng.integers(2, 5), rng.uniform(150, 240), rng.uniform(2, 5)
    tau, drawn = np.exp(rng.uniform(np.log([30, 2]), np.log([300, 120])))
    lag = min(drawn, seasons * length / 4) if lag is None else lag
    grid = np.arange(-_MARGIN, seasons * _YEAR + _MARGIN, _STEP)
    source = seen = walk(rng, len(grid), tau)
    width = abs(lag) * rng.uniform(0.3, 1.5) * (kind in (TOP_HAT, IMPURE))
    if width:
        summed = np.cumsum(source) * _STEP
        seen = (np.interp(grid + width / 2, grid, summed) - np.interp(grid - width / 2, grid, summed)) / width
    if kind == IMPURE:
        seen = seen + 0.4 * walk(rng, len(grid), tau)
    if kind == UNRELATED:
        seen = walk(rng, len(grid), np.exp(rng.uniform(np.log(30), np.log(300))))
    nights = np.concatenate([year * _YEAR // 1 + np.arange(int(length)) for year in range(seasons)])
    files, gain = [], rng.uniform(0.3, 1.5) * rng.choice([-1, 1, 1, 1])
    for name, values, size, delay, share in ("continuum", source, 1, 0, 1), ("line", seen, gain, lag, 0.7):
        visits = nights[rng.random(len(nights)) < share / cadence]
        time, error = visits + rng.uniform(0, 0.3, len(visits)), abs(size) * rng.uniform(0.04, 0.2)
        value = 50 + size * values[np.rint((time - delay + _MARGIN) / _STEP).astype(int)]
        columns = np.column_stack([time + 58000, value + rng.normal(0, error, len(time)), error + 0 * time])
        files.append(Path(folder, f"{name}.csv"))
        np.savetxt(files[-1], columns, "%.9f", ",", header="mjd,flux,flux_err", comments="")
    return Pair(files, float(lag), float(width))
