"""NumPy's .npy and .npz files. One that needs pickle is refused, as loading it could run any code."""

import io
import math
import zipfile
from typing import IO, Any, NamedTuple

import numpy as np

from celcli.data.formats.arrays import Field, choose_table, fields_of, is_matrix, table_of, tables_among
from celcli.data.formats.files import check_point_count, check_size, damage_reported
from celcli.data.formats.table import Table, quoted
from celcli.errors import CelcliError


class _Header(NamedTuple):
    shape: tuple[int, ...]
    dtype: Any


def read_npy(raw: bytes, path: str) -> Table:
    with damage_reported(path, "NumPy file"):
        header = _read_header(io.BytesIO(raw))
        is_flat = len(header.shape) == 1 or (not header.dtype.names and is_matrix(header.shape))
        if not is_flat and not header.dtype.hasobject:
            raise CelcliError(
                f"{path}: an array of shape {header.shape} is no light curve. Save a few long columns, such as "
                "time, value and error, or an array with named fields."
            )
        return table_of(fields_of(_load(io.BytesIO(raw), header, path, "the array")), path, "NumPy")


def read_npz(raw: bytes, path: str, wanted: str | int | None = None) -> Table:
    with damage_reported(path, "zip archive or workbook"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        if not members or not all(name.endswith(".npy") for name in members.values()):
            raise CelcliError(
                f"{path}: this is a zip archive or a spreadsheet workbook. Unpack it first. For a workbook: "
                "Export the table as CSV."
            )
        check_size(sum(member.file_size for member in archive.infolist()), path)
        headers = {name: _read_header(archive.open(member)) for name, member in members.items()}

        def load(name: str) -> Field:
            return Field(name, _load(archive.open(members[name]), headers[name], path, quoted(name)))

        if not (tables := tables_among(headers, load, "")):
            raise CelcliError(f"{path}: the .npz file holds no table, nor lists of one length. Save time and value.")
        return table_of(list(tables.values())[choose_table(list(tables), wanted, path)](), path, "NumPy")


def _read_header(stream: IO[bytes]) -> _Header:
    is_first = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0)(stream)
    return _Header(shape, dtype)


def _load(stream: IO[bytes], header: _Header, path: str, what: str) -> Any:
    if header.dtype.hasobject:
        raise CelcliError(
            f"{path}: {what} holds Python objects, which only pickle can read, and that could run any code. "
            "Save plain numbers and strings, as with .astype(float) or .astype(str)."
        )
    check_point_count(max(header.shape), path)
    check_size(math.prod(header.shape) * header.dtype.itemsize, path)
    return np.lib.format.read_array(stream, allow_pickle=False)
