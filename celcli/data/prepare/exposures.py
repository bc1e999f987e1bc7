"""The one exposure that every point is integrated over."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from celcli.data.columns.points import Points
from celcli.data.columns.times import header_units_per_day, units_per_day
from celcli.data.formats import names

# Barycentric correction stretches a spacecraft's cadence by a part in ten thousand.
TOLERANCE = 1e-3
_SECONDS_PER_DAY = 86400.0


def resolve_exposure(files: Sequence[Points], requested: float | Literal["auto"]) -> float:
    if not requested:
        return 0.0
    stated = {file: days for file in files if (days := _stated_exposures(file))}
    if stated:
        shortest = min(stated, key=lambda file: stated[file][0])
        longest = max(stated, key=lambda file: stated[file][1])
        low, high = stated[shortest][0], stated[longest][1]
        if high - low > TOLERANCE * high:
            other = "in the same file" if shortest is longest else f"in {longest.table.path}"
            raise shortest.table.error(
                f"exposures of {low:.6g} d, and of {high:.6g} d {other}, cannot be integrated as one. "
                "Fit them apart, or set `data.exposure` to 0."
            )
    if requested != "auto":
        return float(requested)
    for file in files:
        if file not in stated:
            raise file.table.error(
                "`exposure: auto` needs the exposure from the file, which states none. "
                "Set `data.exposure` to a number of days."
            )
    return low


def _stated_exposures(file: Points) -> tuple[float, float] | None:
    """Return the shortest and the longest exposure, in days."""
    table = file.table
    for column in table.known_as(names.EXPOSURES):
        usual = names.EXPOSURES[column.name.key]
        per_day = units_per_day(column.unit) or units_per_day(usual)
        values = file.kept(column.numbers.values)
        values = values[np.isfinite(values) & (values > 0)]
        if per_day and len(values):
            if usual == "d" and not column.unit:
                per_day = header_units_per_day(table)
            return float(values.min() / per_day), float(values.max() / per_day)
    # TGLC's TIMEDEL is the mean spacing, gaps included; its XPTIME is the exposure.
    for key, per_day in ("XPTIME", _SECONDS_PER_DAY), ("TIMEDEL", header_units_per_day(table)):
        if (length := table.keyword(key) or 0.0) > 0:
            return length / per_day, length / per_day
    return None
