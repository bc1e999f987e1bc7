"""A frame as pandas lays it out in HDF5, in its fixed format or its table format."""

import io
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from celcli.data.formats.arrays import Field
from celcli.data.formats.table import as_text

Load = Callable[[Any], Any]  # a dataset to its array


def read_frame(group: Any, load: Load) -> list[Field]:
    kind = as_text(group.attrs["pandas_type"])
    if kind.endswith("_table"):
        return _read_table_format(group, load)
    if kind == "series":
        return [*_read_index(group, "index", load), Field(_name(group), _values(group["values"], load))]
    columns: dict[str, Any] = {}
    for block in range(int(group.attrs["nblocks"])):
        titles = list(map(as_text, _values(group[f"block{block}_items"], load)))
        values = _values(group[f"block{block}_values"], load)
        columns |= zip(titles, values.reshape(-1, len(titles)).T, strict=True)
    order = map(as_text, _values(group["axis0"], load))
    return [*_read_index(group, "axis1", load), *(Field(title, columns[title]) for title in order)]


def _read_index(group: Any, key: str, load: Load) -> list[Field]:
    if as_text(group.attrs[f"{key}_variety"]) != "multi":
        return index_as_column(_name(group[key]), _values(group[key], load))
    levels = [(group[f"{key}_level{n}"], group[f"{key}_label{n}"]) for n in range(int(group.attrs[f"{key}_nlevels"]))]
    return [x for level, codes in levels for x in index_as_column(_name(level), _values(level, load)[load(codes)])]


def index_as_column(title: str, index: Any) -> list[Field]:
    """An index with no name only numbers the rows, unless it holds dates or fractions."""
    if title:
        return [Field(title, index)]
    return [] if index.dtype.kind in "iu" else [Field("date" if index.dtype.kind == "M" else "index", index)]


def _read_table_format(group: Any, load: Load) -> list[Field]:
    table, fields = group["table"], []
    records, about = load(table), _unpickled(group.attrs["info"])
    for key in records.dtype.names:
        kind = table.attrs.get(f"{key}_dtype", table.attrs[f"{key}_kind"])
        values = _as_dates(records[key], as_text(kind))
        if (categories := f"meta/{key}/meta/table") in group:
            values = np.array([*load(group[categories])["values"], None], dtype=object)[values]  # -1 is for none
        if key == "index":
            fields += index_as_column(about.get("index", {}).get("index_name") or "", values)
        else:
            titles = _unpickled(table.attrs[f"{key}_kind"])
            fields += map(Field, map(as_text, titles), values.reshape(-1, len(titles)).T)
    return fields


def _name(node: Any) -> str:
    name = as_text(node.attrs.get("name", ""))
    return "" if name == "N." else name  # None, pickled


def _values(dataset: Any, load: Load) -> Any:
    array = load(dataset)
    if array.dtype != object:
        return _as_dates(array, as_text(dataset.attrs.get("value_type", dataset.attrs.get("kind", ""))))
    *_, cells = _unpickled(array[0].tobytes()).state  # the last of an array's state is its cells, row by row
    return np.array([cell if isinstance(cell, str | bytes | int | float) else None for cell in cells], dtype=object)


def _as_dates(array: Any, kind: str) -> Any:
    if not kind.startswith("datetime64"):
        return array
    return array.astype(f"datetime64[{kind[11:].split(',')[0].rstrip(']') or 'ns'}]")


class _Inert:
    """Stands for whatever class or function a pickle names, and does nothing."""

    state: Any = None

    def __init__(self, *_: object) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _PlainUnpickler(pickle.Unpickler):
    """pandas pickles every column of text. This takes out the text, and neither imports nor runs anything."""

    def find_class(self, module: str, name: str) -> Any:
        return _Inert


def _unpickled(content: bytes) -> Any:
    return _PlainUnpickler(io.BytesIO(content), encoding="latin-1").load()
