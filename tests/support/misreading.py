"""Fit a file that is easy to misread, and say whether the answer and its verdict are right."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

import celcli
from tests.support.misread import Case, Table, write

OUTCOMES = ("right and good", "right, not good", "wrong, not good", "refused", "wrong and good")
# Those that will do for each kind of case.
ACCEPTED = {"right": OUTCOMES[:2], "not good": OUTCOMES[:3], "refused": OUTCOMES[3:4]}


def draw(kind: Callable[[Generator], Case], seed: int) -> Case:
    return kind(np.random.default_rng([seed, 5]))


def fit(case: Case, files: Mapping[str, Table]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        paths = write(Path(folder), files)
        return celcli.fit(celcli.init(case.config), *paths, overrides=case.overrides, threads=1).report


def outcome(case: Case) -> str:
    try:
        report = fit(case, case.files)
    except celcli.CelcliError:
        return "refused"
    clean = fit(case, {"clean.csv": case.clean})["parameters"] if case.clean else {}
    truth = {name: entry["value"] for name, entry in clean.items()} or case.truth
    is_right = bool(case.tolerances) and all(
        abs(report["parameters"][name]["value"] / truth[name] - 1) < share for name, share in case.tolerances.items()
    )
    return f"{'right' if is_right else 'wrong'}{' and good' if report['verdict'] == 'good' else ', not good'}"
