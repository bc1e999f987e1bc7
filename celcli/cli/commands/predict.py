import shutil
import sys
from typing import TYPE_CHECKING, Any

import click

from celcli.cli import options
from celcli.cli.console import Console, printable
from celcli.cli.tables import preview_lines

if TYPE_CHECKING:
    from celcli.jobs.derived import Table

_SCREENFUL = 40  # rows

# What `predict`, `psd` and `plot` share.
result_or_star = options.stacked(
    click.argument("source", metavar="RESULT | CONFIG", type=options.PATH),
    click.argument("data", type=options.PATH, nargs=-1),
)
deriving = options.stacked(
    options.overwrite("Replace a file in the way: an output of another kind, or another run's result."),
    options.configuring,
    options.threads,
    options.printing,
)
table_file = options.output("The table to write: .csv, .ecsv or .fits. Default: CSV to a pipe, or a preview.")


@click.command("predict")
@result_or_star
@click.option("--times", type=options.PATH, metavar="FILE", help="Predict at the times of this list or light curve.")
@click.option("--grid", type=int, metavar="N", help="Predict at N evenly spaced times.")
@click.option("--start", type=float, metavar="DAYS", help="The grid's first time. Default: the data's.")
@click.option("--end", type=float, metavar="DAYS", help="The grid's last time. Default: the data's.")
@table_file
@deriving
def command(console: Console, source: str, data: tuple[str, ...], **settings: Any) -> None:
    """Predict the light curve and its parts, and detrend it.

    The columns are time, mean and std at the MAP, then each part's share of the mean. At the data's own times,
    the default, it adds the data, the detrended curve and the leave-one-out residuals.

    With CONFIG DATA... it uses their result in this folder, and fits if there is none.
    """
    from celcli.jobs.predict import predict

    print_table(console, predict(source, *data, listener=console, **settings))


def print_table(console: Console, table: "Table") -> None:
    """The columns go to standard output if no file took them: as CSV, within the JSON, or in brief on a terminal."""
    from celcli.output import until_reader_leaves
    from celcli.strict_json import plain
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
