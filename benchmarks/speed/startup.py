"""What a shell loop pays for every star."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import best_times, print_table, run
from tests.support.stars import ROOT, example

LIBRARIES = "import numpy, astropy.io.fits, scipy.optimize, h5py"


def main() -> None:
    celcli = Path(sys.executable).with_name("celcli")
    with tempfile.TemporaryDirectory() as folder:
        quarter = example(3, folder)[1]
        fit = quarter, "-o", folder, "--overwrite"
        cases = [("--help", ["--help"], "import click")]
        for name in "example3", "rotation":
            cases.append((f"fit {name}.yaml", ["fit", ROOT / "configs" / f"{name}.yaml", *fit], LIBRARIES))
        rows = []
        for label, arguments, statement in cases:
            jobs = partial(run, celcli, *arguments), partial(run, sys.executable, "-c", statement)
            ours, theirs = best_times(*jobs, repeats=10)
            rows.append((f"`celcli {label}`", f"{ours:.3f}", f"`{statement}`", f"{theirs:.3f}", f"{ours / theirs:.2f}"))
    print_table(("command", "seconds", "beside", "seconds", "ratio"), rows)
