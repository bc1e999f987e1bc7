"""The light curve of a transit, for many walkers at once and only where there is one.

A transit has one shape, smooth between its contacts. So the exact flux is taken at a few nodes for each
walker, and every point is read from the polynomial through them, or from its integral over an exposure.
That adds under 1e-9 to the flux for a radius ratio up to 0.3. Larger bodies take more nodes.

The smooth pieces are called *stages*. The first runs from the closest approach to third contact, and the second is
the egress. An eccentric orbit has two more, which run backwards to second contact and through the ingress.
"""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from celcli.containers import Floats, Integers
from celcli.model.parts import orbits
from celcli.solver import Values
from celcli.solver.builds import load_core

_GEOMETRY = "period", "ror", "b", "duration", "a", "density", "e", "omega"  # the parameters that set the planet's path
_NODES = 32  # in each stage
# A stage's polynomial is cut into as many cells, each with a polynomial of low degree, which is quicker to evaluate.
_DEGREE = 5  # which the core is compiled for


def flux_change(
    p: Mapping[str, Floats], time: Floats, exposures: Floats, events: Sequence[int] = (), nodes: int = _NODES
) -> tuple[Integers, Floats]:
    """Return the rows near a transit, and the relative flux less 1 there, with shape (rows, walkers).

    Each of the `events` has a delay. A walker whose planet runs into the star gets NaN. Each stage has so many `nodes`.
    """
    period, t0 = p["period"], p["t0"]
    walkers = len(period)
    keys = tuple(key for key in _GEOMETRY if key in p and (key != "e" or p["e"].any()))  # a circle is half the work
    path, solution = _solve_geometry(keys, np.array([p[key] for key in keys], dtype=float).tobytes(), nodes)
    is_possible = path.ends[1] >= 0
    middle = t0 + path.middle

    delays = np.array([*(p[f"dt{event}"] for event in events), np.zeros(walkers)])
    half_width = path.ends.max(axis=0) + exposures.max() / 2 + np.abs(delays).max(axis=0)
    rows = _rows_near_transits(period, np.where(is_possible, middle, t0), np.where(is_possible, half_width, 0), time)
    time, exposures = time[rows], exposures[rows]
    delay = _delay_of_each_point(time, period, t0, events, delays) if events else None

    # Instantaneous points read the polynomials, and those with an exposure read their integrals.
    change = np.zeros((len(rows), walkers))
    timing = np.vstack([middle, period, path.ends])
    at_nodes = _change_at_nodes(p, solution)
    for is_integral in {bool(exposures.min() > 0), bool(exposures.max() > 0)}:
        values = at_nodes * _stage_durations(path) if is_integral else at_nodes
        _, to_cells = _interpolation_tables(is_integral, nodes)
        load_core().read_transits(time, exposures, delay, timing, values, to_cells, is_integral, change)
    change[:, ~is_possible] = np.nan
    return rows, change


def covered_fraction(p: Mapping[str, Values]) -> Floats:
    """Return the fraction of the star's own flux that is hidden at conjunction."""
    from exoplanet_core.numpy.ops import quad_solution_vector

    impact, ror = (np.array(x, dtype=float, ndmin=1) for x in np.broadcast_arrays(p["b"], p["ror"]))
    covered = -_change_at_nodes({key: p[key] for key in ("q1", "q2")}, quad_solution_vector(impact, ror))
    return np.maximum(covered, 0).reshape(np.broadcast(p["b"], p["ror"]).shape)


def radii_of_equal_depth(p: Mapping[str, float], impacts: Floats) -> Floats:
    """Return the radius ratio, up to 1, that gives about the depth of one transit at each impact parameter."""
    wanted = _central_depth(p["ror"], p["b"], p)
    clearance = np.maximum(impacts - 1, 0)  # a smaller planet misses the star
    log_excess, step = np.log(np.maximum(1 - clearance, 1e-3)), -np.log(1e-8)
    for _ in range(40):
        step /= 2
        is_too_deep = _central_depth(clearance + np.exp(log_excess - step), impacts, p) > wanted
        log_excess -= step * is_too_deep
    return clearance + np.exp(log_excess)


def _central_depth(ror: Values, impact: Values, p: Mapping[str, float]) -> Values:
    """Return about the depth at mid-transit: the covered fraction of the disc, times the brightness at its middle."""
    impact = np.maximum(impact, 1e-9)
    of_planet = np.arccos(np.clip((impact**2 + ror**2 - 1) / (2 * impact * ror + 1e-300), -1, 1))
    of_star = np.arccos(np.clip((impact**2 + 1 - ror**2) / (2 * impact), -1, 1))
    area = (ror**2 * (of_planet - np.sin(2 * of_planet) / 2) + of_star - np.sin(2 * of_star) / 2) / np.pi
    return area * relative_brightness(covered_middle(ror, impact), p)


def covered_middle(ror: Values, impact: Values) -> Values:
    """Return about how far from the star's centre the middle of the covered part of its disc is, at mid-transit."""
    return np.clip(np.minimum(impact, (1 + impact - ror) / 2), 0, 1)


