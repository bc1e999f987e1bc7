"""Results to the rows and columns of a catalogue."""

import json
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from celcli.data.series import UNNAMED
from celcli.errors import CelcliError
from celcli.files import replacing, stem_of
from celcli.present.text import default_priors_warning
from celcli.survey.folder import DONE, FAILED, FIRST_COLUMNS, PENDING, UNCONVERGED, Record, read_record
from celcli.tables import csv_lines

# The columns of parameters and models, which all have a dot in their names, come before these.
_LAST = (
    *("verdict", "reasons", "assumptions", "score", "signals"),
    *("best_model", "preference", "converged", "ess", "rhat", "steps", "starts", "starts_at_best", "log_likelihood"),
    *("log_evidence", "log_evidence_error", "evidence_n", "n", "unit"),
    *("series", "warnings", "cause", "seconds", "config", "seed", "files", "result"),
)
_ALWAYS = (*FIRST_COLUMNS, "warnings", "cause", "seconds")
_COPIED = (
    *("converged", "steps", "starts", "starts_at_best", "log_likelihood", "n", "unit", "seconds", "config", "seed"),
    *("preference", "log_evidence", "log_evidence_error", "evidence_n"),
)
_IN_OWN_UNIT = ("value", "error", "p16", "median", "p84")
# The keys of each model in a comparison: of `evidence`, of `bic`, and of `bic` before it had `loo`.
_OF_BIC = ("bic", "delta_bic", "log_likelihood", "k")
_OF_MODELS = ("log_evidence", "error", "delta", "k"), (*_OF_BIC, "aic", "loo"), _OF_BIC
_BLOCK_ROWS = 100


class Entry(NamedTuple):
    """One result's row of a catalogue."""

    cells: dict[str, Any]
    units: Mapping[str, str] = {}
    general: str = ""  # a warning that is about the configs, and so is not repeated in every row
    report: Mapping[str, Any] | None = None  # that the cells come from
    asked: Sequence[str] = ()  # the parameters of its answer


def entry_in_folder(path: Path, shown: str) -> Entry:
    """Return the row of a result as its batch left it.

    One that failed or is to be redone shows no numbers, as they may be stale.
    """
    record = read_record(path)
    if record and record.status != DONE:
        return Entry(_about(record) | {"status": record.status, "cause": record.cause, "seconds": record.seconds})
    try:
        return entry_of_file(path, shown, record)
    except CelcliError as error:
        return unreadable(path, error, record)


def unreadable(path: Path, error: CelcliError, record: Record | None) -> Entry:
    return Entry((_about(record) if record else {"target": path.stem}) | {"status": FAILED, "cause": str(error)})


def _about(record: Record) -> dict[str, Any]:
    return {"target": record.target, "config": record.config, "files": "; ".join(record.files)}


def entry_of_file(path: Path, shown: str, record: Record | None) -> Entry:
    return entry_of_report(_read_report(path), shown, record)


def entry_of_report(report: Mapping[str, Any], shown: str | None, record: Record | None) -> Entry:
    """Return the row of a fit, a chain or a comparison. `shown` is its path, as the catalogue gives it."""
    files = [str(file) for file in report["files"]]
    general = default_priors_warning(report.get("models", ()))
    cells = {
        "target": record.target if record else report["target"] or stem_of(files[0] if files else str(shown)),
        "status": UNCONVERGED if report.get("gave_up") else DONE if report.get("finished", True) else PENDING,
        "config": record.config if record else None,
        **{name: report[name] for name in _COPIED if name in report},
        "warnings": " | ".join(warning for warning in report["warnings"] if warning != general) or None,
        "files": "; ".join(files),
        "result": shown,
    }
    if "assumptions" in report:
        cells["assumptions"] = " | ".join(report["assumptions"]) or None
    if report.get("verdict"):
        cells |= {
            "verdict": report["verdict"],
            "reasons": " | ".join(report["reasons"]) or None,
            "score": report["score"],
        }
    if (series := list(report.get("series", ()))) not in ([], [UNNAMED]):
        cells["series"] = "; ".join(series)
    parameter_cells, units = _parameter_cells(report)
    limit_cells, limit_units = _limit_cells(report)
    cells |= parameter_cells | _signal_cells(report) | limit_cells | _model_cells(report.get("models") or ())
    return Entry(cells, {"seconds": "s"} | units | limit_units, general, report, report.get("answer", ()))


