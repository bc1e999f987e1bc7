"""A key of a config: what it means, how it is read, and the JSON Schema of what that accepts."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from celcli.config.numbers import NUMBER, OFF, ON, read_integer, read_word
from celcli.config.tree import Node

Schema: TypeAlias = dict[str, Any]

SCALAR: Schema = {"type": ["string", "number", "boolean"]}
EMPTY: Schema = {"type": "null"}


class Key(NamedTuple):
    meaning: str
    read: Callable[[Node, str], Any]
    schema: Schema


def word_key(meaning: str, choices: tuple[str, ...]) -> Key:
    return Key(meaning, lambda node, what: read_word(node, what, choices), one_of(*choices))


def integer_key(meaning: str, low: int, high: int) -> Key:
    return Key(meaning, lambda node, what: read_integer(node, what, low, high), integer(low, high))


def either(*schemas: Schema) -> Schema:
    return {
        "anyOf": [choice for schema in schemas for choice in (schema["anyOf"] if [*schema] == ["anyOf"] else [schema])]
    }


def one_of(*words: str) -> Schema:
    """Return the schema of a choice among words.

    An editor offers the list. The pattern lets capitals pass, as the reader does.
    """
    return either({"enum": list(words)}, {"type": "string", "pattern": f"^\\s*({any_case('|'.join(words))})\\s*$"})


def any_case(pattern: str) -> str:
    """Return a pattern that matches in either letter case.

    JSON Schema has no flag for it. The pattern may have escapes, but no letters in brackets.
    """
    return re.sub(r"\\.|[A-Za-z]", lambda x: x[0] if len(x[0]) > 1 else f"[{x[0].lower()}{x[0].upper()}]", pattern)


def number(units: Mapping[str, float] | None = None, *, finite: bool = True) -> Schema:
    unit = f"\\s*({'|'.join(units)})?" if units else ""
    infinity = "" if finite else f"|[+-]?\\.?{any_case('inf(inity)?')}"
    return {
        "type": ["number", "string"],
        "pattern": f"^\\s*(({NUMBER}|exp\\(\\s*{NUMBER}\\s*\\)){unit}{infinity})\\s*$",
    }


def integer(low: int, high: int) -> Schema:
    return number() | {"type": ["integer", "string"], "minimum": low, "maximum": high}


def pair(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 2, "maxItems": 2}


def one_or_more(item: Schema = SCALAR) -> Schema:
    return either(item, {"type": "array", "items": item, "minItems": 1})


def mapping(properties: Mapping[str, Schema], others: Schema | bool = False) -> Schema:
    return {"type": ["object", "null"], "properties": dict(properties), "additionalProperties": others}


def section(keys: Mapping[str, Key], *always: Schema) -> Schema:
    """Return the schema of a section with these keys. Any key may be left empty, or hold one of `always`."""
    return mapping(
        {name: {"description": key.meaning} | either(key.schema, EMPTY, *always) for name, key in keys.items()}
    )


SWITCHED_OFF = either({"const": False}, one_of(*OFF))
SWITCHED_ON = either({"const": True}, one_of(*ON))
