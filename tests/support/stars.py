"""The light curves and models that are measured."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import celcli
from celcli.config import parse_config
from celcli.containers import Floats
from celcli.data.series import LightCurve
from celcli.model.problem import Problem
from tests.support.coefficients import Coefficients, comb_coefficients, rotation_coefficients, sho_coefficients

ROOT = Path(__file__).parents[2]
# The answers to the paper's examples, and the keys of a report that hold their percentiles.
REFERENCE = json.loads((ROOT / "tests" / "reference" / "examples.json").read_text(encoding="utf-8"))
PERCENTILES = "p16", "median", "p84"
SHARED = Path(os.environ.get("CELCLI_SHARED", ROOT.parent / "shared"))
KEPLER_CADENCE = 0.0204336
EXAMPLE4_TRUTH = {
    "granulation.S0": 1000.0,
    "granulation.w0": 30.0,
    "modes.numax": 171.94 * 0.0864,
    "modes.dnu": 13.28 * 0.0864,
    "modes.epsilon": 0.2,
    "modes.amplitude": 2500.0,
    "modes.width": 1.3,
    "modes.Q": 500.0,
    "noise.sigma": 40.0,
}


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        sys.exit(f"{SHARED / name} not found. docs/contributing.md says which files CELCLI_SHARED should hold.")
    return SHARED / name


def example(number: int, folder: str | Path) -> list[Path]:
    """The config and the data of one of the paper's examples. That of the fourth is simulated into `folder`."""
    config = ROOT / "configs" / f"example{number}.yaml"
    if number == 3:
        return [
            config,
            *(shared(f"lightcurves/kplr001430163-{day}_llc.fits") for day in (2010355172524, 2013011073258)),
        ]
    if number == 4:
        truth, path = [f"{name}={value}" for name, value in EXAMPLE4_TRUTH.items()], Path(folder, "example4.csv")
        celcli.simulate(config, n=1440, error=30, overrides=truth, output=path, overwrite=True)
        return [config, path]
    name = f"reference/example{number}.csv"
    return [config, shared(name) if number == 5 else ROOT / "tests" / name]


def kepler_curve() -> LightCurve:
    return celcli.load(*example(3, ".")).curve


def noise_at(time: Floats) -> LightCurve:
    rng = np.random.default_rng(1)
    value, error = rng.normal(0, 0.2, len(time)), rng.uniform(0.1, 0.2, len(time))
    zeros = np.zeros(len(time), np.intp)
    return LightCurve(
        time=time,
        value=value,
        error=error,
        exposures=0 * time,
        file_index=zeros,
        series_index=zeros,
        offset_index=zeros,
    )


def cadence_curve(points: int) -> LightCurve:
    """Like a space telescope's: one point in fifty is missing, and the barycentric correction sways the rest."""
    time = KEPLER_CADENCE * np.cumsum(1 + (np.random.default_rng(2).random(points) < 0.02))
    return noise_at(time + 0.003 * np.sin(2 * np.pi * time / 372.5))


def irregular_curve(points: int) -> LightCurve:
    return noise_at(np.cumsum(np.random.default_rng(3).exponential(0.1, points)))


def with_gaps(curve: LightCurve, days: float) -> LightCurve:
    return replace(curve, time=curve.time + days * (np.arange(len(curve)) // 50))


class Kernel:
    """A kernel of a given rank, as a config for celcli and as coefficients for the peers.

    Rank 2 is an oscillator, 3 the paper's rotation kernel, and 4 two oscillators. Past that it is granulation
    and a comb, as in the paper's example 4.
    """

    def __init__(self, rank: int, walkers: int = 32) -> None:
        self.rank, self._modes = rank, rank // 2 - 1
        sho = "{type: sho, S0: {}, w0: {}, Q: {}}"
        if rank == 3:
            terms, centre = ["{type: rotation}"], [0.1, 5.0, 3.8, 0.1]
        elif rank <= 4:
            terms, centre = [sho] * (rank // 2), [0.01, 1.7, 4.0, 1e-4, 20.0, 1.5][: 3 * rank // 2]
        else:
            # The comb has at most 51 orders, so the largest ranks take several.
            self._combs = [len(part) for part in np.array_split(range(self._modes), -(-self._modes // 51))]
            terms = ["{type: granulation, S0: {}, w0: {}}"]
            terms += [f"{{type: oscillations, orders: {orders}, degrees: [0]}}" for orders in self._combs]
            centre = [0.02, 3.0]
            for index, orders in enumerate(self._combs):
                centre += [14.9 - index, min(1.15, 10 / orders), 0.2, 0.003, 2.5, 500.0]
        self.config = "kernel:\n" + "".join(f"  k{index}: {term}\n" for index, term in enumerate(terms)) + "mean: 0"
        self.theta: Floats = centre * np.exp(np.random.default_rng(4).normal(0, 0.02, (walkers, len(centre))))

    def problem(self, curve: LightCurve, threads: int = 1) -> Problem:
        return Problem(parse_config(self.config, "benchmark").model, curve, threads)

    def coefficients(self, theta: Floats) -> Coefficients:
        if self.rank == 3:
            return rotation_coefficients(*theta)
        if self.rank <= 4:
            return sho_coefficients(*theta.reshape(-1, 3).T)
        return comb_coefficients(*theta[:2], *zip(self._combs, theta[2:].reshape(-1, 6), strict=True))
