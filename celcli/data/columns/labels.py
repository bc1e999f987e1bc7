"""Files that hold several bands, stars or instruments: `select` picks among them, and `split` parts them."""

import difflib
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np

from celcli.containers import Mask, grouped
from celcli.data.formats.names import BAND_LABEL
from celcli.data.formats.numerals import is_missing, to_number
from celcli.data.formats.table import Column, Table, listed, quoted
from celcli.data.options import LABEL_JOINER, DataOptions
from celcli.errors import MAX_SERIES


@dataclass(frozen=True)
class Selection:
    rows: Mask
    why_none: str = ""
    absent: frozenset[tuple[str, str]] = frozenset()  # each listed value that no row has, after its column


def select_rows(table: Table, select: Mapping[str, Sequence[str]]) -> Selection:
    """Return the rows that have one of the wanted values in each column."""
    chosen, absent = np.ones(table.rows, dtype=bool), set()
    for key, values in select.items():
        column = table.column(key, "data.select")
        counts, cells = count_labels(column, chosen), set(column.cells)
        spellings = {wanted: _spellings(wanted.strip(), cells) for wanted in values}
        absent |= {(key, wanted) for wanted, found in spellings.items() if not found}
        accepted = set().union(*spellings.values())
        chosen &= np.array([cell in accepted for cell in column.cells])
        if not chosen.any():
            why = f"no row has {' or '.join(map(quoted, values))} in {column}, which `data.select` asks for"
            return Selection(chosen, f"{why}. It holds: {with_counts(counts)}.", frozenset(absent))
    return Selection(chosen, absent=frozenset(absent))


def split_rows(table: Table, columns: Sequence[Column], rows: Mask) -> dict[str, Mask]:
    """Return the marked rows by the label that the columns give them together, in its order.

    A row that lacks one in any column is in no group.
    """
    first, *others = columns
    groups = _split_by(table, first, rows)
    for column in others:
        finer = [
            (f"{label}{LABEL_JOINER}{further}", some)
            for label, own in groups.items()
            for further, some in _split_by(table, column, own).items()
        ]
        groups = dict(finer)
        if len(groups) < len(finer):
            raise table.error(
                f"`data.split` joins labels with '{LABEL_JOINER}', and with those of {column} two series would get one "
                "name. Rename a label, or list the columns in another order."
            )
    return groups


def _split_by(table: Table, column: Column, rows: Mask) -> dict[str, Mask]:
    counts = count_labels(column, rows)
    if len(counts) > MAX_SERIES:
        raise table.error(
            f"`data.split` names {column}, which has {len(counts)} values ({listed(counts, 3)}), but the limit is "
            f"{MAX_SERIES} series. Name a column of instruments or bands, or keep fewer with `data.select`."
        )
    labels = {cell: as_label(cell) for cell in counts if not is_missing(cell)}
    names = sorted(set(labels.values()), key=label_order)
    places = {cell: names.index(label) for cell, label in labels.items()}
    found = np.array([places.get(cell, -1) for cell in column.cells])
    return {name: rows & (found == place) for place, name in enumerate(names)}


def label_order(label: str) -> tuple[float, str]:
    """Return the key by which labels are sorted. Sector 9 comes before sector 10."""
    return float(label) if label.isdecimal() else math.inf, label


def as_label(cell: str) -> str:
    """Return a cell as a label.

    A table of floats writes camera 1 as 1.0, and a spreadsheet keeps "-a" from running by an apostrophe.
    """
    if re.fullmatch(r"\d+\.\d*([eE]\+?\d\d?)?", cell) and float(cell).is_integer():
        return f"{float(cell):.0f}"
    return unicodedata.normalize("NFC", re.sub(r"^'(?=[=+@-])", "", cell))


def listed_labels(options: DataOptions) -> list[str]:
    """Return the labels of the split's columns that `select` asks for. There are none unless it names every column."""
    listed_by_column = [map(as_label, options.selected.get(key, ())) for key in options.split_columns]
    return [LABEL_JOINER.join(labels) for labels in product(*listed_by_column) if labels]


def alike_labels(labels: Iterable[str]) -> list[str]:
    """Return some labels that differ only in letter case or spacing. Bands r and R, or Ks and KS, are meant to."""
    groups = grouped(labels, lambda label: folded(unicodedata.normalize("NFKC", label)))
    return next((group for key, group in groups.items() if len(group) > 1 and len(key) > 2), [])


def near_spelling(wanted: str, cells: Iterable[str]) -> str | None:
    """Return the cell that `wanted` may be a slip for. Short names and numbered ones differ by a letter on purpose."""
    digits = re.findall(r"\d+", wanted)
    alike = {folded(cell): cell for cell in cells if re.findall(r"\d+", cell) == digits}
    close = difflib.get_close_matches(folded(wanted), alike, n=1, cutoff=0.8)
    is_band = BAND_LABEL.fullmatch(re.split(r"[\W_]", wanted)[-1])
    return alike[close[0]] if close and len(wanted) > 3 and not is_band else None


def looks_like_bands(column: Column) -> bool:
    labels = Counter(filter(None, column.cells))
    return sum(count for label, count in labels.items() if BAND_LABEL.fullmatch(label)) > 0.8 * labels.total()


def count_labels(column: Column, rows: Mask) -> Counter[str]:
    return Counter(compress(column.cells, rows.tolist()))


def folded(text: str) -> str:
    return re.sub(r"[\s_]", "", text).casefold()


def _spellings(wanted: str, cells: set[str]) -> set[str]:
    """Return the cells that mean `wanted`: itself, else the same in other letter case or digits."""
    if exact := cells & {wanted, f"'{wanted}"}:  # an apostrophe keeps a spreadsheet from running "-1" or "=a"
        return exact
    # Long IDs differ in digits that a float does not keep.
    number = to_number(wanted) if len(wanted) < 16 else None
    alike = {cell for cell in cells if folded(cell) == folded(wanted)}
    return alike or {cell for cell in cells if number is not None and to_number(cell) == number}


def with_counts(counts: Counter[str]) -> str:
    return listed(f"{cell or 'blank'} ({count})" for cell, count in counts.most_common())


def select_example(column: Column, counts: Counter[str], select: Mapping[str, Sequence[str]]) -> str:
    commonest = next((cell for cell, _ in counts.most_common() if not is_missing(cell)), "")
    entries = {key: ", ".join(map(_yaml, values)) for key, values in select.items()}
    entries = {key: f"[{text}]" if len(select[key]) > 1 else text for key, text in entries.items()}
    entries[str(column.label)] = _yaml(commonest)
    return "`select: {" + ", ".join(f"{_yaml(key)}: {text}" for key, text in entries.items()) + "}`"


def split_example(column: Column) -> str:
    return f"`split: {_yaml(str(column.label))}`"


def _yaml(text: str) -> str:
    return text if re.fullmatch(r"\w[\w.+-]*", str(text)) else json.dumps(text, ensure_ascii=False)
