import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.means.keplerian import ECCENTRICITY, PERIASTRON, UNBOUND, turned_round
from celcli.model.means.sinusoid import ephemeris, epoch, in_another_system, misplaced
from celcli.model.parts import orbits
from celcli.model.parts.base import Mean, ParameterValues, Points, option
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.orbit_coordinates import eccentricity_plane, limb_darkening, transit_size
from celcli.model.parts.papers import EXOPLANET, LIMB_DARKENING, TRANSIT
from celcli.model.parts.parameters import ANY, Default, Dimension, Observable, Parameter, duration, number, period
from celcli.model.parts.scales import Scale, Scales
from celcli.model.parts.searches import USUAL_DURATIONS, Candidates, Guess, Ranges, Searches
from celcli.model.parts.transit_shape import flux_change
from celcli.model.priors import TURN, Priors

# One night may hold only the start of a transit, or its end.
_BEYOND_A_NIGHT = Scale("max(1 − span, 0) / 2", lambda scales: max(1 - scales.span, 0) / 2)
_DENSITY = Parameter(
    "density",
    "the star's mean density",
    Dimension.DENSITY,
    Default("log_uniform", 0.003, 300, 1.4),
    instead_of="duration",
    may_be_zero=False,
    is_the_stars=True,
)


def _delay(event: int) -> Parameter:
    meaning = f"how long after t0 + {event} period that transit comes"
    return Parameter(f"dt{event}", meaning, Dimension.TIME, Default("uniform", -0.2, 0.2, 0), ANY)


def _share(name: str, meaning: str, typical: float, domain: tuple[float, float] = (0.0, 1.0)) -> Parameter:
    return Parameter(name, meaning, Dimension.NUMBER, Default("uniform", 0, 1, typical), domain)


@dataclass(frozen=True, kw_only=True)
class Timed(Mean):
    """A part whose transits may each have a time of their own."""

    ttv: bool = option("whether a fit gives each transit its own time", False, is_always_stored=False)
    events: tuple[int, ...] = option("transits that have a delay, `dt<n>`; 0 is at `t0`", (), is_always_stored=False)


