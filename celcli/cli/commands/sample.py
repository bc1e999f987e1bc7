from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import NO_ANSWER, Console
from celcli.present.text import result_lines
from celcli.runtime import import_emcee_lightly


@click.command("sample")
@options.result_or_star
@options.sampling
@options.result_file
@options.configuring
@options.threads
@options.printing
def command(console: Console, source: str, data: tuple[str, ...], output: str | None, **settings: Any) -> None:
    """Sample the posterior with emcee, until it has converged.

    It finds the MAP first. The same command again goes on from where it stopped. So does
    'celcli sample RESULT', which needs neither the config nor the data.
    """
    import_emcee_lightly()
    from celcli.jobs.sample import sample

    result = sample(source, *data, output=output or ("." if data else None), listener=console, **settings)
    console.finish(result.report, result_lines(result.report), options.report_on(result.path))
    if result.report["gave_up"]:
        raise click.exceptions.Exit(NO_ANSWER)