def relative_brightness(radius: Values, p: Mapping[str, Values]) -> Values:
    """Return the intensity at this distance from the star's centre, over the mean of the disc."""
    u1, u2 = _darkening(p)
    slant = 1 - np.sqrt(1 - radius * radius)
    return (1 - slant * (u1 + slant * u2)) / (1 - u1 / 3 - u2 / 6)


def _darkening(p: Mapping[str, Values]) -> tuple[Values, Values]:
    """Return the coefficients u1 and u2 of the quadratic law."""
    root_q1 = np.sqrt(p["q1"])
    return 2 * root_q1 * p["q2"], root_q1 * (1 - 2 * p["q2"])


def _delay_of_each_point(time: Floats, period: Floats, t0: Floats, events: Sequence[int], delays: Floats) -> Floats:
    """Return the delay of the transit that is nearest each point, with shape (points, walkers).

    `delays` has a row for each of the `events`, and a last row of zeros for every other cycle.
    """
    cycle = np.rint((time[:, None] - t0) / period)
    order = np.argsort(events)
    candidate = order[np.searchsorted(events, cycle, sorter=order) % len(events)]
    row = np.where(np.take(events, candidate) == cycle, candidate, -1)
    return np.take_along_axis(delays, row, axis=0)


def _rows_near_transits(period: Floats, t0: Floats, half_width: Floats, time: Floats) -> Integers:
    """Return the rows that any walker may have in transit, and always the first, so that a NaN has somewhere to go.

    Walkers mostly agree. So the points are folded once, on the first walker's ephemeris, and the window is widened by
    the most that any other differs from it at either end of the data.
    """
    end_phases = (time[[0, -1], None] - t0) / period
    end_phases -= np.rint(end_phases[:1] - end_phases[:1, :1])
    window = np.max(np.abs(end_phases - end_phases[:, :1]) + half_width / period)
    phase = (time - t0[0]) / period[0]
    is_near = ~(np.abs(phase - np.rint(phase)) > window)  # which is true for a NaN
    is_near[0] = True
    return np.flatnonzero(is_near)


@functools.lru_cache(maxsize=4)
def _solve_geometry(keys: tuple[str, ...], values: bytes, nodes: int) -> tuple[orbits.Crossing, Floats]:
    """Return the planet's path, and the solution vector of Agol and others (2020) as (nodes, stages, walkers, 3).

    The result is cached, as each band asks for the same. So the `values`, of shape (keys, walkers), come as bytes.
    """
    from exoplanet_core.numpy.ops import quad_solution_vector

    p = dict(zip(keys, np.frombuffer(values).reshape(len(keys), -1), strict=True))
    path = orbits.crossing(p)
    fractions, _ = _interpolation_tables(False, nodes)
    since_middle = fractions[:, None, None] * _stage_durations(path)
    since_middle[:, 1::2] += path.ends[::2]  # the egress and the ingress begin at an inner contact
    since_middle[:, 2:] *= -1  # the last two stages run backwards
    separation = orbits.separation(p, path.a, since_middle + path.middle)
    return path, quad_solution_vector(separation, np.full(since_middle.shape, p["ror"]))


def _stage_durations(path: orbits.Crossing) -> Floats:
    """Return the days that each stage lasts, with shape (stages, walkers)."""
    durations = path.ends.copy()
    durations[1::2] -= path.ends[::2]
    return durations


def _change_at_nodes(p: Mapping[str, Floats], solution: Floats) -> Floats:
    """Return the change in relative flux, with shape (nodes, stages, walkers)."""
    u1, u2 = _darkening(p)
    flux = solution[..., 0] * (1 - u1 - 1.5 * u2) + solution[..., 1] * (u1 + 2 * u2) - solution[..., 2] * (u2 / 4)
    unocculted_flux = np.pi * (1 - u1 / 3 - u2 / 6)
    return (flux / unocculted_flux - 1) * (1 - p.get("dilution", 0.0))


@functools.cache
def _interpolation_tables(is_integral: bool, nodes: int) -> tuple[Floats, Floats]:
    """Return the nodes as fractions of a stage, and the map from the values there to the cells' coefficients.

    The interpolation is by Chebyshev polynomials in x, which is √fraction − √(1 − fraction). That smooths the
    flux's kinks at the contacts. A last cell holds the value at the stage's end.
    """
    x = chebyshev.chebpts1(nodes)
    to_series = np.linalg.inv(chebyshev.chebvander(x, nodes - 1))
    if is_integral:
        to_series = chebyshev.chebint(to_series * (1 - x * x) / np.sqrt(2 - x * x), lbnd=-1)
    within_cell = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2
    x_in_cells = np.minimum((within_cell[:, None] + np.arange(nodes + 1)) * 2 / nodes - 1, 1)
    to_values = chebyshev.chebval(x_in_cells, to_series)
    to_coefficients = np.linalg.solve(np.vander(within_cell, increasing=True), to_values)
    to_cells = to_coefficients.T.astype(float, order="C")
    return (1 + x * np.sqrt(2 - x * x)) / 2, to_cells
