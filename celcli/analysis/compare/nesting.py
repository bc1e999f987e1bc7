"""One model's optimum, put into the parameters of another that shares some of its parts.

All parameters here are natural values.
"""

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
from celcli.model.parts.response import GAIN, SLOPE

Pairing: TypeAlias = dict[str, Component[Any]]  # by a part's name, the part of the other model that it copies

_MAX_PAIRINGS = 24  # all those of four parts of one kind
_FOR_EVER = 1e12  # spans of the data: a factor this slow is constant to the last bit
# A term's variance goes as this power of a parameter that has the data's unit.
_VARIANCE_EXPONENTS = {Dimension.VALUE: 2, Dimension.VARIANCE: 1, Dimension.POWER: 1}


def embeddings(source: Model, theta: Floats, target: Model, low: Floats, high: Floats) -> Floats:
    """Return parameters of `target`, between `low` and `high`, that imitate `source` at `theta`.

    There is a row for each way to pair their parts. A part with no counterpart is given zero amplitude, and such a
    factor of a product is made constant.
    """
    columns = source.columns(theta)
    source_copies = copies_of(source.components)
    rows = []
    for pairing in _pairings(_first_copies(source), _first_copies(target)):
        imitation = _Imitation(target, low, high)
        with np.errstate(all="ignore"):
            for part in target.components:
                copies = source_copies[pairing[part.origin].origin] if part.origin in pairing else []
                imitation.copy(part, _copy_in_series_of(part, target, copies, source), columns)
        rows.append(imitation.theta)
    return np.unique(rows, axis=0)


def in_other_unit(model: Model, theta: Floats, factor: float) -> Floats:
    """Return the parameters for data whose values are `factor` times as large."""
    exponents = np.zeros(len(model.variables))
    for slot, variable in enumerate(model.variables):
        if variable.parameter.dimension in _VARIANCE_EXPONENTS:
            exponents[slot] = 2 / _VARIANCE_EXPONENTS[variable.parameter.dimension]
    return theta * factor**exponents


class _Imitation:
    """The parameters `theta` of a model, as they are set part by part to imitate another's, within limits."""

    def __init__(self, model: Model, low: Floats, high: Floats) -> None:
        self._model = model
        self._low = low
        self._high = high
        self.theta = model.start.copy()
        self._is_copied = np.zeros(len(self.theta), dtype=bool)  # so that zeroing a part spares what it is tied to

    def copy(self, part: Component[Any], original: Component[Any] | None, columns: Columns) -> None:
        """Make a part imitate the original, whose model has the values `columns`. With none, make it vanish."""
        unpaired = _leaves(original) if original else []
        for leaf in _leaves(part):
            twin = next((other for other in unpaired if _kind(other) == _kind(leaf)), None)
            unpaired = [other for other in unpaired if other is not twin]
            values = twin.part.in_all_parameterisations(twin.values(columns), self._model.files) if twin else {}
            is_spare_factor = original is not None and twin is None
            for key, slot in self._free_slots(leaf):
                if key in values:
                    self._set(slot, values[key])
                    self._is_copied[slot] = True
                elif self._is_copied[slot]:
                    continue
                elif is_spare_factor:
                    self._make_constant(slot)
                elif self._is_amplitude(slot):
                    self._set(slot, 0.0)
        self._copy_responses(part, original, columns)
        if original and (part.factors or original.factors):
            self._match_variance(part, variance_of(original, columns))

    def _make_constant(self, slot: int) -> None:
        """Make a factor's timescale endless, or its rate nil. Any other parameter stays as it is."""
        endless = _FOR_EVER * self._model.scales.span
        values = {Dimension.TIME: endless, Dimension.RATE: 1 / endless}
        self._set(slot, values.get(self._dimension(slot), self.theta[slot]))

    def _copy_responses(self, part: Component[Any], original: Component[Any] | None, columns: Columns) -> None:
        """Make each series see the part as it saw the original, or not at all if it did not."""
        for series, slots in part.responses.items():
            response = original.response(series, columns) if original else None
            for key, slot in slots.items():
                if not self._model.is_free(slot):
                    continue
                if response:
                    value = getattr(response, key)
                    default = 1.0 if key == GAIN.name else 0.0
                    self._set(slot, default if value is None else value)
                elif key in (GAIN.name, SLOPE.name):
                    self._set(slot, 0.0)

    def _match_variance(self, product: Component[Term], variance: np.float64) -> None:
        """Scale the first factor that has a free amplitude, as two products may divide one variance differently."""
        ratio = variance / variance_of(product, self._model.columns(self.theta))
        if not 0 <= ratio < math.inf:
            return
        for leaf in _leaves(product):
            slots = [slot for _, slot in self._free_slots(leaf) if self._dimension(slot) in _VARIANCE_EXPONENTS]
            for slot in slots:
                self._set(slot, self.theta[slot] * ratio ** (1 / _VARIANCE_EXPONENTS[self._dimension(slot)]))
            if slots:
                return

    def _free_slots(self, leaf: Component[Any]) -> list[tuple[str, int]]:
        return [(key, slot) for key, slot in leaf.slots.items() if self._model.is_free(slot)]

    def _dimension(self, slot: int) -> Dimension:
        return self._model.variables[slot].parameter.dimension

    def _is_amplitude(self, slot: int) -> bool:
        return self._dimension(slot) in _VARIANCE_EXPONENTS or self._model.variables[slot].parameter.acts_as_amplitude

    def _set(self, slot: int, value: float) -> None:
        self.theta[slot] = min(max(value, self._low[slot]), self._high[slot])


