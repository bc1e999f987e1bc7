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
PULSATORS = "ACep", "Blazhko", "LPV", "RRab", "RRc", "RRd", "dSct"  # Catalina's classes, less its type II Cepheids
SLOW_ROTATION = 18.0  # days: a Kepler quarter holds only five turns
KIC_1435467 = {"target": "1435467", "file": "../lightcurves/1435467_LC.txt", "numax": "1406.7", "dnu": "70.369"}


class Outcome(NamedTuple):
    star: str
    report: dict[str, Any]
    truth: float | None = None
    is_right: bool = False
    is_peer_right: bool = False


def fitted(config: str, files: Sequence[Path], overrides: Sequence[str]) -> celcli.Result:
    return celcli.fit(ROOT / "configs" / f"{config}.yaml", *files, overrides=overrides, threads=1)


def fit(config: str, data: Path | simulated.Curve, overrides: Sequence[str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = data if isinstance(data, Path) else simulated.write(Path(folder, "star.csv"), data)
        return fitted(config, [path], overrides).report


def as_read(config: str, files: Sequence[Path]) -> Any:
    """The points as celcli reads them, unclipped, for a periodogram."""
    return celcli.load(ROOT / "configs" / f"{config}.yaml", *files).curve


def answer_of(report: dict[str, Any], place: int = 0) -> float:
    return report["parameters"][report["answer"][place]]["value"]


def scored(star: object, report: dict[str, Any], truth: float, tolerance: float, peer: float) -> Outcome:
    return scored_among(str(star), report, [float(truth)], [tolerance], peer)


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


def scored_among(
    star: str, report: dict[str, Any], truths: Sequence[float], tolerances: Sequence[float], peer: float
) -> Outcome:
    """A period is right if it is within the relative tolerance of any of the star's."""
    is_right, is_peer_right = (
        bool(np.any(np.abs(period / np.array(truths) - 1) < tolerances)) for period in (answer_of(report), peer)
    )
    return Outcome(star, report, truths[0], is_right, is_peer_right)


def velocity_files(row: dict[str, str]) -> list[Path]:
    return sorted(shared("populations").glob(row["file"]))


def planet_host(row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    """The period may slip by a quarter of a cycle over the span, or by 0.2%."""
    files, periods = velocity_files(row), [float(period) for period in row["periods"].split()]
    curve = as_read("rv", files)
    peer = periodograms.orbital_period((curve.time, curve.value - curve.medians, curve.error))
    tolerances = [max(period / float(row["span"]) / 4, 2e-3) for period in periods]
    return scored_among(row["target"], fitted("rv", files, overrides).report, periods, tolerances, peer)


def kepler_rotator(row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    files = [shared(f"populations/{row['file']}")]
    curve = as_read("rotation", files)
    peer = periodograms.rotation_period((curve.time, curve.value, curve.error))
    return scored(row["target"], fitted("rotation", files, overrides).report, float(row["period"]), 0.15, peer)


def kepler_binary(config: str, row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    files = [shared(f"populations/{row['file']}")]
    curve = as_read("variable", files)
    peer = periodograms.survey_period((curve.time, curve.value, curve.error))
    return scored(row["target"], fitted(config, files, overrides).report, float(row["period"]), 5e-3, peer)


def tess_planet(row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    files, periods = [shared(f"populations/{row['file']}")], [float(period) for period in row["periods"].split()]
    curve = as_read("transit", files)
    peer = periodograms.flat_transit_period((curve.time, curve.value, curve.error))
    return scored_among(row["target"], fitted("transit", files, overrides).report, periods, [5e-3], peer)


@cache
def catalina_curves() -> dict[str, simulated.Curve]:
    points: dict[str, list[list[float]]] = {}
    for point in rows_of("catalina.csv.gz"):
        points.setdefault(point["id"], []).append([float(point[key]) for key in ("mjd", "mag", "magerr")])
    return {star: tuple(np.array(rows).T) for star, rows in points.items()}


def catalina_file(row: dict[str, str], folder: Path) -> Path:
    path = folder / f"{row['id']}.csv"
    np.savetxt(path, np.column_stack(catalina_curves()[row["id"]]), "%.15g", ",", header="mjd,mag,magerr", comments="")
    return path


def catalina_star(row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    """The period may slip by half a cycle over the span, or by 3% above 50 d."""
    curve, period = catalina_curves()[row["id"]], float(row["period"])
    with tempfile.TemporaryDirectory() as folder:
        report = fitted("variable", [catalina_file(row, Path(folder))], overrides).report
    dated = tuple(column[curve[0] > 0] for column in curve)  # one star has a placeholder for a date
    tolerance = 0.03 if period > 50 else period / np.ptp(dated[0]) / 2
    return scored(f"{row['type']} {row['id']}", report, period, tolerance, periodograms.survey_period(dated))


def oscillator(row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    """numax must be within 8% and dnu within 4%. KIC 1435467's are those of Lund and others (2017)."""
    report = fitted("asteroseismic", [shared(f"populations/{row['file']}")], overrides).report
    numax, dnu = (0.0864 * float(row[key]) for key in ("numax", "dnu"))
    is_right = abs(answer_of(report, 0) / numax - 1) < 0.08 and abs(answer_of(report, 1) / dnu - 1) < 0.04
    return Outcome(row["target"], report, numax, is_right)


def noise(config: str, seed: int, overrides: Sequence[str]) -> Outcome:
    return Outcome(str(seed), fit(config, simulated.red_noise(seed), overrides))


def samples(is_tuning: bool) -> dict[str, tuple[Callable[..., Outcome], Sequence[Any]]]:
    half, first = slice(0 if is_tuning else 1, None, 2), 0 if is_tuning else HELD_OUT_SEEDS
    hyades, lyrae = rows_of("hyades_periods.csv")[half], rows_of("rrlyrae_periods.csv")[half]
    rotators = [row for row in rows_of("kepler_labels.csv") if row["type"] == "rotator"]
    rotators = sorted(rotators, key=lambda row: float(row["period"]))[half]
    binaries = [row for row in rows_of("kepler_labels.csv") if row["type"] == "binary" and float(row["period"]) < 20]
    binaries = sorted(binaries, key=lambda row: float(row["period"]))[half]
    clear = [x for x in rows_of("tess_labels.csv") if int(x["transits_in_file"]) > 1 and float(x["expected_snr"]) > 10]
    return {
        "velocities": (planet_host, rows_of("velocities_labels.csv")[half]),
        "kepler": (kepler_rotator, rotators),
        "kepler-slow": (kepler_rotator, [row for row in rotators if float(row["period"]) > SLOW_ROTATION]),
        "tess": (tess_planet, clear[half]),
        "catalina": (catalina_star, rows_of("catalina_labels.csv")[half]),
        "kepler-binaries": (partial(kepler_binary, "variable"), binaries),
        "kepler-binaries-as-binary": (partial(kepler_binary, "binary"), binaries),
        "oscillators": (oscillator, [*rows_of("oscillators_labels.csv"), KIC_1435467]),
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
