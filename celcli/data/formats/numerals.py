"""Cells of text to numbers, in either decimal convention."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Mask

_MISSING = re.compile(
    r"|[-.*?_—–]+|null|none|n/?a|n\.a\.|<na>|nat|masked|missing|indef|untrusted|\\n(odata)?|#[a-z/0]+[!?]|#n/a|#+",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|nan|inf|infinity)", re.I)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+(?:\.[0-9]*)?")
# 1,234 and 1.234 are each a fraction in one convention and a thousand in the other.
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SWAP_MARKS = str.maketrans(".,", ",.")
_LIMIT_SIGNS = "<>≤≥"


@dataclass(frozen=True)
class Numbers:
    """A column as floats, NaN wherever a cell holds no measurement."""

    values: Floats
    is_limit: Mask  # written as <13.2 or >13.2
    is_unreadable: Mask  # neither a number nor a usual word for "no value"

    @classmethod
    def exactly(cls, values: Floats) -> "Numbers":
        nowhere = np.zeros(len(values), dtype=bool)
        return cls(values, nowhere, nowhere)

    @property
    def is_worded(self) -> bool:
        return bool(self.is_unreadable.any())


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Return whether the cell is a number or a limit, in either convention."""
    cell = cell.lstrip(_LIMIT_SIGNS)
    return to_number(cell, "point") is not None or to_number(cell, "comma") is not None


def to_number(cell: str, decimal: str = "point") -> float | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    cell = cell.strip()
    if decimal == "comma":
        cell = cell.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(cell):
        return float(cell.lower().replace("d", "e"))  # Fortran writes 1.5D+03
    if _GROUPED.fullmatch(cell):
        return float(re.sub("[,' ]", "", cell))
    return None


def proven_decimals(cells: Iterable[str]) -> set[str]:
    """Return the conventions, "point" and "comma", that some cell can only be read in."""
    proven = set()
    for cell in cells:
        readable = [decimal for decimal in ("point", "comma") if to_number(cell, decimal) is not None]
        if len(readable) == 1:
            proven.add(readable[0])
    return proven


def may_be_thousands(cell: str, decimal: str) -> bool:
    """Return whether the cell is a whole number in this convention and a fraction in the other."""
    return ("," if decimal == "point" else ".") in cell and _EITHER_WAY.fullmatch(cell) is not None


def parse_numbers(cells: Sequence[str], decimal: str = "point", *, thousands: bool = False) -> Numbers:
    """Read stripped cells. A bare 1,234 is a thousand only if `thousands`; else it is unreadable."""
    values = np.array(_read_plain(cells, decimal), dtype=np.float64)
    is_limit, is_unreadable = np.zeros((2, len(cells)), dtype=bool)
    known: dict[str, tuple[float, bool, bool]] = {}
    for row in np.flatnonzero(np.isnan(values)).tolist():
        cell = cells[row]
        if cell not in known:
            known[cell] = _read_unusual(cell, decimal, thousands)
        values[row], is_limit[row], is_unreadable[row] = known[cell]
    return Numbers(values, is_limit, is_unreadable)


def _read_plain(cells: Sequence[str], decimal: str) -> list[float]:
    """Read what float() can, which is nearly everything, and leave NaN for the rest."""
    if decimal == "comma":
        cells = [cell.translate(_SWAP_MARKS) for cell in cells]
    values = []
    for cell in cells:
        try:
            values.append(math.nan if "_" in cell else float(cell))  # float() reads 2020_01 as 202001
        except ValueError:
            values.append(math.nan)
    return values


def _read_unusual(cell: str, decimal: str, thousands: bool) -> tuple[float, bool, bool]:
    if is_missing(cell):
        return math.nan, False, False
    if cell[0] in _LIMIT_SIGNS and is_number(cell):
        return math.nan, True, False
    number = None if may_be_thousands(cell, decimal) and not thousands else to_number(cell, decimal)
    return (math.nan, False, True) if number is None else (number, False, False)
