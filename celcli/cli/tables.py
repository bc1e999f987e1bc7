"""Tables for people."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from celcli.wording import with_digits

_MINUTES = 1440
_MOST_LEADING = 4  # parameters above the table; of a longer answer, only what a search found


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """`align` has a < or a > for each column."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip()
        for row in (header, *rows)
    ]


def rounded(value: float, error: float | None, name: str = "") -> str:
    """To the second digit of the error, or to five digits where there is none."""
    if not error:
        return with_digits(value, name)
    place = math.floor(math.log10(error)) - 1
    if max(abs(value), error) < 1e-7 or error >= 1e7:
        return f"{value:.{max(math.floor(math.log10(abs(value) or error)) - place, 0)}e}"
    return f"{round(value, -place):.{min(max(-place, 0), 15)}f}"


def preview_lines(columns: Mapping[str, Any], width: int) -> list[str]:
    """The first and last rows of as many columns as fit."""
    shown: dict[str, list[str]] = {}
    room = width
    for index, (name, values) in enumerate(columns.items()):
        cells = [x if isinstance(x, str) else f"{x:.{5 if index else 10}g}" for x in (*values[:5], *values[-5:])]
        room -= max(map(len, [name, *cells])) + 2
        if room < 0 and index:
            break
        shown[name] = [*cells[:5], "...", *cells[5:]]
    lines = table(list(shown), list(zip(*shown.values(), strict=True)), ">" * len(shown))
    rest = ", ".join(name for name in columns if name not in shown)
    return lines + textwrap.wrap(rest, width, initial_indent="Also: ")


def fit_lines(report: Mapping[str, Any]) -> list[str]:
    rows = []
    for name, entry, factor, unit in _in_each_unit(report):
        value, error = entry["value"] * factor, entry["error"] and entry["error"] * factor
        remark = "at bound" if entry["at_bound"] else "" if error else "unconstrained"
        rows.append([name, rounded(value, error, name), rounded(error, error) if error else "-", unit, remark])
    return [
        *_verdict_lines(report, [(row[0], row[1], f"± {row[2]}" if row[2] != "-" else "", row[3]) for row in rows]),
        *(table(["parameter", "value", "error", "unit", ""], rows, "<>><<") if rows else ["Every parameter is fixed."]),
        *_derived_lines(report),
        "",
        f"ln L = {report['log_likelihood']:.3f} on {report['n']} points; "
        f"{report['starts_at_best']} of {report['starts']} starts agree.",
        f"Result: {report['result']}",
    ]


def sample_lines(report: Mapping[str, Any]) -> list[str]:
    rows = []
    for name, entry, factor, unit in _in_each_unit(report):
        checks = [f"{entry['ess']:.0f}", f"{entry['rhat']:.3f}" if entry["rhat"] else "-"] if name else ["", ""]
        rows.append([name, *_interval(entry, factor), unit, *checks])
    rejected = f"; {report['rejected']} invalid proposals rejected" if report["rejected"] else ""
    return [
        *_verdict_lines(report, [(row[0], row[1], f"{row[2]} {row[3]}", row[4]) for row in rows]),
        *table(["parameter", "median", "to 16%", "to 84%", "unit", "ESS", "R-hat"], rows, "<>>><>>"),
        *_derived_lines(report),
        "",
        f"{'Converged' if report['converged'] else 'Not converged'}: {report['steps']} steps of "
        f"{report['walkers']} walkers, the first {report['burn']} left out{rejected}.",
        f"Best ln L = {report['log_likelihood']:.3f} on {report['n']} points.",
        f"Result: {report['result']}",
    ]


def _interval(entry: Mapping[str, Any], factor: float = 1.0) -> list[str]:
    low, median, high = (entry[key] * factor for key in ("p16", "median", "p84"))
    step = min(median - low, high - median)
    return [rounded(median, step), "-" + rounded(median - low, step), "+" + rounded(high - median, step)]


def _with_any_error(entry: Mapping[str, Any], name: str) -> str:
    error = entry.get("error")
    return rounded(entry["value"], error, name) + (f" ± {rounded(error, error)}" if error else "")


def _derived_lines(report: Mapping[str, Any]) -> list[str]:
    """Where there is no signal, nothing follows from it."""
    has_chain, known = "converged" in report, {} if report["verdict"] == "none" else report["derived"]
    rows = [
        [name, *(_interval(x) if has_chain else [_with_any_error(x, name)]), x["unit"]]
        for name, x in known.items()
        if name not in report["parameters"] and None not in x.values()
    ]
    header = ["derived", *(["median", "to 16%", "to 84%"] if has_chain else ["value"]), "unit"]
    lines = ["", *table(header, rows, f"<{'>' * (len(header) - 2)}<")] if rows else []
    return lines + [line for name, events in report["timing"].items() for line in ("", *_timing_lines(name, events))]


def _timing_lines(name: str, events: Sequence[Mapping[str, Any]]) -> list[str]:
    rows = []
    for event in events:
        delay = event.get("median", event["delay"])
        error = (event["p84"] - event["p16"]) / 2 if "median" in event else event["error"]
        minutes = (
            [rounded(_MINUTES * x, _MINUTES * error) for x in (delay, error)]
            if error
            else [f"{_MINUTES * delay:.1f}", "-"]
        )
        rows.append([str(event["event"]), f"{event['calculated'] + delay:.5f}", *minutes])
    return table([f"transit of {name}", "observed, d", "O − C, min", "error, min"], rows, ">>>>")


def _verdict_lines(report: Mapping[str, Any], rows: Sequence[tuple[str, ...]]) -> list[str]:
    """The answer, unless there is none, and the verdict with the labels of its reasons, which the warnings give."""
    shown: list[str] = []
    is_asked = False
    leading = report["answer"]
    if len(leading) > _MOST_LEADING:
        leading = [name for name in leading if name.endswith((".period", ".numax", ".dnu"))][:_MOST_LEADING]
    for name, *cells in rows if report["verdict"] != "none" else ():
        words = " ".join(filter(None, cells))
        if is_asked := name in leading or (is_asked and not name):
            shown.append(f"{name} = {words}" if name else f"{shown.pop()} = {words}")
    labels = ", ".join(dict.fromkeys(reason.partition(":")[0] for reason in report["reasons"]))
    return [*shown, f"Verdict: {report['verdict']}" + f" ({labels})" * bool(labels), ""]


def _in_each_unit(report: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any], float, str]]:
    """A frequency comes twice: the second time, with no name, in µHz. The transits' delays have their own table."""
    from celcli.model.parameters import MICROHERTZ, Dimension

    delays = {f"{name}.dt{row['event']}" for name, rows in report["timing"].items() for row in rows}
    for name, entry in (pair for pair in report["parameters"].items() if pair[0] not in delays):
        yield name, entry, 1.0, entry["unit"]
        if entry["unit"] == Dimension.FREQUENCY.value:
            yield "", entry, 1 / MICROHERTZ, "µHz"
