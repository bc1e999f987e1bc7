from collections.abc import Iterator, Mapping
from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import NO_ANSWER, SOME_FAILED, Console

_JOBS = ("fit", "sample", "limits", "bic", "evidence")


@click.command("batch")
@click.argument("job", type=click.Choice(_JOBS), metavar="|".join(_JOBS))
@click.argument("inputs", type=options.PATH, nargs=-1, required=True, metavar="CONFIG... TARGETS...")
@options.output("The folder for the results and summary.csv.", "DIR", required=True)
@click.option(
    "-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Stars at once. Default: one for each core."
)
@click.option("--per-file", is_flag=True, help="Take each file as a star, whatever ID its header has.")
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up on a star after this long.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler at this address, or scheduler file.")
@click.option("--shard", metavar="I/N", help="Do only every Nth star, from the Ith, counted from 1.")
@options.sampling
@click.option("--sho", type=click.IntRange(min=1), metavar="J", help="For bic: add models of up to J oscillators.")
@options.precision
@options.overwrite("Start every star afresh, whatever DIR holds.")
@options.configuring
@options.printing
def command(console: Console, job: str, inputs: tuple[str, ...], **settings: Any) -> None:
    """Do one job on many stars, on every core or a cluster.

    TARGETS are light-curve files, folders of them, or a manifest: a CSV file with the columns target and file.
    Files with the same ID in their headers are one star. A star that fails does not stop the others, and the same
    command again does only what is missing.

    \b
      celcli batch fit rotation.yaml stars/ -o results
    """
    from celcli.survey.batch import batch

    report = batch(job, *inputs, listener=console, **settings)
    console.finish(report, _lines(report), options.report_on(settings["output"]))
    if report["failed"] or report["unconverged"]:
        raise click.exceptions.Exit(SOME_FAILED if report["failed"] else NO_ANSWER)


def _lines(report: Mapping[str, Any]) -> Iterator[str]:
    yield f"{report['done']} done, {report['skipped']} skipped as already done, {report['failed']} failed."
    yield from dict.fromkeys(f"  {x['target']}: {x['cause']}" for x in report["failures"])  # once for all the configs
    if (more := report["failed"] - len(report["failures"])) > 0:
        yield f"  and {more} more, in the catalogue."
    if any(report["verdicts"].values()):
        yield f"Verdicts: {', '.join(f'{count} {word}' for word, count in report['verdicts'].items())}."
    yield f"Catalogue: {report['summary']}"
