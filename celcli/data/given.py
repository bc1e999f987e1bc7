"""The data that a function is given, as a list of files and of data in memory."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from celcli.data.formats.arrays import is_matrix
from celcli.data.formats.memory.tables import InMemory, hold
from celcli.errors import CelcliError


class Columns(Protocol):
    """A tuple of arrays, a mapping, a table, a data frame, or a light curve or a collection of them."""

    def __getitem__(self, key: Any, /) -> Any: ...


Data: TypeAlias = str | os.PathLike[str] | Columns
Dataset: TypeAlias = str | Path | InMemory


def datasets(given: Sequence[Any]) -> list[Dataset]:
    """Return the data as a flat list of files and of data in memory.

    What has no name of its own is `data`, or among several `data1`, `data2` and so on.
    """
    items, found = [pair for item in given for pair in _members(item)], list[Dataset]()
    counts, seen = Counter(key for key, _ in items), Counter[str]()
    for place, (key, item) in enumerate(items, 1):
        seen[key] += 1
        if isinstance(item, InMemory | str | os.PathLike):
            if key:
                raise CelcliError(
                    f"{item}: a file goes by its own name. Give it as a further argument, not as {key!r}."
                )
            found.append(item if isinstance(item, InMemory | str) else Path(item))
            continue
        number, among = (seen[key], counts[key]) if key else (place, len(items))
        name = f"{key or 'data'}{number if among > 1 else ''}"
        found.append(replace(hold(item, name, is_named=bool(key)), key=key))
    return found


def files_among(given: Sequence[Dataset]) -> list[str | Path]:
    return [one for one in given if not isinstance(one, InMemory)]


def is_dataset(item: Any) -> bool:
    """Return whether it is a whole table, or several, and not one column."""
    if isinstance(item, tuple | list):
        return bool(item) and not isinstance(item[0], str) and (is_dataset(item[0]) or np.ndim(item[0]) == 1)
    if isinstance(item, np.ndarray):
        return bool(item.dtype.names) or is_matrix(item.shape)
    return isinstance(item, Mapping | InMemory) or any(hasattr(item, x) for x in ("colnames", "columns", "stitch"))


def _is_file_or_dataset(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) or is_dataset(item)


def names_datasets(item: Any) -> bool:
    """Return whether it is a mapping of tables, and not one of columns."""
    if not (isinstance(item, Mapping) and item and all(map(_is_named, item.values()))):
        return False
    for name in item:
        if not (isinstance(name, str) and name.strip() and name.isprintable() and "/" not in name):
            raise CelcliError(f"{name!r} cannot name data. Use text, without a slash or a control character.")
    return True


def _is_named(value: Any) -> bool:
    is_list = isinstance(value, tuple | list) and bool(value) and all(map(_is_file_or_dataset, value))
    return is_list or _is_file_or_dataset(value)


def _members(item: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each dataset among what was given, with its name. A list or a collection of tables is so many files."""
    if names_datasets(item):
        if key:
            raise CelcliError(f"{key}: it holds further names. Give one star's data here, or several stars to `batch`.")
        for name, member in item.items():
            yield from _members(member, name)
    elif hasattr(item, "stitch") or (isinstance(item, tuple | list) and item and all(map(_is_file_or_dataset, item))):
        for member in item:
            yield from _members(member, key)
    else:
        yield key, item
