"""Spell a model out for the series that there are: every copy, every parameter, and where each tie ends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from celcli.containers import grouped
from celcli.errors import CelcliError, did_you_mean
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.parts.response import FIRST, OTHERS, RESPONSE, is_placeholder
from celcli.model.spec import Fixed, Free, ModelSpec, ParameterSpec, PartSpec, Setting, Tied

_QUANTITIES = {Observable.PHOTOMETRY: "flux or magnitude", Observable.VELOCITY: "velocity"}


class Outline(NamedTuple):
    """What a model needs to know of a series to name its parameters."""

    name: str  # empty where all the data are one series
    entries: tuple[str, ...]  # other names by which a config may mean it, such as the entry that it was split from
    observables: frozenset[Observable]  # one or none; before the data are read, those that it may turn out to have
    files: frozenset[int]  # the indices of its data files

    @property
    def names(self) -> tuple[str, ...]:
        """Every name by which a config may mean it."""
        return self.name, *self.entries

    def can_show(self, parameter: Parameter) -> bool:
        """Return whether the series has the file and the observable that a parameter is confined to, if any."""
        return parameter.file in (None, *self.files) and parameter.observable in (None, *self.observables)


def resolve(spec: ModelSpec, series: Sequence[Outline], files: int) -> ModelSpec:
    """Return the model with nothing left implicit but the default priors. Resolving it again changes nothing.

    Each part then lists its `series`. It has in `settings` every parameter that they share, and in `copies` every one
    that they do not. Each tie names a free or a fixed parameter.
    """
    spec = _without_absent_series(spec, series)
    kernel = tuple(_resolve_part(part, series, files) for part in spec.kernel)
    mean = tuple(_resolve_part(part, series, files) for part in spec.mean)
    spec = replace(spec, kernel=kernel, mean=mean)
    return _with_ties_followed(_with_stellar_parameters_tied(spec, files), files)


def _resolve_part(part: PartSpec, series: Sequence[Outline], files: int) -> PartSpec:
    """Return a part with its series, its copies and its response spelt out."""
    members = _members(part, series)
    for name in part.part.named_series:
        _series_named(part, name, members)
    part = _with_each_for_bands(part, members, files)
    is_copied = bool(series[0].name) and any(leaf.each or leaf.copies for leaf in part.walk())
    with_copies = _with_copies(part, members, series, files, is_copied).sized_for({})
    names = tuple(member.name for member in members if member.name)
    return replace(with_copies, series=names, response=_response(part, names, series))


# --- The series of a part


def _without_absent_series(spec: ModelSpec, series: Sequence[Outline]) -> ModelSpec:
    """Return the model without the optional series that have no points, and without the parts that are theirs alone."""
    absent = set(spec.optional_series).difference(*(outline.names for outline in series))
    for part in (*spec.kernel, *spec.mean) if absent else ():
        present = tuple(name for name in part.series if name not in absent)
        copies = {name: settings for name, settings in part.copies.items() if name not in absent}
        if part.series and not present:
            spec = spec.without(part.name)
        else:
            spec = spec.replacing(part.name, replace(part, series=present, copies=copies))
    return replace(spec, optional_series=())


def _series_named(part: PartSpec, name: str, series: Sequence[Outline]) -> list[Outline]:
    """Return the series that a part means by this name, or raise an error if there are none."""
    if matches := [outline for outline in series if outline.name and name in outline.names]:
        return matches
    every_name = dict.fromkeys(alias for outline in series for alias in (*outline.entries, outline.name))
    known = list(filter(None, every_name))
    remedy = f"The series are: {', '.join(known)}" if known else "Make some with `data.split` or `series:`"
    raise CelcliError(
        f"{part.place}: '{part.name}' names the series {name!r}, but there are no points of that name. "
        f"{did_you_mean(name, known)}{remedy}."
    )


def _members(part: PartSpec, series: Sequence[Outline]) -> list[Outline]:
    """Return the series that a part applies to: those that it names, or else all that can show it."""
    named = {outline.name for name in part.series for outline in _series_named(part, name, series)}
    members = [outline for outline in series if outline.name in named or not named]
    observables = part.part.observables
    is_one_series = not series[0].name
    if not observables or (is_one_series and observables == (Observable.PHOTOMETRY,)):
        return members
    suited = [outline for outline in members if outline.observables.intersection(observables)]
    if not suited or (named and suited != members):
        unsuited = next(outline for outline in members if outline not in suited)
        raise _wrong_observable(part, unsuited.name)
    return suited


def _wrong_observable(part: PartSpec, series: str) -> CelcliError:
    """Return the error for a part that is applied to a series which cannot show it."""
    observables = " and ".join(observable.value for observable in part.part.observables)
    quantities = " or ".join(_QUANTITIES[observable] for observable in part.part.observables)
    if series:
        subject = f"'{series}' is"
        remedy = f"Name a series of {observables} under its `series`, or mend the `kind` of that one"
    else:
        subject = "the values are"
        remedy = "Set `data.kind`"
    return CelcliError(
        f"{part.place}: '{part.name}' is a {part.part.type}, which is seen in {observables}, but {subject} no "
        f"{quantities}. {remedy}."
    )


# --- Shared parameters and copies


def _with_each_for_bands(part: PartSpec, members: Sequence[Outline], files: int) -> PartSpec:
    """Return the part with each parameter that depends on the band under `each`, if it has several bands."""
    keys = [
        parameter.name
        for parameter in part.part.parameters(files)
        if parameter.depends_on_band
        and (parameter.name in part.settings or parameter.otherwise is None)
        and sum(member.can_show(parameter) for member in members) > 1
    ]
    return replace(part, each=(*(part.each or ()), *keys)) if keys and part.each is not True else part


def _with_copies(
    part: PartSpec, members: Sequence[Outline], series: Sequence[Outline], files: int, is_copied: bool
) -> PartSpec:
    """Return a part, and its factors, with every parameter either in `settings` or in each member's copy."""
    parameters = {parameter.name: parameter for parameter in part.part.parameters(files)}
    copied_roles = {parameters[key].role for keys in part.copies.values() for key in keys}
    if is_copied:
        each = parameters if part.each is True else part.each or ()
        copied_roles |= {parameters[key].role for key in each}
    overrides = _overrides_by_series(part, members, series, parameters)

    shared = _completed(part, part.settings, parameters, members)
    if stray := [key for key in part.settings if key not in shared and parameters[key].file is not None]:
        raise CelcliError(f"{part.place}: '{part.name}' sets {stray[0]}, but that file is in none of its series.")

    copies = {}
    if is_copied:
        for member in members:
            common = _without_ties_to_itself(part, member.name, part.settings)
            settings = _completed(part, _overlaid(common, overrides[member.name], parameters), parameters, [member])
            copies[member.name] = {key: settings[key] for key in settings if parameters[key].role in copied_roles}

    factors = [replace(factor, each=True) if part.each is True else factor for factor in part.factors]
    return replace(
        part,
        settings={key: setting for key, setting in shared.items() if parameters[key].role not in copied_roles},
        each=False,
        copies=copies,
        factors=tuple(_with_copies(factor, members, series, files, is_copied) for factor in factors),
    )


