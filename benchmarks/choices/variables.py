"""The classes of variable star by which `variable` weighs a period against its double.

They are measured on every second star of Catalina and of Kepler, which are not those that docs/validation.md reports
on. The first table is `MEASURED_CLASSES` of celcli/analysis/signals/fold_shape.py. The second shows how the choice
fares there in ten-fold cross-validation, at several settings.
"""

import itertools
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.populations import share
from benchmarks.measuring import print_table
from celcli.analysis.signals.fold_shape import DOUBLING, FoldShape, VariableClass, chance_of_a_binary
from celcli.analysis.signals.kind import signals_of
from tests.support import populations
from tests.support.settings import varied
from tests.support.stars import shared

PULSATORS = {"dSct": "δ Scuti", "RRc": "RRc", "RRd": "RRc", "RRab": "RRab", "Blazhko": "RRab", "LPV": "Mira"}
PULSATORS |= {"ACep": "Cepheid", "CepII": "Cepheid"}
LEAST_WIDTH = 0.03


class Star(NamedTuple):
    kind: str
    is_binary: bool
    shape: FoldShape


def kind_of(label: str, is_binary: bool, shape: FoldShape) -> str:
    """Catalina's "Rot" and "CepII" hold binaries too, which their catalogued periods show."""
    if not is_binary and label == "dSct" and shape.skew > -0.15:
        return "symmetric δ Scuti"
    if not is_binary:
        return PULSATORS.get(label, "spotted star")
    if shape.sharpness < -0.5:
        return "detached binary"
    if label == "binary":
        return "ellipsoidal variable"
    return "contact binary" if shape.period < 1 else "binary with a giant"


def measured(row: dict[str, str]) -> Star | None:
    """The star at its strongest period, or None if that is neither the catalogue's nor half of it."""
    with tempfile.TemporaryDirectory() as folder:
        path = shared(f"populations/{row['file']}") if "file" in row else populations.catalina_file(row, Path(folder))
        result = populations.fitted("variable", [path], ["wave.may_be_binary=false"])
    (signal,) = signals_of(result.problem.model, result.fit.theta)["wave"]
    minima = 2 if np.hypot(signal.values["cos2"], signal.values["sin2"]) > 1 else 1
    shape = signal.shape_on(result.problem, signal.period / minima)
    is_rotator = row["type"] == "rotator"
    for multiple in (1,) if is_rotator else (1, 2):
        if abs(multiple * shape.period / float(row["period"]) - 1) < (0.15 if is_rotator else 0.03):
            return Star(kind_of(row["type"], multiple == 2, shape), multiple == 2, shape)
    return None


def centre_and_width(values: Sequence[float], errors: Sequence[float] = (0.0,)) -> tuple[float, float]:
    """The median, and half the range that holds 70% less the errors: about the width of the Student-t."""
    low, median, high = np.quantile(values, [0.15, 0.5, 0.85])
    variance = ((high - low) / 2.2) ** 2 - np.median(errors) ** 2
    return float(median), float(np.sqrt(max(variance, LEAST_WIDTH**2)))


def classes_of(stars: Sequence[Star]) -> list[VariableClass]:
    classes = []
    for kind, is_binary in sorted({star[:2] for star in stars}, key=lambda pair: pair[::-1]):
        period, amplitude, sharpness, skew, error, *_ = np.transpose([x.shape for x in stars if x.kind == kind])
        in_logs = [centre_and_width(np.log(values)) for values in (period, amplitude)]
        priors = [(np.exp(centre), width) for centre, width in in_logs]
        priors += [centre_and_width(values, error) for values in (sharpness, skew)]
        classes.append(VariableClass(kind, len(period) / len(stars), is_binary, *priors))
    return classes


def cross_validated(stars: Sequence[Star]) -> np.ndarray:
    """The probability that each star is a binary, by classes that were measured without it."""
    chances = np.empty(len(stars))
    for fold in range(10):
        classes = classes_of([star for place, star in enumerate(stars) if place % 10 != fold])
        chances[fold::10] = [chance_of_a_binary(star.shape, classes) for star in stars[fold::10]]
    return chances


def tuning_stars() -> list[Star]:
    samples = populations.samples(is_tuning=True)
    rows = [row for name in ("catalina", "kepler-binaries", "kepler") for row in samples[name][1]]
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        return list(filter(None, pool.map(measured, rows)))


def main() -> None:
    stars = tuning_stars()
    rows = [
        [x.name, f"{x.share:.2f}", str(x.is_binary), *(f"{centre:.2g} ± {width:.2g}" for centre, width in x[3:])]
        for x in classes_of(stars)
    ]
    print_table(("class", "share", "binary", "period", "amplitude", "sharpness", "skew"), rows)
    rows, is_binary = [], np.array([star.is_binary for star in stars])
    for trust, sure in itertools.product((1.0, DOUBLING.trust, 10.0), (0.8, DOUBLING.sure, 0.97)):
        with varied(DOUBLING, trust=trust):
            chances = cross_validated(stars)
        is_sure = np.maximum(chances, 1 - chances) >= sure
        is_right = (chances >= DOUBLING.likely) == is_binary
        rows.append([f"{trust:g}", f"{sure:g}", share(is_right), share(is_sure), share(is_right[is_sure])])
    print_table(("trust", "sure from", "right", "sure", "of the sure, right"), rows)
    chances = cross_validated(stars)
    rows = [[f"{likely:g}", share((chances >= likely) == is_binary)] for likely in (0.5, DOUBLING.likely, 0.75)]
    print_table(("doubled from", "right"), rows)
