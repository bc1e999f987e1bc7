"""Whether the usual chain gives the percentiles of a long plain one, on real stars that were not tuned on.

The plain chain has emcee's differential evolution alone, on the exact likelihood, with no warm-up and no proposal.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np

import celcli
from benchmarks.measuring import print_table
from benchmarks.speed.workloads import Star, workloads

QUANTILES = np.array([0.16, 0.5, 0.84])
SAMPLES = "TESS planets", "Kepler rotators", "planet hosts' velocities", "Catalina's pulsators"
STARS_EACH = 4
PLAIN = "sample.moves=de", "sample.steps=20000", "sample.burn=3000"


def row(star: Star) -> list[object]:
    """Compare how much of the usual chain lies below each percentile of the plain one, with what chance would give."""
    usual, plain = (celcli.sample(star.config, *star.files, overrides=more, threads=1) for more in ((), PLAIN))
    is_sampled = ~usual.chain.is_held & ~usual.description.priors.is_circle
    limits = np.quantile(plain.chain.samples(), QUANTILES, axis=0)
    shift = np.abs((usual.chain.samples()[:, None] < limits).mean(axis=0) - QUANTILES[:, None])[:, is_sampled]
    sizes = np.array([[x["ess"] for x in result.report["parameters"].values()] for result in (usual, plain)], float)
    chance = np.sqrt(np.outer(QUANTILES * (1 - QUANTILES), (1 / sizes[:, is_sampled]).sum(axis=0)))
    figures = f"{sizes[1, is_sampled].min():.0f}", f"{100 * shift.max():.1f}"
    return [
        star.name,
        f"`{star.config.stem}`",
        usual.chain.steps,
        *figures,
        f"{np.mean((shift / chance) ** 2) ** 0.5:.1f}",
    ]


def main() -> None:
    sources = {workload.name: workload.stars for workload in workloads(is_tuning=False)}
    head = "star", "config", "steps", "the plain chain's ESS", "largest shift, in percentiles", "rms shift over chance"
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        stars = [star for name in SAMPLES for star in islice(sources[name](Path(folder)), STARS_EACH)]
        print_table(head, pool.map(row, stars))


if __name__ == "__main__":
    main()
