"""Signs that points do not belong together as they were read."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from celcli.data.formats import names
from celcli.data.formats.table import Column, listed
from celcli.data.prepare.exposures import TOLERANCE
from celcli.data.prepare.runs import Run
from celcli.data.rows.points import Points
from celcli.errors import CelcliError

_SAME_STAR = 30 / 3600  # degrees, which allows for proper motion between two missions' catalogues


def refuse_overlaps(run: Run) -> None:
    """One instrument takes one exposure at a time, so these are not its exposures."""
    steps, needed = np.diff(run.time), (run.exposures[1:] + run.exposures[:-1]) / 2
    if (is_close := steps < needed * (1 - TOLERANCE)).any():
        first = int(is_close.argmax())
        raise CelcliError(
            f"{_name_pair((run, first), (run, first + 1))} are {steps[first]:.6g} d apart, so their exposures of "
            f"{needed[first]:.6g} d overlap{run.points.whose}. Set `data.exposure` to no more than the closest "
            "spacing, or to 0. Instruments that differ in it each need an entry under `series:`, with their `select`."
        )


def refuse_borrowed_errors(files: Sequence[Points]) -> None:
    """Two quantities of one table have two errors. One that is only guessed may be the other's."""
    users: dict[Column, dict[Column, Points]] = {}
    for file in files:
        if error := file.columns["error"]:
            users.setdefault(error, {})[file.value_column] = file
    for error, own in users.items():
        for value, file in own.items() if len(own) > 1 else ():
            if (
                file.entry.data.error is None
                and not file.indicator
                and value.name.key not in names.measured_keys(error.name)
            ):
                raise file.table.error(
                    f"{error} would be the error of {' and of '.join(map(str, own))}. Give the series "
                    f"'{file.entry.name}' its own `error`: a column, or none."
                )


def check_series(name: str, runs: Sequence[Run]) -> Iterator[str]:
    """Yield the signs that these are not successive stretches of one series that can be fitted."""
    reach, holder = -math.inf, ""
    for start, end, path in sorted((run.time[0], run.time[-1], run.points.table.path) for run in runs):
        if start <= reach:
            yield (
                f"{holder} and {path} overlap from {start:.10g} to {min(end, reach):.10g}; if they are two "
                "products of the same observations, those count twice"
            )
        reach, holder = max((reach, holder), (end, path))
    if len(bands := sorted({run.points.band for run in runs if run.points.band})) > 1:
        yield f"the files are in different bands ({listed(bands)}), but are fitted as one"
    yield from _unreconciled_ties([run for run in runs if not (run.error.any() or run.points.indicator)])
    value = np.concatenate([run.value for run in runs])
    if len(value) > 1 and value.min() == value.max():
        whose = f" of '{name}'" if name else ""
        yield f"every value{whose} is the same, so there is no variability to fit; check `data.value`"


def compare_targets(files: Sequence[Points]) -> Iterator[str]:
    named = {file.table.target: file for file in files if file.table.target}
    if any(not _may_be_one_star(one, other) for one, other in pairwise(named.values())):
        yield f"the files are of different stars ({listed(named)}), but are fitted as one"


def _may_be_one_star(one: Points, other: Points) -> bool:
    """Two IDs are one star's only if they are from different catalogues and point to one place."""
    if str(one.table.target).split()[0] == str(other.table.target).split()[0]:
        return False
    places = [file.table.keyword(key) for file in (one, other) for key in ("RA_OBJ", "DEC_OBJ")]
    if len(known := [degrees for degrees in places if degrees is not None]) < 4:
        return False
    ra, dec, other_ra, other_dec = known
    across = math.remainder(ra - other_ra, 360) * math.cos(math.radians(dec))
    return math.hypot(across, dec - other_dec) < _SAME_STAR


def _unreconciled_ties(runs: Sequence[Run]) -> Iterator[str]:
    time = np.concatenate([[], *(run.time for run in runs)])
    order, starts = np.argsort(time, kind="stable"), np.cumsum([0, *(len(run.time) for run in runs)])
    if len(ties := np.flatnonzero(np.diff(time[order]) == 0)):
        pair = order[ties[0] : ties[0] + 2]
        owners = np.searchsorted(starts, pair, side="right") - 1
        places = _name_pair(*((runs[owner], point - starts[owner]) for owner, point in zip(owners, pair, strict=True)))
        more = f", as do {len(ties) - 1} more pairs" if len(ties) > 1 else ""
        yield f"{places} have the same time and no errors{more}; only jitter can reconcile them"


def _name_pair(*pair: tuple[Run, int]) -> str:
    one, other = (run.points.table for run, _ in pair)
    first, second = (run.points.table.place(int(run.row[point])) for run, point in pair)
    return f"{one.path}: {first} and {'' if other is one else f'{other.path}: '}{second}"
