"""Whether files are of one star, by the names and the coordinates that they give."""

import math
import re
from typing import NamedTuple

import numpy as np

from celcli.containers import Mask
from celcli.data.columns.labels import count_labels
from celcli.data.formats import names
from celcli.data.formats.numerals import is_missing
from celcli.data.formats.table import Table
from celcli.data.formats.targets import target_among
from celcli.data.sky import Place, place_of

_ARCSECOND = 1 / 3600  # degrees
SAME_CATALOGUE = 5 * _ARCSECOND  # how far one star's positions differ within a survey
_TWO_CATALOGUES = 30 * _ARCSECOND  # and between two, which allows for its proper motion
_MISSION_ID = re.compile(r"(KIC|EPIC|TIC) \d+")
_STAR_KEYWORDS = (("RA_OBJ", "DEC_OBJ"), ("RA_TARG", "DEC_TARG"))
_POINTING_KEYWORDS = (("OBJCTRA", "OBJCTDEC"), ("RA", "DEC"), ("RA", "DECL"))  # these may be the telescope's
_COLUMNS = (("ra", "dec"), ("objra", "objdec"))
_NUMBERS_OF_FILES = ("id", "curve")  # columns that may as well number a night or a file
_SIMBAD_PREFIX = re.compile(r"^(V\*|\*+|NAME) ")
_WIDEST_SCATTER = 0.1  # degrees: rows that lie further apart are not of one star


class Identity(NamedTuple):
    """What a file says of its star. Any of it may be unknown."""

    name: str | None
    place: Place | None
    labels: frozenset[tuple[str, str]] = frozenset()  # other names, each after its kind, such as a column's title

    def clash(self, other: "Identity") -> tuple[str, str] | None:
        """Return a name of each that differ, if any do. Labels are compared only with those of their own kind."""
        pairs = [(self.name, other.name), *((name, dict(other.labels).get(kind)) for kind, name in sorted(self.labels))]
        return next(((one, two) for one, two in pairs if one and two and not _are_one_name(one, two)), None)

    def differs_from(self, other: "Identity") -> bool:
        """Return whether the two are different stars. One catalogue's numbers decide, then places, then names."""
        catalogues = [found[1] for x in (self, other) if (found := _MISSION_ID.fullmatch(x.name or ""))]
        if len(catalogues) == 2 and catalogues[0] == catalogues[1]:
            return self.name != other.name
        if self.place and other.place:
            allowed = SAME_CATALOGUE if self.name and self.name == other.name else _TWO_CATALOGUES
            return separation(self.place, other.place) > allowed
        return self.clash(other) is not None


def labels_of(table: Table, rows: Mask) -> frozenset[tuple[str, str]]:
    """Return what the table's comments, its metadata and its columns of IDs call the star in these rows."""
    labels = dict(table.commented_names)
    if not table.target and (name := target_among([table.header])):
        labels["object"] = name
    for column in table.known_as(key for key in names.CATALOGUE_IDS if key not in _NUMBERS_OF_FILES):
        cells = [cell for cell in count_labels(column, rows) if not is_missing(cell)]
        labels |= {column.name.key: cells[0]} if len(cells) == 1 < np.count_nonzero(rows) else {}
    return frozenset(labels.items())


def is_mission_id(name: str) -> bool:
    """Return whether this is a number in a mission's catalogue, and not a name that a whole field may share."""
    return _MISSION_ID.fullmatch(name) is not None


def separation(one: Place, other: Place) -> float:
    """Return the angle between two nearby places, in degrees."""
    across = math.remainder(one[0] - other[0], 360) * math.cos(math.radians(one[1]))
    return math.hypot(across, one[1] - other[1])


def stated_place(table: Table, rows: Mask, may_be_pointing: bool = False) -> Place | None:
    """Return the place of the star in these rows, from the header or from columns, if the file gives one."""
    for keys in (*_STAR_KEYWORDS, *(_POINTING_KEYWORDS if may_be_pointing else ())):
        if all(key in table.header for key in keys) and (place := place_of(*(table.header[key] for key in keys))):
            return place
    return place_in_columns(table, rows)


def place_in_columns(table: Table, rows: Mask) -> Place | None:
    """Return the median of the coordinates in these rows, unless they are missing or far apart."""
    for keys in _COLUMNS:
        found = [column.numbers.values[rows] for column in table.known_as(keys)]
        found = [degrees[np.isfinite(degrees)] for degrees in found]
        if len(found) == 2 and all(len(degrees) and np.ptp(degrees) < _WIDEST_SCATTER for degrees in found):
            return place_of(*map(np.median, found))
    return None


def _are_one_name(one: str, other: str) -> bool:
    """Return whether two names differ only in spelling, or by a suffix such as a planet's letter."""
    bare = (_SIMBAD_PREFIX.sub("", name) for name in (one, other))
    folded = (re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\W_]", "", name).casefold()) for name in bare)
    shorter, longer = sorted(folded, key=len)
    return longer.startswith(shorter) and not longer[len(shorter) :][:1].isdigit()
