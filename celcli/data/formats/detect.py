"""A file's format, told from its content."""

import re
from collections.abc import Callable
from dataclasses import replace

from celcli.data.formats import files
from celcli.data.formats.binary import fits, hdf5, numpy_files, parquet
from celcli.data.formats.files import SWAPPED_ARGUMENTS
from celcli.data.formats.table import Table
from celcli.data.formats.text import asas, declared, qdp, salt2, snana
from celcli.data.formats.text.decode import decode
from celcli.data.formats.text.rows import read_delimited
from celcli.data.options import DataOptions
from celcli.errors import CelcliError

_HEAD_SIZE = 100_000
_CONFIG = re.compile(
    r"""^[{ ]*["']?kernel["']?[ \t]*:|^(?:data|mean|sample|fit):[ \t]*(?:#.*)?\n[ \t]+\w+:""", re.MULTILINE
)
_BINARY: dict[bytes, Callable[[bytes, str, DataOptions], Table]] = {
    files.FITS_MARK: lambda raw, path, options: fits.read_fits(raw, path, options.hdu, options.value is not None),
    files.HDF5_MARK: lambda raw, path, options: hdf5.read_hdf5(raw, path, options.hdu),
    files.ZIP_MARK: lambda raw, path, options: numpy_files.read_npz(raw, path, options.hdu),
    files.NUMPY_MARK: lambda raw, path, _: numpy_files.read_npy(raw, path),
    files.PARQUET_MARK: lambda raw, path, _: parquet.read_parquet(raw, path),
}
_VOTABLE = re.compile(r"\A\s*<(?s:.{0,2000})VOTABLE")
_DECLARED = {
    "ECSV": re.compile(r"\A\s*# %ECSV"),
    "IPAC": re.compile(r"\A(?:\\.*\n|\n)*(?:\|.*\|[ \t]*\n)+ [^|]*$", re.MULTILINE),
    "CDS": re.compile(r"^Byte-by-byte Description", re.MULTILINE),
}
_DIALECTS = (qdp, snana, salt2, asas)  # each has a MARK and a `read`
_NOT_TABLES = (
    (re.compile(r"\s*<(!doctype|html|\?xml)", re.I), "a web page, as a failed download leaves. Download it again."),
    (re.compile(r"""\s*(\[\s*)?\{\s*["']|\s*\[\s*\["""), "JSON, not a table. Export the table as CSV."),
)
_OF_ONE_TABLE = ("CSV", "TSV", "text", "Parquet", "QDP", "SNANA", "SALT2", "ASAS-3", *_DECLARED)


def read_container(raw: bytes, path: str, options: DataOptions) -> Table:
    """Return the file's columns as they stand, before any archive's rules."""
    table = next((read for mark, read in _BINARY.items() if raw.startswith(mark)), _read_text)(raw, path, options)
    if not table.rows or not table.columns:
        raise table.error("the table has a header but no rows. Export or download it again.")
    if options.hdu is not None and table.format in _OF_ONE_TABLE:
        return replace(table, notes=(*table.notes, "it holds one table, so `data.hdu` does not apply to it"))
    return table


def _read_text(raw: bytes, path: str, options: DataOptions) -> Table:
    text = decode(raw, path, options.encoding)
    head = text[:_HEAD_SIZE]
    if _CONFIG.search(head):
        raise CelcliError(f"{path}: this is a YAML config, not a light curve. {SWAPPED_ARGUMENTS}")
    if _VOTABLE.search(head):
        return declared.read_votable(text, path, options.hdu)
    for label, mark in _DECLARED.items():
        if mark.search(head):
            return declared.read_declared(label, text, path)
    for mark, description in _NOT_TABLES:
        if mark.match(head):
            raise CelcliError(f"{path}: this is {description}")
    for dialect in _DIALECTS:
        if dialect.MARK.search(head):
            return dialect.read(text, path, options.decimal)
    return read_delimited(text, path, options.decimal)
