"""The light curve of a transit, for many walkers at once and only where there is one.

A transit has one shape, smooth between its contacts. So the exact flux is taken at a few nodes for each
walker, and every point is read from the polynomial through them, or from its integral over an exposure.
That adds under 1e-9 to the flux for a radius ratio up to 0.3, and at most 5e-6, in the eclipse of a star by its twin.
"""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from celcli.arrays import Floats, Integers
from celcli.model import orbits
from celcli.solver.builds import load_core

_NODES = 32  # in each stage: from the middle to third contact, egress, and their like before it
_CELLS, _DEGREE = 32, 5  # of the short polynomials that a stage is cut into, as they are quicker to read


def flux_change(
    p: Mapping[str, Floats], time: Floats, exposures: Floats, events: Sequence[int] = ()
) -> tuple[Integers, Floats]:
    """Return the rows near a transit, and the relative flux less 1 there, with shape (rows, walkers).

    Each of the `events` has a delay. A walker whose planet misses the star, or runs into it, gets NaN.
    """
    if "e" in p and not p["e"].any():  # a circle is symmetric, which halves the work
        p = {key: value for key, value in p.items() if key != "e"}
    period, course = p["period"], orbits.crossing(p)
    is_possible, middle = course.ends[1] > 0, p["t0"] + course.middle
    delays = np.array([*(p[f"dt{event}"] for event in events), np.zeros(len(period))])
    reach = course.ends.max(axis=0) + exposures.max() / 2 + np.abs(delays).max(axis=0)
    rows = _rows_near_transits(period, np.where(is_possible, middle, p["t0"]), np.where(is_possible, reach, 0), time)
    time, exposures, change, delay = time[rows], exposures[rows], np.zeros((len(rows), len(period))), None
    if events:
        cycle, order = np.rint((time[:, None] - p["t0"]) / period), np.argsort(events)
        place = order[np.searchsorted(events, cycle, sorter=order) % len(events)]
        delay = np.take_along_axis(delays, np.where(np.take(events, place) == cycle, place, -1), axis=0)
    timing = np.vstack([middle, period, course.ends])
    for is_integral in np.unique(exposures > 0):
        load_core().read_dips(time, exposures, delay, timing, _cells(p, course, bool(is_integral)), is_integral, change)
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


def _cells(p: Mapping[str, Floats], course: orbits.Crossing, is_integral: bool) -> Floats:
    """Each walker's change in flux against the time from the closest approach, or the integral of that."""
    from exoplanet_core.numpy.ops import quad_solution_vector

    ror, lengths, (shares, to_cells) = p["ror"], course.ends.copy(), _tables(is_integral)
    lengths[1::2] -= course.ends[::2]
    since = shares[:, None, None] * lengths  # (nodes, stages, walkers)
    since[:, 1::2] += course.ends[::2]
    since[:, 2:] *= -1
    solution = quad_solution_vector(orbits.separation(p, course.a, since + course.middle), np.full(since.shape, ror))
    root = np.sqrt(p["q1"])
    u1, u2 = 2 * root * p["q2"], root * (1 - 2 * p["q2"])
    flux = solution[..., 0] * (1 - u1 - 1.5 * u2) + solution[..., 1] * (u1 + 2 * u2) - solution[..., 2] * (u2 / 4)
    change = (flux / (np.pi * (1 - u1 / 3 - u2 / 6)) - 1) * (1 - p.get("dilution", 0.0))
    values = (change * lengths if is_integral else change).reshape(_NODES, -1)
    cells = (values.T @ to_cells).reshape(_DEGREE + 1, len(lengths), len(ror), _CELLS + 1)
    if is_integral:
        cells[0, 1::2] += cells[0, ::2, :, -1:]
    return np.ascontiguousarray(cells.transpose(2, 1, 3, 0))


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
