"""Whether ln Z is right, and whether its error can be believed.

    python -m benchmarks evidence
    python -m benchmarks.accuracy.evidence known|brute|real|numbers [FIRST SEED]

Seeds from 1000 were kept for the tables; the method was tuned on those below.
"""

import contextlib
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import celcli
from benchmarks.measuring import across, print_table
from celcli.integrate.settings import CELLS, IMPORTANCE, REGIONS
from tests.support import echoes
from tests.support.brute_force import WEAK, by_brute_force, weak
from tests.support.integrals import INTEGRALS, known
from tests.support.joint import SYSTEMS, TOI_141_EVIDENCE, toi_141_configs
from tests.support.settings import label, scaled
from tests.support.stars import ROOT, example

CONFIGS = ROOT / "configs"
Case = Callable[[Path], Sequence[Path]]  # writes a config and data into a folder, and names them


def measured(case: Case, seed: int) -> tuple[float, float, float, bool]:
    """ln Z, its error, the CPU seconds, and whether it was called rough."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        files, began = case(Path(folder)), time.process_time()
        report = celcli.evidence(*files, seed=seed, threads=1)
    is_rough = any(warning.startswith("rough evidence") for warning in report["warnings"])
    return report["models"][0]["log_evidence"], report["models"][0]["error"], time.process_time() - began, is_rough


def _missed(name: str, seed: int) -> tuple[float, ...]:
    """Each seed has other data too."""
    value, *others = measured(known(name, seed).files, seed)
    return value - known(name, seed).log_evidence, *others


def _summary(outcomes: Sequence[Sequence[float]]) -> list[str]:
    misses, errors, seconds, rough = np.array(outcomes, dtype=float).T
    sizes = np.sqrt(np.mean(misses**2)), np.abs(misses).max(), np.median(errors)
    pulls = np.sqrt(np.mean((misses / errors) ** 2)), np.abs(misses / errors).max()
    return [*(f"{x:.3f}" for x in sizes), *(f"{x:.1f}" for x in (*pulls, np.median(seconds))), f"{rough.sum():.0f}"]


_HEAD = "rms miss", "worst", "stated error", "rms miss over error", "worst", "seconds", "rough"


def against_quadrature(first: int) -> None:
    rows = ([name, *_summary(across(partial(_missed, name), range(first, first + 50)))] for name in INTEGRALS)
    print_table(("50 sets of data", *_HEAD), rows)


_DRAWS = 10_000_000, 1_000_000  # without a transit, and with one


def _missed_by_brute_force(name: str, seed: int) -> tuple[float, ...]:
    with tempfile.TemporaryDirectory() as folder:
        exact, its_error = by_brute_force(celcli.load(*weak(name, seed, Path(folder))), _DRAWS["transit" in name])
    value, error, *others = measured(partial(weak, name, seed), seed)
    return value - exact, np.hypot(error, its_error), *others


def against_brute_force(first: int) -> None:
    rows = ([x, *_summary(across(partial(_missed_by_brute_force, x), range(first, first + 4)))] for x in WEAK)
    print_table(("4 sets of data", *_HEAD), rows)


def _toi_141(planets: int, folder: Path) -> list[Path]:
    return [toi_141_configs(folder)[planets], *SYSTEMS["TOI-141"].paths]


def _system(name: str, more: str, folder: Path) -> list[Path]:
    (config := folder / "orbits.yaml").write_text(SYSTEMS[name].config + more)
    return [config, *SYSTEMS[name].paths]


def _ready(name: str, data: Sequence[Path], _: Path) -> list[Path]:
    return [CONFIGS / f"{name}.yaml", *data]


def real_cases() -> dict[str, Case]:
    quarter, another = example(3, ".")[1:2], "  d: {type: keplerian}\n"
    return {
        **{f"TOI-141, {count} planets": partial(_toi_141, count) for count in range(3)},
        "TOI-141, and a third under default priors": partial(_system, "TOI-141", another),
        "HD 164922, 2 planets": partial(_system, "HD 164922", ""),
        "HD 164922, and a third": partial(_system, "HD 164922", another),
        "K2-24, `rv`": partial(_ready, "rv", SYSTEMS["K2-24"].paths),
        "K2-140, transits and velocities": partial(_system, "K2-140", ""),
        "Mrk 335, `lag`": partial(_ready, "lag", echoes.CAMPAIGNS["Mrk 335"].paths),
        "a Kepler quarter, `rotation`": partial(_ready, "rotation", quarter),
        "the same, `transit`, with none there": partial(_ready, "transit", quarter),
    }


def on_real_data(first: int) -> None:
    rows = []
    for (name, case), reference in zip(real_cases().items(), [*TOI_141_EVIDENCE, *[""] * 20], strict=False):
        values, errors, seconds, rough = np.array(across(partial(measured, case), range(first, first + 6))).T
        sizes = values.std(ddof=1), np.sqrt(np.mean(errors**2))
        figures = *(f"{x:.3f}" for x in sizes), f"{np.median(seconds):.1f}", f"{rough.sum():.0f}"
        rows.append([name, f"{values.mean():.2f}", reference, *figures])
    print_table(("6 seeds", "ln Z", "reference", "scatter", "stated error", "seconds", "rough"), rows)


_NUMBERS = [
    *((IMPORTANCE, name) for name in ("defensive_weight", "min_draws", "fixed_draws")),
    *((REGIONS, name) for name in ("walkers_per_axis", "sweeps")),
    *((CELLS, name) for name in ("blind_fraction", "tempered_fraction", "work")),
]


def _varied(number: int, factor: float, case: Case, seed: int) -> tuple[float, float, float, bool]:
    """`number` is a place in `_NUMBERS`, as a worker would get only a copy of the settings themselves."""
    with scaled(*_NUMBERS[number], factor):
        return measured(case, seed)


def numbers(first: int) -> None:
    """The seconds that an error of 0.02 would take, with each number halved and doubled."""
    cases, rows = {name: real_cases()[name] for name in ("TOI-141, 2 planets", "K2-24, `rv`")}, []
    for number, factor in [(0, 1.0), *((x, factor) for x in range(len(_NUMBERS)) for factor in (0.5, 2.0))]:
        each = (np.array(across(partial(_varied, number, factor, x), range(first, first + 4))) for x in cases.values())
        costs = (f"{np.median(x[:, 2] * np.maximum(x[:, 1] / 0.02, 1) ** 2):.1f}" for x in each)
        rows.append([f"{label(*_NUMBERS[number])} × {factor:g}", *costs])
    print_table(("changed", *cases), rows)


SECTIONS = {"known": against_quadrature, "brute": against_brute_force, "real": on_real_data, "numbers": numbers}


def main() -> None:
    for name in ("known", "brute", "real"):
        SECTIONS[name](1000)


if __name__ == "__main__":
    SECTIONS[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else 1000)
