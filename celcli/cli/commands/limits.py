from collections.abc import Iterator, Mapping
from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console
from celcli.present.signals import limit_listing
from celcli.present.text import table, upper_limit_lines


@click.command("limits")
@options.result_or_star
@options.output("Write the table too: .csv, .ecsv or .fits.")
@click.option("--plot", type=options.PATH, metavar="FILE", help="Draw it too: .png, .pdf or .svg.")
@options.deriving
def command(console: Console, source: str, data: tuple[str, ...], **settings: Any) -> None:
    """What else could have been seen, by injection and recovery.

    For each period it gives the amplitude at which 50% and 90% of the signals that are injected into the residuals are
    found; and the mass or the radius, if the config describes the star. They are stored in the result.

    With CONFIG DATA... it uses their result in this folder, and fits if there is none.
    """
    from celcli.jobs.limits import limits

    report = limits(source, *data, listener=console, **settings)
    console.finish(report, _lines(report))


def _lines(report: Mapping[str, Any]) -> Iterator[str]:
    yield f"The search finds 50% and 90% of the injected signals from these values of {report['limits_on']}:"
    yield ""
    yield from table(*limit_listing(report))
    if any(None in row.values() for row in report["limits"]):
        yield "A dash: that share is never reached, as the points are too few or cannot settle that period."
    if lines := upper_limit_lines(report):
        yield from ("", *lines)
    yield from (f"Wrote {report[key]}" for key in ("output", "plot") if report[key])
