"""The signals of a part with a `count`, and the limits on any others, as a terminal and a page both show them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from celcli.present.rounding import estimate_of, rounded


class Listing(NamedTuple):
    """A table of text. `align` has a < or a > for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str


def is_frequency(signal: Mapping[str, Any]) -> bool:
    """Return whether a signal is one of a pulsator's, whose row in the table of signals has all its parameters."""
    return "frequency" in signal


def signal_listings(report: Mapping[str, Any]) -> list[Listing]:
    """Return a table for each kind of signal. Frequencies come largest first, and others in order of period."""
    by_kind: dict[tuple[bool, str], list[Mapping[str, Any]]] = {}
    for signal in report.get("signals") or ():
        by_kind.setdefault((is_frequency(signal), signal["parameter"]), []).append(signal)
    return [(_frequencies if is_frequency(x[0]) else _periodic_signals)(report, x) for x in by_kind.values()]


def _periodic_signals(report: Mapping[str, Any], signals: Sequence[Mapping[str, Any]]) -> Listing:
    key = signals[0]["parameter"]
    rows = [
        [
            x["name"],
            _cell(report, x, "period"),
            _cell(report, x, "amplitude", key),
            _score(x["score"]),
            _word(report, x),
        ]
        for x in signals
    ]
    return Listing(["signal", "period, d", _title(key, signals[0]["unit"]), "score", "verdict"], rows, "<>>><")


def _frequencies(report: Mapping[str, Any], signals: Sequence[Mapping[str, Any]]) -> Listing:
    rows = [
        [
            x["name"],
            *(_cell(report, x, title) for title in ("frequency", "amplitude", "phase")),
            _score(x["snr"]),
            "; ".join(filter(None, [x["verdict"], *x["marks"]])),
        ]
        for x in sorted(signals, key=lambda signal: -signal["amplitude"])
    ]
    header = ["signal", "frequency, 1/d", _title("amplitude", signals[0]["unit"]), "phase", "S/N", "verdict"]
    return Listing(header, rows, "<>>>><")


def _cell(report: Mapping[str, Any], signal: Mapping[str, Any], title: str, key: str = "") -> str:
    """Return one of a signal's values with its errors. They are those of any chain, if `key` is a parameter."""
    of_the_fit = {"value": signal[title], "error": signal[f"{title}_error"]}
    return str(estimate_of(report["parameters"].get(f"{signal['name']}.{key or title}", of_the_fit)))


def _word(report: Mapping[str, Any], signal: Mapping[str, Any]) -> str:
    """Return a signal's verdict, with the code of each reason."""
    findings = zip(report["reasons"], report["findings"], strict=False)
    codes = ", ".join(dict.fromkeys(finding["code"] for text, finding in findings if text in signal["reasons"]))
    return f"{signal['verdict']} ({codes})" if signal["verdict"] and codes else signal["verdict"] or "not judged"


def _score(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"


def _title(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name


def next_signal_lines(report: Mapping[str, Any]) -> list[str]:
    """Return what is known of the strongest signal that was not kept: an upper limit, or why it is no signal."""
    if not (signal := report.get("next_signal")):
        return []
    place = f"{signal['period']:.6g} d"
    if signal["parameter"] == "amplitude":
        place += f" ({1 / signal['period']:.6g} a day)"
    lines = [f"Strongest candidate not kept: {place}, with a score of {_score(signal['score'])}"]
    if signal["reasons"]:
        return [f"{lines[0]}; {'; '.join(signal['reasons'])}"]
    if limit := signal["upper_limit"]:
        amount = f"{rounded(limit, limit)} {signal['unit']}".strip()
        lines.append(
            f"Upper limit at that period: {signal['name']}.{signal['parameter']} < {amount}, with 95% probability"
        )
    return lines


def limit_listing(report: Mapping[str, Any]) -> Listing:
    """Return the table of the amplitude, and any mass or radius, from which injected signals are found."""
    units, key = report["limit_units"], report["limits_on"].rpartition(".")[2]
    columns = [column for column in units if column != "period"]
    header = [_title(f"{x.replace('amplitude_', f'{key}_').replace('_', ' ')}%", units[x]) for x in columns]
    rows = [[f"{row['period']:g}", *(f"{row[x]:.3g}" if row[x] else "-" for x in columns)] for row in report["limits"]]
    return Listing(["period, d", *header], rows, ">" * (1 + len(columns)))
