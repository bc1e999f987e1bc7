"""Which of a series' files and instruments share a zero point, and which need an offset in the model.

Files on one calibration must keep their differences in mean, which are the star's. Files on different ones must lose
them. Dividing by the median does that only where a file is long beside the star's variability.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, grouped
from celcli.data.options import UNIT_SCALES
from celcli.data.prepare.runs import Run
from celcli.data.rows.points import Points
from celcli.data.rows.steps import have_steps
from celcli.data.series import LightCurve
from celcli.errors import MAX_OFFSETS, CelcliError
from celcli.files import stem_of
from celcli.wording import distinct_titles, listed

_STRETCHES = 8  # into which a group is cut, to see how well its mean is known
_WELL_KNOWN = 0.15  # a mean's error over the scatter, below which a fitted offset would change nothing
_IDENTICAL = 0.05  # in errors of a mean: means that agree so well were made to
_FIRST_POINTS = (1, 5, 10)  # on which a night is often normalised
_CHANCE = 1e-4  # that files on one calibration begin at values so much closer than they end
_RESERVED = ("type", "groups", "each", "series")  # the other keys of the part that fits the offsets


@dataclass(frozen=True)
class Offsets:
    """The offsets that the model of one series needs."""

    names: tuple[str, ...] = ()
    places: dict[Points, int] = field(default_factory=dict)  # each piece's among them, from 1; the others have none


class Parted(NamedTuple):
    """A curve whose files were given their own zero points after it was read."""

    curve: LightCurve
    log_jacobian: float  # to add to its ln L, for a density of the values as they were


def share_zero_points(pieces: Sequence[Points]) -> list[list[Points]]:
    """Gather the pieces of one series into groups, each on one calibration."""
    if pieces[0].entry.data.normalise == "together":
        return [list(pieces)]
    groups = []
    for files in grouped(pieces, _instrument).values():
        if len(files) > 1 and _differ_in_zero_point(files):
            groups += [[file] for file in files]
            continue
        groups.append(files)
        for file in files if len(files) > 1 else ():
            file.notes.append(
                "no steps are plain between the files, so they keep one zero point; `normalise: file` parts them"
            )
    return groups


def _instrument(piece: Points) -> tuple[object, ...]:
    """Return all that shows two files to be of different instruments, or of different pipelines."""
    camera = tuple(piece.table.header.get(key) for key in ("TELESCOP", "INSTRUME"))
    column = piece.value_column
    return piece.instrument, piece.band, camera, column.name.key, column.unit, piece.kind, piece.value_unit, piece.speed


def _differ_in_zero_point(files: Sequence[Points]) -> bool:
    entry = files[0].entry
    if entry.data.normalise == "file" or entry.has_file_offsets or any(file.mission for file in files):
        return True
    stretches = [(file.kept(file.time), file.values) for file in files]
    times, values = [time for time, _ in stretches], [value[np.argsort(time)] for time, value in stretches]
    return _run_side_by_side(times) or _were_normalised(values) or _begin_at_one_value(values) or have_steps(stretches)


def _run_side_by_side(times: Sequence[Floats]) -> bool:
    """Return whether each file overlaps another for half its length. Offsets then take nothing from the signal."""
    starts, ends = np.array([[time.min(), time.max()] for time in times]).T
    overlaps = np.minimum.outer(ends, ends) - np.maximum.outer(starts, starts)
    np.fill_diagonal(overlaps, -np.inf)
    return bool((overlaps.max(axis=1) >= (ends - starts) / 2).all())


def _were_normalised(values: Sequence[Floats]) -> bool:
    """Return whether each file was brought to one median or mean before it came here, which lost its zero point."""
    allowed = _IDENTICAL * np.median([own.std() / np.sqrt(len(own)) for own in values])
    return any(np.ptp([average(own) for own in values]) < allowed for average in (np.median, np.mean))


def _begin_at_one_value(values: Sequence[Floats]) -> bool:
    """Return whether the files' first points agree far better than their last, as if each was normalised on those."""
    from scipy.special import fdtr

    freedom = len(values) - 1
    for count in _FIRST_POINTS:
        first, last = (np.var([own[part].mean() for own in values]) for part in (slice(count), slice(-count, None)))
        if first < last and fdtr(freedom, freedom, first / last) < _CHANCE:
            return True
    return False


