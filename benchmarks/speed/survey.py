"""What a survey costs: a second job, each star, the parent's memory, and checkpoints."""

import os
import shutil
import sys
import tempfile
import time
from contextlib import chdir, suppress
from pathlib import Path
from subprocess import CalledProcessError
from unittest import mock

import numpy as np

import celcli
from benchmarks.measuring import CELCLI, print_table, run
from celcli.jobs.common.listener import Listener
from celcli.results.destination import Destination
from tests.support.stars import ROOT, cadence_curve

ROTATION = ROOT / "configs" / "rotation.yaml"
QUARTER = 4300  # points
FITTED = 60  # stars
TURNS = 3
NOT_CONVERGED = 3  # the exit status
CROWDS = 200, 2000
LONG_RUN_SECONDS = 25
KEPLER_STARS = 200_000
CHEAP = "kernel: {noise: {type: jitter}}\nmean: 0\nfit: {starts: 1}\n"
PARENT = (
    "import celcli, resource, sys; assert not celcli.batch('fit', *sys.argv[2:], output=sys.argv[1])['failed']; "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


def write_stars(count: int) -> list[Path]:
    """Spotted stars with periods of 1 to 20 days and amplitudes of 0.5 to 10 ppt, in Kepler's noise."""
    rng, times = np.random.default_rng(0), cadence_curve(QUARTER).time
    paths = [Path(f"star{number}.fits") for number in range(count)]
    for seed, path in enumerate(paths):
        period, sigma = np.exp(rng.uniform(np.log([1, 0.5]), np.log([20, 10])))
        spots = {"period": period, "sigma": sigma, "Q0": 2, "dQ": 2, "f": 0.3}
        truth = [f"spots.{name}={value}" for name, value in spots.items()]
        truth += ["granulation.sigma=0.1", "granulation.rho=0.2", "noise.sigma=0.05"]
        celcli.simulate(ROTATION, times=times, error=0.1, overrides=truth, seed=seed, output=path)
    return paths


def batch_times(job: str, stars: list[Path], jobs: int) -> tuple[float, float]:
    """Seconds on the clock and of the processors, start-up included. A star that fails raises."""
    before = os.times()
    try:
        run(*CELCLI, "batch", job, ROTATION, *stars, "--jobs", jobs, "-o", f"{job}{jobs}", "--overwrite")
    except CalledProcessError as error:
        if error.returncode != NOT_CONVERGED:
            raise
        print(error.stderr)
    spent = np.subtract(os.times(), before)
    return spent[4], spent[2] + spent[3]


def print_speed() -> None:
    stars = write_stars(FITTED)
    turns = [[batch_times("fit", stars, jobs) for jobs in (1, 2)] for _ in range(TURNS)]
    (alone, fitting), (paired, _) = np.min(turns, axis=0)
    print_table(
        ("`batch fit`", "seconds, one job", "seconds, two jobs", "speed-up"),
        [(f"{FITTED} stars", f"{alone:.1f}", f"{paired:.1f}", f"{alone / paired:.2f}")],
    )
    costs = {"fit": fitting / FITTED}
    print_table(
        (
            f"`rotation`, {QUARTER} points",
            "core-seconds a star",
            "stars a core-hour",
            f"core-hours for {KEPLER_STARS:,}",
        ),
        [
            (f"`{job}`", f"{cost:.2f}", f"{3600 / cost:,.0f}", f"{KEPLER_STARS * cost / 3600:,.0f}")
            for job, cost in costs.items()
        ],
    )


def parent_memory(count: int) -> int:
    """Peak bytes, without the workers'. A child inherits its parent's peak, so a small process stands between."""
    (folder := Path(f"crowd{count}")).mkdir()
    for number in range(count):
        shutil.copy("small.csv", folder / f"{number}.csv")
    between = sys.executable, "-c", "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))"
    peak = run(*between, sys.executable, "-c", PARENT, f"{folder}-results", "cheap.yaml", folder)
    return int(peak) * (1 if sys.platform == "darwin" else 1024)


def print_memory() -> None:
    Path("cheap.yaml").write_text(CHEAP)
    celcli.simulate("cheap.yaml", n=50, output="small.csv")
    print_table(
        ("stars", "the parent's peak memory, MB"), [(count, f"{parent_memory(count) / 1e6:.1f}") for count in CROWDS]
    )


class Alarm(Listener):
    """Ends a run as Ctrl-C would, and keeps how long it had sampled."""

    def __init__(self) -> None:
        self.began, self.seconds, self.steps = 0.0, 0.0, 0.0

    def progress(self, task: str, done: float, total: float, detail: str = "") -> None:
        if task == "sampling":
            self.began = self.began or time.perf_counter()
            self.seconds, self.steps = time.perf_counter() - self.began, done
            if self.seconds > LONG_RUN_SECONDS:
                raise KeyboardInterrupt


def print_checkpoints() -> None:
    """On few points the chain grows fastest, which is the worst case."""
    celcli.simulate(ROTATION, n=200, output="brief.csv")
    alarm, writes, save = Alarm(), [], Destination.save

    def timed_save(*arguments: object) -> None:
        start = time.perf_counter()
        save(*arguments)
        if 0 < alarm.seconds <= LONG_RUN_SECONDS:
            writes.append(time.perf_counter() - start)

    with mock.patch.object(Destination, "save", timed_save), suppress(KeyboardInterrupt):
        celcli.sample(ROTATION, "brief.csv", steps=500_000, output="long.h5", threads=1, listener=alarm)
    size, share = Path("long.h5").stat().st_size / 1e6, sum(writes) / alarm.seconds
    print_table(
        ("`sample` on 200 points, seconds", "steps", "file, MB", "checkpoints", "their share of the time"),
        [(f"{alarm.seconds:.0f}", alarm.steps, f"{size:.0f}", len(writes), f"{share:.1%}")],
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print_speed()
        print_memory()
        print_checkpoints()
