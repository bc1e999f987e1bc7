"""Named columns to a CSV, ECSV or FITS file."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from celcli.errors import CelcliError
from celcli.files import first_bytes, replacing

Column = Sequence[Any] | np.ndarray  # numbers, booleans or text, with None for an empty cell
Keywords = Mapping[str, tuple[str | float, str]]  # of a FITS header, each with its value and its comment

_FORMATS = {"": "csv", ".csv": "csv", ".txt": "csv", ".dat": "csv", ".ecsv": "ecsv"}
_FORMATS |= dict.fromkeys((".fits", ".fit", ".fts"), "fits")
_BLOCK_CELLS = 100_000
_FORMULA = re.compile(r"\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#]|\s$')

_FITS_BLOCK = 2880  # bytes
_FITS_COLUMNS = 999  # the most in a table
FITS_TEXT = 68  # the most characters in the value of a header card
_FITS_NO_INTEGER = np.iinfo(np.int64).min
_FITS_NUMBERS = {"f": "D", "i": "K", "b": "L"}  # the format for each of NumPy's kinds
_FITS_SPELLINGS = str.maketrans({"µ": "u", "²": "^2", "³": "^3"})


def table_format(path: str | Path) -> str:
    """Return "csv", "ecsv" or "fits". Call it before the work, to refuse a name that is none of them."""
    if (suffix := Path(path).suffix.lower()) not in _FORMATS:
        raise CelcliError(f"{path}: cannot tell which format to write. End the name in .csv, .ecsv or .fits.")
    return _FORMATS[suffix]


def write_table(
    path: str | Path,
    columns: Mapping[str, Column],
    units: Mapping[str, str] | None = None,
    keywords: Keywords | None = None,
    kind: str = "",
    on_rows: Callable[[int], None] = lambda _: None,
) -> None:
    """Write by the extension or as `kind`, replacing any file only once the new one is whole.

    Only FITS has a place for the `keywords`.
    """
    kind = kind or table_format(path)
    if kind == "fits" and len(columns) > _FITS_COLUMNS:
        raise CelcliError(f"{path}: FITS holds {_FITS_COLUMNS} columns, and this table has {len(columns)}. Use .ecsv.")
    with replacing(Path(path)) as stream:
        if kind == "fits":
            _write_fits(stream, columns, units or {}, keywords or {})
            return
        if kind == "ecsv":
            stream.write(_ecsv_preamble(columns, units or {}).encode())
        for done, line in enumerate(csv_lines(columns)):
            stream.write(f"{line}\n".encode(errors="backslashreplace"))
            if done % _BLOCK_CELLS == _BLOCK_CELLS - 1:
                on_rows(done)


def starts_with_columns(path: Path, names: Sequence[str]) -> bool:
    """Return whether the file is a table, as `write_table` writes one, whose first columns are these."""
    head = first_bytes(path, 2 * _FITS_BLOCK).decode("latin-1")
    if head.startswith("SIMPLE  ="):
        found = re.findall(r"TTYPE\d+ *= '([^' ]*)", head)
    elif head.startswith("# %ECSV"):
        found = re.findall(r"^# - \{name: ([^,]*),", head, re.MULTILINE)
    else:
        found = re.split(r"[,\r\n]", head, maxsplit=len(names))
    return found[: len(names)] == list(names)


def csv_lines(columns: Mapping[str, Column]) -> Iterator[str]:
    """Yield the header and then each row, with no line ends. Every number reads back exactly."""
    yield ",".join(map(_csv_cell, columns))
    for block in _blocks(columns):
        for row in zip(*map(_csv_cells, block), strict=True):
            yield ",".join(row) or '""'  # readers pass over a blank line


def _blocks(columns: Mapping[str, Column]) -> Iterator[list[Column]]:
    size = max(_BLOCK_CELLS // max(len(columns), 1), 1)
    for start in range(0, _row_count(columns), size):
        yield [column[start : start + size] for column in columns.values()]


def _row_count(columns: Mapping[str, Column]) -> int:
    return max(map(len, columns.values()), default=0)


def _is_numeric_array(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def _type_of(column: Column) -> type:
    """Return the narrowest of bool, int, float and str that holds every cell; float if all are empty."""
    samples = column[:1] if _is_numeric_array(column) else column
    kinds = {np.dtype(kind).kind for kind in set(map(type, samples)) - {type(None)}}
    if not kinds <= set("biuf"):
        return str
    return float if "f" in kinds or not kinds else bool if kinds == {"b"} else int


def _csv_cells(column: Column) -> Iterator[str]:
    return map(repr, np.asarray(column).tolist()) if _is_numeric_array(column) else map(_csv_cell, column)


def _csv_cell(cell: object) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = _not_a_formula(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _not_a_formula(text: str) -> str:
    """Keep a spreadsheet from running a cell.

    A spreadsheet runs a cell that starts as a formula does, quoted or not, unless an apostrophe leads it.
    """
    return f"'{text}" if _FORMULA.match(text) else text


def _ecsv_preamble(columns: Mapping[str, Column], units: Mapping[str, str]) -> str:
    """Return the comment lines that give each column's type and unit; the rest of an ECSV file is CSV."""
    from astropy import table

    empty = [
        table.Column(name=_not_a_formula(name), dtype=_type_of(column), unit=units.get(name) or None)
        for name, column in columns.items()
    ]
    text = io.StringIO()
    table.Table(empty).write(text, format="ascii.ecsv", delimiter=",")
    return "".join(f"{line}\n" for line in text.getvalue().splitlines() if line.startswith("# "))