@dataclass(frozen=True, kw_only=True)
class Transit(Timed):
    """A planet crossing a star with quadratic limb darkening (Agol and others 2020).

    m(t) = (1 − dilution) × the change in relative flux, in the data's unit; 0 out of transit

    The limb darkening is u1 = 2 √q1 q2 and u2 = √q1 (1 − 2 q2) (Kipping 2013). `omega` is as for a `keplerian`, and
    b = a cos i (1 − e²) / (1 + e sin omega). A grazing transit needs a prior that lets `b` pass 1. Under `unit: raw`,
    values about 0 or 1 are taken as relative flux, others are scaled by their median, and magnitudes stay magnitudes;
    `data.value_unit` settles it.
    """

    type = "transit"
    papers = TRANSIT, EXOPLANET, LIMB_DARKENING
    searched = ("period", "t0")
    is_eclipse = True
    observables = (Observable.PHOTOMETRY,)
    PARAMETERS = (
        period("period", "orbital period"),
        epoch("a time of mid-transit: of conjunction, if the orbit is eccentric", _BEYOND_A_NIGHT),
        replace(number("ror", "planet's radius over the star's", 0.002, 0.5, 0.1), is_size=True),
        duration("duration", "first to fourth contact", Default("log_uniform", *USUAL_DURATIONS, 0.12)),
        replace(number("a", "semi-major axis over the star's radius", 1.5, 500, 10, False), instead_of="duration"),
        _DENSITY,
        _share("b", "impact parameter", 0.3, (0.0, math.inf)),
        _share("q1", "strength of the limb darkening", 0.4),
        _share("q2", "shape of the limb darkening", 0.3),
        replace(_share("dilution", "share of the light that is other stars'", 0.1), otherwise=0.0),
        *(replace(x, otherwise=orbits.CIRCULAR[x.name]) for x in (ECCENTRICITY, PERIASTRON)),
    )

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        return (*self.PARAMETERS, *map(_delay, self.events))

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        rows, change = flux_change(p, points.time, points.exposures, self.events)
        return rows, scales.full_flux * change if scales.full_flux else -2.5 * scales.magnitude * np.log10(1 + change)

    def initial_guesses(self, search: Searches) -> Candidates:
        start, middle = search.scales.start, search.scales.middle
        return [
            [
                ephemeris(box.epoch, box.period, start + box.period / 2, search.ranges, middle)
                | {"ror": math.sqrt(box.depth / 1.1), "duration": stretch * box.duration, "b": impact}
                for stretch in (1.0, 1.15, 1.4)
                for impact in (0.3, 0.7)
            ]
            for box in search.transits()
        ]

    def restated(self, guess: Guess, ranges: Ranges) -> Guess:
        """The search finds a duration, so `a` or `density` must give that one."""
        if "duration" in ranges or "duration" not in guess:
            return guess
        usual = orbits.CIRCULAR | guess
        allowed = {key: np.clip(usual[key], *ranges[key]) for key in ("ror", "b", "e") if key in ranges}
        if "omega" in ranges:
            allowed["omega"] = usual["omega"] if np.ptp(ranges["omega"]) >= TURN else np.mean(ranges["omega"])
        found = self.in_every_form({key: guess[key] for key in ("period", "duration")} | allowed, 1)
        return guess | {key: found[key] for key in ("a", "density")}

    def delays(self, p: ParameterValues, cycles: Integers) -> Floats:
        return np.array([p.get(f"dt{cycle}", 0.0) for cycle in cycles])

    def at_period(self, p: ParameterValues, period: Floats) -> dict[str, Floats]:
        """Return the `a` or the `density` that keeps the transit's duration."""
        key = orbits.size_key(p)
        if key == "duration":
            return {}
        orbit = {name: value for name, value in p.items() if name != key}
        with np.errstate(all="ignore"):
            orbit |= {"period": period, "duration": orbits.duration(p)}
            return {key: orbits.semimajor_axis(orbit) if key == "a" else orbits.density(orbit)}

    def coordinates(self, slots: Mapping[str, int], priors: Priors) -> list[Reparameterisation]:
        return [*eccentricity_plane(slots, priors), *limb_darkening(slots, priors), *transit_size(slots, priors)]

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        return turned_round(p)

    def in_every_form(self, p: ParameterValues, files: int) -> Guess:
        with np.errstate(all="ignore"):
            sizes = {"duration": orbits.duration(p), "a": orbits.semimajor_axis(p), "density": orbits.density(p)}
        return orbits.CIRCULAR | {"dilution": 0.0} | {key: float(x) for key, x in (sizes | dict(p)).items()}

    def objection(self, ranges: Ranges, time: Floats) -> str | None:
        (early, late), (shortest, longest) = ranges["t0"], ranges["period"]
        if ranges.get("e", (0, 0))[0] >= 1:
            return UNBOUND
        if ranges["b"][0] >= 1 + ranges["ror"][1]:
            return "b is 1 + ror or more, so the planet misses the star. Lower b"
        briefest, lengthiest = ranges.get("duration", (0.0, USUAL_DURATIONS[1]))
        if "duration" not in ranges:
            widest = orbits.semimajor_axis({key: limits[1] for key, limits in ranges.items()})
            if widest * (1 - ranges.get("e", (0, 0))[0]) <= 1 + ranges["ror"][0]:
                return f"the planet would run into the star. Raise {orbits.size_key(ranges)}, or lower e"
        if briefest >= longest / 2:
            return "the duration is half the period or more. Both are in days, unless written as in '3.9 h'"
        # An exposure may catch a transit that its middle misses.
        cadence = np.median(np.diff(time)) if len(time) > 1 else 0.0
        margin = (lengthiest + cadence) / 2
        if objection := in_another_system(ranges, time, ", which puts no transit in the data"):
            return objection
        # A point can be in transit if a whole number of periods lies between it and an allowed epoch.
        near = np.maximum(np.maximum(time - late, early - time) - margin, 0)
        far = np.maximum(time - early, late - time) + margin
        if not np.any(np.ceil(near / longest) * shortest <= far):
            return f"the priors put no transit in the data. {misplaced(ranges, time)}"
        return None
