"""Rows of several bands, stars or instruments in one series.

Bands and stars are refused. Instruments are parted, so that each can have its own unit, exposure and zero point.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from celcli.containers import Floats, Integers
from celcli.data.columns.labels import (
    as_label,
    count_labels,
    folded,
    looks_like_bands,
    select_example,
    split_example,
    with_counts,
)
from celcli.data.columns.unnamed import has_no_names
from celcli.data.columns.velocities import split_columns
from celcli.data.formats import names
from celcli.data.formats.numerals import is_missing, to_number
from celcli.data.formats.table import Column, Table
from celcli.data.options import FINEST_VELOCITY
from celcli.data.rows.points import Points
from celcli.data.rows.steps import have_steps
from celcli.data.stars import SAME_CATALOGUE, place_in_columns, separation
from celcli.errors import MAX_SERIES, CelcliError

Used = Collection[Column | None]  # the columns that have a role already

_LABEL = re.compile(r"\S{1,30}( \S{1,12})?")  # a longer text is a remark
_YES_OR_NO = {"true", "false", "t", "f", "yes", "no", "y", "n", "0", "1", "good", "bad"}
_MAX_NUMBERED = 20  # groups in a column of whole numbers: more than Kepler has quarters
_MIN_IN_GROUP = 5
# A column that nothing names as a label is looked into only if its groups' medians are this many errors apart, and
# this many times the scatter about them.
_SIGNIFICANT = 5.0
_LARGE = 0.5
_TWO_UNITS = 200.0  # a gap of this factor among the errors of velocities parts those in km/s from those in m/s


def refuse_bands_and_stars(points: Points, used: Used) -> None:
    """Refuse rows of several bands or stars, unless the config lists them."""
    table, options = points.table, points.entry.data
    chosen = {*used, *_selected(points), *split_columns(table, options)}
    for column in (column for column in _band_columns(table) if column not in chosen):
        counts = count_labels(column, points.keep)
        if sum(not is_missing(cell) for cell in counts) > 1:  # letter case tells band r from band R
            raise _refusal(points, column, counts, "several bands")
    if options.target:
        return
    for column in (column for column in table.known_as(names.STARS) if column not in chosen):
        counts = count_labels(column, points.keep)
        if len({folded(cell) for cell in counts if not is_missing(cell)}) > 1:
            raise _refusal(points, column, counts, "several stars")
    for column in (column for column in table.known_as(names.CATALOGUE_IDS) if column not in chosen):
        counts = count_labels(column, points.keep)
        if _labels_groups(counts) and not _are_at_one_place(points, column, counts):
            remedy = " If they are all of one star, name it in `data.target`."
            raise _refusal(points, column, counts, "IDs that may be several stars", remedy)


def part_instruments(points: Points, used: Used) -> list[Points]:
    """Return a piece for each group of the kept rows that may have a zero point of its own, or the points as they are.

    Bands, stars, catalogue entries and instruments always may, and so may the first words in a table with no header.
    Groups under any other column do if their medians differ by more than the star's variability explains. So do
    instruments that the config lists.
    """
    table, pieces = points.table, [points]
    ignored = {*used, *split_columns(table, points.entry.data)}
    bands, stars = _band_columns(table), table.known_as(names.STARS)
    instruments = [x for x in table.known_as(names.INSTRUMENTS) if x not in _selected(points)]
    instruments += table.known_as(["offset"]) if table.known_as(["jitter"]) else []  # as PyORBIT numbers them
    instruments += table.known_as(names.UNITS) if points.kind == "rv" else []
    named = [x for x in (*bands, *stars, *instruments, *table.known_as(names.CATALOGUE_IDS)) if x not in ignored]
    candidates = list(_may_be_labels(table, {*ignored, *named}))
    named += [column for column, is_text in candidates if is_text and not column.title][:1]
    for column in named:
        if _labels_groups(count_labels(column, points.keep)) or column in (*bands, *stars):
            is_folded = column in stars
            pieces = [part for piece in pieces for part in _parted(piece, column, is_folded)]
    if points.kind == "rv":
        pieces = [part for piece in pieces for part in _by_size_of_errors(piece)]
    if points.entry.data.normalise != "together":
        for column, is_text in candidates:
            pieces = [part for piece in pieces for part in _parted_if_stepped(piece, column, is_text)]
    for piece in pieces:
        piece.band = _one_label(piece, [x for x in bands if x not in used])
        piece.star = _one_label(piece, [x for x in stars if x not in ignored])
        piece.instrument = piece.instrument or _one_label(piece, [x for x in instruments if x not in ignored])
    return pieces


def _selected(points: Points) -> set[Column]:
    return {points.table.column(key, "data.select") for key in points.entry.data.selected}


def _refusal(points: Points, column: Column, counts: Counter[str], what: str, remedy: str = "") -> CelcliError:
    choices = _choices(points, column, counts)
    return points.table.error(f"{column.described} holds {what}: {with_counts(counts)}. {choices}.{remedy}")


def _choices(points: Points, column: Column, counts: Counter[str]) -> str:
    return (
        f"Choose one with `data.select`, as in {select_example(column, counts, points.entry.data.selected)}, or fit "
        f"each as a series with `data.split`, as in {split_example(column)}"
    )


def _labels_groups(counts: Counter[str]) -> bool:
    """Return whether these cells name several groups. With fewer than two rows to each, they number the rows."""
    return len({folded(cell) for cell in counts if not is_missing(cell)}) > 1 and len(counts) <= counts.total() / 2


def _are_at_one_place(points: Points, column: Column, counts: Counter[str]) -> bool:
    """Return whether the coordinates show these IDs to be one star's, as it has one in each field of a survey."""
    if place_in_columns(points.table, points.keep) is None:
        return False
    cells = np.array(column.cells)
    places = list(filter(None, (place_in_columns(points.table, points.keep & (cells == cell)) for cell in counts)))
    return all(separation(place, places[0]) < SAME_CATALOGUE for place in places)


