"""A model with every prior resolved, which maps a vector of free parameters to the values of each part."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from celcli.containers import grouped
from celcli.data.series import LightCurve, Series
from celcli.errors import CelcliError
from celcli.model.components import Columns, Component, copies_of
from celcli.model.parts.base import Mean, OfValues, Term
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.parts.scales import Scales, as_scale
from celcli.model.parts.searches import Ranges
from celcli.model.priors import Natural, Prior, Priors
from celcli.model.resolve import Outline, check_tie, resolve
from celcli.model.spec import Fixed, Free, ModelSpec, ParameterSpec, PartSpec, Tied

_TAIL = 1e-6  # the probability that `limits` leave out on each side of a Gaussian prior


@dataclass(frozen=True)
class Variable:
    """A free parameter, with its prior and its start."""

    name: str  # in full, as in "noise.HARPS.sigma"
    parameter: Parameter
    unit: str
    prior: Prior
    start: float
    has_init: bool  # whether the config chose the start
    is_default: bool  # whether the prior is the default one


def observables_of(series: Series) -> frozenset[Observable]:
    """Return what a series measures: photometry, velocity or neither."""
    if series.is_photometry:
        return frozenset([Observable.PHOTOMETRY])
    if series.kind == "rv":
        return frozenset([Observable.VELOCITY])
    return frozenset()


class _Scope(NamedTuple):
    """Where a part, or a factor of one, applies. Series are given by their indices."""

    series: tuple[int, ...]
    references: tuple[int, ...]  # the series whose unit its amplitude has
    has_unit: bool  # False with no reference, and for the later factors of a product


class Model:
    """A model spelt out for the series of one light curve.

    Each parameter that is not tied has a *slot*, which is its index among the `columns`. The free parameters come
    first, in the order of `names` and `variables`, and the `fixed` ones follow. A tied parameter uses the slot of its
    target in `ties`. The `terms` and the `means` are the parts, bound to their slots.

    `measure` gives the scales of some of the curve's series, from which the default priors follow.
    """

    def __init__(self, spec: ModelSpec, curve: LightCurve, measure: Callable[[LightCurve], Scales] = Scales.of) -> None:
        self.series = curve.series
        self.files = max(len(curve.paths), int(curve.file_index.max()) + 1)
        self._curve = curve
        self._measure = measure
        self._series_indices = {series.name: index for index, series in enumerate(self.series)}
        self._outlines = _outlines(curve, self.files)
        self.spec = resolve(spec, self._outlines, self.files)
        self._scopes = self._find_scopes()

        self._known_scales: dict[tuple[int, ...], Scales] = {}
        self._series_with_orbit = self._find_series_with_orbit()
        self.scales = self.scales_of(range(len(self.series)))

        stated = self.spec.parameter_specs(self.files)
        self.units, self.variables = self._units_and_variables(stated)
        self.fixed = {name: entry.setting.value for name, entry in stated.items() if isinstance(entry.setting, Fixed)}
        self.ties = {name: entry.setting.target for name, entry in stated.items() if isinstance(entry.setting, Tied)}
        _check_ties(stated, self.variables)
        self.names = tuple(variable.name for variable in self.variables)
        self.start: Natural = np.array([variable.start for variable in self.variables], dtype=float)
        self._constants = [np.float64(value) for value in self.fixed.values()]
        self._slots = {name: slot for slot, name in enumerate((*self.names, *self.fixed))}

        self.terms: list[Component[Term]] = [term for part in self.spec.kernel for term in self._components_of(part)]
        self.means: list[Component[Mean]] = [mean for part in self.spec.mean for mean in self._components_of(part)]
        self.means = self._with_linear_sinusoids_marked(self.means)
        self.components: list[Component[Any]] = [*self.terms, *self.means]
        self.correlated_terms = [term for term in self.terms if term.part.is_correlated]
        self.white_terms = [term for term in self.terms if term.part.has_white_noise]
        self.nightly_terms = [term for term in self.terms if term.part.is_nightly]

        priors = [variable.prior for variable in self.variables]
        self._means_with_density_prior = self._find_means_with_density_prior()
        self.is_normalised = not self._means_with_density_prior  # whether its prior integrates to 1
        self._joint_priors = self._find_joint_priors(priors)
        signals = copies_of(mean for mean in self.means if mean.counted_as)
        by_count = grouped((copies[0] for copies in signals.values()), lambda mean: mean.counted_as)
        self._counted = [x for x in by_count.values() if len(x) > 1 and not x[0].is_linear_sinusoid]
        has_joint_prior = self._joint_priors or self._means_with_density_prior or self._counted
        self.priors = Priors(priors, self._log_joint_prior if has_joint_prior else None)

    def columns(self, theta: Natural) -> Columns:
        """Return the value in each slot, for `theta` of shape (k,) or (walkers, k)."""
        return [*theta.T, *self._constants]

    def is_free(self, slot: int | None) -> TypeGuard[int]:
        """Return whether this column is a free parameter, and not a fixed one or None."""
        return slot is not None and slot < len(self.names)

    def is_searched(self, component: Component[Any]) -> bool:
        """Return whether some free parameter of this component has many optima."""
        return any(map(self.is_free, component.searched_slots()))

    def terms_in(self, series: Iterable[int]) -> list[Component[Term]]:
        """Return the correlated terms that apply to any of these series."""
        wanted = set(series)
        return [term for term in self.correlated_terms if wanted.intersection(term.series)]

    def free_responses(self, term: Component[Any]) -> dict[int, dict[str, int]]:
        """Return the slots of the free parameters of a term's response, by series and then by name."""
        return {
            series: {key: slot for key, slot in slots.items() if self.is_free(slot)}
            for series, slots in term.responses.items()
        }

    def limits(self) -> list[tuple[float, float]]:
        """Return, for each slot, the natural values between which nearly all of its prior lies."""
        return self._limits

    @cached_property
    def _limits(self) -> list[tuple[float, float]]:
        free = [
            (prior.quantile(_TAIL), prior.quantile(1 - _TAIL)) if prior.is_normal else prior.support
            for prior in self.priors.each
        ]
        return free + [(value, value) for value in self.fixed.values()]

    def ranges(self, component: Component[Any]) -> Ranges:
        """Return the `limits` of a component's parameters, by name."""
        limits = self.limits()
        return {key: limits[slot] for key, slot in component.slots.items()}

    def scales_of(self, series: Iterable[int], has_unit: bool = True) -> Scales:
        """Return the scales of these series together. Without `has_unit`, their scatter counts as 1."""
        indices = tuple(series)
        if indices not in self._known_scales:
            scales = self._measure(self._curve.only(indices))
            if set(indices) < set(self._series_with_orbit):
                # An instrument with few points may have seen little of the orbit, so its offset is less certain.
                orbit_scatter = self.scales_of(self._series_with_orbit).scatter
                scales = replace(scales, spread=scales.spread + orbit_scatter)
            self._known_scales[indices] = scales
        scales = self._known_scales[indices]
        return scales if has_unit else scales.without_unit()

    # --- Where each part applies

    def _indices_of(self, names: Sequence[str]) -> tuple[int, ...]:
        return tuple(self._series_indices[name] for name in names)

    def _find_scopes(self) -> dict[str, _Scope]:
        """Return the scope of each part and of each factor, by its name."""
        scopes = {}
        for part in (*self.spec.kernel, *self.spec.mean):
            series = self._indices_of(part.series or [""])
            references = self._indices_of(_reference_series(part))
            for name, has_unit in _which_have_units(part, bool(references)):
                scopes[name] = _Scope(series, references, has_unit)
        return scopes

    def _find_series_with_orbit(self) -> list[int]:
        """Return the series of velocities, if the mean has a part that is made to be seen in them."""
        if not any(Observable.VELOCITY in part.part.observables for part in self.spec.mean):
            return []
        return [index for index, outline in enumerate(self._outlines) if Observable.VELOCITY in outline.observables]

    def _series_described_by(self, stated: ParameterSpec) -> tuple[int, ...]:
        """Return the series from which a parameter takes its unit and its default prior."""
        scope = self._scopes[stated.part.name]
        parameter = stated.parameter
        if stated.series:
            candidates = self._indices_of([stated.series])
        elif scope.has_unit and parameter.dimension.has_data_unit:
            candidates = scope.references
        else:
            candidates = scope.series
        return tuple(index for index in candidates if self._outlines[index].can_show(parameter))

    # --- Units and default priors

    def _units_and_variables(self, stated: Mapping[str, ParameterSpec]) -> tuple[dict[str, str], tuple[Variable, ...]]:
        """Return the unit of every parameter by its name, and the free parameters in order."""
        units = {}
        variables = []
        for name, entry in stated.items():
            series = self._series_described_by(entry)
            if self._scopes[entry.part.name].has_unit:
                _require_like_units(name, entry, [self.series[index] for index in series])
            units[name] = entry.parameter.dimension.label(self._data_unit(entry, series))
            if isinstance(entry.setting, Free):
                scales = self._prior_scales(entry, series)
                variables.append(_variable(name, entry.parameter, entry.setting, scales, units[name]))
        return units, tuple(variables)

    def _data_unit(self, stated: ParameterSpec, series: Sequence[int]) -> str:
        """Return the data's unit as it enters that of a parameter. In a response it is a ratio of two units."""
        scope = self._scopes[stated.part.name]
        if not stated.is_response:
            return max((self.series[index].label for index in series), default="") if scope.has_unit else ""
        label = self.series[series[0]].label
        if not scope.references:
            return label
        reference_label = self.series[scope.references[0]].label
        if label and reference_label and label != reference_label:
            return f"{label} / {reference_label}"
        return ""

    def _prior_scales(self, stated: ParameterSpec, series: Sequence[int]) -> Scales:
        """Return the scales for a parameter's default prior.

        Those of a response are its series' own, but with the scatter divided by that of the process.
        """
        scope = self._scopes[stated.part.name]
        if not stated.is_response:
            return self.scales_of(series, scope.has_unit)
        scales = self.scales_of(series)
        process_scales = self.scales_of(scope.references or sorted(scope.series))
        process_scatter = process_scales.scatter if scope.references else _fixed_amplitude(stated.part)
        return replace(scales, scatter=scales.scatter / process_scatter, span=min(scales.span, process_scales.span))

    # --- Parts bound to their slots

    def _slot_of(self, name: str) -> int:
        """Return the slot of the parameter with this full name, or of the one that it is tied to."""
        return self._slots[self.ties.get(name, name)]

    def _components_of(self, part: PartSpec) -> list[Component[Any]]:
        """Return a component for each copy of a part, and for each of its views if it has several observables."""
        copies = [self._bind(part, copy) for copy in part.copies or [""]]
        if len(part.part.observables) < 2:
            return copies
        views = []
        for observable, copy in itertools.product(part.part.observables, copies):
            seeing = [index for index in copy.series if observable in observables_of(self.series[index])]
            seen = {index: copy.part.view(observable, self._outlines[index].names) for index in seeing}
            for view, series in grouped(seeing, seen.__getitem__).items():
                keys = [parameter.name for parameter in view.parameters(self.files)]
                slots = {key: copy.slots[key] for key in keys if key in copy.slots}
                views.append(replace(copy, part=view, series=tuple(series), slots=slots))
        return views

    def _bind(self, part: PartSpec, copy: str) -> Component[Any]:
        """Return the component for the copy of a part in the named series, or for the whole part if `copy` is empty."""
        scope = self._scopes[part.name]
        slots = {key: self._slot_of(part.full_name("", key)) for key in part.settings}
        slots |= {key: self._slot_of(part.full_name(copy, key)) for key in part.copies.get(copy, ())}
        series = self._indices_of([copy]) if copy else scope.series
        return Component(
            name=f"{part.name}.{copy}" if copy else part.name,
            origin=part.name,
            part=part.part,
            series=series,
            slots=slots,
            factors=tuple(self._bind(factor, copy) for factor in part.factors),
            has_unit=scope.has_unit,
            place=part.place,
            responses=self._response_slots(part),
            references=series if copy else scope.references,
            counted_as=part.count.name if part.count else "",
        )

    def _with_linear_sinusoids_marked(self, means: list[Component[Mean]]) -> list[Component[Mean]]:
        """Return the means with the signals of one counted part marked, if they are sinusoids with flat priors.

        Each must have one amplitude in all its series, and any phase.
        """

        def is_linear(mean: Component[Mean]) -> bool:
            slots = mean.slots.values()
            if not (mean.counted_as and mean.part.is_pure_sinusoid and all(map(self.is_free, slots))):
                return False
            own = all(self.names[slot] == f"{mean.origin}.{key}" for key, slot in mean.slots.items())
            has_any_phase = np.ptp(self.variables[mean.slots[mean.part.epoch_key]].prior.support) >= self.scales.span
            return own and has_any_phase and all(self.variables[slot].prior.is_flat for slot in slots)

        name = next((mean.counted_as for mean in means if is_linear(mean)), None)
        return [replace(mean, is_linear_sinusoid=True) if mean.counted_as == name else mean for mean in means]

    def _response_slots(self, part: PartSpec) -> dict[int, dict[str, int]]:
        """Return the slots of a term's response by series. A slope, a lag or a width that is fixed at 0 is left out."""
        responses = {}
        for series, settings in part.response.items():
            keys = [key for key, setting in settings.items() if setting != Fixed(0.0) or key == "gain"]
            responses[self._series_indices[series]] = {key: self._slot_of(part.full_name(series, key)) for key in keys}
        return responses

    # --- Priors on several parameters at once

    def _find_joint_priors(self, priors: Sequence[Prior]) -> list[tuple[Component[Any], OfValues]]:
        """Return the factor of each part that has one, with its first component."""
        firsts = [copies[0] for copies in copies_of(self.components).values()]
        return [(first, joint) for first in firsts if (joint := first.part.log_joint_prior(first.slots, priors))]

    def _find_means_with_density_prior(self) -> list[Component[Mean]]:
        """Return one mean for each stellar density that can vary, if the star's mass and radius are known.

        Where several means share the parameter that sets the density, the first of them speaks for all.
        """
        if not self.spec.star.log_density:
            return []
        by_slot = {}
        for mean in reversed(self.means):
            if key := mean.part.stellar_density_key(mean.slots):
                by_slot[mean.slots[key]] = mean
        return [mean for mean in by_slot.values() if any(map(self.is_free, mean.slots.values()))]

    def _log_joint_prior(self, theta: Natural) -> Any:
        """Return the log of the parts' factors, and of the star's prior on the densities that the means imply."""
        columns = self.columns(theta)
        densities = (mean.part.stellar_density(mean.values(columns)) for mean in self._means_with_density_prior)
        of_parts = sum(joint(component.values(columns)) for component, joint in self._joint_priors)
        for firsts in self._counted:
            of_parts += firsts[0].part.log_prior_among([first.values(columns) for first in firsts])
        return of_parts + sum(map(self.spec.star.log_prior, densities))


