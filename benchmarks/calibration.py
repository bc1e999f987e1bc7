"""Whether intervals are honest: how often they hold the truth, for stars drawn from the prior.

The stars are drawn with a dense matrix built here, so the solver has no part in them.
"""

import tempfile
from pathlib import Path

import numpy as np

import celcli
from benchmarks.measuring import print_table

STARS, POINTS, ERROR = 200, 400, 0.1
PRIORS = {"sho.sigma": (0.3, 3), "sho.rho": (0.5, 5), "sho.Q": (0.3, 30), "noise.sigma": (0.05, 1)}
CONFIG = "data: {unit: raw}\nkernel: {sho: {type: sho}, noise: {type: jitter}}\nmean: 0\n"


def write_star(path: Path, rng: np.random.Generator, sigma: float, rho: float, Q: float, jitter: float) -> None:
    time = np.sort(rng.uniform(0, 40, POINTS))
    lag, damping = np.abs(time[:, None] - time), np.pi / (rho * Q)
    root = damping * np.sqrt(1 - 4 * Q * Q + 0j)
    slow, fast = ((1 + damping / x) * np.exp((x - damping) * lag) for x in (root, -root))
    covariance = sigma**2 / 2 * (slow + fast).real + (ERROR**2 + jitter**2) * np.eye(POINTS)
    columns = time, np.linalg.cholesky(covariance) @ rng.normal(size=POINTS), np.full(POINTS, ERROR)
    np.savetxt(path, np.column_stack(columns), delimiter=",", header="time,flux,flux_err", comments="")


def main() -> None:
    rng, ranks, converged = np.random.default_rng(0), [], 0
    overrides = [f"{name}={{log_uniform: [{low}, {high}]}}" for name, (low, high) in PRIORS.items()]
    with tempfile.TemporaryDirectory() as folder:
        config, data = Path(folder, "model.yaml"), Path(folder, "star.csv")
        config.write_text(CONFIG)
        for seed in range(STARS):
            truth = np.exp(rng.uniform(*np.log(list(PRIORS.values())).T))
            write_star(data, rng, *truth)
            result = celcli.sample(config, data, overrides=overrides, seed=seed)
            ranks.append((result.chain.samples() < truth).mean(axis=0))
            converged += result.report["converged"]
    held = [(np.abs(np.array(ranks) - 0.5) < share / 2).mean(axis=0) for share in (0.68, 0.95)]
    rows = [(f"`{name}`", f"{one:.1%}", f"{two:.1%}") for name, one, two in zip(PRIORS, *held, strict=True)]
    print_table(("parameter", "68% interval holds the truth", "95% interval"), rows)
    print(f"{converged} of {STARS} chains converged.")
