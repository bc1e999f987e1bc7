"""A file's columns and header, the same for every format."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from celcli.data.formats.dates import is_clock, is_date
from celcli.data.formats.names import Name
from celcli.data.formats.numerals import Numbers, is_missing, parse_numbers
from celcli.errors import CelcliError, did_you_mean

_MOST_LISTED = 12
_LONGEST_QUOTE = 60


@dataclass(frozen=True, eq=False)
class Column:
    """One column, converted only when it is asked for."""

    index: int
    title: str  # as the file spells it; "" if it has none
    stated_unit: str
    read_numbers: Callable[[], Numbers]
    read_cells: Callable[[], Sequence[str]]

    @classmethod
    def of_array(cls, index: int, title: str, unit: str, array: Any, blank: Any = False) -> "Column":
        """Wrap a one-dimensional array of any type; `blank` marks its cells that hold nothing."""

        def read_cells() -> list[str]:
            items = np.ma.masked_array(np.asarray(array), blank).tolist()
            decoded = (item.decode("latin-1") if isinstance(item, bytes) else item for item in items)
            return ["" if item is None else str(item).strip() for item in decoded]

        def read_numbers() -> Numbers:
            if array.dtype.kind not in "biuf":
                return parse_numbers(read_cells())
            return Numbers.exactly(np.where(blank, np.nan, np.array(array, dtype=np.float64)))

        return cls(index, title, unit, read_numbers, read_cells)

    @cached_property
    def name(self) -> Name:
        return Name.parse(self.title)

    @property
    def unit(self) -> str:
        return self.stated_unit or self.name.unit

    @property
    def label(self) -> str | int:
        """What a config would call this column."""
        return self.title or self.index

    def __str__(self) -> str:
        return f"column {quoted(self.title) if self.title else self.index}"

    @cached_property
    def numbers(self) -> Numbers:
        return self.read_numbers()

    @cached_property
    def cells(self) -> Sequence[str]:
        return self.read_cells()

    @cached_property
    def finite_count(self) -> int:
        return int(np.count_nonzero(np.isfinite(self.numbers.values)))

    @cached_property
    def holds(self) -> str:
        """One of "numbers", "nothing", "dates", "clocks" and "text", by the majority of its cells."""
        unreadable = np.count_nonzero(self.numbers.is_unreadable)
        if self.finite_count >= unreadable:
            return "numbers" if self.finite_count else "nothing"
        sample = list(islice((cell for cell in self.cells if not is_missing(cell)), 50))
        for content, fits in ("dates", is_date), ("clocks", is_clock):
            if 2 * sum(map(fits, sample)) > len(sample):
                return content
        return "text"


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """The rows of one file, before any column has a role."""

    path: str  # as messages name the file
    format: str
    rows: int
    columns: Sequence[Column]
    header: Mapping[str, Any] = field(default_factory=dict)  # FITS keywords, in capitals
    target: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    find_line: Callable[[int], int] | None = None  # a row's line in a text file

    def place(self, row: int) -> str:
        return f"line {self.find_line(row)}" if self.find_line else f"row {row + 1}"

    def error(self, message: str) -> CelcliError:
        return CelcliError(f"{self.path}: {message}")

    def keyword(self, *keys: str) -> float | None:
        """Return the first of these header keywords that holds a number."""
        return header_number(self.header, *keys)

    def known_as(self, keys: Iterable[str]) -> list[Column]:
        """Return the columns that have one of these folded names, in the order of the names."""
        return [column for key in keys for column in self._by_key.get(key, ())]

    @cached_property
    def _by_key(self) -> dict[str, list[Column]]:
        by_key: dict[str, list[Column]] = {}
        for column in self.columns:
            by_key.setdefault(column.name.key, []).append(column)
        return by_key

    def column(self, wanted: str | int, setting: str) -> Column:
        """Return the column that a config names under `setting`, by its name or index."""
        text = str(wanted).strip()
        if isinstance(wanted, str):
            name = Name.parse(text)
            alike = self.known_as([name.key]) if name.key else []
            for found in (
                [column for column in self.columns if column.title == text],
                [column for column in alike if column.name.unit == name.unit],
                alike,
            ):
                if len(found) == 1:
                    return found[0]
                if found:
                    raise self.error(
                        f"columns {listed(column.index for column in found)} are all named {quoted(text)}. "
                        f"Give `{setting}` the index of one."
                    )
        for column in self.columns:
            if str(column.index) == text:
                return column
        suggestion = did_you_mean(text, [column.title for column in self.columns])
        raise self.error(
            f"there is no column {quoted(text)}, which `{setting}` asks for. {suggestion}{self.inventory()}"
        )

    def has(self, wanted: str | int) -> bool:
        try:
            self.column(wanted, "")
        except CelcliError:
            return False
        return True

    def inventory(self) -> str:
        if any(column.title for column in self.columns):
            return f"The columns are: {listed((column.label for column in self.columns), 30)}."
        return f"The columns have no names; their indices run from 0 to {len(self.columns) - 1}."


def header_number(header: Mapping[str, Any], *keys: str) -> float | None:
    for key in keys:
        try:
            number = float(header[key])
        except (KeyError, TypeError, ValueError):
            continue
        if math.isfinite(number):
            return number
    return None


def listed(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    words = [_shortened(str(item)) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def quoted(text: str) -> str:
    return f"'{_shortened(text)}'"


def _shortened(text: str) -> str:
    """Keep a file's text from flooding or steering the terminal."""
    short = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return "".join(character if character.isprintable() else " " for character in short)
