"""A model as written, spelt out for the series that there are: every copy, every parameter, and where each tie ends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from celcli.containers import grouped
from celcli.errors import CelcliError, did_you_mean
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.parts.response import FIRST, OTHERS, RESPONSE, stands_in
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, Stated, Tied

_NOUNS = {Observable.PHOTOMETRY: "flux or magnitude", Observable.VELOCITY: "velocity"}


class Outline(NamedTuple):
    """What a model needs to know of a series to name its parameters."""

    name: str  # none where all the data are one series
    entries: tuple[str, ...]  # the names that stand for it
    observables: frozenset[Observable]  # one or none; before the data are read, those that it may turn out to have
    files: frozenset[int]


def resolve(spec: ModelSpec, series: Sequence[Outline], files: int) -> ModelSpec:
    """Each part then lists its `series`, has in `settings` all that they share, and in `copies` all that they do not.

    Resolving it again changes nothing.
    """

    def spell_out(part: PartSpec) -> PartSpec:
        members = _members(part, series)
        is_copied = bool(series[0].name) and any(leaf.each or leaf.copies for leaf in part.walk())
        spelt = _with_copies(part, members, series, files, is_copied)
        names = tuple(member.name for member in members if member.name)
        return replace(spelt, series=names, response=_response(part, names, series))

    spelt = replace(spec, kernel=tuple(map(spell_out, spec.kernel)), mean=tuple(map(spell_out, spec.mean)))
    return _with_ties_followed(_with_one_star(spelt, files), files)


def _named(part: PartSpec, name: str, series: Sequence[Outline]) -> list[Outline]:
    if found := [one for one in series if one.name and name in (one.name, *one.entries)]:
        return found
    known = [known for known in dict.fromkeys(x for one in series for x in (*one.entries, one.name)) if known]
    remedy = f"The series are: {', '.join(known)}" if known else "Make some with `data.split` or `series:`"
    raise CelcliError(
        f"{part.place}: '{part.name}' names the series {name!r}, but there are no points of that name. "
        f"{did_you_mean(name, known)}{remedy}."
    )


def _members(part: PartSpec, series: Sequence[Outline]) -> list[Outline]:
    named = {one.name for name in part.series for one in _named(part, name, series)}
    members = [one for one in series if one.name in named or not named]
    observables = part.part.observables
    if not observables or (observables == (Observable.PHOTOMETRY,) and not series[0].name):
        return members
    seeing = [one for one in members if one.observables.intersection(observables)]
    if not seeing or (named and seeing != members):
        other = next(one.name for one in members if one not in seeing)
        where, whose = (
            " and ".join(observable.value for observable in observables),
            f"'{other}' is" if other else "the values are",
        )
        remedy = f"Name a series of {where} under its `series`, or mend the `kind` of that one"
        raise CelcliError(
            f"{part.place}: '{part.name}' is a {part.part.type}, which is seen in {where}, but {whose} no "
            f"{' or '.join(_NOUNS[x] for x in observables)}. {remedy if other else 'Set `data.kind`'}."
        )
    return seeing


def _with_copies(
    part: PartSpec, members: Sequence[Outline], series: Sequence[Outline], files: int, is_copied: bool
) -> PartSpec:
    known = {parameter.name: parameter for parameter in part.part.parameters(files)}
    each = () if not is_copied else known if part.each is True else part.each or ()
    own = {known[key].role for keys in (each, *part.copies.values()) for key in keys}
    given: dict[str, dict[str, Setting]] = {member.name: {} for member in members}
    # What is set for one series comes last, and so outweighs what is set for the entry that it was split from.
    for name in sorted(part.copies, key=lambda name: name in given):
        if not (meant := [one.name for one in _named(part, name, series) if one.name in given]):
            raise CelcliError(f"{part.place}: '{part.name}' sets a copy for '{name}', but does not apply to it.")
        for one in meant:
            given[one] = _overlaid(given[one], part.copies[name], known)

    def copy(member: Outline) -> dict[str, Setting]:
        # One copy may be the one that all are tied to.
        common = {key: Free() if x == Tied(part.full_name(member.name, key)) else x for key, x in part.settings.items()}
        settings = _completed(_overlaid(common, given[member.name], known), known, [member])
        return {key: setting for key, setting in settings.items() if known[key].role in own}

    shared = _completed(part.settings, known, members)
    if stray := [key for key in part.settings if key not in shared and known[key].file is not None]:
        raise CelcliError(f"{part.place}: '{part.name}' sets {stray[0]}, but that file is in none of its series.")
    copies = {member.name: copy(member) for member in members} if is_copied else {}
    factors = [replace(factor, each=True) if part.each is True else factor for factor in part.factors]
    return replace(
        part,
        settings={key: setting for key, setting in shared.items() if known[key].role not in own},
        each=False,
        copies=copies,
        factors=tuple(_with_copies(factor, members, series, files, is_copied) for factor in factors),
    )


def _response(part: PartSpec, members: Sequence[str], series: Sequence[Outline]) -> dict[str, dict[str, Setting]]:
    """By series, as they are listed. What is set for one outweighs what is set for a name that stands for it."""
    if part.response and not members:
        raise CelcliError(
            f"{part.place}: '{part.name}' has a response, but all the data are one series. Give each band or quantity "
            "its own, with `data.split` or `series:`."
        )
    known = [name for one in series for name in (one.name, *one.entries)]
    meant = {name: [x.name for x in _named(part, name, series)] for name in part.response if not stands_in(name, known)}
    for name in (name for name, own in meant.items() if not set(own) & set(members)):
        raise CelcliError(
            f"{part.place}: '{part.name}' has a response for '{name}', but does not apply to it. Add it to `series`."
        )
    meant = {FIRST: list(members[:1])} | meant if FIRST in part.response else meant
    listed = {name for own in meant.values() for name in own}
    meant = {OTHERS: [name for name in members if name not in listed]} | meant if OTHERS in part.response else meant
    given: dict[str, dict[str, Setting]] = {x: {} for name in part.response for x in meant[name] if x in members}
    for name in sorted(meant, key=lambda name: name in members):
        for one in given.keys() & meant[name]:
            # One series may be the one that all are tied to.
            own = part.response[name].items()
            given[one] |= {key: Free() if x == Tied(part.full_name(one, key)) else x for key, x in own}
    if len(members) == 1 and any(isinstance(own.get("lag"), Free) for own in part.response.values()):
        raise CelcliError(
            f"{part.place}: a lag needs two series, but '{part.name}' runs through '{members[0]}' alone. Give a file "
            "for each band, or name the column that tells them apart with `data.split`."
        )
    return {
        name: {key: own.get(key, Free()) for key, x in RESPONSE.items() if key in own or x.otherwise is None}
        for name, own in given.items()
    }


def _overlaid(
    settings: Mapping[str, Setting], changes: Mapping[str, Setting], known: Mapping[str, Parameter]
) -> dict[str, Setting]:
    replaced = {known[key].role for key in changes}
    return {key: x for key, x in settings.items() if key in changes or known[key].role not in replaced} | dict(changes)


def _completed(
    settings: Mapping[str, Setting], known: Mapping[str, Parameter], members: Sequence[Outline]
) -> dict[str, Setting]:
    """Those that the config gives, in its order, and then the rest; but none that cannot bear on these series."""
    taken = {known[key].role for key in settings}
    left_out = [key for key, x in known.items() if not (x.instead_of or key in taken) and x.otherwise is None]
    files, observables = (
        frozenset().union(*sets) for sets in zip(*((x.files, x.observables) for x in members), strict=True)
    )
    return {
        key: settings.get(key, Free())
        for key in (*settings, *left_out)
        if known[key].file in (None, *files) and known[key].observable in (None, *observables)
        if settings.get(known[key].needs or "") != Fixed(0.0)
    }


def _with_one_star(spec: ModelSpec, files: int) -> ModelSpec:
    """A parameter of the star that has no prior of its own is tied to that of the first part which gives it one."""
    stars = [(name, x) for name, x in spec.stated(files).items() if x.parameter.is_the_stars]
    ties: dict[str, Setting] = {}
    for own in grouped(stars, lambda pair: (pair[1].parameter.name, pair[1].series)).values():
        first = next((name for name, x in own if x.setting != Free() and not isinstance(x.setting, Tied)), None)
        silent = [name for name, x in own if x.setting == Free()]
        ties |= {name: Tied(target) for name in silent if name != (target := first or silent[0])}
    return spec.with_settings(lambda name, setting: ties.get(name, setting))


def _with_ties_followed(spec: ModelSpec, files: int) -> ModelSpec:
    """Point each tie at the free or fixed parameter that it ends at."""
    stated = spec.stated(files)
    copies: dict[str, dict[str, str]] = {}
    for name, one in stated.items():
        copies.setdefault(one.part.full_name("", one.parameter.name), {})[one.series] = name
    ends: dict[str, str] = {}

    def follow(name: str, tie: Setting) -> Setting:
        if not isinstance(tie, Tied):
            return tie
        passed, end = {name: None}, name
        while end not in ends and isinstance(setting := stated[end].setting, Tied):
            end = _target(setting, stated[end].series, stated, copies)
            if end in passed:
                raise CelcliError(
                    f"{tie.place}: same_as goes round in a circle: {' → '.join(passed)}. Give one a value or a prior."
                )
            passed[end] = None
        end = ends.get(end, end)
        ends.update(dict.fromkeys(passed, end))
        check_tie(name, stated[name].parameter, Tied(end, tie.place), stated[end].setting)
        return Tied(end, tie.place)

    return spec.with_settings(follow)


def _target(tie: Tied, series: str, stated: Mapping[str, Stated], copies: Mapping[str, Mapping[str, str]]) -> str:
    """A copy that is tied to a parameter with copies takes that of its own series."""
    if tie.target in stated:
        return tie.target
    if series in (own := copies.get(tie.target, {})):
        return own[series]
    if own:
        first = stated[next(iter(own.values()))]
        example = first.part.full_name("<series>", first.parameter.name)
        raise CelcliError(
            f"{tie.place}: same_as names {tie.target!r}, of which each series has its own. Name one, as in "
            f"{example}, or give both parts `each` for the same series."
        )
    hint = did_you_mean(tie.target, stated) or "Name one as term.parameter."
    raise CelcliError(f"{tie.place}: same_as names {tie.target!r}, which is no parameter. {hint}".strip())


def check_tie(name: str, parameter: Parameter, tie: Tied, target: Setting) -> None:
    if not _suits(target, parameter):
        prior = target.prior if isinstance(target, Free) else None
        raise CelcliError(
            f"{tie.place}: {name} must be {parameter.domain_text}, but is the same as {tie.target}, which is not"
            + (f" under its prior, {prior}. Untie it, or narrow that prior." if prior else ". Untie it.")
        )


def _suits(setting: Setting, parameter: Parameter) -> bool:
    """Whether another parameter's value, or all of its prior, is one that this parameter can take."""
    if isinstance(setting, Fixed):
        return parameter.allows(setting.value)
    if isinstance(setting, Free) and setting.prior:
        return parameter.domain[0] <= setting.prior.support[0] and setting.prior.support[1] <= parameter.domain[1]
    return True
