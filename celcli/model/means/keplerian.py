"""The Keplerian radial velocity, and the orbital elements that a transit shares with it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.means.sinusoid import ephemeris, epoch, time_system_objection
from celcli.model.parts import orbits, papers
from celcli.model.parts.base import Mean, ParameterValues, Points, SinusoidForm
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.orbit_coordinates import eccentricity_plane
from celcli.model.parts.parameters import ANY, Default, Dimension, Observable, Parameter, duration
from celcli.model.parts.scales import SCATTER, Scale, Scales
from celcli.model.parts.searches import Candidates, Guess, Ranges, Searches
from celcli.model.priors import Priors
from celcli.solver import Values

SEMI_AMPLITUDE = Parameter(
    "K",
    "semi-amplitude of the star's velocity",
    Dimension.VALUE,
    Default("uniform", 0, 20 * SCATTER, SCATTER),
    observable=Observable.VELOCITY,
)
ECCENTRICITY = Parameter(
    "e",
    "eccentricity",
    Dimension.NUMBER,
    Default("beta", 0.867, 3.03, 0.1, paper=papers.ECCENTRICITY),  # from the planets that velocities have found
    (0.0, 1.0),
)
PERIASTRON = Parameter(
    "omega", "the star's argument of periastron", Dimension.ANGLE, Default("uniform", 0, 360, 90), ANY, needs="e"
)

UNBOUND = "e is 1, which is no closed orbit. Lower it"

_LONGEST_PERIOD = Scale("max(3 span, 10)", lambda scales: max(3 * scales.span, 10))
_TYPICAL_PERIOD = Scale("√span", lambda scales: math.sqrt(scales.span))
_NEARLY_CIRCULAR = 0.01  # the eccentricity under which an optimum counts as circular
_RESTART_ECCENTRICITY = 0.1  # from which such an optimum is optimised again
# Periods are taken as one if they drift apart by fewer cycles than this over the span of the velocities.
_SAME_PERIOD = 0.03


def eccentric_neighbours(p: ParameterValues) -> list[Guess]:
    """Return slightly eccentric orbits with other values of omega, if this one is nearly circular.

    An optimiser that reaches e = 0 stops there, as omega then has no effect. A better orbit may lie beyond it.
    """
    if "omega" not in p or p.get("e", 1.0) > _NEARLY_CIRCULAR:
        return []
    return [{"e": _RESTART_ECCENTRICITY, "omega": p["omega"] + angle} for angle in (120, 240)]


def periods_near(period: float, velocities: Searches) -> tuple[float, float]:
    """Return the shortest and the longest period within the prior that the velocities cannot tell from this one."""
    log_width = _SAME_PERIOD * min(period / velocities.scales.span, 1)
    shortest, longest = np.clip(period * np.exp([-log_width, log_width]), *velocities.ranges["period"])
    return shortest, longest


class Keplerian(Mean):
    """The radial velocity of a star that a planet orbits.

    m(t) = K (cos(f + omega) + e cos omega), with f the true anomaly

    `omega` is the star's, as in RadVel, juliet and batman, and a positive velocity is away from us. So the planet is
    in front at f = 90° − omega, which is `t0`. `e: 0` is a circular orbit, with no `omega`.
    """

    type = "keplerian"
    searched = ("period", "t0")
    amplitude_key = "K"
    sinusoid = SinusoidForm(maximum=-0.25)
    is_sought_in_turn = True
    may_be_counted = True
    uses_scales = False
    observables = (Observable.VELOCITY,)
    PARAMETERS = (
        duration("period", "orbital period", Default("log_uniform", 0.5, _LONGEST_PERIOD, _TYPICAL_PERIOD)),
        epoch("a time of conjunction, when the planet would transit"),
        SEMI_AMPLITUDE,
        ECCENTRICITY,
        PERIASTRON,
    )

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        return np.arange(len(points.time)), orbits.velocities(self.as_keplerian(p), points.time, points.exposures)

    def as_keplerian(self, p: orbits.Orbit) -> orbits.Orbit:
        """Return its values with the `K` that its formula takes. A subclass may call that by another name."""
        return p

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return the guesses for each orbit that the search found.

        Each list ends with the best of the search. The guesses before it are for priors that rule that one out.
        """
        scales = search.scales
        candidates = []
        for variants in search.orbits():
            guesses = [
                orbit | ephemeris(orbit["t0"], orbit["period"], scales.central, search.ranges, scales.middle)
                for orbit in variants
            ]
            weaker = guesses[0] | {"K": guesses[0]["K"] / 3}
            candidates.append([weaker, *guesses])
        return candidates

    def reference_phase(self, p: ParameterValues) -> Values:
        """Return the cycles from conjunction to the moment when the mean longitude is 90°."""
        if "e" not in p:
            return 0.0
        e, omega = orbits.shape(p)
        return (np.pi / 2 - omega - orbits.mean_anomaly(e, np.pi / 2 - omega)) / (2 * np.pi)

    def coordinates(self, slots: Mapping[str, int], priors: Priors, p: ParameterValues) -> list[Reparameterisation]:
        return eccentricity_plane(slots, priors)

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        return eccentric_neighbours(p)

    def log_prior_among(self, signals: Sequence[ParameterValues]) -> Values:
        return orbits.log_survival(signals)

    def objection(self, ranges: Ranges, time: Floats) -> str | None:
        if ranges["e"][0] >= 1:
            return UNBOUND
        return time_system_objection(ranges, time)

    def in_all_parameterisations(self, p: ParameterValues, files: int) -> Guess:
        return orbits.CIRCULAR | dict(p)
