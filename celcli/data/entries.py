"""Which files each entry of `series:` takes, and what its series are called."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath

import numpy as np

from celcli.containers import Mask
from celcli.data.columns.indicators import find_indicators
from celcli.data.columns.labels import label_order
from celcli.data.columns.velocities import velocity_rows
from celcli.data.formats.files import display_name
from celcli.data.formats.memory.tables import InMemory
from celcli.data.formats.table import Table, listed, quoted
from celcli.data.given import Dataset
from celcli.data.options import BY_FILE, INDICATORS, Entry
from celcli.data.rows.points import Points
from celcli.errors import MAX_SERIES, CelcliError
from celcli.files import stem_of


def assign_files(given: Sequence[Dataset], entries: Sequence[Entry]) -> list[list[Entry]]:
    """Return the entries that take each file. Those with `files: auto` may take what no other does.

    Data in memory that are given under an entry's name take the place of its `files`.
    """
    paths, keys = list(map(str, given)), [x.key if isinstance(x, InMemory) else "" for x in given]
    by_kind = [entry for entry in entries if entry.takes_by_kind]
    takers = [
        [x for x in entries if x not in by_kind and (x.name == key if x.name and x.name in keys else _takes(x, path))]
        or by_kind
        for path, key in zip(paths, keys, strict=True)
    ]
    has_memory = any(isinstance(x, InMemory) for x in given)
    for entry in entries:
        if entry not in by_kind and not entry.is_optional and not any(entry in own for own in takers):
            raise CelcliError(
                f"{entry.place}: the series '{entry.name}' has no points, as no data file's name matches "
                f"{listed(map(quoted, entry.files))}. The files are: {listed(paths)}. Add its file, or mend `files`."
                + f" Give data in memory under its name, as in {{'{entry.name}': table}}."
                * has_memory
            )
    for path, own in zip(paths, takers, strict=True):
        if not own:
            patterns = listed(quoted(x) for entry in entries for x in entry.files or [entry.name])
            raise CelcliError(
                f"{display_name(path)}: no series takes this file, as its name matches none of {patterns}. "
                "Leave it out, or add it to the `files` of a series."
            )
    return takers


def rows_for(entry: Entry, table: Table, entries: Sequence[Entry]) -> Mask:
    """Mark the rows that an entry takes: all but those that another entry takes for indicators.

    Where entries with `files: auto` vie for a table, only those that hold this one's kind of value.
    """
    rows, plain = np.ones(table.rows, bool), [x for x in entries if x.data.split != INDICATORS]
    if entry not in plain:
        return rows
    for other in (x for x in entries if x not in plain):
        rows &= ~find_indicators(table, other.data)[1]
    is_contested = entry.takes_by_kind and len({x.data.stated_kind == "rv" for x in plain if x.takes_by_kind}) > 1
    if is_contested and rows.any():
        rows &= velocity_rows(table) == (entry.data.stated_kind == "rv")
    return rows


def require_points(pieces: Sequence[Points], entries: Sequence[Entry], paths: Sequence[str]) -> None:
    for entry in entries:
        may_be_empty = entry.is_optional or entry.data.split == INDICATORS
        if not any(piece.entry is entry for piece in pieces) and not (may_be_empty and pieces):
            if entry.data.may_be_photometry:
                kind = "photometry"
            elif entry.data.split == INDICATORS:
                kind = INDICATORS
            else:
                kind = "velocities"
            raise CelcliError(
                f"{entry.place}: the series '{entry.name}' has no points, as none of the files holds "
                f"{kind}: {listed(paths)}. Add one that does, or use a config without that series."
            )


def _takes(entry: Entry, path: str) -> bool:
    """Return whether an entry's `files` take this file.

    A pattern is held against the name, or against as many of the last folders as it has itself.
    """
    parts = PurePath(path).parts
    for pattern in map(PurePath, entry.files):
        ending = str(PurePath(*parts[-len(pattern.parts) :]))
        if ending == str(pattern) or fnmatchcase(ending, str(pattern)):
            return True
    return not entry.files


def name_series(pieces: Sequence[Points], entries: Sequence[Entry]) -> dict[str, list[Points]]:
    """Return the pieces of each series, by its name."""
    members: dict[tuple[str, str], list[Points]] = {}
    for entry in entries:
        own = [piece for piece in pieces if piece.entry is entry and piece.keep.any()]
        is_as_given = entry.data.split in (BY_FILE, INDICATORS) or (
            entry.needs_several and all(piece.label == stem_of(piece.file.path).replace(".", "_") for piece in own)
        )
        for piece in own if is_as_given else sorted(own, key=lambda piece: label_order(piece.label)):
            _check_label(piece, members.get((entry.name, piece.label), []))
            members.setdefault((entry.name, piece.label), []).append(piece)
    if len(members) > MAX_SERIES:
        raise pieces[0].table.error(
            f"the files make {len(members)} series, but the limit is {MAX_SERIES}. Gather them under `series:`."
        )
    return dict(zip(series_names(list(members), entries), members.values(), strict=True))


def series_names(pairs: Sequence[tuple[str, str]], entries: Sequence[Entry]) -> list[str]:
    """Return a series' name for each entry's name and label.

    If one of its labels is ambiguous, that name leads them all: rv_HARPS.
    """
    labels = {entry.name: [label for owner, label in pairs if owner == entry.name] for entry in entries}
    uses = Counter([*(label for _, label in pairs), *(name for name, own in labels.items() if own != [name])])
    ambiguous = {entry for entry, label in pairs if label and uses[label] > 1}
    names = [f"{entry}_{label}" if entry in ambiguous else label or entry for entry, label in pairs]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise CelcliError(f"{entries[0].place}: two series would be named '{twice[0]}'. Rename one under `series:`.")
    return names


def _check_label(piece: Points, namesakes: list[Points]) -> None:
    is_by_file = piece.entry.data.split == BY_FILE
    remedy = f"Rename it, or name the series under `series:`, each with its `{'files' if is_by_file else 'select'}`"
    if "." in piece.label or not piece.label.isprintable():
        raise piece.table.error(
            f"`data.split` would name a series {quoted(piece.label)}, but a dot or a control character cannot "
            f"be part of a parameter's name. {remedy}."
        )
    if is_by_file and namesakes and namesakes[0].file != piece.file:
        raise piece.table.error(f"this file and {namesakes[0].table.path} would give their series one name. {remedy}.")
