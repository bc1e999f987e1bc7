"""The signals of a part with a `count`. Each is an ordinary part, whose name ends in its number.

A *template* is the first of them, from which the others are made.
"""

from dataclasses import replace

from celcli.containers import grouped
from celcli.errors import CelcliError
from celcli.model.spec import Fixed, ModelSpec, PartSpec, Setting, Tied, mean_types


def counted_parts(spec: ModelSpec) -> dict[str, list[PartSpec]]:
    """Return the signals of each part with a `count`, by the name that the config gives it."""
    return grouped((part for part in spec.mean if part.count), lambda part: part.count.name if part.count else "")


def signal_names(spec: ModelSpec, template: PartSpec) -> list[str]:
    """Return the names of those signals of the model that belong with this template."""
    return [part.name for part in spec.mean if part.count == template.count]


def with_signals(spec: ModelSpec, template: PartSpec, count: int) -> ModelSpec:
    """Return the model with so many signals like the template, numbered from 1, in the place of any that it has."""
    return with_more_signals(spec.without(*signal_names(spec, template)), template, count)


def with_more_signals(spec: ModelSpec, template: PartSpec, count: int = 1) -> ModelSpec:
    """Return the model with so many more signals like the template, last in its mean and numbered after the others."""
    assert template.count
    stem, names = template.count.name, signal_names(spec, template)
    last = max((int(name.removeprefix(stem)) for name in names), default=0)
    new_names = [f"{stem}{number}" for number in range(last + 1, last + count + 1)]
    added = (_signal(template, name, first=[*names, *new_names][0]) for name in new_names)
    return replace(spec, mean=(*spec.mean, *added))


def with_signals_of(spec: ModelSpec, other: ModelSpec) -> ModelSpec:
    """Return the model with the counted signals of another in the place of its own."""
    bare = spec.without(*(part.name for part in spec.mean if part.count))
    return replace(bare, mean=(*bare.mean, *(part for part in other.mean if part.count)))


def _signal(template: PartSpec, name: str, first: str) -> PartSpec:
    """Return the template under another name, with what belongs to the star tied to the signal that is `first`."""

    def changed(full_name: str, setting: Setting) -> Setting:
        is_shared = full_name.rpartition(".")[2] in template.part.shared_when_counted
        if is_shared and name != first and not isinstance(setting, Fixed):
            return Tied(first + full_name.removeprefix(template.name), template.place)
        if isinstance(setting, Tied) and setting.target.startswith(f"{template.name}."):
            return replace(setting, target=name + setting.target.removeprefix(template.name))
        return setting

    return replace(template.with_settings(changed), name=name)


def injected_part(spec: ModelSpec, name: str) -> PartSpec:
    """Return the part whose like is injected: the last with a `count`, or else the last that could have one.

    `name` is what a message calls the model.
    """
    parts = [part for part in spec.mean if part.count] or [part for part in spec.mean if part.part.may_be_counted]
    if not parts:
        *others, last = (word for word, kind in mean_types().items() if kind.may_be_counted)
        raise CelcliError(
            f"{name}: limits are for a {', '.join(others)} or {last}, and this model has none. "
            "Start from the ready config rv_search, transit_search or frequencies."
        )
    return next(part for part in parts if part.count == parts[-1].count) if parts[-1].count else parts[-1]
