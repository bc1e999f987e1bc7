"""A sinusoid that `may_be_binary`: a pulsator keeps its period, and a binary gets that of its orbit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from celcli.analysis.outliers import depths_of_dips
from celcli.analysis.signals.binary import BinaryEclipses
from celcli.analysis.signals.fold_shape import DOUBLING, FoldShape, chance_of_a_binary
from celcli.analysis.signals.kind import signals_of
from celcli.analysis.signals.significance import significance
from celcli.analysis.signals.strictly_periodic import StrictlyPeriodic
from celcli.analysis.solution import Solution, guess_for, thorough
from celcli.config import Config
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component
from celcli.model.means.binary import Binary
from celcli.model.means.sinusoid import Sinusoid, ephemeris
from celcli.model.parts import eclipses
from celcli.model.parts.base import ParameterValues
from celcli.model.priors import Prior
from celcli.model.spec import Free, PartSpec


@dataclass(frozen=True)
class BriefEclipses:
    """Settings of the test for eclipses that are too brief for a few harmonics."""

    reach: float = 0.3  # days: half the window of the running median under which they are looked for
    min_depth: float = 0.5  # over the sinusoid's amplitude: shallower ones are not what the star varies by


BRIEF_ECLIPSES = BriefEclipses()


class VariableStar(StrictlyPeriodic):
    """A `sinusoid` in photometry, with a free period and with `may_be_binary`."""

    type = "variable star"

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Sinusoid) and component.part.may_be_binary

    @property
    def _is_open(self) -> bool:
        """Whether it is photometry, and all its series share one free period."""
        is_shared = len({copy.period_slot for copy in self.copies}) == 1
        return self.has_free_period and is_shared and all(self.model.series[x].is_photometry for x in self.series)

    @property
    def minima(self) -> int:
        """The number of minima in a cycle, if that is one or two. A fit may find a binary's period by itself."""
        has_found_two = np.hypot(self.values.get("cos2", 0.0), self.values.get("sin2", 0.0)) > 1
        return 2 if has_found_two else self.first.part.cycles

    def shape(self, solution: Solution) -> FoldShape:
        """Return the shape of the fold from one minimum to the next."""
        return solution.cached(("shape", self.name), lambda: self.shape_on(solution.problem, self.period / self.minima))

    def revised(self, solution: Solution, answer: Answer, config: Config, earlier: int) -> Solution | None:
        if earlier or not self._is_open:
            return None
        return self._as_detached_binary(solution) or self._at_twice_the_period(solution)

    def revised_if_absent(self, solution: Solution, answer: Answer) -> Solution | None:
        return self._as_detached_binary(solution) if self._is_open else None

    def _at_twice_the_period(self, solution: Solution) -> Solution | None:
        """Return the fit at twice the period, if that is the likelier and the prior allows it."""
        is_allowed = 2 * self.period < self.model.ranges(self.first)["period"][1]
        if self.minima > 1 or not is_allowed or chance_of_a_binary(self.shape(solution)) < DOUBLING.likely:
            return None
        part = solution.spec.part(self.name)
        doubled = part.part.at_twice_the_period()
        settings = {key: part.settings[key] for key in ("amplitude", "period", "t0") if key in part.settings}
        copies = {series: {x: own[x] for x in own if x in ("amplitude", "t0")} for series, own in part.copies.items()}
        if epochs := self._one_cycle_of_epochs():
            settings["t0"] = Free(epochs)
            copies = {series: {x: own[x] for x in own if x != "t0"} for series, own in copies.items()}
        spec = solution.spec.replacing(self.name, replace(part, part=doubled, settings=settings, copies=copies))

        problem, guesses, middle = solution.problem_for(spec), [], self.model.scales.middle
        targets = [mean for mean in problem.model.means if mean.origin == self.name]
        for mode in solution.modes():
            columns = self.model.columns(np.array(list(mode.values())))
            for copy, target in zip(self.copies, targets, strict=True):
                values = dict(copy.values(columns))
                values |= ephemeris(values["t0"], values["period"], values["t0"], problem.model.ranges(target), middle)
                mode |= guess_for(problem, target, doubled.of_main_harmonic(values))
            guesses.append(mode)
        note = f"{self.name} is taken for a binary, and so its period is twice that of its strongest sinusoid"
        refitted = solution.refit(spec, thorough(), guesses=guesses, background=solution.background)
        return refitted.with_starts_of(solution).with_note(note)

    def _one_cycle_of_epochs(self) -> Prior | None:
        """Return a prior about the fitted epoch that holds one maximum, if all series share it and its own holds more.

        At twice the period, either maximum would serve as `t0`, and a chain could not pass from one to the other.
        """
        slot, epoch = self.first.slots["t0"], float(self.values["t0"])
        is_shared = all(copy.slots["t0"] == slot for copy in self.copies)
        if is_shared and self.model.is_free(slot) and np.ptp(self.model.ranges(self.first)["t0"]) > 2 * self.period:
            return Prior("uniform", (epoch - self.period / 2, epoch + self.period / 2))
        return None

    def _as_detached_binary(self, solution: Solution) -> Solution | None:
        """Return the fit of a `binary` in its place, if the sinusoid leaves brief, deep dips and those are eclipses.

        Only an unbroken light curve can show such dips. In a survey's, the harmonics find the eclipses.
        """
        problem = solution.problem
        longest = max(self.series, key=lambda index: len(problem.curve.series_rows[index]))
        scales, rows = self.model.scales_of([longest]), problem.curve.series_rows[longest]
        amplitude = np.ptp(problem.mean.parts(self.theta)[self.name][rows]) / 2 / abs(scales.per_flux)
        least = BRIEF_ECLIPSES.min_depth * amplitude
        if not scales.is_even or scales.cadence > BRIEF_ECLIPSES.reach / 10:
            return None
        if depths_of_dips(problem.residual(self.theta)[rows], scales, BRIEF_ECLIPSES.reach).max() < least / 2:
            return None

        period = Free(self.model.variables[self.first.slots["period"]].prior)
        part = PartSpec(self.name, Binary(), {"period": period}, series=solution.spec.part(self.name).series)
        spec = solution.spec.replacing(self.name, part)
        binary = solution.refit(spec, thorough(searches=None), guesses=(), background=solution.background_for(spec))
        signal = signals_of(binary.problem.model, binary.fit.theta)[self.name][0]
        assert isinstance(signal, BinaryEclipses)
        is_deep = max(eclipses.depths(signal.values)) > least
        if not (is_deep and signal.shows_eclipses(binary.problem) and significance(binary, self.name).is_sure):
            return None
        return binary.with_note(f"{self.name} has eclipses that are too brief for its harmonics, so it is now a binary")

    def multiple_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason that gives both periods, unless the fitted one is much the likelier."""
        if not self._is_open:
            yield from super().multiple_doubts(solution)
            return
        shape = self.shape(solution)
        chance = chance_of_a_binary(shape)
        if (chance if self.minima > 1 else 1 - chance) >= DOUBLING.sure:
            return
        shortest, longest = self.model.ranges(self.first)["period"]
        if self.minima == 1 and 2 * self.period > longest:  # the prior has settled it, unless the data object
            yield from super().multiple_doubts(solution)
        elif shape.period > shortest:
            message = (
                f"{self.name} may be a single star of period {shape.period:.6g} d, or with a probability of "
                f"{chance:.0%} a binary of period {2 * shape.period:.6g} d; a prior about one of them settles it"
            )
            other = shape.period if self.minima > 1 else 2 * shape.period
            yield Finding(Reason.HALF_OR_DOUBLE, message, self.name, other)
