"""Tables for a terminal."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from celcli.present.rounding import Estimate, estimate_of, rounded
from celcli.present.signals import is_frequency, next_signal_lines, signal_listings
from celcli.present.symbols import is_searched

_MINUTES = 1440
_MAX_NAMED = 5  # default priors of one model, in a warning
_ENDS = 5  # rows at each end of a preview
_MAX_LEADING = 5  # parameters above the table; of a longer answer, only what a search found or a reason names


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Return the lines of a table. `align` has a < or a > for each column."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip()
        for row in (header, *rows)
    ]


def preview_lines(columns: Mapping[str, Any], width: int) -> list[str]:
    """Return the first and last rows of as many columns as fit."""
    shown: dict[str, list[str]] = {}
    room = width
    for index, (name, values) in enumerate(columns.items()):
        ends = (*values[:_ENDS], *values[_ENDS:][-_ENDS:])
        cells = [x if isinstance(x, str) else f"{x:.{5 if index else 10}g}" for x in ends]
        room -= max(map(len, [name, *cells])) + 2
        if room < 0 and index:
            break
        if len(values) > len(cells):
            cells.insert(_ENDS, "...")
        shown[name] = cells
    lines = table(list(shown), list(zip(*shown.values(), strict=True)), ">" * len(shown))
    rest = ", ".join(name for name in columns if name not in shown)
    return lines + textwrap.wrap(rest, width, initial_indent="Also: ")


def result_lines(report: Mapping[str, Any]) -> list[str]:
    """Return what `sample` prints, or for a result with no chain what `fit` does."""
    return _lines(report, _sample_table(report) if "converged" in report else _fit_table(report))


def fit_lines(report: Mapping[str, Any]) -> list[str]:
    """Return the lines of the fit alone, though the result may hold a chain too."""
    fitted = {
        key: {name: {x: y for x, y in entry.items() if x != "median"} for name, entry in report[key].items()}
        for key in ("parameters", "derived")
    }
    of_the_chain = ("converged", "held", "upper_limits") if "converged" in report else ()
    return result_lines({key: x for key, x in report.items() if key not in of_the_chain} | fitted)


def _lines(report: Mapping[str, Any], parameters: list[str]) -> list[str]:
    """Return the answer and the verdict, then these lines on the parameters, the derived values and the run."""
    verdict = f"Verdict: {report['verdict'] or 'not judged'}"
    if codes := ", ".join(reason_codes(report)):
        verdict += f" ({codes})"
    answers = answer_lines(report, (lambda x: " ".join(_interval(x))) if "converged" in report else str)
    return [
        *(line for listing in signal_listings(report) for line in (*table(*listing), "")),
        *answers,
        verdict,
        *assumption_lines(report),
        *optional_lines(report),
        *upper_limit_lines(report),
        "",
        *parameters,
        *_derived_lines(report),
        "",
        *state_lines(report),
    ]


def reason_codes(report: Mapping[str, Any]) -> list[str]:
    """Return the code of each reason of the verdict, once. The findings after the reasons are only warnings."""
    reasons = report.get("findings", ())[: len(report.get("reasons", ()))]
    return list(dict.fromkeys(finding["code"] for finding in reasons))


def assumption_lines(report: Mapping[str, Any]) -> list[str]:
    return [f"Assumed: {text}" for text in report["assumptions"]]


def optional_lines(report: Mapping[str, Any]) -> list[str]:
    """Return the line that says which optional parts were kept, if the model had any."""
    if not (report["kept"] or report["left_out"]):
        return []
    left_out = f"; left out {', '.join(report['left_out'])}" if report["left_out"] else ""
    return [f"Optional parts: kept {', '.join(report['kept']) or 'none'}{left_out}"]


def upper_limit_lines(report: Mapping[str, Any]) -> list[str]:
    """Return the limit on each signal that was not found, and which parameters a chain held."""
    lines = next_signal_lines(report)
    for name, limit in report.get("upper_limits", {}).items():
        amount = f"{rounded(limit, limit)} {report['parameters'][name]['unit']}".strip()
        lines.append(f"Upper limit: {name} < {amount}, with 95% probability")
    if held := report.get("held"):
        remedy = "--set sample.without_signal=all samples them too"
        lines.append(f"Held at the strongest candidate, as there is no signal: {', '.join(held)}; {remedy}")
    return lines


def state_lines(report: Mapping[str, Any]) -> list[str]:
    """Return how the fit or the chain went, ln Z if it is known, and where the result is."""
    fitted = f"ln L = {report['log_likelihood']:.3f} on {report['n']} points"
    lines = []
    if "converged" in report:
        state = "Converged" if report["converged"] else "Not converged"
        lines.append(
            f"{state}: {report['steps']} steps of {report['walkers']} walkers, the first {report['burn']} left out."
        )
        if report["rejected"]:
            lines.append(f"{report['rejected']} invalid proposals rejected.")
        lines.append(f"Best {fitted}.")
    else:
        lines.append(f"{fitted}; {report['starts_at_best']} of {report['starts']} starts agree.")
    if report.get("log_evidence") is not None:
        lines.append(f"ln Z = {report['log_evidence']:.2f} ± {max(report['log_evidence_error'], 0.01):.2f}.")
    if report["result"]:
        lines.append(f"Result: {report['result']}")
    return lines


def answer_lines(report: Mapping[str, Any], words: Callable[[Estimate], str] = str) -> list[str]:
    """Return a line for each leading parameter of the answer, unless it is no signal or in a table of them."""
    if report.get("verdict") == "none":
        return []
    listed = {signal["name"] for signal in report.get("signals", ())}
    names = [name for name in report.get("answer", ()) if name.partition(".")[0] not in listed]
    if len(names) > _MAX_LEADING:
        doubted = {name for finding in report["findings"] for name in finding["parameters"]}
        names = [name for name in names if is_searched(name) or name in doubted] or names
    lines = []
    for name, entry in report.get("parameters", {}).items():
        if name in names:
            units = in_each_unit(entry["unit"])
            values = (f"{words(estimate_of(entry, name, factor))} {unit}".strip() for factor, unit in units)
            lines.append(" = ".join([name, *values]))
    return lines


def _interval(estimate: Estimate) -> list[str]:
    return [estimate.value, f"-{estimate.below or 0}", f"+{estimate.above or 0}"]


def _fit_table(report: Mapping[str, Any]) -> list[str]:
    frequencies = {signal["name"] for signal in report.get("signals", ()) if is_frequency(signal)}
    rows = []
    for name, entry, estimate, unit in _estimates(report):
        if name.partition(".")[0] in frequencies:
            continue
        remark = "at bound" if entry["at_bound"] else "" if estimate.above else "unconstrained"
        rows.append([name, estimate.value, estimate.above or "-", unit, remark])
    return table(["parameter", "value", "error", "unit", ""], rows, "<>><<") if rows else ["Every parameter is fixed."]


def _sample_table(report: Mapping[str, Any]) -> list[str]:
    rows = []
    for name, entry, estimate, unit in _estimates(report):
        if entry["ess"] is None:
            rows.append([name, estimate.value, "-", "-", unit, "held" if name else "", ""])
            continue
        checks = [f"{entry['ess']:.0f}", f"{entry['rhat']:.3f}" if entry["rhat"] else "-"] if name else ["", ""]
        rows.append([name, *_interval(estimate), unit, *checks])
    return table(["parameter", "median", "to 16%", "to 84%", "unit", "ESS", "R-hat"], rows, "<>>><>>")


def derived_of(report: Mapping[str, Any]) -> dict[str, Any]:
    """Return the derived values that are no parameter too. Where there is no signal, nothing follows from it."""
    known = {} if report["verdict"] == "none" else report["derived"]
    return {name: x for name, x in known.items() if name not in report["parameters"] and None not in x.values()}


def _derived_lines(report: Mapping[str, Any]) -> list[str]:
    """Return the table of derived values and those of the transits' times, each after a blank line."""
    has_chain = "converged" in report
    rows = []
    for name, entry in derived_of(report).items():
        estimate = estimate_of(entry, name)
        cells = _interval(estimate) if has_chain else [str(estimate)]
        rows.append([name, *cells, entry["unit"]])
    lines = []
    if rows:
        titles = ["median", "to 16%", "to 84%"] if has_chain else ["value"]
        lines += ["", *table(["derived", *titles, "unit"], rows, f"<{'>' * len(titles)}<")]
    for name, events in report["timing"].items():
        lines += ["", *_timing_lines(name, events)]
    return lines