def _parameter_cells(report: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the cells of the parameters and the derived values, and their units.

    A chain also gets its worst ESS and R-hat.
    """
    parameters = report.get("parameters", {})
    derived = {name: entry for name, entry in report.get("derived", {}).items() if name not in parameters}
    cells = {}
    units = {}
    for name, entry in (parameters | derived).items():
        for key in (*_IN_OWN_UNIT, "ess", "rhat"):
            if key in entry:
                column = name if key == "value" else f"{name}_{key}"
                cells[column] = entry[key]
                units[column] = entry["unit"] if key in _IN_OWN_UNIT else ""
    for name, limit in report.get("upper_limits", {}).items():
        cells[f"{name}_upper_limit"], units[f"{name}_upper_limit"] = limit, parameters[name]["unit"]
    if "converged" in report:
        for key, worst in ("ess", min), ("rhat", max):
            values = [entry[key] for name, entry in parameters.items() if name not in report.get("held", ())]
            cells[key] = None if None in values else worst(values)
    return cells, units


def _signal_cells(report: Mapping[str, Any]) -> dict[str, Any]:
    """Return the number of counted signals, and the score and the verdict of each."""
    if "signals" not in report:
        return {}
    cells = {f"{signal['name']}.{key}": signal[key] for signal in report["signals"] for key in ("score", "verdict")}
    return cells | {"signals": len(report["signals"])}


def _limit_cells(report: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the cells of the strongest signal that was not kept and of the limits by injection, and their units."""
    cells, units = {}, {}
    if signal := report.get("next_signal"):
        for key, unit in {"period": "d", "score": "", "upper_limit": signal["unit"]}.items():
            cells[f"next_signal.{key}"], units[f"next_signal.{key}"] = signal[key], unit
    for key, unit in report.get("limit_units", {}).items():
        for row in report["limits"] if key != "period" else ():
            column = f"limits.{key}_at_{row['period']:g}d"
            cells[column], units[column] = row[key], unit
    return cells, units


def _model_cells(models: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the cells of a comparison, whose models come best first."""
    cells = {"best_model": models[0]["name"]} if models else {}
    for model in sorted(models, key=lambda model: model["name"]):
        for key in _keys_of(model):
            title = "log_evidence_error" if key == "error" else key
            cells[f"{model['name']}.{title}"] = model[key]
    return cells


def _keys_of(model: Mapping[str, Any]) -> tuple[str, ...]:
    return next((keys for keys in _OF_MODELS if {"name", *keys} <= model.keys()), ())


def _read_report(path: Path) -> dict[str, Any]:
    """Read the report in a result file, or the JSON of a comparison."""
    if path.suffix != ".json":
        from celcli.results.opening import read_report

        return read_report(path)
    try:
        report = json.loads(path.read_bytes())
        if {"target", "files", "warnings"} <= report.keys() and _keys_of(report["models"][0]):
            return report
    except OSError as error:
        raise CelcliError(f"{path}: cannot be read ({error.strerror}). 'celcli batch' writes it again.") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        pass
    raise CelcliError(f"{path}: this is not a comparison of models, or it is damaged. 'celcli batch' writes one.")


def column_names(seen: Iterable[str]) -> list[str]:
    """Return the names of a catalogue's columns in their order, given those of its rows' cells."""
    present = dict.fromkeys(seen) | dict.fromkeys(_ALWAYS)
    dotted = sorted((name for name in present if "." in name), key=_place_among_limits)
    return [*FIRST_COLUMNS, *dotted, *(name for name in _LAST if name in present)]


def _place_among_limits(name: str) -> tuple[str, float]:
    """Return a key that puts the limits last, each in order of period, and leaves other columns as they are."""
    found = re.fullmatch(r"(limits\.\w+)_at_(\d[\d.e+-]*)d", name)
    return (found[1], float(found[2])) if found else ("", 0.0)


def commonest_answers(asked: Iterable[Sequence[str]]) -> list[str]:
    """Return the parameters that are answers, the commonest first. A person looks at these columns first."""
    return [name for name, _ in Counter(name for names in asked for name in names).most_common()]


def as_columns(rows: list[dict[str, Any]], names: Iterable[str]) -> dict[str, list[Any]]:
    return {name: [row.get(name) for row in rows] for name in names}


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Write a catalogue. Its header is known only after the last row, so the rows wait in a file and not in memory."""
    with replacing(path) as stream, tempfile.TemporaryFile("w+", dir=path.parent) as spool:
        seen: dict[str, Any] = {}
        for row in rows:
            seen |= row
            print(json.dumps(row), file=spool)
        spool.seek(0)
        names, header_lines = column_names(seen), 0
        while (block := [json.loads(line) for line in islice(spool, _BLOCK_ROWS)]) or not header_lines:
            lines = islice(csv_lines(as_columns(block, names)), header_lines, None)
            stream.writelines(f"{line}\n".encode(errors="backslashreplace") for line in lines)
            header_lines = 1
