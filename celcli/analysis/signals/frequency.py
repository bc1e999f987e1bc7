"""One of a pulsator's many frequencies: a counted `sinusoid`. Every test is linear, so none needs a refit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from celcli.analysis.signals.periodic import PERIOD_CHECKS
from celcli.analysis.signals.sampling import instrument_line
from celcli.analysis.signals.strictly_periodic import StrictlyPeriodic
from celcli.analysis.solution import Solution
from celcli.containers import Floats, Report
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component
from celcli.model.model import linear_sinusoids
from celcli.model.parts.base import ParameterValues
from celcli.model.parts.searches import Peak
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit
from celcli.search.prewhitening import Alias, Prewhitening, sampling_frequencies
from celcli.search.residuals import Residuals


@dataclass(frozen=True)
class FrequencyChecks:
    """Settings of the checks on a pulsator's frequency. A resolution is one cycle over the span of the data."""

    resolved: float = 1.5  # resolutions: nearer frequencies disturb each other (Loumos and Deeming 1978)
    lead_over_an_alias: float = 2.5  # in ln posterior
    # A frequency equals a sum of others within so many errors, and in any case within the first of these resolutions
    # and never beyond the second.
    match_sigma: float = 3.0
    match_resolutions: tuple[float, float] = (0.01, 0.25)
    parents: int = 10  # the largest independent frequencies, whose sums and differences are tried
    main_parents: int = 3  # of those, the ones that are tried up to the order below
    max_order: int = 4
    max_harmonic: int = 20  # of the largest frequency


FREQUENCY_CHECKS = FrequencyChecks()

_MEAN_NOISE_AMPLITUDE = math.sqrt(math.pi / 2)  # in an amplitude spectrum, over the error of an amplitude


class Frequency(StrictlyPeriodic):
    """A `sinusoid` with a `count` and no harmonics."""

    type = "frequency"
    abreast = 2

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return component.is_linear_sinusoid

    @property
    def score_to_count(self) -> float:
        return self.thresholds.good

    def linear_gain(self, fit: Fit) -> float:
        slot = self.first.slots["amplitude"]
        return float(np.nan_to_num(fit.theta[slot] / fit.error[slot]) ** 2 / 2)

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        table, scales = _table_of(solution), self.model.scales_of(self.series)
        time = solution.problem.curve.time[solution.problem.curve.rows_of(self.series)]
        if scales.span < PERIOD_CHECKS.min_cycles * self.period:
            yield self.doubtful_period(f"the data span only {scales.span / self.period:.1f} times that")
        elif cause := instrument_line(time, scales.cadence, self.period, scales.span):
            yield self.doubtful_period(f"so is that of {cause}")
        if other := table.unresolved_from(self.name):
            message = f"{self.name} is so near to {other} that it may be only a change in that one's amplitude or phase"
            yield Finding(Reason.UNRESOLVED, message, self.name)
        if other := table.image_of(self.name):
            message = f"{self.name} lies at an alias of {other}, so it may be only what the fit of that one leaves"
            yield Finding(Reason.MIRROR_IMAGE, message, self.name)
        elif (alias := table.alias_of(self.name)) and alias.log_odds < FREQUENCY_CHECKS.lead_over_an_alias:
            message = (
                f"{self.name} is at {1 / self.period:.7g} cycles a day, but its alias at {alias.frequency:.7g} changes "
                f"ln L by only {-alias.lead:+.1f}"
            )
            code = Reason.MIRROR_IMAGE if math.isfinite(table.nyquist) else Reason.DOUBTFUL_PERIOD
            yield Finding(code, message, self.name, alias.frequency)

    def marks(self, solution: Solution) -> list[str]:
        """Return the sum of larger frequencies that it equals, and what it has to do with the Nyquist frequency."""
        table = _table_of(solution)
        marks = [table.combinations[self.name]] if self.name in table.combinations else []
        if other := table.image_of(self.name):
            marks.append(f"{'mirror image' if math.isfinite(table.nyquist) else 'alias'} of {other}")
        if table.nyquist * self.period < 1:
            image = abs(1 / self.period - 2 * table.nyquist * round(0.5 / self.period / table.nyquist))
            marks.append(f"above Nyquist, with a mirror image at {image:.4f}")
        elif (alias := table.alias_of(self.name)) and alias.lead < FREQUENCY_CHECKS.lead_over_an_alias:
            marks.append(
                f"or its {'mirror image' if alias.frequency > table.nyquist else 'alias'} {alias.frequency:.4f}"
            )
        return marks

    def row(self, fit: Fit) -> Report:
        """Add the frequency, the signal-to-noise ratio, and the phase of the cosine at the central time in cycles."""
        row = super().row(fit)
        central = self.model.scales_of(self.series).central
        return row | {
            "frequency": 1 / self.period,
            "frequency_error": row["period_error"] / self.period**2,
            "phase": (central - self.values["t0"]) / self.period % 1,
            "phase_error": fit.error[self.first.slots["t0"]] / self.period,
            "phase_time": central,
            "snr": row["amplitude"] / row["amplitude_error"] / _MEAN_NOISE_AMPLITUDE,
        }