def choose_offsets(groups: Sequence[Sequence[Run]], is_normalised: bool) -> Offsets:
    """Give an offset to each group whose zero point is not surely that of the reference.

    The reference is the group with the most points, among those whose mean is well known if there are any.
    `is_normalised` is whether the series is in a relative unit, in which a mission's files have no offsets.
    """
    if len(groups) < 2:
        return Offsets()
    pieces = [group[0].points for group in groups]
    entry = pieces[0].entry
    values = [np.concatenate([run.value for run in sorted(group, key=lambda run: run.time[0])]) for group in groups]
    in_file = grouped(range(len(groups)), lambda index: pieces[index].file)
    is_trusted = [
        is_normalised and bool(piece.mission or (entry.data.normalise == "file" and len(in_file[piece.file]) == 1))
        for piece in pieces
    ]
    is_known = [trusted or _has_well_known_mean(own) for trusted, own in zip(is_trusted, values, strict=True)]

    def needing_offsets(indices: Sequence[int]) -> list[int]:
        reference = max(indices, key=lambda index: (is_known[index], len(values[index]), -groups[index][0].time[0]))
        median = np.median(values[reference])
        allowed = _WELL_KNOWN * values[reference].std()

        def agrees(index: int) -> bool:
            return is_trusted[index] or (is_known[index] and abs(np.median(values[index]) - median) < allowed)

        return [index for index in indices if index != reference and not agrees(index)]

    # A model with an offset for each file lacks only those between the instruments of one file.
    compared = list(in_file.values()) if entry.has_file_offsets else [list(range(len(groups)))]
    fitted = sorted(index for indices in compared for index in needing_offsets(indices))
    if len(fitted) > MAX_OFFSETS:
        raise CelcliError(
            f"{pieces[0].table.path}: {len(fitted)} files or instruments need an offset each, but the limit is "
            f"{MAX_OFFSETS}. If they share a calibration, set `data.normalise` to together. To divide each file by its "
            "median instead, set it to file, and `data.unit` to ppt."
        )
    titles = _titles(pieces)
    names = tuple(titles[index] for index in fitted)
    if names:
        pieces[0].notes.append(
            f"the zero point may differ{pieces[0].whose}, so an offset is fitted for {listed(names)}; "
            "`normalise: together` fits none"
        )
    return Offsets(names, {run.points: place for place, index in enumerate(fitted, 1) for run in groups[index]})


def longest_baseline(groups: Sequence[Sequence[Run]]) -> float:
    """Return the longest baseline, in days, of any group with one zero point, or 0 if there is only one group."""
    spans = [max(run.time[-1] for run in group) - min(run.time[0] for run in group) for group in groups]
    return float(max(spans)) if len(groups) > 1 else 0.0


def _has_well_known_mean(value: Floats) -> bool:
    """Return whether successive stretches of these values agree in their means, beside the scatter of the whole."""
    if len(value) < 2 * _STRETCHES:
        return False
    means = [stretch.mean() for stretch in np.array_split(value, _STRETCHES)]
    return bool(np.std(means, ddof=1) / np.sqrt(_STRETCHES) < _WELL_KNOWN * value.std())


def _titles(pieces: Sequence[Points]) -> list[str]:
    """Return a name for each group, of which these are the first pieces: its instrument, or else its file."""
    uses = Counter(piece.instrument for piece in pieces)
    return _parameter_names(
        x.instrument if x.instrument and uses[x.instrument] == 1 else f"{stem_of(x.file.path)} {x.instrument}"
        for x in pieces
    )


def _parameter_names(titles: Iterable[str]) -> list[str]:
    wanted = {f"group {index}": re.sub(r"[^\w+-]+", "_", title.strip()) for index, title in enumerate(titles)}
    return list(distinct_titles(wanted, _RESERVED).values())


def with_own_zero_points(curve: LightCurve) -> Parted | None:
    """Return the curve with a median and an offset for each file of the series that may have steps, if any do."""
    if not any(one.may_have_steps for one in curve.series):
        return None
    value, error, offset_index, series = curve.value.copy(), curve.error.copy(), curve.offset_index.copy(), []
    log_jacobian, paths = 0.0, {source.file_index: source.path for source in curve.sources}
    for one, rows in zip(curve.series, curve.series_rows, strict=True):
        files = {index: rows[curve.file_index[rows] == index] for index in np.unique(curve.file_index[rows]).tolist()}
        if not (one.may_have_steps and 1 < len(files) <= MAX_OFFSETS + 1):
            series.append(one)
            continue
        others = sorted(set(files) - {max(files, key=lambda index: (len(files[index]), -files[index][0]))})
        for place, index in enumerate(others, 1):
            offset_index[files[index]] = place
        for own in files.values() if (full := UNIT_SCALES.get(one.unit)) else ():
            if (factor := full / (full + np.median(value[own]))) > 0:
                value[own], error[own] = (value[own] + full) * factor - full, error[own] * factor
                log_jacobian += len(own) * math.log(factor)
        names = _parameter_names(stem_of(paths[index]) for index in others)
        span = max(float(np.ptp(curve.time[own])) for own in files.values())
        series.append(replace(one, offsets=tuple(names), offset_span=span))
    if tuple(series) == curve.series:
        return None
    return Parted(
        replace(curve, value=value, error=error, offset_index=offset_index, series=tuple(series)), log_jacobian
    )
