"""A model with every prior resolved: from a vector of free parameters to blocks and means."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from celcli.arrays import Floats
from celcli.data.series import LightCurve, Series
from celcli.errors import CelcliError
from celcli.gathering import grouped
from celcli.model import orbits
from celcli.model.parameters import Parameter, Sight
from celcli.model.parts import Mean, ParameterValues, Part, Term
from celcli.model.priors import Prior, Priors
from celcli.model.resolve import Outline, check_tie, resolve
from celcli.model.scales import Scales, as_scale
from celcli.model.searches import Guess, Ranges
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Stated, Tied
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
    unit: str
    prior: Prior
    start: float
    has_init: bool  # whether the config chose the start
    is_default: bool  # whether the prior is


@dataclass(frozen=True)
class Component(Generic[P]):
    """A part, or one series' copy of it, and which column holds each of its parameters."""

    name: str  # "noise.HARPS" for a copy
    origin: str  # the part's name: "noise"
    part: P
    series: tuple[int, ...]  # the places of those that it applies to
    slots: Mapping[str, int]
    factors: tuple["Component[Term]", ...]
    has_unit: bool  # False for the later factors of a product
    place: str

    def values(self, columns: Columns) -> ParameterValues:
        return {key: columns[slot] for key, slot in self.slots.items()}

    def in_every_form(self, model: "Model", theta: Floats) -> Guess:
        return self.part.in_every_form(self.values(model.columns(theta)), model.files)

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


def variance_of(term: Component[Term], columns: Columns) -> Any:
    """k(0), for one vector of parameters or for each walker: the integral of the term's spectrum."""
    weights = [one.weights[0] for block in blocks_of(term, columns) for one in block.separate()]
    total = sum(weights, np.float64(0))
    return total if any(map(np.ndim, columns)) else np.sum(total)


def rank_of(term: Component[Term], columns: Columns) -> int:
    """At least the rank, found without building a product that may be far too large."""
    if term.factors:
        return reduce(int.__mul__, (rank_of(factor, columns) for factor in term.factors))
    return sum(block.rank for block in blocks_of(term, columns))


def kernel_of(terms: Iterable[Component[Term]], columns: Columns) -> list[Block]:
    return [block for term in terms for block in blocks_of(term, columns)]


def copies_of(components: Iterable[Component[P]]) -> dict[str, list[Component[P]]]:
    """By the name of their part."""
    return grouped(components, lambda component: component.origin)


def series_of(components: Iterable[Component[Any]]) -> tuple[int, ...]:
    return tuple(sorted({index for component in components for index in component.series}))


def views_of(copies: Iterable[Component[P]]) -> list[list[Component[P]]]:
    """The copies of one part by what they look like: a planet's transits, and then its Keplerians."""
    return list(grouped(copies, lambda copy: copy.part.type).values())


def sights_of(series: Series) -> frozenset[Sight]:
    return frozenset([Sight.LIGHT] if series.is_light else [Sight.VELOCITY] * (series.kind == "rv"))


