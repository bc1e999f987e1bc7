"""A table, a figure or a document made from a result, and where it may be written."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from celcli.containers import Integers, plain
from celcli.data.series import LightCurve
from celcli.errors import MAX_OUTPUT_ROWS, CelcliError
from celcli.files import check_output, first_bytes, replacing
from celcli.jobs.common.options import Options
from celcli.present.text import preview_lines
from celcli.results.opening import is_result
from celcli.tables import starts_with_columns, table_format, write_table

FIGURE_FORMATS = ("png", "pdf", "svg")
_TELLING_COLUMNS = 3
_LONGEST_DOCUMENT = 1 << 29  # bytes


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """`table["median"]` is a column. `report` is what `--json` prints beside the columns."""

    columns: dict[str, Any]  # arrays of numbers; that of `series` holds names
    units: dict[str, str]
    report: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    def __repr__(self) -> str:
        return "\n".join([*preview_lines(self.columns, 80), f"{self.report['rows']} rows"])


def deliver(columns: dict[str, Any], units: dict[str, str], report: dict[str, Any], options: Options) -> Table:
    rows, output = len(next(iter(columns.values()))), options.output
    if output is not None:
        write_table(
            output, columns, units, on_rows=lambda done: options.listener.progress("writing", done, rows, "rows")
        )
    written = {"output": None if output is None else str(output), "rows": rows, "units": units}
    return Table(columns, units, plain(report | written))


def series_column(curve: LightCurve, series_index: Integers) -> dict[str, Any]:
    """Return the last column of a table, where the series have names."""
    names = np.array([series.name for series in curve.series], dtype=object)
    return {"series": names[series_index]} if curve.is_named else {}


def check_total_rows(each: int, curve: LightCurve) -> None:
    if each * (count := len(curve.series)) > MAX_OUTPUT_ROWS:
        raise CelcliError(
            f"{each:,} rows for each of {count} series pass the limit of {MAX_OUTPUT_ROWS:,}. Ask for fewer."
        )


def check_rows(grid: int | None) -> None:
    if grid is not None and not 1 <= grid <= MAX_OUTPUT_ROWS:
        raise CelcliError(f"--grid is {grid:,}, but must be from 1 to {MAX_OUTPUT_ROWS:,}.")


def check_table(options: Options, columns: Sequence[str], inputs: Iterable[str | Path]) -> None:
    """Refuse an output that a table may not be written to.

    An older table that opens with the same columns is replaced without asking; any other file is not.
    """
    if (path := options.output) is not None:
        _check(Path(path), inputs)
        table_format(path)
        is_older = not first_bytes(Path(path), 1) or starts_with_columns(Path(path), columns[:_TELLING_COLUMNS])
        check_output(Path(path), overwrite=options.overwrite or is_older)


def check_figure(path: str | Path | None, inputs: Iterable[str | Path]) -> None:
    if path is not None:
        _check(Path(path), inputs)
        if Path(path).suffix.lower()[1:] not in FIGURE_FORMATS:
            raise CelcliError(f"{path}: cannot tell which format to draw. End the name in .png, .pdf or .svg.")


def check_document(path: Path, inputs: Iterable[str | Path], overwrite: bool) -> None:
    """Refuse an output that a document may not be written to.

    People edit a table for their paper. So one is replaced without asking only while it is as celcli wrote it.
    """
    _check(path, inputs)
    body, _, last = first_bytes(path, _LONGEST_DOCUMENT).removesuffix(b"\n").rpartition(b"\n")
    check_output(path, overwrite=overwrite or not body + last or last == _signature(path, body + b"\n"))


def write_document(path: Path, text: str) -> None:
    body = text.rstrip("\n").encode(errors="backslashreplace") + (b"\n\n" if path.suffix.lower() == ".md" else b"\n")
    with replacing(path) as stream:
        stream.writelines([body, _signature(path, body), b"\n"])


def _signature(path: Path, body: bytes) -> bytes:
    words = f"Written by celcli: {zlib.crc32(body):08x}"
    return (f"% {words}" if path.suffix.lower() == ".tex" else f"<!-- {words} -->").encode()


def _check(path: Path, inputs: Iterable[str | Path]) -> None:
    check_output(path, inputs)
    if path.is_file() and is_result(path):
        raise CelcliError(f"{path}: this is a result file. Choose another output.")
