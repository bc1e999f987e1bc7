from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console
from celcli.present.rounding import rounded
from celcli.present.text import table


@click.command("simulate")
@click.argument("config", type=options.PATH)
@options.output("The file to write: .csv or .fits. For series in files of their own, a folder: fake/.", required=True)
@click.option("--n", type=int, metavar="N", help="Number of points in each series. Default: 4000.")
@click.option("--cadence", metavar="DAYS", help="Spacing, in days or as in '2 min'. Default: Kepler's long cadence.")
@click.option("--start", type=float, metavar="DAYS", help="The first time. Default: 0.")
@click.option("--times", type=options.PATH, metavar="FILE", help="Take the times from this list or light curve.")
@click.option(
    "--error", type=float, metavar="X", help="Each point's error. Default: a tenth of the kernel's standard deviation."
)
@options.overwrite()
@options.configuring
@options.printing
def command(console: Console, config: str, output: str, cadence: str | None, **settings: Any) -> None:
    """Draw a light curve from a model.

    A free parameter takes its init, else the middle of its prior, else a typical value. Choose one with
    --set, as in --set spots.period=3.8.
    """
    from celcli.config.numbers import read_days
    from celcli.jobs.simulate import simulate

    days = None if cadence is None else read_days(cadence, "--cadence")
    drawn = simulate(config, output=output, cadence=days, **settings)
    report = {"n": len(drawn.time), "output": output, "error": drawn.error[0], "parameters": drawn.truth}
    report |= {"files": list(drawn.files), "warnings": list(drawn.warnings)}
    rows = [[name, rounded(value, None)] for name, value in drawn.truth.items()]
    lines = [*table(["parameter", "value"], rows, "<>"), ""] if rows else []
    errors = " to ".join(dict.fromkeys(f"{error:.3g}" for error in (drawn.error.min(), drawn.error.max())))
    lines.append(f"Wrote {report['n']} points with error {errors} to {', '.join(drawn.files)}")
    console.finish(report, lines, [] if drawn.warnings else ["fit", config, *drawn.files])