def sought_in_turn(model: Model) -> dict[str, list[Component[Mean]]]:
    """Return the copies of each part that is found in what the others of its kind leave, by the part's name."""
    return {name: copies for name, copies in copies_of(model.means).items() if copies[0].part.is_sought_in_turn}


def linear_sinusoids(model: Model) -> list[Component[Mean]]:
    """Return the counted sinusoids whose amplitudes and phases are solved for linearly. There may be hundreds."""
    return [mean for mean in model.means if mean.is_linear_sinusoid]


def _outlines(curve: LightCurve, files: int) -> list[Outline]:
    """Return the outline of each series. The name of an activity indicator stands for it in every instrument."""
    outlines = []
    for series, rows in zip(curve.series, curve.series_rows, strict=True):
        entries = [series.entry]
        if series.is_indicator and series.name.startswith(f"{series.quantity}_"):
            entries.append(series.quantity)
        file_indices = np.unique(curve.file_index[rows]) if series.name else range(files)
        outlines.append(Outline(series.name, tuple(entries), observables_of(series), frozenset(file_indices)))
    return outlines


def _reference_series(part: PartSpec) -> list[str]:
    """Return the series whose unit the part's amplitude has. With none, a term has no unit.

    They are those that have no response. Failing that, it is the first with a gain of 1, or with any fixed gain but 0.
    """
    names = part.series or [""]
    if without_response := [name for name in names if name not in part.response]:
        return without_response
    gains = {name: part.response[name].get("gain", Fixed(1.0)) for name in names}
    at_unit_gain = [name for name, gain in gains.items() if gain == Fixed(1.0)]
    at_fixed_gain = [name for name, gain in gains.items() if isinstance(gain, Fixed) and gain.value]
    return (at_unit_gain or at_fixed_gain)[:1]


