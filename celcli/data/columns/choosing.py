"""A table to the points of each series that an entry takes from it."""

from dataclasses import replace

import numpy as np

from celcli.arrays import Mask
from celcli.data.columns.indicators import find_indicators
from celcli.data.columns.labels import Selection, select_rows, split_rows
from celcli.data.columns.roles import choose_roles
from celcli.data.columns.times import read_days
from celcli.data.columns.values import read_quantity
from celcli.data.columns.velocities import split_column
from celcli.data.formats import names
from celcli.data.formats.numerals import Numbers
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.options import AUTO, INDICATORS, Entry
from celcli.data.rows.points import NOT_SELECTED, File, Points, Regressors
from celcli.data.rows.usable import drop_unusable
from celcli.paths import stem_of

_MOST_UNREADABLE = 0.2  # share of rows; with more, the column is not what it was taken for


def read_points(file: File, table: Table, entry: Entry, regressors: Regressors, wanted: Mask) -> list[Points]:
    """One for each label of the entry's `split`."""
    if entry.data.split != INDICATORS:
        return _read_pieces(file, table, entry, regressors, wanted)
    return [
        replace(piece, entry=entry)
        for name, rows, options in find_indicators(table, entry.data)[0]
        for piece in _read_pieces(file, table, replace(entry, data=options), regressors, rows, name)
        if piece.keep.any()
    ]


def _read_pieces(
    file: File, table: Table, entry: Entry, regressors: Regressors, wanted: Mask, indicator: str = ""
) -> list[Points]:
    """The first counts the rows that belong to no label."""
    options = entry.data
    selection = select_rows(table, options.selected)
    selection = replace(selection, rows=selection.rows & wanted)
    column = split_column(table, options)
    labelled = split_rows(table, column, selection.rows) if column else {}
    # Without a column of labels, or with no row that has one, the file is one piece.
    pieces = labelled or {stem_of(file.path) if entry.parts_files else "": np.ones(table.rows, dtype=bool)}
    if options.split == AUTO and len(dotless := {x.replace(".", "_"): rows for x, rows in pieces.items()}) == len(
        pieces
    ):
        pieces = dotless
    used = {label: _used_by(regressors, entry.name, label) for label in pieces}
    whole = _read_columns(file, table, entry, selection, [name for own in used.values() for name in own], column)
    if column:
        unlabelled = whole.keep & ~np.any([*labelled.values()], axis=0)
        if unlabelled.any() and not labelled:
            raise table.error(
                f"{column} is blank in every row, so it names no series. Fill it in, or mend `data.split`."
            )
        if count := int(unlabelled.sum()):
            whole.warnings.append(
                f"{table.place(int(unlabelled.argmax()))}: {column} is blank; dropped {count} such rows"
            )
        whole.drop(unlabelled, f"missing {column.label}")
    found = []
    for place, (label, rows) in enumerate(pieces.items()):
        points = replace(
            whole,
            label=label,
            indicator=indicator,
            keep=whole.keep & rows,
            columns=dict(whole.columns),
            regressors={name: whole.regressors[name] for name in used[label]},
            dropped={} if place else dict(whole.dropped),
            notes=[*whole.notes],
            warnings=[*whole.warnings],
        )
        drop_unusable(points, rows, {table.column(name, "columns") for name in whole.regressors})
        found.append(points)
    return found


def _used_by(regressors: Regressors, entry: str, label: str) -> list[str]:
    aliases = {entry, label, f"{entry}_{label}"}
    return [name for name, users in regressors.items() if not users or aliases.intersection(users)]


def _read_columns(
    file: File, table: Table, entry: Entry, selection: Selection, carried: list[str], labels: Column | None
) -> Points:
    options, regressors = entry.data, {name: table.column(name, "columns") for name in carried}
    roles = choose_roles(table, options, [*regressors.values(), *filter(None, [labels])])
    times, quantity = (
        read_days(table, roles.time, options),
        read_quantity(roles.value, options, table.measurements.get(roles.value)),
    )
    if options.kind == "rv" and options.value is None and _is_named_as_light(roles.value):
        raise table.error(
            f"{roles.value} is light, but velocities are wanted. Give a table of those, or name their column with "
            f"`data.value`. {table.inventory()}"
        )
    points = Points(
        file=file,
        entry=entry,
        table=table,
        columns={"time": roles.time, "value": roles.value, "error": roles.error, "quality": None},
        value_column=roles.value,
        time=times.days.values,
        system=times.system,
        per_day=times.per_day,
        error=roles.error.numbers.values if roles.error else None,
        regressors={name: column.numbers.values for name, column in regressors.items()},
        kind="rv" if entry.seeks_velocities and (options.kind, quantity.kind) == ("auto", "other") else quantity.kind,
        value_unit=quantity.unit,
        keep=np.ones(table.rows, dtype=bool),
        selection=selection,
        notes=[*table.notes, *roles.notes, *times.notes, *quantity.notes],
        warnings=[*table.warnings, *roles.warnings, *times.warnings],
    )
    numbers = {column: column.numbers for column in (roles.value, roles.error, *regressors.values()) if column}
    for column, parsed in ({roles.time: times.days} | numbers).items():
        if warning := describe_unreadable(table, column, parsed):
            if (parsed.is_unreadable & points.keep).any():
                points.warnings.append(warning)
            points.drop(parsed.is_unreadable, "unreadable")
    points.drop(~selection.rows, NOT_SELECTED)
    return points


def _is_named_as_light(column: Column) -> bool:
    """Programs write "flux" over anything."""
    return names.value_kind(column.name, column.unit) in ("flux", "mag") and column.name.key != "flux"


def describe_unreadable(table: Table, column: Column, numbers: Numbers) -> str:
    """Return a warning about the column's unreadable cells, if it has a few; refuse if it has many."""
    count = int(np.count_nonzero(numbers.is_unreadable))
    if not count:
        return ""
    row = int(numbers.is_unreadable.argmax())
    first = f"{table.place(row)}: cannot read {column} from {quoted(column.cells[row])}"
    if count > max(1, _MOST_UNREADABLE * table.rows) or count == table.rows:
        raise table.error(
            f"{first} ({count} of {table.rows} rows are like it). Mend them, or see that `data.time`, "
            "`data.value`, `data.error` and `data.decimal` suit the file."
        )
    return f"{first}; dropped " + ("that row" if count == 1 else f"{count} such rows")
