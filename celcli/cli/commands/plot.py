from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import NO_ANSWER, Console


@click.command("plot")
@options.result_or_star
@options.output("The folder for the figures; it is made if need be. Default: this one.", "DIR")
@click.option("--format", default="png", show_default=True, metavar="TYPE", help="png, pdf or svg.")
@click.option(
    "--only",
    multiple=True,
    metavar="NAME",
    help="fit, psd, folded, periodogram, transit, timing, response, lag, corner or trace. May be repeated.",
)
@options.frequency_unit
@options.deriving
def command(console: Console, source: str, data: tuple[str, ...], **settings: Any) -> None:
    """Draw the fit, spectrum, folded curve, periodogram and chain.

    Each goes to <result>.<figure>.png. With CONFIG DATA... it uses their result in this folder, and samples if
    there is none.
    """
    from celcli.jobs.plot import plot

    report = plot(source, *data, listener=console, **settings)
    console.finish(report, report["figures"].values())
    if data and report["gave_up"]:
        raise click.exceptions.Exit(NO_ANSWER)
