"""A trend in velocities, which is a finding in itself: it may be the pull of a distant companion."""

from collections.abc import Iterator
from typing import Any

from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.signals.sampling import YEAR
from celcli.analysis.signals.significance import null_of, significance
from celcli.analysis.solution import Solution, thorough
from celcli.findings import Caution, Finding
from celcli.model.components import Component
from celcli.model.means.polynomial import Polynomial
from celcli.model.parts.base import ParameterValues

# For the weight of each power of time: what it does, its derivative for a unit weight, and that derivative's unit.
_POWERS = {"c1": ("change", YEAR, "m/s a year"), "c2": ("have a slope that changes", 2 * YEAR**2, "m/s a year²")}


class Trend(SignalKind):
    """A `polynomial`."""

    type = "trend"

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Polynomial)

    def remarks(self, solution: Solution) -> Iterator[Finding]:
        """Yield the slope and the curvature of a trend that was optional, and that the velocities surely need."""
        is_in_velocities = all(self.model.series[index].kind == "rv" for index in self.series)
        if not (is_in_velocities and solution.spec.part(self.name).is_optional):
            return
        solution = _without_absent_signals(solution)
        if not significance(solution, self.name).is_sure:
            return
        for key, (verb, factor, unit) in _POWERS.items():
            if self.model.is_free(slot := self.first.slots.get(key)):
                name = self.model.names[slot]
                place = solution.problem.names.index(name)
                value, error = factor * solution.fit.theta[place], factor * solution.fit.error[place]
                message = (
                    f"the velocities {verb} by {value:+.3g} ± {error:.2g} {unit}, which a distant companion or the "
                    "instrument may cause"
                )
                yield Finding(Caution.TREND, message, self.name, float(value), (name,))


def _without_absent_signals(solution: Solution) -> Solution:
    """Return the fit without any orbit that is only noise. Such a one leaves too little scatter to judge a trend by."""
    searched = [part.name for part in solution.spec.mean if part.part.searched]
    absent = [name for name in searched if significance(solution, name).is_absent]
    null = null_of(solution, *absent) if absent else None
    return null.refit(null.spec, thorough()) if null else solution