def _write_fits(stream: IO[bytes], columns: Mapping[str, Column], units: Mapping[str, str], keywords: Keywords) -> None:
    """Write one binary table. astropy holds a copy of all its rows meanwhile."""
    from astropy.io import fits

    arrays = {name: _fits_cells(column) for name, column in columns.items()}
    with warnings.catch_warnings(action="ignore"):  # the standard advises against dots in a name, and allows them
        definitions = [
            fits.Column(
                name=_fits_title(name, number),
                format=_FITS_NUMBERS.get(array.dtype.kind, f"{array.itemsize}A"),
                unit=_fits_unit(units.get(name, "")) or None,
                null=_FITS_NO_INTEGER if array.dtype.kind == "i" else None,
                array=array,
            )
            for number, (name, array) in enumerate(arrays.items(), 1)
        ]
        table = fits.BinTableHDU.from_columns(definitions, character_as_bytes=True)
    for title, (name, array) in zip(table.columns.names, arrays.items(), strict=True):
        if array.dtype == bool:  # FITS stores an empty logical cell as a zero byte, which no array of booleans can give
            table.data.view(np.ndarray)[title][[cell is None for cell in columns[name]]] = 0
    for key, (value, comment) in keywords.items():
        if isinstance(value, float):  # astropy would cut it to 20 characters, which is too few for every digit
            table.header.append(fits.Card.fromstring(f"{key:8}= {value:.17E} / {comment}"))
        else:
            table.header[key] = value, comment
    table.writeto(stream)


def _fits_title(name: str, number: int) -> str:
    """Return a name that fits in a card. One that is cut ends in its column's number, so that it stays its own."""
    title = _ascii(name)
    return title if len(title) + title.count("'") <= FITS_TEXT else f"{title[: FITS_TEXT // 2 - 2]}~{number}"


def _fits_unit(unit: str) -> str:
    """Return a unit as FITS writes it. The standard has no "1/d", only "d-1"."""
    unit = "AU" if unit == "au" else unit
    return _ascii(re.sub(r"^1/(\w+)$", r"\1-1", unit.translate(_FITS_SPELLINGS)))


def _fits_cells(column: Column) -> np.ndarray:
    kind = _type_of(column)
    if kind is str:
        return np.array([_ascii(cell) for cell in column], dtype=bytes)
    if not _is_numeric_array(column):
        missing = {float: np.nan, int: _FITS_NO_INTEGER, bool: False}[kind]
        column = [missing if cell is None else cell for cell in column]
    return np.asarray(column, dtype=kind)


def _ascii(cell: object) -> str:
    """Return text that FITS can hold.

    FITS holds printable ASCII alone, so anything else is spelt as Python escapes it: \xe9.
    """
    return "" if cell is None else re.sub("[^ -~]", lambda found: ascii(found[0])[1:-1], str(cell))
