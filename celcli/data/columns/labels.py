"""Files that hold several bands, stars or instruments, and `select`, which picks one."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from celcli.arrays import Mask
from celcli.data.columns.unnamed import has_no_names
from celcli.data.formats import names
from celcli.data.formats.numerals import is_missing, to_number
from celcli.data.formats.table import Column, Table, listed, quoted


@dataclass(frozen=True)
class Groups:
    band: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def select_rows(table: Table, select: Mapping[str, str]) -> tuple[Mask, str]:
    """Return the rows that match every entry and, if there are none, the reason."""
    chosen = np.ones(table.rows, dtype=bool)
    for key, wanted in select.items():
        column = table.column(key, "data.select")
        counts = _count(column, chosen)
        spellings = _spellings(str(wanted).strip(), set(column.cells))
        chosen &= np.array([cell in spellings for cell in column.cells])
        if not chosen.any():
            return chosen, (
                f"no row has {quoted(str(wanted))} in {column}, which `data.select` asks for. "
                f"It holds: {_with_counts(counts)}."
            )
    return chosen, ""


def check_groups(table: Table, rows: Mask, select: Mapping[str, str], used: set[Column | None]) -> Groups:
    """Refuse to pool bands or stars, and say so where catalogue entries or instruments are pooled."""
    selected = {table.column(key, "data.select") for key in select}
    band = None
    for noun, columns in ("bands", _band_columns(table)), ("stars", table.known_as(names.STARS)):
        for column in (column for column in columns if column not in used):
            counts = _count(column, rows)
            # Letter case tells band r from band R, but not one star from another.
            distinct = {cell if noun == "bands" else _folded(cell) for cell in counts if not is_missing(cell)}
            if len(distinct) > 1 and column not in selected:
                raise table.error(
                    f"{column} holds several {noun}: {_with_counts(counts)}. Choose one with `data.select`, "
                    f"as in {_example(column, counts, select)}."
                )
            if noun == "bands" and distinct:
                band = band or min(distinct)
    notes, warnings = [], []
    for column in table.known_as((*names.CATALOGUE_IDS, *names.INSTRUMENTS)):
        counts = _count(column, rows)
        if column not in used and 1 < len(counts) <= counts.total() / 2:  # else it numbers the rows
            pooled = f"pooled the rows of {column}: {_with_counts(counts)}"
            remedy = f"{_example(column, counts, select)} keeps one"
            if column.name.key in names.INSTRUMENTS:
                notes.append(f"{pooled}; {remedy}")
            else:
                warnings.append(f"{pooled}. If these are different stars, {remedy}")
    return Groups(band, tuple(notes), tuple(warnings))


def _band_columns(table: Table) -> list[Column]:
    named = table.known_as(names.BANDS)
    named += [column for column in table.known_as(names.BANDS_IF_TEXT) if column.holds == "text"]
    if named:
        return named
    # Without the name, a band is known by what the column holds. Grades A to C are not bands.
    unnamed = has_no_names(table)
    for column in table.columns:
        if (unnamed or {"band", "filter"} & set(column.name.words)) and column.holds == "text":
            labels = [cell for cell in column.cells if cell]
            if not unnamed or sum(bool(names.BAND_LABEL.fullmatch(c)) for c in labels) > 0.8 * len(labels):
                return [column]
    return []


def _count(column: Column, rows: Mask) -> Counter[str]:
    return Counter(compress(column.cells, rows.tolist()))


def _folded(text: str) -> str:
    return re.sub(r"[\s_]", "", text).casefold()


def _spellings(wanted: str, cells: set[str]) -> set[str]:
    """Return the cells that mean `wanted`: itself, else the same in other letter case or digits."""
    if exact := cells & {wanted, f"'{wanted}"}:  # an apostrophe keeps a spreadsheet from running "-1" or "=a"
        return exact
    # Long IDs differ in digits that a float does not keep.
    number = to_number(wanted) if len(wanted) < 16 else None
    alike = {cell for cell in cells if _folded(cell) == _folded(wanted)}
    return alike or {cell for cell in cells if number is not None and to_number(cell) == number}


def _with_counts(counts: Counter[str]) -> str:
    return listed(f"{cell or 'blank'} ({count})" for cell, count in counts.most_common())


def _example(column: Column, counts: Counter[str], select: Mapping[str, str]) -> str:
    commonest = next((cell for cell, _ in counts.most_common() if not is_missing(cell)), "")
    entries = {**select, str(column.label): commonest}
    return "`select: {" + ", ".join(f"{_yaml(key)}: {_yaml(cell)}" for key, cell in entries.items()) + "}`"


def _yaml(text: str) -> str:
    return text if re.fullmatch(r"\w[\w.+-]*", str(text)) else json.dumps(text, ensure_ascii=False)
