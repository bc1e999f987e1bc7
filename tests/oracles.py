"""Kernels from their textbook formulas, and dense algebra on them. Nothing here imports celcli."""

import itertools

import numpy as np
import scipy.linalg


def sho(sigma, rho, Q):
    w0 = 2 * np.pi / rho

    def kernel(lag):
        if Q == 0.5:
            return sigma**2 * (1 + w0 * lag) * np.exp(-w0 * lag)
        fast, slow = np.roots([1, w0 / Q, w0**2]).astype(complex)
        return sigma**2 * ((fast * np.exp(slow * lag) - slow * np.exp(fast * lag)) / (fast - slow)).real

    return kernel


def rotation(variance, timescale, period, factor):
    return lambda lag: (
        variance / (2 + factor) * np.exp(-lag / timescale) * (np.cos(2 * np.pi * lag / period) + 1 + factor)
    )


def rotation_sho(sigma, period, Q0, dQ, f):
    def mode(variance, own_period, Q):
        return sho(np.sqrt(variance), own_period * np.sqrt(4 * Q**2 - 1) / (2 * Q), Q)

    first = sigma**2 / (1 + f)
    return total(mode(first, period, 0.5 + Q0 + dQ), mode(f * first, period / 2, 0.5 + Q0))


def comb(numax, dnu, epsilon, amplitude, width, Q, orders, ridges):
    modes = []
    for j in range(-(orders // 2), orders - orders // 2):
        for offset, height in ridges:
            x = (j + offset) * dnu + epsilon
            S0 = height * amplitude / Q**2 * np.exp(-(x**2) / (2 * width**2))
            modes.append(sho(np.sqrt(S0 * 2 * np.pi * (numax + x) * Q), 1 / (numax + x), Q))
    return total(*modes)


def carma(sigma, ar, ma):
    """By the Lyapunov equation of the companion form; `ar` and `ma` are polynomials, highest power first."""
    order = len(ar) - 1
    drift = np.eye(order, k=1)
    drift[-1] = -np.asarray(ar)[:0:-1]
    output = np.zeros(order)
    output[: len(ma)] = np.asarray(ma)[::-1]
    state = scipy.linalg.solve_continuous_lyapunov(drift, -np.diag(np.eye(order)[-1]))
    rates, modes = np.linalg.eig(drift)
    weights = (output @ modes) * np.linalg.solve(modes, state @ output)
    return lambda lag: sigma**2 * (np.exp(np.multiply.outer(lag, rates)) @ weights / weights.sum()).real


def total(*kernels):
    return lambda lag: sum(kernel(lag) for kernel in kernels)


def matern32(sigma, rho):
    return lambda lag: sigma**2 * (1 + np.sqrt(3) * lag / rho) * np.exp(-np.sqrt(3) * lag / rho)


def matern52(sigma, rho):
    return lambda lag: (
        sigma**2 * (1 + np.sqrt(5) * lag / rho + 5 * lag**2 / (3 * rho**2)) * np.exp(-np.sqrt(5) * lag / rho)
    )


def quadratic(rho, Q):
    return [1, 2 * np.pi / rho / Q, (2 * np.pi / rho) ** 2]


# Each term as a config states it, and its kernel.
TERMS = {
    "real": ("{type: real, a: 1.2, c: 0.6}", lambda lag: 1.2 * np.exp(-0.6 * lag)),
    "drw": ("{type: drw, sigma: 1.3, tau: 0.004}", lambda lag: 1.69 * np.exp(-lag / 0.004)),
    "complex": (
        "{type: complex, a: 1, b: 0.1, c: 0.5, d: 3}",
        lambda lag: np.exp(-0.5 * lag) * (np.cos(3 * lag) + 0.1 * np.sin(3 * lag)),
    ),
    "sho": ("{type: sho, sigma: 1.1, rho: 0.7, Q: 6}", sho(1.1, 0.7, 6)),
    "sho-critical": ("{type: sho, sigma: 1.1, rho: 0.7, Q: 0.5}", sho(1.1, 0.7, 0.5)),
    "sho-overdamped": ("{type: sho, sigma: 1.1, rho: 0.3, Q: 0.05}", sho(1.1, 0.3, 0.05)),
    "granulation": ("{type: granulation, sigma: 0.8, rho: 0.2}", sho(0.8, 0.2, np.sqrt(0.5))),
    "matern32": ("{type: matern32, sigma: 1.1, rho: 0.9}", matern32(1.1, 0.9)),
    "matern52": ("{type: matern52, sigma: 1.1, rho: 0.9}", matern52(1.1, 0.9)),
    "rotation": (
        "{type: rotation, variance: 0.8, timescale: 9, period: 3.8, factor: 0.4}",
        rotation(0.8, 9, 3.8, 0.4),
    ),
    "rotation_sho": (
        "{type: rotation_sho, sigma: 1, period: 1.1, Q0: 1.5, dQ: 2, f: 0.4}",
        rotation_sho(1, 1.1, 1.5, 2, 0.4),
    ),
    "oscillations": (
        "{type: oscillations, numax: 11, dnu: 0.9, epsilon: 0.2, amplitude: 0.5, width: 1.6, Q: 90, orders: 4, "
        "degrees: [0, 1, 2], offset1: 0.48, height1: 1.4, offset2: -0.1, height2: 0.6}",
        comb(11, 0.9, 0.2, 0.5, 1.6, 90, 4, [(0, 1), (0.48, 1.4), (-0.1, 0.6)]),
    ),
    "carma": (
        "{type: carma, p: 5, q: 3, sigma: 1.2, rho1: 2, Q1: 4, rho2: 0.5, Q2: 0.2, tau: 1.5, "
        "ma_rho1: 0.8, ma_Q1: 0.7, ma_tau: 0.1}",
        carma(
            1.2,
            np.polymul(np.polymul(quadratic(2, 4), quadratic(0.5, 0.2)), [1, 1 / 1.5]),
            np.polymul(quadratic(0.8, 0.7), [1, 10]),
        ),
    ),
    "product": (
        "{type: product, factors: {a: {type: rotation, variance: 0.8, timescale: 9, period: 1.8, factor: 0.4}, "
        "b: {type: matern32, sigma: 1, rho: 2}, c: {type: sho, sigma: 1.2, rho: 5, Q: 0.3}}}",
        lambda lag: rotation(0.8, 9, 1.8, 0.4)(lag) * matern32(1, 2)(lag) * sho(1.2, 5, 0.3)(lag),
    ),
}


def covariance(kernel, rows, columns, exposure=0.0, column_exposure=None):
    """The kernel between two sets of times, averaged over both exposures by quadrature.

    An exposure is one length, or one for each time. That of the columns is the rows' unless it is given.
    """
    lag = np.abs(np.subtract.outer(rows, columns))
    pair = np.reshape(exposure, (-1, 1)), np.ravel(exposure if column_exposure is None else column_exposure)
    shorter, longer = np.minimum(*pair) + 0 * lag, np.maximum(*pair) + 0 * lag
    if not longer.any():
        return kernel(lag)
    # The weight is a trapezium, with kinks at its corners; the kernel has one at zero lag.
    outer, inner = (longer + shorter) / 2, (longer - shorter) / 2
    kinks = np.sort([-outer, -inner, inner, outer, -np.minimum(lag, outer)], axis=0)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    out = np.zeros_like(lag)
    for low, high in itertools.pairwise(kinks):
        shift = low + (high - low) * (nodes[:, None, None] + 1) / 2
        height = np.minimum(np.divide(outer - np.abs(shift), shorter, out=np.ones_like(shift), where=shorter > 0), 1)
        out += (high - low) / 2 * np.tensordot(weights, height * kernel(np.abs(lag + shift)), axes=1)
    return np.divide(out, longer, out=kernel(lag), where=longer > 0)


def log_likelihood(matrix, residual):
    factor = scipy.linalg.cholesky(matrix, lower=True)
    white = scipy.linalg.solve_triangular(factor, residual, lower=True)
    return -0.5 * (white @ white + len(residual) * np.log(2 * np.pi)) - np.log(np.diag(factor)).sum()
