"""`--set KEY=VALUE`: changes to a config's tree before it is read."""

from collections.abc import Collection, Mapping
from copy import deepcopy

from celcli.config.star import STAR_KEYS
from celcli.config.tree import Node, parse_tree
from celcli.errors import MAX_CONFIG_DEPTH, CelcliError, did_you_mean
from celcli.model.parts.response import OTHERS, RESPONSE
from celcli.model.priors import PRIOR_KINDS

SECTIONS = {
    "answer": "the parameters that the verdict judges",
    "data": "how the files are read",
    "series": "named series, each with its files and its own data keys",
    "star": "what is known of the star, for a planet's mass and radius",
    "kernel": "named terms, which are added up",
    "mean": "named parts, which are added up; or one part, a number or a prior",
    "fit": "how the best values are searched for",
    "sample": "how the posterior is sampled",
    "seed": "of all random numbers",
}


def apply_override(root: dict[str, Node], override: str, section_keys: Mapping[str, Collection[str]]) -> None:
    """Set a dotted key, given in full or as a parameter's name. A value of `null` removes it.

    `section_keys` has the keys of those sections that have a fixed list of them.
    """
    place = f"--set {override}"
    key, equals, text = override.partition("=")
    steps = key.strip().split(".")
    if not equals or not all(steps) or not text.strip() or len(steps) > MAX_CONFIG_DEPTH:
        raise CelcliError(f"{place}: write it as KEY=VALUE, as in --set data.quality=strict.")
    value = parse_tree(text, place, with_lines=False)
    *parents, last = _full_path(root, steps, value, place, section_keys)
    if parents[:1] == ["kernel"] and len(path := [*parents, last]) > 3 and path[3] in RESPONSE:
        term = _entries_of(_entries_of(root["kernel"]).get(path[1], Node(None, place))) if "kernel" in root else {}
        if path[2] not in term and _enter(term, path[2]) is term and "each" not in term:
            _list_in_response(term, path[2], place)
    entries = root
    for step in parents:
        entries = _entries_of(_enter(entries, step).setdefault(step, Node(None, place)))
    entries = _enter(entries, last)
    if value.value is None:
        if last not in entries and parents[:1] in (["kernel"], ["mean"]) and (hint := did_you_mean(last, entries)):
            raise CelcliError(f"{place}: there is no {last!r} to remove. {hint}".strip())
        entries.pop(last, None)
        return
    if last in (*PRIOR_KINDS, "same_as"):
        for replaced in (*PRIOR_KINDS, "bounds", "same_as"):
            entries.pop(replaced, None)
    if last == "same_as":
        entries.pop("init", None)
    entries[last] = value


def _full_path(
    root: dict[str, Node], steps: list[str], value: Node, place: str, section_keys: Mapping[str, Collection[str]]
) -> list[str]:
    """Return the path from the config's root, which for a parameter's name starts at `kernel` or `mean`."""
    names = {
        name: section
        for section in ("kernel", "mean")
        if section in root and isinstance(parts := root[section].value, dict)
        for name in parts
    }
    if steps[0] == "mean" and "mean" in names and len(steps) > 1:
        # The unnamed mean is a part called "mean"; mean.value is its parameter, and mean.planet a new part.
        own = _entries_of(_entries_of(root["mean"])["mean"])
        is_copy = steps[2:3] == ["value"] and "each" in own and steps[1] not in names and _has_series(root)
        if steps[1] == "value" or steps[1] in own or is_copy:
            return ["mean", *steps]
    if steps[0] == "star" and "star" in names:  # a common name for a term
        keys = steps[1:2] or (list(value.value) if isinstance(value.value, dict) else [])
        is_own = not set(keys).isdisjoint(_entries_of(_entries_of(root[names["star"]])["star"]))
        return steps if keys and set(keys) <= STAR_KEYS.keys() and not is_own else [names["star"], *steps]
    if steps[0] in SECTIONS:
        # A part may be named like a section. It is meant if the config lacks that section, and the section that key.
        may_be_a_parameter = steps[0] in names and steps[0] not in root and len(steps) > 1
        if not may_be_a_parameter or steps[1] in section_keys.get(steps[0], ()):
            return steps
    if steps[0] not in names:
        known = list(dict.fromkeys([*SECTIONS, *names]))
        raise CelcliError(
            f"{place}: unknown key {steps[0]!r}. {did_you_mean(steps[0], known)}Start with: {', '.join(known)}."
        )
    return [names[steps[0]], *steps]


def _has_series(root: dict[str, Node]) -> bool:
    return "series" in root or ("data" in root and "split" in (root["data"].value or ()))


def _enter(entries: dict[str, Node], step: str) -> dict[str, Node]:
    """Return the entries among which a step of a path is to be found.

    A parameter's name leaves out `factors` and `response`, so a step that names one of theirs goes through them.
    """
    inner = (entries[key].value for key in ("factors", "response") if key in entries)
    return next((own for own in inner if isinstance(own, dict) and step in own), entries)


def _list_in_response(term: dict[str, Node], series: str, place: str) -> None:
    """Give a series an entry of its own in a term's response.

    A series that `others` stood for keeps what that gave it.
    """
    response = _entries_of(term.setdefault("response", Node(None, place)))
    response.setdefault(series, deepcopy(response.get(OTHERS, Node(None, place))))


def _entries_of(node: Node) -> dict[str, Node]:
    if not isinstance(node.value, dict):
        node.value = {}
    return node.value
