"""A factor that shrinks the stated errors. It must be sure, as a wrong one makes every interval too narrow."""

from typing import Any

from celcli.analysis.settings import DETECTION
from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.solution import Solution
from celcli.model.components import Component
from celcli.model.parts.base import ParameterValues
from celcli.model.terms.jitter import Jitter


class SmallerErrors(SignalKind):
    """A `jitter` whose `scale` is under 1."""

    type = "smaller errors"

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        return isinstance(component.part, Jitter) and bool(values.get("scale", 1.0) < 1)

    def search_costs(self, solution: Solution) -> dict[int, float]:
        slots = [copy.slots["scale"] for copy in self.copies]
        return dict.fromkeys(filter(self.model.is_free, slots), 1 + DETECTION.usual.good)
