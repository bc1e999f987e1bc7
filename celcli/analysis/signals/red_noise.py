"""Red noise with a damping time, and whether the data are long enough to measure that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.solution import Solution
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component
from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import Dimension
from celcli.model.problem import Problem


@dataclass(frozen=True)
class RedNoiseChecks:
    """Settings of the test of whether a damping time is measured."""

    endless_spans: float = 30  # a damping time of so many spans of the data is as good as infinite
    excluded: float = 1.35  # in ln L: 95%, on one side


RED_NOISE_CHECKS = RedNoiseChecks()

_VARIANCE_FACTORS = np.geomspace(0.5, 2, 9)  # tried about the variance that keeps sigma² / tau


class RedNoise(SignalKind):
    """A term with a damping time and no period, such as a damped random walk, or an `sho` of low Q."""

    type = "red noise"

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Term) and "tau" in values and not component.part.period(values)

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        """Yield a reason if tau is asked for, and a far longer one fits as well.

        Short of its timescale, a random walk fixes only sigma² / tau.
        """
        slot = self.first.slots["tau"]
        if slot not in answer.slots:
            return
        span = self.model.scales_of(self.series).span
        stretch = max(RED_NOISE_CHECKS.endless_spans * span / self.theta[slot], 1)
        trials = np.tile(self.theta, (len(_VARIANCE_FACTORS), 1))
        trials[:, slot] *= stretch
        trials[:, self._amplitude_slots()] *= np.sqrt(stretch * _VARIANCE_FACTORS)[:, None]
        # The offset is lost in a random walk that long, at a cost that says nothing of tau. So it is integrated out.
        best_trial = max(_restricted_likelihood(solution.problem, trial) for trial in trials)
        if best_trial > _restricted_likelihood(solution.problem, self.theta) - RED_NOISE_CHECKS.excluded:
            name = self.model.names[slot]
            message = (
                f"{name} is only a lower limit, as {span:.4g} days of data allow any longer one; "
                "they must span ten to twenty times it"
            )
            yield Finding(Reason.LOWER_LIMIT, message, self.name, parameters=(name,))

    def _amplitude_slots(self) -> list[int]:
        """Return the free parameters that scale it: its amplitudes, or else the gains of a term that has no unit."""
        model = self.model
        free = [slot for copy in self.copies for slot in copy.slots.values() if model.is_free(slot)]
        slots = [slot for slot in free if model.variables[slot].parameter.dimension is Dimension.VALUE]
        for copy in self.copies:
            if not slots and not copy.references:
                slots = [response["gain"] for response in model.free_responses(copy).values() if "gain" in response]
        return slots


def _restricted_likelihood(problem: Problem, theta: Floats) -> float:
    """Return ln L with the offsets integrated out, up to a constant (Patterson and Thompson 1971)."""
    log_likelihood = problem.log_likelihood(theta)
    if not np.isfinite(log_likelihood):
        return log_likelihood
    offsets = np.zeros((len(problem.curve), len(problem.curve.offset_rows)))
    for column, rows in enumerate(problem.curve.offset_rows):
        offsets[rows, column] = 1.0
    whitened = problem.process(theta).whiten(np.column_stack([offsets, problem.residual(theta)]))
    design, residual = whitened[:, :-1], whitened[:, -1]
    normal = design.T @ design
    projection = design.T @ residual
    return log_likelihood + (projection @ np.linalg.solve(normal, projection) - np.linalg.slogdet(normal)[1]) / 2
