"""A binary star: which star is which, whether spheres describe it, and its masses and radii."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from celcli.analysis.settings import DETECTION
from celcli.analysis.signals.eclipsing import Eclipsing
from celcli.analysis.signals.keplerian import KeplerianSignal
from celcli.analysis.signals.kind import CloseView, signals_of
from celcli.analysis.signals.orbit import Orbit, binary_quantities
from celcli.analysis.solution import Solution, gain, guess_for, rough, thorough
from celcli.config import Config
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component
from celcli.model.edits import leaving_out, optional_names
from celcli.model.means.binary import Binary, Eclipses, PrimaryVelocity, guesses_for
from celcli.model.means.sinusoid import ephemeris
from celcli.model.parts import eclipses, orbits
from celcli.model.parts.base import ParameterValues
from celcli.model.problem import Problem
from celcli.model.spec import Free, ModelSpec, PartSpec
from celcli.solver import Values


@dataclass(frozen=True)
class BinaryChecks:
    """Settings of the checks on a binary."""

    # Over the distance at periastron. In eclipse a star of this radius, beside one as heavy, looks 1% too small.
    max_radius: float = 0.25
    detection_sigma: float = 7.1  # of the deeper eclipse
    sure_sigma: float = 4.0  # of the other, and of an eclipse's repeats
    alike_sigma: float = 5.0  # of all that differs between the two halves of the orbit, in several parameters
    ratio_error: float = 0.2  # of radius_ratio: a fit with a larger error has not measured it
    lead_starts: int = 4  # of the fit that tells the stars' velocities apart
    min_explained: float = 0.7  # of the velocities' variance, for the orbit of the eclipses to be theirs
    same_fit: float = 1.0  # in ln posterior: the most that an exchange of the stars' numbers may lose


BINARY_CHECKS = BinaryChecks()

_SIZES = "radius_sum", "radius_ratio", "brightness_ratio", "inclination"


class _OfABinary(Orbit):
    """What the views of a binary share. The leading one acts for them all."""

    def quantities(self, p: orbits.Orbit, star: Mapping[str, Floats]) -> dict[str, Values]:
        has_radii = "radius_sum" in p and max(eclipses.depths(self.values)) > 0 and not _is_too_close(self.values)
        return binary_quantities(p, star, bool(has_radii))

    def prepared(self, problem: Problem) -> Problem:
        """Give each series of velocities to its star, by its sign on the orbit that the eclipses show."""
        part, views = problem.model.spec.part(self.name), self.views()
        velocities = [index for view in views if isinstance(view, StarVelocities) for index in view.series]
        if not (self.is_lead and part.is_automatic):
            return problem
        stated = _stated_amplitudes(part)
        secondary = velocities if stated == {"K2"} else []
        if len(velocities) > 1 or (velocities and len(views) > 1):
            longest = max(velocities, key=lambda index: len(problem.curve.series_rows[index]))
            correlations = _correlations(problem, self.name, self.series, velocities) if len(views) > 1 else np.zeros(1)
            if np.mean(correlations**2) < BINARY_CHECKS.min_explained:  # the eclipses gave no period, or a wrong one
                correlations = _correlations(problem, self.name, [longest], velocities)
                correlations *= np.sign(correlations[0]) or 1.0  # so that the first series is of star 1
            is_of_one_star = len(set(correlations < 0)) == 1
            if not (is_of_one_star and len(stated) == 1):  # or else that amplitude tells which star it is
                secondary = np.compress(correlations < 0, velocities).tolist()
        return problem.with_model(_with_secondary(problem, self.name, secondary))


def _stated_amplitudes(part: PartSpec) -> set[str]:
    """Return those of K1 and K2 to which the config gives a value or a prior."""
    return {key for key in ("K1", "K2") if part.settings.get(key, Free()) != Free()}


def _correlations(problem: Problem, name: str, leading: Sequence[int], series: Sequence[int]) -> Floats:
    """Return how each of these series correlates with star 1's velocity, in a rough fit to the `leading` ones alone."""
    from celcli.optimise.multistart import fit_background, rough_optimum

    curve, spec = problem.curve, problem.model.spec
    spec = leaving_out(spec, [other for other in optional_names(spec) if other != name])
    part, names = spec.part(name), tuple(curve.series[index].name for index in leading)
    copies = {member: settings for member, settings in part.copies.items() if member in names}
    lead = problem.with_model(spec.replacing(name, replace(part, series=names, copies=copies, is_automatic=False)))
    theta = rough_optimum(lead, 0, BINARY_CHECKS.lead_starts, (), fit_background(lead, 0))
    signal = signals_of(lead.model, theta)[name][0]
    orbit = {key: np.atleast_1d(value) for key, value in signal.values.items()}
    sign = -1.0 if isinstance(signal, BinaryEclipses) and signal.should_exchange_stars(lead, lead) else 1.0

    correlations = []
    for rows in (curve.series_rows[index] for index in series):
        velocity = orbits.velocities(orbit | {"K": np.ones(1)}, curve.time[rows], curve.exposures[rows])[:, 0]
        model, data = velocity - velocity.mean(), curve.value[rows] - curve.value[rows].mean()
        correlations.append(model @ data / (np.linalg.norm(model) * np.linalg.norm(data) + 1e-300))
    return sign * np.array(correlations)


