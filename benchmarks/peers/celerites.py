"""celerite and celerite2, each called in the quickest way it has: no term objects, no checks, no new arrays.

Nothing here imports celcli, so it is also an oracle, and a script built on it pays no more than its own start-up.
"""

import math
from typing import Any

import numpy as np

from tests.support.coefficients import Coefficients


class Celerite:
    name = "celerite"

    def __init__(self, time: Any) -> None:
        from celerite.solver import CholeskySolver

        self._solver, self._time = CholeskySolver(), time - time.mean()
        self._no_general_term = np.empty(0), np.empty((0, 0)), np.empty((0, 0))

    def __call__(self, coefficients: Coefficients, variance: Any, residual: Any) -> float:
        solver = self._solver
        solver.compute(0.0, *coefficients, *self._no_general_term, self._time, variance)
        return -0.5 * (solver.dot_solve(residual) + solver.log_determinant() + len(residual) * math.log(2 * math.pi))


class Celerite2:
    name = "celerite2"

    def __init__(self, time: Any) -> None:
        from celerite2 import driver

        self._driver, self._time = driver, time - time.mean()
        self._work: tuple[Any, ...] = ()

    def __call__(self, coefficients: Coefficients, variance: Any, residual: Any) -> float:
        driver, time, k = self._driver, self._time, coefficients
        rates = np.concatenate([k.real_c, k.c.repeat(2)])
        self._work = self._work or (np.empty(len(time)), *np.empty((2, len(time), len(rates))))
        a, U, V = driver.get_celerite_matrices(k.real_a, k.a, k.b, k.d, time, variance, *self._work)
        pivots, W = driver.factor(time, rates, a, U, V, a, V)
        z = residual[:, None].copy()
        z = driver.solve_lower(time, rates, U, W, z, z)[:, 0]
        return -0.5 * ((z * z / pivots).sum() + np.log(pivots).sum() + len(time) * math.log(2 * math.pi))


def dense(k: Coefficients, time: Any, variance: Any, residual: Any) -> float:
    """By LAPACK's Cholesky factorisation, for kernels with no real part."""
    from scipy.linalg import cho_factor, cho_solve

    lag, matrix = np.abs(time[:, None] - time), np.diag(variance)
    for a, b, c, d in zip(k.a, k.b, k.c, k.d, strict=True):
        matrix += np.exp(-c * lag) * (a * np.cos(d * lag) + b * np.sin(d * lag))
    factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
    log_determinant = 2 * np.log(factor[0].diagonal()).sum()
    return -0.5 * (residual @ cho_solve(factor, residual) + log_determinant + len(time) * math.log(2 * math.pi))
