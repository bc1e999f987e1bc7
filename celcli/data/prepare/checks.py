"""Signs that points do not belong together as they were read."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from celcli.data.formats import names
from celcli.data.formats.table import Column, listed
from celcli.data.prepare.exposures import TOLERANCE
from celcli.data.prepare.runs import Run
from celcli.data.rows.points import Points
from celcli.data.stars import Identity, labels_of, stated_place
from celcli.errors import MIN_SCATTER, CelcliError
from celcli.findings import DataReason, Finding

_MIN_CONSTANT = 3  # points: fewer may be equal by chance


def refuse_overlaps(run: Run) -> None:
    """Refuse exposures that are longer than the spacing of the points.

    One instrument takes one exposure at a time, so these are not its exposures.
    """
    steps, needed = np.diff(run.time), (run.exposures[1:] + run.exposures[:-1]) / 2
    if (is_close := steps < needed * (1 - TOLERANCE)).any():
        first, table = int(is_close.argmax()), run.points.table
        one, other = (table.place(int(row)) for row in run.row[first : first + 2])
        raise table.error(
            f"{one} and {other} are {steps[first]:.6g} d apart, so their exposures of "
            f"{needed[first]:.6g} d overlap{run.points.whose}. Set `data.exposure` to no more than the closest "
            "spacing, or to 0. Instruments that differ in it each need an entry under `series:`, with their `select`."
        )


def refuse_borrowed_errors(files: Sequence[Points]) -> None:
    """Refuse one column as the error of two quantities.

    Two quantities of one table have two errors. One that is only guessed may be the other's.
    """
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


def refuse_other_stars(pieces: Sequence[Points]) -> None:
    """Refuse files that say they are of different stars, unless `data.target` overrules them."""
    identities: dict[Identity, Points] = {}
    for piece in {piece.file: piece for piece in reversed(pieces) if not piece.entry.data.target}.values():
        table, rows = piece.table, piece.keep
        identities[Identity(table.target or piece.star or None, stated_place(table, rows), labels_of(table, rows))] = (
            piece
        )
    for (other, second), (one, first) in combinations(identities.items(), 2):
        if one.differs_from(other):
            raise CelcliError(
                f"{second.table.path}: it is of {_described(other, one)}, and {first.table.path} of "
                f"{_described(one, other)}. The files of one fit are one star's; 'celcli batch' fits each of many. If "
                "these are one star, name it in `data.target`."
            )


def _described(star: Identity, beside: Identity) -> str:
    if (clash := star.clash(beside)) or not star.place:
        return listed([clash[0] if clash else star.name])
    return f"a star at RA {star.place[0]:.4f}, Dec {star.place[1]:+.4f}"


def report_lost_rows(pieces: Sequence[Points]) -> None:
    """Report it if most of the measurements of one series were dropped, as the rest may then be no fair sample."""
    kept = sum(np.count_nonzero(piece.keep) for piece in pieces)
    worst = max(pieces, key=lambda piece: piece.lost)
    if 0 < kept < (lost := sum(piece.lost for piece in pieces)):
        message = f"only {kept} of {kept + lost} rows are usable{worst.whose} {worst.explain_losses()}"
        worst.warnings.append(Finding(DataReason.ROWS_LOST, message))


def report_series(name: str, runs: Sequence[Run]) -> None:
    """Report what makes these runs no series of one varying quantity."""
    pieces, whose = [run.points for run in runs], f" of '{name}'" if name else ""
    bands = sorted({piece.band for piece in pieces if piece.band})
    stars = sorted({piece.star for piece in pieces if piece.star and piece.file == pieces[0].file})
    for noun, labels in ("bands", bands), ("stars", [] if pieces[0].entry.data.target else stars):
        if len(labels) > 1 and pieces[0].entry.data.normalise != "together":
            message = (
                f"the {noun} {listed(labels)} are fitted as one series, with one amplitude; `data.split` gives each "
                "its own. If they are one under two names, set `data.normalise` to together"
            )
            pieces[0].warnings.append(Finding(DataReason.POOLED, message))
    value, error = (np.concatenate(columns) for columns in zip(*((x.value, x.error) for x in runs), strict=True))
    if 0 < min(np.ptp(value) or np.inf, error[error > 0].min(initial=np.inf)) < MIN_SCATTER:
        raise pieces[0].table.error(
            f"the errors or the scatter{whose} are under {MIN_SCATTER:g}, whose square is too small for a double. "
            "Give the values in a smaller unit."
        )
    if len(value) >= _MIN_CONSTANT and value.min() == value.max():
        message = f"every value{whose} is the same, so there is no variability to fit; check `data.value`"
        pieces[0].warnings.append(Finding(DataReason.CONSTANT_SERIES, message))
