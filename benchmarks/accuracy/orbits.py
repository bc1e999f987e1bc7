"""How often the search finds an orbit, what the verdict makes of noise, and whether the intervals are honest.

    python -m benchmarks orbits
    python -m benchmarks.accuracy.orbits search|verdicts|intervals|numbers

Seeds from 1000 were kept for the tables; the search was tuned on those below.
"""

import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

import celcli
from benchmarks.measuring import across, print_table
from celcli.config.templates import read_template
from celcli.model.priors import about_mode
from celcli.search.settings import ORBIT_SEARCH
from tests.support import systems
from tests.support.orbits import matched, searched, thinned_period
from tests.support.settings import scaled

FIRST, COUNT, MOST_STEPS = 1000, 200, 3000
IN_THE_INTERVALS = dict(zip(systems.KINDS, (200, 50, 40), strict=True))


def search(first: int = FIRST) -> None:
    rows = []
    for kind, count in zip(systems.KINDS, (COUNT, COUNT, COUNT // 4), strict=True):
        found = across(partial(searched, kind), range(first, first + count))
        good = [is_right for _, is_right, verdict in found if verdict == "good"]
        rows.append(
            [kind, count, *(sum(x[index] for x in found) for index in (0, 1)), len(good), len(good) - sum(good)]
        )
    for share in 0.6, 0.3:
        thinned = across(partial(thinned_period, share), range(first, first + 30))
        good = [is_right for is_right, verdict in thinned if verdict == "good"]
        rows.append(
            [f"HD 80606, {share:.0%} of its rows", 30, "", sum(x for x, _ in thinned), len(good), len(good) - sum(good)]
        )
    print_table(("systems", "count", "best optimum", "true periods", "`good`", "`good` and wrong"), rows)


def judged(noise: str, seed: int) -> str:
    rng = np.random.default_rng([seed, len(noise)])
    time = systems.nights(rng, count := int(np.exp(rng.uniform(np.log(20), np.log(300)))))
    value = rng.normal(0, 2.5, count) if "tails" not in noise else 2 * rng.standard_t(3, count)
    if "red" in noise:
        covariance = 16 * np.exp(-np.abs(time[:, None] - time) / np.exp(rng.uniform(np.log(3), np.log(300))))
        value += np.linalg.cholesky(covariance) @ rng.normal(size=count)
    if period := {"a day": 0.99727, "a year": 365.25}.get(noise):
        value += 8 * np.sin(2 * np.pi * (time / period + rng.random()))
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "rv.yaml")).write_text(read_template("rv"))
        data = systems.write_velocities(
            Path(folder, "rv.csv"), time, value, np.full(count, 1.5), rng.choice(["A", "B"], count)
        )
        return celcli.fit(config, data, threads=1).report["verdict"]


def verdicts(first: int = FIRST) -> None:
    kinds = {"white noise": COUNT, "heavy tails": 100, "red noise": 100, "a day": 50, "a year": 50}
    found = {noise: Counter(across(partial(judged, noise), range(first, first + n))) for noise, n in kinds.items()}
    words = "none", "doubtful", "good"
    print_table(("no planet", *words), ([noise, *(counts[word] for word in words)] for noise, counts in found.items()))


def ranks(kind: str, seed: int) -> tuple[dict[str, float], bool]:
    """The share of the samples that lie under each true value, and whether the chain converged."""
    with tempfile.TemporaryDirectory() as folder:
        system = systems.draw(kind, seed, folder)
        result = celcli.sample(system.config, *system.files, overrides=[f"sample.max_steps={MOST_STEPS}"], threads=1)
    samples = dict(zip(result.problem.names, result.chain.samples().T, strict=True))
    truth, found = matched(system.truth, {name: np.median(x) for name, x in samples.items()}), {}
    for (name, values), prior in zip(samples.items(), result.problem.model.priors.each, strict=True):
        true = truth[name]
        if name.endswith(".t0"):  # the true epoch that is nearest to the chain's
            period = truth[name.replace("t0", "period")]
            true += period * round((np.median(values) - true) / period)
        elif prior.is_circle:
            values = about_mode(values, prior)
            true = values.min() + (true - values.min()) % 360
        found[name] = float(np.mean(values < true))
    return found, result.report["converged"]


def intervals(first: int = FIRST) -> None:
    for kind, count in IN_THE_INTERVALS.items():
        found = across(partial(ranks, kind), range(first, first + count))
        by_role: dict[str, list[float]] = {}
        for name, rank in (pair for own, _ in found for pair in own.items()):
            by_role.setdefault(name.rpartition(".")[2], []).append(rank)
        by_role["all"] = [rank for own, _ in found for rank in own.values()]
        rows = (
            [f"{share:.0%}", *(f"{np.mean(np.abs(np.array(x) - 0.5) < share / 2):.1%}" for x in by_role.values())]
            for share in (0.68, 0.95)
        )
        print_table((f"{count} of {kind}; {sum(x for _, x in found)} converged", *by_role), rows)


def numbers(first: int = 0) -> None:
    rows = []
    for name in "work", "harmonics", "candidates":
        value, counts = getattr(ORBIT_SEARCH, name), []
        for factor in 0.5, 1, 2:
            with scaled(ORBIT_SEARCH, name, factor):
                counts.append(sum(x[0] for x in across(partial(searched, "two planets"), range(first, first + 60))))
        rows.append([name, value, *counts])
    print_table(("number", "value", "best optima of 60, at half", "at it", "at twice"), rows)


def main() -> None:
    for section in search, verdicts, intervals, numbers:
        section()


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(int, sys.argv[2:]))
