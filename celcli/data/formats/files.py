"""A path to its bytes: unpacked, within the size limit, and of a kind that can hold a light curve."""

import functools
import gzip
import io
import sys
import zlib
from pathlib import Path
from typing import IO

from celcli import limits
from celcli.errors import CelcliError

STANDARD_INPUT = "-"
GZIP_MARK = b"\x1f\x8b"
FITS_MARK = b"SIMPLE  ="
SWAPPED_ARGUMENTS = "Are the arguments swapped? The config comes first, then the data files."

_BLOCK_SIZE = 1 << 22
_EXPORT = "Export the table as CSV."
_UNPACK = "Unpack it first."
_OTHER_FORMATS = {
    b"\x89HDF\r\n": f"an HDF5 file, such as a celcli result, not a light curve. {SWAPPED_ARGUMENTS}",
    b"PK\x03\x04": f"a zip archive or a spreadsheet workbook. {_UNPACK} For a workbook: {_EXPORT}",
    b"\xd0\xcf\x11\xe0": f"an Excel workbook. {_EXPORT}",
    b"PAR1": f"a Parquet file. {_EXPORT}",
    b"\x93NUMPY": f"a NumPy array file. {_EXPORT}",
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


def check_point_count(count: int, name: str) -> None:
    if count > limits.MAX_POINTS:
        raise CelcliError(
            f"{name}: {count:,} rows are more than the limit of {limits.MAX_POINTS:,} points. "
            "Bin the light curve, or split it."
        )


def _read_stored(path: str | Path, name: str) -> bytes:
    try:
        if str(path) == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise CelcliError("'-' reads standard input, but nothing is piped in. Give a file's name.")
            return _read_once(sys.stdin.buffer, name)
        with Path(path).open("rb") as stream:
            size = Path(path).stat().st_size
            _check_size(size, name)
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
    content = io.BytesIO()
    while block := stream.read(_BLOCK_SIZE):
        _check_size(content.tell() + len(block), name)
        content.write(block)
    return content.getvalue()


def _check_size(size: int, name: str) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise CelcliError(
            f"{name}: the content is larger than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes. "
            "Keep only the columns and rows to be fitted."
        )
