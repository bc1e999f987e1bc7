"""The likelihood and a `rotation` fit, beside those of another commit, by turns.

Install that into a folder (pip install --no-deps --target FOLDER CHECKOUT), then:
python -m benchmarks.speed.release FOLDER
"""

import importlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import CELCLI, best_times, print_table
from benchmarks.speed.likelihood import check_agreement
from celcli.data.series import LightCurve
from tests.support.stars import Kernel, irregular_curve, kepler_curve, shared

EXPOSED = "data: {unit: raw, exposure: 0.0188}\n"
OTHERS = {
    "rotation, exposures": EXPOSED + "kernel: {spots: {type: rotation_sho}, noise: {type: jitter}}",
    "matern52": "data: {unit: raw}\nkernel: {smooth: {type: matern52}}",
    "transit, exposures": EXPOSED + "kernel: {star: {type: granulation}}\nmean: {type: transit}",
}


@contextmanager
def imported_from(other_folder: str) -> Iterator[Any]:
    def take_out() -> dict[str, Any]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == "celcli"}

    own = take_out()
    sys.path.insert(0, other_folder)
    try:
        package = importlib.import_module("celcli")
        if not Path(str(importlib.import_module("celcli._core").__file__)).is_relative_to(other_folder):
            sys.exit(f"{other_folder} holds no compiled celcli.")
        yield package
    finally:
        sys.path.pop(0)
        take_out()
        sys.modules.update(own)


def cases() -> Iterator[tuple[str, LightCurve, int, str, Any]]:
    kepler, irregular = kepler_curve(), irregular_curve(1000)
    for name, curve, walkers, ranks in (
        ("Kepler", kepler, 32, (2, 3, 4, 8, 16, 32)),
        ("irregular", irregular, 32, (2, 3, 4)),
        ("irregular", irregular, 1, (2, 3, 4, 8, 16, 32, 64, 128)),
        ("Kepler", kepler, 1, (2, 16, 128)),
    ):
        for kernel in map(Kernel, ranks):
            yield f"{name}, rank {kernel.rank}", curve, walkers, "data: {unit: raw}\n" + kernel.config, kernel.theta
    for name, config in OTHERS.items():
        yield f"Kepler, {name}", kepler, 32, config, None


def job(package: Any, curve: LightCurve, walkers: int, config: str, theta: Any) -> Callable[[], Any]:
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "model.yaml"), Path(folder, "star.csv")
        files[0].write_text(config)
        columns = np.column_stack([curve.time, curve.value, curve.error])
        np.savetxt(files[1], columns, "%.17g", ",", header="time,flux,flux_err", comments="")
        problem = package.load(*files)
    theta = np.tile(problem.start, (walkers, 1)) if theta is None else theta
    return partial(problem.log_likelihood, theta if walkers > 1 else theta[0])


def fits(other_folder: str) -> Iterator[list[str]]:
    """Each version with its own ready config: the whole command, and the seconds that it reports for the fit alone."""

    def command(path: str, folder: str, *arguments: object) -> str:
        words, environment = [*CELCLI, *map(str, arguments), "--overwrite"], os.environ | {"PYTHONPATH": path}
        return subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True, text=True).stdout

    def fit(path: str, folder: str, quarter: Path, reported: list[float]) -> None:
        reported.append(json.loads(command(path, folder, "fit", "c.yaml", quarter, "--json"))["seconds"])

    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as own:
        versions = (other_folder, theirs), ("", own)
        for version in versions:
            command(*version, "init", "rotation", "-o", "c.yaml")
        for quarter in sorted(shared("lightcurves").glob("k*_llc.fits")):
            reported: tuple[list[float], ...] = [], []
            times = best_times(*(partial(fit, *x, quarter, y) for x, y in zip(versions, reported, strict=True)))
            yield [quarter.name, *(f"{x:.2f}, {y:.2f}: {y / x:.2f}" for x, y in (times, map(min, reported)))]


def main(other_folder: str) -> None:
    every = list(cases())
    with imported_from(other_folder) as package:  # first, as an empty folder would let the commands run this version
        theirs = [job(package, *case[1:]) for case in every]
    print_table(("quarter", "`celcli fit`: the other, this (s): ratio", "the fit alone"), fits(other_folder))
    rows = []
    for (name, curve, walkers, *model), other in zip(every, theirs, strict=True):
        own = job(importlib.import_module("celcli"), curve, walkers, *model)
        check_agreement(other, own)
        before, now = np.reshape(best_times(*[other] * 3, *[own] * 3, seconds=3), (2, 3)).min(axis=1)
        rows.append(
            (name, walkers, *(f"{1e9 * x / len(curve) / walkers:.1f}" for x in (before, now)), f"{now / before:.3f}")
        )
    print_table(("work", "walkers", "the other, ns", "this, ns", "ratio"), rows)


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
