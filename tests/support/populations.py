"""Samples of real and simulated stars, each fitted with a ready config and scored beside a periodogram."""

import csv
import gzip
import tempfile
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import celcli
from tests.support import periodograms, simulated
from tests.support.stars import ROOT, shared

PLANETS_A_STAR = 4
HELD_OUT_SEEDS = 2000  # the first seed that no tuning has seen


class Outcome(NamedTuple):
    star: str
    report: dict[str, Any]
    truth: float | None = None
    is_right: bool = False
    is_peer_right: bool = False


def fit(config: str, data: Path | simulated.Curve, overrides: Sequence[str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = data if isinstance(data, Path) else simulated.write(Path(folder, "star.csv"), data)
        return celcli.fit(ROOT / "configs" / f"{config}.yaml", path, overrides=overrides, threads=1).report


def scored(star: object, report: dict[str, Any], truth: float, tolerance: float, peer: float) -> Outcome:
    found, truth, peer = report["parameters"][report["answer"][0]]["value"], float(truth), float(peer)
    return Outcome(str(star), report, truth, abs(found / truth - 1) < tolerance, abs(peer / truth - 1) < tolerance)


@cache
def rows_of(name: str) -> list[dict[str, str]]:
    path = shared(f"populations/{name}")
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return list(csv.DictReader(file))


def hyad(row: dict[str, str]) -> simulated.Curve:
    return tuple(np.loadtxt(shared(f"populations/hyades/{row['star']}.csv.gz"), delimiter=",", skiprows=1).T)


def rotator(row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    report, peer = fit("rotation", hyad(row), overrides), periodograms.rotation_period(hyad(row))
    return scored(row["star"], report, float(row["period"]), 0.1, peer)


def made_rotator(star: Callable[[int], tuple[simulated.Curve, float]], seed: int, overrides: Sequence[str]) -> Outcome:
    curve, period = star(seed)
    return scored(seed, fit("rotation", curve, overrides), period, 0.1, periodograms.rotation_period(curve))


def pulsator(bands: str, row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    """celcli searches all that its config allows; the periodogram is told that the period is from 0.2 to 1.2 d."""
    points = [point for point in rows_of("rrlyrae.csv.gz") if point["star"] == row["star"] and point["band"] in bands]
    with tempfile.TemporaryDirectory() as folder:
        lines = (",".join(point[key] for key in ("time", "mag", "magerr", "band")) for point in points)
        (path := Path(folder, "star.csv")).write_text("\n".join(["time,mag,magerr,band", *lines]))
        report = fit("variable", path, [*["data.split=band"] * (len(bands) > 1), *overrides])
    in_g = np.array([[float(x[key]) for key in ("time", "mag", "magerr")] for x in points if x["band"] == "g"])
    return scored(row["star"], report, float(row["period"]), 1e-3, periodograms.pulsation_period(tuple(in_g.T)))


def planet(case: tuple[dict[str, str], int], overrides: Sequence[str]) -> Outcome:
    row, number = case
    curve, period = simulated.with_planet(hyad(row), int(row["star"][4:]) * 10 + number)
    peer = periodograms.transit_period(curve, float(row["period"]))
    return scored(f"{row['star']} {number}", fit("transit", curve, overrides), period, 3e-3, peer)


def noise(config: str, seed: int, overrides: Sequence[str]) -> Outcome:
    return Outcome(str(seed), fit(config, simulated.red_noise(seed), overrides))


def samples(is_tuning: bool) -> dict[str, tuple[Callable[..., Outcome], Sequence[Any]]]:
    half, first = slice(0 if is_tuning else 1, None, 2), 0 if is_tuning else HELD_OUT_SEEDS
    hyades, lyrae = rows_of("hyades_periods.csv")[half], rows_of("rrlyrae_periods.csv")[half]
    return {
        "hyades": (rotator, hyades),
        "spotted": (partial(made_rotator, simulated.spotted), range(first, first + 60)),
        "smooth": (partial(made_rotator, simulated.smooth), range(first, first + 60)),
        "blended": (partial(made_rotator, simulated.blended), range(first, first + 60)),
        "rrlyrae-g": (partial(pulsator, "g"), lyrae),
        "rrlyrae-ugriz": (partial(pulsator, "ugriz"), lyrae),
        "planets": (planet, [(row, number) for number in range(PLANETS_A_STAR) for row in hyades]),
        "noise-rotation": (partial(noise, "rotation"), range(first, first + 200)),
        "noise-transit": (partial(noise, "transit"), range(first, first + 200)),
        "noise-asteroseismic": (partial(noise, "asteroseismic"), range(first, first + 100)),
    }
