"""The rows that a file's own flags condemn."""

from dataclasses import dataclass

import numpy as np

from celcli.arrays import Mask
from celcli.data.columns.times import MISSION_ZEROS, TimeSystem
from celcli.data.formats import names
from celcli.data.formats.fits import mission_of
from celcli.data.formats.table import Column, Table

_MASKS = {"Kepler": {"default": 1130799, "hard": 1664431}, "TESS": {"default": 17087, "hard": 24319}}
_EVERY_BIT = -1
_GOOD_GRADES = ("g", "good", "0", "")  # ASAS-SN and CDIPS grade by letter
_BAD_GRADES = ("b", "bad")
_TRUE_WORDS = ("1", "1.0", "true", "t", "yes", "y", "<", ">")


@dataclass(frozen=True)
class Flags:
    column: Column | None = None
    is_bad: Mask | None = None
    notes: tuple[str, ...] = ()


def read_flags(table: Table, value: Column, system: TimeSystem, quality: str | int) -> Flags:
    if quality == "none":
        return Flags()
    aperture = value.name.key[-1:]
    known = (*names.MISSION_FLAGS, *names.ZERO_IS_GOOD_FLAGS, f"irq{aperture}", *names.UNKNOWN_FLAGS)
    column = next((each for each in table.known_as(known) if each is not value and each.holds != "nothing"), None)
    if column is None:
        unused = f"has no quality column, so `quality: {quality}` drops nothing"
        return Flags(notes=() if quality == "default" else (unused,))
    if column.holds != "numbers":
        return _read_grades(column)
    values = column.numbers.values
    if not values.any():
        return Flags(column)
    bits = np.where(np.abs(values) < 2.0**63, values, 0).astype(np.int64)
    if (np.isfinite(values) & (bits != values)).any():
        return Flags(notes=(f"{column} holds fractions, not flags, and was not applied",))
    mask, note = _choose_mask(table, column, system, quality)
    return Flags(column, bits & mask != 0, (note,) if note else ())


def read_limit_flags(table: Table) -> Mask:
    """Return the rows that a column of their own marks as upper limits."""
    is_limit = np.zeros(table.rows, dtype=bool)
    for column in table.known_as(names.LIMIT_FLAGS):
        is_limit |= np.array([cell.casefold() in _TRUE_WORDS for cell in column.cells])
    return is_limit


def _choose_mask(table: Table, column: Column, system: TimeSystem, quality: str | int) -> tuple[int, str]:
    if isinstance(quality, int):
        return quality & (2**63 - 1), ""
    key = column.name.key
    if quality == "strict" or key not in (*names.MISSION_FLAGS, *names.UNKNOWN_FLAGS):
        return _EVERY_BIT, ""
    if key in names.UNKNOWN_FLAGS:
        return 0, f"kept the rows flagged in {column}, whose meaning is unknown; `quality: strict` drops them"
    by_zero = {zero: mission for mission, zero in MISSION_ZEROS.items()}
    by_column = {"sapquality": "Kepler", "tessflags": "TESS"}
    if mission := mission_of(table.header) or by_zero.get(system.zero or 0.0) or by_column.get(key):
        return _MASKS[mission][quality], ""
    kepler, tess = _MASKS["Kepler"][quality], _MASKS["TESS"][quality]
    return kepler & tess, (
        f"names no mission, so {column} was masked with the bits that Kepler and TESS both reject; "
        f"set `data.quality` to {kepler} for Kepler or {tess} for TESS"
    )


def _read_grades(column: Column) -> Flags:
    grades = np.array([cell.casefold() for cell in column.cells], dtype=object)
    is_good = np.isin(grades, _GOOD_GRADES)
    if column.name.key.startswith("irq") or (is_good | np.isin(grades, _BAD_GRADES)).all():
        return Flags(column, ~is_good)
    return Flags(notes=(f"the grades in {column} were not applied; `data.select` can keep one of them",))
