"""The `data` section of a config."""

import codecs
import dataclasses
import re
from typing import Any

from celcli.config.numbers import is_off, read_integer, read_number, read_word, units_of
from celcli.config.tree import Node
from celcli.data.series import DECIMALS, KINDS, QUALITIES, TIME_UNITS, UNITS, DataOptions
from celcli.model.parameters import Dimension

_WORDS = {"unit": UNITS, "kind": KINDS, "time_unit": TIME_UNITS, "decimal": DECIMALS}


def read_data_options(section: Node) -> DataOptions:
    keys = section.mapping("data", [option.name for option in dataclasses.fields(DataOptions)])
    return DataOptions(**{key: _read(key, node) for key, node in keys.items() if node.value is not None})


def _read(key: str, node: Node) -> Any:
    what = f"data.{key}"
    if key in _WORDS:
        return read_word(node, what, _WORDS[key])
    if key in ("time", "value", "error"):
        column = node.text(what)
        if key == "error" and is_off(node):
            return "none"
        return int(column) if re.fullmatch("[0-9]{1,6}", column) else column
    readers = {
        "quality": _quality,
        "encoding": _encoding,
        "select": _select,
        "time_range": _time_range,
        "exposure": _exposure,
        "clip": _clip,
    }
    return readers[key](node, what)


def _quality(node: Node, what: str) -> str | int:
    text = node.text(what).strip()
    if re.fullmatch("0[xX][0-9a-fA-F]{1,15}|0[bB][01]{1,62}", text):
        return int(text, 0)
    if text[:1].isdigit():
        return read_integer(node, what, 0, 2**62)
    return "none" if is_off(node) else read_word(node, what, QUALITIES)


def _encoding(node: Node, what: str) -> str:
    name = node.text(what)
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        node.fail(f"{what} is {node.describe()}, which is no text encoding. Try utf-8, utf-16 or cp1252.")
    return name


def _select(node: Node, what: str) -> dict[str, str]:
    return {column: value.text(f"{what}.{column}") for column, value in node.mapping(what).items()}


def _time_range(node: Node, what: str) -> tuple[float, float]:
    start, end = (read_number(item, what, finite=False) for item in node.pair(what, "[from, to]"))
    if start >= end:
        node.fail(f"{what} is [{start:.10g}, {end:.10g}], but the earlier time must come first.")
    return start, end


def _exposure(node: Node, what: str) -> float | str:
    if is_off(node):
        return 0.0
    if node.text(what).strip().lower() in ("auto", "yes", "on", "true"):
        return "auto"
    days = read_number(node, what, units_of(Dimension.TIME))
    if days < 0:
        node.fail(f"{what} is {days:g}, but must be 0 or more days, or auto.")
    return days


def _clip(node: Node, what: str) -> float | None:
    sigmas = 0.0 if is_off(node) else read_number(node, what, {"sigma": 1.0})
    if sigmas and sigmas < 2:
        node.fail(f"{what} is {sigmas:g}, which would eat the data. Use 2 or more (4 is usual), or leave it out.")
    return sigmas or None
