"""The JSON Schema of a config, from the keys, the parts and the units that the reader itself goes by.

It accepts whatever the reader does. What rests on several keys at once, or on the data, is left to `celcli check`.
"""

import dataclasses
import inspect
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations, product
from typing import Any

from celcli.config.config import FIT_KEYS, SAMPLE_KEYS, SEED
from celcli.config.counts import COUNT_KEYS
from celcli.config.data_section import DATA_KEYS
from celcli.config.keys import EMPTY, SCALAR, Schema, either, mapping, number, one_of, one_or_more, pair, section
from celcli.config.numbers import units_of
from celcli.config.overrides import SECTIONS
from celcli.config.parts import SWITCH, option_key
from celcli.config.star import STAR_KEYS, star_parameter
from celcli.model.parts.base import Mean, Part, Term
from celcli.model.parts.parameters import Dimension, Parameter
from celcli.model.parts.response import RESPONSE
from celcli.model.priors import PRIOR_KINDS

# Options under which the parts show every kind of parameter that they can have.
_TRIED: dict[Any, list[Any]] = {
    bool: [False],
    float: [],
    int: [1, 2, 3, 4],
    tuple[int, ...]: [(0, 1, 2, 3)],
    tuple[str, ...]: [],
}
_NUMBERED = re.compile(r"(.*?)-?\d+")


def config_schema(types: Mapping[str, type[Part]]) -> Schema:
    terms = {word: kind for word, kind in types.items() if issubclass(kind, Term)}
    means = {word: kind for word, kind in types.items() if word not in terms}
    definitions = {f"setting.{dimension.name}": _setting(dimension) for dimension in Dimension}
    definitions |= {"term": _part(terms), "mean": _part(means), "product.factor": _part(terms, is_factor=True)}
    for word, kind in types.items():
        definitions |= {f"copy.{word}": _parameters(kind), f"part.{word}": _keys(kind, has_copies=False)}
        definitions[f"parts.{word}"] = _keys(kind, has_copies=True)
    data, constant = section(DATA_KEYS), _reference(f"setting.{Dimension.VALUE.name}")
    files = {"description": "patterns for the names of its data files, or auto"} | either(one_or_more(), EMPTY)
    optional = {"description": "whether it may have no points"} | either(SWITCH, EMPTY)
    short_forms = either(constant, mapping({"value": constant}), mapping({}, _reference("mean")))
    sections = {
        "answer": either(one_or_more(), EMPTY),
        "data": data,
        "series": mapping({}, mapping({"files": files, "optional": optional, **data["properties"]})),
        "star": mapping({x.name: _parameter(x) | {"description": x.meaning} for x in map(star_parameter, STAR_KEYS)}),
        "kernel": mapping({}, _reference("term")),
        "mean": {"if": {"type": "object", "required": ["type"]}, "then": _reference("mean"), "else": short_forms},
        "fit": section(FIT_KEYS, {"const": "auto"}),
        "sample": section(SAMPLE_KEYS, {"const": "auto"}),
        "seed": either(SEED.schema, EMPTY),
    }
    described = {key: {"description": meaning} | sections[key] for key, meaning in SECTIONS.items()}
    about = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A celcli config"}
    return about | mapping(described) | {"type": "object", "definitions": definitions}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name.replace('~', '~0').replace('/', '~1')}"}


def _setting(dimension: Dimension) -> Schema:
    units = {**units_of(dimension, "ppt"), **units_of(dimension, "m/s")}
    priors = {kind: pair(number(None if kind in ("beta", "log_normal") else units)) for kind in PRIOR_KINDS}
    others = {"init": number(units), "bounds": pair(number(units, finite=False)), "same_as": {"type": "string"}}
    clashes = [{"required": list(two)} for two in combinations([*PRIOR_KINDS, "same_as"], 2)]
    return either(number(units), mapping(priors | others) | {"not": {"type": "object", "anyOf": clashes}})


