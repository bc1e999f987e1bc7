"""The light curve of a transit, for many walkers at once and only where there is one.

A transit has one shape, smooth between its contacts. So the exact flux is taken at a few nodes for each
walker, and every point is read from the polynomial through them, or from its integral over an exposure.
That adds under 1e-9 to the flux for a radius ratio up to 0.3, and at most 5e-6, in the eclipse of a star by its twin.
"""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from celcli.containers import Floats, Integers
from celcli.model.parts import orbits
from celcli.solver.builds import load_core

_NODES = 32  # in each stage: from the middle to third contact, egress, and their like before it
_GEOMETRY = "period", "ror", "b", "duration", "a", "density", "e", "omega"
_CELLS, _DEGREE = 32, 5  # of the short polynomials that a stage is cut into, as they are quicker to read


def flux_change(
    p: Mapping[str, Floats], time: Floats, exposures: Floats, events: Sequence[int] = ()
) -> tuple[Integers, Floats]:
    """Return the rows near a transit, and the relative flux less 1 there, with shape (rows, walkers).

    Each of the `events` has a delay. A walker whose planet misses the star, or runs into it, gets NaN.
    """
    keys = tuple(key for key in _GEOMETRY if key in p and (key != "e" or p["e"].any()))  # a circle is half the work
    period, (course, solution) = p["period"], _solved(keys, np.array([p[key] for key in keys], dtype=float).tobytes())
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
        cells = _cells(p, course, solution, bool(is_integral))
        load_core().read_transits(time, exposures, delay, timing, cells, is_integral, change)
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


@functools.lru_cache(maxsize=4)
def _solved(keys: tuple[str, ...], values: bytes) -> tuple[orbits.Crossing, Floats]:
    """Agol's solution vector at the nodes: (nodes, stages, walkers, 3). It is kept, as each band asks for the same."""
    from exoplanet_core.numpy.ops import quad_solution_vector

    p = dict(zip(keys, np.frombuffer(values).reshape(len(keys), -1), strict=True))
    course = orbits.crossing(p)
    since = _tables(False)[0][:, None, None] * _lengths(course)
    since[:, 1::2] += course.ends[::2]
    since[:, 2:] *= -1
    separation = orbits.separation(p, course.a, since + course.middle)
    return course, quad_solution_vector(separation, np.full(since.shape, p["ror"]))


def _lengths(course: orbits.Crossing) -> Floats:
    lengths = course.ends.copy()
    lengths[1::2] -= course.ends[::2]
    return lengths


def _cells(p: Mapping[str, Floats], course: orbits.Crossing, solution: Floats, is_integral: bool) -> Floats:
    """Each walker's change in flux against the time from the closest approach, or the integral of that."""
    root = np.sqrt(p["q1"])
    u1, u2 = 2 * root * p["q2"], root * (1 - 2 * p["q2"])
    flux = solution[..., 0] * (1 - u1 - 1.5 * u2) + solution[..., 1] * (u1 + 2 * u2) - solution[..., 2] * (u2 / 4)
    change = (flux / (np.pi * (1 - u1 / 3 - u2 / 6)) - 1) * (1 - p.get("dilution", 0.0))
    values = (change * _lengths(course) if is_integral else change).T.copy()
    # A product for each walker: one for them all would wake BLAS's threads.
    cells = (values @ _tables(is_integral)[1]).reshape(len(root), -1, _CELLS + 1, _DEGREE + 1)
    if is_integral:
        cells[:, 1::2, :, 0] += cells[:, ::2, -1:, 0]
    return cells


@functools.cache
def _tables(is_integral: bool) -> tuple[Floats, Floats]:
    """The nodes as shares of a stage, and the matrix from their values to the cells' coefficients.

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
    return (1 + np.sin(np.pi / 2 * x)) / 2, coefficients.transpose(0, 2, 1).reshape(_NODES, -1).astype(float, order="C")
