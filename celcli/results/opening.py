"""Opening a result file, and the light read of its report that a catalogue needs."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

from celcli.data.formats.binary.hdf5 import is_celcli_result
from celcli.data.formats.files import HDF5_MARK
from celcli.errors import CelcliError
from celcli.files import first_bytes
from celcli.findings import Caution, Finding, Reason
from celcli.results import schema


class NotAResult(CelcliError):
    """The file is missing, damaged, or something else."""


@contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    """A writer replaces the file whole and never changes it, so a reader needs no lock and takes none.

    HDF5 gets a stream and not the name: it would refuse a file that ArviZ or emcee holds open with a lock.
    """
    if not path.is_file():
        raise NotAResult(f"{path}: no such result file. 'celcli fit' and 'celcli sample' write one.")
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            if (version := file.attrs[schema.VERSION]) > schema.FORMAT_VERSION:
                raise CelcliError(f"{path}: this result has format {version}, from a later celcli. Upgrade.")
            yield file
    except PermissionError:
        raise CelcliError(f"{path}: no permission to read it.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError):
        raise NotAResult(
            f"{path}: this is not a celcli result, or it is damaged. 'celcli fit' and 'celcli sample' write one."
        ) from None


def is_result(path: str | Path) -> bool:
    """By its name or its first bytes, unless it is a sound HDF5 file of another kind, such as a light curve."""
    if Path(path).suffix.lower() not in (".h5", ".hdf5") and first_bytes(Path(path), len(HDF5_MARK)) != HDF5_MARK:
        return False
    with suppress(OSError, ValueError, RuntimeError):
        if Path(path).is_file():
            with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
                return is_celcli_result(file)
    return True


def read_json(group: h5py.Group, name: str) -> Any:
    return json.loads(group[name][()])


def read_report(path: Path) -> dict[str, Any]:
    """Return what `--json` printed for this result, or would have at its last checkpoint.

    A report of format 1 or 2 has no `findings`, and gets them from its reasons.
    """
    with open_result(path) as file:
        report = read_json(file, schema.REPORT) | {"result": str(path)}
    if "findings" not in report:
        report["findings"] = list(map(finding_of_text, report.get("reasons", ())))
    return report


def finding_of_text(text: str) -> dict[str, Any]:
    """Return, as it is now stored, a reason or a warning that format 1 or 2 kept as text."""
    code, _, message = text.partition(": ")
    return schema.FINDING.store(Finding(code, message) if code in {*Reason, *Caution} else Finding("", text))