def _one_label(points: Points, columns: Sequence[Column]) -> str:
    """Return what the first of these columns to be filled in says of the kept rows."""
    cells = (cell for column in columns for cell in count_labels(column, points.keep) if not is_missing(cell))
    return as_label(next(cells, ""))


def _parted(points: Points, column: Column, is_folded: bool = False) -> list[Points]:
    counts = count_labels(column, points.keep)
    cells = {cell: "" if is_missing(cell) else as_label(cell) for cell in counts}
    first_spellings = {folded(label): label for label in reversed(cells.values())}
    labels = {cell: first_spellings[folded(label)] for cell, label in cells.items()} if is_folded else cells
    if len(set(labels.values())) < 2:
        return [points]
    points.notes.append(
        f"the {len(counts)} groups of {column.described} are one series{points.whose}: {with_counts(counts)}. "
        f"{_choices(points, column, counts)}"
    )
    of_rows = np.array([labels.get(cell, "") for cell in column.cells])
    # A bare number would make a poor name for an offset.
    prefix = f"{column.name.key or 'group'}_" if any(map(str.isdecimal, labels.values())) else ""
    return points.parted({prefix + (label or "blank"): of_rows == label for label in sorted(set(labels.values()))})


def _by_size_of_errors(points: Points) -> list[Points]:
    """Part velocities in km/s from those in m/s, where no column tells their spectrographs apart."""
    if points.error is None or np.count_nonzero(points.keep) < 2:
        return [points]
    errors = np.sort(points.kept(points.error))
    below = int(np.argmax(errors[1:] / errors[:-1]))
    if errors[below + 1] < _TWO_UNITS * errors[below] or errors[below] > FINEST_VELOCITY:
        return [points]
    return points.parted({"small_errors": points.error <= errors[below], "large_errors": points.error > errors[below]})


def _parted_if_stepped(points: Points, column: Column, is_text: bool) -> list[Points]:
    cells = np.array(column.cells) if is_text else np.nan_to_num(column.numbers.values, nan=-1)
    cells = cells[points.keep]
    if not len(cells) or (cells == cells[0]).all():
        return [points]
    labels, groups = np.unique(cells, return_inverse=True)
    words = {as_label(str(label)).casefold() for label in labels if not is_missing(str(label))}
    is_yes_or_no = words <= _YES_OR_NO and (is_text or bool(column.title))
    if is_yes_or_no or not 1 < len(words) <= min(MAX_SERIES if is_text else _MAX_NUMBERED, len(cells) / 2):
        return [points]
    time, value = points.kept(points.time), points.values
    if column.is_derived and not _alternate(groups, time):
        return [points]  # a format's own blocks are of one quantity, as a decaying burst is in two modes
    stretches = [(time[groups == group], value[groups == group]) for group in range(len(labels))]
    if not (_differ_in_median(groups, value) and have_steps(stretches)):
        return [points]
    if points.table.format == "QDP":
        raise _refusal(points, column, count_labels(column, points.keep), "several quantities, side by side")
    return _parted(points, column)


def _alternate(groups: Integers, time: Floats) -> bool:
    """Return whether the groups are interleaved in time, and do not follow one another."""
    return bool(np.count_nonzero(np.diff(groups[np.argsort(time)])) > 3 * (groups.max() + 1))


def _differ_in_median(groups: Integers, value: Floats) -> bool:
    sizes = np.bincount(groups)
    large = np.flatnonzero(sizes >= _MIN_IN_GROUP)
    if len(large) < 2:
        return False
    medians = np.array([np.median(value[groups == group]) for group in range(len(sizes))])
    scatter = np.ptp(np.percentile(value - medians[groups], [10, 90])) / 2.56  # a median would overlook eclipses
    largest = sizes.argmax()
    chance = _SIGNIFICANT * 1.25 * np.sqrt(1 / sizes[large] + 1 / sizes[largest])
    return bool((np.abs(medians[large] - medians[largest]) > np.maximum(chance, _LARGE) * scatter).any())


def _band_columns(table: Table) -> list[Column]:
    named = table.known_as(names.BANDS)
    named += [column for column in table.known_as(names.BANDS_IF_TEXT) if column.holds == "text"]
    if named:
        return named
    # Without the name, a band is known by what the column holds. Grades A to C are not bands.
    unnamed = has_no_names(table)
    for column in (column for column in table.columns if not column.is_derived):
        is_candidate = (unnamed or {"band", "filter"} & set(column.name.words)) and column.holds == "text"
        if is_candidate and (not unnamed or looks_like_bands(column)):
            return [column]
    return []


def _may_be_labels(table: Table, used: Used) -> Iterator[tuple[Column, bool]]:
    """Yield each column that may label groups, and whether it holds text.

    That is told from the first cells, so that a wide table's other columns stay unread.
    """
    for column in table.columns:
        if column in used or column.element is not None or names.is_no_label(column.name):
            continue
        cells = {cell for cell in column.read_sample() if not is_missing(cell) and cell.casefold() != "nan"}
        numbers = [to_number(cell) for cell in cells]
        if cells and all(number is not None and number.is_integer() and number >= 0 for number in numbers):
            if len(cells) <= _MAX_NUMBERED:
                yield column, False
        elif None in numbers and _look_like_labels(cells) and column.holds == "text":
            yield column, True


def _look_like_labels(cells: set[str]) -> bool:
    return len(cells) <= MAX_SERIES and all(map(_LABEL.fullmatch, cells))
