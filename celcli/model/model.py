"""A model with every prior resolved: from a vector of free parameters to blocks and means."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from celcli.containers import Floats
from celcli.data.series import LightCurve, Series
from celcli.errors import CelcliError
from celcli.model.components import Columns, Component, copies_of
from celcli.model.parts import orbits
from celcli.model.parts.base import Mean, Term
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.parts.scales import Scales, as_scale
from celcli.model.parts.searches import Ranges
from celcli.model.priors import Prior, Priors
from celcli.model.resolve import Outline, check_tie, resolve
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Stated, Tied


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


def observables_of(series: Series) -> frozenset[Observable]:
    return frozenset([Observable.PHOTOMETRY] if series.is_photometry else [Observable.VELOCITY] * (series.kind == "rv"))


class _Reach(NamedTuple):
    """Of a part or a factor."""

    series: tuple[int, ...]
    references: tuple[int, ...]
    has_unit: bool


class Model:
    """`measure` gives the scales of some of the curve's series, from which default priors follow."""

    def __init__(self, spec: ModelSpec, curve: LightCurve, measure: Callable[[LightCurve], Scales] = Scales.of) -> None:
        self.series, self.files = curve.series, max(len(curve.paths), int(curve.file_index.max()) + 1)
        self._curve, self._measure = curve, measure
        self._known_scales: dict[tuple[int, ...], Scales] = {}
        outlines = _outlines(curve, self.files)
        self.spec = spec = resolve(spec, outlines, self.files)
        has_orbit = any(Observable.VELOCITY in part.part.observables for part in spec.mean)
        self._in_orbit = [
            index for index, x in enumerate(outlines) if has_orbit and Observable.VELOCITY in x.observables
        ]
        self.scales = self.scales_of(range(len(self.series)))
        places = {series.name: index for index, series in enumerate(self.series)}

        def places_of(names: Sequence[str]) -> tuple[int, ...]:
            return tuple(places[name] for name in names)

        reach = {
            name: _Reach(places_of(part.series or [""]), places_of(_references(part)), has_unit)
            for part in (*spec.kernel, *spec.mean)
            for name, has_unit in _units_of(part, bool(_references(part)))
        }
        variables, self.fixed, self.ties, self.units = [], {}, {}, {}
        for name, stated in spec.stated(self.files).items():
            members, references, has_unit = reach[stated.part.name]
            members = references if has_unit and stated.parameter.dimension.has_data_unit else members
            members = (places[stated.series],) if stated.series else members
            members = tuple(x for x in members if stated.parameter.file in (None, *outlines[x].files))
            members = tuple(x for x in members if stated.parameter.observable in (None, *outlines[x].observables))
            series = [self.series[index] for index in members]
            if has_unit:
                _require_like_units(name, stated, series)
            label = max((one.label for one in series), default="") if references and has_unit else ""
            label = self._gain_label(members[0], references) if stated.is_response else label
            self.units[name] = stated.parameter.dimension.label(label)
            if isinstance(setting := stated.setting, Free):
                scales = self.scales_of(members, has_unit)
                scales = self._response_scales(stated.part, members[0], references) if stated.is_response else scales
                variables.append(_variable(name, stated.parameter, setting, scales, self.units[name]))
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
            members, references, has_unit = reach[part.name]
            factors = tuple(bind(factor, copy) for factor in part.factors)
            name, members = (f"{part.name}.{copy}", (places[copy],)) if copy else (part.name, members)
            responses = {
                places[series]: {
                    key: slots[self.ties.get(full := part.full_name(series, key), full)]
                    for key, setting in settings.items()
                    if setting != Fixed(0.0) or key == "gain"
                }
                for series, settings in part.response.items()
            }
            references = members if copy else references
            return Component(
                name, part.name, part.part, members, own, factors, has_unit, part.place, responses, references
            )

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
        if len(copies[0].part.observables) < 2:
            yield from copies
            return
        for observable, copy in itertools.product(copies[0].part.observables, copies):
            if series := tuple(index for index in copy.series if observable in observables_of(self.series[index])):
                view = copy.part.view(observable)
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

    def _response_scales(self, term: PartSpec, series: int, references: Sequence[int]) -> Scales:
        """The series' own, with its scatter over that of the process."""
        own = self.scales_of([series])
        others = references or [index for index, x in enumerate(self.series) if x.name in term.series]
        theirs, amplitude = self.scales_of(others), next(x for x in term.walk() if not x.factors).settings.get("sigma")
        size = theirs.scatter if references else (isinstance(amplitude, Fixed) and amplitude.value) or 1.0
        return replace(own, scatter=own.scatter / size, span=min(own.span, theirs.span))

    def _gain_label(self, series: int, references: Sequence[int]) -> str:
        label = self.series[series].label
        if not references:
            return label
        under = self.series[references[0]].label
        return f"{label} / {under}" if label and under and label != under else ""

    def columns(self, theta: Floats) -> Columns:
        """`theta` has shape (k,) or (walkers, k)."""
        return [*theta.T, *self._constants]

    def is_free(self, slot: int | None) -> TypeGuard[int]:
        """Return whether this column is a free parameter, and not a fixed one or None."""
        return slot is not None and slot < len(self.names)

    def is_searched(self, component: Component[Any]) -> bool:
        """Return whether some free parameter of this component has many optima."""
        return any(map(self.is_free, component.searched_slots()))

    def terms_in(self, series: Iterable[int]) -> list[Component[Term]]:
        """The correlated terms that run through any of these."""
        wanted = set(series)
        return [term for term in self.correlated_terms if wanted.intersection(term.series)]

    def free_responses(self, term: Component[Any]) -> dict[int, dict[str, int]]:
        count = len(self.names)
        return {index: {key: x for key, x in own.items() if x < count} for index, own in term.responses.items()}

    def limits(self) -> list[tuple[float, float]]:
        """Where nearly all the prior of each column lies."""
        free = [(x.quantile(1e-6), x.quantile(1 - 1e-6)) if x.is_normal else x.support for x in self.priors.each]
        return free + [(value, value) for value in self.fixed.values()]

    def ranges(self, component: Component[Any]) -> Ranges:
        """The `limits` of a part's parameters."""
        limits = self.limits()
        return {key: limits[slot] for key, slot in component.slots.items()}