def _overrides_by_series(
    part: PartSpec, members: Sequence[Outline], series: Sequence[Outline], parameters: Mapping[str, Parameter]
) -> dict[str, dict[str, Setting]]:
    """Return what the config sets for the copy in each member.

    What is set for one series is applied last, and so overrides what is set for the entry that it was split from.
    """
    overrides: dict[str, dict[str, Setting]] = {member.name: {} for member in members}
    for name in sorted(part.copies, key=lambda name: name in overrides):
        meant = [outline.name for outline in _series_named(part, name, series) if outline.name in overrides]
        if not meant:
            raise CelcliError(f"{part.place}: '{part.name}' sets a copy for '{name}', but does not apply to it.")
        for member in meant:
            overrides[member] = _overlaid(overrides[member], part.copies[name], parameters)
    return overrides


def _without_ties_to_itself(part: PartSpec, series: str, settings: Mapping[str, Setting]) -> dict[str, Setting]:
    """Return the settings for one series. Where all the series are tied to this one, its own parameter is free."""
    return {
        key: Free() if setting == Tied(part.full_name(series, key)) else setting for key, setting in settings.items()
    }


def _overlaid(
    settings: Mapping[str, Setting], changes: Mapping[str, Setting], parameters: Mapping[str, Parameter]
) -> dict[str, Setting]:
    """Return the settings with these changes. A change also displaces its alternatives, as `w0` does `rho`."""
    changed_roles = {parameters[key].role for key in changes}
    kept = {key: settings[key] for key in settings if key in changes or parameters[key].role not in changed_roles}
    return kept | dict(changes)


