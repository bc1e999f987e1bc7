from collections.abc import Iterator, Mapping
from typing import Any

import click

from celcli.cli import options
from celcli.cli.console import Console
from celcli.present.rounding import rounded
from celcli.present.text import assumption_lines, table
from celcli.wording import wrapped

_WIDTH = 79


@click.command("check")
@click.argument("config", type=options.PATH)
@click.argument("data", type=options.PATH, nargs=-1)
@options.configuring
@options.printing
def command(console: Console, config: str, data: tuple[str, ...], **settings: Any) -> None:
    """Show what is read, each prior, and ln L at the start.

    With no DATA, it checks the config alone.
    """
    from celcli.jobs.check import check

    report = check(config, *data, listener=console, **settings)
    console.finish(report, _lines(report))


def _lines(report: Mapping[str, Any]) -> Iterator[str]:
    for file in report["files"]:
        entry = f", for {file['entry']}" if file["entry"] else ""
        yield f"{file['path']} ({', '.join(filter(None, [file['format'], file['target']]))}){entry}"
        columns = {role: name for role, name in file["columns"].items() if name is not None}
        yield from wrapped(f"  columns: {_listed(columns)}", _WIDTH, indent="    ")
        dropped = ", ".join(f"{count} {reason}" for reason, count in file["dropped"].items())
        yield f"  kept {file['kept']} of {file['rows']} rows"
        if dropped:
            yield f"  dropped {dropped}"
    if report["n"]:
        system = f" ({report['time_system']})" if report["time_system"] else ""
        yield f"{report['n']} points from {report['time_min']:.10g} to {report['time_max']:.10g}{system}"
        yield from _series_lines(report["series"])
        yield from assumption_lines(report)
        yield ""

    rows = [
        [
            name,
            "" if x["init"] is None else rounded(x["init"], None),
            x["unit"],
            f"{x['prior_text']} *" if x["is_default"] else x["prior_text"],
        ]
        for name, x in report["parameters"].items()
    ]
    rows += [[name, rounded(value, None), "", "fixed"] for name, value in report["fixed"].items()]
    rows += [[name, "", "", f"same as {target}"] for name, target in report["same_as"].items()]
    rows += [[name, "", "", f"option: {value}"] for name, value in report["options"].items()]
    yield from table(["parameter", "start", "unit", "prior"], rows, "<><<")
    if any(entry["is_default"] for entry in report["parameters"].values()):
        yield "* the default, scaled to the data"
    yield ""

    if report["optional"]:
        yield f"Kept only if the data need them: {', '.join(report['optional'])}."
    for name, (least, most) in report["counts"].items():
        number = most if least == most else f"as many as the data need, up to {most}"
        yield f"Signals like {name}1: {number}."
    if report["answer"]:
        yield f"The verdict judges {', '.join(report['answer'])}."
    settings = report["settings"]
    shown = {"quality": settings["data"]["quality"], "clip": settings["data"]["clip"] or "off"}
    shown |= settings["fit"] | {key: x for key, x in settings["sample"].items() if x or key != "steps"}
    yield from wrapped(_listed(shown | {"seed": report["seed"]}), _WIDTH)
    if report["n"]:
        value = report["log_likelihood"]
        yield ("ln L is not finite at the start values" if value is None else f"ln L = {value:.6f} at the start values")


def _series_lines(series: Mapping[str, Any]) -> list[str]:
    from celcli.data.series import UNNAMED

    if list(series) == [UNNAMED]:
        line = "unit {unit}, scatter {scatter:.4g}, cadence {cadence:.6g} d, exposure {exposure:.6g} d"
        return [line.format(**series[UNNAMED])]
    forms = {"n": "d", "unit": "", "scatter": ".4g", "time_min": ".10g", "time_max": ".10g", "exposure": ".4g"}
    rows = [[name, *(format(entry[key], form) for key, form in forms.items())] for name, entry in series.items()]
    return ["", *table(["series", "points", "unit", "scatter", "from", "to", "exposure"], rows, "<><>>>>")]


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={'auto' if value is None else value}" for key, value in values.items())