def _pairings(sources: Sequence[Component[Any]], targets: Sequence[Component[Any]]) -> Iterator[Pairing]:
    """Yield the pairing by name, and then the ways to pair as many parts of each kind as can be."""
    by_name = {}
    for target, source in itertools.product(targets, sources):
        if target.origin == source.origin and _kind(target) == _kind(source):
            by_name[target.origin] = source
    yield by_name

    for_each_kind = []
    for kind in dict.fromkeys(map(_kind, targets)):
        names = [target.origin for target in targets if _kind(target) == kind]
        alike = [source for source in sources if _kind(source) == kind]
        for_each_kind.append(list(itertools.islice(_assignments(names, alike), _MAX_PAIRINGS)))
    for choice in itertools.islice(itertools.product(*for_each_kind), _MAX_PAIRINGS):
        pairing: Pairing = {}
        for of_one_kind in choice:
            pairing |= of_one_kind
        yield pairing


def _assignments(names: Sequence[str], sources: Sequence[Component[Any]]) -> Iterator[Pairing]:
    """Yield every way to pair names with sources that leaves none of the shorter list over."""
    if len(sources) >= len(names):
        for chosen_sources in itertools.permutations(sources, len(names)):
            yield dict(zip(names, chosen_sources, strict=True))
    else:
        for chosen_names in itertools.permutations(names, len(sources)):
            yield dict(zip(chosen_names, sources, strict=True))


def _first_copies(model: Model) -> list[Component[Any]]:
    """Return one component for each part of a model."""
    return [copies[0] for copies in copies_of(model.components).values()]


def _copy_in_series_of(
    part: Component[Any], target: Model, copies: Sequence[Component[Any]], source: Model
) -> Component[Any] | None:
    """Return the copy that applies where the part does, or the first if the two models split the points differently."""
    if [series.name for series in source.series] != [series.name for series in target.series]:
        return copies[0] if copies else None
    return next((copy for copy in copies if set(copy.series) & set(part.series)), None)


def _leaves(part: Component[Any]) -> list[Component[Any]]:
    """Return the factors of a product, or any other part alone."""
    return [leaf for leaf in part.walk() if not leaf.factors]


def _kind(part: Component[Any]) -> str:
    """Return a label that two parts share if one can imitate the other. A product counts as its first factor."""
    first = _leaves(part)[0].part
    return first.can_imitate or first.type
