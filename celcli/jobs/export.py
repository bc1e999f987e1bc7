"""`celcli export`."""

from os import PathLike
from pathlib import Path

from celcli.containers import Report
from celcli.errors import MAX_OUTPUT_ROWS, CelcliError
from celcli.jobs.common.listener import SILENT, Listener, recall
from celcli.jobs.common.options import Options
from celcli.jobs.common.outputs import check_document, check_table, deliver, write_document
from celcli.jobs.common.reference import about, inputs_of
from celcli.present.latex import as_latex
from celcli.present.markdown import as_markdown
from celcli.results.reading import read_result
from celcli.results.result import Result

_OF_SAMPLES = (".csv", ".ecsv", ".fits", ".fit", ".fts")
_OF_THE_TABLE = {".tex": as_latex, ".md": as_markdown}
_OF_NO_SIGNALS = (
    *("name", "period", "period_error", "amplitude", "amplitude_error", "score", "verdict", "reasons"),
    *("parameter", "unit", "marks"),
)
_SIGNAL_UNITS = {"period": "d", "frequency": "1/d", "phase": "cycle", "phase_time": "d"}


def export(
    result: Result | str | PathLike[str],
    output: str | PathLike[str],
    *,
    thin: int | None = None,
    signals: bool = False,
    overwrite: bool = False,
    listener: Listener = SILENT,
) -> Report:
    """Write a result's samples with their derived values, its table of priors and results, or its signals.

    Args: `result` is one, or its path. `output` ends in .csv, .ecsv or .fits for the samples, of which `thin` keeps
        those of every so many steps; or in .tex or .md for the table. With `signals`, the first three get a row for
        each signal of a part with a `count`. `overwrite` is needed only to replace a file that celcli did not write as
        that, or that has been edited since.
    Returns: what `--json` prints.
    """
    path = Path(output)
    if (suffix := path.suffix.lower()) not in (*_OF_SAMPLES, *_OF_THE_TABLE):
        raise CelcliError(
            f"{path}: cannot tell what to write. End the name in .csv, .ecsv or .fits for the samples, or in .tex or "
            ".md for the table of priors and results."
        )
    if signals and suffix in _OF_THE_TABLE:
        raise CelcliError(
            f"{path}: --signals writes .csv, .ecsv or .fits. Without it, this gets the table for a paper."
        )
    if thin is not None and (suffix in _OF_THE_TABLE or signals or thin < 1):
        raise CelcliError(f"--thin is {thin}, but must be 1 or more, and is for the samples alone.")
    result = result if isinstance(result, Result) else read_result(result)
    recall(listener, result.report["warnings"])
    if result.plugin_trouble:
        listener.note(result.plugin_trouble)
    options = Options(output=path, overwrite=overwrite, listener=listener)
    if signals:
        return _export_signals(result, options)
    if suffix in _OF_SAMPLES:
        if result.next_signal and not result.chain:
            raise CelcliError(
                f"{result.name}: it has no chain, and so no samples. 'celcli sample' on it makes one, and --signals "
                "writes the table of its signals."
            )
        return _export_samples(result, thin or 1, options)
    check_document(path, inputs_of(result), overwrite)
    write_document(path, _OF_THE_TABLE[suffix](result.table))
    return about(result) | {"output": str(path), "rows": sum(map(len, result.table.sections.values()))}


def _export_signals(result: Result, options: Options) -> Report:
    if (signals := result.report.get("signals")) is None:
        raise CelcliError(f"{result.name}: no part of its model has a `count`, so it has no table of signals.")
    keys = dict.fromkeys(key for signal in signals for key in signal) or _OF_NO_SIGNALS
    columns = {key: [_cell(signal.get(key)) for signal in signals] for key in keys}
    check_table(options, list(columns), inputs_of(result))
    amplitude_units = set(columns.get("unit", ()))
    units = _SIGNAL_UNITS | {"amplitude": str(amplitude_units.pop()) if len(amplitude_units) == 1 else ""}
    units = {key: units.get(key.removesuffix("_error"), "") for key in columns}
    return deliver(columns, units, about(result), options).report


def _cell(value: object) -> object:
    return " | ".join(value) if isinstance(value, list) else value


def _export_samples(result: Result, thin: int, options: Options) -> Report:
    samples, report = result.samples, result.report
    columns = {name: values.reshape(-1, report["walkers"])[::thin].ravel() for name, values in samples.items()}
    if (rows := len(columns["log_posterior"])) > MAX_OUTPUT_ROWS:
        raise CelcliError(f"{result.name}: {rows:,} samples pass the limit of {MAX_OUTPUT_ROWS:,} rows. Use --thin.")
    check_table(options, list(columns), inputs_of(result))
    units = {name: entry["unit"] for name, entry in (report["derived"] | report["parameters"]).items()}
    return deliver(columns, {name: units.get(name, "") for name in columns}, about(result), options).report
