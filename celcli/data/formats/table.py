"""A file's columns and header, the same for every format."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from celcli import wording
from celcli.containers import Floats
from celcli.data.formats.dates import is_clock, is_date
from celcli.data.formats.names import Name
from celcli.data.formats.numerals import Numbers, is_missing, parse_numbers
from celcli.errors import CelcliError, did_you_mean
from celcli.findings import Finding

IN_MEMORY = " in memory"  # ends the format of what is no file
_MAX_LISTED = 12
_SAMPLE_ROWS = 100
_LONGEST_QUOTE = 60


@dataclass(frozen=True, eq=False)
class Column:
    """One column, converted only when it is asked for."""

    index: int
    title: str  # as the file spells it; "" if it has none
    stated_unit: str
    read_numbers: Callable[[], Numbers]
    read_cells: Callable[[], Sequence[str]]
    read_sample: Callable[[], Sequence[str]]  # the first cells
    element: int | None = None  # its place in a vector, which its title ends in: RATE[0]
    about: str = ""  # what a message adds to its title
    is_single: bool = False  # stored in 32 bits
    is_derived: bool = False  # not in the file as it stands

    @classmethod
    def of_array(cls, index: int, title: str, unit: str, array: Any, blank: Any = False) -> "Column":
        """Wrap a one-dimensional array of any type; `blank` marks its cells that hold nothing."""

        def read_cells(end: int | None = None) -> list[str]:
            some = np.asarray(array[:end]).astype(str if array.dtype.kind == "M" else array.dtype, copy=False)
            items = np.ma.masked_array(some, np.broadcast_to(blank, len(array))[:end]).tolist()
            return ["" if item is None else as_text(item).strip() for item in items]

        def read_numbers() -> Numbers:
            if array.dtype.kind not in "biuf":
                return parse_numbers(read_cells())
            return Numbers.exactly(np.where(blank, np.nan, np.array(array, dtype=np.float64)))

        is_single = array.dtype.kind == "f" and array.dtype.itemsize < 8
        return cls(index, title, unit, read_numbers, read_cells, partial(read_cells, _SAMPLE_ROWS), is_single=is_single)

    def with_values(self, values: Floats) -> "Column":
        """Return the same column with its numbers corrected."""
        numbers = replace(self.numbers, values=values)
        return replace(self, read_numbers=lambda: numbers)

    @cached_property
    def name(self) -> Name:
        return Name.parse(self.title if self.element is None else self.title.rpartition("[")[0])

    @property
    def unit(self) -> str:
        return self.stated_unit or self.name.unit

    @property
    def label(self) -> str | int:
        """What a config would call this column."""
        return self.title or self.index

    def __str__(self) -> str:
        return f"column {quoted(self.title) if self.title else self.index}"

    @property
    def described(self) -> str:
        return f"{self} ({self.about})" if self.about else str(self)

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


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What a format or an archive knows of a column of values, which the names would not tell."""

    error: Column | None
    time: Column | None = None
    kind: str | None = None
    notes: tuple[str, ...] = ()  # to give if the column is taken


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
    warnings: tuple[Finding, ...] = ()
    find_line: Callable[[int], int] | None = None  # a row's line in a text file
    siblings: Sequence[tuple[str, Callable[[], "Table"]]] = ()  # the file's other extensions, by name
    # What a format or an archive knows better than the names do:
    time: Column | None = None
    value: Column | None = None
    measurements: Mapping[Column, Measurement] = field(default_factory=dict)
    declares_roles: bool = False  # of every column, so that none is an error or a rival value by its name alone
    widths: Floats | None = None  # of the bins, in the unit of `time`
    commented_units: Mapping[str, str] = field(default_factory=dict)  # of the "time" and the "value", as comments say
    commented_names: Mapping[str, str] = field(default_factory=dict)  # of the star, by the kind of name

    def derived(self, title: str, array: Any, unit: str = "", about: str = "") -> Column:
        """Return a column to follow the last. `array` may be masked."""
        index, blank = max(column.index for column in self.columns) + 1, np.ma.getmask(array)
        return replace(Column.of_array(index, title, unit, np.ma.getdata(array), blank), about=about, is_derived=True)

    def with_derived(self, title: str, array: Any, about: str = "") -> "Table":
        return self.with_column(self.derived(title, array, about=about))

    def with_column(self, column: Column) -> "Table":
        """Return the table with this column in place of the one that has its index, or else after the last."""
        return replace(self, columns=list(({x.index: x for x in self.columns} | {column.index: column}).values()))

    def mean_size(self, one: Column, other: Column) -> Column:
        """Return one error from those above and below, since the likelihood is symmetric."""
        sizes = (np.abs(one.numbers.values) + np.abs(other.numbers.values)) / 2
        unreadable = one.numbers.is_unreadable | other.numbers.is_unreadable
        numbers = replace(one.numbers, values=sizes, is_unreadable=unreadable)
        title, about = f"{one.label} and {other.label}", "their mean size"
        return replace(one, title=title, stated_unit=one.unit, about=about, element=None, read_numbers=lambda: numbers)

    def readable_siblings(self, named: re.Pattern[str] | None = None) -> Iterator["Table"]:
        for name, read in self.siblings:
            with suppress(CelcliError):
                yield from [read()] if named is None or named.fullmatch(name) else []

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

    def first_known_as(self, *keys: str) -> Column | None:
        return next(iter(self.known_as(keys)), None)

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
                if found and found[0].element is not None:
                    raise self.vector_error(found, setting)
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

    def vector_error(self, elements: Sequence[Column], setting: str) -> CelcliError:
        choices = listed(f"{x.title} ({x.about})" if x.about else x.title for x in elements)
        return self.error(
            f"each row holds {len(elements)} values, as of energy bands or apertures: {choices}. Choose one with "
            f'`{setting}`, as in `{setting.partition(".")[2] or setting}: "{elements[0].title}"`.'
        )

    def has(self, wanted: str | int) -> bool:
        try:
            self.column(wanted, "")
        except CelcliError:
            return False
        return True

    def inventory(self) -> str:
        if any(column.title and not column.is_derived for column in self.columns):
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


def listed(items: Iterable[object], most: int = _MAX_LISTED) -> str:
    """List some of what a file holds, each item shortened."""
    return wording.listed([_shortened(str(item)) for item in items], most=most)


def as_text(item: object) -> str:
    if not isinstance(item, bytes):
        return str(item)
    try:
        return item.decode()
    except UnicodeDecodeError:
        return item.decode("latin-1")


def quoted(text: str) -> str:
    return f"'{_shortened(text)}'"


def _shortened(text: str) -> str:
    """Keep a file's text from flooding or steering the terminal."""
    short = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return "".join(character if character.isprintable() else " " for character in short)
