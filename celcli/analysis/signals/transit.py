"""A transit, and its usual vetting (Coughlin and others 2016), with every test made under the fitted noise."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from celcli.analysis.signals.eclipsing import GLITCHES, Eclipsing
from celcli.analysis.signals.kind import CloseView, Derived, SignalKind, every_signal
from celcli.analysis.signals.planet_or_binary import binary_doubt
from celcli.analysis.signals.significance import significance
from celcli.analysis.signals.transit_timing import mean_ephemeris, timing_table, with_transit_times
from celcli.analysis.solution import Solution
from celcli.config import Config
from celcli.containers import Floats, Mask, Report
from celcli.data.series import LightCurve
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component
from celcli.model.ephemeris import Ephemeris
from celcli.model.means.transit import PHASE_TERMS, Timed, Transit
from celcli.model.parts import orbits
from celcli.model.parts.base import ParameterValues
from celcli.model.parts.orbits import UNIT_DENSITY
from celcli.model.problem import Problem
from celcli.model.spec import PartSpec
from celcli.model.star import SOLAR_DENSITY
from celcli.posterior.fit import Fit
from celcli.search.residuals import Residuals
from celcli.search.transit import find_transits
from celcli.solver import Values


@dataclass(frozen=True)
class Vetting:
    """Settings of the vetting of a transit. A depth is a fraction of the fitted transit's."""

    detection_sigma: float = 7.1  # as Kepler asks of a transit
    sure_sigma: float = 4.0  # that the transits must have without the strongest
    seen_weight: float = 0.1  # of the best covered transit's: one with less is hardly in the data
    other_phase_sigma: float = 4.5  # for an event at another phase, of which many are tried
    between_depth: float = 0.6  # from which an event at another phase is a transit too
    unique_sigma: float = 2.5  # by which the transit must beat any other feature at its period
    max_phases: int = 300  # at which the transit is tried
    timed_weight: float = 0.2  # of the best transit's weight in timing: one with less has no time to speak of
    timing_false_alarm: float = 1e-4  # the chance of so large a scatter in timing
    timing_scatter: float = 0.03  # over the duration: less does not blur the transit
    min_density: float = 0.01  # g/cm³: a red giant's
    max_density: float = 200.0  # a late M dwarf's
    min_distance: float = 1.5  # of the planet, in stellar radii
    density_sigma: float = 3.0  # from the star's stated density, though its prior has pulled the fit towards it
    grazing_error: float = 0.2  # of ror: a grazing transit with a larger error has not measured it
    brief_density: float = 10.0  # g/cm³: a transit that is too brief for any but a mid-M dwarf may well be grazing
    near_the_limb: float = 0.85  # and so may one whose b + ror is over this
    # By which the densities that two transits of one star imply may differ. An e of 0.5 or a b of 0.8 gives 5.
    density_factor: float = 30.0
    occultation_sigma: float = 3.0  # its depth over its error, under which it is an upper limit
    max_ror: float = 0.35  # a Jupiter before a late M dwarf
    min_own_flux: float = 0.95  # the star's fraction of the flux: below it, ror is over 2.5% too small
    min_period: float = 0.1  # days: under any known planet's
    # Of a further transit, which may be what another leaves.
    own_durations: float = 1.0  # on either side of a transit's middle, where no other is sought,
    max_own_phase: float = 0.15  # but for at most so much of a cycle
    max_share: float = 0.9  # of its squared signal, that one transit may have for the period to show
    max_multiple: int = 4  # of the other's period, or fraction of it, that it may have
    in_step: float = 0.2  # of the other's duration: planets near a resonance drift further apart over the data


VETTING = Vetting()

_PHASES_AT_ONCE = 16  # which bounds the memory
_INJECTED_ROR = 0.03  # whose shape is scaled to every other depth
_MAX_INJECTED_IMPACT = 0.9


