"""Clocks, gauges and tables that the benchmarks share."""

import contextlib
import math
import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest import mock

CELCLI = (sys.executable, "-m", "celcli")


def best_times(*jobs: Callable[[], object], repeats: int = 5, seconds: float = 0.0) -> list[float]:
    """Each job's least time. The jobs take turns, `repeats` times and then until `seconds` have passed."""
    best, deadline = [math.inf] * len(jobs), time.perf_counter() + seconds
    while repeats > 0 or time.perf_counter() < deadline:
        repeats -= 1
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def across(job: Callable[[int], Any], seeds: Iterable[int]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(job, seeds))


def peak_memory(job: Callable[[], object]) -> int:
    """The most bytes that Python and NumPy hold for the job."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run(*command: object) -> str:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def process_memory(*command: object) -> int:
    """A command's peak resident bytes. It starts from a small process, as a child inherits its parent's peak."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(run(sys.executable, "-c", script, *command)) * (1 if sys.platform == "darwin" else 1024)


@contextlib.contextmanager
def on_build(build: str) -> Iterator[None]:
    """Problems made here, and commands run here, use that build of the core."""
    with mock.patch.dict(os.environ, CELCLI_SIMD=build):
        yield


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(head) + " |\n|" + "---|" * len(head))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
