"""Arguments and options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from celcli.cli.console import Console

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
# The jobs say what is wrong with a path, so click only completes it.
PATH = click.Path(readable=False, allow_dash=True)


def stacked(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def output(what: str, metavar: str = "FILE", **more: Any) -> Decorator:
    return click.option("-o", "--output", type=PATH, metavar=metavar, help=what, **more)


def overwrite(what: str = "Replace the output if it exists.") -> Decorator:
    return click.option("--overwrite", is_flag=True, help=what)


def report_on(source: object) -> list[object]:
    """Return the command to try next, on a result or a folder of them."""
    path = Path(str(source))
    return ["report", path, "-o", path / "report.html" if path.is_dir() else f"{path.stem}.html"]


def _with_console(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def run(as_json: bool, quiet: bool, **arguments: Any) -> None:
        with Console(as_json, quiet) as console:
            command(console, **arguments)

    return run


config_and_data = stacked(
    click.argument("config", type=PATH), click.argument("data", type=PATH, nargs=-1, required=True)
)
configuring = stacked(
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a config key, as in data.quality=strict or spots.period=3.8. May be repeated.",
    ),
    click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Seed of the random numbers."),
)
printing = stacked(
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."),
    click.option("-q", "--quiet", is_flag=True, help="No progress or notes; warnings still show."),
    _with_console,
)
threads = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Cores to use; the answer is the same. Default: as many as pay.",
)
result_file = stacked(
    output("The result file, or its folder. Default: <data>.<config>.h5 here."),
    overwrite("Start afresh, whatever the result file holds."),
)
sampling = stacked(
    click.option("--ess", type=click.IntRange(min=1), metavar="N", help="Effective samples wanted of each parameter."),
    click.option(
        "--steps", type=click.IntRange(min=1), metavar="N", help="Take this many steps in all, in place of --ess."
    ),
    click.option("--walkers", type=click.IntRange(min=4), metavar="N", help="Number of walkers."),
)
models = click.argument("inputs", metavar="CONFIG... DATA...", type=PATH, nargs=-1, required=True)
precision = click.option("--precision", type=float, metavar="ERROR", help="The error in ln Z to aim at. Default: 0.02.")
comparison = stacked(
    output("Write the table too: .csv, .ecsv or .fits."),
    click.option("--plot", type=PATH, metavar="FILE", help="Draw it too: .png, .pdf or .svg."),
    overwrite("Replace an output that is not an older comparison."),
    configuring,
    threads,
    printing,
)
result_or_star = stacked(
    click.argument("source", metavar="RESULT | CONFIG", type=PATH),
    click.argument("data", type=PATH, nargs=-1),
)
deriving = stacked(
    overwrite("Replace a file in the way: an output of another kind, or another run's result."),
    configuring,
    threads,
    printing,
)
table_file = output("The table to write: .csv, .ecsv or .fits. Default: CSV to a pipe, or a preview.")
frequency_unit = click.option(
    "--frequency-unit",
    type=click.Choice(["1/d", "uHz"]),
    default="1/d",
    show_default=True,
    help="Of the frequencies, and so of the densities.",
)
