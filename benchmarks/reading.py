"""Time and memory of reading a large CSV, beside numpy.loadtxt and at a tenth of the size.

Run `python benchmarks/reading.py`. Times are the processor's, best of several interleaved runs.
"""

import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from celcli.data import read_light_curve

ROWS = 1_000_000
REPEATS = 5
# Short numbers leave the parser least to do, so they show the reader's own work most.
NUMBER_FORMATS = {"every digit": "%.17g", "five decimals": "%.5f"}


def write_csv(path: Path, rows: int, number_format: str) -> Path:
    rng = np.random.default_rng(0)
    columns = 1325 + np.arange(rows) / 720, rng.normal(1e4, 10, rows), rng.uniform(9, 11, rows)
    np.savetxt(path, np.column_stack(columns), number_format, ",", header="time,flux,flux_err", comments="")
    return path


def best_times(*jobs: Callable[[], object]) -> list[float]:
    best = [math.inf] * len(jobs)
    for _ in range(REPEATS):
        for index, job in enumerate(jobs):
            start = time.process_time()
            job()
            best[index] = min(best[index], time.process_time() - start)
    return best


def peak_memory(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    for label, number_format in NUMBER_FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            large = write_csv(Path(folder, "large.csv"), ROWS, number_format)
            small = write_csv(Path(folder, "small.csv"), ROWS // 10, number_format)
            read_large, read_small = partial(read_light_curve, [large]), partial(read_light_curve, [small])
            plain = partial(np.loadtxt, large, delimiter=",", skiprows=1)
            ours, tenth, theirs = best_times(read_large, read_small, plain)
            memory, tenth_memory = peak_memory(read_large), peak_memory(read_small)
        print(f"{ROWS:,} rows, {label}: {ours:.2f} s and {memory / 1e6:.0f} MB")
        print(f"  time over numpy.loadtxt's        {ours / theirs:5.2f}  (aim: at most 2)")
        print(f"  time over a tenth of the rows'   {ours / tenth:5.2f}  (aim: at most 12)")
        print(f"  memory over a tenth of the rows' {memory / tenth_memory:5.2f}  (aim: at most 12)")


if __name__ == "__main__":
    main()
