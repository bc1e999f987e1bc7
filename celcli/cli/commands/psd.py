from typing import Any

import click

from celcli.cli import options
from celcli.cli.commands.predict import print_table
from celcli.cli.console import NO_ANSWER, Console


@click.command("psd")
@options.result_or_star
@options.frequency_unit
@click.option("--min-frequency", type=float, metavar="F", help="Default: where the spectrum has become flat.")
@click.option("--max-frequency", type=float, metavar="F", help="Default: the Nyquist frequency, or the last peak.")
@click.option("--grid", type=int, metavar="N", help="N evenly spaced frequencies. Default: as the peaks need.")
@options.table_file
@click.option("--plot", type=options.PATH, metavar="FILE", help="Draw it too: .png, .pdf or .svg.")
@options.deriving
def command(console: Console, source: str, data: tuple[str, ...], **settings: Any) -> None:
    """The posterior of the power spectrum, whole and for each term.

    The columns are frequency, p16, median and p84, the same for each term, the periodogram and the white noise.
    Densities are one-sided: their integral over frequency is the variance.

    With CONFIG DATA... it uses their result in this folder, and samples if that has no chain.
    """
    from celcli.jobs.psd import psd

    table = psd(source, *data, listener=console, **settings)
    print_table(console, table)
    if data and table.report["gave_up"]:
        raise click.exceptions.Exit(NO_ANSWER)
