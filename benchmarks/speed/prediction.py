"""Time and memory of `predict`, mean and variance, at as many new times as there are points."""

import tempfile
from functools import partial
from pathlib import Path

import celcli
from benchmarks.measuring import CELCLI, best_times, print_table, process_memory
from celcli.results.result import Result

POINTS = 1_000_000
CADENCE = 2 / 1440
CONFIG = """
data: {unit: ppt}
kernel:
  spots: {type: rotation_sho, sigma: 1, period: 3.8, Q0: 2, dQ: 1, f: 0.4}
  granulation: {type: granulation, sigma: 0.2, rho: 0.1}
  noise: {type: jitter, sigma: 0.05}
mean: 0
"""


def write_result(folder: str, points: int) -> Path:
    config, data = Path(folder, "model.yaml"), Path(folder, f"{points}.fits")
    config.write_text(CONFIG)
    celcli.simulate(config, n=points, cadence=CADENCE, output=data)
    return celcli.fit(config, data, output=folder).path


def predict_in_all(result: Result) -> None:
    """As often as makes `POINTS`. Both sizes then run as long, so a quiet moment favours neither."""
    for _ in range(POINTS // len(result.curve)):
        celcli.predict(result, grid=len(result.curve))


def main() -> None:
    sizes = POINTS // 10, POINTS
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_result(folder, points) for points in sizes]
        memories = [
            process_memory(*CELCLI, "predict", path, "--grid", points, "-o", Path(folder, "predicted.fits"))
            for path, points in zip(paths, sizes, strict=True)
        ]
        totals = best_times(*(partial(predict_in_all, celcli.read_result(path)) for path in paths), repeats=3)
    seconds = [total * points / POINTS for total, points in zip(totals, sizes, strict=True)]
    rows = [
        (f"{points:,}", f"{time:.2f}", f"{memory / 1e6:.0f}")
        for points, time, memory in zip(sizes, seconds, memories, strict=True)
    ]
    rows.append(("ratio", f"{seconds[1] / seconds[0]:.1f}", f"{memories[1] / memories[0]:.1f}"))
    print_table(("N = M", "seconds in `celcli.predict`", "peak MB of the whole command"), rows)
