"""A signal with a period, such as a spotted star's or an oscillator's. A model gives one even where nothing repeats."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from celcli.analysis.signals.kind import Fold, Periodogram, SignalKind
from celcli.analysis.signals.sampling import instrument_line
from celcli.analysis.signals.second_signal import SecondSignal, largest_sinusoids, second_signal
from celcli.analysis.solution import Solution, guess_for, thorough
from celcli.config import Config
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component, blocks_of
from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.searches import Peak
from celcli.model.problem import Problem
from celcli.model.terms.drw import DampedRandomWalk
from celcli.search.periodogram import SinusoidSearch
from celcli.search.residuals import Residuals
from celcli.solver import Process, Schedule


@dataclass(frozen=True)
class PeriodChecks:
    """Settings of the checks on any period."""

    min_cycles: float = 2.0  # in the span of the data
    min_repeating: float = 0.1  # the fraction of a term's variance that must come back after a period
    break_up_days: float = 0.04  # about the shortest rotation period of the densest dwarfs and brown dwarfs
    flat_fraction: float = 0.1  # how far most of the flux strays from its median between eclipses, over their depth
    # A sinusoid is too slow to be told from noise with under so many cycles in the data. It is worth reporting all the
    # same if its amplitude is so many times the white noise, and it holds this fraction of the variance.
    few_cycles: float = 7.0
    plain_amplitude: float = 2.5
    plain_fraction: float = 0.2
    near_the_sinusoid: float = 1.1  # the factor within which a term's period is then kept
    sure_sigma: float = 6.0  # from which a harmonic, or a difference between cycles, is real
    notable_fraction: float = 0.1  # of the signal's amplitude, from which such a one matters


PERIOD_CHECKS = PeriodChecks()


class Periodic(SignalKind):
    """A part that repeats, exactly or roughly. An `sho` is one if its Q is high enough."""

    type = "periodic"
    has_peak = True
    may_be_red_noise = True

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return bool(component.part.period(values))

    @property
    def period(self) -> float:
        """In days."""
        return self.first.part.period(self.values)

    @property
    def has_free_period(self) -> bool:
        slots = [slot for slot in self.first.searched_slots() if slot != self.first.epoch_slot]
        return any(map(self.model.is_free, slots))

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        second = self._second_signal(solution, answer)
        if second and not second.significance.is_absent:
            name = self.model.names[self.first.slots["period"]]
            message = (
                f"{name} is {self.period:.4g} d, but the data vary more at {second.period:.3g} d; "
                "if that is the star's, give the period a prior near it"
            )
            yield Finding(Reason.DOUBTFUL_PERIOD, message, self.name, second.period)
        if self.has_free_period:
            yield from self.period_doubts(solution.problem)

    def revised(self, solution: Solution, answer: Answer, config: Config, earlier: int) -> Solution | None:
        """Set the term's signal aside for a larger one, as often as `fit.lines` allows."""
        second = self._second_signal(solution, answer) if earlier < config.lines else None
        if not second or not (second.significance.is_sure or second.is_beside_a_line):
            return None
        model = second.solution.problem.model
        line = model.terms[-1]
        period = line.values(model.columns(second.solution.fit.theta))["period"]
        note = (
            f"a weaker signal at {period:.4g} d, of the instrument or of another star, was set aside from {self.name} "
            f"as the fixed term '{line.origin}'"
        )
        return second.solution.with_starts_of(solution).with_note(note)

    def revised_if_absent(self, solution: Solution, answer: Answer) -> Solution | None:
        """Move a term to a plain, slow variation that the noise terms have taken. That is how a slow rotator looks."""
        if not (self.is_term and self.period_slot in answer.slots and (peak := self._slow_variation(solution))):
            return None
        factor = PERIOD_CHECKS.near_the_sinusoid
        spec = self.with_period_between(solution.spec, peak.period / factor, peak.period * factor)
        if spec is None:
            return None
        guess = guess_for(solution.problem, self.first, {"period": peak.period, "sigma": peak.amplitude})
        note = f"{self.name} fits only noise where it is free, so its period was kept near that of the largest sinusoid"
        return solution.refit(spec, thorough(searches=2), guesses=[guess]).with_note(note)

    def doubts_if_weak(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if a term lies on a plain variation that is too slow to be told from noise."""
        peak = self._slow_variation(solution) if self.is_term and self.period_slot is not None else None
        if peak and abs(np.log(self.period / peak.period)) <= 1.01 * np.log(PERIOD_CHECKS.near_the_sinusoid):
            cycles = self.model.scales_of(self.series).span / self.period
            message = (
                f"the star varies most at about {self.period:.3g} d, which may be its rotation, but {cycles:.1f} "
                "cycles cannot tell that from noise; add more data"
            )
            yield Finding(Reason.FEW_CYCLES, message, self.name, cycles)

    def _slow_variation(self, solution: Solution) -> Peak | None:
        """Return the largest sinusoid in the data, if it is plain to see and has only a few cycles.

        Spots are smooth, so it does not count if the fit has a random walk that is large enough to explain it.
        """
        scales, columns = self.model.scales_of(self.series), self.model.columns(self.theta)
        walks = [term for term in self.model.terms_in(self.series) if isinstance(term.part, DampedRandomWalk)]
        walk_sigma = max((float(term.values(columns)["sigma"]) for term in walks), default=0.0)
        for peak in solution.cached(("largest", self.name), lambda: largest_sinusoids(solution, self))[:1]:
            is_plain = (
                peak.amplitude > max(PERIOD_CHECKS.plain_amplitude * scales.noise, 2 * walk_sigma)
                and peak.amplitude**2 / 2 > PERIOD_CHECKS.plain_fraction * scales.scatter**2
            )
            if is_plain and scales.span < PERIOD_CHECKS.few_cycles * peak.period:
                return peak
        return None

    def _second_signal(self, solution: Solution, answer: Answer) -> SecondSignal | None:
        """Return any other periodic signal that a term whose period is asked for might have taken."""
        if not (self.is_term and self.period_slot in answer.slots):
            return None
        return solution.cached(("second signal", self.name), lambda: second_signal(solution, self))

    def timescale(self, answer: Answer) -> float:
        return self.period

    def doubtful_period(self, objection: str, digits: int = 4) -> Finding:
        """Return the reason that gives its period, and then this objection to it."""
        message = f"that of {self.name} is {self.period:.{digits}g} d, but {objection}"
        return Finding(Reason.DOUBTFUL_PERIOD, message, self.name, self.period)

    def period_doubts(self, problem: Problem) -> Iterator[Finding]:
        """Yield the first reason why the period may not be the star's, if there is one."""
        if objection := self._objection_to_the_period(problem):
            yield self.doubtful_period(objection)

    def _objection_to_the_period(self, problem: Problem) -> str | None:
        period = self.period
        scales = self.model.scales_of(self.series)
        if scales.span < PERIOD_CHECKS.min_cycles * period:
            return f"the data span only {scales.span / period:.1f} times that; add more data"
        if self.is_term and not any(map(self._repeats, self.copies)):
            return "the signal hardly repeats after that time, so it may be only a timescale of the noise"
        time = problem.curve.time[problem.curve.rows_of(self.series)]
        if cause := instrument_line(time, scales.cadence, period):
            return f"so is that of {cause}; give the period a prior that leaves it out"
        if self.is_term and self.period_slot is not None:  # such a term stands for spots
            fastest = PERIOD_CHECKS.break_up_days
            if period < fastest and self.model.variables[self.period_slot].is_default:
                return f"no spotted star turns so fast; give the period a prior that starts at {fastest} d"
            if self._is_flat_between_eclipses(problem):
                return "the flux is flat between narrow dips, as of eclipses; try the transit config"
        if order := self._harmonic_below_the_prior(problem):
            return f"the signal is at {period / order:.4g} d, which the prior leaves out; widen it"
        return None

    def _repeats(self, term: Component[Term]) -> bool:
        """Return whether the term's kernel rises again at a lag of one period."""
        lags = np.linspace(0, self.period, 17)
        process = Process(blocks_of(term, self.model.columns(self.theta)), Schedule(lags[:1]), np.zeros(1))
        kernel = process.cross_dot(lags, np.ones(1))
        return bool(kernel[-1] - max(kernel.min(), 0) >= PERIOD_CHECKS.min_repeating * kernel[0])

    def _is_flat_between_eclipses(self, problem: Problem) -> bool:
        """Return whether most of the flux of its largest series lies far nearer to the median than the faintest."""
        curve = problem.curve
        series = max(self.series, key=lambda index: len(curve.series_rows[index]))
        flux = problem.residual(self.theta)[curve.series_rows[series]] * self.model.scales_of([series]).per_flux
        lowest, low, median, high = np.quantile(flux, [0.01, 0.2, 0.5, 0.9])
        is_flat = max(median - low, high - median) < PERIOD_CHECKS.flat_fraction * (median - lowest)
        return curve.series[series].is_photometry and is_flat

    def _harmonic_below_the_prior(self, problem: Problem) -> int | None:
        """Return the order of a harmonic that the prior leaves out, if it dwarfs a fundamental that may be noise."""
        rows = problem.curve.rows_of(self.series)
        orders = np.arange(1, 5)
        shortest = 0.0 if self.period_slot is None else self.model.limits()[self.period_slot][0]
        if self.period / orders[-1] >= shortest or len(rows) <= 4 * len(orders):
            return None
        value = self.less_the_other_means(problem)[rows]
        time = problem.curve.time[rows] - problem.curve.time[0]
        design = np.exp(2j * np.pi * np.outer(time, orders) / self.period).view(float)
        weights = np.linalg.lstsq(design, value - value.mean(), rcond=1e-3)[0]
        amplitudes = np.abs(weights.view(complex))
        error = np.std(value - design @ weights) * np.sqrt(2 / len(rows))
        order = int(orders[amplitudes.argmax()])
        negligible = min(PERIOD_CHECKS.sure_sigma * error, PERIOD_CHECKS.notable_fraction * amplitudes.max())
        return order if self.period / order < shortest and amplitudes[0] < negligible else None

    def less_the_other_means(self, problem: Problem) -> Floats:
        """Return the data less every part of the mean but this one."""
        return problem.residual(self.theta) + problem.mean.parts(self.theta).get(self.name, 0.0)

    def searched_data(self, problem: Problem, values: Floats | None = None) -> Residuals:
        """Return what a search for it sees under the fitted noise: these values, or the data less the other means."""
        values = self.less_the_other_means(problem) if values is None else values
        return Residuals(problem, values, problem.process(self.theta), self.first, self.series)

    @property
    def period_slot(self) -> int | None:
        return self.first.period_slot

    def fold(self, series: int, time: Floats, start: float) -> Fold:
        period = float(self.copy_in(series).values(self.model.columns(self.theta))["period"])
        return Fold(period, (time - start) / period, None)

    def periodogram(self, problem: Problem, shortest: float, longest: float) -> Periodogram:
        data = self.searched_data(problem)
        search = SinusoidSearch(data, shortest, longest)
        pieces = ((1 / band.frequency, search.amplitude(band)) for band in search.bands())
        return Periodogram("Amplitude", problem.curve.series[data.used[0]].label, pieces)

    @property
    def marked_frequency(self) -> float | None:
        return 1 / self.period
