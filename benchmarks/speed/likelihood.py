"""`problem.log_likelihood` beside the faster of celerite and celerite2, and beside the core's own peak."""

import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import best_times, on_build, print_table, run
from benchmarks.peers.celerites import Celerite, Celerite2
from celcli.data.series import LightCurve
from celcli.solver.builds import available_builds
from celcli.solver.cadence import degree_for, find_nodes
from tests.support.stars import Kernel, irregular_curve, kepler_curve

BUILDS = [build for build in ("avx2", "avx512", "baseline") if build in available_builds()]
PEAK_FLAGS = {
    "baseline": ["-DLANES=2"],
    "avx2": ["-DLANES=4", "-mavx2", "-mfma"],
    "avx512": ["-DLANES=8", "-mavx512f"],
}


def peer_jobs(kernel: Kernel, curve: LightCurve) -> list[Callable[[], float]]:
    """For the first walker. The coefficients are made beforehand, which celcli's are not."""
    arguments = kernel.coefficients(kernel.theta[0]), curve.error**2, curve.value
    return [partial(peer(curve.time), *arguments) for peer in (Celerite, Celerite2)]


def check_agreement(*jobs: Callable[[], object]) -> None:
    answers = [np.ravel(job())[0] for job in jobs]
    np.testing.assert_allclose(answers, answers[0], rtol=1e-8)


def race(kernel: Kernel, curve: LightCurve, walkers: int) -> tuple[list[float], dict[str, float]]:
    """Seconds for each point and walker: the peers', and each build's."""
    ours, theirs = [], peer_jobs(kernel, curve)
    for build in BUILDS:
        with on_build(build):
            ours.append(partial(kernel.problem(curve).log_likelihood, kernel.theta if walkers > 1 else kernel.theta[0]))
    check_agreement(*theirs, *ours)
    # Each runs three times in its turn, so that the best has warm caches, as it would in a sampler.
    jobs = [job for job in (*theirs, *ours) for _ in range(3)]
    times = np.reshape(best_times(*jobs, seconds=2), (-1, 3)).min(axis=1) / len(curve)
    return list(times[:2]), dict(zip(BUILDS, times[2:] / walkers, strict=True))


def operations(kernel: Kernel, curve: LightCurve) -> int:
    """Additions, multiplications and divisions for each point and walker, counted from core/sweeps.pxi."""
    rank, (pairs, singles), k = kernel.rank, divmod(kernel.rank, 2), kernel.coefficients(kernel.theta[0])
    degree = degree_for((k.c + k.d).max() * np.abs(find_nodes(np.diff(curve.time)).remainder).max())
    shared = 2 * degree * rank + rank * (rank + 1) + 3 * rank + 8  # the table, the updates of S and f, the sums
    if rank > 8:
        return shared + 2 * rank * rank + 12 * rank + 20 * pairs
    turning = 33 * pairs + 12 * pairs * (pairs - 1) + (8 * pairs + 4) * singles
    return shared + (rank + 2) * (pairs + singles) + turning


@cache
def peak(build: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "peak"), Path(__file__).with_name("peak.c")
        run("cc", "-O3", "-ffp-contract=fast", *PEAK_FLAGS[build], source, "-o", program)
        return float(run(program))


def main() -> None:
    kepler, irregular = kepler_curve(), irregular_curve(1000)
    cases = [("Kepler", kepler, 32, rank) for rank in (2, 3, 4, 8, 16, 32)]
    cases += [("irregular", irregular, 32, rank) for rank in (2, 3, 4)]
    cases += [("irregular", irregular, 1, rank) for rank in (2, 3, 4, 8, 16, 32, 64, 128)]
    cases += [("Kepler", kepler, 1, rank) for rank in (2, 16, 128)]
    rows, shares = [], []
    for name, curve, walkers, rank in cases:
        kernel = Kernel(rank)
        theirs, ours = race(kernel, curve, walkers)
        ratios = (f"{min(theirs) / time:.1f}× ({1e9 * time:.1f})" for time in ours.values())
        rows.append((f"{name}, N = {len(curve)}", walkers, rank, *(f"{1e9 * x:.0f}" for x in theirs), *ratios))
        if curve is kepler and walkers > 1:
            count = operations(kernel, curve)
            shares.append((rank, count, *(f"{count / time / peak(build):.0%}" for build, time in ours.items())))
    print_table(("times", "walkers", "rank", "celerite, ns", "celerite2, ns", *(f"{b} (ns)" for b in BUILDS)), rows)
    print_table(("rank", "operations a point", *(f"{b}, of {peak(b) / 1e9:.0f} Gflop/s" for b in BUILDS)), shares)
