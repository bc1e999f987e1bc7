"""Differences across the lanes beside a reverse-mode gradient, which is celerite2's (Foreman-Mackey 2018).

That stops at the gradient of its matrices, so the parameters would cost it a little more. The last column supposes a
reverse pass in celcli's core that costs as many of its own likelihoods as celerite2's does.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.measuring import best_times, print_table
from benchmarks.speed.likelihood import peer_jobs
from celcli.containers import Floats
from celcli.data.series import LightCurve
from tests.support.stars import Kernel, kepler_curve


def reverse_mode(kernel: Kernel, curve: LightCurve) -> Callable[[], Floats]:
    """The job gives the gradient of ln L in each point's variance, among the rest."""
    from celerite2 import backprop, driver

    k, time, count, rank = kernel.coefficients(kernel.theta[0]), curve.time - curve.time.mean(), len(curve), kernel.rank
    rates, value = np.concatenate([k.real_c, k.c.repeat(2)]), curve.value[:, None].copy()
    a, pivots, of_a, of_time = np.empty((4, count))
    U, V, W, of_U, of_V, of_W = np.empty((6, count, rank))
    (z, of_value), of_rates = np.empty((2, count, 1)), np.empty(rank)
    S, F = np.empty((count, rank, rank)), np.empty((count, rank, 1))

    def job() -> Floats:
        driver.get_celerite_matrices(k.real_a, k.a, k.b, k.d, time, curve.error**2, a, U, V)
        backprop.factor_fwd(time, rates, a, U, V, pivots, W, S)
        backprop.solve_lower_fwd(time, rates, U, W, value, z, F)
        of_z, of_pivots = -z / pivots[:, None], 0.5 * (z[:, 0] ** 2 / pivots - 1) / pivots
        backprop.solve_lower_rev(time, rates, U, W, value, z, F, of_z, of_time, of_rates, of_U, of_W, of_value)
        backprop.factor_rev(time, rates, a, U, V, pivots, W, S, of_pivots, of_W, of_time, of_rates, of_a, of_U, of_V)
        return of_a

    return job


def main() -> None:
    curve, rows = kepler_curve(), []
    for rank in 4, 8, 16, 32:
        kernel = Kernel(rank)
        reverse, forward, ours = reverse_mode(kernel, curve), peer_jobs(kernel, curve)[1], kernel.problem(curve)
        up, down = (forward.func(forward.args[0], curve.error**2 + x, curve.value) for x in (1e-7, -1e-7))
        np.testing.assert_allclose(reverse().sum(), (up - down) / 2e-7, rtol=1e-4)
        many, one = (partial(ours.log_likelihood, theta) for theta in (kernel.theta, kernel.theta[0]))
        reverse, forward, many, one = best_times(reverse, forward, many, one, seconds=1)
        each = many / len(kernel.theta)
        even = (f"{cost / each - 1:.0f}" for cost in (reverse, one * reverse / forward))
        rows.append((rank, f"{1e3 * each:.3f}", f"{1e3 * reverse:.1f}", f"{reverse / forward:.1f}", *even))
    head = "rank", "one difference, ms", "reverse mode, ms", "in its own likelihoods"
    print_table((*head, "parameters at which they are level", "with a reverse pass of our own"), rows)
