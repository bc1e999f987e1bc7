"""K2-100 beside S+LEAF and its paper, how close `quasi_periodic` comes, and simulated active stars.

    python -m benchmarks activity
    python -m benchmarks.accuracy.activity real|closeness|search|numbers [FIRST SEED]

Seeds from 1000 were kept for the tables; the search was tuned on those below.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import emcee
import numpy as np

import celcli
from benchmarks.measuring import across, print_table
from celcli.model.problem import Problem
from celcli.model.terms.quasi_periodic import QuasiPeriodic
from celcli.optimise.settings import MULTISTART, RESPONSE_SCAN, STARTS
from celcli.posterior.maximum import find_map
from celcli.solver import Process, Response, Schedule, Seen
from tests.support import spots
from tests.support.settings import scaled

FIRST, COUNT, PEER_STEPS = 1000, 50, 12_000
READY = Path(__file__).parents[2] / "configs/activity.yaml"


def in_spleaf(problem: Problem) -> Callable[[np.ndarray], float]:
    """ln L of the published model of K2-100, from its file."""
    from spleaf import cov, term

    rows = np.genfromtxt(spots.K2_100, dtype=None, encoding=None)
    names, labels, units = ("rv", "rhk", "bis"), ("INST", "RHK", "BIS"), (1e3, 1, 1)
    own = [rows[rows["f3"] == label] for label in labels]
    scaled = ([x[column] * unit for x, unit in zip(own, units, strict=True)] for column in ("f1", "f2"))
    times, values, errors, index = cov.merge_series([x["f0"] for x in own], *scaled)
    kernel = term.MultiSeriesKernel(term.ESPKernel(1.0, 4.0, 30.0, 0.5, nharm=3), index, np.ones(3), np.ones(3))
    jitters = {name: term.InstrumentJitter(places, 1.0) for name, places in zip(names, index, strict=True)}
    matrix = cov.Cov(times, err=term.Error(errors), activity=kernel, **jitters)
    keys = {
        "activity.P": "activity.period",
        "activity.rho": "activity.timescale",
        "activity.eta": "activity.harmonic_scale",
    }
    for place, name in enumerate(names):
        keys |= {f"activity.alpha_{place}": f"activity.{name}.gain", f"activity.beta_{place}": f"activity.{name}.slope"}
        keys |= {f"{name}.sig": f"noise.{name}.sigma"}
    wave = -np.sin(2 * np.pi * (times[index[0]] - spots.EPHEMERIS["t0"]) / spots.EPHEMERIS["period"])

    def log_likelihood(theta: np.ndarray) -> float:
        given, residual = dict(zip(problem.names, theta, strict=True)), values.copy()
        matrix.set_param([given.get(name, 0.0) for name in keys.values()], list(keys))
        for name, places in zip(names, index, strict=True):
            residual[places] -= given[f"level.{name}.value"]
        residual[index[0]] -= given["b.K"] * wave
        return matrix.loglike(residual)

    return log_likelihood


def real() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "published.yaml")).write_text(spots.PUBLISHED_MODEL)
        result = celcli.sample(config, spots.K2_100, threads=1)
    problem, priors, theirs = result.problem, result.problem.model.priors, in_spleaf(result.problem)
    some = result.chain.samples()[::997]
    print(f"ln L differs from S+LEAF's by {np.abs(problem.log_likelihood(some) - [*map(theirs, some)]).max():.1e}\n")

    def log_posterior(x: np.ndarray) -> float:
        is_inside = ((x > priors.low) & (x < priors.high)).all()
        return theirs(priors.to_natural(x)) + priors.log_density(x) if is_inside else -np.inf

    start = priors.to_coordinates(result.fit.theta).clip(
        priors.low + priors.width / 50, priors.high - priors.width / 50
    )
    start = start + 1e-5 * priors.width * np.random.default_rng(0).normal(size=(32, len(start)))
    sampler, began = emcee.EnsembleSampler(*start.shape, log_posterior, moves=emcee.moves.DEMove()), time.monotonic()
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), PEER_STEPS)
    seconds, chain = time.monotonic() - began, sampler.get_chain(discard=PEER_STEPS // 4)
    peer = chain[..., problem.names.index("b.K")]
    ess = chain[..., 0].size / emcee.autocorr.integrated_time(chain, quiet=True).max()
    rows = [["Barragán and others (2019)", "{} ± {}".format(*spots.PUBLISHED_K), "", ""]]
    rows.append(
        ["their model in S+LEAF and emcee", f"{np.median(peer):.2f} ± {peer.std():.2f}", f"{ess:.0f}", f"{seconds:.0f}"]
    )
    ready = celcli.sample(READY, spots.K2_100, overrides=spots.AT_THE_TRANSITS, threads=1)
    for name, report in ("their model in celcli", result.report), ("the ready config, with FWHM too", ready.report):
        K, ess = report["parameters"]["b.K"], min(x["ess"] for x in report["parameters"].values())
        rows.append(
            [name, f"{K['median']:.2f} ± {(K['p84'] - K['p16']) / 2:.2f}", f"{ess:.0f}", f"{report['seconds']:.0f}"]
        )
    print_table(("K2-100", "K (m/s)", "least ESS", "seconds"), rows)


def closeness() -> None:
    """At a timescale of three periods."""
    lag, rows = np.linspace(0, 12, 4000), []

    def seen_with(response: Response, scale: float, harmonics: int) -> np.ndarray:
        given = {"sigma": 1.0, "period": 1.0, "timescale": 3.0, "harmonic_scale": scale}
        blocks = QuasiPeriodic(harmonics=harmonics).blocks(given)
        return Process(blocks, Schedule(lag[:1]), np.zeros(1), [Seen(len(blocks), [response])]).cross_dot(
            lag, np.ones(1)
        )

    for harmonics in 2, 3, 5:
        row = [harmonics, 3 + 6 * harmonics]
        for scale in 1, 0.5, 0.3, 0.2:
            kernel, _, second = spots.exact_kernel(lag, 1.0, 3.0, scale)
            pairs = (Response(), kernel), (Response(0.0, 1.0), -second)
            row.append(", ".join(f"{np.abs(seen_with(x, scale, harmonics) - y).max() / y[0]:.1%}" for x, y in pairs))
        rows.append(row)
    print_table(("`harmonics`", "rank", "`harmonic_scale` 1", "0.5", "0.3", "0.2"), rows)


def searched(
    is_blind: bool, size: float, has_indicators: bool, seed: int, turns: float = 0.0
) -> tuple[bool, bool, bool, str, float, float]:
    """Whether the fit is as good as one from the truth, and has the rotation and the orbit; its verdict, K's miss
    in errors, and its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        star = spots.draw(seed, folder, size, has_indicators, turns)
        known = [] if is_blind else [f"{name}={star.truth[name]}" for name in ("b.period", "b.t0")]
        result = celcli.fit(READY, star.file, overrides=["b.e=0", *known], threads=1)
    problem, priors, report = result.problem, result.problem.model.priors, result.report
    from_truth = find_map(problem, 0, 0, also_from=[np.array([star.truth[name] for name in problem.names])]).theta
    best, theirs = (
        problem.log_likelihood(x) + priors.log_density(priors.to_coordinates(x)) for x in (result.fit.theta, from_truth)
    )
    found, K = star.truth | dict(zip(problem.names, result.fit.theta, strict=True)), report["parameters"]["b.K"]
    turns, orbits = (
        abs(np.log(found[x] / star.truth[x])) < y for x, y in (("activity.period", 0.1), ("b.period", 0.02))
    )
    miss = (K["value"] - star.truth["b.K"]) / (K["error"] or np.inf)
    return best > theirs - 0.1, turns, orbits, report["verdict"], miss, report["seconds"]


