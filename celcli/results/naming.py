"""The name that a result gets when the user gives none."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from celcli.data import Dataset
from celcli.files import stem_of
from celcli.results.origin import Origin

_LONGEST_LABEL = 60  # characters


def result_path(config: str, data: Sequence[Dataset], origin: Origin, output: str | Path | None = None) -> Path:
    """Return `output` if it names a file; else `<first data stem>.<config stem>.h5`, in that folder or this one.

    Where that is another star's, the name also has what tells the two apart: the selection from one file, or the
    folder, as in a loop over */lc.csv, or else a digest.
    """
    if output is not None and not Path(output).is_dir():
        return Path(output)
    stem, location = stem_of(str(data[0])), origin.files[0][0]
    choices = [choice for item in origin.selection if (choice := item.partition("=")[2])]
    label = re.sub(r"[^\w+-]+", "_", "_".join(choices))[:_LONGEST_LABEL]
    in_folder = f"{Path(location).parent.name}_{stem}".lstrip(".") if location else stem
    marks = [location, *choices] if location else [mark for file in origin.files for mark in file] + choices
    digest = hashlib.sha256(os.fsencode("\n".join(marks))).hexdigest()
    usual, selected, placed, marked = (
        Path(output or ".") / f"{name}.{stem_of(config)}.h5"
        for name in (stem, f"{stem}_{label}" if label else stem, in_folder, f"{in_folder}-{digest[:10]}")
    )
    owners = {path: Origin.of_result(path) for path in (usual, selected, placed, marked)}
    for path, owner in owners.items():
        if owner and owner.has_files_of(origin) and owner.is_same_star(origin):
            return path
    shares_files = (first := owners[usual]) is not None and first.has_files_of(origin)
    return next((path for path in (usual, selected if shares_files else placed) if not owners[path]), marked)


def usual_name(config: str, data: Sequence[Dataset]) -> str:
    return f"{stem_of(str(data[0]))}.{stem_of(config)}.h5"
