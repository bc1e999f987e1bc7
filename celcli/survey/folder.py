"""What a batch keeps in its folder: results, a record of each, and the catalogue.

Each record is a file of its own, so shards and workers share the folder with no lock.
"""

import dataclasses
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from celcli.errors import CelcliError
from celcli.files import cannot_write, check_output, replacing
from celcli.tables import starts_with_columns

DONE = "done"
FAILED = "failed"
PENDING = "pending"
UNCONVERGED = "unconverged"
CHAIN_SUFFIX = ".h5"
COMPARISON_SUFFIXES = {"bic": ".bic.json", "evidence": ".evidence.json"}
FIRST_COLUMNS = ("target", "status")  # of a catalogue

_RECORDS = "batch-records"
_RECORD_SUFFIX = ".record"


@dataclass(frozen=True, kw_only=True)
class Record:
    """How the work on one result stands. Unless it is done, what the result file holds may be out of date."""

    target: str
    config: str
    files: list[str]
    origin: dict[str, Any] | None = None  # which star it is; the records of version 0.1.0 have none
    status: str = PENDING
    request: str = ""  # a digest of all that the result depends on
    result_stamp: list[int] | None = None  # of the result file, once done
    cause: str | None = None
    traceback: str | None = None
    seconds: float | None = None

    def save(self, result: Path) -> None:
        # A record that a power cut loses only makes the next run look into the result again.
        with replacing(_record_path(result), is_durable=False) as stream:
            stream.write(json.dumps(dataclasses.asdict(self), indent=1).encode())


def read_record(result: Path) -> Record | None:
    try:
        return Record(**json.loads(_record_path(result).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _record_path(result: Path) -> Path:
    return result.parent / _RECORDS / (result.name + _RECORD_SUFFIX)


def stamp(path: str | Path) -> list[int] | None:
    """Return what changes whenever a file does, and is had without reading it."""
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns]


def make_batch_folder(folder: Path) -> None:
    try:
        (folder / _RECORDS).mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise CelcliError(f"{folder}: a file is in the way. Name a folder for the results.") from None
    except OSError as failure:
        raise cannot_write(folder, failure) from None


def is_batch_folder(folder: Path) -> bool:
    return (folder / _RECORDS).is_dir()


def result_names(folder: Path) -> set[str]:
    """Return the results that a folder holds, and those that a batch has yet to make there."""

    def names(where: Path) -> Iterator[str]:
        return (path.name for path in where.iterdir() if not path.name.startswith("."))

    found = set(names(folder))
    if is_batch_folder(folder):
        found.update(name.removesuffix(_RECORD_SUFFIX) for name in names(folder / _RECORDS))
    return {name for name in found if name.endswith((CHAIN_SUFFIX, *COMPARISON_SUFFIXES.values()))}


def is_catalogue(path: Path) -> bool:
    return starts_with_columns(path, FIRST_COLUMNS)


def check_catalogue_path(path: Path, inputs: list[str | Path], overwrite: bool) -> None:
    """Refuse to write a catalogue over another kind of file.

    An earlier catalogue can be made again, so it is replaced unasked. No other file is.
    """
    check_output(path, inputs, overwrite=overwrite or is_catalogue(path))