def _which_have_units(part: PartSpec, has_unit: bool) -> Iterator[tuple[str, bool]]:
    """Yield the name of a part and of each factor, and whether it has the data's unit. Only a first factor does."""
    yield part.name, has_unit
    for index, factor in enumerate(part.factors):
        yield from _which_have_units(factor, has_unit and index == 0)


def _fixed_amplitude(term: PartSpec) -> float:
    """Return the amplitude at which a term or its first factor is fixed, or 1 if it is free or 0."""
    leaf = next(part for part in term.walk() if not part.factors)
    amplitude = leaf.settings.get(leaf.part.amplitude_key)
    if isinstance(amplitude, Fixed) and amplitude.value:
        return amplitude.value
    return 1.0


def _require_like_units(name: str, stated: ParameterSpec, series: Sequence[Series]) -> None:
    """Raise an error if series in unlike units share a parameter that scales with the data."""
    part = stated.part.part
    if not part.has_data_unit(stated.parameter) or stated.setting == Fixed(0.0):
        return
    for one, other in itertools.combinations(series, 2):
        if one.is_like(other):
            continue
        both = " and ".join(f"'{each.name}' ({each.label or each.quantity or each.kind})" for each in (one, other))
        message = (
            f"{stated.part.place}: {name} would be one amplitude in {both}, which are unlike. Give each series its "
            f"own with `each: true` or `each: [{stated.parameter.name}]`, or write `series: {one.name}`."
        )
        if isinstance(part, Term) and part.is_correlated:
            message += f" For one process in both, give it `response: {{{other.name}: {{}}}}`."
        raise CelcliError(message)


