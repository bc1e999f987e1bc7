"""The `kernel` and `mean` of a config."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from celcli.config.numbers import read_integer
from celcli.config.settings import SETTING_KEYS, read_setting
from celcli.config.tree import Node
from celcli.errors import did_you_mean
from celcli.model.parameters import Parameter
from celcli.model.parts import Part
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, Tied, mean_types, term_types

_NAME = re.compile(r"\w[\w +-]*")


def name_the_mean(root: dict[str, Node], place: str) -> None:
    """Rewrite the short forms of `mean` (left out, a number, a prior, one part) as named parts."""
    node = root.get("mean") or Node(None, place)
    value = node.value
    if isinstance(value, dict) and "type" in value:
        part = node
    elif isinstance(value, dict) and list(value) == ["value"] and "type" not in _keys(value["value"]):
        part = Node({"type": Node("constant", node.place), **value}, node.place)
    elif isinstance(value, list) or (isinstance(value, dict) and not set(value) & set(SETTING_KEYS)):
        return
    else:
        part = Node({"type": Node("constant", node.place), "value": node}, node.place)
    root["mean"] = Node({"mean": part}, node.place)


def _keys(node: Node) -> list[str]:
    return list(node.value) if isinstance(node.value, dict) else []


def read_model(root: Mapping[str, Node], data_unit: str, files: int) -> ModelSpec:
    reader = _Reader(data_unit, files)
    kernel = reader.parts(root["kernel"], "kernel", "kernel term", term_types()) if "kernel" in root else ()
    spec = ModelSpec(kernel, reader.parts(root["mean"], "mean", "mean part", mean_types()))
    return reader.with_ties_followed(spec)


@dataclass
class _Reader:
    data_unit: str
    files: int
    places: dict[str, str] = field(default_factory=dict)  # of each part, by name
    ties: dict[str, Node] = field(default_factory=dict)

    def parts(
        self, node: Node, section: str, role: str, types: Mapping[str, type[Part]], prefix: str = ""
    ) -> tuple[PartSpec, ...]:
        if isinstance(node.value, list | str) or "type" in _keys(node):
            example = next(name for name in ("sho", "constant") if name in types)
            node.fail(f"{section} must give each {role} a name, as in '{section}: {{signal: {{type: {example}}}}}'.")
        specs = []
        for name, part in node.mapping(section).items():
            if not _NAME.fullmatch(name):
                part.fail_at_key(f"{name!r} cannot name a {role}. Use letters, digits, '_' and '-'.")
            if prefix + name in self.places:
                part.fail_at_key(f"the name {name!r} is taken, at {self.places[prefix + name]}. Rename one.")
            self.places[prefix + name] = part.key_place or part.place
            specs.append(self._part(part, prefix + name, role, types))
        return tuple(specs)

    def _part(self, node: Node, name: str, role: str, types: Mapping[str, type[Part]]) -> PartSpec:
        what = f"{role} {name!r}"
        keys = node.mapping(what)
        part = self._construct(node, what, self._type(node, what, types))
        parameters = {parameter.name: parameter for parameter in part.parameters(self.files)}
        options = [option.name for option in dataclasses.fields(part)]
        node.mapping(f"{what} ({part.type})", ["type", *options, *parameters, *["factors"] * part.takes_factors])
        settings: dict[str, Setting] = {}
        for key, value in keys.items():
            if key in parameters:
                if (other := parameters[key].instead_of) in keys:
                    value.fail_at_key(f"{what} has both {other} and {key}, which say the same thing. Keep one.")
                settings[key] = read_setting(value, f"{name}.{key}", parameters[key], self.data_unit)
                if isinstance(settings[key], Tied):
                    self.ties[f"{name}.{key}"] = value
        factors = self._factors(node, name, types) if part.takes_factors else ()
        return PartSpec(name, part, settings, factors, self.places[name])

    def _type(self, node: Node, what: str, types: Mapping[str, type[Part]]) -> type[Part]:
        keys = node.mapping(what)
        if "type" not in keys:
            near = [key for key in keys if did_you_mean(key, ["type"])]
            if near:
                keys[near[0]].fail_at_key(f"unknown key {near[0]!r} in {what}. Did you mean 'type'?")
            node.fail_at_key(f"{what} has no type. Add 'type:' beneath it, one of: {', '.join(types)}.")
        word = keys["type"].text("type").strip().lower()
        if word not in types:
            home = "mean" if word in mean_types() else "kernel" if word in term_types() else None
            hint = f"It belongs under '{home}'. " if home else did_you_mean(word, types)
            keys["type"].fail(
                f"unknown type {keys['type'].describe()} for {what}. {hint}The types are: {', '.join(types)}."
            )
        return types[word]

    def _construct(self, node: Node, what: str, part_type: type[Part]) -> Part:
        keys = node.mapping(what)
        options = {
            option.name: _read_option(keys[option.name], f"{option.name} of {what}", option.type)
            for option in dataclasses.fields(part_type)
            if option.name in keys
        }
        try:
            return part_type(**options)
        except ValueError as error:
            node.fail_at_key(f"in {what}, {error}.")

    def _factors(self, node: Node, name: str, types: Mapping[str, type[Part]]) -> tuple[PartSpec, ...]:
        listed = node.mapping(name).get("factors", Node(None, node.place))
        factors = self.parts(listed, "factors", "factor", types, f"{name}.")
        if len(factors) < 2:
            node.fail_at_key(f"the product {name!r} needs two or more named terms under 'factors'.")
        for factor in factors:
            if factor.part.has_white_noise:
                Node(None, factor.place).fail(f"{factor.part.type} cannot be a factor. Put it beside the product.")
        return factors

    def with_ties_followed(self, spec: ModelSpec) -> ModelSpec:
        """Point each tie at the free or fixed parameter that it ends at."""
        entries = spec.entries(self.files)
        ends: dict[str, str] = {}

        def follow(name: str) -> Tied:
            node, passed, end = self.ties[name], {name: None}, name
            while end not in ends and isinstance(setting := entries[end][1], Tied):
                if setting.target not in entries:
                    hint = did_you_mean(setting.target, entries) or "Name one as term.parameter."
                    self.ties[end].fail(f"same_as names {setting.target!r}, which is no parameter. {hint}".strip())
                if setting.target in passed:
                    node.fail(f"same_as goes round in a circle: {' → '.join(passed)}. Give one a value or a prior.")
                end = setting.target
                passed[end] = None
            end = ends.get(end, end)
            ends.update(dict.fromkeys(passed, end))
            parameter = entries[name][0]
            if not _suits(entries[end][1], parameter):
                node.fail(f"{name} must be {parameter.domain_text}, but is the same as {end}, which is not. Untie it.")
            return Tied(end)

        def rewrite(part: PartSpec) -> PartSpec:
            tied = {key: follow(f"{part.name}.{key}") for key, x in part.settings.items() if isinstance(x, Tied)}
            return replace(part, settings={**part.settings, **tied}, factors=tuple(map(rewrite, part.factors)))

        return ModelSpec(tuple(map(rewrite, spec.kernel)), tuple(map(rewrite, spec.mean)))


def _suits(setting: Setting, parameter: Parameter) -> bool:
    """Whether another parameter's value, or all of its prior, is one that this parameter can take."""
    if isinstance(setting, Fixed):
        return parameter.allows(setting.value)
    if isinstance(setting, Free) and setting.prior:
        return parameter.domain[0] <= setting.prior.support[0] and setting.prior.support[1] <= parameter.domain[1]
    return True


def _read_option(node: Node, what: str, kind: Any) -> Any:
    if kind is int:
        return read_integer(node, what, 0, 1_000_000)
    items = node.value if isinstance(node.value, list) else [node]
    values = [item.text(what) if kind == tuple[str, ...] else read_integer(item, what, 0, 1_000_000) for item in items]
    if len(set(values)) < len(values):
        node.fail(f"{what} lists a value twice. Remove one.")
    return tuple(values)
