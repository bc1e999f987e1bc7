"""A model with every prior resolved: from a vector of free parameters to blocks and means."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from celcli.arrays import Floats
from celcli.errors import CelcliError
from celcli.model.parameters import Parameter
from celcli.model.parts import Mean, ParameterValues, Part, Term
from celcli.model.priors import Prior, Priors
from celcli.model.scales import Scales, as_scale
from celcli.model.searches import Ranges
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Tied
from celcli.solver import Block, Values, multiply
from celcli.solver.spectrum import spectrum

P = TypeVar("P", bound=Part)
# The free parameters, then the fixed ones: each one number, or one for each walker.
Columns: TypeAlias = Sequence[Values]


@dataclass(frozen=True)
class Variable:
    """A free parameter."""

    name: str
    parameter: Parameter
    prior: Prior
    start: float
    has_init: bool  # whether the config chose the start
    is_default: bool  # whether the prior is


@dataclass(frozen=True)
class Component(Generic[P]):
    """A part, and which column holds each of its parameters."""

    name: str
    part: P
    slots: Mapping[str, int]
    factors: tuple["Component[Term]", ...]
    scales: Scales
    place: str

    def values(self, columns: Columns) -> ParameterValues:
        return {key: columns[slot] for key, slot in self.slots.items()}

    def walk(self) -> Iterator["Component[Any]"]:
        yield self
        for factor in self.factors:
            yield from factor.walk()


def blocks_of(term: Component[Term], columns: Columns) -> list[Block]:
    if term.factors:
        return reduce(multiply, (blocks_of(factor, columns) for factor in term.factors))
    return term.part.blocks(term.values(columns))


def spectrum_of(term: Component[Term], columns: Columns, frequency: Floats) -> Floats:
    """The term's one-sided density; `frequency` has shape (F, 1) and the answer (F, walkers or 1)."""
    if term.factors:
        return spectrum(blocks_of(term, columns), frequency)
    return term.part.spectrum(term.values(columns), frequency)


def variance_of(term: Component[Term], columns: Columns) -> np.float64:
    """k(0) at one vector of parameters: the integral of the term's spectrum."""
    return np.sum([one.weights[0] for block in blocks_of(term, columns) for one in block.separate()])


def rank_of(term: Component[Term], columns: Columns) -> int:
    """At least the rank, found without building a product that may be far too large."""
    if term.factors:
        return reduce(int.__mul__, (rank_of(factor, columns) for factor in term.factors))
    return sum(block.rank for block in blocks_of(term, columns))


class Model:
    def __init__(self, spec: ModelSpec, scales: Scales, files: int) -> None:
        self.spec, self.scales, self.files = spec, scales, files
        own_scales = dict(pair for part in (*spec.kernel, *spec.mean) for pair in _scales_of(part, scales))
        variables, self.fixed, self.ties = [], {}, {}
        for part in spec.walk():
            for parameter, setting in part.entries(files):
                name = f"{part.name}.{parameter.name}"
                if isinstance(setting, Free):
                    variables.append(_variable(name, parameter, setting, own_scales[part.name]))
                elif isinstance(setting, Fixed):
                    self.fixed[name] = setting.value
                elif isinstance(setting, Tied):
                    self.ties[name] = setting.target
        self.variables = tuple(variables)
        self.names = tuple(variable.name for variable in variables)
        self.priors = Priors([variable.prior for variable in variables])
        self.start: Floats = np.array([variable.start for variable in variables], dtype=float)
        self._constants = [np.float64(value) for value in self.fixed.values()]
        slots = {name: slot for slot, name in enumerate((*self.names, *self.fixed))}

        def bind(part: PartSpec) -> Component[Any]:
            names = {parameter.name: f"{part.name}.{parameter.name}" for parameter, _ in part.entries(files)}
            own = {key: slots[self.ties.get(name, name)] for key, name in names.items()}
            return Component(
                part.name, part.part, own, tuple(map(bind, part.factors)), own_scales[part.name], part.place
            )

        self.terms: tuple[Component[Term], ...] = tuple(map(bind, spec.kernel))
        self.correlated_terms = [term for term in self.terms if term.part.is_correlated]
        self.white_terms = [term for term in self.terms if term.part.has_white_noise]
        self.means: tuple[Component[Mean], ...] = tuple(map(bind, spec.mean))

    def columns(self, theta: Floats) -> Columns:
        """`theta` has shape (k,) or (walkers, k)."""
        return [*theta.T, *self._constants]

    def kernel(self, columns: Columns) -> tuple[Values, list[Block]]:
        """The white variance, and the blocks."""
        white, blocks = 0.0, []
        for term in self.correlated_terms:
            blocks += blocks_of(term, columns)
        for term in self.white_terms:
            white = white + term.part.white(term.values(columns))
        return white, blocks

    def ranges(self, component: Component[Any]) -> Ranges:
        """Where nearly all the prior of each of a part's parameters lies."""
        limits = [
            (prior.quantile(1e-6), prior.quantile(1 - 1e-6)) if prior.is_normal else prior.support
            for prior in self.priors.each
        ]
        limits += [(value, value) for value in self.fixed.values()]
        return {key: limits[slot] for key, slot in component.slots.items()}


def _scales_of(part: PartSpec, scales: Scales) -> Iterator[tuple[str, Scales]]:
    yield part.name, scales
    for index, factor in enumerate(part.factors):
        yield from _scales_of(factor, scales.without_unit() if index else scales)


def _variable(name: str, parameter: Parameter, setting: Free, scales: Scales) -> Variable:
    prior = setting.prior or parameter.default.prior(scales)
    low, high = prior.support
    if not low < high:
        raise CelcliError(f"the data are too few to scale a default prior for {name}. Give it a prior, or fix it.")
    if setting.init is not None and not low <= setting.init <= high:
        raise CelcliError(
            f"{setting.place}: init {setting.init:g} of {name} is outside its default prior for these data, "
            f"{prior}. Give it a prior that holds the value."
        )
    start = setting.init
    if start is None:
        typical = as_scale(parameter.default.typical).of(scales)
        start = typical if setting.prior is None and low < typical < high else prior.quantile(0.5)
    return Variable(name, parameter, prior, start, setting.init is not None, setting.prior is None)