def _with_secondary(problem: Problem, name: str, series: Sequence[int]) -> ModelSpec:
    """Return the model in which these series hold the velocities of star 2, and any others those of star 1."""
    spec = problem.model.spec
    binary = Binary(secondary=tuple(problem.model.series[index].name for index in series))
    return spec.replacing(name, replace(spec.part(name), part=binary, is_automatic=False))


def _log_posterior(problem: Problem, theta: Floats) -> float:
    """Return the log posterior in the priors' coordinates, where a ratio and its inverse are equally probable."""
    priors = problem.model.priors
    if not np.isfinite(problem.log_prior(theta)):
        return -np.inf
    return problem.log_likelihood(theta) + float(priors.log_density(priors.to_coordinates(theta)))


def _is_too_close(p: ParameterValues) -> bool:
    return _largest_radius(p) > BINARY_CHECKS.max_radius


def _largest_radius(p: ParameterValues) -> float:
    """Return the radius of the larger star over the distance at periastron."""
    ratio = p["radius_ratio"]
    return float(p["radius_sum"] * max(ratio, 1) / (1 + ratio) / (1 - p.get("e", 0.0)))


class StarVelocities(_OfABinary, KeplerianSignal):
    """What the velocities of one star see of a `binary`."""

    type = "binary's velocities"

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, PrimaryVelocity)

    @property
    def is_alike_in_every_series(self) -> bool:
        return sum(isinstance(view, StarVelocities) for view in self.views()) == 1


