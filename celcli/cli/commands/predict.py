import shutil
import sys
from typing import TYPE_CHECKING, Any

import click

from celcli.cli import options
from celcli.cli.console import Console, until_reader_leaves
from celcli.present.text import preview_lines
from celcli.wording import printable

if TYPE_CHECKING:
    from celcli.jobs.common.outputs import Table

_SCREENFUL = 40  # rows


@click.command("predict")
@options.result_or_star
@click.option("--times", type=options.PATH, metavar="FILE", help="Predict at the times of this list or light curve.")
@click.option("--grid", type=int, metavar="N", help="Predict at N evenly spaced times.")
@click.option("--start", type=float, metavar="DAYS", help="The grid's first time. Default: the data's.")
@click.option("--end", type=float, metavar="DAYS", help="The grid's last time. Default: the data's.")
@options.table_file
@options.deriving
def command(console: Console, source: str, data: tuple[str, ...], **settings: Any) -> None:
    """Predict the light curve and its parts, and detrend it.

    The columns are time, mean and std at the MAP, then each part's contribution to the mean. At the data's own times,
    the default, it adds the data, the detrended curve and the leave-one-out residuals.

    With CONFIG DATA... it uses their result in this folder, and fits if there is none.
    """
    from celcli.jobs.predict import predict

    print_table(console, predict(source, *data, listener=console, **settings))


def print_table(console: Console, table: "Table") -> None:
    """The columns go to standard output if no file took them: as CSV, within the JSON, or in brief on a terminal."""
    from celcli.containers import plain
    from celcli.tables import csv_lines

    report = table.report
    console.stop_bar()
    with until_reader_leaves():
        if report["output"]:
            console.finish(report, [f"Wrote {report['rows']} rows to {report['output']}"])
        elif console.as_json:
            console.finish(report | {"columns": plain(table.columns)}, [])
        elif sys.stdout.isatty() and report["rows"] > _SCREENFUL:
            hint = f"{report['rows']} rows. To have them all, add -o FILE.csv or a pipe."
            console.finish(report, [*preview_lines(table.columns, shutil.get_terminal_size().columns), "", hint])
        else:
            lines = csv_lines(table.columns)
            held = printable(next(lines))
            for line in lines:  # `finish` would hold them all in memory, so it gets the last alone
                sys.stdout.write(f"{held}\n")
                held = line
            console.finish(report, [held])
