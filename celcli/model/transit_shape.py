"""The light curve of a transit, for many walkers at once and only where there is one.

A transit has one shape, smooth between its contacts. So the exact flux is taken at a few nodes for each
walker, and every point is read from the polynomial through them, or from its integral over an exposure.
That adds under 1e-9 to the flux for a radius ratio up to 0.3, and at most 5e-6, in the eclipse of a star by its twin.
"""

import functools
from collections.abc import Mapping

import numpy as np
from numpy.polynomial import chebyshev

from celcli.arrays import Floats, Integers
from celcli.solver.builds import load_core

_NODES = 32  # in each of two stages: mid-transit to third contact, and egress
_CELLS, _DEGREE = 32, 5  # of the short polynomials that a stage is cut into, as they are quicker to read


def flux_change(p: Mapping[str, Floats], time: Floats, exposures: Floats) -> tuple[Integers, Floats]:
    """Return the rows near a transit, and the relative flux less 1 there, with shape (rows, walkers).

    A walker whose planet misses the star, or whose transit outlasts half its orbit, gets NaN.
    """
    period = p["period"]
    is_possible = (p["b"] < 1 + p["ror"]) & (p["duration"] < period / 2)
    rows = _rows_near_transits(period, p["t0"], np.where(is_possible, (p["duration"] + exposures.max()) / 2, 0.0), time)
    change, exposures = np.zeros((len(rows), len(period))), exposures[rows]
    for is_integral in np.unique(exposures > 0):
        load_core().read_dips(time[rows], exposures, *_shape(p, bool(is_integral)), is_integral, change)
    change[:, ~is_possible] = np.nan
    return rows, change


def _rows_near_transits(period: Floats, t0: Floats, reach: Floats, time: Floats) -> Integers:
    """Rows that any walker may have in transit, and always the first, so that a NaN has a place.

    Walkers mostly agree, so one ephemeris widened by their spread saves folding every point for each.
    """
    ends = time[[0, -1], None]
    phases = (ends - t0) / period
    phases -= np.rint(phases[:1] - phases[:1, :1])
    spread = np.max(np.abs(phases - phases[:, :1]) + reach / period)
    phase = (time - t0[0]) / period[0]
    is_near = ~(np.abs(phase - np.rint(phase)) > spread)
    is_near[0] = True
    return np.flatnonzero(is_near)


def _shape(p: Mapping[str, Floats], is_integral: bool) -> tuple[Floats, Floats]:
    """Each walker's timing, and its change in flux against the time from mid-transit, or the integral of that."""
    from exoplanet_core.numpy.ops import quad_solution_vector

    ror, impact_squared, rate, outer = p["ror"], p["b"] ** 2, 2 * np.pi / p["period"], p["duration"] / 2
    # The separation squared is b² + sweep sin²(phase).
    sweep = ((1 + ror) ** 2 - impact_squared) / np.sin(rate * outer) ** 2
    inner = np.arcsin(np.sqrt(np.maximum((1 - ror) ** 2 - impact_squared, 0) / sweep)) / rate
    lengths = np.array([inner, outer - inner])
    shares, to_cells = _tables(is_integral)
    since = shares[:, None, None] * lengths  # (nodes, stages, walkers)
    since[:, 1] += inner
    separation = np.sqrt(impact_squared + sweep * np.sin(rate * since) ** 2)
    solution = quad_solution_vector(separation, np.full(since.shape, ror))
    root = np.sqrt(p["q1"])
    u1, u2 = 2 * root * p["q2"], root * (1 - 2 * p["q2"])
    flux = solution[..., 0] * (1 - u1 - 1.5 * u2) + solution[..., 1] * (u1 + 2 * u2) - solution[..., 2] * (u2 / 4)
    change = flux / (np.pi * (1 - u1 / 3 - u2 / 6)) - 1
    values = (change * lengths if is_integral else change).reshape(_NODES, -1)
    cells = (values.T @ to_cells).reshape(_DEGREE + 1, 2, len(ror), _CELLS + 1)
    if is_integral:
        cells[0, 1] += cells[0, 0, :, -1:]
    return np.array([p["t0"], p["period"], inner, outer]), np.ascontiguousarray(cells.transpose(2, 1, 3, 0))


@functools.cache
def _tables(is_integral: bool) -> tuple[Floats, Floats]:
    """The nodes as shares of a stage, and the matrices from their values to the cells' coefficients.

    The polynomials are in x, where share = (1 + sin(π x / 2)) / 2: that smooths the flux's kinks at the contacts.
    A last cell holds the value at the stage's end.
    """
    x = chebyshev.chebpts1(_NODES)
    series = np.linalg.inv(chebyshev.chebvander(x, _NODES - 1))
    if is_integral:
        series = chebyshev.chebint(series * (np.pi / 4 * np.cos(np.pi / 2 * x)), lbnd=-1)
    within = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2
    values = chebyshev.chebval(np.minimum((within[:, None] + np.arange(_CELLS + 1)) * 2 / _CELLS - 1, 1), series)
    coefficients = np.linalg.solve(np.vander(within, increasing=True), values)
    return (1 + np.sin(np.pi / 2 * x)) / 2, coefficients.transpose(1, 0, 2).astype(float, order="C")
