from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console
from celcli.present.text import fit_lines


@click.command("fit")
@options.config_and_data
@options.result_file
@options.configuring
@options.threads
@options.printing
def command(console: Console, config: str, data: tuple[str, ...], output: str | None, **settings: Any) -> None:
    """Find the best parameters (the MAP), from many starts.

    Several DATA files are one star: its quarters or sectors. '-' reads standard input.
    """
    from celcli.jobs.fit import fit

    result = fit(config, *data, output=output or ".", listener=console, **settings)
    console.finish(result.report, fit_lines(result.report), options.report_on(result.path))
