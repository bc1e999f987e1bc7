"""Time and memory of `predict`, mean and variance, at as many new times as there are points.

Run `python benchmarks/prediction.py`. Times are the processor's, best of several interleaved runs.
"""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from reading import best_times

import celcli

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


def prediction(path: Path) -> Callable[[], object]:
    result = celcli.read_result(path)
    return partial(celcli.predict, result, grid=len(result.curve))


def whole_process_memory(path: Path) -> int:
    """The peak in bytes, with the interpreter, the libraries and the reading of the result."""
    prediction(path)()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    sizes = POINTS // 10, POINTS
    # Each task has a fresh process, started while this one is small, since a child inherits its parent's peak.
    with tempfile.TemporaryDirectory() as folder:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            paths = [pool.apply(write_result, (folder, points)) for points in sizes]
            memories = [pool.apply(whole_process_memory, (path,)) for path in paths]
        seconds = best_times(*map(prediction, paths))
    for points, time, memory in zip(sizes, seconds, memories, strict=True):
        print(f"N = M = {points:>9,}: {time:5.2f} s and {memory / 1e6:4.0f} MB")
    print(f"  peak memory in GB                {memories[1] / 1e9:5.2f}  (aim: under 1)")
    print(f"  time over a tenth of the points' {seconds[1] / seconds[0]:5.2f}  (aim: at most 12)")


if __name__ == "__main__":
    main()
