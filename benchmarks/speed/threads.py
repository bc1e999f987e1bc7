"""From what size a second thread pays."""

from functools import partial

from benchmarks.measuring import best_times, print_table
from tests.support.stars import Kernel, cadence_curve

POINTS, RANKS = (1000, 3000, 10_000, 30_000, 100_000), (2, 6, 16)
CALLS = 10  # timed together: a sampler pays the mean cost of waking a thread, not the least


def gain(rank: int, points: int) -> str:
    kernel, curve = Kernel(rank), cadence_curve(points)

    def calls(problem: object) -> None:
        for _ in range(CALLS):
            problem.log_likelihood(kernel.theta)

    one, two = best_times(*(partial(calls, kernel.problem(curve, threads)) for threads in (1, 2)), repeats=3, seconds=1)
    return f"{one / two:.2f}× ({float(f'{1e3 * one / CALLS:.2g}'):g} ms)"


def main() -> None:
    head = "points", *(f"two threads at rank {rank} (time on one)" for rank in RANKS)
    print_table(head, ((f"{points:,}", *(gain(rank, points) for rank in RANKS)) for points in POINTS))
