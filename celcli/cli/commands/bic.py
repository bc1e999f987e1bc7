from collections.abc import Mapping
from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console
from celcli.present.text import table


@click.command("bic", no_args_is_help=True)
@options.models
@click.option("--sho", type=int, metavar="J", help="Add sums and products of up to J oscillators.")
@options.comparison
def command(console: Console, inputs: tuple[str, ...], **settings: Any) -> None:
    """Compare models by BIC, AIC and leave-one-out, best first.

    Configs end in .yaml or .yml; the other files are one star's data. One config alone is compared with white
    noise and --sho 2. Result files may be given in place of both.

    \b
      celcli bic rotation.yaml lc.fits
      celcli bic rotation.yaml granulation.yaml lc.fits --sho 3
      celcli bic lc.rotation.h5 lc.granulation.h5
    """
    from celcli.jobs.bic import bic

    report = bic(*inputs, listener=console, **settings)
    console.finish(report, _lines(report))


def _lines(report: Mapping[str, Any]) -> list[str]:
    rows = [
        [
            model["name"],
            str(model["k"]),
            *(f"{model[key]:.3f}" for key in ("log_likelihood", "bic", "delta_bic")),
            *(f"{model[key]:.1f}" for key in ("aic", "loo")),
            "at bound" if model["at_bound"] else "",
        ]
        for model in report["models"]
    ]
    return [
        *table(["model", "k", "ln L", "BIC", "ΔBIC", "AIC", "LOO", ""], rows, "<>>>>>><"),
        "",
        f"{report['n']} points. Lower is better: ΔBIC under 2 says little, over 10 is strong.",
    ]
