"""`count` and `max_count`, by which one part of a config stands for several signals."""

import re
from collections.abc import Mapping
from dataclasses import replace

from celcli.config.keys import either, integer_key, one_of
from celcli.config.tree import Node
from celcli.data.options import AUTO
from celcli.errors import MAX_COUNT, CelcliError
from celcli.model.counts import counted_parts, with_more_signals
from celcli.model.spec import Count, Fixed, Free, ModelSpec, PartSpec, Tied

USUAL_MAX_COUNT = 8
_NUMBER = integer_key("how many such signals there are, or auto to let the data say", 0, MAX_COUNT)
COUNT_KEYS = {
    "count": _NUMBER._replace(schema=either(_NUMBER.schema, one_of(AUTO))),
    "max_count": integer_key(f"the most that `count: auto` may find; {USUAL_MAX_COUNT} unless given", 1, MAX_COUNT),
}


def with_count(part: PartSpec, keys: Mapping[str, Node], what: str) -> PartSpec:
    """Return the part with the count that its keys give, if any, and with what its signals share spelt out."""
    count, most = keys.get("count"), keys.get("max_count")
    if count is None:
        if most:
            most.fail_at_key(f"{what} has max_count, but no count. Add 'count: auto'.")
        return part
    limit = COUNT_KEYS["max_count"].read(most, f"max_count of {what}") if most else USUAL_MAX_COUNT
    if str(count.value).strip().lower() == AUTO:
        limits = 0, limit
    else:
        limits = (COUNT_KEYS["count"].read(count, f"count of {what}, unless it is auto,"),) * 2
    if part.is_optional:
        keys["optional"].fail_at_key(f"{what} has both optional and count. 'count: auto' may find none, so keep that.")
    period = part.part.period_key
    if limits[1] > 1 and isinstance(part.settings.get(period), Fixed | Tied):
        keys[period].fail_at_key(
            f"{what} has a count, so its signals cannot all have one period. Give the period a prior, and make a "
            "signal whose period is known a part of its own."
        )

    parameters = {parameter.name: parameter for parameter in part.part.parameters(1)}
    stated = {parameters[key].role for key in part.settings}
    shared = (parameters[key] for key in part.part.shared_when_counted)
    unstated = {x.name: Free() for x in shared if x.role not in stated and x.otherwise is None}
    return replace(part, settings={**part.settings, **unstated}, count=Count(part.name, *limits))


def with_numbered_signals(spec: ModelSpec) -> ModelSpec:
    """Return the model with each counted part as its numbered signals. Where the data are to decide, there is one."""
    for name, (part,) in counted_parts(spec).items():
        assert part.count
        for other in spec.walk():
            if other is not part:
                _check_beside(other, name)
        others = replace(spec, mean=tuple(other for other in spec.mean if other is not part))
        spec = with_more_signals(others, part, max(part.count.least, 1))
    return spec


def _check_beside(other: PartSpec, counted: str) -> None:
    """Raise an error if another part has the name of a counted signal, or is tied to one."""
    if _is_numbered(other.name, counted):
        raise CelcliError(f"{other.place}: the name {other.name!r} is taken by the signals of {counted!r}. Rename one.")
    for settings in other.settings, *other.copies.values():
        for setting in settings.values():
            if isinstance(setting, Tied) and re.match(rf"{re.escape(counted)}\d*\.", setting.target):
                raise CelcliError(
                    f"{setting.place}: same_as cannot name {setting.target!r}, as the fit numbers the signals of "
                    f"{counted!r}. Untie it, or write each signal as a part of its own."
                )


def check_answer(node: Node, entry: str, spec: ModelSpec) -> None:
    """Raise an error if an entry of `answer` names by its number a signal that the fit may not find."""
    part, dot, rest = entry.partition(".")
    for name, (first, *_) in counted_parts(spec).items():
        if first.count and not first.count.least and _is_numbered(part, name):
            node.fail(
                f"answer names {entry!r}, but the fit numbers those signals. Write {name}{dot}{rest} for them all."
            )


def _is_numbered(name: str, counted: str) -> bool:
    return bool(re.fullmatch(rf"{re.escape(counted)}\d+", name))
