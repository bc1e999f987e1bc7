"""Named arrays, as every binary container holds them, to the columns of a table."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from celcli.data.formats.files import check_point_count
from celcli.data.formats.names import Name, time_rank
from celcli.data.formats.table import Column, Table, listed, quoted
from celcli.errors import CelcliError, did_you_mean

_LONGEST_VECTOR = 64  # a longer one is a spectrum or a scan, and not a set of bands or apertures
_WIDEST_MATRIX = 20
_MEASURED = ("flux", "rate", "counts")


@dataclass(frozen=True, eq=False)
class Field:
    """One array with a row for each point, or for each object."""

    title: str
    array: Any
    unit: str = ""
    blank: Any = False  # marks the cells that hold nothing


Loader = Callable[[], Sequence[Field]]


def table_of(fields: Sequence[Field], path: str, format: str, **about: Any) -> Table:
    """Make a table of these fields.

    A vector gives a column for each of its elements, numbered after all the file's own.
    """
    fields = _one_row_a_point(_with_parts_joined(fields), path)
    fields = [_in_days(field) if field.array.dtype.kind == "m" else field for field in fields]
    rows = len(fields[0].array) if fields else 0
    check_point_count(rows, path)
    columns: list[Column] = []
    further = len(fields)
    for index, field in enumerate(fields):
        shape, key = field.array.shape[1:], Name.parse(field.title).key
        if key in _MEASURED and sum(size > 1 for size in shape) > 1 and "norm" not in (x.title for x in fields):
            raise CelcliError(
                f"{path}: this is a target pixel file, with an image of {shape[0]} × {shape[1]} pixels in each "
                "row. Give the star's light-curve file (lc.fits), or extract one from the pixels first."
            )
        width = math.prod(shape)
        if width > _LONGEST_VECTOR or _is_ragged(field) or field.array.dtype.kind in "Vc":
            continue
        array, blank = (np.broadcast_to(x, field.array.shape).reshape(rows, width) for x in (field.array, field.blank))
        for element in range(width):
            column = Column.of_array(index, field.title, field.unit, array[:, element], blank[:, element])
            if width > 1:
                column = replace(column, index=further + element, title=f"{field.title}[{element}]", element=element)
            columns.append(column)
        further += width * (width > 1)
    return Table(path=path, format=format, rows=rows, columns=columns, **about)


def _in_days(durations: Field) -> Field:
    return replace(durations, array=durations.array / np.timedelta64(1, "D"), unit="d")


def _with_parts_joined(fields: Sequence[Field]) -> list[Field]:
    """Join the fields that are parts of one column.

    astropy stores a Time as whole days and a fraction, and a mask as a column of its own.
    """
    by_title, joined = {field.title: field for field in fields}, []
    for field in fields:
        base, _, part = field.title.rpartition(".")
        if (part == "mask" and base in by_title) or (part == "jd2" and f"{base}.jd1" in by_title):
            continue
        if part == "jd1" and f"{base}.jd2" in by_title:
            field = Field(base, field.array + by_title[f"{base}.jd2"].array, f"JD {field.unit}".strip())
        elif field.array.shape[1:] == (2,) and field.array.dtype.kind == "f" and _is_time(field):
            field = Field(field.title, field.array.sum(axis=1), field.unit)
        elif (mask := by_title.get(f"{field.title}.mask")) and mask.array.shape == field.array.shape:
            field = replace(field, blank=mask.array.astype(bool))
        joined.append(field)
    return joined


def _is_time(field: Field) -> bool:
    return time_rank(Name.parse(field.title)) is not None


def _is_ragged(field: Field) -> bool:
    is_objects = field.array.dtype == object and field.array.ndim == 1
    return is_objects and isinstance(next((x for x in field.array if x is not None), None), np.ndarray)


def _lengths(field: Field) -> list[int] | None:
    if _is_ragged(field):
        return [np.size(cell) if isinstance(cell, np.ndarray) else 0 for cell in field.array]
    return [field.array.shape[1]] * len(field.array) if field.array.ndim == 2 and field.array.shape[1] > 1 else None


def _one_row_a_point(fields: list[Field], path: str) -> list[Field]:
    """Unfold a table that has a whole light curve in each row, as ZTF's data releases and IDL write it."""
    times = sorted(filter(_is_time, fields), key=lambda field: time_rank(Name.parse(field.title)) or 0)
    if not times or not (lengths := _lengths(times[0])):
        return fields
    check_point_count(sum(lengths), path)
    unfolded = []
    for field in fields:
        if (own := _lengths(field)) == lengths:
            is_masked = _is_ragged(field) or not np.any(field.blank)
            rows = field.array if is_masked else np.ma.masked_array(field.array, field.blank)
            cells = np.ma.concatenate([np.ma.ravel(row) for row in rows if isinstance(row, np.ndarray)])
            unfolded.append(Field(field.title, np.ma.getdata(cells), field.unit, np.ma.getmaskarray(cells)))
        elif own is None and field.array.ndim == 1:
            blank = np.broadcast_to(field.blank, len(lengths))
            unfolded.append(Field(field.title, np.repeat(field.array, lengths), field.unit, np.repeat(blank, lengths)))
    rows_of_origin = np.repeat(np.arange(1, len(lengths) + 1), lengths)
    if len(lengths) > 1:
        unfolded.append(Field("curve", rows_of_origin))
    return unfolded


