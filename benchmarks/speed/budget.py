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
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import celcli
from benchmarks.measuring import CELCLI, print_table
from benchmarks.speed.likelihood import peer_jobs
from tests.support import four_years, simulated
from tests.support.populations import HELD_OUT_SEEDS, rows_of
from tests.support.stars import ROOT, Kernel, cadence_curve, example, shared

BLIND = "--set", "planet.period={log_uniform: [0.5, 20]}"
THIRD_SCALE = "--set", "kernel.activity={type: granulation}"
# A chain is cut at several times its row's usual length, and then counts as not sound.
CUT, CUT_QUARTER, CUT_COMB = (("--set", f"sample.max_steps={steps}") for steps in (2000, 5000, 600))
# A small process starts the command, as a child inherits its parent's peak of memory.
GAUGE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:]); x = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(x.ru_utime + x.ru_stime, x.ru_maxrss, file=sys.stderr)"
)


class Cost(NamedTuple):
    units: float
    megabytes: float
    is_sound: bool  # right where there is a truth, not `good` where there is no signal, and converged if it is a chain


@cache
def celerite_job() -> Callable[[], float]:
    return peer_jobs(Kernel(6), cadence_curve(four_years.POINTS))[0]


def unit() -> float:
    """In seconds. The median, since a command cannot pick its moments either."""
    times = []
    for _ in range(25):
        start = time.process_time()
        celerite_job()()
        times.append(time.process_time() - start)
    return float(np.median(times))


def gauged(*arguments: object) -> tuple[float, float, Any]:
    """A command's processor time in U, its peak memory in MB, and its report."""
    before, command = unit(), [sys.executable, "-c", GAUGE, *CELCLI, *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, peak = map(float, done.stderr.split()[-2:])
    return 2 * seconds / (before + unit()), peak / (1e6 if sys.platform == "darwin" else 1e3), json.loads(done.stdout)


def one_star(command: str, config: Path, data: Path, *more: object, truth: tuple[int, float | None] | None) -> Cost:
    """`truth` is the place of a value among the answer's, and what it should be within 5%."""
    with tempfile.TemporaryDirectory() as folder:
        units, megabytes, report = gauged(command, config, data, "--threads", 1, "-o", folder, *more)
    is_right = True
    if truth and truth[1] is None:
        is_right = report["verdict"] != "good"
    elif truth:
        is_right = abs(report["parameters"][report["answer"][truth[0]]]["value"] / truth[1] - 1) < 0.05
    return Cost(units, megabytes, is_right and report.get("converged", True))


def ready(name: str) -> Path:
    return ROOT / "configs" / f"{name}.yaml"


def made(command: str, config: str, star: Callable[[int], Any], seeds: range, *more: str) -> Iterator[Cost]:
    for seed in seeds:
        curve, truth = star(seed)
        with tempfile.TemporaryDirectory() as folder:
            data = simulated.write(Path(folder, "star.csv"), curve)
            yield one_star(command, ready(config), data, *more, truth=(int(config == "asteroseismic"), truth))


def own_model(command: str, seeds: range) -> Iterator[Cost]:
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            data, values = Path(folder, "star.csv"), ["spots.period=3.8"]
            celcli.simulate(ready("rotation"), n=four_years.POINTS, overrides=values, seed=seed, output=data)
            yield one_star(command, ready("rotation"), data, truth=(0, 3.8))


def short_cadence(command: str, *more: str) -> Iterator[Cost]:
    """KIC 1435467, whose large separation is 70.4 µHz (Lund and others 2017)."""
    data = shared("lightcurves/1435467_LC.txt")
    yield one_star(command, ready("asteroseismic"), data, *more, truth=(1, 70.4 * 0.0864))


def example_four(seeds: range) -> Iterator[Cost]:
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            yield one_star("sample", *example(4, folder), "--ess", 1443, "--seed", seed, truth=None)


def hyades(half: slice) -> Iterator[Cost]:
    """The batch's whole time, shared out by the seconds that each star took."""
    files = [shared(f"populations/hyades/{row['star']}.csv.gz") for row in rows_of("hyades_periods.csv")[half]]
    with tempfile.TemporaryDirectory() as folder:
        units, megabytes, _ = gauged(
            "batch", "sample", ready("rotation"), *files, "-o", folder, "--jobs", 1, *CUT_QUARTER
        )
        reports = [celcli.read_result(path).report for path in sorted(Path(folder).rglob("*.h5"))]
    for report in reports:
        yield Cost(units * report["seconds"] / sum(x["seconds"] for x in reports), megabytes, report["converged"])


def rows(is_tuning: bool) -> list[tuple[str, Callable[[], Iterator[Cost]]]]:
    first = 0 if is_tuning else HELD_OUT_SEEDS
    three, four, eight = (range(first, first + count) for count in (3, 4, 8))
    rotators = "rotation", four_years.rotator, eight
    giants = "asteroseismic", four_years.giant, four
    return [
        ("`sample`, `rotation`, its own model", partial(own_model, "sample", three)),
        ("`sample`, `rotation`, evolving spots", partial(made, "sample", *rotators, *CUT)),
        ("`fit`, `rotation`, its own model", partial(own_model, "fit", three)),
        ("`fit`, `rotation`, evolving spots", partial(made, "fit", *rotators)),
        ("`fit`, `transit`, blind", partial(made, "fit", "transit", four_years.host, four, *BLIND)),
        ("`fit`, `asteroseismic`, giants", partial(made, "fit", *giants)),
        ("`fit`, `asteroseismic`, short cadence", partial(short_cadence, "fit")),
        ("`sample`, `asteroseismic`, giants", partial(made, "sample", *giants, *CUT_COMB)),
        ("`sample`, `asteroseismic`, short cadence", partial(short_cadence, "sample", *CUT_COMB)),
        ("the same, with a third background", partial(short_cadence, "sample", *CUT_COMB, *THIRD_SCALE)),
        ("`batch sample`, `rotation`, Hyades", partial(hyades, slice(0 if is_tuning else 1, None, 2))),
        ("`sample`, example 4", partial(example_four, range(first, first + 5))),
    ]


def summary(name: str, costs: Sequence[Cost]) -> list[object]:
    middle, most = np.median([x.units for x in costs]), max(x.units for x in costs)
    sizes = f"{middle:.0f}", f"{most:.0f}", f"{most / middle:.1f}", f"{max(x.megabytes for x in costs):.0f}"
    return [name, len(costs), *sizes, sum(x.is_sound for x in costs)]


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--each", action="store_true", help="print a line for each star")
    given = parser.parse_args(arguments)

    def table() -> Iterator[list[object]]:
        for name, trial in rows(given.tuning):
            if any(word in name for word in given.words or [""]):
                costs = list(trial())
                if given.each:
                    print(*(f"{x.units:.0f}{'' if x.is_sound else '!'}" for x in costs))
                yield summary(name, costs)

    print(f"U is {1e3 * unit():.1f} ms.\n")
    head = "work", "stars", "median, U", "slowest, U", "over the median", "peak MB", "sound"
    print_table(head, table())


if __name__ == "__main__":
    main(sys.argv[1:])
