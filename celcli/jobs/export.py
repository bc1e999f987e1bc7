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


def export(
    result: Result | str | PathLike[str],
    output: str | PathLike[str],
    *,
    thin: int | None = None,
    overwrite: bool = False,
    listener: Listener = SILENT,
) -> Report:
    """Write a result's samples with their derived values, or its table of priors and results.

    Args: `result` is one, or its path. `output` ends in .csv, .ecsv or .fits for the samples, of which `thin` keeps
        those of every so many steps; or in .tex or .md for the table. `overwrite` is needed only to replace a file
        that celcli did not write as that, or that has been edited since.
    Returns: what `--json` prints.
    """
    path = Path(output)
    if (suffix := path.suffix.lower()) not in (*_OF_SAMPLES, *_OF_THE_TABLE):
        raise CelcliError(
            f"{path}: cannot tell what to write. End the name in .csv, .ecsv or .fits for the samples, or in .tex or "
            ".md for the table of priors and results."
        )
    if thin is not None and (suffix in _OF_THE_TABLE or thin < 1):
        raise CelcliError(f"--thin is {thin}, but must be 1 or more, and is for the samples alone.")
    result = result if isinstance(result, Result) else read_result(result)
    recall(listener, result.report["warnings"])
    if result.plugin_trouble:
        listener.note(result.plugin_trouble)
    if suffix in _OF_SAMPLES:
        return _export_samples(result, thin or 1, Options(output=path, overwrite=overwrite, listener=listener))
    check_document(path, inputs_of(result), overwrite)
    write_document(path, _OF_THE_TABLE[suffix](result.table))
    return about(result) | {"output": str(path), "rows": sum(map(len, result.table.sections.values()))}


def _export_samples(result: Result, thin: int, options: Options) -> Report:
    samples, report = result.samples, result.report
    columns = {name: values.reshape(-1, report["walkers"])[::thin].ravel() for name, values in samples.items()}
    if (rows := len(columns["log_posterior"])) > MAX_OUTPUT_ROWS:
        raise CelcliError(f"{result.name}: {rows:,} samples pass the limit of {MAX_OUTPUT_ROWS:,} rows. Use --thin.")
    check_table(options, list(columns), inputs_of(result))
    units = {name: entry["unit"] for name, entry in (report["derived"] | report["parameters"]).items()}
    return deliver(columns, {name: units.get(name, "") for name in columns}, about(result), options).report
