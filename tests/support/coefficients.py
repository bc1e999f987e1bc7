"""The coefficients of some kernels, as celerite takes them. Nothing here imports celcli, so they are an oracle."""

import math
from typing import Any, NamedTuple

import numpy as np


class Coefficients(NamedTuple):
    real_a: Any
    real_c: Any
    a: Any
    b: Any
    c: Any
    d: Any


def sho_coefficients(S0: Any, w0: Any, Q: Any) -> Coefficients:
    """Arrays of oscillators with Q over 1/2."""
    a, c, root = S0 * w0 * Q, w0 / (2 * Q), np.sqrt(4 * Q * Q - 1)
    return Coefficients(np.empty(0), np.empty(0), a, a / root, c, c * root)


def rotation_coefficients(variance: float, timescale: float, period: float, factor: float) -> Coefficients:
    a, c = variance / (2 + factor), 1 / timescale
    return Coefficients(*np.array([[a * (1 + factor)], [c], [a], [0], [c], [2 * math.pi / period]]))


def comb_coefficients(S0: float, w0: float, *combs: tuple[int, Any]) -> Coefficients:
    """Granulation, and combs given as their number of orders and their six parameters."""
    columns = [[[S0], [w0], [0.5**0.5]]]
    for orders, (numax, dnu, epsilon, amplitude, width, Q) in combs:
        offset = (np.arange(orders) - orders // 2) * dnu + epsilon
        height = amplitude / Q**2 * np.exp(-0.5 * (offset / width) ** 2)
        columns.append([height, 2 * math.pi * (numax + offset), np.full(orders, Q)])
    return sho_coefficients(*np.hstack(columns))
