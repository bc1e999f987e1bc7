"""Several files to one star's light curve."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from celcli.containers import Floats, Integers, grouped
from celcli.data.columns.choosing import read_points
from celcli.data.columns.indicators import label_indicators
from celcli.data.columns.labels import alike_labels, count_labels, near_spelling
from celcli.data.entries import assign_files, name_series, require_points, rows_for
from celcli.data.formats.files import check_line_counts, check_point_count
from celcli.data.formats.table import quoted
from celcli.data.given import Dataset, files_among
from celcli.data.opening import Opened, guarded
from celcli.data.options import BY_FILE, INDICATORS, UNIT_SCALES, Entry
from celcli.data.prepare.calibration import Offsets, choose_offsets, longest_baseline, share_zero_points
from celcli.data.prepare.checks import (
    refuse_borrowed_errors,
    refuse_other_stars,
    refuse_overlaps,
    report_lost_rows,
    report_series,
)
from celcli.data.prepare.exposures import resolve_exposures
from celcli.data.prepare.overlaps import drop_observed_twice
from celcli.data.prepare.runs import Run, binned, sorted_run
from celcli.data.prepare.times import align, move_to_barycentre, reconcile_scales
from celcli.data.prepare.units import scale_values
from celcli.data.prepare.velocity_units import settle_velocity_units
from celcli.data.rows.points import NOT_SELECTED, OUTSIDE_RANGE, File, Points, Regressors
from celcli.data.series import LightCurve, Series, Source
from celcli.errors import CelcliError
from celcli.wording import listed

_NO_REGRESSORS: Regressors = MappingProxyType({})
Remark = TypeVar("Remark")


class _Prepared(NamedTuple):
    """One series, ready to be merged with the others."""

    series: Series
    runs: list[Run]
    offsets: Offsets


def read_light_curve(
    paths: Sequence[Dataset], entries: Sequence[Entry] = (Entry(),), regressors: Regressors = _NO_REGRESSORS
) -> LightCurve:
    """Read the files of one star, applying every option but `clip`. Raises CelcliError for anything ambiguous."""
    if not paths:
        raise CelcliError("no data file was given. Name one or more light-curve files.")
    with guarded(paths[0]):
        pieces = _read_files(paths, entries, regressors)
        refuse_borrowed_errors(pieces)
        refuse_other_stars(pieces)
        for piece in (piece for piece in pieces if piece.entry.data.barycentre):
            with _within(piece.entry):
                move_to_barycentre(piece, None)
        reconcile_scales(pieces)
        system, notes = align(pieces)
        for own in grouped(pieces, lambda piece: piece.entry.name).values():
            with _within(entry := own[0].entry):
                _keep_time_range(own, entry.data.time_range)
                _mention_doubtful_labels(own)
        for own in grouped(pieces, lambda piece: (piece.entry.name, piece.label)).values():
            report_lost_rows(own)
        drop_observed_twice(pieces)
        settle_velocity_units(pieces)
        prepared = _prepare(name_series(pieces, entries))
        return LightCurve(
            **_merged(prepared, list(regressors)),
            series=tuple(one.series for one in prepared),
            time_system=str(system),
            sources=tuple(map(_source, grouped(pieces, lambda piece: (piece.file, piece.entry.name)).values())),
            notes=(*(f"{files}: {x}" for x, files in _by_file(pieces, lambda piece: piece.notes).items()), *notes),
            warnings=tuple(
                replace(warning, message=f"{files}: {warning.message}")
                for warning, files in _by_file(pieces, lambda piece: piece.warnings).items()
            ),
            assumptions=tuple(f"{files}: {x}" for x, files in _by_file(pieces, lambda x: x.assumptions).items()),
        )


@contextmanager
def _within(entry: Entry) -> Iterator[None]:
    try:
        yield
    except CelcliError as error:
        if not entry.name:
            raise
        raise CelcliError(f"{error} This is for the series '{entry.name}', which takes any `data` key.") from None


def _read_files(paths: Sequence[Dataset], entries: Sequence[Entry], regressors: Regressors) -> list[Points]:
    check_line_counts(files_among(paths))
    pieces, rows = [], 0
    seen: dict[str, str] = {}
    for number, (path, takers) in enumerate(zip(paths, assign_files(paths, entries), strict=True)):
        opened = Opened(path)
        name = opened.name
        for entry in takers:
            with _within(entry):
                table = opened.table(entry.data)
                wanted = rows_for(entry, table, entries)
                rows += int(np.count_nonzero(wanted))
                check_point_count(rows, f"{name} and the files before it" if number else name)
                file = File(number, str(path), opened.sha256)  # a file that is too long is refused before it is hashed
                pieces += read_points(file, table, entry, regressors, wanted) if wanted.any() else []
        if twin := seen.get(file.sha256):
            raise CelcliError(
                f"{name}: its content is the same as that of {twin}, so every point would count twice. Give it once."
            )
        seen[file.sha256] = name
    require_points(pieces, entries, list(map(str, paths)))
    label_indicators(pieces)
    if any(entry.data.split == INDICATORS for entry in entries) and not any(piece.indicator for piece in pieces):
        pieces[0].notes.append("no indicator of activity is known by its name; to add one, name it under `series:`")
    return pieces


def _keep_time_range(files: list[Points], time_range: tuple[float, float] | None) -> None:
    """Apply the range, and refuse if no file of the entry still has points."""
    usable = [file for file in files if file.keep.any()]
    for file in files:
        if file not in usable:
            why = file.selection.why_none or f"no row{file.whose} is usable {file.explain_losses()}."
            if not usable:
                raise file.table.error(why)
            file.notes.append(why.removesuffix("."))
    if time_range is None:
        return
    first = min(file.kept(file.time).min() for file in usable)
    last = max(file.kept(file.time).max() for file in usable)
    for file in usable:
        file.drop((file.time < time_range[0]) | (file.time > time_range[1]), OUTSIDE_RANGE)
    left = {file.label for file in usable if file.keep.any()}
    for file in (file for file in usable if file.label not in left):
        file.notes.append(f"the series {quoted(file.label)} is left out, as none of it lies in `data.time_range`")
    if not left:
        raise CelcliError(
            f"{files[0].table.path}{' and the other files' * (files[0].file != files[-1].file)}: "
            f"no point lies between {time_range[0]:.10g} and {time_range[1]:.10g}. "
            f"The times run from {first:.10g} to {last:.10g} days; set `data.time_range` within that."
        )


def _mention_doubtful_labels(files: list[Points]) -> None:
    """Note labels that are nearly alike, and refuse a likely misspelling.

    Two spellings of one instrument only cost a further offset, but a slip in `data.select` would lose rows.
    """
    if alike := alike_labels(dict.fromkeys(file.label for file in files)):
        spellings = " and ".join(map(quoted, alike))
        files[0].notes.append(f"{spellings} are fitted as separate series; if they are one, spell them alike")
    for key, wanted in sorted(frozenset.intersection(*(file.selection.absent for file in files))):
        absent = f"no row has {quoted(wanted)} in column {quoted(key)}, which `data.select` lists"
        for file in files:
            left_out = count_labels(file.table.column(key, "data.select"), ~file.selection.rows)
            if near := near_spelling(wanted, left_out.keys() - set(file.entry.data.selected[key])):
                raise file.table.error(f"{absent}. Did you mean {quoted(near)}? If not, take it off the list.")
        files[0].notes.append(absent)


def _prepare(members: dict[str, list[Points]]) -> list[_Prepared]:
    """Bring the pieces of each series, given by its name, to one unit, and give them exposures, bins and offsets."""
    units: dict[Points, Series] = {}
    scaled: dict[Points, tuple[Floats, Floats]] = {}
    groups: list[list[Points]] = []
    for files in grouped((file for own in members.values() for file in own), _scaled_with).values():
        with _within(files[0].entry):
            groups += (own_groups := share_zero_points(files))
            found = scale_values(own_groups)
        units |= dict.fromkeys(files, found.series)
        scaled |= found.columns
    prepared = []
    for name, files in members.items():
        entry = files[0].entry
        with _within(entry):
            exposures = resolve_exposures(files)
            runs = {file: sorted_run(file, *scaled[file], days) for file, days in zip(files, exposures, strict=True)}
            for run in runs.values():
                refuse_overlaps(run)
            if entry.data.bin:
                runs = {file: binned(run, entry.data.bin) for file, run in runs.items()}
            runs_by_group = [own for group in groups if (own := [runs[file] for file in group if file in runs])]
            offsets = choose_offsets(runs_by_group, is_normalised=units[files[0]].unit in UNIT_SCALES)
        report_series(name, list(runs.values()))
        series = replace(units[files[0]], name=name, entry=entry.name, offsets=offsets.names)
        may_have_steps = entry.data.normalise == "auto" and len(runs_by_group) == 1 and len(files) > 1
        series = replace(series, offset_span=longest_baseline(runs_by_group), may_have_steps=may_have_steps)
        prepared.append(_Prepared(series, list(runs.values()), offsets))
    return prepared


def _scaled_with(piece: Points) -> tuple[str, str]:
    """Return the key that the pieces which are scaled together have in common.

    Each series has its own unit and median, but where each is a file, `together` can only mean across them.
    """
    options = piece.entry.data
    return piece.entry.name, "" if (options.split, options.normalise) == (BY_FILE, "together") else piece.label


def _merged(prepared: list[_Prepared], regressors: list[str]) -> dict[str, Any]:
    """Return the columns of all the series, merged in order of time.

    Ties go by file and row, so that the points come in one order however they are split.
    """
    runs = [run for one in prepared for run in one.runs]
    sizes = [len(run.time) for run in runs]
    names = "time", "value", "error", "exposures"
    columns = {name: np.concatenate([getattr(run, name) for run in runs]) for name in names}
    columns["file_index"] = np.repeat([run.points.file.number for run in runs], sizes)
    columns["series_index"] = np.repeat([index for index, one in enumerate(prepared) for _ in one.runs], sizes)
    places = [one.offsets.places.get(run.points, 0) for one in prepared for run in one.runs]
    columns["offset_index"] = np.repeat(places, sizes)
    further = {name: np.concatenate([run.regressors.get(name, 0 * run.time) for run in runs]) for name in regressors}
    indicators = {
        name: np.concatenate([run.indicators.get(name, np.nan * run.time) for run in runs])
        for name in dict.fromkeys(name for run in runs for name in run.indicators if name not in regressors)
    }
    time = columns["time"]
    order: Integers | slice = slice(None)
    if (time[1:] <= time[:-1]).any():
        order = np.lexsort((np.concatenate([run.row for run in runs]), columns["file_index"], time))

    def ordered(by_name: dict[str, Any]) -> dict[str, Any]:
        return {name: column[order] for name, column in by_name.items()}

    return ordered(columns) | {"regressors": ordered(further), "indicators": ordered(indicators)}


def _source(pieces: list[Points]) -> Source:
    first, kept = pieces[0], sum(int(np.count_nonzero(piece.keep)) for piece in pieces)
    used = {role: _label_of(pieces, role) for role in first.columns}
    rows, dropped = first.table.rows, sum((Counter(piece.dropped) for piece in pieces), Counter[str]())
    if first.indicator or first.component:  # a row counts once for each indicator or star that it holds
        del dropped[NOT_SELECTED]
        rows = kept + dropped.total()
    return Source(
        path=first.file.path,
        format=first.table.format,
        target=first.entry.data.target or first.table.target,
        sha256=first.file.sha256,
        rows=rows,
        kept=kept,
        dropped=dict(dropped),
        columns=used,
        file_index=first.file.number,
        entry=first.entry.name,
        own_flux_fraction=_own_flux_fraction(first),
        time_error=max(piece.time_error for piece in pieces),
        is_zero_assumed=first.is_zero_assumed,
    )


def _label_of(pieces: list[Points], role: str) -> str | int | None:
    """Return the labels of the columns that play a role in these pieces.

    Indicators may each have a column of their own.
    """
    labels = list(dict.fromkeys(column.label for piece in pieces if (column := piece.columns[role])))
    return " + ".join(map(str, labels)) if len(labels) > 1 else next(iter(labels), None)


def _own_flux_fraction(piece: Points) -> float:
    """Return the fraction of the values that is the star's own, or 1 where the header does not say.

    Kepler's and TESS's pipelines take the other stars out of PDCSAP_FLUX, and leave them in SAP_FLUX.
    """
    key, origin = piece.value_column.name.key, str(piece.table.header.get("FLUX_ORIGIN"))  # as lightkurve notes it
    fraction = piece.table.keyword("CROWDSAP") if key == "sapflux" or (key, origin) == ("flux", "sap_flux") else None
    return fraction if fraction and 0 < fraction < 1 else 1.0


def _by_file(pieces: Sequence[Points], remarks_of: Callable[[Points], list[Remark]]) -> dict[Remark, str]:
    """Return each remark once, with the words that name the files it holds for."""
    paths: dict[Remark, dict[File, str]] = {}
    for piece in pieces:
        for remark in remarks_of(piece):
            paths.setdefault(remark, {})[piece.file] = piece.table.path
    return {remark: listed(list(own.values()), most=1) for remark, own in paths.items()}
