"""Rows of several bands, stars or instruments that would be fitted as one series."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from celcli.arrays import Floats, Integers, Mask
from celcli.data.columns.labels import as_label, count_labels, folded, select_example, split_example, with_counts
from celcli.data.columns.unnamed import has_no_names
from celcli.data.columns.velocities import split_column
from celcli.data.formats import names
from celcli.data.formats.numerals import is_missing, to_number
from celcli.data.formats.table import Column, Table, listed
from celcli.data.options import DataOptions
from celcli.limits import MAX_SERIES

_LABEL = re.compile(r"\S{1,30}( \S{1,12})?")  # a longer text is a remark
_YES_OR_NO = {"true", "false", "t", "f", "yes", "no", "y", "n", "0", "1", "good", "bad"}
_MOST_NUMBERED = 12  # groups in a column of whole numbers
_FEWEST_IN_GROUP = 5
# Two levels differ if they are this many errors of the median apart, and this many times the scatter about them:
# little where the groups alternate, and much where one follows the other, since then the star may have changed.
_SIGNIFICANT, _ALTERNATING, _SUCCESSIVE = 5.0, 0.5, 5.0


@dataclass(frozen=True)
class Groups:
    band: str | None
    warnings: tuple[str, ...]


def check_named_groups(table: Table, rows: Mask, options: DataOptions, used: Collection[Column | None]) -> Groups:
    """Refuse to pool bands or stars, and warn where catalogue entries or instruments are pooled."""
    select, selected = options.selected, _selected(table, options)
    band, warnings = None, []
    for noun, columns in ("bands", _band_columns(table)), ("stars", table.known_as(names.STARS)):
        for column in (column for column in columns if column not in used):
            counts = count_labels(column, rows)
            # Letter case tells band r from band R, but not one star from another.
            distinct = {cell if noun == "bands" else folded(cell) for cell in counts if not is_missing(cell)}
            if len(distinct) > 1 and column not in selected:
                if not table.pools or (noun == "bands" and _looks_like_bands(column)):
                    raise table.error(
                        f"{column.described} holds several {noun}: {with_counts(counts)}. Choose one with "
                        f"`data.select`, as in {select_example(column, counts, select)}, or fit each as a series "
                        f"with `data.split`, as in {split_example(column)}."
                    )
                warnings.append(_pooled(column, counts, options, f"which are different {noun}"))
            elif len(distinct) > 1 and any(len(wanted) > 1 for wanted in select.values()):
                pooled = f"the {noun} {listed(sorted(distinct))} are fitted as one series"
                warnings.append(f"{pooled}; {split_example(column)} gives each its own")
            if noun == "bands" and distinct:
                band = band or min(distinct)
    doubts = {
        names.CATALOGUE_IDS: "which may be different stars",
        names.INSTRUMENTS: "which may differ in level or noise",
    }
    for keys, doubt in doubts.items():
        for column in (column for column in table.known_as(keys) if column not in (*used, *selected) and not warnings):
            counts = count_labels(column, rows)
            if sum(not is_missing(cell) for cell in counts) > 1 and len(counts) <= counts.total() / 2:
                warnings.append(_pooled(column, counts, options, doubt))  # with more, it numbers the rows
    return Groups(band, tuple(warnings))


def check_other_groups(
    table: Table, rows: Mask, options: DataOptions, used: Collection[Column | None], time: Floats, value: Floats
) -> tuple[list[str], list[str]]:
    """Notes and warnings on columns that nothing names as labels. `time` and `value` are those of the `rows`."""
    notes, selected = [], _selected(table, options)
    for column, is_text in _may_be_labels(table, {*used, *selected}):
        cells = np.array(column.cells)[rows] if is_text else np.nan_to_num(column.numbers.values[rows], nan=-1)
        if not len(cells) or (cells == cells[0]).all():
            continue
        labels, groups, sizes = np.unique(cells, return_inverse=True, return_counts=True)
        counts = Counter({as_label(str(label)): int(size) for label, size in zip(labels, sizes, strict=True)})
        words = {label.casefold() for label in counts if not is_missing(label)}
        if not 1 < len(words) <= min(MAX_SERIES if is_text else _MOST_NUMBERED, len(cells) / 2):
            continue
        if words <= _YES_OR_NO and (is_text or column.title):
            continue
        if _differ(groups, time, value, is_one_quantity=column.is_derived):
            return [], [_pooled(column, counts, options, "which differ in level")]
        if is_text and not column.title:
            return [], [_pooled(column, counts, options, "which may be instruments or bands")]
        notes += [_pooled(column, counts, options, "which show no step in level")] * is_text
    return notes[:1], []


def _selected(table: Table, options: DataOptions) -> set[Column]:
    return {
        *(table.column(key, "data.select") for key in options.selected),
        *filter(None, [split_column(table, options)]),
    }


def _pooled(column: Column, counts: Counter[str], options: DataOptions, doubt: str) -> str:
    counts = Counter({cell: count for cell, count in counts.items() if cell})
    return (
        f"pooled the {len(counts)} groups of {column.described}, {doubt}: {with_counts(counts)}. `data.split` makes "
        f"each a series, as in {split_example(column)}, and `data.select` keeps one or a list, as in "
        f"{select_example(column, counts, options.selected)}"
    )


def _band_columns(table: Table) -> list[Column]:
    named = table.known_as(names.BANDS)
    named += [column for column in table.known_as(names.BANDS_IF_TEXT) if column.holds == "text"]
    if named:
        return named
    # Without the name, a band is known by what the column holds. Grades A to C are not bands.
    unnamed = has_no_names(table)
    for column in (column for column in table.columns if not column.is_derived):
        is_candidate = (unnamed or {"band", "filter"} & set(column.name.words)) and column.holds == "text"
        if is_candidate and (not unnamed or _looks_like_bands(column)):
            return [column]
    return []


def _looks_like_bands(column: Column) -> bool:
    labels = Counter(filter(None, column.cells))
    return sum(count for label, count in labels.items() if names.BAND_LABEL.fullmatch(label)) > 0.8 * labels.total()


def _may_be_labels(table: Table, used: Collection[Column | None]) -> Iterator[tuple[Column, bool]]:
    """And whether each holds text. It is told from the first cells, so that a wide table's others stay unread."""
    for column in table.columns:
        if column in used or column.element is not None or names.is_no_label(column.name):
            continue
        cells = {cell for cell in column.read_sample() if not is_missing(cell) and cell.casefold() != "nan"}
        numbers = [to_number(cell) for cell in cells]
        if cells and all(number is not None and number.is_integer() and number >= 0 for number in numbers):
            yield from [(column, False)] * (len(cells) <= _MOST_NUMBERED)
        elif None in numbers and len(cells) <= MAX_SERIES and all(map(_LABEL.fullmatch, cells)):
            yield from [(column, True)] * (column.holds == "text")


def _differ(groups: Integers, time: Floats, value: Floats, is_one_quantity: bool) -> bool:
    """A format's own blocks that follow one another are of one quantity, as a fading burst is in two modes."""
    sizes = np.bincount(groups)
    large = np.flatnonzero(sizes >= _FEWEST_IN_GROUP)
    if len(large) < 2:
        return False
    levels = np.array([np.median(value[groups == group]) for group in range(len(sizes))])
    scatter = np.ptp(np.percentile(value - levels[groups], [10, 90])) / 2.56  # a median would overlook eclipses
    alternates = np.count_nonzero(np.diff(groups[np.argsort(time)])) > max(3 * len(sizes), 0.2 * sizes[large].min())
    if is_one_quantity and not alternates:
        return False
    chief = sizes.argmax()
    chance = _SIGNIFICANT * 1.25 * np.sqrt(1 / sizes[large] + 1 / sizes[chief])
    needed = np.maximum(chance, _ALTERNATING if alternates else _SUCCESSIVE)
    return bool((np.abs(levels[large] - levels[chief]) > needed * scatter).any())
