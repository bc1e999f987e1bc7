"""Whether intervals are honest: how often they hold the truth, for stars drawn from the prior.

The stars are drawn with a dense matrix built here, so the solver has no part in them. Those on a cadence are sampled
twice: without the surrogate, and through it, though they are too short to need it. That is where it is poorest.
"""

import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import celcli
from benchmarks.measuring import print_table
from celcli.containers import Floats
from tests.support import simulated
from tests.support.settings import always_surrogate, without_surrogate

COUNT, COUNT_ON_A_CADENCE, POINTS, ERROR = 1000, 150, 400, 0.1
PRIORS = {"sho.sigma": (0.3, 3), "sho.rho": (0.5, 5), "sho.Q": (0.3, 30), "noise.sigma": (0.05, 1)}
CONFIG = "data: {unit: raw}\nkernel: {sho: {type: sho}, noise: {type: jitter}}\nmean: 0\n"
KINDS = "steady", "gaps and uneven errors", "those, and flares"
SHARES = 0.68, 0.95


class Outcome(NamedTuple):
    rank: Floats  # the share of the samples that lie under the truth
    percentiles: Floats
    converged: bool


def star(kind: str, seed: int) -> tuple[simulated.Curve, Floats]:
    """And the truth. Flares are not in the model, so with them no interval can be honest; they are not clipped."""
    rng = np.random.default_rng([seed, len(kind)])
    sigma, rho, Q, jitter = truth = np.exp(rng.uniform(*np.log(list(PRIORS.values())).T))
    time, error = 0.05 * np.arange(POINTS), np.full(POINTS, ERROR)
    if kind == "irregular":
        time = np.sort(rng.uniform(0, 40, POINTS))
    elif kind != "steady":
        time = 0.05 * np.cumsum(
            np.where(rng.random(POINTS) < 0.02, rng.integers(5, 60, POINTS), rng.geometric(0.8, POINTS))
        )
        error *= np.exp(rng.normal(0, 0.7, POINTS)) * np.where(np.arange(POINTS) < POINTS // 3, 3, 1)
    lag, damping = np.abs(time[:, None] - time), np.pi / (rho * Q)
    root = damping * np.sqrt(1 - 4 * Q * Q + 0j)
    slow, fast = ((1 + damping / x) * np.exp((x - damping) * lag) for x in (root, -root))
    covariance = sigma**2 / 2 * (slow + fast).real + np.diag(error**2 + jitter**2)
    value = np.linalg.cholesky(covariance) @ rng.normal(size=POINTS)
    for start in rng.choice(time, 4 * ("flares" in kind)):
        value[time >= start] += sigma * rng.uniform(1, 6) * np.exp(-(time[time >= start] - start) / 0.07)
    return (time, value, error), truth


def outcome(kind: str, uses_surrogate: bool, seed: int) -> Outcome:
    curve, truth = star(kind, seed)
    overrides = [f"{name}={{log_uniform: [{low}, {high}]}}" for name, (low, high) in PRIORS.items()]
    overrides.append("sample.without_signal=all")  # as a parameter that is held has no interval
    with tempfile.TemporaryDirectory() as folder, always_surrogate() if uses_surrogate else without_surrogate():
        (config := Path(folder, "model.yaml")).write_text(CONFIG)
        result = celcli.sample(config, simulated.write(Path(folder, "star.csv"), curve), overrides=overrides, seed=seed)
    samples = result.chain.samples()
    percentiles = np.quantile(np.log(samples), [0.16, 0.5, 0.84], axis=0)
    return Outcome((samples < truth).mean(axis=0), percentiles, result.report["converged"])


def outcomes(kind: str, uses_surrogate: bool, count: int) -> list[Outcome]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(outcome, kind, uses_surrogate), range(count)))


def held(found: Sequence[Outcome], share: float) -> Floats:
    return (np.abs(np.array([x.rank for x in found]) - 0.5) < share / 2).mean(axis=0)


def on_a_cadence(kind: str) -> list[object]:
    accelerated, plain = (outcomes(kind, uses_surrogate, COUNT_ON_A_CADENCE) for uses_surrogate in (True, False))
    ours, theirs = (np.array([x.percentiles for x in found]) for found in (accelerated, plain))
    shift = np.abs(ours - theirs) / ((theirs[:, 2:] - theirs[:, :1]) / 2)
    pairs = [" / ".join(f"{held(found, share).mean():.1%}" for found in (accelerated, plain)) for share in SHARES]
    converged = " / ".join(str(sum(x.converged for x in found)) for found in (accelerated, plain))
    return [kind, *pairs, f"{np.median(shift):.3f}", f"{np.quantile(shift, 0.99):.2f}", converged]


def main() -> None:
    head = "stars", "68% interval", "95% interval", "median shift, σ", "99th percentile", "converged"
    print_table(head, map(on_a_cadence, KINDS))
    found = outcomes("irregular", False, COUNT)
    rows = [(f"`{name}`", *(f"{held(found, share)[i]:.1%}" for share in SHARES)) for i, name in enumerate(PRIORS)]
    rows.append(("chance, one sigma", *(f"±{np.sqrt(share * (1 - share) / COUNT):.1%}" for share in SHARES)))
    print_table(("parameter", *(f"{share:.0%} interval" for share in SHARES)), rows)
    print(f"{sum(x.converged for x in found)} of {COUNT} chains converged.")