class _Line(NamedTuple):
    name: str
    frequency: float  # cycles a day
    error: float  # of that
    peak: Peak


def _table_of(solution: Solution) -> "_FrequencyTable":
    return solution.cached(("frequency table",), lambda: _FrequencyTable(solution.problem, solution.fit))


class _FrequencyTable:
    """How the frequencies of a fit are related. Each is held only against those with larger amplitudes."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        model, means = problem.model, linear_sinusoids(problem.model)
        lines = []
        for mean in means:
            period, amplitude, epoch = fit.theta[[mean.slots[key] for key in ("period", "amplitude", "t0")]]
            error = np.nan_to_num(fit.error[mean.slots["period"]]) / period**2
            lines.append(_Line(mean.origin, 1 / period, error, Peak(period, amplitude, epoch)))
        self._lines = sorted(lines, key=lambda line: -line.peak.amplitude)
        self._ranks = {line.name: rank for rank, line in enumerate(self._lines)}
        self._frequencies, self._errors = np.transpose([(line.frequency, line.error) for line in self._lines])

        periods = model.ranges(means[0])["period"]
        data = Residuals(problem, problem.residual(fit.theta), problem.process(fit.theta), means[0], means[0].series)
        self._resolution = 1 / data.scales.span
        self._samplings = sampling_frequencies(data, 1 / periods[0])
        search = Prewhitening(data, periods, self._samplings)
        self._aliases = {line.name: search.best_alias(line.peak) for line in lines}
        self.nyquist = search.nyquist
        self.combinations = dict(self._combinations())

    def alias_of(self, name: str) -> Alias | None:
        """Return the likeliest alias of this one."""
        return self._aliases[name]

    def unresolved_from(self, name: str) -> str | None:
        """Return the name of a larger one that the data cannot resolve from this one."""
        rank = self._ranks[name]
        distances = np.abs(self._frequencies[:rank] - self._frequencies[rank])
        return self._first(distances < FREQUENCY_CHECKS.resolved * self._resolution)

    def image_of(self, name: str) -> str | None:
        """Return the name of a larger one of which this one is an alias."""
        rank = self._ranks[name]
        beats = np.abs(self._frequencies[:rank, None] + self._frequencies[rank] * np.array([-1, 1]))
        distances = np.abs(beats[:, :, None] - self._samplings).min(axis=(1, 2), initial=np.inf)
        return self._first(distances < self._resolution / 2)

    def _first(self, is_match: np.ndarray) -> str | None:
        return self._lines[int(np.argmax(is_match))].name if is_match.any() else None

    def _combinations(self) -> Iterator[tuple[str, str]]:
        """Yield the name of each that is a harmonic or a combination of larger ones, and the simplest such sum."""
        checks = FREQUENCY_CHECKS
        parents: list[int] = []
        weights = _sums(0)
        for rank, line in enumerate(self._lines):
            sums = weights @ self._frequencies[parents]
            errors = np.sqrt(weights**2 @ self._errors[parents] ** 2 + line.error**2)
            reach = np.clip(checks.match_sigma * errors, *np.multiply(checks.match_resolutions, self._resolution))
            is_direct = np.abs(np.abs(sums) - line.frequency) < reach
            mirrors = self._samplings[self._samplings > self.nyquist]
            beats = np.abs(sums)[:, None] + line.frequency * np.array([-1, 1])
            is_mirrored = np.abs(beats[:, :, None] - mirrors).min(axis=(1, 2), initial=np.inf) < reach
            if (is_direct | is_mirrored).any():
                place = int(np.argmax(is_direct if is_direct.any() else is_mirrored))
                text = _as_text(weights[place] * np.sign(sums[place]), [self._lines[parent].name for parent in parents])
                yield line.name, text if is_direct.any() else f"mirror image of {text}"
            elif len(parents) < checks.parents and not (self.unresolved_from(line.name) or self.image_of(line.name)):
                parents.append(rank)
                weights = _sums(len(parents))


def _sums(parents: int) -> Floats:
    """Return the integers of each sum of so many frequencies that is tried, lowest order first: (sums, parents)."""
    checks, unit = FREQUENCY_CHECKS, np.eye(parents)
    sums = [order * row for row in unit[:1] for order in range(checks.max_order + 1, checks.max_harmonic + 1)]
    for order in range(2, checks.max_order + 1):
        terms = unit[: parents if order == 2 else checks.main_parents]
        for chosen in itertools.combinations_with_replacement([*terms, *-terms], order):
            if np.abs(total := np.sum(chosen, axis=0)).sum() == order:
                sums.append(total)
    return np.reshape(sorted(sums, key=lambda row: np.abs(row).sum()), (len(sums), parents))


def _as_text(weights: Floats, names: list[str]) -> str:
    """Return a sum as in "2 mode3 - mode1"."""
    terms = sorted(zip(weights, names, strict=True), key=lambda term: term[0] < 0)
    words = (f"{'-+'[bool(x > 0)]} {f'{abs(x):.0f} ' if abs(x) > 1 else ''}{name}" for x, name in terms if x)
    return " ".join(words).removeprefix("+ ")
