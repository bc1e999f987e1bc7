"""A frame as pandas lays it out in HDF5, in its fixed format or its table format."""

import io
import pickle
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from celcli.data.formats.arrays import Field
from celcli.data.formats.table import as_text

Load = Callable[[Any], Any]  # a dataset to its array

_NONE = b"N."  # None, pickled
_NO_TEXT = b"nan"  # a missing text, unless the file names another


def read_frame(group: Any, load: Load) -> list[Field]:
    kind = as_text(group.attrs["pandas_type"])
    if kind.endswith("_table"):
        return _read_table_format(group, load)
    if kind == "series":
        return [*_read_index(group, "index", load), _field(_name(group), _values(group["values"], load))]
    columns: dict[str, Any] = {}
    for block in range(int(group.attrs["nblocks"])):
        titles = list(map(as_text, _values(group[f"block{block}_items"], load)))
        values = _values(group[f"block{block}_values"], load)
        columns |= zip(titles, values.reshape(-1, len(titles)).T, strict=True)
    order = map(as_text, _values(group["axis0"], load))
    return [*_read_index(group, "axis1", load), *(_field(title, columns[title]) for title in order)]


def _read_index(group: Any, key: str, load: Load) -> list[Field]:
    if as_text(group.attrs[f"{key}_variety"]) != "multi":
        index = group[key]
        return index_as_column(_field(_name(index), _values(index, load), index.attrs.get("nan_rep", _NO_TEXT)))
    fields = []
    for number in range(int(group.attrs[f"{key}_nlevels"])):
        level, codes = group[f"{key}_level{number}"], load(group[f"{key}_label{number}"])
        fields += index_as_column(_from_codes(_name(level), _values(level, load), codes))
    return fields


def index_as_column(index: Field) -> list[Field]:
    """Return the index as a column, if it holds anything.

    An index with no name only numbers the rows, unless it holds dates, durations or fractions.
    """
    if index.title:
        return [index]
    kind = index.array.dtype.kind
    return [] if kind in "iu" else [replace(index, title={"M": "date", "m": "time"}.get(kind, "index"))]


def _read_table_format(group: Any, load: Load) -> list[Field]:
    table, fields = group["table"], []
    records, about = load(table), _unpickled(group.attrs["info"])
    for key in records.dtype.names:
        kind = table.attrs.get(f"{key}_dtype", table.attrs[f"{key}_kind"])
        if key == "index":
            titles = [about.get("index", {}).get("index_name") or ""]
        else:
            titles = _unpickled(table.attrs[f"{key}_kind"])
        # pandas 3 gives each column its own text for a gap, and pandas 2 gives the table one.
        no_text = table.attrs.get(f"{key}_nan_rep", group.attrs.get("nan_rep", _NO_TEXT))
        block = _as_times(records[key], as_text(kind)).reshape(-1, len(titles))
        for title, values in zip(map(as_text, titles), block.T, strict=True):
            if (categories := f"meta/{key}/meta/table") in group:
                field = _from_codes(title, load(group[categories])["values"], values)
            else:
                field = _field(title, values, no_text)
            fields += index_as_column(field) if key == "index" else [field]
    return fields


def _field(title: str, values: Any, no_text: object = _NONE) -> Field:
    """Return a column that is blank where it holds NaN or NaT, or `no_text`, which stands for a missing text."""
    if values.dtype.kind == "S" and isinstance(no_text, bytes) and no_text != _NONE:
        return Field(title, values, blank=values == no_text)
    return Field(title, values, blank=values != values)


def _from_codes(title: str, levels: Any, codes: Any) -> Field:
    """Return the level that each code numbers, and a blank for the code -1."""
    return Field(title, np.append(levels, np.zeros(1, levels.dtype))[codes], blank=codes < 0)


def _name(node: Any) -> str:
    name = as_text(node.attrs.get("name", ""))
    return "" if name == as_text(_NONE) else name


def _values(dataset: Any, load: Load) -> Any:
    array = load(dataset)
    if array.dtype != object:
        return _as_times(array, as_text(dataset.attrs.get("value_type", dataset.attrs.get("kind", ""))))
    *_, cells = _unpickled(array[0].tobytes()).state  # the last of an array's state is its cells, row by row
    return np.array([cell if isinstance(cell, str | bytes | int | float) else None for cell in cells], dtype=object)


def _as_times(array: Any, kind: str) -> Any:
    """Return counts as the dates or durations that `kind` names. Dates are in UTC, whatever zone it names."""
    if found := re.match(r"(datetime64|timedelta64)(?:\[(\w+))?", kind):
        return array.astype(f"{found[1]}[{found[2] or 'ns'}]")
    return array


class _Inert:
    """Stands for whatever class or function a pickle names, and does nothing."""

    state: Any = None

    def __init__(self, *_: object) -> None:
        pass

    def __call__(self, *_: object) -> "_Inert":
        """A pickle may call what another call gave it, as that of a named time zone does."""
        return self

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _PlainUnpickler(pickle.Unpickler):
    """pandas pickles every column of text. This takes out the text, and neither imports nor runs anything."""

    def find_class(self, module: str, name: str) -> Any:
        return _Inert


def _unpickled(content: bytes) -> Any:
    return _PlainUnpickler(io.BytesIO(content), encoding="latin-1").load()
