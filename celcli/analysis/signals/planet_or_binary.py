"""Whether a transit is a planet's, by its fit against those of eclipsing binaries.

A planet is a binary within limits: it is faint, it raises little tide, and its transits are alike. So a `binary` is
fitted in the transit's place, freely and then within those limits, and the two fits are compared. That is done only
where a linear estimate points past a limit, which few transits do.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from celcli.analysis.settings import Thresholds
from celcli.analysis.signals.eclipsing import Eclipsing
from celcli.analysis.solution import Solution, gain, rough
from celcli.findings import Finding, Reason
from celcli.model.means.binary import TYPICAL_DARKENING, Binary, guesses_for
from celcli.model.parts import orbits
from celcli.model.parts.eclipses import PHASE_TERMS, eccentric_orbit
from celcli.model.parts.phase_curve import PPM
from celcli.model.parts.searches import Box, EclipsePair
from celcli.model.parts.transit_shape import covered_fraction
from celcli.model.priors import Prior
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, Free, PartSpec, Setting
from celcli.search.eclipses import Fold
from celcli.search.transit import trapezium


@dataclass(frozen=True)
class PlanetLimits:
    """The most that a planet can show of a binary's marks, and how surely a binary must beat it."""

    albedo: float = 0.5  # geometric
    teff: float = 7500.0  # K, of a star that the config does not describe; the hotter, the brighter a planet can be
    wavelength: float = 900e-9  # m: the red end of TESS's band
    day_side: float = 0.9  # its temperature, over the star's times √(R / a), if none of its heat reaches the night
    least_brightness: float = 0.02  # which is allowed at any distance, for a young planet's own heat
    mass: float = 0.0124  # solar masses: 13 Jupiters, from which deuterium burns
    stellar_mass: float = 1.3  # of a star that the config does not describe, and that is large enough to show a tide
    tide: float = 1.15  # the ellipsoidal semi-amplitude, over the ratio of the masses times (R / a)³
    least_tide: float = 100.0  # ppm, which is allowed at any distance, as spots may keep time with the orbit
    phase_bins: int = 6  # that must all hold data, as about the transit alone a tide looks like any trend
    depth_ratio: float = 0.9  # of odd and even transits, which spots and the instrument may cause
    locked: float = 0.02  # in ln period: a term this near to the orbit's period, or its half, holds what the orbit does
    screening_sigma: float = 2.5  # past a limit, from which the fits are made
    lead: float = 8.0  # in ln L: 4 sigma


PLANET_LIMITS = PlanetLimits()

_RADIATION_CONSTANT = 0.014388  # h c / k, in m K


class _Rival(NamedTuple):
    """A binary that may be what the transit is, with the one limit by which it would be no planet."""

    reason: Reason
    pair: EclipsePair
    key: str
    of_a_planet: tuple[float, float]  # the range of that parameter
    zeros: tuple[str, ...] = ()  # the parameters that it does without

    @property
    def phase(self) -> float:
        """That of the second eclipse, in cycles."""
        return (self.pair.secondary.epoch - self.pair.primary.epoch) / self.pair.primary.period % 1

    @property
    def is_circular(self) -> bool:
        return abs(self.phase - 0.5) < 1e-6


def binary_doubt(solution: Solution, transit: Eclipsing, alternation: tuple[float, float]) -> Finding | None:
    """Return a reason if a binary fits better than any planet can.

    `alternation` is the depth of the even transits less that of the odd ones, as a fraction, and its error.
    """
    for rival in _rivals(solution, transit, alternation):
        free = _fitted(solution, transit, rival, {})
        value = _value_of(free, transit.name, rival.key)
        if rival.of_a_planet[0] <= value <= rival.of_a_planet[1]:
            continue
        planet = _fitted(solution, transit, rival, {rival.key: Free(Prior("uniform", rival.of_a_planet))})
        first = rival.pair.primary
        of_the_search = 0.0 if rival.is_circular else math.log(first.period / first.duration)
        lead = gain(free, planet, Thresholds(PLANET_LIMITS.lead, PLANET_LIMITS.lead), cost=of_the_search)
        if lead.is_sure:
            message = (
                f"{_describe(rival, value)}; a binary fits {transit.name} better than any planet can, by "
                f"{lead.gain:.0f} in ln L, so try the binary config"
            )
            return Finding(rival.reason, message, transit.name, value)
    return None


def _describe(rival: _Rival, value: float) -> str:
    first = rival.pair.primary
    if rival.reason == Reason.ALTERNATE_DIPS_DIFFER:
        return f"by {1 - min(value, 1 / value):.0%}, as the two eclipses of an orbit of {first.period:.6g} d would"
    if rival.reason == Reason.SECONDARY_ECLIPSE:
        return f"at phase {rival.phase:.2f}, of a companion with {value:.0%} of the star's surface brightness"
    return f"of {value:.0f} ppm, too large for a planet's tide"


