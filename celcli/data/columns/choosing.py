"""A table to the points of each series that an entry takes from it."""

from dataclasses import replace

import numpy as np

from celcli.containers import Mask
from celcli.data.columns.indicators import find_indicators, indicator_columns, is_indicators_file
from celcli.data.columns.labels import Selection, select_rows, split_rows
from celcli.data.columns.roles import choose_roles
from celcli.data.columns.times import read_days, refuse_seconds
from celcli.data.columns.two_stars import columns_of_two_stars, split_by_star
from celcli.data.columns.values import read_quantity
from celcli.data.columns.velocities import split_columns
from celcli.data.formats import names
from celcli.data.formats.numerals import Numbers, is_missing
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.options import AUTO, INDICATORS, LABEL_JOINER, DataOptions, Entry
from celcli.data.rows.points import NOT_SELECTED, File, Points, Regressors
from celcli.data.rows.usable import usable_pieces
from celcli.files import stem_of
from celcli.findings import Caution, DataReason, Finding

_MAX_UNREADABLE = 0.2  # fraction of rows; with more, the column is not what it was taken for
_FEW_LOST = 0.02  # fraction of rows; with more, those that are left may be no fair sample


def read_points(file: File, table: Table, entry: Entry, regressors: Regressors, wanted: Mask) -> list[Points]:
    """Return a piece for each label of the entry's `split`, and for each indicator or each star of a binary."""
    if stars := entry.has_two_stars and columns_of_two_stars(table, entry.data):
        return [
            replace(piece, entry=entry, label=LABEL_JOINER.join(filter(None, (piece.label, star))), component=star)
            for star, options in stars.items()
            for piece in _read_pieces(file, table, replace(entry, data=options), regressors, wanted)
        ]
    if by_star := entry.has_two_stars and split_by_star(table, entry.data):
        pieces = _read_pieces(file, table, replace(entry, data=by_star), regressors, wanted)
        return [replace(piece, entry=entry) for piece in pieces]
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
    """Read the wanted rows into pieces. The first counts the rows that belong to no label."""
    options = entry.data
    selection = select_rows(table, options.selected)
    selection = replace(selection, rows=selection.rows & wanted)
    columns = split_columns(table, options)
    labelled = split_rows(table, columns, selection.rows) if columns else {}
    # Without a column of labels, or with no row that has one, the file is one piece.
    pieces = labelled or {stem_of(file.path) if entry.parts_files else "": np.ones(table.rows, dtype=bool)}
    if options.split == AUTO and len(dotless := {x.replace(".", "_"): rows for x, rows in pieces.items()}) == len(
        pieces
    ):
        pieces = dotless
    used = {label: _used_by(regressors, entry.name, label) for label in pieces}
    whole = _read_columns(file, table, entry, selection, [name for own in used.values() for name in own], columns)
    if columns:
        unlabelled = whole.keep & ~np.any([*labelled.values()], axis=0)
        column = next((x for x in columns if is_missing(x.cells[unlabelled.argmax()])), columns[0])
        if unlabelled.any() and not labelled:
            raise table.error(
                f"{column} is blank in every row, so it names no series. Fill it in, or mend `data.split`."
            )
        if count := int(unlabelled.sum()):
            message = f"{table.place(int(unlabelled.argmax()))}: {column} is blank; dropped {count} such rows"
            if _are_few(count, whole):
                whole.notes.append(message)
            else:
                whole.warnings.append(Finding(DataReason.ROWS_LOST, f"{message}. Fill it in, or `select` the labels"))
        whole.drop(unlabelled, f"missing {column.label}")
    found = []
    for place, (label, rows) in enumerate(pieces.items()):
        own = {name: whole.regressors[name] for name in used[label]}
        points = whole.with_rows(rows, not place, label=label, indicator=indicator, regressors=own)
        found += usable_pieces(points, rows, {table.column(name, "columns") for name in whole.regressors})
    return found


