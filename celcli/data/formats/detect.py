"""A file's format, told from its content."""

import io
import re
import warnings
from typing import Any

import numpy as np

from celcli import limits
from celcli.data.formats.decode import decode
from celcli.data.formats.files import FITS_MARK, SWAPPED_ARGUMENTS, check_point_count
from celcli.data.formats.fits import read_fits
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.formats.text.rows import read_delimited
from celcli.data.options import DataOptions
from celcli.errors import CelcliError

_HEAD_SIZE = 100_000
_CONFIG = re.compile(
    r"""^[{ ]*["']?kernel["']?[ \t]*:|^(?:data|mean|sample|fit):[ \t]*(?:#.*)?\n[ \t]+\w+:""", re.MULTILINE
)
# Formats that declare their columns, with the name that astropy reads each under.
_DECLARED = (
    ("ECSV", "ascii.ecsv", re.compile(r"\A\s*# %ECSV")),
    ("VOTable", "votable", re.compile(r"\A\s*<(?s:.{0,2000})VOTABLE")),
    ("IPAC", "ascii.ipac", re.compile(r"\A(?:\\.*\n|\n)*(?:\|.*\|[ \t]*\n)+ [^|]*$", re.MULTILINE)),
    ("CDS", "ascii.cds", re.compile(r"^Byte-by-byte Description", re.MULTILINE)),
)
_NOT_TABLES = (
    (re.compile(r"\s*<(!doctype|html|\?xml)", re.I), "a web page, as a failed download leaves. Download it again."),
    (re.compile(r"""\s*(\[\s*)?\{\s*["']|\s*\[\s*\["""), "JSON, not a table. Export the table as CSV."),
)


def read_table(raw: bytes, path: str, options: DataOptions) -> Table:
    table = read_fits(raw, path) if raw.startswith(FITS_MARK) else _read_text(raw, path, options)
    if not table.rows:
        raise table.error("the table has a header but no rows. Export or download it again.")
    return table


def _read_text(raw: bytes, path: str, options: DataOptions) -> Table:
    if len(raw) > limits.MAX_POINTS:  # count the lines below the first, before any is parsed
        check_point_count(raw.count(b"\n", 0, -1) or raw.count(b"\r", 0, -1), path)
    text = decode(raw, path, options.encoding)
    head = text[:_HEAD_SIZE]
    if _CONFIG.search(head):
        raise CelcliError(f"{path}: this is a YAML config, not a light curve. {SWAPPED_ARGUMENTS}")
    for label, astropy_format, mark in _DECLARED:
        if mark.search(head):
            return _read_declared(text, path, label, astropy_format)
    for mark, description in _NOT_TABLES:
        if mark.match(head):
            raise CelcliError(f"{path}: this is {description}")
    return read_delimited(text, path, options.decimal)


def _read_declared(text: str, path: str, label: str, astropy_format: str) -> Table:
    import astropy.table

    source = io.BytesIO(text.encode()) if label == "VOTable" else text.rstrip("\n").split("\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            if label == "ECSV":
                source = _without_serialized_columns(text.lstrip().split("\n"))
            table = astropy.table.Table.read(source, format=astropy_format)
            columns = [_wrap(index, table[title]) for index, title in enumerate(table.colnames)]
    except MemoryError:
        raise
    except Exception as error:  # astropy reports a damaged table through many kinds of exception
        cause = quoted(str(error).strip().partition("\n")[0])
        raise CelcliError(f"{path}: the {label} table is damaged ({cause}). Export it again.") from None
    header = {str(key).upper(): value for key, value in table.meta.items()}
    return Table(path=path, format=label, rows=len(table), columns=list(filter(None, columns)), header=header)


def _without_serialized_columns(lines: list[str]) -> list[str]:
    """Keep times as the numbers written: as objects they may need a package that defines their format."""
    return [line.replace("__serialized_columns__", "serialized") if line[:1] == "#" else line for line in lines]


def _wrap(index: int, column: Any) -> Column | None:
    if column.ndim != 1:
        return None
    unit = str(column.unit or "")
    return Column.of_array(index, column.name, unit, np.asarray(column), np.ma.getmaskarray(column))
