"""Time and memory of reading a large CSV, beside numpy.loadtxt and at a tenth of the size; and of refusing one."""

import gzip
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from astropy.io import fits

import celcli
from benchmarks.measuring import CELCLI, best_times, peak_memory, print_table
from celcli import errors
from celcli.data import read_light_curve

ROWS = 1_000_000
# Short numbers leave the parser least to do, so they show the reader's own work most.
NUMBER_FORMATS = {"every digit": "%.17g", "five decimals": "%.5f"}


def write_csv(path: Path, rows: int, number_format: str) -> Path:
    rng = np.random.default_rng(0)
    columns = 1325 + np.arange(rows) / 720, rng.normal(1e4, 10, rows), rng.uniform(9, 11, rows)
    np.savetxt(path, np.column_stack(columns), number_format, ",", header="time,flux,flux_err", comments="")
    return path


def with_empty_cells(path: Path, share: float) -> Path:
    """A copy in which this share of the rows, and the last, have no value and no error."""
    header, *lines = path.read_text().splitlines()
    for row in [*np.flatnonzero(np.random.default_rng(1).random(len(lines)) < share), -1]:
        lines[row] = lines[row].partition(",")[0] + ",,"
    (copy := path.with_name(f"empty{share}.csv")).write_text("\n".join([header, *lines]))
    return copy


def refusals(folder: Path) -> list[tuple[str, str, str, str]]:
    """Of files with one row in a hundred too many, by the whole command, beside one that only checks the config."""
    config, count = folder / "quasar.yaml", errors.MAX_POINTS // 100
    celcli.init("quasar", output=config)
    block = write_csv(folder / "block.csv", count, NUMBER_FORMATS["five decimals"]).read_bytes().partition(b"\n")[2]
    with (folder / "long.csv").open("wb") as plain, gzip.open(folder / "long.csv.gz", "wb", 1) as packed:
        for stream in plain, packed:
            stream.writelines([block] * 101)
    with gzip.open(folder / "long.twice.csv.gz", "wb", 1) as packed:
        packed.writelines([block] * 200)
    records = np.zeros(101 * count, [("time", float), ("flux", float), ("flux_err", float)])
    np.save(folder / "long.npy", records)
    fits.writeto(folder / "long.fits", records)

    def check(*data: Path) -> None:
        outcome = subprocess.run([*CELCLI, "check", config, *data], capture_output=True, text=True)
        assert ("limit of" in outcome.stderr) == bool(data), outcome.stderr

    paths = sorted(folder.glob("long.*"))
    alone, *seconds = best_times(check, *(partial(check, path) for path in paths), repeats=2)
    return [
        (path.name, f"{path.stat().st_size / 1e6:.0f}", f"{taken:.1f}", f"{taken / alone:.1f}")
        for path, taken in zip(paths, seconds, strict=True)
    ]


def main() -> None:
    rows = []
    for label, number_format in NUMBER_FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            large = write_csv(Path(folder, "large.csv"), ROWS, number_format)
            small = write_csv(Path(folder, "small.csv"), ROWS // 10, number_format)
            read_large, read_small = partial(read_light_curve, [large]), partial(read_light_curve, [small])
            plain = partial(np.loadtxt, large, delimiter=",", skiprows=1)
            ours, tenth, theirs = best_times(read_large, read_small, plain)
            gapped = (partial(read_light_curve, [with_empty_cells(large, share)]) for share in (0, 0.01, 0.3))
            full, *emptier = best_times(read_large, *gapped)
            memory, tenth_memory = peak_memory(read_large), peak_memory(read_small)
        ratios = ours / theirs, ours / tenth, memory / tenth_memory, max(emptier) / full
        rows.append((label, f"{ours:.2f}", f"{memory / 1e6:.0f}", *(f"{ratio:.1f}" for ratio in ratios)))
    print_table(
        (
            f"{ROWS:,} rows",
            "seconds",
            "MB",
            "over `numpy.loadtxt`",
            "time over a tenth's",
            "memory over a tenth's",
            "with empty cells, over without",
        ),
        rows,
    )
    with tempfile.TemporaryDirectory() as folder:
        print_table(("past the limit", "MB", "seconds to refuse", "over a check with no data"), refusals(Path(folder)))
