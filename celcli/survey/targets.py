"""Files, folders and manifests to a list of stars."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from celcli.containers import grouped
from celcli.data import Dataset, files_among, read_target
from celcli.data.formats.memory.tables import InMemory
from celcli.data.namesakes import are_several_stars
from celcli.data.stars import is_mission_id
from celcli.errors import CelcliError
from celcli.files import stem_of
from celcli.jobs.common.listener import Listener
from celcli.results.opening import is_result
from celcli.survey.folder import is_batch_folder, is_catalogue
from celcli.survey.manifest import ManifestRow, is_manifest, read_manifest

# What is taken from a folder, gzipped or not. A file that is named outright may end in anything.
DATA_SUFFIXES = (".fits", ".fit", ".fts", ".lc", ".csv", ".tsv", ".txt", ".dat", ".ecsv", ".tbl", ".rdb", ".vot")
# And from one that has none of those, since beside them these are more often a script's own arrays or results.
OTHER_SUFFIXES = (".qdp", ".list", ".xml", ".parquet", ".npy", ".npz", ".hdf", ".hdf5", ".h5")
_MAX_NAMED = 3

Item = TypeVar("Item")


@dataclass(slots=True)
class Target:
    name: str
    files: list[Dataset] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)  # its own config keys, from a manifest
    place: str = ""  # of those in the manifest

    def add(self, row: ManifestRow) -> None:
        if os.path.realpath(row.file) not in map(os.path.realpath, files_among(self.files)):
            self.files.append(row.file)
        for key, value in row.settings.items():
            if self.settings.setdefault(key, value) != value:
                raise CelcliError(
                    f"{row.place}: {key} of {self.name} is {value} here, and {self.settings[key]} at {self.place}. "
                    "Give it once."
                )
            self.place = self.place or row.place


def find_targets(
    given: Sequence[tuple[str, Dataset]], output: Path, per_file: bool, listener: Listener
) -> list[Target]:
    """Return the stars in order of name, each with its files in order, however they were given.

    Each of `given` has a star's name, or none. Data in memory keep their order.
    """
    search = _Search(output, listener)
    paths = [(star, Path(one)) for star, one in given if not isinstance(one, InMemory)]
    rows = [replace(row, target=star or row.target) for star, path in paths for row in search.rows(path)]
    if search.passed_over:
        more = ", ..." if len(search.passed_over) > _MAX_NAMED else ""
        listener.note(
            f"{len(search.passed_over)} of the folders' files are not taken for light curves: "
            f"{', '.join(search.passed_over[:_MAX_NAMED])}{more}"
        )
    held = [(star, one) for star, one in given if isinstance(one, InMemory)]
    if not rows and not held:
        raise CelcliError(
            f"{', '.join(str(one) for _, one in given)}: no light curves here. From a folder, celcli takes the "
            f"files that end in {', '.join(DATA_SUFFIXES + OTHER_SUFFIXES)}; name any others outright."
        )
    targets: dict[str, Target] = {}
    for name, row in _named(rows, per_file, listener):
        targets.setdefault(name, Target(name)).add(row)
    for target in targets.values():
        target.files.sort(key=lambda file: (Path(str(file)).name, str(file)))
    shared = _of_several_stars([(one.target, one) for star, one in held if not (star or per_file)], listener)
    for star, one in held:
        name = star or (not per_file and one.target not in shared and one.target) or one.name
        targets.setdefault(name, Target(name)).files.append(one)
    return [targets[name] for name in sorted(targets)]


def _named(rows: list[ManifestRow], per_file: bool, listener: Listener) -> Iterator[tuple[str, ManifestRow]]:
    """Yield each row with the name of its star.

    A star is called as its manifest says, else by the ID in its header, else after its file.
    """
    in_headers = []
    for done, row in enumerate(rows):
        listener.progress("reading headers", done, len(rows), "files")
        in_headers.append(None if row.target or per_file else read_target(row.file))
    shared = _of_several_stars([(name, row.file) for name, row in zip(in_headers, rows, strict=True)], listener)
    taken, by_stem = set(), defaultdict(list)
    for in_header, row in zip(in_headers, rows, strict=True):
        if name := row.target or (in_header not in shared and in_header):
            taken.add(name)
            yield name, row
        else:
            by_stem[stem_of(row.file)].append(row)
    for stem, namesakes in by_stem.items():
        paths = {os.path.realpath(row.file): Path(row.file).absolute() for row in namesakes}
        if len(paths) == 1 and stem not in taken:
            yield from ((stem, row) for row in namesakes)
            continue
        # a/lc.csv and b/lc.csv are two stars.
        common = os.path.commonpath([path.parent for path in paths.values()])
        yield from ((os.path.relpath(paths[os.path.realpath(row.file)], common), row) for row in namesakes)


def _of_several_stars(named: Sequence[tuple[str | None, Dataset]], listener: Listener) -> set[str]:
    """Return the names in headers that the files of several stars share, as they do that of a cluster or a field."""
    shared = set()
    for name, pairs in grouped(named, lambda pair: pair[0]).items():
        files = {os.path.realpath(x) if isinstance(x, str) else id(x): x for _, x in pairs}
        if name and not is_mission_id(name) and len(files) > 1 and are_several_stars(list(files.values())):
            shared.add(name)
            listener.note(f"the {len(files)} files of {name} are of different stars, so each is named after its file")
    return shared


def _is_curve(path: Path, suffixes: tuple[str, ...]) -> bool:
    is_named_so = path.name.lower().removesuffix(".gz").endswith(suffixes) and not path.is_dir()
    return is_named_so and not (is_catalogue(path) or is_manifest(path))


class _Search:
    def __init__(self, output: Path, listener: Listener) -> None:
        self._output, self._listener = output.resolve(), listener
        self.passed_over: list[str] = []

    def rows(self, path: Path) -> Iterator[ManifestRow]:
        """Yield one row for each file."""
        try:
            if not path.exists():
                raise CelcliError(f"{path}: no such file or folder. Check the path.")
            if not is_manifest(path):
                yield from (ManifestRow("", file, {}, "") for file in self._files(path))
                return
            for row in read_manifest(path, self._listener):
                yield from (
                    ManifestRow(row.target, file, row.settings, row.place) for file in self._listed(path.parent, row)
                )
        except OSError as error:
            raise CelcliError(f"{error.filename}: cannot be read ({error.strerror}). Check the path.") from None

    def _listed(self, folder: Path, row: ManifestRow) -> list[str]:
        """Return the files that a row means. One that is missing is left for its star to fail on."""
        for spelling in row.file, row.file.replace("\\", "/"):
            pattern = os.path.expanduser(spelling)  # noqa: PTH111  (this one leaves an unknown user as it is)
            is_there = os.path.lexists(folder / pattern)
            matches = [pattern] if is_there else glob.glob(pattern, root_dir=folder)  # noqa: PTH207  (may be absolute)
            if files := [file for match in sorted(matches) for file in self._files(folder / match)]:
                return files
        return [str(folder / row.file)]

    def _files(self, path: Path, above: tuple[Path, ...] = ()) -> Iterator[str]:
        if not path.is_dir():
            yield str(path)
            return
        if (real := path.resolve()) in above:  # a link that leads back up
            return
        entries = sorted((entry for entry in path.iterdir() if not entry.name.startswith(".")), key=lambda x: x.name)
        curves = {entry for entry in entries if _is_curve(entry, DATA_SUFFIXES)}
        curves = curves or {entry for entry in entries if _is_curve(entry, OTHER_SUFFIXES) and not is_result(entry)}
        for entry in entries:
            if entry.is_dir():
                if entry.resolve() != self._output and not is_batch_folder(entry):
                    yield from self._files(entry, (*above, real))
            elif entry in curves:
                yield str(entry)
            else:
                self.passed_over.append(str(entry))


def read_shard(shard: str | None) -> tuple[int, int]:
    """Return the I and the N of `--shard I/N`. With no shard, both are 1."""
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", "1/1" if shard is None else str(shard).strip())
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise CelcliError(f"--shard {shard}: write it as I/N with I from 1 to N, as in --shard 1/8.")
    return int(found[1]), int(found[2])


def in_shard(items: Sequence[Item], shard: tuple[int, int]) -> Sequence[Item]:
    """Return every Nth of the items, from the Ith."""
    return items[shard[0] - 1 :: shard[1]]