def _completed(
    part: PartSpec, settings: Mapping[str, Setting], parameters: Mapping[str, Parameter], members: Sequence[Outline]
) -> dict[str, Setting]:
    """Return the config's settings in its order, and then a free one for each parameter that it must not omit.

    A parameter is dropped if these series cannot show it, or if the one that it needs is fixed at 0.
    """
    stated_roles = {parameters[key].role for key in settings}
    omitted = [
        key
        for key, parameter in parameters.items()
        if key not in stated_roles and not parameter.instead_of and parameter.otherwise is None
    ]
    observables = frozenset(observable for member in members for observable in member.observables)
    files = frozenset(file for member in members for file in member.files)
    together = Outline("", (), observables, files)
    seen = set(parameters)
    if len(part.part.observables) > 1 and not part.is_automatic:  # or else the fit has yet to choose the views
        views = {part.part.view(x, member.names) for member in members for x in member.observables}
        seen = {parameter.name for view in views for parameter in view.parameters(len(files))}

    completed = {}
    for key in (*settings, *omitted):
        parameter = parameters[key]
        is_meaningless = parameter.needs is not None and settings.get(parameter.needs) == Fixed(0.0)
        if together.can_show(parameter) and key in seen and not is_meaningless:
            completed[key] = settings.get(key, Free())
    return completed


# --- Responses


def _response(part: PartSpec, members: Sequence[str], series: Sequence[Outline]) -> dict[str, dict[str, Setting]]:
    """Return the settings of a term's response by series, in the order that the config lists them.

    What is set for one series overrides what is set for a name that covers several.
    """
    if part.response and not members:
        raise CelcliError(
            f"{part.place}: '{part.name}' has a response, but all the data are one series. Give each band or quantity "
            "its own, with `data.split` or `series:`."
        )
    meant = _members_by_response_name(part, members, series)
    stated: dict[str, dict[str, Setting]] = {member: {} for name in part.response for member in meant[name]}
    for name in sorted(meant, key=lambda name: name in members):
        for member in meant[name]:
            stated[member] |= _without_ties_to_itself(part, member, part.response[name])
    if len(members) == 1 and any(isinstance(settings.get("lag"), Free) for settings in part.response.values()):
        raise CelcliError(
            f"{part.place}: a lag needs two series, but '{part.name}' runs through '{members[0]}' alone. Give a file "
            "for each band, or name the column that tells them apart with `data.split`."
        )
    return {member: _completed_response(settings) for member, settings in stated.items()}


def _members_by_response_name(
    part: PartSpec, members: Sequence[str], series: Sequence[Outline]
) -> dict[str, list[str]]:
    """Return the members that each name under `response` covers. The placeholders `others` and `first` lead."""
    known = [name for outline in series for name in outline.names]
    named = {name: _series_named(part, name, series) for name in part.response if not is_placeholder(name, known)}
    meant = {}
    for name, outlines in named.items():
        meant[name] = [outline.name for outline in outlines if outline.name in members]
        if not meant[name]:
            raise CelcliError(
                f"{part.place}: '{part.name}' has a response for '{name}', but does not apply to it. "
                "Add it to `series`."
            )
    if FIRST in part.response:
        meant = {FIRST: list(members[:1])} | meant
    if OTHERS in part.response:
        covered = {member for names in meant.values() for member in names}
        meant = {OTHERS: [member for member in members if member not in covered]} | meant
    return meant


def _completed_response(settings: Mapping[str, Setting]) -> dict[str, Setting]:
    """Return one series' response in the standard order, with a free gain unless the config sets one."""
    keys = [key for key, parameter in RESPONSE.items() if key in settings or parameter.otherwise is None]
    return {key: settings.get(key, Free()) for key in keys}


