"""The name that a result gets when the user gives none."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from celcli.data import Dataset, files_among
from celcli.data.formats.memory.tables import InMemory
from celcli.data.opening import Opened
from celcli.errors import CelcliError
from celcli.paths import stem_of
from celcli.results import schema
from celcli.results.opening import open_result, read_json


def result_path(config: str, data: Sequence[Dataset], output: str | Path | None = None) -> Path:
    """`output` if it names a file; else `<first data stem>.<config stem>.h5`, in that folder or this one.

    Where that is another star's, as in a loop over */lc.csv, the data's folder leads the name.
    """
    if output is not None and not Path(output).is_dir():
        return Path(output)
    if isinstance(first := data[0], InMemory):
        stems = [f"{stem_of(first.name)}-{first.sha256[:10]}"]
    else:
        location = Path(location_of(first))
        marked = f"{location.parent.name}_{stem_of(first)}".lstrip(".")
        stems = [marked, f"{marked}-{hashlib.sha256(os.fsencode(location)).hexdigest()[:10]}"]
    names = usual_name(config, data), *(f"{stem}.{stem_of(config)}.h5" for stem in stems)
    paths = [Path(output or ".") / name for name in names]
    owners = {path: _is_of(path, data) for path in paths}
    own = [path for path in paths if owners[path]]
    return (own or [path for path in paths if owners[path] is None] or paths[-1:])[0]


def usual_name(config: str, data: Sequence[Dataset]) -> str:
    return f"{stem_of(str(data[0]))}.{stem_of(config)}.h5"


def location_of(path: str | Path) -> str:
    """A pipe lies nowhere, and is known by its name."""
    return os.path.realpath(path) if os.path.isfile(path) else str(path)  # noqa: PTH113  (this one never raises)


def _is_of(result: Path, data: Sequence[Dataset]) -> bool | None:
    """Whether the result was made from one of these files, by where it lies or by what it holds. None if it is none."""
    try:
        with open_result(result) as file:
            stored = read_json(file, schema.REQUEST)["files"]
    except CelcliError:
        return None
    files, digests = files_among(data), {source["sha256"] for source in stored}
    if {source.get("location") or location_of(source["path"]) for source in stored} & set(map(location_of, files)):
        return True
    for one in data:
        with suppress(CelcliError):
            is_at_hand = isinstance(one, InMemory) or os.path.isfile(one)  # noqa: PTH113
            if is_at_hand and Opened(one).sha256 in digests:
                return True
    return False