class BinaryEclipses(_OfABinary, Eclipsing):
    """What the photometry sees of a `binary`."""

    type = "binary's eclipses"
    ratio_key = "radius_ratio"
    abreast = 1

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Eclipses)

    # --- Revisions

    def revised(self, solution: Solution, answer: Answer, config: Config, earlier: int) -> Solution | None:
        """Seek a missed second eclipse, give star 1 the deeper one, and fit the baseline flux and any third light."""
        if earlier:
            return None
        revised = self._with_second_eclipse(solution) or solution
        stated = config.model.part(self.name)
        may_renumber = stated.is_automatic and not _stated_amplitudes(stated)
        revised = (may_renumber and self._in(revised)._with_deeper_eclipse_first(revised)) or revised
        revised = self._in(revised).on_its_baseline(revised) or revised
        revised = self._in(revised)._with_third_light(revised) or revised
        return None if revised is solution else revised

    def _in(self, solution: Solution) -> "BinaryEclipses":
        """Return this signal in another fit."""
        signal = signals_of(solution.problem.model, solution.fit.theta)[self.name][0]
        assert isinstance(signal, BinaryEclipses)
        return signal

    def _with_second_eclipse(self, solution: Solution) -> Solution | None:
        """Return a better fit with a faint second eclipse, if this has none and the fitted noise shows one.

        The first search worked under noise that had the first eclipse in it.
        """
        first, second = self._sigmas_by_cycle(solution.problem)
        if _total(second) > BINARY_CHECKS.sure_sigma or _total(first) < BINARY_CHECKS.detection_sigma:
            return None
        problem, appearance = solution.problem, eclipses.Appearance.of(self.values)
        pair = self.with_best_second_eclipse(problem, appearance.duration, appearance.depths[0])
        if pair.secondary.power < BINARY_CHECKS.sure_sigma**2:
            return None
        guesses = guesses_for(pair, self.model.scales_of(self.series), self.model.ranges(self.first))
        refitted = solution.refit(
            solution.spec, rough(), guesses=[solution.likeliest(solution.spec, self.name, guesses)]
        )
        if refitted.fit.log_likelihood < solution.fit.log_likelihood + BINARY_CHECKS.sure_sigma**2 / 2:
            return None
        return refitted.refit(solution.spec, thorough()).with_starts_of(solution)

    def _with_third_light(self, solution: Solution) -> Solution | None:
        """Return the fit with a third light, if the config says nothing of one and the data need it."""
        if any("third_light" in copy.slots for copy in self.copies):
            return None
        part = solution.spec.part(self.name)
        spec = solution.spec.replacing(self.name, replace(part, settings={**part.settings, "third_light": Free()}))
        blended = solution.refit(spec, rough())
        if gain(blended, solution, DETECTION.usual).is_absent:
            return None
        signal = self._in(blended)
        exchanged: dict[str, float] = {}
        for copy in signal.copies:
            values = copy.values(signal.model.columns(signal.theta))
            exchanged |= guess_for(blended.problem, copy, eclipses.with_sizes_exchanged(values))
        return blended.refit(spec, thorough(), guesses=[{}, exchanged, *solution.modes()[1:]]).with_starts_of(solution)

    def _with_deeper_eclipse_first(self, solution: Solution) -> Solution | None:
        """Return the same fit with the stars' numbers exchanged, if star 2 has the deeper eclipse and priors allow."""
        of_star_1 = [index for view in self.views() if view.first.part.amplitude_key == "K1" for index in view.series]
        spec = _with_secondary(solution.problem, self.name, of_star_1)
        problem = solution.problem_for(spec)
        if not self.should_exchange_stars(solution.problem, problem):
            return None
        guesses = [self._exchanged(problem, np.array(list(mode.values()))) for mode in solution.modes()]
        return solution.refit(spec, thorough(), guesses=guesses).with_starts_of(solution)

    def should_exchange_stars(self, own: Problem, other: Problem) -> bool:
        """Return whether star 2 has the deeper eclipse, and the priors allow the stars to exchange their numbers.

        `own` is the problem of this fit, and `other` that in which any velocities have changed stars too.
        """
        first, second = eclipses.depths(self.values)
        if first >= second:
            return False
        exchanged = self._exchanged(other, self.theta)
        theta = other.model.priors.wrapped(np.array([[exchanged[name] for name in other.names]]))[0]
        return _log_posterior(other, theta) > _log_posterior(own, self.theta) - BINARY_CHECKS.same_fit

    def _exchanged(self, problem: Problem, theta: Floats) -> dict[str, float]:
        """Return a vector of this model by the names of another, in which the stars have exchanged their numbers."""
        columns = self.model.columns(theta)
        guess = dict(zip(self.model.names, theta.tolist(), strict=True))
        for copy in (copy for copy in self.model.means if copy.origin == self.name):
            values = eclipses.with_stars_exchanged(copy.values(columns))
            values |= ephemeris(values["t0"], values["period"], values["t0"], self.model.ranges(copy), values["t0"])
            for target in (other for other in problem.model.means if other.name == copy.name):
                guess |= guess_for(problem, target, values)
        return guess

    # --- Checks

    def shows_eclipses(self, problem: Problem) -> bool:
        """Return whether it is a pair of spheres with a sure eclipse, and not only a smooth variation."""
        first, _ = self._sigmas_by_cycle(problem)
        return (
            _total(first) > BINARY_CHECKS.detection_sigma and self.values["radius_sum"] < 2 * BINARY_CHECKS.max_radius
        )

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        problem = solution.problem
        is_confirmed = self.is_confirmed(solution.fit)
        asks_for_sizes = any(self.first.slots[key] in answer.slots for key in _SIZES)
        first, second = self._sigmas_by_cycle(problem)
        has_eclipse = _total(first) > BINARY_CHECKS.detection_sigma
        if self.has_free_period and not is_confirmed:
            yield from self._repeat_doubts(first, second) if has_eclipse else self.period_doubts(problem)
        if has_eclipse and not is_confirmed and _total(second) < BINARY_CHECKS.sure_sigma:
            message = (
                f"{self.name} shows no second eclipse, so e is unknown. The companion may be a planet, or the stars "
                f"may be alike at twice the period, {2 * self.period:.6g} d"
            )
            yield Finding(Reason.ONE_ECLIPSE, message, self.name)
        elif has_eclipse and self.has_free_period and not is_confirmed:
            yield from self._half_period_doubts(problem)
        if asks_for_sizes:
            yield from self._size_doubts(solution, has_eclipse)
            yield from self.scale_doubts(problem)

    def _repeat_doubts(self, first: Floats, second: Floats) -> Iterator[Finding]:
        """Yield a reason unless one of the eclipses shows without its strongest event."""
        if max(_total(np.sort(sigmas)[:-1]) for sigmas in (first, second)) < BINARY_CHECKS.sure_sigma:
            message = f"neither eclipse of {self.name} is seen twice, so its period is unknown; add data, or give it"
            yield Finding(Reason.ONE_EVENT, message, self.name)

    def _half_period_doubts(self, problem: Problem) -> Iterator[Finding]:
        """Yield a reason if the two halves of the orbit are alike. Stars in contact cannot have just one eclipse."""
        half = self.period / 2
        if half < self.model.ranges(self.first)["period"][0] or _is_too_close(self.values):
            return
        now, later = (problem.mean.delayed(self.theta, self.copies, delay) for delay in (0.0, half))
        if np.linalg.norm(problem.process(self.theta).whiten((now - later) / 2)) < BINARY_CHECKS.alike_sigma:
            message = (
                f"the two eclipses of {self.name} are alike, so it may be twin stars of period {self.period:.6g} d, or "
                f"have only one eclipse every {half:.6g} d; velocities, or a prior about one of them, settle it"
            )
            yield Finding(Reason.HALF_OR_DOUBLE, message, self.name, half)

    def _size_doubts(self, solution: Solution, has_eclipse: bool) -> Iterator[Finding]:
        """Yield the first reason why the radii are not measured, if there is one."""
        slot, rest = self.first.slots["radius_ratio"], "so its period may be right, but not its radii"
        if not has_eclipse:
            yield Finding(Reason.NO_ECLIPSE, f"{self.name} only varies smoothly, {rest}", self.name)
        elif _is_too_close(self.values):
            radius = _largest_radius(self.values)
            message = f"a star of {self.name} has a radius of {radius:.2f} of their distance and is no sphere, {rest}"
            yield Finding(Reason.TOO_CLOSE, message, self.name, radius)
        elif self.model.is_free(slot) and not solution.fit.error[slot] < BINARY_CHECKS.ratio_error * self.theta[slot]:
            name = self.model.names[slot]
            message = f"stars of other sizes fit as well, so {name} is hardly measured; 'celcli sample' gives the range"
            yield Finding(Reason.GRAZING, message, self.name, parameters=(name,))

    def _sigmas_by_cycle(self, problem: Problem) -> list[Floats]:
        """Return the signal-to-noise ratio of each event that the fit has, for the first eclipse and for the second."""
        theta, time = self.theta, problem.curve.time
        process, sigmas = problem.process(theta), []
        for star, transit in enumerate(eclipses.as_transits(self.values)):
            template = np.zeros(len(time))
            for index in self.series:
                rows = problem.curve.series_rows[index]
                p = self.copy_in(index).values(self.model.columns(theta))
                near, dimming = eclipses.one_eclipse(p, star, time[rows], problem.curve.exposures[rows])
                template[rows[near]] = dimming * self.model.scales_of([index]).per_flux
            event = np.unique(np.rint((time - transit["t0"]) / self.period), return_inverse=True)[1]
            sigmas.append(np.sqrt(np.abs(np.bincount(event, template * process.solve(template)))))
        return sigmas

    # --- Figures

    def close_views(self, series: int) -> list[CloseView]:
        views = []
        transits = eclipses.as_transits(self.copy_in(series).values(self.model.columns(self.theta)))
        for name, transit in zip(("primary eclipse", "secondary eclipse"), transits, strict=True):
            with np.errstate(all="ignore"):
                duration = float(orbits.duration(transit))
            if duration > 0:
                views.append(CloseView(name, float(transit["t0"] - self.values["t0"]) / self.period, duration))
        return views


def _total(sigmas: Floats) -> float:
    """Return the signal-to-noise ratio of several events together."""
    return float(np.linalg.norm(sigmas))
