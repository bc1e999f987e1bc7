"""Real planets: celcli's answers beside the reference fits, and its speed beside RadVel's and juliet's.

Every job has one thread and is timed by its CPU seconds. The peers start at the answer; celcli has no hint of it.
juliet alone takes over twenty minutes.
"""

import json
import os
import resource
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.measuring import CELCLI, best_times, print_table, run
from celcli.jobs.common.options import Options
from celcli.jobs.common.prepare import prepare
from celcli.jobs.sample import sample_star
from celcli.solver.builds import load_core
from tests.support.joint import SYSTEMS, System, as_batman_averages
from tests.support.stars import SHARED

PEERS = {"HD 164922": "radvel", "K2-140": "juliet"}
SEEDS = 1, 2, 3


def answers() -> Iterator[list[str]]:
    for name, system in SYSTEMS.items():
        with tempfile.TemporaryDirectory() as folder:
            star = prepare(system.write_config(folder), system.paths, Options(threads=1))
        stars = {name: star}
        if star.problem.curve.exposure:
            stars[f"{name}, exposure as batman's"] = replace(star, problem=as_batman_averages(star.problem))
        for label, own in stars.items():
            report = sample_star(own, None, Options(threads=1)).report
            worst = max(system.misses(report).items(), key=lambda pair: abs(pair[1]))
            change = report["log_likelihood"] - system.log_likelihood
            yield [label, f"{change:+.3f}", f"{abs(worst[1]):.2f} (`{worst[0]}`)", report["steps"], report["verdict"]]


def timed(*command: object) -> tuple[dict, float]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    report = json.loads(run(*command))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return report, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def whole_sample(system: System, seed: int) -> tuple[float, float]:
    """The seconds of the whole command, search and burn-in included; and the least effective samples."""
    with tempfile.TemporaryDirectory() as folder:
        options = "--json", "--threads", 1, "--seed", seed, "-o", folder
        report, seconds = timed(*CELCLI, "sample", system.write_config(folder), *system.paths, *options)
    return seconds, min(entry["ess"] for entry in report["parameters"].values())


def speeds() -> Iterator[list[str]]:
    for name, peer in PEERS.items():
        theirs = json.loads(run(sys.executable, "-m", "benchmarks.peers.planets", peer, SHARED / "joint"))
        seconds, ess = np.mean([whole_sample(SYSTEMS[name], seed) for seed in SEEDS], axis=0)
        ratios = ess / seconds / (theirs["ess"] / theirs["seconds"]), theirs["seconds"] / seconds
        cells = f"{theirs['seconds']:.0f} s, {theirs['ess']:.0f}", f"{seconds:.1f} s, {ess:.0f}"
        yield [name, peer, *cells, *(f"{ratio:.0f}×" for ratio in ratios)]


def solvers() -> Iterator[list[str]]:
    """exoplanet-core gives the true anomaly and ours the eccentric; a velocity takes a division more from ours."""
    from exoplanet_core import kepler

    rng, core = np.random.default_rng(0), load_core()
    mean, e = rng.uniform(-np.pi, np.pi, (400, 48)), rng.uniform(0, 0.99, 48)
    out, each = np.empty((2, *mean.shape)), e + 0 * mean
    ours, theirs = best_times(lambda: core.solve_kepler(mean, e, out), lambda: kepler(mean, each), seconds=1)
    sine, cosine = kepler(mean, each)
    anomalies = np.arctan2(*out), np.arctan2(np.sqrt(1 - e * e) * sine, e + cosine)
    for name, seconds, anomaly in zip(("celcli", "exoplanet-core"), (ours, theirs), anomalies, strict=True):
        yield [name, f"{1e9 * seconds / mean.size:.1f}", f"{np.abs(anomaly - e * np.sin(anomaly) - mean).max():.0e}"]


def main() -> None:
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))
    print_table(("Kepler's equation", "ns", "largest miss"), solvers())
    print_table(("system", "ln L less the reference's", "worst median, σ", "steps", "verdict"), answers())
    print_table(("system", "peer", "its time, ESS", "celcli's", "ESS a second", "time"), speeds())
