"""Which star a result is of, so that no run replaces the result of another."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from celcli.data import Dataset, Entry
from celcli.data.formats.memory.tables import InMemory
from celcli.data.formats.names import VALUES, Name
from celcli.data.opening import Opened
from celcli.data.stars import is_mission_id
from celcli.errors import CelcliError
from celcli.results import schema
from celcli.results.opening import open_result, read_json

_PIPES = ("/dev/fd/", "/dev/stdin")


@dataclass(frozen=True)
class Origin:
    """All that can tell one star's data from another's. Every field is plain JSON."""

    files: Sequence[Sequence[str]]  # each one's location and SHA-256, either of which may be unknown and so empty
    selection: Sequence[str]  # the rows, extensions and columns that the config takes from them
    target: str | None = None  # the star's name, if the files give one

    @classmethod
    def of_request(cls, request: Mapping[str, Any], target: str | None) -> "Origin":
        """Return that of the data in a request, as `describe_request` gives it and a result stores it."""
        files = [[_stored_location(file), file["sha256"]] for file in request["files"]]
        return cls(files, _selection(request.get("series", {}).values() or [request["data"]]), target)

    @classmethod
    def of_result(cls, path: Path) -> "Origin | None":
        """Return that of a result file, or None if there is no result there."""
        try:
            with open_result(path) as file:
                return cls.of_request(read_json(file, schema.REQUEST), read_json(file, schema.REPORT)["target"])
        except CelcliError:
            return None

    @classmethod
    def of_data(cls, data: Sequence[Dataset], entries: Sequence[Entry], is_hashed: bool = True) -> "Origin":
        """Return that of data which have not been read. Unless `is_hashed`, files are known by location alone."""
        files = [[_location(one), _digest(one) if is_hashed or isinstance(one, InMemory) else ""] for one in data]
        return cls(files, _selection(schema.REQUEST_DATA.store(entry.data) for entry in entries))

    def has_files_of(self, other: "Origin") -> bool:
        """Return whether the files of one are all among those of the other, by location or by content."""
        return _are_among(self.files, other.files) or _are_among(other.files, self.files)

    def is_same_star(self, other: "Origin") -> bool:
        """Return whether the two have the same number in a mission's catalogue, or else the same files and names.

        Either way, neither may select what the other does not, unless it only selects more.
        """
        own, theirs = set(self.selection), set(other.selection)
        if not (own <= theirs or theirs <= own):
            return False
        if self.target and other.target and (self.target != other.target or is_mission_id(self.target)):
            return self.target == other.target or self._has_content_of(other)
        return self.has_files_of(other)

    def _has_content_of(self, other: "Origin") -> bool:
        """Return whether the files of one are among those of the other, by content alone.

        One file may give two names, if `data.target` overrules its own.
        """
        digests = [[["", digest] for _, digest in origin.files] for origin in (self, other)]
        return _are_among(*digests) or _are_among(*reversed(digests))


def location_of(path: str | Path) -> str:
    """Return where a file really lies. A pipe lies nowhere, and is known by its content alone."""
    return os.path.realpath(path) if os.path.isfile(path) else ""  # noqa: PTH113  (this one never raises)


def _location(dataset: Dataset) -> str:
    return "" if isinstance(dataset, InMemory) else location_of(dataset)


def _stored_location(file: Mapping[str, str]) -> str:
    """Return where a stored request says that a file lay, or nothing.

    Format 1 kept only the path that was given. Format 2 has a pipe's name, or the form of data in memory.
    """
    location = file["location"] if "location" in file else location_of(file["path"])
    return location if Path(location).is_absolute() and not location.startswith(_PIPES) else ""


def _digest(dataset: Dataset) -> str:
    with suppress(CelcliError):
        if isinstance(dataset, InMemory) or location_of(dataset):  # a pipe could not be read again
            return Opened(dataset).sha256
    return ""


def _are_among(files: Sequence[Sequence[str]], others: Sequence[Sequence[str]]) -> bool:
    known = {mark for file in others for mark in file if mark}
    return all(known.intersection(file) for file in files)


def _selection(entries: Iterable[Mapping[str, Any]]) -> list[str]:
    """Return what these `data` keys choose, each as "key=value". A default is a choice too, and has no value."""
    chosen = set()
    for keys in entries:
        value, hdu = keys.get("value"), keys.get("hdu")
        is_a_product = value is None or Name.parse(str(value)).key in VALUES  # as SAP_FLUX is of the same star
        chosen |= {f"value={'' if is_a_product else value}", f"hdu={'' if hdu is None else hdu}"}
        for column, wanted in keys["select"].items():
            chosen |= {f"select.{column}={label}" for label in ([wanted] if isinstance(wanted, str) else wanted)}
    return sorted(chosen)
