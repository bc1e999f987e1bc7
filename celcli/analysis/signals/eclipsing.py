"""What a transit and a binary's eclipses share: each is a fraction of a flux that the data must give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from celcli.analysis.settings import DETECTION, Thresholds
from celcli.analysis.signals.kind import Periodogram, every_signal
from celcli.analysis.signals.orbit import Orbit
from celcli.analysis.solution import Solution, thorough
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.parts.searches import EclipsePair
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit
from celcli.search.eclipses import Fold
from celcli.search.transit import fold_transits


@dataclass(frozen=True)
class Baseline:
    """Settings of the move from the median flux to the flux out of eclipse."""

    harmless_shift: float = 0.1  # in errors of the radius ratio: a smaller change is not made


@dataclass(frozen=True)
class Glitches:
    """Settings of the test that a dip is more than a few bad points."""

    points: int = 3  # its strongest, which are left out
    sigma: float = 4.0  # that it must still have


BASELINE = Baseline()
GLITCHES = Glitches()


class Eclipsing(Orbit):
    """The base of the kinds in which one body hides another. It has no `type`, and so takes nothing itself."""

    ratio_key: ClassVar[str]  # the name of the ratio of the radii

    @property
    def thresholds(self) -> Thresholds:
        return DETECTION.of_a_transit

    @property
    def amplitude_key(self) -> str:
        return self.ratio_key

    @property
    def score_to_count(self) -> float:
        """Only one that is sure is counted, as most light curves have a few glitches that reach a lower score."""
        return self.thresholds.good

    def is_confirmed(self, fit: Fit) -> bool:
        """Return whether velocities show the orbit too."""
        return any(view.confirms(fit) for view in self.views()[1:])

    def periodogram(self, problem: Problem, shortest: float, longest: float) -> Periodogram:
        ranges = {**self.model.ranges(self.first), "period": (shortest, longest)}
        folds = fold_transits(self.searched_data(problem), ranges)
        return Periodogram("Best transit, over the noise", "", ((fold.period, np.sqrt(fold.power)) for fold in folds))

    def is_more_than_glitches(self, problem: Problem, template: Floats, data: Floats) -> bool:
        """Return whether the data show a template without the few points that show it most. Both are of every point."""
        strongest = np.argsort(template * problem.process(self.theta).solve(data))[-GLITCHES.points :]
        filtered = problem.process(self.theta, ignored=np.isin(np.arange(len(data)), strongest)).solve(template)
        return bool(filtered @ data > GLITCHES.sigma * np.sqrt(abs(filtered @ template)))

    def with_best_second_eclipse(self, problem: Problem, duration: float, depth: float) -> EclipsePair:
        """Return the fitted eclipse, given its duration and its depth, with the best other one in the residuals."""
        residuals = self.searched_data(problem, problem.residual(self.theta))
        pair = Fold(residuals, self.period).pair_about(float(self.values["t0"]), duration)
        return pair._replace(primary=pair.primary._replace(depth=depth))

    def on_its_baseline(self, solution: Solution) -> Solution | None:
        """Return the fit with depths as fractions of the flux out of eclipse, if the median lies well off that."""
        curve, theta, slot = solution.problem.curve, solution.fit.theta, self.first.slots[self.ratio_key]
        means = solution.problem.mean.parts(theta)
        eclipsing = {x.name for x in every_signal(self.model, theta) if isinstance(x, Eclipsing)}
        dimming = np.sum([means[name] for name in eclipsing], axis=0)
        series, shift = list(curve.series), 0.0
        for index in self.series:
            rows, full_flux = curve.series_rows[index], self.model.scales_of([index]).full_flux
            if not (full_flux and dimming[rows].any()):
                continue
            medians = replace(curve, value=curve.value - dimming).medians
            excess = np.average(medians[rows] - curve.medians[rows], weights=dimming[rows] ** 2) / full_flux
            series[index] = replace(series[index], baseline=series[index].baseline * (1 + float(excess)))
            shift = max(shift, abs(excess) / 2 * float(self.values[self.ratio_key]))
        if not shift > BASELINE.harmless_shift * (solution.fit.error[slot] if self.model.is_free(slot) else 0.0):
            return None
        guesses = solution.modes()
        corrected = replace(curve, series=tuple(series))
        return solution.refit(solution.spec, thorough(), curve=corrected, guesses=guesses).with_starts_of(solution)

    def scale_doubts(self, problem: Problem) -> Iterator[Finding]:
        """Yield a reason if a series is raw flux that lies about zero and states no unit."""
        for index in self.series:
            series, scales = problem.curve.series[index], problem.model.scales_of([index])
            is_unlabelled = (series.unit, series.kind, series.value_unit) == ("raw", "flux", "")
            if is_unlabelled and abs(scales.median) < 0.5 < scales.full_flux:
                message = (
                    "the values lie about zero and state no unit, so they were taken as relative flux. "
                    f"{self.ratio_key} rests on that; set data.value_unit to relative, ppt, ppm, percent or mmag"
                )
                yield Finding(Reason.UNKNOWN_SCALE, message, self.name)
                return
