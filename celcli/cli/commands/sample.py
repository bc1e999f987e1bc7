from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import NO_ANSWER, Console
from celcli.cli.tables import sample_lines


@click.command("sample")
@options.config_and_data
@options.sampling
@options.result_file
@options.configuring
@options.threads
@options.printing
def command(console: Console, config: str, data: tuple[str, ...], output: str | None, **settings: Any) -> None:
    """Sample the posterior with emcee, until it has converged.

    It finds the MAP first. The same command again goes on from where it stopped.
    """
    from celcli.jobs.sample import sample

    result = sample(config, *data, output=output or ".", listener=console, **settings)
    console.finish(result.report, sample_lines(result.report), ["plot", result.path])
    if result.report["gave_up"]:
        raise click.exceptions.Exit(NO_ANSWER)
