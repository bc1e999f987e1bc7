"""The light curve of a transit, for many walkers at once and only where there is one."""

from collections.abc import Mapping

import numpy as np

from celcli.arrays import Floats, Integers

_MAX_PAIRS = 100_000  # of a point and a walker at once, which bounds the memory


def flux_change(p: Mapping[str, Floats], time: Floats, exposure: float) -> tuple[Integers, Floats]:
    """Return the rows near a transit, and the relative flux less 1 there, with shape (rows, walkers).

    A walker whose planet misses the star, or whose transit outlasts half its orbit, gets NaN.
    """
    is_possible = (p["b"] < 1 + p["ror"]) & (p["duration"] < p["period"] / 2)
    reach = np.where(is_possible, (p["duration"] + exposure) / 2, 0.0)
    rows = _rows_near_transits(p["period"], p["t0"], reach, time)
    since = time[rows, None] - p["t0"]
    since = np.abs(since - p["period"] * np.rint(since / p["period"]))
    change = np.zeros(since.shape)
    star = _Star(p)
    inside = np.flatnonzero(since < reach)
    for start in range(0, len(inside), _MAX_PAIRS):
        pairs = inside[start : start + _MAX_PAIRS]
        when, walker = since.flat[pairs], pairs % len(reach)
        change.flat[pairs] = star.averaged(when, walker, exposure) if exposure else star.at(when[None], walker)[0]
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


class _Star:
    """Each walker's geometry and limb darkening. Methods take times from mid-transit, and their walkers."""

    # An exposure is cut at the contacts, where the flux has kinks. Pieces close to one need more nodes.
    _CLOSE, _FAR = np.polynomial.legendre.leggauss(8), np.polynomial.legendre.leggauss(3)

    def __init__(self, p: Mapping[str, Floats]) -> None:
        self.ror, self.impact_squared, self.rate = p["ror"], p["b"] ** 2, np.pi * 2 / p["period"]
        self.outer = p["duration"] / 2
        # The separation squared is b² + sweep sin²(phase).
        self.sweep = ((1 + self.ror) ** 2 - self.impact_squared) / np.sin(self.rate * self.outer) ** 2
        inner_chord = np.maximum((1 - self.ror) ** 2 - self.impact_squared, 0)
        self.inner = np.arcsin(np.sqrt(inner_chord / self.sweep)) / self.rate
        root = np.sqrt(p["q1"])
        u1, u2 = 2 * root * p["q2"], root * (1 - 2 * p["q2"])
        self.weights = (np.array([1 - u1 - 1.5 * u2, u1 + 2 * u2, -u2 / 4]) / (np.pi * (1 - u1 / 3 - u2 / 6))).T

    def at(self, since: Floats, walker: Integers) -> Floats:
        """`since` has shape (nodes, pairs)."""
        from exoplanet_core.numpy.ops import quad_solution_vector

        separation = np.sqrt(self.impact_squared[walker] + self.sweep[walker] * np.sin(self.rate[walker] * since) ** 2)
        solution = quad_solution_vector(separation, np.broadcast_to(self.ror[walker], since.shape))
        return np.einsum("npk,pk->np", solution, self.weights[walker]) - 1

    def averaged(self, since: Floats, walker: Integers, exposure: float) -> Floats:
        inner, outer = self.inner[walker], self.outer[walker]
        contacts = np.array([-outer, -inner, inner, outer])
        cuts = np.minimum(np.maximum(contacts, since - exposure / 2), since + exposure / 2)
        piece, pair = np.nonzero(cuts[1:] > cuts[:-1])
        low, high = cuts[piece, pair], cuts[piece + 1, pair]
        is_close = np.minimum(low - contacts[piece, pair], contacts[piece + 1, pair] - high) < high - low
        total = np.zeros(len(since))
        for chosen, (nodes, weights) in (is_close, self._CLOSE), (~is_close, self._FAR):
            if chosen.any():
                half, own = (high[chosen] - low[chosen]) / 2, pair[chosen]
                flux = self.at(low[chosen] + half * (1 + nodes[:, None]), walker[own])
                total += np.bincount(own, half * (weights @ flux), len(since))
        return total / exposure
