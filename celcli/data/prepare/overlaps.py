"""Two files, or two instruments' names, that give the same observations. Each photon would then count twice."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from celcli.containers import Floats, Mask, grouped
from celcli.data.prepare.exposures import LONGEST_UNSTATED
from celcli.data.rows.points import REPEATED, Points
from celcli.data.rows.repeats import SAME_TIME, SAME_VISIT, find_copies
from celcli.findings import DataReason, Finding

_DOWNLINK = 5.0  # days: a mission's product covers gaps this short, in which no other has data either
_MIN_POINTS_TO_COMPARE = 10  # points at common times
# Independent measurements differ by their errors at least. Products of one observation differ by under this fraction.
_SHARED_NOISE = 0.6
_NOISE_IN_SCATTER = 0.2  # with no errors, the least fraction of the scatter from point to point that is taken for noise


def drop_observed_twice(pieces: Sequence[Points]) -> None:
    """Where two pieces of one series give the same observations, keep those at the finer cadence, or else the longer.

    Velocities are compared across series too, as a compilation may list one spectrum under two names.
    """
    compared = (piece for piece in pieces if piece.keep.any() and piece.entry.data.repeats != "keep")
    for own in grouped(compared, lambda x: (x.entry.name, "" if x.kind == "rv" else x.label)).values():
        if len(own) < 2:
            continue
        spans = {piece: (time.min(), time.max()) for piece in own for time in [piece.kept(piece.time)]}
        pairs = [
            pair
            for pair in combinations(own, 2)
            if max(spans[piece][0] for piece in pair) <= min(spans[piece][1] for piece in pair)
        ]
        ranks = {piece: _rank(piece) for piece in dict.fromkeys(piece for pair in pairs for piece in pair)}
        ordered = [sorted(pair, key=ranks.__getitem__) for pair in pairs]
        for better, worse in sorted(ordered, key=lambda pair: ranks[pair[0]]):
            if better.keep.any() and worse.keep.any() and better.band == worse.band:
                _settle(better, worse)


def _rank(piece: Points) -> tuple[int, int, str]:
    """Return what sorts the better product first, in whatever order the files were given."""
    time = np.sort(piece.kept(piece.time))
    cadence = min(_cadence(time), LONGEST_UNSTATED)
    return round(math.log2(cadence)), -len(time), piece.file.sha256


def _cadence(time: Floats) -> float:
    lags = np.diff(time)
    return float(np.median(lags[lags > 0])) if lags.any() else math.inf


def _settle(better: Points, worse: Points) -> None:
    order = np.argsort(better.kept(better.time))
    time, value = better.kept(better.time)[order], better.values[order]
    own_time = worse.kept(worse.time)
    cadence = _cadence(np.sort(own_time))
    reach = cadence / 2 if cadence < LONGEST_UNSTATED else SAME_VISIT
    first, end = np.searchsorted(time, own_time - reach), np.searchsorted(time, own_time + reach)
    is_matched = end > first
    sums = np.r_[0.0, np.cumsum(value - value[0])]
    matches = (sums[end] - sums[first])[is_matched] / (end - first)[is_matched]
    is_simultaneous = np.searchsorted(time, own_time - SAME_TIME) < np.searchsorted(time, own_time + SAME_TIME)
    is_one_series = better.label == worse.label
    is_one_instrument = is_one_series and better.file != worse.file and better.instrument == worse.instrument
    own_noise, by_chance = _fraction_of_own_noise(worse, is_matched, matches), 1 / math.sqrt(max(len(matches), 1))
    # Two reductions of the same spectra may go by the names of two instruments.
    may_be_reductions = worse.kind == "rv" and own_noise < 1 - 2 * by_chance

    if better.mission and better.mission == worse.mission and is_one_instrument:
        after = np.searchsorted(time, own_time).clip(1, max(len(time) - 1, 1)) % len(time)
        is_between = (time[0] < own_time) & (own_time < time[-1]) & (time[after] - time[after - 1] < _DOWNLINK)
        is_twice = is_matched | is_between
    elif own_noise < _SHARED_NOISE - by_chance:
        is_twice = is_matched
    elif worse.entry.data.repeats == "drop" and (is_one_series or may_be_reductions):
        is_twice = is_simultaneous
    else:
        is_twice = find_copies(np.r_[time, own_time], np.r_[value, worse.values])[len(time) :]
    worse.drop_kept(is_twice, REPEATED)
    other = f"{better.table.path}{better.whose}"
    if is_twice.any():
        worse.notes.append(
            f"dropped {is_twice.sum()} rows{worse.whose} of observations that {other} gives too; "
            "`repeats: keep` keeps them"
        )
    in_common = np.count_nonzero((time[0] <= own_time) & (own_time <= time[-1]) & ~is_twice)
    count = np.count_nonzero(is_simultaneous & ~is_twice)
    are_shared = (is_one_instrument or may_be_reductions) and count > max(in_common / 2, 2)
    if are_shared and worse.entry.data.repeats == "auto":
        message = (
            f"{count} of its rows{worse.whose} have the times of rows in {other}. If they are two products of one "
            "observation, set `data.repeats` to drop; if they are bands, set `data.split` to file; else set "
            "`data.repeats` to keep"
        )
        worse.warnings.append(Finding(DataReason.SHARED_TIMES, message))


def _fraction_of_own_noise(piece: Points, is_matched: Mask, matches: Floats) -> float:
    """Return how much of the matched rows' noise other values, in any unit, leave unexplained: 1 or more if all."""
    if len(matches) < _MIN_POINTS_TO_COMPARE:
        return 1.0
    order = np.argsort(piece.kept(piece.time)[is_matched])
    own, theirs = np.diff(piece.values[is_matched][order]), np.diff(matches[order])
    if not theirs.any() or own @ theirs <= 0:
        return 1.0
    scatter = np.sqrt(np.mean(own**2) / 2)
    noise = _NOISE_IN_SCATTER * scatter if piece.error is None else min(np.median(piece.kept(piece.error)), scatter)
    left = np.sqrt(np.mean((own - theirs * (own @ theirs) / (theirs @ theirs)) ** 2) / 2)
    return float(left / noise)