def search(first: int = FIRST, count: int = COUNT) -> None:
    rows = []
    cases = (False, 4, True), (True, 4, True), (True, 12, True), (True, 60, True), (True, 12, False)
    for is_blind, size, has_indicators in cases:
        found = across(partial(searched, is_blind, size, has_indicators), range(first, first + count))
        best, turns, is_right, words, miss, seconds = map(np.array, zip(*found, strict=True))
        is_good = words == "good"
        row = [
            f"{size} m/s, {'unknown' if is_blind else 'known'}{'' if has_indicators else ', no indicators'}",
            best.sum(),
            turns.sum(),
            is_right.sum(),
            is_good.sum(),
            (is_good & ~is_right).sum(),
        ]
        rows.append([*row, f"{np.std(miss[is_right]):.2f}", f"{np.median(seconds):.1f}"])
    head = "best optimum", "true rotation", "true orbit", "`good`", "`good` and wrong", "K's misses over its errors"
    print_table((f"{count} stars; K, and the ephemeris", *head, "median seconds"), rows)


def numbers(first: int = 0, count: int = 40) -> None:
    """With no indicators, where the search is hardest; for the last, with an orbit close to the third harmonic."""
    cases = [
        (RESPONSE_SCAN, "oblique_gain", 0),
        (MULTISTART, "extra_starts_for_responses", 0),
        (STARTS, "weaker_peaks", 0.31),
    ]
    rows = []
    for settings, name, turns in cases:
        row, job = [name, getattr(settings, name)], partial(searched, True, 6, False, turns=turns)
        for factor in 0, 1, 2:
            with scaled(settings, name, factor):
                row.append(sum(x[0] for x in across(job, range(first, first + count))))
        rows.append(row)
    print_table(("number", "value", f"best optimum of {count}, at 0", "at it", "at twice"), rows)


def main() -> None:
    for section in real, closeness, search, numbers:
        section()


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(int, sys.argv[2:]))