class Model:
    """`measure` gives the scales of some of the curve's series, from which default priors follow."""

    def __init__(self, spec: ModelSpec, curve: LightCurve, measure: Callable[[LightCurve], Scales] = Scales.of) -> None:
        self.series, self.files = curve.series, max(len(curve.paths), int(curve.file_index.max()) + 1)
        self._curve, self._measure = curve, measure
        self._known_scales: dict[tuple[int, ...], Scales] = {}
        outlines = _outlines(curve, self.files)
        self.spec = spec = resolve(spec, outlines, self.files)
        has_orbit = any(Sight.VELOCITY in part.part.seen_in for part in spec.mean)
        self._in_orbit = [index for index, x in enumerate(outlines) if has_orbit and Sight.VELOCITY in x.sights]
        self.scales = self.scales_of(range(len(self.series)))
        places = {series.name: index for index, series in enumerate(self.series)}
        # Each part and factor, with its series and whether it has their unit.
        reach = {
            name: (tuple(places[series] for series in part.series or [""]), has_unit)
            for part in (*spec.kernel, *spec.mean)
            for name, has_unit in _units_of(part, True)
        }
        variables, self.fixed, self.ties = [], {}, {}
        for name, stated in spec.stated(self.files).items():
            members, has_unit = reach[stated.part.name]
            members = (places[stated.series],) if stated.series else members
            members = tuple(x for x in members if stated.parameter.file in (None, *outlines[x].files))
            members = tuple(x for x in members if stated.parameter.seen_in in (None, *outlines[x].sights))
            series = [self.series[index] for index in members]
            if has_unit:
                _require_like_units(name, stated, series)
            if isinstance(setting := stated.setting, Free):
                unit = stated.parameter.dimension.label(max(one.label for one in series))
                variables.append(_variable(name, stated.parameter, setting, self.scales_of(members, has_unit), unit))
            elif isinstance(setting, Fixed):
                self.fixed[name] = setting.value
            else:
                self.ties[name] = setting.target
        self.variables = tuple(variables)
        _check_ties(spec.stated(self.files), variables)
        self.names = tuple(variable.name for variable in variables)
        self.start: Floats = np.array([variable.start for variable in variables], dtype=float)
        self._constants = [np.float64(value) for value in self.fixed.values()]
        slots = {name: slot for slot, name in enumerate((*self.names, *self.fixed))}

        def bind(part: PartSpec, copy: str) -> Component[Any]:
            names = {key: part.full_name("", key) for key in part.settings}
            names |= {key: part.full_name(copy, key) for key in part.copies.get(copy, ())}
            own = {key: slots[self.ties.get(name, name)] for key, name in names.items()}
            (members, has_unit), factors = reach[part.name], tuple(bind(factor, copy) for factor in part.factors)
            name, members = (f"{part.name}.{copy}", (places[copy],)) if copy else (part.name, members)
            return Component(name, part.name, part.part, members, own, factors, has_unit, part.place)

        self.terms: list[Component[Term]] = [bind(part, copy) for part in spec.kernel for copy in part.copies or [""]]
        self.means: list[Component[Mean]] = [
            view for part in spec.mean for view in self._views([bind(part, copy) for copy in part.copies or [""]])
        ]
        self.components: list[Component[Any]] = [*self.terms, *self.means]
        self.correlated_terms = [term for term in self.terms if term.part.is_correlated]
        self.white_terms = [term for term in self.terms if term.part.has_white_noise]
        self._weighed = self._transits_under_the_star()
        self.priors = Priors([x.prior for x in variables], self._log_star_prior if self._weighed else None)

    def _views(self, copies: Sequence[Component[Mean]]) -> Iterator[Component[Any]]:
        """A part that looks different in light and in velocities is a component for each, those of light first."""
        if len(copies[0].part.seen_in) < 2:
            yield from copies
            return
        for sight, copy in itertools.product(copies[0].part.seen_in, copies):
            if series := tuple(index for index in copy.series if sight in sights_of(self.series[index])):
                view = copy.part.view(sight)
                slots = {x.name: copy.slots[x.name] for x in view.parameters(self.files) if x.name in copy.slots}
                yield replace(copy, part=view, series=series, slots=slots)

    def _transits_under_the_star(self) -> list[Component[Mean]]:
        """One for each free density that the star's mass and radius bear on."""
        transits = [mean for mean in self.means if mean.part.is_eclipse and self.spec.star.log_density]
        found = {mean.slots[orbits.size_key(mean.slots)]: mean for mean in reversed(transits)}
        return [mean for mean in found.values() if min(mean.slots.values()) < len(self.names)]

    def _log_star_prior(self, theta: Floats) -> Any:
        columns = self.columns(theta)
        return sum(self.spec.star.log_prior(orbits.density(mean.values(columns))) for mean in self._weighed)

    def scales_of(self, series: Iterable[int], has_unit: bool = True) -> Scales:
        if (key := tuple(series)) not in self._known_scales:
            self._known_scales[key] = scales = self._measure(self._curve.only(key))
            if set(key) < set(self._in_orbit):  # an instrument with few points may have seen little of the orbit
                self._known_scales[key] = replace(scales, spread=scales.spread + self.scales_of(self._in_orbit).scatter)
        return self._known_scales[key] if has_unit else self._known_scales[key].without_unit()

    def columns(self, theta: Floats) -> Columns:
        """`theta` has shape (k,) or (walkers, k)."""
        return [*theta.T, *self._constants]

    def terms_in(self, series: Iterable[int]) -> list[Component[Term]]:
        """The correlated terms that run through any of these."""
        wanted = set(series)
        return [term for term in self.correlated_terms if wanted.intersection(term.series)]

    def ranges(self, component: Component[Any]) -> Ranges:
        """Where nearly all the prior of each of a part's parameters lies."""
        limits = [
            (prior.quantile(1e-6), prior.quantile(1 - 1e-6)) if prior.is_normal else prior.support
            for prior in self.priors.each
        ]
        limits += [(value, value) for value in self.fixed.values()]
        return {key: limits[slot] for key, slot in component.slots.items()}


def orbits_of(model: Model) -> dict[str, list[Component[Mean]]]:
    """The parts that are seen in velocities alone."""
    return {name: x for name, x in copies_of(model.means).items() if x[0].part.seen_in == (Sight.VELOCITY,)}


def _outlines(curve: LightCurve, files: int) -> list[Outline]:
    return [
        Outline(
            x.name, (x.entry,), sights_of(x), frozenset(np.unique(curve.file_index[rows]) if x.name else range(files))
        )
        for x, rows in zip(curve.series, curve.series_rows, strict=True)
    ]


def _units_of(part: PartSpec, has_unit: bool) -> Iterator[tuple[str, bool]]:
    yield part.name, has_unit
    for index, factor in enumerate(part.factors):
        yield from _units_of(factor, has_unit and not index)


def _require_like_units(name: str, stated: Stated, series: Sequence[Series]) -> None:
    if not stated.part.part.has_data_unit(stated.parameter) or stated.setting == Fixed(0.0):
        return
    for one, other in itertools.combinations(series, 2):
        if not one.is_like(other):
            both = " and ".join(f"'{each.name}' ({each.label or each.quantity or each.kind})" for each in (one, other))
            raise CelcliError(
                f"{stated.part.place}: {name} would be one amplitude in {both}, which are unlike. Give each series its "
                f"own with `each: true` or `each: [{stated.parameter.name}]`, or write `series: {one.name}`."
            )


def _check_ties(stated: Mapping[str, Stated], variables: Sequence[Variable]) -> None:
    """Again, now that the data have given the default priors."""
    priors = {variable.name: variable.prior for variable in variables}
    for name, one in stated.items():
        if isinstance(one.setting, Tied) and one.setting.target in priors:
            check_tie(name, one.parameter, one.setting, Free(priors[one.setting.target]))


def _variable(name: str, parameter: Parameter, setting: Free, scales: Scales, unit: str) -> Variable:
    prior = replace(setting.prior or parameter.default.prior(scales), is_angle=parameter.is_angle)
    if setting.init is not None:
        setting = replace(setting, init=float(prior.wrap(setting.init)))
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
    return Variable(name, parameter, unit, prior, start, setting.init is not None, setting.prior is None)
