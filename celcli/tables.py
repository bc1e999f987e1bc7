"""Named columns to a CSV, ECSV or FITS file, a block of rows at a time."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from celcli.errors import CelcliError
from celcli.output import replacing
from celcli.paths import first_bytes

Column = Sequence[Any] | np.ndarray  # numbers, booleans or text, with None for an empty cell
Cards = Sequence[str]  # of a FITS header

_FORMATS = {"": "csv", ".csv": "csv", ".txt": "csv", ".dat": "csv", ".ecsv": "ecsv"}
_FORMATS |= dict.fromkeys((".fits", ".fit", ".fts"), "fits")
_BLOCK_CELLS = 100_000
_FORMULA = re.compile(r"\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#]|\s$')

_FITS_BLOCK, _FITS_COLUMNS, FITS_TEXT = 2880, 999, 68
_FITS_NO_INTEGER = np.iinfo(np.int64).min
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
    cards: Cards = (),
    kind: str = "",
    on_rows: Callable[[int], None] = lambda _: None,
) -> None:
    """Write by the extension or as `kind`, replacing any file only once the new one is whole. `cards` are for FITS."""
    kind = kind or table_format(path)
    if kind == "fits" and len(columns) > _FITS_COLUMNS:
        raise CelcliError(f"{path}: FITS holds {_FITS_COLUMNS} columns, and this table has {len(columns)}. Use .ecsv.")
    with replacing(Path(path)) as stream:
        if kind == "fits":
            _write_fits(stream, columns, units or {}, cards)
            return
        if kind == "ecsv":
            stream.write(_ecsv_preamble(columns, units or {}).encode())
        for done, line in enumerate(csv_lines(columns)):
            stream.write(f"{line}\n".encode(errors="backslashreplace"))
            if done % _BLOCK_CELLS == _BLOCK_CELLS - 1:
                on_rows(done)


def starts_with_columns(path: Path, names: Sequence[str]) -> bool:
    """Whether the file is a table, as `write_table` writes one, whose first columns are these."""
    head = first_bytes(path, 2 * _FITS_BLOCK).decode("latin-1")
    if head.startswith("SIMPLE  ="):
        found = re.findall(r"TTYPE\d+ *= '([^' ]*)", head)
    elif head.startswith("# %ECSV"):
        found = re.findall(r"^# - \{name: ([^,]*),", head, re.MULTILINE)
    else:
        found = re.split(r"[,\r\n]", head, maxsplit=len(names))
    return found[: len(names)] == list(names)


def csv_lines(columns: Mapping[str, Column]) -> Iterator[str]:
    """The header and then each row, with no line ends. Every number reads back exactly."""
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
    """The narrowest of bool, int, float and str that holds every cell; float if all are empty."""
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
    """A spreadsheet runs a cell that starts as a formula does, quoted or not, unless an apostrophe leads it."""
    return f"'{text}" if _FORMULA.match(text) else text


def _ecsv_preamble(columns: Mapping[str, Column], units: Mapping[str, str]) -> str:
    """The comment lines that give each column's type and unit; the rest of an ECSV file is CSV."""
    from astropy import table

    empty = [
        table.Column(name=_not_a_formula(name), dtype=_type_of(column), unit=units.get(name) or None)
        for name, column in columns.items()
    ]
    text = io.StringIO()
    table.Table(empty).write(text, format="ascii.ecsv", delimiter=",")
    return "".join(f"{line}\n" for line in text.getvalue().splitlines() if line.startswith("# "))


def _write_fits(stream: IO[bytes], columns: Mapping[str, Column], units: Mapping[str, str], cards: Cards) -> None:
    """astropy makes the headers. It would copy the whole table twice to write the rows, so they are packed here."""
    from astropy.io import fits

    kinds = [_type_of(column) for column in columns.values()]
    definitions, fields = [], []
    for number, ((name, column), kind) in enumerate(zip(columns.items(), kinds, strict=True), 1):
        width = max([1, *(len(_ascii(cell)) for cell in column)]) if kind is str else 1
        form, field = {float: ("D", ">f8"), int: ("K", ">i8"), bool: ("L", "S1")}.get(kind, (f"{width}A", f"S{width}"))
        title = _ascii(name)
        if len(title) + title.count("'") > FITS_TEXT:
            title = f"{title[: FITS_TEXT // 2 - 2]}~{number}"
        unit = _fits_unit(units.get(name, ""))
        with warnings.catch_warnings(action="ignore"):  # the standard advises against dots in a name, and allows them
            definitions.append(fits.Column(title, form, unit or None, null=_FITS_NO_INTEGER if kind is int else None))
        fields.append(("", field))
    header = fits.BinTableHDU.from_columns(definitions).header
    header.extend(map(fits.Card.fromstring, cards))
    header["NAXIS2"] = _row_count(columns)
    stream.write((fits.PrimaryHDU().header.tostring() + header.tostring()).encode())
    for block in _blocks(columns):
        rows = np.empty(len(block[0]), fields)
        for field, column, kind in zip(rows.dtype.names or (), block, kinds, strict=True):
            rows[field] = _fits_cells(column, kind)
        stream.write(rows.tobytes())
    stream.write(bytes(-header["NAXIS1"] * header["NAXIS2"] % _FITS_BLOCK))


def _fits_unit(unit: str) -> str:
    """The standard has no "1/d", only "d-1"."""
    unit = "AU" if unit == "au" else unit
    return _ascii(re.sub(r"^1/(\w+)$", r"\1-1", unit.translate(_FITS_SPELLINGS)))


def _fits_cells(column: Column, kind: type) -> Column:
    if kind is str:
        return [_ascii(cell) for cell in column]
    if kind is bool:
        return ["" if cell is None else "T" if cell else "F" for cell in column]
    missing = np.nan if kind is float else _FITS_NO_INTEGER
    return column if _is_numeric_array(column) else [missing if cell is None else cell for cell in column]


def _ascii(cell: object) -> str:
    """FITS holds printable ASCII alone, so anything else is spelt as Python escapes it: \\xe9."""
    return "" if cell is None else re.sub("[^ -~]", lambda found: ascii(found[0])[1:-1], str(cell))
