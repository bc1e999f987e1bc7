"""How time grows with points and rank, the memory that it takes, and the cases that could breed denormals."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import celcli
from benchmarks.measuring import CELCLI, best_times, on_build, peak_memory, print_table, process_memory
from benchmarks.peers.celerites import dense
from benchmarks.speed.likelihood import BUILDS, check_agreement, peer_jobs
from celcli.data.series import LightCurve
from tests.support.stars import ROOT, Kernel, cadence_curve, with_gaps

FIGURE = ROOT / "docs" / "figures" / "growth.png"
CODES = "celcli, each of 32 walkers", "celcli, one vector", "celerite", "celerite2", "dense Cholesky"
POINTS = [100, 300, 1000, 3000, 10_000, 100_000, 1_000_000, 10_000_000]
RANKS, POINTS_FOR_RANKS = [2, 4, 8, 16, 32, 64, 128, 256], 1000
MOST_DENSE = 3000


def times(rank: int, points: int) -> list[float]:
    kernel, curve = Kernel(rank), cadence_curve(points)
    problem = kernel.problem(curve)
    jobs = [partial(problem.log_likelihood, theta) for theta in (kernel.theta, kernel.theta[0])]
    jobs += peer_jobs(kernel, curve)
    check_agreement(*jobs)
    found = best_times(*jobs, repeats=2, seconds=1)
    if points <= MOST_DENSE:
        job = partial(dense, kernel.coefficients(kernel.theta[0]), curve.time, curve.error**2, curve.value)
        check_agreement(job, jobs[0])
        found += best_times(job, repeats=1)
    return [found[0] / len(kernel.theta), *found[1:], np.nan][: len(CODES)]


def draw(by_points: list[list[float]], by_rank: list[list[float]]) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    left.loglog(POINTS, by_points, "o-", markersize=4, label=CODES)
    left.set(xlabel="points, at rank 4", ylabel="seconds for one likelihood")
    figure.legend(frameon=False, loc="outside upper center", ncols=len(CODES))
    right.loglog(RANKS, by_rank, "o-", markersize=4)
    right.set(xlabel=f"rank, at {POINTS_FOR_RANKS} points")
    right.set_xticks(RANKS, map(str, RANKS))
    right.xaxis.minorticks_off()
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE, dpi=100)


def power(sizes: list[int], seconds: list[list[float]], least: int) -> list[str]:
    kept = np.array(sizes) >= least
    return [f"{slope:.2f}" for slope in np.polyfit(np.log(sizes)[kept], np.log(seconds)[kept, :4], 1)[0]]


def slowdown(rank: int, usual: LightCurve, hard: LightCurve, faster: float = 1.0) -> str:
    kernel = Kernel(rank)
    quick = kernel.theta.copy()
    quick[:, 1] *= 1 / faster if rank == 3 else faster  # the timescale, or the first w0
    jobs = (
        partial(kernel.problem(curve).log_likelihood, theta) for curve, theta in ((usual, kernel.theta), (hard, quick))
    )
    plain, stressed = best_times(*jobs, seconds=1)
    return f"{stressed / plain:.2f}"


def print_memory() -> None:
    kernel, curve = Kernel(4), cadence_curve(1_000_000)
    call = peak_memory(partial(kernel.problem(curve).log_likelihood, kernel.theta))
    rows = [("one call, 1,000,000 points and 32 walkers (NumPy's arrays)", f"{call / 1e6:.3f}")]
    with tempfile.TemporaryDirectory() as folder:
        config, data = ROOT / "configs" / "transit.yaml", Path(folder, "star.fits")
        celcli.simulate(config, times=cadence_curve(65_000).time, overrides=["planet.period=3.3"], output=data)
        rough = "planet.period={log_uniform: [3.2, 3.4]}"
        whole = process_memory(*CELCLI, "sample", config, data, "--set", rough, "-o", folder)
    rows.append(("`celcli sample` with `transit` on 65,000 points, the whole process", f"{whole / 1e6:.0f}"))
    print_table(("peak memory", "MB"), rows)


def main() -> None:
    with on_build(BUILDS[0]):
        by_points, by_rank = [times(4, n) for n in POINTS], [times(rank, POINTS_FOR_RANKS) for rank in RANKS]
        draw(by_points, by_rank)
        rows = [("points, 1e3 to 1e7", *power(POINTS, by_points, 1000)), ("rank, 8 to 256", *power(RANKS, by_rank, 8))]
        print_table(
            ("time goes as this power of", *CODES[:4]), [*rows, ("rank, 64 to 256", *power(RANKS, by_rank, 64))]
        )
        curve = cadence_curve(10_000)
        gapped = with_gaps(curve, 1000)
        print_table(
            ("time over the usual, at rank", "a gap of 1000 days every 50 points", "decay 10,000 times as fast"),
            [(rank, slowdown(rank, curve, gapped), slowdown(rank, curve, curve, 1e4)) for rank in (3, 4, 16)],
        )
    print_memory()
