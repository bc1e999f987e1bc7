"""The signals that `celcli limits` injects, and how they change with their parameters."""

import math
from collections.abc import Sequence

import numpy as np

from celcli.analysis.settings import INJECTION
from celcli.analysis.signals.kind import SignalKind, signals_of
from celcli.analysis.solution import Solution
from celcli.containers import Floats
from celcli.errors import CelcliError
from celcli.model.counts import with_more_signals
from celcli.model.problem import Problem
from celcli.model.spec import PartSpec

_STEP = 1e-7  # of a derivative, over the width of the parameter's prior or its value


def derivatives(problem: Problem, thetas: Floats, slots: Sequence[int]) -> list[Floats]:
    """Return the derivative of the non-linear means by each of these parameters, each with shape (points, vectors)."""
    priors, curves, columns = problem.model.priors, problem.mean.nonlinear_at_data(thetas), []
    steps = _STEP * np.minimum(priors.width * priors.natural_per_coordinate(thetas), 1 + abs(thetas))
    for slot in slots:
        moved = thetas.copy()
        moved[:, slot] += steps[:, slot]
        change = problem.mean.nonlinear_at_data(moved) - curves
        columns.append(change / np.maximum((moved - thetas)[:, slot], 1e-300))
    return columns


class Injections:
    """Signals like a template, on the points of a fit. `signal` is the leading view of one.

    `parameters` is the number of free parameters that such a signal adds to the fit. Beside its amplitude, `searched`
    and `of_the_shape` have their slots.
    """

    def __init__(self, solution: Solution, template: PartSpec) -> None:
        others = solution.spec if template.count else solution.spec.without(template.name)
        spec = with_more_signals(others, template) if template.count else solution.spec
        name = spec.mean[-1].name if template.count else template.name
        whole = solution.problem_for(spec)
        self.parameters = len(whole.names) - len(solution.problem_for(others).names)

        self.problem = whole.with_model(spec.without(*(x.name for x in others.mean if not x.part.is_linear)))
        model = self.problem.model
        ties = whole.model.ties
        fitted = solution.values
        self._fitted = {own: fitted[ties[own]] for own in model.names if ties.get(own) in fitted}
        theta = np.array([self._fitted.get(own, start) for own, start in zip(model.names, model.start, strict=True)])
        self.signal: SignalKind = signals_of(model, theta)[name][0]
        amplitude_slot = self.signal.first.slots[self.signal.amplitude_key]
        if not model.is_free(amplitude_slot):
            raise CelcliError(
                f"{template.place}: {template.count.name if template.count else name}.{self.signal.amplitude_key} is "
                "fixed, so there can be no limit on it. Give it a prior."
            )
        self.period_range = model.ranges(self.signal.first)[self.signal.first.part.period_key]
        self.searched = [slot for slot in self.signal.first.searched_slots() if model.is_free(slot)]
        rest = sorted(set(self.signal.first.slots.values()) - {amplitude_slot, *self.searched})
        self.of_the_shape = [slot for slot in rest if model.is_free(slot) and model.names[slot] not in self._fitted]
        self._rng = np.random.default_rng([solution.seed, 4])

    def periods(self) -> list[float]:
        """Return the periods to inject at, in days: within the prior and the span, and the same for every star."""
        signal = self.signal
        scales = signal.model.scales_of(signal.series)
        shortest, longest = self.period_range
        decades = range(-4, 6)
        usual = [float(f"{digits}e{decade}") for decade in decades for digits in INJECTION.periods_in_a_decade]
        inside = [
            period for period in usual if max(shortest, scales.cadence / 1e3) < period < min(longest, scales.span)
        ]
        return inside or [math.sqrt(shortest * longest)]

    def draw(self, period: float) -> Floats:
        """Return the values of the injections at one period, with shape (injections, k). They differ in phase."""
        signal, model, count = self.signal, self.problem.model, INJECTION.injections
        thetas = np.tile(signal.theta, (count, 1))
        fractions = (np.arange(count) + self._rng.random()) / count
        known = {name.rpartition(".")[2] for name in self._fitted}
        values = signal.injected(period, fractions, self._rng.permutation(fractions), known)
        for copy in (copy for view in signal.views() for copy in view.copies):
            for key, slot in copy.slots.items():
                if key in values and model.is_free(slot):
                    thetas[:, slot] = np.clip(values[key], *model.limits()[slot])
        return thetas
