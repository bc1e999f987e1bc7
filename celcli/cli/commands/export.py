from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console


@click.command("export")
@click.argument("result", type=options.PATH)
@options.output(".csv, .ecsv or .fits for the samples; .tex or .md for the table.", required=True)
@click.option("--thin", type=click.IntRange(min=1), metavar="N", help="Keep the samples of every Nth step.")
@click.option("--signals", is_flag=True, help="Write a row for each counted signal, in place of the samples.")
@options.overwrite("Replace an output of another kind, or one that has been edited.")
@options.printing
def command(console: Console, result: str, **settings: Any) -> None:
    """Write the samples, the signals, or the table for a paper.

    The samples come with every derived value. The table has each parameter's symbol, unit and prior, and its value
    rounded to its errors.
    """
    from celcli.jobs.export import export

    report = export(result, listener=console, **settings)
    console.finish(report, [f"Wrote {report['rows']} rows to {report['output']}"])