def is_matrix(shape: Sequence[int]) -> bool:
    """Return whether an array of this shape is a few columns of many points, either way round, and not a picture."""
    return len(shape) == 2 and 0 < min(shape) <= _WIDEST_MATRIX and max(shape) > 2 * min(shape)


def fields_of(array: Any) -> list[Field]:
    """Return the fields of records, of a list, or of a matrix, whose points run along its longer side."""
    array = np.asarray(array)
    if array.dtype.names:
        return [Field(title, array[title]) for title in array.dtype.names]
    return [Field("", column) for column in np.atleast_2d(array.T if len(array) >= array.shape[-1] else array)]


def tables_among(arrays: Mapping[str, Any], load: Callable[[str], Field], group: str) -> dict[str, Loader]:
    """Return a loader for each table among these arrays.

    Arrays of one length are the columns of the table `group`. Records, and any other matrix, are each a table.

    Only their `shape` and `dtype` are looked at here.
    """
    lists = {name: x.shape[0] for name, x in arrays.items() if len(x.shape) == 1 and not x.dtype.names}
    rows = max(Counter(lists.values()).items(), key=lambda pair: (pair[1] > 1, pair[0]), default=(0, 0))[0]
    names = [name for name, x in arrays.items() if x.shape[:1] == (rows,) and not x.dtype.names and rows]
    found: dict[str, Loader] = {}
    for name, array in arrays.items():
        if name not in names and (len(array.shape) == 1 if array.dtype.names else is_matrix(array.shape)):
            found[f"{group}/{name}".strip("/")] = partial(lambda own: fields_of(load(own).array), name)
    if len(names) > 1 or (names and not found and not group):
        found[group or "/"] = lambda: [load(name) for name in names]
    return found


def choose_table(names: Sequence[str], wanted: str | int | None, path: str) -> int:
    """Return the place of the table that `data.hdu` names or numbers, or of the only one."""
    if wanted is None:
        if len(names) == 1:
            return 0
        raise CelcliError(
            f"{path}: the file holds {len(names)} tables: {listed(names)}. Choose one with `data.hdu`, as in "
            f"`hdu: {listed(names[:1])}`, or give each an entry under `series:`."
        )
    text = str(wanted).strip()
    for spelt in str, lambda name: name.strip("/").casefold():
        if found := [place for place, name in enumerate(names) if spelt(name) == spelt(text)]:
            if len(found) > 1:
                raise CelcliError(f"{path}: {listed(found)} are all named {quoted(text)}. Give `data.hdu` one number.")
            return found[0]
    if isinstance(wanted, int) and wanted < len(names):
        return wanted
    raise CelcliError(
        f"{path}: there is no table {quoted(text)}, which `data.hdu` asks for. {did_you_mean(text, names)}"
        f"Counted from 0, the file holds: {listed((name or 'one with no name' for name in names), 30)}."
    )
