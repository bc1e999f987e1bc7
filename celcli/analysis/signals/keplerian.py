"""An orbit in velocities. Those are taken by night and in seasons, which leaves periods that are no planet's."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import fdtrc

from celcli.analysis.signals.kind import every_signal
from celcli.analysis.signals.orbit import Orbit
from celcli.analysis.signals.ordinary_noise import noise_trial
from celcli.analysis.signals.sampling import YEAR, window
from celcli.analysis.signals.significance import significance, small_sample_cost
from celcli.analysis.solution import Solution
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component
from celcli.model.means.keplerian import Keplerian
from celcli.model.parts import orbits
from celcli.model.parts.base import ParameterValues
from celcli.model.parts.parameters import Observable
from celcli.model.parts.searches import Guess
from celcli.model.problem import Problem
from celcli.model.terms.nightly import Nightly
from celcli.posterior.fit import Fit
from celcli.search.matched_filter import MatchedFilter
from celcli.search.periodogram import sinusoid_basis
from celcli.search.settings import ORBIT_SEARCH
from celcli.solver import Values


@dataclass(frozen=True)
class KeplerianChecks:
    """Settings of the checks on an orbit in velocities."""

    aliasing_window: float = 0.25  # the value of the window function from which a sampling frequency gives aliases
    calendar_sigma: float = 4.0  # errors within which a period is that of a year or a day
    known_period: float = 0.01  # in ln period: a prior this narrow comes from transits
    # In ln period. An orbit this near to the rotation or a harmonic may be spots at another latitude.
    near_the_rotation: float = 0.03
    # An indicator of activity varies at a period if a sinusoid holds this fraction of its variance and gains so much in
    # ln L. Noise gains as much once in 3000 times.
    indicator_fraction: float = 0.25
    indicator_gain: float = 8.0
    min_indicator_points: int = 10
    detection_sigma: float = 3.0  # K over its error, under which it is an upper limit
    phase_false_alarm: float = 5e-4  # the chance that noise puts an orbit so far out of phase
    harmonic_sigma: float = 2.5  # errors within which a frequency is a harmonic of another,
    harmonic_amplitude: float = 0.6  # if its K is under this fraction of the other's
    split_sigma: float = 3.0  # e over its error, from which two circular orbits are tried in its place


KEPLERIAN_CHECKS = KeplerianChecks()

_INJECTED_E = 0.01

_YEARLY = 1 / YEAR  # cycles a day
# Each frequency of the Earth's, and how near to it is too near, however long the data run. A day's reach holds the
# sidereal one.
_CALENDAR = {
    "a year": (_YEARLY, 0.01 * _YEARLY),
    "half a year": (2 * _YEARLY, 0.02 * _YEARLY),
    "a day": (1 + _YEARLY / 2, _YEARLY),
    "half a day": (2 + _YEARLY, 2 * _YEARLY),
}
_SAMPLINGS = {
    _YEARLY: "yearly",
    1 / 29.53: "monthly",
    **dict.fromkeys((1, 1 + _YEARLY, 2, 2 + _YEARLY, 2 + 2 * _YEARLY), "daily"),
}


class KeplerianSignal(Orbit):
    """A `keplerian`, or what the velocities see of a `planet`."""

    type = "keplerian"
    pools_series = True
    fold_caption = "velocities folded"

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Keplerian)

    def confirms(self, fit: Fit) -> bool:
        slot = self.first.amplitude_slot
        return self.model.is_free(slot) and bool(fit.theta[slot] > KEPLERIAN_CHECKS.detection_sigma * fit.error[slot])

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        if not self.is_lead:
            yield from self._upper_limit_doubts(solution.fit, answer)
            return
        shortest, longest = self.model.ranges(self.first)["period"]
        if longest < shortest * np.exp(KEPLERIAN_CHECKS.known_period) or self._shares_with_a_transit("period"):
            return
        if objection := self._objection_to_the_orbit(solution):
            yield self.doubtful_period(objection, digits=5)
        yield from self._indicator_doubts(solution.problem)
        yield from self._few_night_doubts(solution)
        yield from self.crossing_doubts(solution)

    def _few_night_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if it is sure only because each night counts several times. An orbit can fit a few nights."""
        curve, test = solution.problem.curve, noise_trial(solution, self.name).significance
        nights = int(Nightly().nights(curve.time)[-1]) + 1
        if not (test.is_sure and len(curve.rows_of(self.series)) == len(curve)):
            return
        if test.score - small_sample_cost(solution, nights) + small_sample_cost(solution) < test.thresholds.good:
            message = (
                f"they come from only {nights} nights, and an orbit can fit the errors of so few about as well as "
                f"{self.name} does; add more nights"
            )
            yield Finding(Reason.FEW_POINTS, message, self.name, nights)

    def doubts_if_weak(self, solution: Solution) -> Iterator[Finding]:
        if self.is_lead and significance(solution, self.name).is_absent:  # or else `doubts` is asked too
            yield from self._indicator_doubts(solution.problem)

    def _shares_with_a_transit(self, key: str) -> bool:
        transits = [mean for mean in self.model.means if Observable.PHOTOMETRY in mean.part.observables]
        return any(transit.slots[key] == self.first.slots[key] for transit in transits)

    def _upper_limit_doubts(self, fit: Fit, answer: Answer) -> Iterator[Finding]:
        """Yield a reason if K is asked for and not detected. A transit can be sure where velocities show nothing."""
        slot = self.first.slots[self.first.part.amplitude_key]
        if slot in answer.essential and not self.confirms(fit):
            name = self.model.names[slot]
            message = f"{name} is only an upper limit, as the velocities hardly show the orbit"
            yield Finding(Reason.UPPER_LIMIT, message, self.name, parameters=(name,))

    def _objection_to_the_orbit(self, solution: Solution) -> str | None:
        """Return the first reason why the period may be that of the calendar, of another orbit or of the star."""
        curve = solution.problem.curve
        time = curve.time[curve.rows_of(self.series)]
        span = np.ptp(time) or np.nan
        if span < self.period:
            return f"the data span only {span / self.period:.1f} times that; add more data, or fit a trend"
        slot = self.first.slots["period"]
        error = solution.fit.error[slot] / self.period**2 if self.model.is_free(slot) else 0.0  # of the frequency
        for name, (frequency, reach) in _CALENDAR.items():
            if abs(1 / self.period - frequency) < reach + np.fmin(KEPLERIAN_CHECKS.calendar_sigma * error, 0.25 / span):
                return f"that is about {name}, which the Earth or the instrument may have put there"
        if alias := self._alias_of_another_orbit(time):
            return f"{alias}, so the two may be one signal"
        if self.first.counted_as and (harmonic := self._harmonic_of_another_orbit(solution, error, span)):
            return f"{harmonic}, so it may be only the shape of that signal"
        if rotation := self._near_a_rotation(span):
            return f"{rotation}, so it may be the star's"
        return None

    def _alias_of_another_orbit(self, time: Floats) -> str | None:
        """Return which other orbit's period the sampling confuses with this one, if any."""
        for other in every_signal(self.model, self.theta):
            if not isinstance(other, Orbit) or other.name == self.name or not other.is_lead:
                continue
            if other.period_slot == self.period_slot:  # one orbit, with an amplitude of its own in each series
                continue
            resolution = 1 / np.ptp(time)
            beats = np.abs(1 / self.period + np.array([-1, 1]) / other.period)
            if beats[0] < resolution:
                return f"the data cannot tell it from that of {other.name}"
            for frequency, word in _SAMPLINGS.items():
                is_a_beat = np.abs(beats - frequency).min() < resolution / 2 and frequency > 2 * resolution
                if is_a_beat and window(time, frequency) > KEPLERIAN_CHECKS.aliasing_window:
                    return f"that is a {word} alias of the period of {other.name}"
        return None

    def _harmonic_of_another_orbit(self, solution: Solution, error: float, span: float) -> str | None:
        """Return which much larger orbit has this one's frequency, whose `error` is given, as a harmonic, if any."""
        reach = np.fmin(KEPLERIAN_CHECKS.harmonic_sigma * error, 0.25 / span)
        for other in self.stronger_orbits(solution):
            is_smaller = self.values["K"] < KEPLERIAN_CHECKS.harmonic_amplitude * other.values.get("K", 0.0)
            for order, fraction in (2, "half"), (3, "a third of"):
                if is_smaller and abs(1 / self.period - order / other.period) < reach:
                    return f"that is {fraction} the period of {other.name}"
        return None

    def _near_a_rotation(self, span: float) -> str | None:
        """Return which periodic term has this period as its own or as a harmonic, if any."""
        for term in self.model.terms_in(self.series):
            rotation = term.part.period(term.values(self.model.columns(self.theta))) or np.nan
            for order, fraction in enumerate(("", "half ", "a third of "), 1):
                reach = max(1 / span, KEPLERIAN_CHECKS.near_the_rotation * order / rotation)
                if abs(1 / self.period - order / rotation) < reach:
                    return f"that is about {fraction}the period of {term.origin}"
        return None

    def _indicator_doubts(self, problem: Problem) -> Iterator[Finding]:
        """Yield a reason for the first indicator of activity that varies at this period too."""
        curve = problem.curve
        for name, values in curve.indicators.items():
            rows = curve.rows_of(self.series)
            rows = rows[np.isfinite(values[rows])]
            if len(rows) < KEPLERIAN_CHECKS.min_indicator_points:
                continue
            offsets = np.equal.outer(curve.series_index[rows], self.series).astype(float)
            matched = MatchedFilter(np.clip(values[rows], *np.quantile(values[rows], [0.03, 0.97])), offsets)
            sinusoid = sinusoid_basis(curve.time[rows] - curve.time[0], np.array([1 / self.period]))
            fraction = matched.fit(sinusoid[:, :, None], damping=1e-12).gain[0] / (matched.chi_squared + 1e-300)
            gained = -matched.degrees_of_freedom / 2 * math.log(max(1 - fraction, 1e-300))
            if fraction > KEPLERIAN_CHECKS.indicator_fraction and gained > KEPLERIAN_CHECKS.indicator_gain:
                message = (
                    f"the indicator {name} has {fraction:.0%} of its variance at {self.period:.4g} d too, so "
                    f"{self.name} may be the star's rotation or magnetic cycle; the activity config fits them together"
                )
                yield Finding(Reason.ACTIVITY, message, self.name, fraction)
                return

    def time_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if the velocities are out of phase with an epoch that is given, or that a transit fixes."""
        slot = self.first.slots["t0"]
        if self.model.is_free(slot) and self.model.priors.each[slot].is_flat and not self._shares_with_a_transit("t0"):
            return
        late = self._phase_delay(solution.problem)
        if late is not None:
            message = (
                f"the velocities of {self.name} come {abs(late):.2g} d {'later' if late > 0 else 'earlier'} than its "
                "epoch allows. Check that they count from the same zero, as an MJD is half a day off JD - 2400000, and "
                "set `data.time_system`; or free `e`"
            )
            yield Finding(Reason.TIMES_DISAGREE, message, self.name, late)

    def _phase_delay(self, problem: Problem) -> float | None:
        """Return the days by which the velocities come late, if that is significant.

        The test is an F-test against a sinusoid of free phase at the same period, with one harmonic if e is not 0.
        """
        curve = problem.curve
        is_seen = np.isin(curve.series_index, self.series)
        angle = 2 * np.pi * (curve.time - self.values["t0"]) / self.period
        may_be_eccentric = self.values.get("e") or self.model.is_free(self.first.slots.get("e"))
        orders = (1, 2) if may_be_eccentric else (1,)
        sinusoids = [function(order * angle) * is_seen for order in orders for function in (np.cos, np.sin)]
        offsets = [curve.series_index == index for index in self.series]

        process = problem.process(self.theta)
        residual = problem.residual(self.theta)
        design = process.whiten(np.column_stack([*sinusoids, *offsets]).astype(float))
        signal = process.whiten(residual + problem.mean.parts(self.theta)[self.name] * is_seen)
        weights = np.linalg.lstsq(design, signal, rcond=None)[0]
        misfit = signal - design @ weights
        freedom = np.count_nonzero(is_seen) - len(weights)
        improvement = np.sum(process.whiten(residual) ** 2) - misfit @ misfit
        if not (freedom > 0 and improvement > 0):
            return None
        false_alarm = fdtrc(1, freedom, improvement * freedom / np.sum(misfit[is_seen] ** 2))
        if false_alarm < KEPLERIAN_CHECKS.phase_false_alarm:
            return math.atan2(weights[0], -weights[1]) / (2 * np.pi) * self.period  # a circular orbit is −K sin
        return None

    def splits(self, fit: Fit) -> Iterator[tuple[Guess, Guess]]:
        """Yield the two circular orbits at 2:1 that equal it to first order in e (Anglada-Escudé and others 2010)."""
        slot = self.first.slots.get("e")
        if not (self.model.is_free(slot) and fit.theta[slot] > KEPLERIAN_CHECKS.split_sigma * fit.error[slot]):
            return
        e, omega, amplitude = (float(self.values[key]) for key in ("e", "omega", "K"))
        periastron = float(self.values["t0"] - orbits.since_periastron(self.values))
        quarter_past = (90 - omega) / 360  # cycles from periastron to a circular orbit's conjunction
        nearly_circular = {"e": ORBIT_SEARCH.min_offered_eccentricity, "omega": omega}
        outer = {"t0": periastron + quarter_past * self.period}
        inner = {"period": self.period / 2, "t0": periastron + quarter_past * self.period / 2, "K": e * amplitude}
        yield outer | nearly_circular, inner | nearly_circular

    def injected(self, period: float, phases: Floats, draws: Floats, known: Collection[str]) -> dict[str, Values]:
        """Return orbits that are nearly circular, if the prior allows: not quite, so that `omega` has an effect."""
        return super().injected(period, phases, draws, known) | {"e": _INJECTED_E}

    def time_to_resolve(self, series: int) -> float:
        """Return the period, shortened for an eccentric orbit's swing through periastron."""
        values = self.copy_in(series).values(self.model.columns(self.theta))
        return float(values["period"] * (1 - values.get("e", 0)))
