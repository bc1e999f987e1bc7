"""Files that count their times from different zeros, or on different scales, put on one axis."""

from collections.abc import Sequence

import numpy as np

from celcli.containers import grouped
from celcli.data.columns.systems import WIDEST_GAP, TimeSystem
from celcli.data.prepare.barycentre import can_be_moved, to_barycentre
from celcli.data.rows.points import Points
from celcli.data.sky import Place
from celcli.data.stars import stated_place
from celcli.errors import CelcliError
from celcli.findings import DataReason, Finding

# From the best to the worst, with the most days by which each differs from BJD in TDB. Light takes 499 s to come from
# the Sun and up to 5 s from the barycentre to the Sun, and UTC is 69 s behind TDB.
_SCALE_ERRORS = {"BJD": 0.0, "HJD": 75 / 86400, "JD": 575 / 86400}
_MJDS = (40_000, 70_000)  # times in this range may be MJD or JD − 2400000, which differ by half a day


def move_to_barycentre(piece: Points, place: Place | None) -> None:
    """Move the kept rows to BJD in TDB. With no `place`, the file must give the star's."""
    if (column := piece.columns["time"]) and piece.keep.any():
        days, piece.system, note = to_barycentre(
            piece.table, column, piece.keep, piece.kept(piece.time), piece.system, piece.entry.data, place
        )
        piece.time = piece.time.copy()
        piece.time[piece.keep] = days
        if note:
            piece.notes.append(note)


def reconcile_scales(pieces: Sequence[Points]) -> None:
    """Bring files that mix JD, HJD and BJD to BJD in TDB. Where that cannot be done, record how far each may be off."""
    dated = [piece for piece in pieces if str(piece.system) and piece.keep.any()]
    scales = {piece.system.scale for piece in dated}
    if len(scales) < 2 and not (scales == {"BJD"} and len({piece.system.clock == "utc" for piece in dated}) > 1):
        return
    place = next(filter(None, (stated_place(x.table, x.keep, may_be_pointing=True) for x in dated)), None)
    if (place or scales == {"BJD"}) and all(can_be_moved(x.kept(x.time), x.system, x.entry.data) for x in dated):
        for piece in dated:
            move_to_barycentre(piece, place)
        return
    best = min(scales, key=_SCALE_ERRORS.__getitem__)
    suspects = [piece for piece in dated if piece.system.scale != best]
    for piece in suspects:
        piece.time_error = _SCALE_ERRORS[piece.system.scale]
        named = f"are {piece.system.scale}" if piece.system.is_scale_stated else "may be JD"
        most = "8 minutes" if piece.system.scale == "JD" else "a minute"
        message = (
            f"its times {named}, beside others in {best}, which differ by up to {most} or so. Give "
            f"`data.barycentre` the star's coordinates; or if these are {best} too, set `data.time_system`"
        )
        piece.warnings.append(Finding(DataReason.MIXED_TIME_SCALES, message, value=piece.time_error))


def align(pieces: Sequence[Points]) -> tuple[TimeSystem, list[str]]:
    """Put the pieces on the system of the file that begins first, and return that system and notes on it."""
    groups = list(grouped(pieces, lambda piece: (piece.file, piece.system)).values())
    files = [group[0] for group in groups]
    starts = {file: float(np.nanmin(file.time)) if np.isfinite(file.time).any() else np.inf for file in files}
    counted = [file for file in files if str(file.system)] or [x for x in files if x.system.zero is not None]
    lead = min(counted, key=lambda file: (file.system.zero or 0.0) + starts[file], default=files[0])
    common = lead.system
    shifts = {file: (file.system.zero or 0.0) - (common.zero or 0.0) for file in counted}
    moved = [f"{file.table.path} by {shift:+.10g} d" for file, shift in shifts.items() if shift]
    for group, file in zip(groups, files, strict=True):
        for piece in group if shifts.get(file) else ():
            piece.time = piece.time + shifts[file]
        if file in shifts or file.file == lead.file:
            continue
        if moved or WIDEST_GAP < abs(starts[file] - starts[lead]) < np.inf:
            raise CelcliError(
                f"{file.table.path}: its times begin at {starts[file]:.10g} and those of {lead.table.path} at "
                f"{starts[lead]:.10g}, and it does not say what it counts from. Give the time columns "
                "names that do, such as 'MJD' or 'BJD - 2457000', or set `data.time_system`; for another unit, set "
                "`data.time_unit`."
            )
        file.assumptions.append(
            f"its times count from the same zero as those of {lead.table.path}; `data.time_system` settles it"
        )
        for piece in group:
            piece.is_zero_assumed = bool(counted) or _MJDS[0] < starts[file] < _MJDS[1]
    if moved:
        return common, [f"times are {str(common) or f'those of {lead.table.path}'}; shifted {', '.join(moved)}"]
    return common, [f"times are {common}"] if str(common) else []
