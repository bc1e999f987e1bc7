"""Indicators of a star's activity: in columns beside the velocities, in rows labelled so, or in files of their own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Mask, grouped
from celcli.data.columns.velocities import says_velocities, split_columns
from celcli.data.formats import names
from celcli.data.formats.numerals import is_missing
from celcli.data.formats.table import Column, Table
from celcli.data.options import AUTO, DataOptions
from celcli.data.rows.points import Points
from celcli.files import stem_of

_QUANTITIES = ("series", "quantity", "type")  # titles of a column that says what each row holds
_MIN_VALUES = 5  # values, for a column to count


class Indicator(NamedTuple):
    name: str
    rows: Mask
    options: DataOptions  # which read it


def find_indicators(table: Table, options: DataOptions) -> tuple[list[Indicator], Mask]:
    """Return the table's indicators of activity, and the rows that hold nothing else."""
    every, options = np.ones(table.rows, dtype=bool), replace(options, split=AUTO)
    if columns := _columns(table):
        has_velocities = any(names.value_kind(x.name, x.unit) == "other" for x in _measured(table) if x not in columns)
        found = [
            Indicator(_name(x), np.isfinite(x.numbers.values), replace(options, value=x.label, error=_error(table, x)))
            for x in columns
        ]
        return found, every & (not has_velocities)
    for labels in (*table.known_as(_QUANTITIES), *split_columns(table, options)):
        spellings = grouped((cell for cell in dict.fromkeys(labels.cells) if not is_missing(cell)), _key)
        if known := [own for key, own in spellings.items() if names.indicator_of(key)]:
            found = [Indicator(own[0], np.isin(labels.cells, own), options) for own in known]
            return found, np.logical_or.reduce([indicator.rows for indicator in found])
    if _is_named_for_an_indicator(table):
        return [Indicator(stem_of(table.path), every, options)], every
    return [], ~every


def indicator_columns(table: Table) -> dict[str, Floats]:
    """Return the values of each indicator that has a column, by its name. They are NaN where they are missing."""
    return {_name(column): column.numbers.values for column in _columns(table)}


def is_indicators_file(table: Table, value: Column) -> bool:
    """Return whether the file's name is that of an indicator, and the value's own is not that of a velocity."""
    return _is_named_for_an_indicator(table) and names.value_kind(value.name, value.unit) != "other"


def _is_named_for_an_indicator(table: Table) -> bool:
    """Return whether the file's name is that of an indicator.

    A word in the middle of the name counts too, unless another says that the file holds velocities.
    """
    name = names.Name.parse(stem_of(table.path))
    words = [*name.words[:1], *name.words[-1:]] if says_velocities(table.path) else names.words_and_pairs(name)
    return any(map(names.indicator_of, [name.key, *words]))


def label_indicators(pieces: Sequence[Points]) -> None:
    """Label each piece that holds an indicator. Each instrument or file has its own offset, as for velocities.

    Its label is added only where there are several.
    """
    origins = {
        x: stem_of(x.file.path) if _key(x.label) == _key(x.indicator) else x.label for x in pieces if x.indicator
    }
    pairs = {(piece.indicator, origin) for piece, origin in origins.items()}
    for piece, origin in origins.items():
        name, label = piece.indicator, f"{piece.indicator}_{origin}"
        if sum(name == other for other, _ in pairs) == 1:
            label = name
        elif sum(origin == other for _, other in pairs) == 1 and name.casefold() in origin.casefold():
            label = origin  # harps_fwhm.csv says both
        piece.label = label.replace(".", "_")


def _key(label: str) -> str:
    return names.Name.parse(label).key


def _measured(table: Table) -> list[Column]:
    return [x for x in table.columns if not names.is_error(x.name)]


def _columns(table: Table) -> list[Column]:
    """Return the first column of each indicator. log R'HK is made of the S index, so the two would count twice."""
    found: dict[str, Column] = {}
    for column in _measured(table):
        if (indicator := names.indicator_of(column.name.key)) and _has_values(column):
            found.setdefault(indicator, column)
    return [column for indicator, column in found.items() if indicator != "s" or "rhk" not in found]


def _has_values(column: Column) -> bool:
    """Return whether a column has enough different values to be used.

    Numbers that cannot be read count too, so that they are refused and not passed over.
    """
    unread = compress(column.cells, column.numbers.is_unreadable.tolist()) if column.numbers.is_worded else ()
    return len(np.unique(_finite(column))) + sum(any(map(str.isdigit, cell)) for cell in unread) >= _MIN_VALUES


def _finite(column: Column) -> np.ndarray:
    return column.numbers.values[np.isfinite(column.numbers.values)]


def _name(column: Column) -> str:
    return "_".join(column.name.words)


def _error(table: Table, column: Column) -> str | int:
    """Return the column of an indicator's error, which must be named for it: any other is the velocity's."""
    keys = {column.name.key, names.indicator_of(column.name.key)}
    own = (x for x in table.columns if x is not column and keys & names.measured_keys(x.name))
    return next((x.label for x in own if (_finite(x) > 0).any()), "none")
