"""Whether intervals are honest: how often they hold the truth, for stars drawn from the prior.

The stars are drawn with a dense matrix built here, so the solver has no part in them.
"""

import tempfile
from pathlib import Path

import numpy as np

import celcli
from benchmarks.measuring import print_table

COUNTS, POINTS, ERROR = (200, 1000), 400, 0.1  # the first 200 stars are reported on their own too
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
        for seed in range(COUNTS[-1]):
            truth = np.exp(rng.uniform(*np.log(list(PRIORS.values())).T))
            write_star(data, rng, *truth)
            result = celcli.sample(config, data, overrides=overrides, seed=seed)
            ranks.append((result.chain.samples() < truth).mean(axis=0))
            converged += result.report["converged"]
    cases = [(count, share) for count in COUNTS for share in (0.68, 0.95)]
    held = [(np.abs(np.array(ranks[:count]) - 0.5) < share / 2).mean(axis=0) for count, share in cases]
    rows = [(f"`{name}`", *(f"{x:.1%}" for x in row)) for name, row in zip(PRIORS, np.transpose(held), strict=True)]
    rows.append(("chance, one sigma", *(f"±{np.sqrt(share * (1 - share) / count):.1%}" for count, share in cases)))
    print_table(("parameter", *(f"{share:.0%} interval, {count} stars" for count, share in cases)), rows)
    print(f"{converged} of {len(ranks)} chains converged.")
