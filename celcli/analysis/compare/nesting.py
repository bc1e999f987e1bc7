"""One model's optimum, put into the parameters of another that shares some of its parts."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Columns, Component, copies_of, variance_of
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.parts.parameters import Dimension

Pairing: TypeAlias = dict[str, Component[Any]]  # by a part's name, the part of the other model that it copies

_MOST_PAIRINGS = 24
_FOR_EVER = 1e12  # spans of the data: a factor this slow is constant to the last bit
# A term's variance goes as this power of an amplitude.
_AMPLITUDES = {Dimension.VALUE: 2, Dimension.VARIANCE: 1, Dimension.POWER: 1}


def embeddings(source: Model, theta: Floats, target: Model, low: Floats, high: Floats) -> Floats:
    """Parameters of `target` between `low` and `high` that imitate `source` at `theta`: a row for each pairing.

    A part with no counterpart is faded out, and such a factor of a product is made constant.
    """
    columns, rows = source.columns(theta), []
    parts, originals = target.components, copies_of(source.components)
    firsts = ([copies[0] for copies in found.values()] for found in (originals, copies_of(parts)))
    for pairing in _pairings(*firsts):
        row = _Imitation(target, low, high)
        with np.errstate(all="ignore"):
            for part in parts:
                copies = originals[pairing[part.origin].origin] if part.origin in pairing else []
                row.copy(part, _in_series_of(part, target, copies, source), columns)
        rows.append(row.theta)
    return np.unique(rows, axis=0)


def in_other_unit(model: Model, theta: Floats, factor: float) -> Floats:
    """The parameters for values that are `factor` times as large."""
    powers = [2 / _AMPLITUDES.get(x.parameter.dimension, math.inf) for x in model.variables]
    return theta * factor ** np.array(powers)


def _in_series_of(
    part: Component[Any], target: Model, copies: Sequence[Component[Any]], source: Model
) -> Component[Any] | None:
    """The copy that applies where the part does. Two models may split the same points differently."""
    if [series.name for series in source.series] != [series.name for series in target.series]:
        return copies[0] if copies else None
    return next((copy for copy in copies if set(copy.series) & set(part.series)), None)


class _Imitation:
    def __init__(self, model: Model, low: Floats, high: Floats) -> None:
        self._model, self._low, self._high = model, low, high
        self.theta = model.start.copy()
        self._is_copied = np.zeros(len(self.theta), dtype=bool)  # so that fading a part spares what it is tied to

    def copy(self, part: Component[Any], original: Component[Any] | None, columns: Columns) -> None:
        originals = _leaves(original) if original else []
        for leaf in _leaves(part):
            twin = next((other for other in originals if _kind(other) == _kind(leaf)), None)
            originals = [other for other in originals if other is not twin]
            values = twin.part.in_every_form(twin.values(columns), self._model.files) if twin else {}
            for key, slot, dimension in self._free(leaf):
                if key in values:
                    self._set(slot, values[key])
                    self._is_copied[slot] = True
                elif self._is_copied[slot]:
                    continue
                elif original and not twin:
                    slow = _FOR_EVER * self._model.scales.span
                    self._set(slot, {Dimension.TIME: slow, Dimension.RATE: 1 / slow}.get(dimension, self.theta[slot]))
                elif dimension in _AMPLITUDES or self._model.variables[slot].parameter.is_size:
                    self._set(slot, 0.0)
        for series, slots in part.responses.items():
            seen = original.response(series, columns) if original else None
            for key, slot in slots.items():
                if seen and slot < len(self.theta):
                    self._set(slot, float(key == "gain") if (given := getattr(seen, key)) is None else given)
                elif key in ("gain", "slope") and slot < len(self.theta):
                    self._set(slot, 0.0)
        if original and (part.factors or original.factors):
            self._scale(part, variance_of(original, columns))

    def _scale(self, product: Component[Term], variance: np.float64) -> None:
        """Two products may share out one variance differently among their factors."""
        ratio = variance / variance_of(product, self._model.columns(self.theta))
        for leaf in _leaves(product):
            amplitudes = [(slot, _AMPLITUDES[kind]) for _, slot, kind in self._free(leaf) if kind in _AMPLITUDES]
            if amplitudes and 0 <= ratio < math.inf:
                for slot, power in amplitudes:
                    self._set(slot, self.theta[slot] * ratio ** (1 / power))
                return

    def _free(self, leaf: Component[Any]) -> list[tuple[str, int, Dimension]]:
        variables = self._model.variables
        slots = ((key, slot) for key, slot in leaf.slots.items() if slot < len(variables))
        return [(key, slot, variables[slot].parameter.dimension) for key, slot in slots]

    def _set(self, slot: int, value: float) -> None:
        self.theta[slot] = min(max(value, self._low[slot]), self._high[slot])


def _pairings(sources: Sequence[Component[Any]], targets: Sequence[Component[Any]]) -> Iterator[Pairing]:
    """By name; then the ways to pair as many parts of each kind as can be."""
    named = {(source.origin, _kind(source)): source for source in sources}
    yield {target.origin: named[key] for target in targets if (key := (target.origin, _kind(target))) in named}
    ways = []
    for kind in dict.fromkeys(map(_kind, targets)):
        names = [target.origin for target in targets if _kind(target) == kind]
        alike = [source for source in sources if _kind(source) == kind]
        if len(alike) >= len(names):
            pairs = (zip(names, chosen, strict=True) for chosen in itertools.permutations(alike, len(names)))
        else:
            pairs = (zip(chosen, alike, strict=True) for chosen in itertools.permutations(names, len(alike)))
        ways.append([list(way) for way in itertools.islice(pairs, _MOST_PAIRINGS)])
    for choice in itertools.islice(itertools.product(*ways), _MOST_PAIRINGS):
        yield dict(itertools.chain(*choice))


def _leaves(part: Component[Any]) -> list[Component[Any]]:
    return [leaf for leaf in part.walk() if not leaf.factors]


def _kind(part: Component[Any]) -> str:
    """A product counts as its first factor."""
    first = _leaves(part)[0].part
    return first.stands_for or first.type
