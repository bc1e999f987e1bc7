"""A part of the mean with a period and an epoch, such as a pulsator's sinusoid and its harmonics."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from celcli.analysis.settings import Thresholds
from celcli.analysis.signals.fold_shape import FoldShape, fold_shape
from celcli.analysis.signals.kind import Fold, Periodogram
from celcli.analysis.signals.periodic import PERIOD_CHECKS, Periodic
from celcli.analysis.signals.sampling import YEAR, window
from celcli.analysis.solution import Solution, gain, rough
from celcli.analysis.warnings import secondary_mode_warnings
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component
from celcli.model.ephemeris import Ephemeris
from celcli.model.parts.base import Mean, ParameterValues
from celcli.model.problem import Problem
from celcli.search.harmonics import SUMMED_HARMONICS
from celcli.search.periodogram import SinusoidSearch


@dataclass(frozen=True)
class SinusoidChecks:
    """Settings of the checks on a sinusoid and its harmonics."""

    aliasing_window: float = 0.5  # the value of the window function from which a sampling frequency gives aliases
    perfect_window: float = 1 - 1e-6  # the same, from which no signal could be told from its mirror images
    misfit: float = 2.0  # residuals that are so many times their errors show a change of shape
    simultaneous_cycles: float = 0.03  # bands that are so close in time see one change of shape, and count once
    # In ln L. Of RR Lyrae stars with a smaller lead, a third disagree with the published period.
    lead_over_an_alias: float = 12.0


SINUSOID_CHECKS = SinusoidChecks()

_SAMPLINGS = 1 / YEAR, 1.0, 1 + 1 / YEAR  # cycles a day: the year, and the solar and sidereal days
_MEDIAN_SIGMA = 0.67  # the median of a Gaussian's absolute value


class StrictlyPeriodic(Periodic):
    """A mean that has an ephemeris."""

    type = "strictly periodic"

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Mean) and component.epoch_slot is not None

    @property
    def _harmonics(self) -> int:
        return getattr(self.first.part, "harmonics", 1)

    def prepared(self, problem: Problem) -> Problem:
        """Keep a count under the Nyquist frequency, if the times are so even that nothing above it could be told."""
        scales = self.model.scales_of(self.series)
        if not (self.first.counted_as and self.first.part.sinusoid and scales.is_even and self.has_free_period):
            return problem
        rate = round(scales.span / scales.cadence) / scales.span
        time = problem.curve.time[problem.curve.rows_of(self.series)]
        is_perfect = window(time, rate) > SINUSOID_CHECKS.perfect_window
        if is_perfect and self.model.ranges(self.first)["period"][0] < 2 / rate:
            spec = self.with_period_between(problem.model.spec, 2 / rate, math.inf)
            return problem.with_model(spec) if spec else problem
        return problem

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        if not self.has_free_period:
            return
        yield from self.period_doubts(solution.problem)
        yield from self.multiple_doubts(solution)
        if not secondary_mode_warnings(solution.problem, solution.fit, [self.first.slots["period"]]):
            yield from self._alias_doubts(solution)

    def multiple_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if odd and even cycles differ, as they do in a binary that is fitted at half its period."""
        shape = self.shape_on(solution.problem, self.period)
        if (
            shape.alternation_sigma > PERIOD_CHECKS.sure_sigma
            and shape.alternation > PERIOD_CHECKS.notable_fraction / 2
        ):
            message = (
                f"by {shape.alternation_sigma:.0f} sigma in {self.name}, so its period may be twice as long; "
                f"give it a prior about {2 * self.period:.6g} d"
            )
            yield Finding(Reason.ALTERNATE_CYCLES_DIFFER, message, self.name, shape.alternation_sigma)

    def shape_on(self, problem: Problem, period: float) -> FoldShape:
        """Return the shape of the data less the other means, folded on this period."""
        repeats = self._simultaneous_bands(problem) if self._changes_shape(problem) else 1.0
        values, harmonics = self.less_the_other_means(problem), round(self._harmonics * period / self.period)
        return fold_shape(problem, self.theta, values, self.series, period, harmonics, repeats)

    def _alias_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if the signal changes its shape, and does not lead its aliases by a wide margin."""
        if not self._changes_shape(solution.problem):
            return
        aliases = list(self._alias_fits(solution))
        if not aliases:
            return
        best = max(aliases, key=lambda alias: alias.fit.log_likelihood)
        needed = SINUSOID_CHECKS.lead_over_an_alias * self._simultaneous_bands(solution.problem)
        lead = gain(solution, best, Thresholds(needed, needed))
        if not lead.is_sure:
            period = best.fit.theta[self.first.slots["period"]]
            message = (
                f"that of {self.name} is {self.period:.6g} d, but its alias at {period:.6g} d changes ln L by only "
                f"{-lead.gain:+.1f}, and the sinusoid leaves more than the errors; add more data"
            )
            yield Finding(Reason.DOUBTFUL_PERIOD, message, self.name, period)

    def _alias_fits(self, solution: Solution) -> Iterator[Solution]:
        """Yield a rough fit at each daily or yearly alias that the sampling gives and the prior allows."""
        curve = solution.problem.curve
        time = curve.time[curve.rows_of(self.series)]
        half_width = 0.5 / np.ptp(time)  # of a peak, in frequency
        samplings = [line for line in _SAMPLINGS if window(time, line) > SINUSOID_CHECKS.aliasing_window]
        for frequency in (abs(1 / self.period + sign * line) for line in samplings for sign in (-1, 1)):
            if min(frequency, abs(frequency - 1 / self.period)) <= 2 * half_width:
                continue
            periods = 1 / (frequency + half_width), 1 / (frequency - half_width)
            if spec := self.with_period_between(solution.spec, *periods):
                yield solution.refit(spec, rough(searches=1), guesses=(), background=solution.background)

    def _changes_shape(self, problem: Problem) -> bool:
        """Return whether it leaves far more than the errors. What it leaves is then a change of shape, not noise."""
        rows = problem.curve.rows_of(self.series)
        error = problem.curve.error[rows]
        excess = np.abs(problem.residual(self.theta)[rows]) - SINUSOID_CHECKS.misfit * _MEDIAN_SIGMA * error
        return bool(error.any() and np.median(excess) >= 0)

    def _simultaneous_bands(self, problem: Problem) -> float:
        """Return how many times over the likelihood counts one change of shape."""
        if any(set(self.series) & set(term.series) for term in self.model.nightly_terms):
            return 1.0
        time = problem.curve.time[problem.curve.rows_of(self.series)]
        visits = 1 + np.count_nonzero(np.diff(time) > SINUSOID_CHECKS.simultaneous_cycles * self.period)
        return min(len(time) / visits, len(self.copies))

    def fold(self, series: int, time: Floats, start: float) -> Fold:
        copy = self.copy_in(series)
        ephemeris = Ephemeris(self.model, copy, self.theta)
        (delay,) = copy.part.delays(copy.values(self.model.columns(self.theta)), np.zeros(1, np.intp))
        return Fold(ephemeris.period, ephemeris.phase(time), ephemeris.epoch + delay)

    def periodogram(self, problem: Problem, shortest: float, longest: float) -> Periodogram:
        search = SinusoidSearch(self.searched_data(problem), shortest, longest, self.first.is_linear_sinusoid)
        harmonics = min(self._harmonics, SUMMED_HARMONICS)
        pieces = ((1 / band.frequency, search.gain(band, harmonics)) for band in search.bands())
        return Periodogram("Power, over the noise", "", pieces)