def _are_few(count: int, points: Points) -> bool:
    """Return whether the loss of so many of the selected rows can change no answer."""
    return count <= max(2, _FEW_LOST * np.count_nonzero(points.selection.rows))


def _used_by(regressors: Regressors, entry: str, label: str) -> list[str]:
    aliases = {entry, label, f"{entry}_{label}"}
    return [name for name, users in regressors.items() if not users or aliases.intersection(users)]


def _read_columns(
    file: File, table: Table, entry: Entry, selection: Selection, carried: list[str], labels: list[Column]
) -> Points:
    options, regressors = entry.data, {name: table.column(name, "columns") for name in carried}
    roles = choose_roles(table, options, [*regressors.values(), *labels])
    times, quantity = read_days(table, roles.time, options), read_quantity(table, roles.value, options)
    assumptions = []
    if times.is_unit_assumed:
        refuse_seconds(table, roles.time, times.days.values[selection.rows])
        assumptions.append(f"{roles.time} is in days; `data.time_unit` settles it")
    if options.kind == "rv" and options.value is None and not quantity.unit and is_indicators_file(table, roles.value):
        raise table.error(
            "by its name, this file holds an indicator of activity, and not velocities. Leave it out, or use the "
            "activity config. If they are velocities, set `data.value_unit`."
        )
    if options.kind == "rv" and options.value is None and _is_named_as_photometry(roles.value):
        raise table.error(
            f"{roles.value} is photometry, but velocities are wanted. Give a table of those, or name their column "
            f"with `data.value`. {table.inventory()}"
        )
    kind = "rv" if entry.seeks_velocities and (options.kind, quantity.kind) == ("auto", "other") else quantity.kind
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
        indicators=indicator_columns(table) if kind == "rv" else {},
        kind=kind,
        value_unit=quantity.unit,
        keep=np.ones(table.rows, dtype=bool),
        selection=selection,
        notes=[*table.notes, *roles.notes, *times.notes, *quantity.notes],
        warnings=[warning for warning in table.warnings if not _is_settled(warning, options)],
        assumptions=assumptions,
    )
    numbers = {column: column.numbers for column in (roles.value, roles.error, *regressors.values()) if column}
    for column, parsed in ({roles.time: times.days} | numbers).items():
        if warning := describe_unreadable(table, column, parsed):
            if count := np.count_nonzero(parsed.is_unreadable & points.keep & selection.rows):
                code = Caution.UNREADABLE_ROW if _are_few(int(count), points) else DataReason.ROWS_LOST
                points.warnings.append(Finding(code, warning))
            points.drop(parsed.is_unreadable, "unreadable")
    points.drop(~selection.rows, NOT_SELECTED)
    return points


def _is_settled(warning: Finding, options: DataOptions) -> bool:
    """Return whether the config has the key that a warning on the whole table asks for."""
    if warning.code == DataReason.UNUSED_HEADER:
        return options.time is not None and options.value is not None
    return warning.code == DataReason.NO_GOOD_TIMES and options.quality == "none"


def _is_named_as_photometry(column: Column) -> bool:
    """Return whether a column is named for a magnitude or for a particular flux.

    Programs write "flux" over anything.
    """
    return names.value_kind(column.name, column.unit) in ("flux", "mag") and column.name.key != "flux"


def describe_unreadable(table: Table, column: Column, numbers: Numbers) -> str:
    """Return a warning about the column's unreadable cells, if it has a few; refuse if it has many."""
    count = int(np.count_nonzero(numbers.is_unreadable))
    if not count:
        return ""
    row = int(numbers.is_unreadable.argmax())
    first = f"{table.place(row)}: cannot read {column} from {quoted(column.cells[row])}"
    if count > max(1, _MAX_UNREADABLE * table.rows) or count == table.rows:
        raise table.error(
            f"{first} ({count} of {table.rows} rows are like it). Mend them, or see that `data.time`, "
            "`data.value`, `data.error` and `data.decimal` suit the file."
        )
    return f"{first}; dropped " + ("that row" if count == 1 else f"{count} such rows")
