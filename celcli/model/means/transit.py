"""The transit of a planet across a limb-darkened star."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.means.keplerian import ECCENTRICITY, PERIASTRON, UNBOUND, eccentric_neighbours
from celcli.model.means.sinusoid import ephemeris, epoch, epoch_advice, time_system_objection
from celcli.model.parts import orbits, phase_curve
from celcli.model.parts.base import Mean, OfValues, ParameterValues, Points, Ridge, option
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.orbit_coordinates import eccentricity_plane, limb_darkening, transit_depth, transit_size
from celcli.model.parts.papers import EXOPLANET, LIMB_DARKENING, TRANSIT
from celcli.model.parts.parameters import ANY, Default, Dimension, Observable, Parameter, duration, number, period
from celcli.model.parts.scales import Scale, Scales
from celcli.model.parts.searches import USUAL_DURATIONS, Candidates, Guess, Ranges, Searches
from celcli.model.parts.transit_shape import flux_change, radii_of_equal_depth
from celcli.model.priors import FULL_CIRCLE, Prior, Priors
from celcli.solver import Values

# One night may hold only the start of a transit, or its end.
_BEYOND_A_NIGHT = Scale("max(1 − span, 0) / 2", lambda scales: max(1 - scales.span, 0) / 2)
_SIZES = "duration", "a", "density"  # each of which gives the size of the orbit
_ANY_IMPACT = Prior("uniform", (0, 1.5))  # to 1 + the largest ror of the default prior
# The impact parameters at which the ridge is followed. The shape changes fastest where the planet begins to graze.
_RIDGE_IMPACTS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1, 1.17, 1.25, 1.35, 1.45)
_NEAR_THE_LIMB = 0.6  # from this impact parameter, limb darkening can make up for the shape of a grazing transit
_LONGEST_CHORD = 0.98  # of a guess, over the diameter: the optimiser could not leave b = 0
_DENSITY = Parameter(
    "density",
    "the star's mean density",
    Dimension.DENSITY,
    Default("log_uniform", 0.003, 300, 1.4),
    instead_of="duration",
    may_be_zero=False,
    is_stellar=True,
)


_PHASE_CURVE = (
    phase_curve.in_ppm("occultation", "the planet's flux that its occultation hides", Default("uniform", 0, 1e4, 100)),
    phase_curve.in_ppm("reflection", "the change in its flux from night to day", Default("uniform", 0, 1e4, 100)),
    phase_curve.in_ppm("ellipsoidal", "semi-amplitude from the star's tidal distortion", Default("normal", 0, 1e3, 0)),
    phase_curve.in_ppm("beaming", "semi-amplitude from Doppler beaming", Default("normal", 0, 1e3, 0)),
    Parameter(
        "offset",
        "how long before the occultation the planet is brightest",
        Dimension.ANGLE,
        Default("uniform", -90, 90, 0),
        ANY,
        needs="reflection",
        depends_on_band=True,
    ),
)
PHASE_TERMS = tuple(parameter.name for parameter in _PHASE_CURVE)


def _delay(event: int) -> Parameter:
    """Return the parameter for the delay of the transit that is so many cycles after `t0`."""
    meaning = f"how long after t0 + {event} period that transit comes"
    return Parameter(f"dt{event}", meaning, Dimension.TIME, Default("uniform", -0.2, 0.2, 0), ANY)


def _fraction(name: str, meaning: str, typical: float) -> Parameter:
    """Return a parameter without a unit that is uniform from 0 to 1 by default."""
    return Parameter(name, meaning, Dimension.NUMBER, Default("uniform", 0, 1, typical), (0.0, 1.0))


@dataclass(frozen=True, kw_only=True)
class Timed(Mean):
    """A part whose transits may each have a time of their own."""

    may_be_counted = True
    shared_when_counted = ("density", "q1", "q2", "dilution")
    is_brief = True

    ttv: bool = option("whether a fit gives each transit its own time", False)
    events: tuple[int, ...] = option("transits that have a delay, `dt<n>`; 0 is at `t0`", ())

    def log_prior_among(self, signals: Sequence[ParameterValues]) -> Values:
        return orbits.log_survival(signals)


@dataclass(frozen=True, kw_only=True)
class Transit(Timed):
    """A planet crossing a star with quadratic limb darkening (Agol and others 2020).

    m(t) = (1 − dilution) × the change in relative flux, in the data's unit; 0 where the star alone is seen

    The limb darkening is u1 = 2 √q1 q2 and u2 = √q1 (1 − 2 q2) (Kipping 2013). `omega` is as for a `keplerian`, and
    b = a cos i (1 − e²) / (1 + e sin omega). The default prior on `b` ends at 1 + ror, where the planet misses the
    star. The depth is a fraction of the star's flux out of transit. Under `unit: raw`, values about 0 or 1 are taken as
    relative flux, others are scaled by their median, and magnitudes stay magnitudes; `data.value_unit` settles it.
    [Binaries and phase curves](binaries.md) has the formulas of the occultation and of the phase curve.
    """

    type = "transit"
    papers = TRANSIT, EXOPLANET, LIMB_DARKENING
    searched = ("period", "t0")
    observables = (Observable.PHOTOMETRY,)
    PARAMETERS = (
        period("period", "orbital period"),
        epoch("a time of mid-transit: of conjunction, if the orbit is eccentric", _BEYOND_A_NIGHT),
        replace(number("ror", "planet's radius over the star's", 0.002, 0.5, 0.1), acts_as_amplitude=True),
        duration("duration", "first to fourth contact", Default("log_uniform", *USUAL_DURATIONS, 0.12)),
        replace(number("a", "semi-major axis over the star's radius", 1.5, 500, 10, False), instead_of="duration"),
        _DENSITY,
        Parameter("b", "impact parameter", Dimension.NUMBER, Default("uniform", *_ANY_IMPACT.arguments, 0.3)),
        _fraction("q1", "strength of the limb darkening", 0.4),
        _fraction("q2", "shape of the limb darkening", 0.3),
        replace(_fraction("dilution", "fraction of the flux that is from other stars", 0.1), otherwise=0.0),
        replace(ECCENTRICITY, otherwise=orbits.CIRCULAR["e"]),
        replace(PERIASTRON, otherwise=orbits.CIRCULAR["omega"]),
        *(replace(parameter, otherwise=0.0) for parameter in _PHASE_CURVE),
    )

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        return (*self.PARAMETERS, *map(_delay, self.events))

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        rows, change = flux_change(p, points.time, points.exposures, self.events)
        change[:, ~(p["b"] < 1 + p["ror"])] = np.nan
        if any(key in p for key in PHASE_TERMS):
            whole = phase_curve.of_a_planet(p, points.time, points.exposures, orbits.light_time(p, scales.star))
            whole *= 1 - p.get("dilution", 0.0)
            whole[rows] += change
            rows, change = np.arange(len(whole)), whole
        return rows, scales.in_data_unit(change)

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return guesses of several shapes for each box that the transit search found.

        Limb darkening makes a transit deeper than ror², and its ingress and egress make it longer than its box.
        """
        scales = search.scales
        candidates = []
        for box in search.transits():
            guess = ephemeris(box.epoch, box.period, scales.start + box.period / 2, search.ranges, scales.middle)
            guess["ror"] = math.sqrt(box.depth / 1.1)
            shapes = itertools.product((1.0, 1.15, 1.4), (0.3, 0.7))
            candidates.append([guess | {"duration": factor * box.duration, "b": impact} for factor, impact in shapes])
        return candidates

    def restated(self, guess: Guess, ranges: Ranges) -> Guess:
        """Return the guess with the `a` and the `density` that give its duration, for an orbit within the priors.

        Where the density is settled, as by another planet, `b` gives the duration instead.
        """
        if "duration" in ranges or "duration" not in guess:
            return guess
        preferred = orbits.CIRCULAR | guess
        orbit: dict[str, Values] = {"period": guess["period"], "duration": guess["duration"]}
        orbit |= {key: np.clip(preferred[key], *ranges[key]) for key in ("ror", "b", "e") if key in ranges}
        if "omega" in ranges:
            orbit["omega"] = preferred["omega"] if np.ptp(ranges["omega"]) >= FULL_CIRCLE else np.mean(ranges["omega"])
        if "density" in ranges and not np.ptp(ranges["density"]):
            duration = orbit.pop("duration")
            return guess | {"b": float(_impact_for(duration, orbit | {"density": ranges["density"][0]}))}
        forms = self.in_all_parameterisations(orbit, 1)
        return guess | {"a": forms["a"], "density": forms["density"]}

    def log_joint_prior(self, slots: Mapping[str, int], priors: Sequence[Prior]) -> OfValues | None:
        """Return the factor that makes the default prior on `b` uniform from 0 to 1 + ror."""
        if slots["b"] >= len(priors) or priors[slots["b"]] != _ANY_IMPACT:
            return None

        def log_factor(p: ParameterValues) -> Values:
            highest = np.minimum(1 + p["ror"], _ANY_IMPACT.arguments[1])
            return np.where(p["b"] <= highest, np.log(_ANY_IMPACT.arguments[1] / highest), -np.inf)

        return log_factor

    def log_peak_width(self, slots: Mapping[str, int], priors: Sequence[Prior]) -> OfValues:
        """Return about the log of d ln ror / d ln depth, over its usual value, which holds up to b = 1.

        A planet that only grazes the star must have its radius and its path finely tuned to give the right depth. And
        the shorter a free period is, the more often a peak recurs within a flat prior on the epoch.
        """
        is_flat = [slots[key] < len(priors) and priors[slots[key]].is_flat for key in ("period", "t0")]
        epochs = np.ptp(priors[slots["t0"]].support) if all(is_flat) else 0.0  # days

        def log_width(p: ParameterValues) -> Values:
            covered = np.clip((1 + p["ror"] - p["b"]) / (2 * p["ror"] + 1e-300), 1e-6, 0.5)  # of the planet's diameter
            return np.log(np.maximum(epochs / p["period"], 1)) - np.log1p(1.5 * (0.5 - covered) ** 2 / covered)

        return log_width

    def ridge(self, p: ParameterValues) -> Ridge:
        """Return transits of about the same depth and duration at each impact parameter."""
        orbit = {key: value for key, value in p.items() if key not in _SIZES} | {"duration": orbits.duration(p)}
        guesses = []
        for impact, ror in zip(_RIDGE_IMPACTS, radii_of_equal_depth(p, np.array(_RIDGE_IMPACTS)), strict=True):
            moved = self.in_all_parameterisations(orbit | {"b": impact, "ror": ror}, 1)
            guesses.append({key: moved[key] for key in ("b", "ror", "q1", "q2", *_SIZES)})
        darkening = ("q1", "q2") if p["b"] > _NEAR_THE_LIMB else ()
        return Ridge("b", ("ror", orbits.size_key(p), *darkening), guesses)

    def delays(self, p: ParameterValues, cycles: Integers) -> Floats:
        return np.array([p.get(f"dt{cycle}", 0.0) for cycle in cycles])

    def at_period(self, p: ParameterValues, period: Floats, shared: Collection[str] = ()) -> dict[str, Floats]:
        """Return the `a` or the `density` that keeps the transit's duration; or, if that is shared, the `b`."""
        key = orbits.size_key(p)
        if key == "duration":
            return {}
        if key in shared:
            return {"b": np.asarray(_impact_for(orbits.duration(p), {**p, "period": period}))}
        orbit = {name: value for name, value in p.items() if name != key}
        with np.errstate(all="ignore"):
            orbit |= {"period": period, "duration": orbits.duration(p)}
            return {key: orbits.semimajor_axis(orbit) if key == "a" else orbits.density(orbit)}

    def stellar_density_key(self, keys: Collection[str]) -> str:
        return orbits.size_key(keys)

    def stellar_density(self, p: ParameterValues) -> Values:
        return orbits.density(p)

    def coordinates(self, slots: Mapping[str, int], priors: Priors, p: ParameterValues) -> list[Reparameterisation]:
        of_the_shape = [*transit_depth(slots, priors, p), *transit_size(slots, priors)]
        return [*eccentricity_plane(slots, priors), *limb_darkening(slots["q1"], slots["q2"], priors), *of_the_shape]

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        return eccentric_neighbours(p)

    def in_all_parameterisations(self, p: ParameterValues, files: int) -> Guess:
        """Return the values with all of `duration`, `a` and `density`, and with those that a config may leave out."""
        with np.errstate(all="ignore"):
            sizes = {"duration": orbits.duration(p), "a": orbits.semimajor_axis(p), "density": orbits.density(p)}
        values = {key: float(value) for key, value in (sizes | dict(p)).items()}
        return orbits.CIRCULAR | dict.fromkeys(("dilution", *PHASE_TERMS), 0.0) | values

    def objection(self, ranges: Ranges, time: Floats) -> str | None:
        """Return why no orbit within the priors transits its star, or why none does so during the data."""
        if objection := _geometry_objection(ranges):
            return objection
        if objection := time_system_objection(ranges, time, ", which puts no transit in the data"):
            return objection
        if not _may_transit_during(ranges, time):
            return f"the priors put no transit in the data. {epoch_advice(ranges, time)}"
        return None