class TransitSignal(Eclipsing):
    """A `transit`, or what the photometry sees of a `planet`."""

    type = "transit"
    ratio_key = "ror"
    amplitude_power = 2

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Transit)

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        """Yield what the vetting finds. Velocities that confirm the orbit give its period, and may be all of it."""
        is_confirmed = self.is_confirmed(solution.fit)
        events = _Events(solution.problem, self)
        if is_confirmed and events.sigma < VETTING.detection_sigma:
            message = (
                f"the velocities show {self.name}, but its transit is only {events.sigma:.1f} sigma, so ror may mean "
                "nothing; if it does not transit, make it a keplerian"
            )
            yield Finding(Reason.NO_TRANSIT, message, self.name, events.sigma)
            return
        if events.sigma > 0:
            yield from self._event_doubts(solution, events, is_confirmed)
        yield from self._grazing_doubts(solution.fit)
        yield from self._size_doubts(events.orbit)
        yield from self._density_doubts(events.orbit["density"])
        yield from self._sibling_doubts(solution)
        yield from self.crossing_doubts(solution)
        yield from self._dilution_doubts(solution.problem)
        yield from self.scale_doubts(solution.problem)
        yield from self._occultation_doubts(solution.fit, answer)

    def _event_doubts(self, solution: Solution, events: "_Events", is_confirmed: bool) -> Iterator[Finding]:
        """Yield the reasons that come of comparing the transits with each other, other phases and a binary."""
        if not is_confirmed and (lone := events.lone_event()):
            yield lone
            return
        doubt = events.other_phase_doubt()
        if not (is_confirmed or (doubt and doubt.code == Reason.TRANSITS_BETWEEN)):
            doubt = binary_doubt(solution, self, events.alternation()) or doubt
        if doubt:
            yield doubt
        if not (self.first.part.ttv or self.first.part.events):
            yield from events.timing_doubts()

    def _grazing_doubts(self, fit: Fit) -> Iterator[Finding]:
        """Yield a reason if the planet may only graze the star, so that a far larger one would fit as well."""
        slot = self.first.slots["ror"]
        ror, impact = float(self.values["ror"]), float(self.values["b"])
        if not self.model.is_free(slot):
            return
        if impact + ror > 1:
            grazes, is_lost = f"grazes the star (b = {impact:.2f})", not fit.error[slot] < VETTING.grazing_error * ror
        else:  # the error allows for the ridge that leads to such transits
            grazes = "fits about as well if it grazes the star"
            is_suspect = impact + ror > VETTING.near_the_limb or self._central_density() > VETTING.brief_density
            is_unsure = self.model.is_free(self.first.slots["b"]) and fit.error[slot] > VETTING.grazing_error / 2 * ror
            is_lost = is_suspect and is_unsure
        if is_lost:
            name = self.model.names[slot]
            message = (
                f"{self.name} {grazes}, so {name} is little more than a lower limit, and it may be a star itself; "
                "a chain from 'celcli sample' gives the range"
            )
            yield Finding(Reason.GRAZING, message, self.name, impact, (name,))

    def _size_doubts(self, orbit: Mapping[str, float]) -> Iterator[Finding]:
        """Yield a reason if no star has the density that the orbit implies (Seager and Mallén-Ornelas 2003).

        Yield another if no planet is so large.
        """
        period, duration, ror = orbit["period"], orbit["duration"], orbit["ror"]
        # In stellar radii. That of a central transit is the largest that a circular orbit of this duration can have.
        distance = orbit["a"] if orbit["e"] else (1 + ror) / math.sin(math.pi * duration / period)
        if distance < VETTING.min_distance or UNIT_DENSITY * distance**3 / period**2 < VETTING.min_density:
            message = (
                f"{24 * duration:.3g} hours is too long for a transit every {period:.4g} d, "
                f"so the signal of {self.name} may be the star's variability"
            )
            yield Finding(Reason.IMPOSSIBLE_DURATION, message, self.name, duration)
        elif orbit["density"] > VETTING.max_density:
            message = f"{24 * duration:.3g} hours is too short for a transit every {period:.4g} d"
            yield Finding(Reason.IMPOSSIBLE_DURATION, message, self.name, duration)
        if ror > VETTING.max_ror:
            message = f"{self.name} has {ror:.2f} of the star's radius, and is likely a star itself"
            yield Finding(Reason.TOO_DEEP, message, self.name, ror)

    def _density_doubts(self, density: float) -> Iterator[Finding]:
        """Yield a reason if the transit's density is at odds with the mass and radius under `star`."""
        if not (known := self.model.spec.star.log_density):
            return
        log_density, error = known
        if abs(math.log(density) - log_density) > VETTING.density_sigma * error:
            message = (
                f"the transit of {self.name} wants {density:.3g} g/cm³, against the {math.exp(log_density):.3g} of "
                "`star`; check those values, or free e. A blend would do this too"
            )
            yield Finding(Reason.ANOTHER_DENSITY, message, self.name, density)

    def _sibling_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if an earlier planet's transit implies a density that is far from this one's."""
        for other in every_signal(self.model, self.theta):
            if other.name == self.name:
                return
            if not isinstance(other, TransitSignal) or significance(solution, other.name).is_absent:
                continue
            if self.first.counted_as and other.first.counted_as:  # the fit has given them one density
                continue
            density, other_density = self._central_density(), other._central_density()
            if max(density, other_density) > VETTING.density_factor * min(density, other_density):
                message = (
                    f"the transits of {self.name} last as long as on a star of {density:.3g} g/cm³, and those of "
                    f"{other.name} as on one of {other_density:.3g}; one of them may be of another star, at another "
                    "period, or no transit"
                )
                yield Finding(Reason.ANOTHER_DENSITY, message, self.name, density)
                return

    def own_points(self, problem: Problem) -> Mask:
        curve = problem.curve
        ephemeris = Ephemeris(self.model, self.first, self.theta)
        cycles = ephemeris.phase(curve.time)
        is_near = np.abs(cycles - np.rint(cycles)) * self.period < self._reach + curve.exposures / 2
        return is_near & np.isin(curve.series_index, self.series)

    @property
    def _reach(self) -> float:
        """The days on either side of mid-transit in which a wrong shape or time leaves residuals."""
        duration = self.first.in_all_parameterisations(self.model, self.theta)["duration"]
        return min(VETTING.own_durations * duration, VETTING.max_own_phase * self.period)

    def as_residual(self, solution: Solution) -> Finding | None:
        return self._in_step_with_another() or self._as_glitches(solution.problem)

    def _as_glitches(self, problem: Problem) -> Finding | None:
        """Return a reason if it is lost with its few strongest points. Some period joins any two or three glitches."""
        template = problem.mean.parts(self.theta)[self.name]
        if self.is_more_than_glitches(problem, template, problem.residual(self.theta) + template):
            return None
        return Finding(Reason.FEW_POINTS, f"it rests on {GLITCHES.points} points, which may be glitches", self.name)

    def _in_step_with_another(self) -> Finding | None:
        """Return a reason if it keeps step with another's transits, as their occultation or their early ones would."""
        span = self.model.scales_of(self.series).span
        for other in every_signal(self.model, self.theta):
            if not isinstance(other, TransitSignal) or other.name == self.name:
                continue
            shorter, longer = sorted([self.period, other.period])
            multiple = round(longer / shorter)
            drift = abs(longer - multiple * shorter) * span / longer  # in days, over the data
            if multiple <= VETTING.max_multiple and drift < other._reach * (1 if multiple == 1 else VETTING.in_step):
                message = (
                    f"its transits keep step with those every {other.period:.6g} d, so they are that body's "
                    "occultation, or what its fit leaves"
                )
                return Finding(Reason.NOT_UNIQUE, message, self.name, other.period)
        return None

    def injected(self, period: float, phases: Floats, draws: Floats, known: Collection[str]) -> dict[str, Values]:
        """Return small planets on circular orbits that do not graze. The star is like the Sun, unless it is known."""
        stated = self.model.spec.star.log_density
        density = self.values["density"] if "density" in known else math.exp(stated[0]) if stated else SOLAR_DENSITY
        orbit = {"period": period, "ror": _INJECTED_ROR, "b": _MAX_INJECTED_IMPACT * draws, "density": density}
        sizes = {"a": orbits.semimajor_axis(orbit), "duration": orbits.duration(orbit)}
        return super().injected(period, phases, draws, known) | orbit | sizes | {"e": 0.0, "K": 0.0}

    def shows_its_period(self, curve: LightCurve, thetas: Floats, signals: Floats) -> Mask:
        """Return which have more than one transit in the data, on more points than glitches could have."""
        if not self.model.is_free(self.period_slot):
            return np.count_nonzero(signals, axis=0) > 0
        shares = []
        for theta, signal in zip(thetas, signals.T, strict=True):
            cycles = Ephemeris(self.model, self.first, theta).cycle(curve.time).astype(np.intp)
            power = np.bincount(cycles - cycles.min(), signal**2)
            shares.append(power.max() / power.sum() if np.count_nonzero(signal) > GLITCHES.points else 1.0)
        return np.array(shares) < VETTING.max_share

    def _central_density(self) -> float:
        """Return the star's density, in g/cm³, if this transit's duration were that of a central one."""
        orbit = self.first.in_all_parameterisations(self.model, self.theta)
        central = {key: orbit[key] for key in ("period", "ror", "duration", "e", "omega")} | {"b": 0.0}
        return float(orbits.density(central))

    def revised(self, solution: Solution, answer: Answer, config: Config, earlier: int) -> Solution | None:
        return None if earlier else self.on_its_baseline(solution)

    def _occultation_doubts(self, fit: Fit, answer: Answer) -> Iterator[Finding]:
        """Yield a reason if the occultation is asked for and not detected."""
        for slot in dict.fromkeys(copy.slots.get("occultation") for copy in self.copies):
            if (
                slot is not None
                and slot in answer.essential
                and not fit.theta[slot] > VETTING.occultation_sigma * fit.error[slot]
            ):
                name = self.model.names[slot]
                message = f"{name} is only an upper limit, as it hardly shows"
                if "e" not in self.first.slots:
                    message += ". On an eccentric orbit it comes at another phase, which a free e and omega would find"
                yield Finding(Reason.UPPER_LIMIT, message, self.name, parameters=(name,))

    def _dilution_doubts(self, problem: Problem) -> Iterator[Finding]:
        """Yield a reason if the depth is no fraction of the star's own flux, as the header tells of a blend."""
        curve = problem.curve
        files = set(curve.file_index[curve.rows_of(self.series)])
        diluted = [x for x in curve.sources if x.file_index in files and x.own_flux_fraction < VETTING.min_own_flux]
        if diluted and not any("dilution" in copy.slots for copy in self.copies):
            fraction = min(source.own_flux_fraction for source in diluted)
            message = (
                f"by its header (CROWDSAP), only {fraction:.0%} of the light in {diluted[0].path} is the star's. "
                f"Other stars dilute the transit, so ror is about {1 - math.sqrt(fraction):.0%} too small; "
                "use PDCSAP_FLUX"
            )
            yield Finding(Reason.DILUTED, message, self.name, fraction)

    def doubts_if_weak(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if transits come too often for the prior. A periodic term then takes them up."""
        problem, model = solution.problem, self.model
        ranges = model.ranges(self.first)
        shortest = ranges["period"][0]
        data = Residuals(problem, problem.residual(self.theta), problem.process(self.theta), self.first, self.series)
        for term in model.terms_in(self.series):
            period = term.part.period(term.values(model.columns(self.theta)))
            if not (period and VETTING.min_period < period < shortest):
                continue
            from_half_to_double = max(0.45 * period, VETTING.min_period), min(2.1 * period, shortest)
            boxes = find_transits(data, {**ranges, "period": from_half_to_double})
            if boxes and boxes[0].power > VETTING.detection_sigma**2:
                message = (
                    f"transits come every {boxes[0].period:.5g} d, which the prior of {self.name}'s period leaves out; "
                    "widen it"
                )
                yield Finding(Reason.TRANSITS_BETWEEN, message, self.name, boxes[0].period)
                return

    @classmethod
    def wants_refining(cls, part: PartSpec) -> bool:
        return isinstance(part.part, Timed) and part.part.ttv and not part.part.events

    def refined(self, solution: Solution) -> Solution:
        """Give each transit a time of its own, if the part has `ttv`."""
        return with_transit_times(solution, self) if self.wants_refining(solution.spec.part(self.name)) else solution

    def derived(self, fit: Fit, thetas: Floats, star: Mapping[str, Floats]) -> Iterator[Derived]:
        yield from mean_ephemeris(self, fit, thetas)
        yield from super().derived(fit, thetas, star)

    def event_times(self, fit: Fit, samples: Floats | None) -> list[Report]:
        return timing_table(self, fit, samples)

    def close_views(self, series: int) -> list[CloseView]:
        """Return the transit; and any occultation, with all the phase curve about it, which the transit would dwarf."""
        copy = self.copy_in(series)
        orbit = copy.in_all_parameterisations(self.model, self.theta)
        views = [CloseView("transit", 0.0, orbit["duration"])]
        if any(key in copy.slots for key in PHASE_TERMS):
            phase = float(orbits.reversed_orbit(orbit)["t0"] - orbit["t0"]) / self.period
            reach = min(phase, 1 - phase) * self.period - 0.6 * orbit["duration"]
            views.append(CloseView("occultation", phase, orbit["duration"], reach))
        return views

    @property
    def has_whole_cycle(self) -> bool:
        return len(self.views()) == 1


class _Events:
    """The depth and the time of each transit, to first order about the fit. A depth of 1 is the model's."""

    def __init__(self, problem: Problem, transit: SignalKind) -> None:
        self._problem = problem
        self._transit = transit
        self._name = transit.name
        self._process = problem.process(transit.theta)
        self._weighted_residual = self._process.solve(problem.residual(transit.theta))
        cycle = Ephemeris(problem.model, transit.first, transit.theta).cycle(problem.curve.time)
        self._cycles, self._event = np.unique(cycle, return_inverse=True)
        self._excess, self._weight = self._by_event(self._template(0.0))
        self.orbit = transit.first.in_all_parameterisations(problem.model, transit.theta)
        self.sigma = math.sqrt(max(self._weight.sum(), 0))  # the signal-to-noise ratio of all of them together

    def _template(self, delay: float) -> Floats:
        """Return the fitted transits at every point, so many days later."""
        return self._problem.mean.delayed(self._transit.theta, self._transit.copies, delay)

    def _by_event(self, template: Floats) -> tuple[Floats, Floats]:
        """Return, for each event, the residuals' amplitude along a template times its weight; and that weight."""
        excess = np.bincount(self._event, template * self._weighted_residual)
        weight = np.bincount(self._event, template * self._process.solve(template))
        return excess.astype(float), weight.astype(float)

    def lone_event(self) -> Finding | None:
        """Return a reason if the signal rests on one event. With the period given, one is enough.

        Some period joins any two events. So if there are no more, the weaker must be a detection by itself.
        """
        if not self._problem.model.is_free(self._transit.period_slot):
            return None
        signal = self._excess + self._weight
        strongest = np.argmax(signal)
        is_other = np.arange(len(signal)) != strongest
        has_a_third = np.count_nonzero(self._weight > VETTING.seen_weight * self._weight.max()) > 2
        needed = VETTING.sure_sigma if has_a_third else VETTING.detection_sigma
        if signal[is_other].sum() > needed * math.sqrt(abs(self._weight[is_other].sum())):
            return None
        time = self.orbit["t0"] + self._cycles[strongest] * self.orbit["period"]
        message = f"{self._name} rests on the transit at {time:.3f} alone, which gives no period and may be a glitch"
        return Finding(Reason.ONE_EVENT, message, self._name, time)

    def alternation(self) -> tuple[float, float]:
        """Return the depth of the even transits less that of the odd ones, and its error."""
        parity = self._cycles % 2
        excess = np.bincount(parity, self._excess, 2)
        weight = np.bincount(parity, self._weight, 2)
        if not weight.min() > 0:
            return 0.0, math.inf
        return float(excess[0] / weight[0] - excess[1] / weight[1]), math.sqrt(np.sum(1 / weight))

    def timing_doubts(self) -> Iterator[Finding]:
        """Yield a reason if the transits' times scatter about the linear ephemeris, by a χ² test."""
        step = self.orbit["duration"] / 20
        excess, weight = self._by_event((self._template(step) - self._template(-step)) / (2 * step))
        is_timed = weight > VETTING.timed_weight * weight.max()
        freedom = is_timed.sum() - 2
        if freedom <= 0:
            return
        chi_squared = np.sum(excess[is_timed] ** 2 / weight[is_timed])
        scatter = math.sqrt(max(chi_squared - freedom, 0) / weight[is_timed].sum())
        is_real = chi_squared > 2 * freedom and chdtrc(freedom, chi_squared) < VETTING.timing_false_alarm
        if is_real and scatter > VETTING.timing_scatter * self.orbit["duration"]:
            message = (
                f"the transits of {self._name} come early and late, by {1440 * scatter:.0f} minutes "
                "or more, which blurs the fitted one; give it `ttv: true`"
            )
            yield Finding(Reason.TIMING_VARIES, message, self._name, scatter)

    def other_phase_doubt(self) -> Finding | None:
        """Return a reason if the same transit, tried at other phases, finds something there too."""
        period, duration = self.orbit["period"], self.orbit["duration"]
        count = min(12 * math.ceil(period / duration / 4), VETTING.max_phases)  # a half and a third are among them
        delays = [x for x in period * np.arange(count) / count if 1.5 * duration < x < period - 1.5 * duration]
        if not delays:
            return None
        norms, sigmas = self._matched_filter(delays)
        best = int(np.argmax(sigmas))
        depth = sigmas[best] / norms[best]
        phase = delays[best] / period
        is_real = sigmas[best] > VETTING.other_phase_sigma
        if is_real and depth > VETTING.between_depth:
            message = (
                f"others as deep fall between those fitted for {self._name}, at phase {phase:.2f}. "
                f"The period may be a half or a third of {period:.5g} d, or less; widen its prior"
            )
            return Finding(Reason.TRANSITS_BETWEEN, message, self._name, depth)
        if self.sigma - np.abs(sigmas).max() < VETTING.unique_sigma:
            message = f"other phases vary as much, so the transit of {self._name} may be the star's variability"
            return Finding(Reason.NOT_UNIQUE, message, self._name)
        return None

    def _matched_filter(self, delays: list[float]) -> tuple[Floats, Floats]:
        """Return, for each delay, the signal-to-noise ratio that a depth of 1 would have, and that of the residuals."""
        norms, sigmas = np.empty((2, len(delays)))
        for first in range(0, len(delays), _PHASES_AT_ONCE):
            block = slice(first, first + _PHASES_AT_ONCE)
            templates = np.column_stack([self._template(delay) for delay in delays[block]])
            norms[block] = np.linalg.norm(self._process.whiten(templates), axis=0) + 1e-150
            sigmas[block] = self._weighted_residual @ templates / norms[block]
        return norms, sigmas
