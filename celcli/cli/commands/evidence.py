import math
from collections.abc import Mapping
from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console
from celcli.present.text import table


@click.command("evidence", no_args_is_help=True)
@options.models
@options.precision
@options.comparison
def command(console: Console, inputs: tuple[str, ...], precision: float | None, **settings: Any) -> None:
    """Compare models by Bayesian evidence (ln Z), best first.

    Configs end in .yaml or .yml; the other files are one star's data. Result files may be given in place of both.
    ln Z is stored in each model's result, which for a config is <data>.<config>.h5 here. A model with `count: auto`
    is weighed at each count from 0 to one more than was found.

    \b
      celcli evidence rv_search.yaml rvs.dat
      celcli evidence circular.yaml eccentric.yaml rvs.dat
      celcli evidence lc.rotation.h5 lc.granulation.h5
    """
    from celcli.jobs.evidence import evidence

    report = evidence(*inputs, precision=precision, listener=console, **settings)
    console.finish(report, _lines(report))


def _lines(report: Mapping[str, Any]) -> list[str]:
    models = report["models"]
    rows = [
        [
            x["name"],
            str(x["k"]),
            f"{x['log_evidence']:.2f}",
            f"{max(x['error'], 0.01):.2f}",
            f"{x['delta']:z.2f}",
            x["strength"],
        ]
        for x in models
    ]
    header = ["model", "k", "ln Z", "error", "Δ ln Z", "evidence against" if len(models) > 1 else ""]
    return [*table(header, rows, "<>>>><"), "", f"{report['n']} points. {_in_words(models)}".strip()]


def _in_words(models: list[Mapping[str, Any]]) -> str:
    if len(models) < 2:
        return "Name another model to compare it with."
    best, other = models[:2]
    if other["strength"] == "inconclusive":
        return f"The data do not choose between {best['name']} and {other['name']}."
    power = -other["delta"] / math.log(10)
    odds = f"{float(f'{10**power:.2g}'):,g}" if power < 5 else f"10^{power:.0f}"
    return f"The evidence for {best['name']} over {other['name']} is {other['strength']}: odds of {odds} to 1."
