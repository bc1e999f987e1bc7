from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console


@click.command("report")
@click.argument("results", type=options.PATH, nargs=-1, required=True, metavar="RESULT_OR_DIR...")
@options.output("The page to write.", "FILE.html", required=True)
@click.option("--shard", metavar="I/N", help="Show only every Nth of a survey's stars, from the Ith.")
@click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Cores that read a survey. Default: all.")
@options.overwrite("Replace the output even if it is not a report.")
@options.printing
def command(console: Console, results: tuple[str, ...], **settings: Any) -> None:
    """Write a web page of one star, or one to vet a survey.

    One result gives its answer, figures, table, data, config and papers to cite. A folder, or several results, give
    a table that sorts and filters, with small figures, in which each star is marked with a key. The page is one file,
    and needs no server and no network.
    """
    from celcli.pages.report import report

    written = report(results, listener=console, **settings)
    console.finish(written, [f"Open {written['output']} in a browser."])
