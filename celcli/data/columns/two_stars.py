"""How one table holds the velocities of both stars of a binary: in two columns, or under two labels."""

import re
from dataclasses import replace

import numpy as np

from celcli.data.columns.labels import folded
from celcli.data.columns.unnamed import has_no_names
from celcli.data.columns.velocities import split_columns
from celcli.data.formats import names
from celcli.data.formats.table import Column, Table
from celcli.data.options import AUTO, DataOptions

_ENDINGS = (("1", "2"), ("a", "b"), ("p", "s"), ("pri", "sec"), ("prim", "sec"), ("primary", "secondary"))
_VELOCITY = re.compile(r"rvs?|v|vr|vrad|vel|velocity|radialvelocity")
_UNNAMED_COLUMNS = 5  # a time, and each star's velocity with its error


def columns_of_two_stars(table: Table, options: DataOptions) -> dict[str, DataOptions]:
    """Return the options that read each star's velocities, by a name for it. It is empty if the table has not both."""
    if options.value is not None or options.stated_kind != "rv":
        return {}
    if has_no_names(table):
        columns = [column for column in table.columns if column.holds == "numbers"]
        if len(columns) != _UNNAMED_COLUMNS or not _are_opposed(columns[1], columns[3]):
            return {}
        return {f"rv{star}": _reading(options, *columns[2 * star - 1 : 2 * star + 1]) for star in (1, 2)}
    for endings in _ENDINGS:
        pair = [_velocity_of(table, ending) for ending in endings]
        if all(pair):
            return {
                "_".join(column.name.words): _reading(options, column, _error_of(table, ending))
                for column, ending in zip(filter(None, pair), endings, strict=True)
            }
    return {}


def split_by_star(table: Table, options: DataOptions) -> DataOptions | None:
    """Return the options that give each star a series, if `split` is `auto` and a column labels the two stars."""
    if options.split == AUTO and options.stated_kind == "rv":
        for column in table.known_as(("component", "comp", "star")):
            if {folded(cell) for cell in column.cells} in map(set, _ENDINGS):
                return replace(options, split=tuple(str(x.label) for x in (*split_columns(table, options), column)))
    return None


def _bare_key(column: Column) -> str:
    """Return a column's folded name without any unit of velocity at its end."""
    return re.sub(r"k?m(ps|s)$", "", column.name.key) if len(column.name.words) > 1 else column.name.key


def _velocity_of(table: Table, ending: str) -> Column | None:
    keys = {column: _bare_key(column) for column in table.columns}
    return next(
        (x for x, key in keys.items() if key.endswith(ending) and _VELOCITY.fullmatch(key[: -len(ending)])), None
    )


def _error_of(table: Table, ending: str) -> Column | None:
    """Return the column that is named as a plain error of this star, as err1 is. Any other is found as usual."""
    return next(iter(table.known_as([word + ending for word in names.PLAIN_ERRORS])), None)


def _reading(options: DataOptions, value: Column, error: Column | None) -> DataOptions:
    return replace(options, value=value.label, error=error.label if error and options.error is None else options.error)


def _are_opposed(one: Column, other: Column) -> bool:
    """Return whether one column falls as the other rises."""
    values = np.array([one.numbers.values, other.numbers.values])
    values = values[:, np.isfinite(values).all(axis=0)]
    return values.shape[1] > 2 and bool(values.std(axis=1).all()) and bool(np.corrcoef(values)[0, 1] < -0.9)
