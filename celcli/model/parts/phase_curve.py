"""How the light of two bodies varies round their orbit, outside the eclipses (Faigler and Mazeh 2011).

θ is the true anomaly since conjunction, so it is 0 at `t0` and 180° when the companion is behind the star. r is the
distance between the two. Every parameter has shape (walkers,), and a flux has shape (points, walkers).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts import orbits
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.transit_shape import flux_change
from celcli.solver import Values

PPM = 1e-6
_BRIEF = 1e-3  # of a period: over a shorter exposure, the mean of a circular orbit's terms is their middle to 1e-5


def in_ppm(name: str, meaning: str, default: Default) -> Parameter:
    """Return a term of a phase curve, which may have either sign."""
    return Parameter(name, meaning, Dimension.PPM, default, ANY, depends_on_band=True)


class _Weights(NamedTuple):
    """The weight of each function of the orbit that the core sums, in its order."""

    constant: Values = 0.0
    beamed: Values = 0.0  # of sin θ
    lit: Values = 0.0  # of (a/r)²
    lit_cosine: Values = 0.0  # of (a/r)² cos θ
    lit_sine: Values = 0.0  # of (a/r)² sin θ
    tidal: Values = 0.0  # of (a/r)³
    tidal_cosine: Values = 0.0  # of (a/r)³ cos 2θ

    def flux(self, p: Mapping[str, Floats], time: Floats, exposures: Floats) -> Floats:
        """Return the sum in relative flux, for weights in ppm, averaged over the exposures."""
        is_brief = exposures.max(initial=0) < _BRIEF * np.min(p["period"] * (1 - p.get("e", 0.0)) ** 1.5)
        weights = [PPM * weight for weight in self]
        return orbits.along_the_orbit(p, weights, time, np.zeros(len(time)) if is_brief else exposures)


def _of_the_star(p: Mapping[str, Floats]) -> _Weights:
    """Return the weights of a star's tidal distortion (Kumar, Ao and Quataert 1995) and of its Doppler beaming."""
    e, omega = orbits.shape(p)
    ellipsoidal, beaming = p.get("ellipsoidal", 0.0), p.get("beaming", 0.0)
    constant = ellipsoidal / 3 - beaming * e * np.cos(omega)
    return _Weights(constant, beamed=beaming, tidal=-ellipsoidal / 3, tidal_cosine=-ellipsoidal)


def of_two_stars(p: Mapping[str, Floats], time: Floats, exposures: Floats) -> Floats:
    """Return the change in a binary's relative flux. On a circular orbit its mean is 0."""
    return _of_the_star(p)._replace(lit_cosine=-p["reflection"] / 2).flux(p, time, exposures)


def nightside(p: orbits.Orbit) -> Values:
    """Return the planet's least flux in ppm: that which its occultation hides, less what its day side adds then."""
    lit = (1 + np.cos(np.radians(p.get("offset", 0.0)))) / 2 / orbits.at_conjunction(orbits.reversed_orbit(p)) ** 2
    return p.get("occultation", 0.0) - p.get("reflection", 0.0) * lit


def of_a_planet(p: Mapping[str, Floats], time: Floats, exposures: Floats, light_time: Values) -> Floats:
    """Return what a planet and its effects add to its star's relative flux, with its occultation but not its transit.

    The occultation comes late by the `light_time`, in days, that light takes to cross the orbit.
    """
    half, offset = p.get("reflection", 0.0) / 2, np.radians(p.get("offset", 0.0))
    planet = _Weights(
        constant=nightside(p),
        lit=half,
        lit_cosine=-half * np.cos(offset),
        lit_sine=half * np.sin(offset),
    )
    both = _Weights(*(one + other for one, other in zip(planet, _of_the_star(p), strict=True)))
    flux = both.flux(p, time, exposures)

    behind = orbits.seen_from_behind(p)
    uniform = np.zeros(len(p["period"]))
    behind |= {"t0": behind["t0"] + light_time, "q1": uniform, "q2": uniform}
    rows, hidden = flux_change(behind, time, exposures)
    flux[rows] += hidden * planet.flux(p, time[rows], exposures[rows])
    return flux