def sought_in_turn(model: Model) -> dict[str, list[Component[Mean]]]:
    """Return the copies of each part that is found in what the others of its kind leave, by the part's name."""
    return {name: copies for name, copies in copies_of(model.means).items() if copies[0].part.is_sought_in_turn}


def _outlines(curve: LightCurve, files: int) -> list[Outline]:
    """An indicator's name stands for it in every instrument."""
    return [
        Outline(
            x.name,
            (x.entry, x.quantity) if x.is_indicator and x.name.startswith(f"{x.quantity}_") else (x.entry,),
            observables_of(x),
            frozenset(np.unique(curve.file_index[rows]) if x.name else range(files)),
        )
        for x, rows in zip(curve.series, curve.series_rows, strict=True)
    ]


def _references(part: PartSpec) -> list[str]:
    """The series that see the part as it is, or at a fixed gain. With none, a term has no unit."""
    gains = {name: part.response.get(name, {}).get("gain", Fixed(1.0)) for name in part.series or [""]}
    plain = [name for name, gain in gains.items() if gain == Fixed(1.0)]
    if unlisted := [name for name in plain if name not in part.response]:
        return unlisted
    return (plain or [name for name, gain in gains.items() if isinstance(gain, Fixed) and gain.value])[:1]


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
            shared = f" For one process in both, give it `response: {{{other.name}: {{}}}}`."
            raise CelcliError(
                f"{stated.part.place}: {name} would be one amplitude in {both}, which are unlike. Give each series its "
                f"own with `each: true` or `each: [{stated.parameter.name}]`, or write `series: {one.name}`."
                + shared
                * (isinstance(stated.part.part, Term) and stated.part.part.is_correlated)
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
