"""A part bound to the columns of a model, and what follows from a term's blocks: its spectrum, variance and rank."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

import numpy as np

from celcli.containers import Floats, grouped
from celcli.model.parts.base import ParameterValues, Part, Term
from celcli.model.parts.searches import Guess
from celcli.model.priors import Natural
from celcli.solver import Block, Response, Seen, Values, multiply
from celcli.solver.packing import variance_seen
from celcli.solver.spectrum import spectrum

P = TypeVar("P", bound=Part)
# The natural value in each slot: the free parameters, then the fixed ones. Each is a number or has shape (walkers,).
Columns: TypeAlias = Sequence[Values]


class _Model(Protocol):
    """What a component needs of the `Model` that it belongs to."""

    files: int

    def columns(self, theta: Natural) -> Columns: ...


@dataclass(frozen=True)
class Component(Generic[P]):
    """A part, or one series' copy of it, with the slot that holds each of its parameters."""

    name: str  # "noise.HARPS" for a copy
    origin: str  # the part's name: "noise"
    part: P
    series: tuple[int, ...]  # the indices of those that it applies to
    slots: Mapping[str, int]  # by the parameter's name within the part
    factors: tuple["Component[Term]", ...]  # of a product
    has_unit: bool  # whether its amplitude has the data's unit; False for the later factors of a product
    place: str  # the config's file and line, for a message
    # The slots of its response, by series and then by name. A slope, a lag or a width that is fixed at 0 has none.
    responses: Mapping[int, Mapping[str, int]] = field(default_factory=dict)
    references: tuple[int, ...] = ()  # the series whose unit its amplitude has
    counted_as: str = ""  # the name of the part with a `count`, if it is one of its signals
    is_linear_sinusoid: bool = False  # whether it is such a signal, and its amplitude and phase can be solved for

    @property
    def period_slot(self) -> int | None:
        """The column of its period, if that is a parameter."""
        return self.slots.get(self.part.period_key)

    @property
    def epoch_slot(self) -> int | None:
        """The column of its epoch, if it has one that repeats with its period."""
        return None if self.period_slot is None else self.slots.get(self.part.epoch_key)

    @property
    def amplitude_slot(self) -> int | None:
        """The column of the parameter that it is proportional to, if it has one in the data's unit."""
        return self.slots.get(self.part.amplitude_key)

    @property
    def offset_slot(self) -> int | None:
        """The column of its value, if it is a constant."""
        return self.slots.get(self.part.offset_key)

    def searched_slots(self) -> list[int]:
        """Return the columns that a search must place among many optima, with those of its factors."""
        return [leaf.slots[key] for leaf in self.walk() for key in leaf.part.searched if key in leaf.slots]

    def values(self, columns: Columns) -> ParameterValues:
        """Return the natural values of its parameters, by name."""
        return {key: columns[slot] for key, slot in self.slots.items()}

    def response(self, series: int, columns: Columns) -> Response | None:
        """Return how a series sees this term, or None if it does not."""
        if series not in self.series:
            return None
        return Response(**{key: columns[slot] for key, slot in self.responses.get(series, {}).items()})

    def every_slot(self) -> list[int]:
        """Return the slots of its parameters, with those of its factors and its responses."""
        owners = [*(leaf.slots for leaf in self.walk()), *self.responses.values()]
        return [slot for slots in owners for slot in slots.values()]

    def in_all_parameterisations(self, model: _Model, theta: Natural) -> Guess:
        """Return its values at one vector of parameters, in every parameterisation of its part."""
        return self.part.in_all_parameterisations(self.values(model.columns(theta)), model.files)

    def walk(self) -> Iterator["Component[Any]"]:
        """Yield this component and then its factors, depth first."""
        yield self
        for factor in self.factors:
            yield from factor.walk()


Copies: TypeAlias = Sequence[Component[Any]]  # of one part: one for each series that has its own


def blocks_of(term: Component[Term], columns: Columns) -> list[Block]:
    """Return the solver's blocks of a term, with any factors multiplied out."""
    if term.factors:
        return reduce(multiply, (blocks_of(factor, columns) for factor in term.factors))
    return term.part.blocks(term.values(columns))


def spectrum_of(term: Component[Term], columns: Columns, frequency: Floats, series: int | None = None) -> Floats:
    """Return a term's one-sided power spectral density, or that which a series sees of it.

    `frequency` is in cycles a day, with shape (frequencies, 1). The result has shape (frequencies, walkers or 1).
    """
    if series is not None and series in term.responses and (response := term.response(series, columns)):
        return spectrum_of(term, columns, frequency) * response.power(frequency)
    if term.factors:
        return spectrum(blocks_of(term, columns), frequency)
    return term.part.spectrum(term.values(columns), frequency)


def variance_of(term: Component[Term], columns: Columns, series: int | None = None) -> Any:
    """Return k(0), which is the integral of `spectrum_of`, for one vector of parameters or for each walker."""
    blocks = blocks_of(term, columns)
    walkers = max(map(np.size, columns))
    response = Response() if series is None else term.response(series, columns)
    total = variance_seen(blocks, Seen(len(blocks), [response]), walkers)
    return total if any(map(np.ndim, columns)) else total[0]


def rank_of(term: Component[Term], columns: Columns) -> int:
    """Return a bound on a term's rank, without multiplying out a product that may be far too large."""
    if term.factors:
        return math.prod(rank_of(factor, columns) for factor in term.factors)
    return sum(block.rank for block in blocks_of(term, columns))


def kernel_of(terms: Iterable[Component[Term]], columns: Columns) -> list[Block]:
    """Return the solver's blocks of the sum of these terms."""
    return [block for term in terms for block in blocks_of(term, columns)]


def copies_of(components: Iterable[Component[P]]) -> dict[str, list[Component[P]]]:
    """Return the components grouped by the name of their part."""
    return grouped(components, lambda component: component.origin)


def series_of(components: Iterable[Component[Any]]) -> tuple[int, ...]:
    """Return the series that any of these components applies to, in ascending order."""
    return tuple(sorted({index for component in components for index in component.series}))


def views_of(copies: Iterable[Component[P]]) -> list[list[Component[P]]]:
    """Return the copies of one part grouped by their view, such as a planet's transits and then its Keplerians."""
    return list(grouped(copies, lambda copy: copy.part).values())
