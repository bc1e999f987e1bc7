"""Columns without names: time, value and error in that order, unless the numbers say otherwise."""

import numpy as np

from celcli.containers import Floats
from celcli.data.formats import names
from celcli.data.formats.table import Column, Table

_SAMPLE_ROWS = 10_000
_MIN_POINTS_TO_JUDGE = 6  # rows; fewer rise steadily by chance
_MAX_COLUMNS_OF_FEW_ROWS = 8
_EARLIEST_MJD = 40_000
_NAME_THEM = "Give their 0-based indices as `data.time`, `data.value` and `data.error`, or add a header."


def has_no_names(table: Table) -> bool:
    return all(names.PLACEHOLDER.fullmatch(column.name.key) for column in table.columns if not column.is_derived)


def choose_time(table: Table) -> Column:
    usable = [column for column in table.columns if column.holds in ("numbers", "dates")]
    if not usable:
        raise table.error("no column holds times. A light curve has a time and a value in each row.")
    if table.rows <= 3 and len(usable) > _MAX_COLUMNS_OF_FEW_ROWS:
        raise table.error(
            f"{table.rows} rows of {len(usable)} numbers look like a table on its side. Write one point on "
            "each line, or name the columns with `data.time` and `data.value`."
        )
    first, *others = usable
    if first.holds == "dates":
        # A Julian date beside the calendar date would otherwise be mistaken for the value.
        has_julian_date = len(others) > 1 and _rises(others[0]) and _sample(others[0])[0] > _EARLIEST_MJD
        return others[0] if has_julian_date else first
    _check_for_split_decimals(table, usable)
    other_time = next((column for column in others if column.holds == "dates" or _rises(column)), None)
    if other_time and len(others) > 1 and other_time is others[0] and _counts_rows(first):
        raise table.error(f"the columns have no names, and {first} looks like a row number. {_NAME_THEM}")
    if other_time and other_time.holds == "numbers" and not _rises(first, fraction=0.7) and not _falls(first):
        raise table.error(
            f"the columns have no names, and {other_time} runs in order like a time while {first} does not. "
            + _NAME_THEM
        )
    return first


def choose_value(table: Table, time: Column, free: list[Column]) -> Column:
    following = [column for column in free if column.index > time.index]
    for content in "numbers", "nothing":
        if column := next((column for column in following if column.holds == content), None):
            if _keeps_pace(column, time):
                raise table.error(f"{time} and {column} both look like times. {_NAME_THEM}")
            return column
    raise table.error(
        f"no column of numbers follows the time in {time}. A light curve has a time and a value in each "
        "row; if the value comes first, give its 0-based index as `data.value`."
    )


def choose_error(table: Table, value: Column, free: list[Column]) -> Column | None:
    following = [column for column in free if column.index > value.index]
    # Repeated tabs leave empty columns, but in a wider table an empty one is the error's own place.
    if sum(column.holds != "nothing" for column in following) == 1:
        following = [column for column in following if column.holds != "nothing"]
    if not following or following[0].holds != "numbers":
        return None
    column = following[0]
    errors, values = _sample(column), _sample(value)
    if not len(values) or not errors.any():
        return column
    typical = np.median(errors)
    is_signed = np.mean((errors < 0) & (errors > -9)) > 0.2
    is_flag = len(errors) >= _MIN_POINTS_TO_JUDGE and typical == 0
    is_as_large_as_value = typical > 0.5 * abs(np.median(values)) and typical > 5 * np.std(values) > 0
    if is_signed or is_flag or is_as_large_as_value:
        raise table.error(
            f"the columns have no names, and {column} does not look like the error of {value}. Set "
            "`data.error` to the 0-based index of the error, or to none."
        )
    return column


def _check_for_split_decimals(table: Table, columns: list[Column]) -> None:
    """Refuse "2171,86,15,48", which is as likely two numbers with decimal commas as four."""
    if table.format != "CSV" or len(columns) < 4 or len(columns) % 2:
        return
    if all((_sample(column) % 1 == 0).all() for column in columns):
        raise table.error(
            "the columns have no names and hold only whole numbers, as when decimal commas are also the "
            f"separator. Save the table with decimal points. If the numbers are right: {_NAME_THEM}"
        )


def _sample(column: Column) -> Floats:
    values = column.numbers.values
    return values[np.isfinite(values)][:_SAMPLE_ROWS]


def _rises(column: Column, fraction: float = 0.95) -> bool:
    steps = np.diff(_sample(column))
    if len(steps) + 1 < _MIN_POINTS_TO_JUDGE:
        return False
    return bool(np.mean(steps >= 0) >= fraction and np.mean(steps > 0) >= fraction / 3)


def _falls(column: Column) -> bool:
    steps = np.diff(_sample(column))
    return bool(len(steps) and np.mean(steps < 0) >= 0.95)


def _counts_rows(column: Column) -> bool:
    values = _sample(column)
    return bool(values[0] % 1 == 0 and (np.diff(values) == 1).all())


def _keeps_pace(column: Column, time: Column) -> bool:
    """Return whether the column is the time again, less an offset: MJD beside HJD."""
    if not (_rises(column) and _rises(time) and _sample(column)[0] > _EARLIEST_MJD):
        return False
    return bool(abs(np.ptp(_sample(column)) - np.ptp(_sample(time))) < 0.02)
