"""Time and memory of reading a large CSV, beside numpy.loadtxt and at a tenth of the size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import best_times, peak_memory, print_table
from celcli.data import read_light_curve

ROWS = 1_000_000
# Short numbers leave the parser least to do, so they show the reader's own work most.
NUMBER_FORMATS = {"every digit": "%.17g", "five decimals": "%.5f"}


def write_csv(path: Path, rows: int, number_format: str) -> Path:
    rng = np.random.default_rng(0)
    columns = 1325 + np.arange(rows) / 720, rng.normal(1e4, 10, rows), rng.uniform(9, 11, rows)
    np.savetxt(path, np.column_stack(columns), number_format, ",", header="time,flux,flux_err", comments="")
    return path


def main() -> None:
    rows = []
    for label, number_format in NUMBER_FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            large = write_csv(Path(folder, "large.csv"), ROWS, number_format)
            small = write_csv(Path(folder, "small.csv"), ROWS // 10, number_format)
            read_large, read_small = partial(read_light_curve, [large]), partial(read_light_curve, [small])
            plain = partial(np.loadtxt, large, delimiter=",", skiprows=1)
            ours, tenth, theirs = best_times(read_large, read_small, plain)
            memory, tenth_memory = peak_memory(read_large), peak_memory(read_small)
        ratios = ours / theirs, ours / tenth, memory / tenth_memory
        rows.append((label, f"{ours:.2f}", f"{memory / 1e6:.0f}", *(f"{ratio:.1f}" for ratio in ratios)))
    print_table(
        (f"{ROWS:,} rows", "seconds", "MB", "over `numpy.loadtxt`", "time over a tenth's", "memory over a tenth's"),
        [*rows, ("aim, at most", "", "", 2, 12, 12)],
    )