# --- Ties


def _with_stellar_parameters_tied(spec: ModelSpec, files: int) -> ModelSpec:
    """Return the model with each parameter of the star shared by all the parts that say nothing of it.

    They are tied to the first part that gives it a prior or a value, or else to the first of themselves.
    """
    stated = spec.parameter_specs(files)
    stellar = [name for name, entry in stated.items() if entry.parameter.is_stellar]
    ties: dict[str, Setting] = {}
    for names in grouped(stellar, lambda name: (stated[name].parameter.name, stated[name].series)).values():
        unset = [name for name in names if stated[name].setting == Free()]
        explicit = [name for name in names if name not in unset and not isinstance(stated[name].setting, Tied)]
        if unset:
            target = explicit[0] if explicit else unset[0]
            ties |= {name: Tied(target) for name in unset if name != target}
    return spec.with_settings(lambda name, setting: ties.get(name, setting))


def _with_ties_followed(spec: ModelSpec, files: int) -> ModelSpec:
    """Return the model with each tie pointing at the free or fixed parameter that its chain of ties ends at."""
    stated = spec.parameter_specs(files)
    copies: dict[str, dict[str, str]] = {}  # a parameter's full name in each series, by its name without a series
    for name, entry in stated.items():
        copies.setdefault(entry.part.full_name("", entry.parameter.name), {})[entry.series] = name
    known_ends: dict[str, str] = {}

    def follow(name: str, tie: Setting) -> Setting:
        if not isinstance(tie, Tied):
            return tie
        visited = {name: None}  # an ordered set
        end = name
        while end not in known_ends and isinstance(setting := stated[end].setting, Tied):
            end = _target(setting, stated[end].series, stated, copies)
            if end in visited:
                raise CelcliError(
                    f"{tie.place}: same_as goes round in a circle: {' → '.join(visited)}. Give one a value or a prior."
                )
            visited[end] = None
        end = known_ends.get(end, end)
        known_ends.update(dict.fromkeys(visited, end))
        direct_tie = Tied(end, tie.place)
        check_tie(name, stated[name].parameter, direct_tie, stated[end].setting)
        return direct_tie

    return spec.with_settings(follow)


def _target(
    tie: Tied, series: str, stated: Mapping[str, ParameterSpec], copies: Mapping[str, Mapping[str, str]]
) -> str:
    """Return the full name of a tie's target. A copy that is tied to a parameter with copies takes its own series'."""
    if tie.target in stated:
        return tie.target
    names_by_series = copies.get(tie.target, {})
    if series in names_by_series:
        return names_by_series[series]
    if names_by_series:
        first = stated[next(iter(names_by_series.values()))]
        example = first.part.full_name("<series>", first.parameter.name)
        raise CelcliError(
            f"{tie.place}: same_as names {tie.target!r}, of which each series has its own. Name one, as in "
            f"{example}, or give both parts `each` for the same series."
        )
    hint = did_you_mean(tie.target, stated) or "Name one as term.parameter."
    raise CelcliError(f"{tie.place}: same_as names {tie.target!r}, which is no parameter. {hint}".strip())


def check_tie(name: str, parameter: Parameter, tie: Tied, target: Setting) -> None:
    """Raise an error if the target of a tie can take a value that the tied parameter cannot."""
    if _is_in_domain(target, parameter):
        return
    message = f"{tie.place}: {name} must be {parameter.domain_text}, but is the same as {tie.target}, which is not"
    if isinstance(target, Free) and target.prior:
        raise CelcliError(f"{message} under its prior, {target.prior}. Untie it, or narrow that prior.")
    raise CelcliError(f"{message}. Untie it.")


def _is_in_domain(setting: Setting, parameter: Parameter) -> bool:
    """Return whether another parameter's value, or all of its prior, is one that this parameter can take."""
    if isinstance(setting, Fixed):
        return parameter.allows(setting.value)
    if isinstance(setting, Free) and setting.prior:
        low, high = setting.prior.support
        return parameter.domain[0] <= low and high <= parameter.domain[1]
    return True