def _rivals(solution: Solution, transit: Eclipsing, alternation: tuple[float, float]) -> Iterator[_Rival]:
    """Yield each binary for which a linear estimate under the fitted noise is past a planet's limit."""
    problem, limits = solution.problem, PLANET_LIMITS
    orbit = transit.first.in_all_parameterisations(transit.model, transit.theta)
    period, epoch, duration = orbit["period"], orbit["t0"], orbit["duration"]
    pair = transit.with_best_second_eclipse(problem, duration, float(covered_fraction(orbit)))
    first, second = pair.primary, pair.secondary

    difference, error = alternation
    if abs(difference) - limits.screening_sigma * error > 1 - limits.depth_ratio:
        depths = first.depth * np.maximum(1 + np.array([1, -1]) * difference / 2, 1e-3)
        even, odd = (Box(0.0, 2 * period, epoch + turn * period, duration, depths[turn]) for turn in (0, 1))
        twice = EclipsePair(even, odd, (0.0, 0.0, 0.0), 0.0)
        alike = limits.depth_ratio, 1 / limits.depth_ratio
        # For uniform discs with no phase curve, the brightness ratio is that of the depths.
        yield _Rival(Reason.ALTERNATE_DIPS_DIFFER, twice, "brightness_ratio", alike, (*TYPICAL_DARKENING, *PHASE_TERMS))

    star = transit.model.spec.star.medians()
    if (occultation := orbit.get("occultation", 0.0) * PPM) > second.depth:  # the part has fitted it already
        second = Box(math.inf, period, float(orbits.reversed_orbit(orbit)["t0"]), duration, occultation)
        pair = pair._replace(secondary=second)
    least_e = eccentric_orbit((second.epoch - epoch) / period % 1, 0.0)["e"]
    brightest = _brightest(orbit["a"] * (1 - max(orbit["e"], least_e)), star.get("teff", limits.teff))
    least_depth = second.depth * (1 - limits.screening_sigma / math.sqrt(second.power + 1e-300))
    if least_depth > brightest * first.depth and not _is_a_glitch(problem, transit, second):
        yield _Rival(Reason.SECONDARY_ECLIPSE, pair, "brightness_ratio", (1e-6, brightest))

    data = transit.searched_data(problem)
    if len(np.unique(np.floor(data.time / period % 1 * limits.phase_bins))) < limits.phase_bins:
        return
    # A periodic term of the kernel may have taken up the tide, so it is measured under white noise.
    plain = Fold(data.under_white_noise(), period).pair_about(epoch, duration, is_circular=True)
    mass_ratio = limits.mass / star.get("mass", limits.stellar_mass)
    largest = max(limits.tide * mass_ratio / orbit["a"] ** 3 / PPM, limits.least_tide)
    if plain.phase_terms[0] / PPM > largest:
        yield _Rival(Reason.ELLIPSOIDAL_VARIATION, plain, "ellipsoidal", (-1 / PPM, largest))


def _is_a_glitch(problem: Problem, transit: Eclipsing, box: Box) -> bool:
    """Return whether an eclipse that the residuals show is only a few bad points."""
    if math.isinf(box.power):  # the model has it
        return False
    curve = problem.curve
    from_middle = (curve.time - box.epoch + box.period / 2) % box.period - box.period / 2
    per_flux = [transit.model.scales_of([x]).per_flux * (x in transit.series) for x in range(len(curve.series))]
    template = -trapezium(from_middle, box.duration, curve.exposures) * np.take(per_flux, curve.series_index)
    return not transit.is_more_than_glitches(problem, template, problem.residual(transit.theta))


def _brightest(distance: float, teff: float) -> float:
    """Return the most surface brightness that a planet can have, over its star's, at so many stellar radii."""
    limits = PLANET_LIMITS
    of_star = _RADIATION_CONSTANT / (limits.wavelength * teff)
    of_planet = min(of_star * math.sqrt(distance) / limits.day_side, 100)
    return max(math.expm1(of_star) / math.expm1(of_planet) + limits.albedo / distance**2, limits.least_brightness)


def _fitted(solution: Solution, transit: Eclipsing, rival: _Rival, settings: Mapping[str, Setting]) -> Solution:
    """Return a rough fit of a binary in the transit's place, with these settings besides the rival's own."""
    model, first = transit.model, rival.pair.primary
    usual: dict[str, Setting] = {"period": Free(Prior("log_uniform", (first.period / 1.1, 1.1 * first.period)))}
    usual["brightness_ratio"] = Free(Prior("log_uniform", (1e-6, 1e3)))
    usual |= dict.fromkeys((*rival.zeros, "e") if rival.is_circular else rival.zeros, Fixed(0.0))
    names = tuple(filter(None, (model.series[index].name for index in transit.series)))
    part = PartSpec(transit.name, Binary(), usual | dict(settings), series=names)
    spec = solution.spec.replacing(transit.name, part).without(*_locked_terms(transit))

    binary = next(mean for mean in solution.problem_for(spec).model.means if mean.origin == transit.name)
    guesses = guesses_for(rival.pair, model.scales_of(transit.series), solution.problem_for(spec).model.ranges(binary))
    return solution.refit(spec, rough(), guesses=[solution.likeliest(spec, transit.name, guesses)])


def _locked_terms(transit: Eclipsing) -> Iterator[str]:
    """Yield the name of each term of the kernel that has the orbit's period, or half of it."""
    columns = transit.model.columns(transit.theta)
    for term in transit.model.terms_in(transit.series):
        period = term.part.period(term.values(columns))
        if period and np.abs(np.log(np.array([1, 2]) * period / transit.period)).min() < PLANET_LIMITS.locked:
            yield term.origin


def _value_of(solution: Solution, name: str, key: str) -> float:
    """Return a parameter of the named mean, in its first series."""
    model = solution.problem.model
    mean = next(mean for mean in model.means if mean.origin == name)
    return float(mean.values(model.columns(solution.fit.theta))[key])
