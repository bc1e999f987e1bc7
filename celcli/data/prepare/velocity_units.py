"""Whether velocities are in m/s or km/s: as each file says, as its errors show, and as the other spectrographs do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.data.columns.labels import count_labels
from celcli.data.columns.values import stated_unit
from celcli.data.formats import names
from celcli.data.options import FINEST_VELOCITY, METRES_A_SECOND
from celcli.data.rows.points import Points
from celcli.findings import DataReason, Finding

_KILO = METRES_A_SECOND["km/s"]
_LARGEST_IN_KM = 1.0  # an error: larger ones are usual in m/s, and rare in km/s
_MIN_POINTS_FOR_SCATTER = 5  # points
# Spectrographs see one star, though each may catch a different part of its orbit. These are factors in scatter.
_TOO_QUIET = 10.0  # by which one must fall short of the others, to be in km/s
_TOO_LOUD = 5.0  # by which it may exceed them, once it is converted
_PLAINLY_KILO = 300.0  # from which it is in km/s whatever its errors are


class _Sizes(NamedTuple):
    """The sizes of one spectrograph's velocities, in one unit."""

    error: float  # the median; 0 if it gives none
    scatter: float  # at least the error
    signal: float  # the part of the scatter that the errors cannot explain

    @classmethod
    def of(cls, piece: Points) -> "_Sizes":
        error = 0.0 if piece.error is None else piece.speed * float(np.median(piece.kept(piece.error)))
        scatter = piece.speed * float(piece.values.std())
        return cls(error, max(scatter, error), max(scatter**2 - (2 * error) ** 2, 0.0) ** 0.5)


def settle_velocity_units(pieces: Sequence[Points]) -> None:
    """Set the `speed` of each piece of velocities, which is its unit in m/s."""
    pieces = [piece for piece in pieces if piece.kind == "rv" and piece.keep.any()]
    stated = {piece: _stated_unit(piece) for piece in pieces}
    for piece, unit in stated.items():
        piece.speed = METRES_A_SECOND[unit] if unit else _KILO if _why_in_km(piece, pieces) else 1.0
    sizes = {piece: _Sizes.of(piece) for piece in pieces}
    in_km = {piece.file for piece in pieces if piece.speed == _KILO}
    for piece, unit in stated.items():
        others = [size for other, size in sizes.items() if other is not piece]
        is_off = piece.speed == 1 and bool(others) and _is_in_km(piece, sizes[piece], others, unit, piece.file in in_km)
        if is_off and piece.entry.data.value_unit != "auto":
            message = (
                f"`data.value_unit` says m/s, but the velocities{piece.whose} are a thousand times smaller than the "
                "others. Leave that key out, or give them a series of their own in km/s"
            )
            piece.warnings.append(Finding(DataReason.DOUBTFUL_UNIT, message))
        elif is_off:
            piece.speed = _KILO
            piece.notes.append(f"converted the velocities{piece.whose} from km/s, as only then do they suit the others")
        elif not unit:
            _report_unstated(piece, sizes[piece], others, _why_in_km(piece, pieces), piece.file in in_km)
        elif unit != "m/s":
            piece.notes.append(f"converted {piece.value_column} from {unit} to m/s")


def _why_in_km(piece: Points, pieces: Sequence[Points]) -> str:
    """Return why velocities that state no unit cannot be in m/s, or nothing if they can."""
    if piece.error is not None and 0 < np.median(piece.kept(piece.error)) < FINEST_VELOCITY:
        return "its errors are too small for m/s"
    of_its_file = np.concatenate([other.values for other in pieces if other.file == piece.file])
    return "a binary's are larger in m/s" if piece.entry.has_two_stars and np.ptp(of_its_file) < _KILO else ""


def _stated_unit(piece: Points) -> str:
    """Return the unit of velocity that the values state, or else their errors, or else a column of units."""
    units = [piece.value_unit, stated_unit(error) if (error := piece.columns["error"]) else ""]
    for column in piece.table.known_as(names.UNITS):
        cells = count_labels(column, piece.keep)
        units += [stated_unit(replace(column, stated_unit=cell)) for cell in cells if len(cells) == 1]
    return next((unit for unit in units if unit in METRES_A_SECOND), "")


def _is_in_km(piece: Points, own: _Sizes, others: Sequence[_Sizes], stated: str, has_file_in_km: bool) -> bool:
    """Return whether velocities that would pass for m/s suit the other spectrographs only as km/s."""
    if _is_too_loud_in_km(own, others) or (stated and own.error >= FINEST_VELOCITY):
        return False
    signal = max(other.signal for other in others)
    if 0 < own.error < _LARGEST_IN_KM:
        is_far_too_fine = own.error < FINEST_VELOCITY and min(x.error for x in others) > 100 * own.error
        return has_file_in_km or is_far_too_fine or signal > _TOO_QUIET * own.scatter
    has_scatter = own.signal > 0 and np.count_nonzero(piece.keep) >= _MIN_POINTS_FOR_SCATTER
    return bool(has_scatter and signal > _PLAINLY_KILO * own.scatter)


def _is_too_loud_in_km(own: _Sizes, others: Sequence[_Sizes]) -> bool:
    return bool(others) and _KILO * own.signal > _TOO_LOUD * max(other.scatter for other in others)


def _report_unstated(
    piece: Points, own: _Sizes, others: Sequence[_Sizes], why_in_km: str, has_file_in_km: bool
) -> None:
    column, settling = piece.value_column, "`data.value_unit` settles it"
    if why_in_km:
        piece.assumptions.append(f"{column} is in km/s{piece.whose}, as {why_in_km}; {settling}")
    elif 0 < own.error < 2 * FINEST_VELOCITY and not _is_too_loud_in_km(own, others):
        message = (
            f"nothing gives the unit of {column}, so it was taken as m/s, but its errors look like km/s{piece.whose}; "
            "set `data.value_unit` to km/s or m/s"
        )
        piece.warnings.append(Finding(DataReason.DOUBTFUL_UNIT, message))
    else:
        piece.assumptions.append(f"{column} is in m/s{piece.whose * has_file_in_km}; {settling}")
