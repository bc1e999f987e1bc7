"""The exposure that each point is integrated over."""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats
from celcli.data.columns.systems import header_units_per_day, units_per_day
from celcli.data.formats import names
from celcli.data.formats.table import Column
from celcli.data.rows.points import Points
from celcli.wording import listed

# Barycentric correction stretches a spacecraft's cadence by a part in ten thousand.
TOLERANCE = 1e-3
LONGEST_UNSTATED = 0.045  # days: points further apart than an hour are snapshots
_EVEN = 0.03  # the fraction by which the spacings of one cadence may differ
_DEAD_TIME = 0.25  # the most of a steady cadence that a camera spends between its exposures
_STEADY = 10  # equal spacings in a row, which dropped rows do not leave by chance
_SECONDS_PER_DAY = 86400.0
_SHORT_EXPOSURE = 5 / 1440  # days: a shorter one hardly smears a transit


def resolve_exposures(files: Sequence[Points]) -> list[Floats]:
    """Return the exposures in days, for the kept rows of each piece of one series."""
    entry = files[0].entry
    requested, sizes = entry.data.exposure, [np.count_nonzero(file.keep) for file in files]
    if requested == "auto":
        found = [_from_spacing(file) if (days := _stated_exposures(file)) is None else days for file in files]
    elif requested is None and entry.has_transit:
        found = [_stated_or_instants(file) if file.kind != "rv" else np.zeros(len(file.values)) for file in files]
    else:
        _require_one_length(
            {file: days for file in files if requested and (days := _stated_exposures(file)) is not None}
        )
        return [np.full(size, float(requested or 0.0)) for size in sizes]
    return np.split(gather_lengths(np.concatenate(found), TOLERANCE), np.cumsum(sizes)[:-1])


def _from_spacing(file: Points) -> Floats:
    """Return the exposures that the spacing of the points implies.

    A camera that gives a point at every tick was open nearly all the time. Of any other, nothing is known.
    """
    cadences = _cadences(file.kept(file.time))
    taken = f"the spacing of its points, {_minutes(cadences)}" if cadences.any() else "an instant"
    file.notes.append(f"it states no exposure{file.whose}, so that was taken as {taken}; `data.exposure` sets another")
    return cadences


def _stated_or_instants(file: Points) -> Floats:
    """Return the exposures for a transit whose config does not mention them."""
    time, stated = file.kept(file.time), _stated_exposures(file)
    if stated is not None:
        return np.minimum(stated, _nearest_neighbour(time))
    if (cadences := _cadences(time)).max() > _SHORT_EXPOSURE:
        file.assumptions.append(f"its points are instants; `exposure: auto` averages over {_minutes(cadences)}")
    return np.zeros(len(time))


def _minutes(cadences: Floats) -> str:
    lengths = np.unique(gather_lengths(cadences[cadences > 0], _EVEN))
    return f"{listed([f'{1440 * days:.3g}' for days in lengths], ' and ')} minutes"


def _nearest_neighbour(time: Floats) -> Floats:
    """Return the days from each point to the nearest other one. The times may be in any order."""
    order = np.argsort(time, kind="stable")
    lags = np.diff(time[order], prepend=-np.inf, append=np.inf)
    nearest = np.empty(len(time))
    nearest[order] = np.minimum(lags[1:], lags[:-1])
    return nearest


def _cadences(time: Floats) -> Floats:
    """Return the cadence of the evenly spaced stretch that each point belongs to, or zeros if the points are uneven.

    A table that was stitched from several light curves may have a different one in each stretch.
    """
    nearest = _nearest_neighbour(time)
    if len(time) < 2 or nearest.min() > LONGEST_UNSTATED:
        return np.zeros(len(time))
    ordered = np.sort(time)
    lags = np.diff(ordered)
    is_repeated = np.abs(np.diff(lags)) < _EVEN * lags[1:]
    firsts, ends = np.flatnonzero(np.diff(np.r_[False, is_repeated, False])).reshape(-1, 2).T
    firsts, ends = firsts[ends - firsts >= _STEADY], ends[ends - firsts >= _STEADY]
    if 2 * np.sum(ends - firsts) < len(time):  # too broken for stretches, but perhaps on one grid with many gaps
        is_even = (1 - _EVEN) * np.median(lags) < lags.min()
        return np.full(len(time), lags.min() if is_even else 0.0)
    steady = gather_lengths(np.array([lags[a : b + 1].min() for a, b in zip(firsts, ends, strict=True)]), _EVEN)
    # A point outside the stretches goes with the nearest one, unless its neighbour is closer than that allows.
    between = (ordered[ends[:-1] + 1] + ordered[firsts[1:]]) / 2
    cadences = np.where(steady <= LONGEST_UNSTATED, steady, 0.0)[np.searchsorted(between, time)]
    return np.minimum(cadences, nearest)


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
    """Return each point's exposure in days, if the file states any.

    A row that states none has the usual one of the others.
    """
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
            values = np.where(is_stated, values, np.median(values[is_stated]))
            return values / (per_day if column.unit else _unit_by_cadence(file, column, values, per_day))
    # TGLC's TIMEDEL is the mean spacing, gaps included; its XPTIME is the exposure.
    for key, per_day in ("XPTIME", _SECONDS_PER_DAY), ("TIMEDEL", header_units_per_day(table)):
        if (length := table.keyword(key) or 0.0) > 0:
            return _by_stretch(file, length / per_day)
    return None


def _unit_by_cadence(file: Points, column: Column, values: Floats, usual: float) -> float:
    """Return the number to a day of the unit in which these exposures fill a steady cadence, or else the `usual`."""
    cadences = _cadences(file.kept(file.time))
    for unit, per_day in {"days": 1.0, "minutes": 1440.0}.items():
        duty_cycles = values[cadences > 0] / per_day / cadences[cadences > 0]
        if per_day != usual and len(duty_cycles) and 1 - _DEAD_TIME < np.median(duty_cycles) < 1 + _EVEN:
            file.assumptions.append(
                f"{column} is in {unit}, as it then matches the spacing of the points; `data.exposure` settles it"
            )
            return per_day
    return usual


def _by_stretch(file: Points, stated: float) -> Floats:
    """Return the header's exposure for each point, but their own cadence for the other stretches of a stitched table.

    Light curves that were stitched into one keep the header of only one of them.
    """
    cadences = _cadences(file.kept(file.time))
    is_stated = np.abs(cadences / stated - 1) < _EVEN
    is_other = (cadences > 0) & ~is_stated
    if not is_stated.any() or np.count_nonzero(is_other) <= _STEADY:
        return np.full(len(cadences), stated)
    file.notes.append(f"it has cadences of {_minutes(cadences)}, so each stretch was given its own exposure")
    return np.where(is_other, cadences, stated)
