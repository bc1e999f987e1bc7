"""The rows that a file's own flags condemn."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from celcli.containers import Mask
from celcli.data.archives.flags import FLAGGED, RULES, SUPERSEDED, Rule, among, has_bits
from celcli.data.formats import names
from celcli.data.formats.table import Column, Table
from celcli.data.rows.points import Points

_MASKS = {"Kepler": {"default": 1130799, "hard": 1664431}, "TESS": {"default": 17087, "hard": 24319}}
_MASKS["TASOC"] = {"default": 3, "hard": 263}  # its own bits: 8 to 64 only say that a jump was mended
_EVERY_BIT = -1
_BETWEEN_MISSIONS = (2458303.0, 2458324.0)  # Julian dates between K2's campaign 18 and TESS's first sector
_LEVELS = ("none", "default", "hard", "strict")
# ASAS-SN's grades.
_GOOD_GRADES = ("g", "good", "0", "")
_BAD_GRADES = ("b", "bad")


@dataclass
class Flags:
    columns: list[Column] = field(default_factory=list)  # that were applied, the chief one first
    known: set[Column] = field(default_factory=set)  # as flags, applied or not
    bad: dict[str, Mask] = field(default_factory=dict)  # by reason
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def add(self, column: Column, rows: Mask, reason: str = FLAGGED) -> None:
        if reason == FLAGGED:
            self.columns.append(column)
        self.bad[reason] = self.bad.get(reason, False) | rows


def read_flags(points: Points) -> Flags:
    """Find the rows that the quality columns condemn.

    A `data.quality` that is a number is a mask for the first column of bits.
    """
    table, value, quality = points.table, points.value_column, points.entry.data.quality
    rules = list(_rules_for(table, value))
    general = [x for x in table.known_as((*names.MISSION_FLAGS, *names.UNKNOWN_FLAGS)) if x is not value]
    flags = Flags(known={*general, *(column for _, column in rules)})
    own = [column for rule, column in rules if rule.reason == FLAGGED]
    general = [x for x in general if x.holds != "nothing" and (x.name.key in names.MISSION_FLAGS or not own)]
    if isinstance(quality, int):
        general += [column for rule, column in rules if rule.is_bits]
    if general and quality != "none":
        _read_general(flags, points, general[0])
    if any(table.column(key, "data.select").name.key == "drsversion" for key in points.entry.data.selected):
        rules = [(rule, column) for rule, column in rules if rule.reason != SUPERSEDED]
    level = _LEVELS.index("default" if isinstance(quality, int) else quality)
    for rule, column in rules:
        if _LEVELS.index(rule.level) <= level and not (rule.is_bits and isinstance(quality, int)):
            flags.add(column, rule.condemns(column), rule.reason)
    if not (general or own) and quality not in ("default", "none"):
        flags.notes.append(f"has no quality column, so `quality: {quality}` drops nothing")
    return flags


def _rules_for(table: Table, value: Column) -> Iterator[tuple[Rule, Column]]:
    for rule in RULES:
        found = re.fullmatch(rule.value, value.name.key)
        if found and all(table.known_as([key]) for key in rule.beside.split()):
            for column in table.known_as(rule.columns.format(*found.groups()).split()):
                is_about_itself = column is value and rule.value == ".*"
                if column.element in (None, value.element) and column.holds != "nothing" and not is_about_itself:
                    yield rule, column


def _read_general(flags: Flags, points: Points, column: Column) -> None:
    values = column.numbers.values
    if column.holds != "numbers":
        if among(*_GOOD_GRADES, *_BAD_GRADES)(column).all():
            flags.add(column, among(*_BAD_GRADES)(column))
        elif len(set(column.cells)) > 1:
            flags.notes.append(f"the grades in {column} were not applied; `data.select` can keep some of them")
    elif not values.any():
        flags.columns.append(column)
    elif (np.isfinite(values) & (values != np.round(values))).any():
        flags.notes.append(f"{column} holds fractions, not flags, and was not applied")
    else:
        flags.add(column, _condemned(flags, points, column))


def _condemned(flags: Flags, points: Points, column: Column) -> Mask:
    """Mark the rows that have any of the bits that `data.quality` asks for, and say what had to be guessed."""
    quality, key = points.entry.data.quality, column.name.key
    if isinstance(quality, int):
        return has_bits(column, quality & (2**63 - 1))
    if quality == "strict":
        return has_bits(column, _EVERY_BIT)
    if key in names.UNKNOWN_FLAGS:
        flags.assumptions.append(
            f"the rows flagged in {column}, whose meaning is unknown, are sound; `quality: strict` drops them"
        )
        return has_bits(column, 0)
    if key == "quality" and points.table.known_as(["pixelquality"]):
        return has_bits(column, _MASKS["TASOC"][quality])
    kepler, tess = _MASKS["Kepler"][quality], _MASKS["TESS"][quality]
    if mission := points.mission or {"sapquality": "Kepler", "tessflags": "TESS"}.get(key):
        dates = points.time + (points.system.zero or 0.0)
        is_early, is_late = dates < _BETWEEN_MISSIONS[0], dates > _BETWEEN_MISSIONS[1]
        if is_early.any() and is_late.any() and (is_early | is_late | np.isnan(dates)).all():
            # The two missions' curves were stitched, and the header is that of only one.
            return np.where(is_early, has_bits(column, kepler), has_bits(column, tess))
        return has_bits(column, _MASKS[mission][quality])
    flags.notes.append(
        f"names no mission, so {column} was masked with the bits that Kepler and TESS both reject; "
        f"set `data.quality` to {kepler} for Kepler or {tess} for TESS"
    )
    return has_bits(column, kepler & tess)
