"""Which columns are the time, the value and the error."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from celcli.data.columns import unnamed
from celcli.data.columns.asymmetric import find_error_pair, is_side_of
from celcli.data.columns.systems import LARGEST_DAY
from celcli.data.formats import names
from celcli.data.formats.table import Column, Table, listed
from celcli.data.options import DataOptions, ErrorOption

NO_ERROR = "none"
_NARROW_TABLE = 5  # columns; in one so narrow, a lone error can only be the value's


@dataclass(frozen=True)
class Roles:
    time: Column
    value: Column
    error: Column | None
    notes: tuple[str, ...] = ()


def choose_roles(table: Table, options: DataOptions, taken: Collection[Column]) -> Roles:
    """Choose the columns of time, value and error. `taken` are the columns that the config gives other roles."""
    time, value = _choose_time_and_value(table, options, taken)
    known, is_unnamed = table.measurements.get(value), unnamed.has_no_names(table)
    free = [x for x in table.columns if x not in (time, value, *taken) and x.element in (None, value.element)]
    notes = []
    if options.error is not None:
        error = _given_error(table, options.error, value)
    elif known and (known.error or table.declares_roles):
        error = known.error
    elif is_unnamed:
        error = unnamed.choose_error(table, value, free)
    else:
        error = _choose_error(table, value, free)
        if error and not error.about and value.name.key not in names.measured_keys(error.name):
            notes.append(f"took {error} as the error of {value}")
    if is_unnamed and (options.time is None or options.value is None):
        third = f" and {error} as its error" if error else ""
        notes.append(f"the columns have no names; took {time} as time, {value} as the value{third}")
    elif options.value is None:
        others = [x.label for x in _measurements(table, [x for x in free if x is not error and not x.is_derived])]
        if others and not (known and table.declares_roles):
            notes.insert(0, f"took {value} as the value; `data.value` can name another: {listed(others, 4)}")
        if value.name.key in names.DETRENDED:
            notes.append(f"{value} is detrended, so variability slower than about a day is lost from it")
    if error and error.about and error.element is None:
        notes.append(f"the errors above and below are {error.title}; took {error.about}")
    if len({time, value, error}) < 3:
        raise table.error(
            "one column stands for two of time, value and error. Set `data.time`, `data.value` and "
            f"`data.error` to different columns. {table.inventory()}"
        )
    return Roles(time, value, error, (*notes, *(known.notes if known else ())))


def _choose_time_and_value(table: Table, options: DataOptions, taken: Collection[Column]) -> tuple[Column, Column]:
    value = table.value if options.value is None else table.column(options.value, "data.value")
    if options.value is None and value and value.element is not None:
        raise table.vector_error(table.known_as([value.name.key]), "data.value")
    known = table.measurements.get(value) if value else None
    time = known.time if known and known.time and options.time is None else choose_time(table, options)
    if value:
        return time, value
    errors = [table.column(key, "data.error") for key in _error_keys(options.error) if table.has(key)]
    free = [column for column in table.columns if column not in (time, *errors, *taken)]
    if options.stated_kind == "rv" and any(names.value_kind(x.name, x.unit) == "other" for x in free):
        free = [x for x in free if names.value_kind(x.name, x.unit) not in ("flux", "mag")]  # a spectrum's counts
    return time, unnamed.choose_value(table, time, free) if unnamed.has_no_names(table) else _choose_value(table, free)


def _error_keys(error: ErrorOption) -> tuple[str | int, ...]:
    return error if isinstance(error, tuple) else () if error is None or str(error).casefold() == NO_ERROR else (error,)


def _given_error(table: Table, error: ErrorOption, value: Column) -> Column | None:
    """Return the column of errors that `data.error` names.

    The name of a vector stands for the element that the value has.
    """
    keys = [
        f"{key}[{value.element}]" if f"{key}[{value.element}]" in [x.title for x in table.columns] else key
        for key in _error_keys(error)
    ]
    columns = [table.column(key, "data.error") for key in keys]
    return table.mean_size(*columns) if len(columns) == 2 else next(iter(columns), None)


def choose_time(table: Table, options: DataOptions) -> Column:
    if options.time is not None:
        return table.column(options.time, "data.time")
    if table.known_as(["timeoriginal"]) or "NORMALIZE_PHASE" in table.header:  # both of lightkurve's `fold`
        raise table.error("this light curve is folded, so its times are phases. Give it as before `fold`.")
    if table.time:
        return table.time
    if len(table.columns) == 1:
        return table.columns[0]
    if unnamed.has_no_names(table):
        return unnamed.choose_time(table)
    ranks = {column: names.time_rank(column.name) for column in table.columns}
    named = sorted((column for column in ranks if ranks[column] is not None), key=lambda c: ranks[c] or 0)
    named = named or table.known_as(["x"])[: bool(table.known_as(["y"]))]
    if table.known_as(["month"]):  # then "day" and "hour" are parts of a date
        named = [column for column in named if column.name.key not in ("day", "hour", "minute", "second")]
    if not named:
        raise table.error(f"no column has the name of a time. Name one with `data.time`. {table.inventory()}")
    if numeric := [column for column in named if column.holds == "numbers"]:
        # Exports often carry a better time column that was filled for only some rows.
        fullest = max(column.finite_count for column in numeric)
        chosen = next(column for column in numeric if column.finite_count >= 0.9 * fullest)
        if options.time_unit == "auto" and not (chosen.unit or table.header) and _is_beyond_days(chosen):
            chosen = next((x for x in numeric if "jd" in x.name.key and not _is_beyond_days(x)), chosen)
        return _only_one_named_so(table, chosen, "data.time")
    return next((column for column in named if column.holds == "dates"), named[0])


def _is_beyond_days(column: Column) -> bool:
    """Return whether a column's numbers are too large for days.

    A mission's clock in seconds is so, and beside it an MJD is the better time.
    """
    return bool(np.fmax.reduce(column.numbers.values) > LARGEST_DAY)


def _choose_value(table: Table, free: list[Column]) -> Column:
    with_errors = {key for column in free for key in names.measured_keys(column.name)}
    known = [column for column in table.known_as(names.VALUES) if column in free]
    known = [column for column in known if column.holds in ("numbers", "nothing")]
    # An empty or constant column, such as a catalogue magnitude, yields to one that was measured.
    if measured := [column for column in known if _varies(column)]:
        keys = [column.name.key for column in measured]
        if keys[:2] == ["mag", "flux"] and "flux" in with_errors and "mag" not in with_errors:
            del measured[0]  # Gaia gives errors for its fluxes alone
        return _only_one_named_so(table, measured[0], "data.value")
    free = [column for column in free if not column.is_derived]
    numeric = [column for column in free if column.holds == "numbers" and not _is_an_error(table, column)]
    by_name = _measurements(table, free)
    for candidates in (
        [column for column in by_name if _varies(column)],
        known[:1],
        by_name,
        [column for column in numeric if column.name.key in names.PLAIN_VALUES],
        [column for column in numeric if column.name.key in with_errors],
        [column for column in numeric if column.title and not _has_another_role(column)],
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise table.error(
                f"several columns could be the value: {listed(column.label for column in candidates)}. "
                f"Choose one with `data.value`, as in `value: {candidates[0].label}`."
            )
    for column in table.known_as(names.VALUES):
        if column in free:
            return column  # it holds no numbers, which the row checks will show
    raise table.error(f"no column holds a flux or a magnitude. Name one with `data.value`. {table.inventory()}")


def _measurements(table: Table, free: list[Column]) -> list[Column]:
    """Return the columns whose name or unit is that of a flux, a magnitude or a velocity."""
    return [
        column
        for column in free
        if names.value_kind(column.name, column.unit)
        and not names.is_auxiliary(column.name)
        and not _is_an_error(table, column)
        and column.holds == "numbers"
    ]


def _has_another_role(column: Column) -> bool:
    roles = (*names.MISSION_FLAGS, *names.BANDS, *names.CATALOGUE_IDS, *names.EXPOSURES, "index")
    return column.name.key in roles or names.is_auxiliary(column.name) or names.time_rank(column.name) is not None


def _varies(column: Column) -> bool:
    values = column.numbers.values
    if not column.finite_count:
        return False
    return bool(np.fmin.reduce(values) < np.fmax.reduce(values))


def _is_an_error(table: Table, column: Column) -> bool:
    return (
        names.is_error(column.name)
        or bool(table.known_as(names.measured_keys(column.name)))
        or is_side_of(table, column)
    )


def _choose_error(table: Table, value: Column, free: list[Column]) -> Column | None:
    free = [column for column in free if not _is_text(table, column)]
    own = [column for column in free if value.name.key in names.measured_keys(column.name)]
    pair = find_error_pair(table, value, free)
    if pair and set(own) <= set(pair):
        return table.mean_size(*pair)
    if own:
        # "Flux (mJy)" and "Flux (counts)" may each have an error of the same name.
        own.sort(key=lambda column: (column.name.unit != value.name.unit, not names.is_error(column.name)))
        following = [column for column in own if column.title == own[0].title and column.index > value.index]
        return (following or own)[0]
    if special := [c for c in table.known_as(names.ERRORS_OF.get(value.name.key, ())) if c in free]:
        return special[0]
    kind = names.value_kind(value.name, value.unit)
    unclaimed = [column for column in free if not table.known_as(names.measured_keys(column.name))]
    if kind != "other":  # an activity index beside RadVel's velocities has no error, and must not take theirs
        unclaimed = [x for x in unclaimed if not (x.name.key in names.ERRORS_OF["mnvel"] and table.known_as(["mnvel"]))]
    usual = (*names.ERRORS_OF_KIND.get(kind or "flux", ()), *names.PLAIN_ERRORS)
    if plain := [column for column in table.known_as(usual) if column in unclaimed]:
        # In "time, g, err, r, err" each value's error follows it.
        return next((column for column in plain if column.index == value.index + 1), plain[0])
    others = [
        column
        for column in unclaimed
        if names.is_error(column.name) and (not kind or names.value_kind(column.name) in (kind, None))
    ]
    if len(others) == 1 and len(table.columns) <= _NARROW_TABLE:
        return others[0]
    if others:
        raise table.error(
            f"cannot tell whether the error of {value} is among: {listed(each.label for each in others)}. "
            "Name it with `data.error`, or set `data.error` to none."
        )
    return None


def _is_text(table: Table, column: Column) -> bool:
    """Look only into columns that might be errors, to leave a wide table's others unread."""
    return _is_an_error(table, column) and column.holds in ("text", "dates") and not column.finite_count


def _only_one_named_so(table: Table, column: Column, setting: str) -> Column:
    twins = table.known_as([column.name.key])
    if column.element is not None:
        raise table.vector_error(twins, setting)
    if len(twins) > 1 and (setting == "data.value" or len({twin.title for twin in twins}) == 1):
        raise table.error(
            f"several columns are named alike: {listed(f'{twin.title} ({twin.index})' for twin in twins)}. "
            f"Give `{setting}` the index of one."
        )
    return column
