"""The `kernel` and `mean` of a config."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from celcli.config.counts import COUNT_KEYS, with_count, with_numbered_signals
from celcli.config.keys import EMPTY, SCALAR, SWITCHED_OFF, SWITCHED_ON, Key, either, integer_key, number, one_of
from celcli.config.numbers import is_off, is_on, read_number, read_switch, units_of
from celcli.config.settings import SETTING_KEYS, read_setting
from celcli.config.star import read_star
from celcli.config.tree import NAME, Node
from celcli.data.options import AUTO, Entry
from celcli.errors import CelcliError, did_you_mean
from celcli.model.parts.base import Mean, Part, Term
from celcli.model.parts.parameters import Dimension, Parameter
from celcli.model.parts.response import RESPONSE
from celcli.model.plugins.finding import find_offer, offered_types
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, mean_types, term_types

SWITCH = either(SWITCHED_ON, SWITCHED_OFF)
_LARGEST_OPTION = 1_000_000
_DAYS = units_of(Dimension.TIME)  # an option that is not a whole number is a time

_A_RESPONSE = "response: {hbeta: {lag: {uniform: [0, 50]}}}"


def name_the_mean(root: dict[str, Node], place: str) -> None:
    """Rewrite the short forms of `mean` (left out, a number, a prior, one part) as named parts."""
    node = root.get("mean") or Node(None, place)
    value = node.value
    if isinstance(value, dict) and "type" in value:
        part = node
    elif isinstance(value, dict) and list(value) == ["value"] and "type" not in _keys(value["value"]):
        part = Node({"type": Node("constant", node.place), **value}, node.place)
    elif isinstance(value, list) or (isinstance(value, dict) and not _is_a_setting(value)):
        return
    else:
        each = {"each": Node("true", node.place)} if value is None else {}  # two instruments seldom share an offset
        part = Node({"type": Node("constant", node.place), "value": node, **each}, node.place)
    root["mean"] = Node({"mean": part}, node.place)


def _is_a_setting(entries: Mapping[str, Node]) -> bool:
    """Return whether these entries are a prior, and not named parts. A part may be named like a prior, as `beta` is."""
    return any(key in SETTING_KEYS and "type" not in _keys(node) for key, node in entries.items())


def _keys(node: Node) -> list[str]:
    return list(node.value) if isinstance(node.value, dict) else []


def read_model(root: Mapping[str, Node], entries: Sequence[Entry], files: int) -> ModelSpec:
    reader = _Reader(entries, files)
    kernel = reader.parts(root["kernel"], "kernel", "kernel term", term_types()) if "kernel" in root else ()
    mean = reader.parts(root["mean"], "mean", "mean part", mean_types())
    optional_series = tuple(entry.name for entry in entries if entry.is_optional)
    return with_numbered_signals(ModelSpec(kernel, mean, read_star(root.get("star")), optional_series))


@dataclass
class _Reader:
    entries: Sequence[Entry]
    files: int
    places: dict[str, str] = field(default_factory=dict)  # of each part, by name

    def parts(
        self, node: Node, section: str, role: str, types: Mapping[str, type[Part]], whole: PartSpec | None = None
    ) -> tuple[PartSpec, ...]:
        """Read the named parts of a section. `whole` is the product whose factors these are."""
        prefix = f"{whole.name}." if whole else ""
        if isinstance(node.value, list | str) or "type" in _keys(node):
            example = next(name for name in ("sho", "constant") if name in types)
            node.fail(f"{section} must give each {role} a name, as in '{section}: {{signal: {{type: {example}}}}}'.")
        specs = []
        for name, part in node.mapping(section).items():
            if not NAME.fullmatch(name):
                part.fail_at_key(f"{name!r} cannot name a {role}. Use letters, digits, '_' and '-'.")
            if prefix + name in self.places:
                part.fail_at_key(f"the name {name!r} is taken, at {self.places[prefix + name]}. Rename one.")
            self.places[prefix + name] = part.key_place or part.place
            specs.append(self._part(part, prefix + name, role, types, whole))
        return tuple(specs)

    def _part(
        self, node: Node, name: str, role: str, types: Mapping[str, type[Part]], whole: PartSpec | None
    ) -> PartSpec:
        what = f"{role} {name!r}"
        part = self._construct(node, what, self._type(node, what, types))
        known = {parameter.name: parameter for parameter in part.parameters(self.files)}
        # A regressor may be a column named like one of these.
        further = [word for word in (("each",) if whole else ("each", "series", "optional")) if word not in known]
        if isinstance(part, Term):
            further.append("response")
        elif isinstance(part, Mean) and part.may_be_counted:
            further.extend(COUNT_KEYS)
        options = [option.name for option in dataclasses.fields(part)]
        allowed = ["type", *options, *known, *(["factors"] if part.takes_factors else []), *further]
        given = dict(node.mapping(what))
        is_response = (
            isinstance(part, Term) and "response" in given and not _is_a_series(given["response"], known, False)
        )
        response = given.pop("response") if is_response else None
        has_copies = "each" in given or (whole is not None and whole.each is True)
        copies = {key: x for key, x in given.items() if _is_a_series(x, known, has_copies and key not in allowed)}
        keys = {key: value for key, value in given.items() if key not in copies}
        Node(keys, node.place).mapping(f"{what} ({part.type})", allowed)
        of_each, of_series, optional = (keys.get(x) if x in further else None for x in ("each", "series", "optional"))
        series = whole.series if whole else of_series.texts(f"series of {what}") if of_series else ()
        each = (whole is not None and whole.each is True) or _read_each(of_each, what, known)
        settings = self._settings(keys, name, what, known, series)
        for key in () if isinstance(each, bool) else each:
            if known[key].instead_of and all(known[other].role != known[key].role for other in settings):
                settings[key] = Free()
        own = {}
        for copy, value in copies.items():
            _check_copy(value, copy, what, known, each)
            own[copy] = self._settings(value.mapping(f"{copy} of {what}", known), f"{name}.{copy}", what, known, [copy])
        spec = PartSpec(
            name,
            part,
            settings,
            place=self.places[name],
            series=series,
            each=each,
            copies=own,
            is_optional=optional is not None and read_switch(optional, f"optional of {what}"),
            is_automatic=any(_is_automatic(option, keys) for option in dataclasses.fields(part)),
        )
        factors = self._factors(node, spec, types) if part.takes_factors else ()
        spec = dataclasses.replace(spec, factors=factors, series=() if whole else series)
        if COUNT_KEYS.keys() <= set(further):
            spec = with_count(spec, keys, what)
        return dataclasses.replace(spec, response=_read_response(response, spec, whole)) if response else spec

    def _settings(
        self, keys: Mapping[str, Node], name: str, what: str, known: Mapping[str, Parameter], series: Sequence[str]
    ) -> dict[str, Setting]:
        settings = {}
        for key, value in keys.items():
            if key in known:
                alike = (x for x in keys if x != key and x in known and known[x].role == known[key].role)
                if known[key].instead_of and (other := next(alike, None)):
                    value.fail_at_key(f"{what} has both {other} and {key}, which say the same thing. Keep one.")
                settings[key] = read_setting(value, f"{name}.{key}", known[key], self._unit(series))
        return settings

    def _unit(self, series: Sequence[str]) -> str:
        """Return the `data.unit` of these series, if they have one in common.

        A name that is no entry's comes of a split.
        """
        is_split = not {entry.name for entry in self.entries}.issuperset(series)
        units = {x.data.unit for x in self.entries if x.name in series or not series or (is_split and x.data.split)}
        return units.pop() if len(units) == 1 else "raw"

    def _type(self, node: Node, what: str, types: Mapping[str, type[Part]]) -> type[Part]:
        keys = node.mapping(what)
        if "type" not in keys:
            near = [key for key in keys if did_you_mean(key, ["type"])]
            if near:
                keys[near[0]].fail_at_key(f"unknown key {near[0]!r} in {what}. Did you mean 'type'?")
            node.fail_at_key(f"{what} has no type. Add 'type:' beneath it, one of: {', '.join(types)}.")
        word = keys["type"].text("type").strip().lower()
        if word in types:
            return types[word]
        try:
            offer = None if word in term_types() | mean_types() else find_offer(word)
        except CelcliError as error:
            raise CelcliError(f"{keys['type'].place}: {error}") from error.__cause__
        kind = offer.part if offer else (term_types() | mean_types()).get(word)
        if kind and issubclass(kind, Term) == (types is term_types()):
            return kind
        home = kind and f"It belongs under '{'kernel' if issubclass(kind, Term) else 'mean'}'. "
        offered = [] if home else [x for x in offered_types() if x not in types]
        hint = home or did_you_mean(word, [*types, *offered])
        choices = f"The types are: {', '.join(types)}."
        if offered:
            choices += f" Other packages offer: {', '.join(offered)}."
        if not hint:
            choices += " For one from another package, install that."
        raise CelcliError(f"{keys['type'].place}: unknown type {keys['type'].describe()} for {what}. {hint}{choices}")

    def _construct(self, node: Node, what: str, part_type: type[Part]) -> Part:
        keys = node.mapping(what)
        options = {
            option.name: option_key(option).read(keys[option.name], f"{option.name} of {what}")
            for option in dataclasses.fields(part_type)
            if option.name in keys and not _is_automatic(option, keys)
        }
        try:
            return part_type(**options)
        except ValueError as error:
            node.fail_at_key(f"in {what}, {error}.")

    def _factors(self, node: Node, whole: PartSpec, types: Mapping[str, type[Part]]) -> tuple[PartSpec, ...]:
        listed = node.mapping(whole.name).get("factors", Node(None, node.place))
        factors = self.parts(listed, "factors", "factor", types, whole)
        if len(factors) < 2:
            node.fail_at_key(f"the product {whole.name!r} needs two or more named terms under 'factors'.")
        for factor in factors:
            if factor.part.has_white_noise or not factor.part.is_correlated:
                Node(None, factor.place).fail(f"{factor.part.type} cannot be a factor. Put it beside the product.")
        return factors


def _is_a_series(node: Node, known: Mapping[str, Parameter], is_expected: bool) -> bool:
    """Return whether a key of a part holds the settings of a copy. A band may be named `b`, like a parameter."""
    inner = set(_keys(node))
    if inner and inner <= set(SETTING_KEYS):
        return False
    return bool(inner & known.keys()) or (is_expected and isinstance(node.value, dict))


def _read_each(node: Node | None, what: str, known: Mapping[str, Parameter]) -> bool | tuple[str, ...]:
    if node is None or is_off(node) or is_on(node):
        return node is not None and is_on(node)
    listed = node.texts(f"each of {what}")
    for key in listed:
        if key not in known:
            choices = f"or a list from: {', '.join(known)}" if known else "or give a list to one of its factors"
            node.fail(
                f"each of {what} names {key!r}, which is no parameter. {did_you_mean(key, known)}Write true, {choices}."
            )
    return listed


def _check_copy(
    node: Node, series: str, what: str, known: Mapping[str, Parameter], each: bool | tuple[str, ...]
) -> None:
    own = known if each is True else each or ()
    for key in known.keys() & _keys(node):
        if all(known[key].role != known[other].role for other in own):
            node.fail_at_key(
                f"{what} sets {key} for the series {series!r} alone, but its series share that. Add `each: true`, "
                f"or list {key} under `each`."
            )


def _is_automatic(option: dataclasses.Field[Any], keys: Mapping[str, Node]) -> bool:
    """Return whether the keys of a part leave this option to the fit."""
    given = keys[option.name].value if option.name in keys else AUTO
    return bool(option.metadata["is_automatic"]) and str(given).strip().lower() == AUTO


def option_key(option: dataclasses.Field[Any]) -> Key:
    """Return the config key of a field that shapes a part."""
    meaning, whole = option.metadata["meaning"], integer_key("", 0, _LARGEST_OPTION)
    if option.type is bool:
        return Key(meaning, read_switch, either(SWITCH, EMPTY))
    if option.type is int:
        schema = either(whole.schema, one_of(AUTO)) if option.metadata["is_automatic"] else whole.schema
        return whole._replace(meaning=meaning, schema=schema)
    if option.type is float:
        return Key(meaning, partial(read_number, units=_DAYS), number(_DAYS))
    item = Key("", Node.text, SCALAR) if option.type == tuple[str, ...] else whole
    return Key(meaning, partial(_read_list, item), either(item.schema, {"type": "array", "items": item.schema}))


def _read_list(key: Key, node: Node, what: str) -> tuple[Any, ...]:
    values = [key.read(item, what) for item in (node.value if isinstance(node.value, list) else [node])]
    if len(set(values)) < len(values):
        node.fail(f"{what} lists a value twice. Remove one.")
    return tuple(values)


def _read_response(node: Node, term: PartSpec, whole: PartSpec | None) -> dict[str, dict[str, Setting]]:
    """Read a term's `response`, by the names of the series that it lists.

    `whole` is the product of which the term is a factor, if it is one.
    """
    what = f"the response of {term.name!r}"
    if whole:
        node.fail_at_key(f"a factor has no response of its own. Move it to the product, {whole.name!r}.")
    if not term.part.is_correlated:
        node.fail_at_key(f"{term.part.type} is no process in time, so it takes no response. Use `each: true`.")
    if isinstance(node.value, list | str):
        node.fail(f"{what} must name each series, as in '{_A_RESPONSE}'.")
    if node.value and any(leaf.each or leaf.copies for leaf in term.walk()):
        node.fail_at_key(
            f"{term.name!r} has both `each`, which gives every series a process of its own, and a response, in which "
            "they share one. Keep one, or make it two terms."
        )
    response = {}
    for series, entry in node.mapping(what).items():
        if series in RESPONSE:
            entry.fail_at_key(f"{what} has {series} where a series' name belongs. Write it as in '{_A_RESPONSE}'.")
        if isinstance(entry.value, list | str):
            entry.fail(f"{series} in {what} must name what it sets, as in '{series}: {{gain: 1}}'.")
        keys = entry.mapping(f"{series} in {what}", RESPONSE)
        own = {key: read_setting(x, term.full_name(series, key), RESPONSE[key], "raw") for key, x in keys.items()}
        rough = [leaf.part.type for leaf in term.walk() if not leaf.part.has_derivative]
        if rough and own.get("slope", Fixed(0.0)) != Fixed(0.0):
            keys["slope"].fail_at_key(
                f"{term.full_name(series, 'slope')} needs a derivative, but a {rough[0]} has none. Use quasi_periodic, "
                "matern32, matern52, sho, granulation, rotation_sho, or a carma with q under p − 1."
            )
        response[series] = own
    return response