def _check_ties(stated: Mapping[str, ParameterSpec], variables: Sequence[Variable]) -> None:
    """Check each tie to a free parameter again, now that the data have given the default priors."""
    priors = {variable.name: variable.prior for variable in variables}
    for name, entry in stated.items():
        if isinstance(entry.setting, Tied) and entry.setting.target in priors:
            check_tie(name, entry.parameter, entry.setting, Free(priors[entry.setting.target]))


def _variable(name: str, parameter: Parameter, setting: Free, scales: Scales, unit: str) -> Variable:
    """Return a free parameter with the config's prior and start, or with defaults that are scaled to the data."""
    is_default = setting.prior is None
    prior = replace(setting.prior or parameter.default.prior(scales), is_angle=parameter.is_angle)
    low, high = prior.support
    if not low < high:
        raise CelcliError(f"the data are too few to scale a default prior for {name}. Give it a prior, or fix it.")
    if setting.init is None:
        typical = as_scale(parameter.default.typical).of(scales)
        start = typical if is_default and low < typical < high else prior.quantile(0.5)
    else:
        start = float(prior.wrap(setting.init))
        if not low <= start <= high:
            raise CelcliError(
                f"{setting.place}: init {start:g} of {name} is outside its default prior for these data, "
                f"{prior}. Give it a prior that holds the value."
            )
    return Variable(name, parameter, unit, prior, start, has_init=setting.init is not None, is_default=is_default)
