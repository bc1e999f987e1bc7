"""Binaries and phase curves: real ones beside their published values, and the intervals of simulated ones.

The simulated stars are seeds that were not used for tuning. Each chain runs until it converges, or for `MAX_STEPS`.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import celcli
from benchmarks.accuracy.populations import share
from benchmarks.measuring import across, print_table
from tests.support import binaries
from tests.support.populations import HELD_OUT_SEEDS
from tests.support.published import SYSTEMS
from tests.support.stars import ROOT

COUNT, MAX_STEPS = 100, 3000
FITTED = "period", "radius_sum", "radius_ratio", "brightness_ratio", "inclination"
DERIVED = "ecosw", "esinw"


class Outcome(NamedTuple):
    within_errors: list[bool]  # of the fit, for each of FITTED
    within_interval: list[bool]  # of the chain, for those and for DERIVED
    is_good: bool
    is_converged: bool


def real_systems() -> Iterator[list[str]]:
    for name, system in SYSTEMS.items():
        report = system.fit().report
        for key, (value, error) in system.measured(report).items():
            published = system.published[key]
            ours = f"{value:.6g}" + f" ± {error:.2g}" * bool(error)
            theirs = f"{published.value:g}" + f" ± {published.error:g}" * bool(published.error)
            yield [name, f"`{key}`", ours, theirs, report["verdict"]]


def outcome(seed: int) -> Outcome:
    truth = binaries.draw(seed)
    omega = np.radians(truth["omega"])
    truth |= {"ecosw": truth["e"] * np.cos(omega), "esinw": truth["e"] * np.sin(omega)}
    with tempfile.TemporaryDirectory() as folder:
        path = binaries.write(Path(folder, "star.csv"), "time,flux,flux_err", *binaries.light_curve(seed, truth))
        overrides = ["series.light.exposure=0", f"sample.max_steps={MAX_STEPS}"]
        fit = celcli.fit(
            ROOT / "configs/binary.yaml", path, overrides=overrides, threads=1, output=Path(folder, "a.h5")
        )
        best, chain = fit.report["parameters"], celcli.sample(fit.path, threads=1).report
    entries = chain["derived"] | chain["parameters"]
    return Outcome(
        [abs(best[f"binary.{key}"]["value"] - truth[key]) < (best[f"binary.{key}"]["error"] or 0) for key in FITTED],
        [entries[f"binary.{key}"]["p16"] < truth[key] < entries[f"binary.{key}"]["p84"] for key in FITTED + DERIVED],
        fit.report["verdict"] == "good",
        chain["converged"],
    )


def main() -> None:
    print_table(("system", "quantity", "celcli", "published", "verdict"), real_systems())
    found = across(outcome, range(HELD_OUT_SEEDS, HELD_OUT_SEEDS + COUNT))
    rows = [
        [
            f"`{key}`",
            share(x.within_errors[place] for x in found) if key in FITTED else "",
            share(x.within_interval[place] for x in found),
        ]
        for place, key in enumerate(FITTED + DERIVED)
    ]
    print_table(("parameter", "within the fit's error", "within the chain's 68% interval"), rows)
    print(
        f"{share(x.is_good for x in found)} fits are good, and {share(x.is_converged for x in found)} chains converge."
    )
