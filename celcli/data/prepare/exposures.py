"""The exposure that each point is integrated over."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from celcli.arrays import Floats
from celcli.data.columns.systems import header_units_per_day, units_per_day
from celcli.data.formats import names
from celcli.data.rows.points import Points

# Barycentric correction stretches a spacecraft's cadence by a part in ten thousand.
TOLERANCE = 1e-3
_LONGEST_UNSTATED = 0.045  # days: points further apart than an hour are snapshots
_EVEN = 0.97  # the least spacing over the usual one
_A_STRETCH = 50  # evenly spaced points, which dropped rows do not leave by chance
_SECONDS_PER_DAY = 86400.0


def resolve_exposures(files: Sequence[Points], requested: float | Literal["auto"]) -> list[Floats]:
    """In days, for the kept rows of each file of one series."""
    sizes = [np.count_nonzero(file.keep) for file in files]
    stated = {file: days for file in files if requested and (days := _stated_exposures(file)) is not None}
    if requested != "auto":
        _require_one_length(stated)
        return [np.full(size, float(requested)) for size in sizes]
    stated = {file: stated[file] if file in stated else _from_spacing(file) for file in files}
    return np.split(gather_lengths(np.concatenate(list(stated.values())), TOLERANCE), np.cumsum(sizes)[:-1])


def _from_spacing(file: Points) -> Floats:
    """A camera that gives a point at every tick was open nearly all the time. Of any other, nothing is known."""
    lags = np.diff(np.sort(file.kept(file.time)))
    is_even = len(lags) > 0 and _EVEN * np.median(lags) < lags.min() <= _LONGEST_UNSTATED
    taken = f"the spacing of its points, {1440 * lags.min():.3g} minutes" if is_even else "an instant"
    file.notes.append(f"it states no exposure{file.whose}, so that was taken as {taken}; `data.exposure` sets another")
    return np.full(len(lags) + 1, lags.min() if is_even else 0.0)


def gather_lengths(exposures: Floats, tolerance: float) -> Floats:
    """Bring lengths that nearly agree to the shortest of them, as the solver does some work for each length."""
    lengths, kept = np.unique(exposures), []
    while len(lengths):
        kept.append(lengths[0])
        lengths = lengths[np.searchsorted(lengths, lengths[0] / (1 - tolerance), side="right") :]
    return np.take(kept, np.searchsorted(kept, exposures, side="right") - 1)


def _require_one_length(stated: dict[Points, Floats]) -> None:
    if not stated:
        return
    shortest, longest = (
        min(stated, key=lambda file: stated[file].min()),
        max(stated, key=lambda file: stated[file].max()),
    )
    low, high = stated[shortest].min(), stated[longest].max()
    if high - low > TOLERANCE * high:
        other = "in the same file" if shortest is longest else f"in {longest.table.path}"
        raise shortest.table.error(
            f"exposures of {low:.6g} d, and of {high:.6g} d {other}, cannot be integrated as one. "
            "Set `data.exposure` to auto, which gives each point its own."
        )


def _stated_exposures(file: Points) -> Floats | None:
    """A row that states none has the usual one of the others."""
    table = file.table
    if table.widths is not None and file.columns["time"] is table.time:
        return file.kept(table.widths) / file.per_day
    for column in table.known_as(names.EXPOSURES):
        usual = names.EXPOSURES[column.name.key]
        per_day = units_per_day(column.unit) or units_per_day(usual)
        values = file.kept(column.numbers.values)
        is_stated = np.isfinite(values) & (values > 0)
        if per_day and is_stated.any():
            if usual == "d" and not column.unit:
                per_day = header_units_per_day(table)
            return np.where(is_stated, values, np.median(values[is_stated])) / per_day
    # TGLC's TIMEDEL is the mean spacing, gaps included; its XPTIME is the exposure.
    for key, per_day in ("XPTIME", _SECONDS_PER_DAY), ("TIMEDEL", header_units_per_day(table)):
        if (length := table.keyword(key) or 0.0) > 0:
            _mention_two_cadences(file, length / per_day)
            return np.full(np.count_nonzero(file.keep), length / per_day)
    return None


def _mention_two_cadences(file: Points, stated: float) -> None:
    """Light curves that were stitched into one keep the header of only one of them."""
    lags = np.diff(np.sort(file.kept(file.time)))
    is_repeated = np.abs(np.diff(lags)) < TOLERANCE * lags[1:]
    steady = lags[1:][is_repeated]
    slower, alike = steady[steady > 1.5 * stated], np.count_nonzero(np.abs(steady / stated - 1) < 0.1)
    is_steady = np.count_nonzero(is_repeated[1:] & is_repeated[:-1] & (lags[2:] > 1.5 * stated)) > _A_STRETCH
    if is_steady and alike > _A_STRETCH:
        file.warnings.append(
            f"it has two cadences, of {1440 * stated:.3g} and {1440 * np.median(slower):.3g} minutes, but states one "
            "exposure, which all were given; if it was stitched, give its parts apart"
        )