def _timing_lines(name: str, events: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return the table of one planet's observed times, and how far each is from its linear ephemeris."""
    rows = []
    for event in events:
        delay = event.get("median", event["delay"])
        error = (event["p84"] - event["p16"]) / 2 if "median" in event else event["error"]
        if error:
            minutes = [rounded(_MINUTES * days, _MINUTES * error) for days in (delay, error)]
        else:
            minutes = [f"{_MINUTES * delay:.1f}", "-"]
        rows.append([str(event["event"]), f"{event['calculated'] + delay:.5f}", *minutes])
    return table([f"transit of {name}", "observed, d", "O − C, min", "error, min"], rows, ">>>>")


def _estimates(report: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any], Estimate, str]]:
    """Yield the name, the entry, the estimate and the unit of each row of the table of parameters.

    A row that repeats the last in another unit has no name. The transits' delays have their own table.
    """
    delays = {f"{name}.dt{row['event']}" for name, rows in report["timing"].items() for row in rows}
    for name, entry in (pair for pair in report["parameters"].items() if pair[0] not in delays):
        for place, (factor, unit) in enumerate(in_each_unit(entry["unit"])):
            yield "" if place else name, entry, estimate_of(entry, name, factor), unit


def in_each_unit(unit: str) -> list[tuple[float, str]]:
    """Return the factor and the name of each unit in which to show a value. A frequency is given in µHz too."""
    from celcli.model.parts.parameters import MICROHERTZ, Dimension

    if unit == Dimension.FREQUENCY.value:
        return [(1.0, unit), (1 / MICROHERTZ, "µHz")]
    return [(1.0, unit)]


def default_priors_warning(models: Sequence[Mapping[str, Any]]) -> str:
    """Return the warning that a comparison's ln Z rests on default priors that its models do not share, or nothing."""
    moved = [f"of {model['name']} by {_shifts(model['if_wider'])}" for model in models if model.get("if_wider")]
    if not moved:
        return ""
    return (
        "default priors: the models do not share some. Each, ten times as wide, would move "
        f"ln Z {'; '.join(moved)}. State the priors that you believe"
    )


def _shifts(shifts: Mapping[str, float]) -> str:
    """Return the shifts of ln Z as text: the largest first, and those that are alike together."""
    names = sorted(shifts, key=lambda name: -round(abs(shifts[name]), 1))
    alike: dict[str, list[str]] = {}
    for name in names[:_MAX_NAMED]:
        alike.setdefault(f"{shifts[name]:z.1f}", []).append(name)
    text = ", ".join(f"{shift} ({', '.join(parameters)})" for shift, parameters in alike.items())
    if len(names) > _MAX_NAMED:
        text += f", and no more for {len(names) - _MAX_NAMED} others"
    return text
