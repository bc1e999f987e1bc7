"""A path to its bytes: unpacked, within the size limit, and of a kind that can hold a light curve."""

import functools
import gzip
import io
import sys
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np

from celcli import errors
from celcli.data.formats.table import quoted
from celcli.errors import CelcliError

STANDARD_INPUT = "-"
GZIP_MARK = b"\x1f\x8b"
FITS_MARK = b"SIMPLE  ="
HDF5_MARK = b"\x89HDF\r\n"
ZIP_MARK = b"PK\x03\x04"
NUMPY_MARK = b"\x93NUMPY"
PARQUET_MARK = b"PAR1"
SWAPPED_ARGUMENTS = "Are the arguments swapped? The config comes first, then the data files."

_BINARY_MARKS = (FITS_MARK, HDF5_MARK, ZIP_MARK, NUMPY_MARK, PARQUET_MARK, GZIP_MARK)
_BLOCK_SIZE = 1 << 22
_MARGIN = 1.3  # for what the start of a file says of the whole
_EXPORT = "Export the table as CSV."
_AGAIN = "Export or download it again."
_UNPACK = "Unpack it first."
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": f"an Excel workbook. {_EXPORT}",
    b"\x80\x04\x95": f"a pickle, which could run any code if it were loaded. {_EXPORT}",
    b"\x80\x05\x95": f"a pickle, which could run any code if it were loaded. {_EXPORT}",
    b"BZh9": f"a bzip2 archive. {_UNPACK}",
    b"\xfd7zXZ": f"an xz archive. {_UNPACK}",
    b"%PDF": "a PDF document, not a light curve. Give the table of times and fluxes.",
    b"\x89PNG": "a picture, not a light curve. Give the table of times and fluxes.",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch the file with `git lfs pull`.",
}


def display_name(path: str | Path) -> str:
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


def read_bytes(path: str | Path) -> bytes:
    """Return the file's content, unpacked if it is gzipped."""
    name = display_name(path)
    raw = _read_stored(path, name)
    if raw.startswith(GZIP_MARK):
        try:
            _check_stated_size(raw, name)
            raw = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(raw)), name)
        except (OSError, EOFError, zlib.error):
            raise CelcliError(f"{name}: the gzip is damaged or cut short. Download it again.") from None
    if not raw:
        raise CelcliError(f"{name}: the file is empty. Export or download it again.")
    for mark, description in _OTHER_FORMATS.items():
        if raw.startswith(mark):
            raise CelcliError(f"{name}: this is {description}")
    if raw[257:262] == b"ustar":
        raise CelcliError(f"{name}: this is a tar archive. {_UNPACK}")
    return raw


def check_point_count(count: int, name: str, bound: str = "") -> None:
    if count > errors.MAX_POINTS:
        raise CelcliError(
            f"{name}: {bound}{count:,} rows are more than the limit of {errors.MAX_POINTS:,} points. "
            "Bin the light curve, or split it."
        )


def check_line_counts(paths: Sequence[str | Path]) -> None:
    """Refuse text with too many rows, in one file or in all, before any of it is kept in memory."""
    with suppress(OSError, ValueError):  # reading the file says what is wrong with it
        sizes = {path: Path(path).stat().st_size for path in paths if Path(path).is_file()}
        total = 0
        for number, (path, size) in enumerate(sizes.items() if sum(sizes.values()) > errors.MAX_POINTS else ()):
            check_size(size, str(path))
            with Path(path).open("rb") as stream:
                counter = _LineCounter(f"{path}{' and the files before it' * bool(number)}", total)
                while counter.is_text and (block := stream.read(_BLOCK_SIZE)):
                    counter.add(block)
                total = counter.rows


class _LineCounter:
    """The first line is a header, or one row more than is counted."""

    def __init__(self, name: str, rows: int = 0) -> None:
        self._name, self._end, self.rows, self.is_text = name, b"", rows, True

    def add(self, block: bytes) -> None:
        if not self._end:
            self._end, self.is_text = b"\n" if b"\n" in block else b"\r", not block.startswith(_BINARY_MARKS)
            self.is_text &= not block.lstrip().startswith(b"<")  # XML takes many lines for a row
            self.rows -= self.is_text
        if self.is_text:
            self.rows += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(self._end)))
            check_point_count(self.rows, self._name, "at least ")


@contextmanager
def damage_reported(name: str, what: str, advice: str = _AGAIN, has_cause: bool = False) -> Iterator[None]:
    """Turn a library's failure into an error that names the file.

    The libraries report a damaged file through every kind of exception, and warn of what they can read.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (CelcliError, MemoryError):
        raise
    except Exception as error:
        cause = f" ({quoted(str(error).strip().partition(chr(10))[0])})" if has_cause else " or cut short"
        raise CelcliError(f"{name}: the {what} is damaged{cause}. {advice}") from None


def _check_stated_size(packed: bytes, name: str) -> None:
    """Refuse a gzip that would unpack to too much.

    A gzip ends with its unpacked size, unless it is cut short. That is believed if its first block bears it out.
    """
    unpacker, stated = zlib.decompressobj(wbits=31), int.from_bytes(packed[-4:], "little")
    start = unpacker.decompress(packed[:_BLOCK_SIZE], _BLOCK_SIZE) if stated > _BLOCK_SIZE else b""
    used = min(len(packed), _BLOCK_SIZE) - len(unpacker.unconsumed_tail) - len(unpacker.unused_data)
    if start and 1 / _MARGIN < stated / (len(start) * len(packed) / used) < _MARGIN:
        check_size(stated, name)
        counter = _LineCounter(name)
        counter.add(start)
        if (rows := counter.rows * stated // len(start)) > _MARGIN * errors.MAX_POINTS:
            check_point_count(rows, name, "about ")


def _read_stored(path: str | Path, name: str) -> bytes:
    try:
        if str(path) == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise CelcliError("'-' reads standard input, but nothing is piped in. Give a file's name.")
            return _read_once(sys.stdin.buffer, name)
        with Path(path).open("rb") as stream:
            size = Path(path).stat().st_size
            check_size(size, name)
            return stream.read() if size else _read_within_limit(stream, name)  # a pipe has no size
    except FileNotFoundError:
        raise CelcliError(f"{name}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise CelcliError(f"{name}: this is a folder. Name the files in it, as in {Path(path) / '*.fits'}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise CelcliError(f"{name}: cannot be read ({cause}). Check the path and its permissions.") from None


@functools.lru_cache(maxsize=1)
def _read_once(stream: IO[bytes], name: str) -> bytes:
    """Keep what a pipe gave, since a comparison of configs reads the same data for each."""
    return _read_within_limit(stream, name)


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content, counter = io.BytesIO(), _LineCounter(name)
    while block := stream.read(_BLOCK_SIZE):
        check_size(content.tell() + len(block), name)
        counter.add(block)
        content.write(block)
    return content.getvalue()


def check_size(size: int, name: str) -> None:
    if size > errors.MAX_UNPACKED_BYTES:
        raise CelcliError(
            f"{name}: the content is larger than the limit of {errors.MAX_UNPACKED_BYTES:,} bytes. "
            "Keep only the columns and rows to be fitted."
        )
