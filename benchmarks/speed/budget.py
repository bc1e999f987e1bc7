"""What whole commands cost on the files that people have, in celerite's likelihoods.

The unit U is one of those, at rank 6 on 65,000 points. It is timed between the commands, as the machine's speed drifts.
`python -m benchmarks.speed.budget [--tuning] [--each] [WORD...]` takes the rows whose names hold a word, or
the other stars.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import celcli
from benchmarks.measuring import CELCLI, print_table
from benchmarks.speed.likelihood import peer_jobs
from benchmarks.speed.workloads import Star, Workload, workloads, written
from tests.support import four_years
from tests.support.stars import Kernel, cadence_curve

# A small process starts the command, as a child inherits its parent's peak of memory.
GAUGE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:]); x = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(x.ru_utime + x.ru_stime, x.ru_maxrss, file=sys.stderr)"
)


class Cost(NamedTuple):
    star: str
    units: float
    megabytes: float
    is_converged: bool | None  # None where there is no chain


@cache
def celerite_job() -> Callable[[], float]:
    return peer_jobs(Kernel(6), cadence_curve(four_years.POINTS))[0]


def unit() -> float:
    """In seconds. The median, since a command cannot pick its moments either."""
    times = []
    for _ in range(15):
        start = time.process_time()
        celerite_job()()
        times.append(time.process_time() - start)
    return float(np.median(times))


def gauged(folder: Path, *arguments: object) -> tuple[float, float, Any]:
    """A command's processor time in U, its peak memory in MB, and its report. It runs in the folder."""
    before, command = unit(), [sys.executable, "-c", GAUGE, *CELCLI, *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=folder)
    seconds, peak = map(float, done.stderr.split()[-2:])
    return 2 * seconds / (before + unit()), peak / (1e6 if sys.platform == "darwin" else 1e3), json.loads(done.stdout)


def settings(star: Star) -> list[str]:
    return [word for override in star.overrides for word in ("--set", override)]


def one_by_one(command: str, stars: Sequence[Star]) -> Iterator[Cost]:
    for star in stars:
        with tempfile.TemporaryDirectory() as folder:
            arguments = *command.split(), star.config, *star.files, *settings(star), "--threads", 1
            units, megabytes, report = gauged(Path(folder), *arguments)
        yield Cost(star.name, units, megabytes, report.get("converged"))


def in_a_batch(command: str, stars: Sequence[Star]) -> Iterator[Cost]:
    """The batch's whole time, shared out by the seconds that each star took."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [(star.name, path) for star in stars for path in star.files]
        manifest = written(folder / "stars.csv", "target,file", *zip(*rows, strict=True))
        arguments = *command.split(), stars[0].config, manifest, *settings(stars[0]), "-o", "survey", "--jobs", 1
        units, megabytes, _ = gauged(folder, *arguments)
        reports = {path.stem: celcli.read_result(path).report for path in sorted(folder.rglob("*.h5"))}
    assert len(reports) == len(stars), "some stars failed"
    total = sum(report["seconds"] for report in reports.values())
    for star, report in reports.items():
        yield Cost(star, units * report["seconds"] / total, megabytes, report["converged"])


def costs_of(workload: Workload) -> list[Cost]:
    with tempfile.TemporaryDirectory() as folder:
        measure = in_a_batch if workload.command.startswith("batch") else one_by_one
        return list(measure(workload.command, list(workload.stars(Path(folder)))))


def summary(name: str, costs: Sequence[Cost]) -> list[object]:
    units = [f"{size:.0f}" for size in np.quantile([cost.units for cost in costs], [0.5, 0.9, 1])]
    converged = "" if costs[0].is_converged is None else sum(bool(cost.is_converged) for cost in costs)
    return [name, len(costs), *units, f"{max(cost.megabytes for cost in costs):.0f}", converged]


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument(
        "--each", action="store_true", help="print the cost of each star, with a ! if it is unconverged"
    )
    given = parser.parse_args(arguments)

    def table() -> Iterator[list[object]]:
        for workload in workloads(given.tuning):
            name = f"`{workload.command}`, {workload.name}"
            if any(word in name for word in given.words or [""]):
                costs = costs_of(workload)
                if given.each:
                    print(*(f"{x.star}:{x.units:.0f}{'!' * (x.is_converged is False)}" for x in costs))
                yield summary(name, costs)

    print(f"U is {1e3 * unit():.1f} ms.\n")
    print_table(("work", "stars", "median, U", "9 in 10, U", "slowest, U", "peak MB", "converged"), table())


if __name__ == "__main__":
    main(sys.argv[1:])
