import shutil
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console, until_reader_leaves
from celcli.present.rounding import estimate_of
from celcli.present.text import table
from celcli.wording import printable

Columns = Mapping[str, list[Any]]
_LONGEST_NAME = 30  # on a terminal


@click.command("summary")
@click.argument("results", type=options.PATH, nargs=-1, required=True, metavar="RESULT_OR_DIR...")
@options.output("Write every column to a .csv, .ecsv or .fits file; '-' prints CSV.", "TABLE")
@options.overwrite("Replace the output even if it is not a catalogue.")
@options.printing
def command(console: Console, results: tuple[str, ...], output: str | None, overwrite: bool) -> None:
    """Gather results into a catalogue, one row for each.

    A folder that 'celcli batch' wrote also gives a row to each star that failed or is still to do.
    CONFIG DATA... stands for their result in this folder.
    """
    from celcli.survey.summary import gather
    from celcli.tables import csv_lines

    path = None if output == "-" else output
    with until_reader_leaves():
        columns, asked = gather(results, path, overwrite, console)
        counts = Counter(columns["status"])
        tally = ", ".join(f"{count} {status}" for status, count in counts.most_common()) + "."
        if console.as_json:
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
            console.finish({"summary": path, "counts": counts, "rows": rows}, [])
        elif output == "-":
            console.finish({}, csv_lines(columns))
        else:
            console.finish({}, [tally, f"Catalogue: {path}"] if path else [*_overview(columns, asked), "", tally])


def _overview(columns: Columns, asked: Sequence[str]) -> Iterator[str]:
    """Yield as many of the values as a terminal has room for, then the causes of failure.

    Other parameters make way for those that were `asked` for.
    """
    names, is_terminal = list(map(printable, columns["target"])), sys.stdout.isatty()
    shown = {"target": list(map(_shortened, names)) if is_terminal else names, "status": columns["status"]}
    if len(set(columns.get("config", ())) - {None}) > 1:
        shown["config"] = [config or "" for config in columns["config"]]
    if "verdict" in columns:
        shown["verdict"] = [verdict or "" for verdict in columns["verdict"]]
    shown["warnings"] = [str(text.count(" | ") + 1) if text else "" for text in columns["warnings"]]
    align = "<" * (len(shown) - 1) + ">"
    room = shutil.get_terminal_size().columns if is_terminal else sys.maxsize
    room -= sum(_width(name, cells) for name, cells in shown.items())
    values, fitting = dict(_values(columns)), set[str]()
    of_the_run = [name for name in values if "." not in name]
    answers = [name for name in asked if name in values]
    for name in dict.fromkeys([*of_the_run, *answers, *values]):
        room -= _width(name, values[name])
        if room >= 0 or not fitting:
            fitting.add(name)
    shown |= {name: cells for name, cells in values.items() if name in fitting}
    yield from table(list(shown), list(zip(*shown.values(), strict=True)), align.ljust(len(shown), ">"))
    if left_out := len(values) - len(fitting):
        yield f"({left_out} more columns do not fit; -o TABLE writes all.)"
    if causes := [f"{name}: {cause}" for name, cause in zip(columns["target"], columns["cause"], strict=True) if cause]:
        yield from ["", *dict.fromkeys(causes)]


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _width(name: str, cells: list[str]) -> int:
    return max(map(len, [name, *cells])) + 2


def _values(columns: Columns) -> Iterator[tuple[str, list[str]]]:
    if "converged" in columns:
        yield "converged", [{True: "yes", False: "no", None: ""}[cell] for cell in columns["converged"]]
    for name in (name for name in ("signals", "best_model", "preference") if name in columns):
        yield name, ["" if cell is None else str(cell) for cell in columns[name]]
    for name, cells in columns.items():
        if name.endswith((".delta_bic", ".delta")):
            yield name, ["" if cell is None else f"{cell:.1f}" for cell in cells]
        elif f"{name}_error" in columns and not name.endswith(".log_evidence"):
            parts = [columns.get(f"{name}_{key}", [None] * len(cells)) for key in ("error", "p16", "median", "p84")]
            yield name, list(map(_estimate, cells, *parts))


def _estimate(value: float | None, error: float | None, p16: float, median: float | None, p84: float) -> str:
    if median is not None:
        value, error = median, (p84 - p16) / 2
    return "" if value is None else str(estimate_of({"value": value, "error": error}))