def _parameter(parameter: Parameter) -> Schema:
    unit, (low, high) = parameter.dimension.label("the data's unit"), parameter.domain
    usual = f"free, under {parameter.default}" if parameter.otherwise is None else f"{parameter.otherwise:g}"
    limits = {key: x for key, x in (("minimum", low), ("maximum", high)) if math.isfinite(x)}
    description = f"{parameter.meaning}{f' ({unit})' * bool(unit)}. Left out, it is {usual}."
    return {"description": description, "allOf": [_reference(f"setting.{parameter.dimension.name}")]} | limits


def _variants(kind: type[Part]) -> Iterator[Part]:
    options = dataclasses.fields(kind)
    for values in product(*([option.default, *_TRIED[option.type]] for option in options)):
        with suppress(ValueError):
            yield kind(**{option.name: value for option, value in zip(options, values, strict=True)})


def _parameters(kind: type[Part]) -> Schema:
    """Return the schema of the parameters of a type of part.

    Those that the options add are known by their stems. A regressor may have any name.
    """
    found = {x.name: x for part in _variants(kind) for files in (1, 2) for x in part.parameters(files)}
    stems = (_NUMBERED.fullmatch(name) for name in found if name not in {x.name for x in kind.PARAMETERS})
    patterns = {
        f"^{stem[1]}-?[0-9]+$": _reference(f"setting.{found[stem[0]].dimension.name}") for stem in stems if stem
    }
    is_open = any(option.type == tuple[str, ...] for option in dataclasses.fields(kind))
    return mapping({name: _parameter(x) for name, x in found.items()}, is_open) | {"patternProperties": patterns}


def _keys(kind: type[Part], has_copies: bool) -> Schema:
    """Return the schema of all the keys of a type of part.

    With copies, any key may name a series, even one that a parameter has.
    """
    own, copy = _parameters(kind), _reference(f"copy.{kind.type}")
    names = (
        {"type": "string"}
        if own["additionalProperties"] or own["patternProperties"]
        else {"enum": [*own["properties"]]}
    )
    keys: dict[str, Any] = {
        "each": {"description": "true, or the parameters that each series has for itself"}
        | either(SWITCH, one_or_more(names if own["properties"] else SCALAR), EMPTY),
        "series": {"description": "the series that it applies to"} | either(one_or_more(), EMPTY),
        "optional": {"description": "whether it is kept only if the data need it"} | SWITCH,
    }
    if issubclass(kind, Term):
        seen = mapping({key: _parameter(parameter) for key, parameter in RESPONSE.items()})
        keys["response"] = {"description": "how each series sees it; `first` and `others` stand for some"} | mapping(
            {}, seen
        )
    if issubclass(kind, Mean) and kind.may_be_counted:
        keys |= {name: {"description": key.meaning} | key.schema for name, key in COUNT_KEYS.items()}
    if kind.takes_factors:
        keys["factors"] = mapping({}, _reference("product.factor"))
    for option in dataclasses.fields(kind):
        keys[option.name] = {"description": (key := option_key(option)).meaning} | key.schema
    keys = {} if own["additionalProperties"] else keys | own["properties"]
    if has_copies:
        keys = {name: {"description": x.get("description", name)} | either(x, copy) for name, x in keys.items()}
        own["patternProperties"] = {pattern: either(x, copy) for pattern, x in own["patternProperties"].items()}
    others = own["additionalProperties"] or (copy if has_copies else False)
    return own | mapping({"type": {}, **keys}, others)


def _part(types: Mapping[str, type[Part]], is_factor: bool = False) -> Schema:
    """Return the schema of a part of any of these types.

    A factor has copies if its product has, which cannot be seen from within it.
    """
    cases = []
    for word in types:
        plain, copied = _reference(f"part.{word}"), _reference(f"parts.{word}")
        own = copied if is_factor else {"if": {"required": ["each"]}, "then": copied, "else": plain}
        cases.append({"if": {"required": ["type"], "properties": {"type": {"const": word}}}, "then": own})
    summaries = [(inspect.getdoc(kind) or "").partition("\n\n")[0] for kind in types.values()]
    listed, spelt = one_of(*types)["anyOf"]
    choices = either(listed | {"enumDescriptions": summaries}, spelt)
    return {"type": "object", "required": ["type"], "properties": {"type": choices}, "allOf": cases}