def _impact_for(duration: Values, orbit: ParameterValues) -> Values:
    """Return about the impact parameter at which an orbit of this size has a transit of this duration."""
    with np.errstate(all="ignore"):
        chord = np.fmin(duration / orbits.duration({**orbit, "b": 0.0}), _LONGEST_CHORD)
    return (1 + orbit["ror"]) * np.sqrt(1 - chord**2)


def _geometry_objection(ranges: Ranges) -> str | None:
    """Return why even the most favourable values within the priors give no possible transit, if they give none."""
    lowest = {key: low for key, (low, _) in ranges.items()}
    highest = {key: high for key, (_, high) in ranges.items()}
    min_e = lowest.get("e", 0)
    if min_e >= 1:
        return UNBOUND
    if lowest["b"] >= 1 + highest["ror"]:
        return "b is 1 + ror or more, so the planet misses the star. Lower b"
    if "duration" in ranges:
        if lowest["duration"] >= highest["period"] / 2:
            return "the duration is half the period or more. Both are in days, unless written as in '3.9 h'"
    elif orbits.semimajor_axis(highest) * (1 - min_e) <= 1 + lowest["ror"]:
        return f"the planet would run into the star. Raise {orbits.size_key(ranges)}, or lower e"
    return None


def _may_transit_during(ranges: Ranges, time: Floats) -> bool:
    """Return whether some period and epoch within the priors put one of these times in transit."""
    early, late = ranges["t0"]
    shortest, longest = ranges["period"]
    _, max_duration = ranges.get("duration", USUAL_DURATIONS)
    cadence = np.median(np.diff(time)) if len(time) > 1 else 0.0
    margin = (max_duration + cadence) / 2  # an exposure may catch a transit that its middle misses
    # A point can be in transit if a whole number of periods lies between it and an allowed epoch.
    min_distance = np.maximum(np.maximum(time - late, early - time) - margin, 0)
    max_distance = np.maximum(time - early, late - time) + margin
    return bool(np.any(np.ceil(min_distance / longest) * shortest <= max_distance))
