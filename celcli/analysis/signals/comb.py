"""A comb of solar-like oscillations, and whether it is like a star's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.solution import Solution
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component, variance_of
from celcli.model.means.sinusoid import Sinusoid
from celcli.model.parts.base import ParameterValues
from celcli.model.parts.parameters import MICROHERTZ
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, PartSpec
from celcli.model.terms.oscillations import Oscillations
from celcli.search.comb import find_lines, usual_height, usual_spacing, usual_width
from celcli.search.residuals import Residuals
from celcli.wording import listed


@dataclass(frozen=True)
class CombChecks:
    """Settings of the checks on a comb against the scaling relations of stars with its numax."""

    spacing_factor: float = 1.3  # by which dnu may differ from the usual one
    width_factor: float = 3.0  # by which the envelope's width may
    max_mode_width: float = 0.3  # over dnu: broader modes blur into one another
    spacing_scatter: float = 0.07  # in ln dnu, among stars of one numax, as their masses differ
    power_scatter: float = 0.6  # in ln power, which activity or a neighbour's light moves
    mirror_margin: float = 4.0  # in χ², by which a comb must beat its image; `python -m benchmarks nyquist` tries it


COMB_CHECKS = CombChecks()


class CombSignal(SignalKind):
    """An `oscillations` term."""

    type = "comb"
    has_peak = True

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Oscillations)

    @property
    def marked_frequency(self) -> float | None:
        return float(self.values["numax"])

    def prepared(self, problem: Problem) -> Problem:
        """Add a fixed sinusoid for each narrow line in the spectrum, which the comb would otherwise take for a mode."""
        if not self.model.is_searched(self.first):
            return problem
        start = problem.start
        data = Residuals(problem, problem.residual(start), problem.process(start), self.first, self.series)
        lines = find_lines(data) if len(data.used) == 1 else []
        if not lines:
            return problem
        spec, series = problem.model.spec, self.model.series[data.used[0]].name
        for line in lines:
            values = {"amplitude": line.amplitude, "period": line.period, "t0": line.epoch}
            settings = {key: Fixed(float(value)) for key, value in values.items()}
            spec = spec.adding(
                PartSpec(spec.unused_name("line"), Sinusoid(), settings, series=(series,) * bool(series))
            )
        frequencies = listed([f"{1 / line.period / MICROHERTZ:.5g}" for line in lines])
        note = f"narrow lines at {frequencies} uHz, of the instrument or of another star, were set aside as sinusoids"
        return problem.with_model(spec).on(replace(problem.curve, notes=(*problem.curve.notes, note)))

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        yield from self._shape_doubts()
        yield from self.mirror_doubts(solution.problem)

    def _shape_doubts(self) -> Iterator[Finding]:
        """Yield a reason if the spacing, the envelope or the width of the modes is unlike a star's."""
        numax, dnu = float(self.values["numax"]), float(self.values["dnu"])
        spacing = dnu / usual_spacing(numax)
        width = float(self.values["width"]) / usual_width(numax)
        if not 1 / COMB_CHECKS.spacing_factor < spacing < COMB_CHECKS.spacing_factor:
            message = f"{self.name}.dnu is {spacing:.2f} times the usual one for that numax"
            yield Finding(Reason.UNLIKE_A_STAR, message, self.name, spacing)
        elif not 1 / COMB_CHECKS.width_factor < width < COMB_CHECKS.width_factor:
            message = f"{self.name}.width is {width:.2g} times the usual one for that numax"
            yield Finding(Reason.UNLIKE_A_STAR, message, self.name, width)
        elif numax / self.values["Q"] > COMB_CHECKS.max_mode_width * dnu:
            message = f"the modes of {self.name} are too broad to be told apart, so dnu is not measured"
            yield Finding(Reason.UNLIKE_A_STAR, message, self.name)

    def mirror_doubts(self, problem: Problem) -> Iterator[Finding]:
        """Yield a reason if the comb may be the image of one above the Nyquist frequency.

        On even times the two fit equally well. Only the usual spacing and power of a star's modes can tell them apart.
        """
        model, term = self.model, self.first
        scales = model.scales_of(term.series)
        numax, dnu = float(self.values["numax"]), float(self.values["dnu"])
        image = 1 / scales.cadence - numax
        slot = term.slots["numax"]
        is_stated = not (model.is_free(slot) and model.variables[slot].is_default)
        if not scales.is_even or image <= numax or (is_stated and model.ranges(term)["numax"][1] < image):
            return
        exposure = problem.curve.exposures[problem.curve.rows_of(term.series)].max()
        variance = variance_of(term, model.columns(self.theta)) * np.sinc(numax * exposure) ** 2

        # The search keeps near the usual spacing, so it takes the dipole modes of a wider comb for radial ones.
        of_image = np.minimum(self._misfits(image, dnu, variance), self._misfits(image, 2 * dnu, variance))
        by_spacing, by_both = of_image - self._misfits(numax, dnu, variance)
        if by_both < COMB_CHECKS.mirror_margin or by_spacing < -2 * COMB_CHECKS.mirror_margin:
            message = (
                f"{self.name}.numax is {numax / MICROHERTZ:.4g} uHz, but modes at {image / MICROHERTZ:.4g} uHz, above "
                "the Nyquist frequency, would look the same; give numax a prior on the side that the star's gravity "
                "suggests, or use a shorter cadence"
            )
            yield Finding(Reason.MIRROR_IMAGE, message, self.name, image)

    def _misfits(self, numax: float, dnu: float, variance: float) -> Floats:
        """Return the χ² against the scaling relations of the spacing, and of that and the variance together."""
        scales = self.model.scales_of(self.first.series)
        log_spacing = np.log(dnu / usual_spacing(numax))
        log_power = 0.0
        if all(self.model.series[index].unit != "raw" for index in self.first.series):
            usual = usual_height(numax, scales.full_flux) * np.sqrt(2 * np.pi) * usual_width(numax)
            log_power = np.log(variance / (usual * np.sinc(numax * scales.cadence) ** 2))
        return np.cumsum(np.square([log_spacing / COMB_CHECKS.spacing_scatter, log_power / COMB_CHECKS.power_scatter]))
