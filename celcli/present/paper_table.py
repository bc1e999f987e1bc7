"""The table of priors and results that a paper prints, before it is put in any markup."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from celcli.containers import grouped
from celcli.model.model import Model
from celcli.model.priors import Prior
from celcli.present.rounding import Estimate, estimate_of, rounded
from celcli.present.symbols import Symbol, is_epoch, symbols
from celcli.present.text import derived_of, in_each_unit, reason_codes

HEADER = ("Parameter", "Symbol", "Unit", "Prior", "Value")
_PRIORS = {
    "uniform": ("U", "uniform between these limits"),
    "log_uniform": ("LU", "uniform in the logarithm between these limits"),
    "normal": ("N", "normal, with this mean and standard deviation"),
    "log_normal": ("LN", "normal in the natural logarithm, with this mean and standard deviation of that"),
    "beta": ("B", "a beta distribution"),
}
_OF_THE_STAR = {"mass": "M_sun", "radius": "R_sun", "teff": "K"}
_UPPER_LIMIT = "95% upper limit"
_EVERY_NTH_LIMIT = 3  # of the periods of `celcli limits`, which leaves two in a decade


class PriorCell(NamedTuple):
    """A prior as a paper writes it, such as N(0, 1) in [0, 5]."""

    letters: str
    arguments: list[str]
    bounds: list[str]

    @classmethod
    def of(cls, prior: Prior, domain: tuple[float, float] | None = None) -> "PriorCell":
        """Describe a prior. Bounds that only keep a parameter to its `domain` go without saying."""
        numbers = prior.rounded()
        bounds = [] if prior.support == domain else numbers.get("bounds", [])
        return cls(_PRIORS[prior.kind][0], numbers[prior.kind], bounds)

    def __str__(self) -> str:
        text = f"{self.letters}({', '.join(self.arguments)})"
        return f"{text} in [{', '.join(self.bounds)}]" if self.bounds else text


class TableRow(NamedTuple):
    name: str  # none for the row above in another unit
    unit: str
    prior: PriorCell | str  # or "fixed", or what it is tied to
    estimate: Estimate | None
    remark: str = ""
    symbol: Symbol = ()


@dataclass(frozen=True)
class PaperTable:
    """The rows under the title of each section, and the notes that go below them."""

    title: str
    sections: dict[str, list[TableRow]]
    notes: list[str]


def paper_table(report: Mapping[str, Any], model: Model, time_system: str, star: str) -> PaperTable:
    """Return a table with a section for each part, then the star, then what is derived."""
    types = {part.name: part.part.type for part in model.spec.walk()}
    by_part = grouped(_parameter_rows(report, model), lambda pair: pair[0])
    sections = {f"{name} ({types[name]})": [row for _, row in pairs] for name, pairs in by_part.items()}
    sections["The star"] = [
        TableRow(f"star.{key}", _OF_THE_STAR[key], *_given(known)) for key, known in model.spec.star.known().items()
    ]
    sections["Derived"] = [
        TableRow(name, x["unit"], "", estimate_of(x, name)) for name, x in derived_of(report).items()
    ]
    sections |= _sections_of_limits(report)
    all_rows = [row for rows in sections.values() for row in rows]
    orbits = [name.partition(".")[0] for name in report["derived"]]  # only an orbit has derived values
    symbol_of = symbols([row.name for row in all_rows if row.name and not row.symbol], orbits)
    sections = {
        title: [row._replace(symbol=row.symbol or symbol_of.get(row.name, ())) for row in rows]
        for title, rows in sections.items()
        if rows
    }
    title = f"Priors and results for {star}" if star else "Priors and results"
    return PaperTable(title, sections, list(_notes(report, all_rows, time_system)))


def _sections_of_limits(report: Mapping[str, Any]) -> dict[str, list[TableRow]]:
    """Return the limit on the strongest candidate if no signal was counted, and a few of any limits by injection."""
    sections = {}
    if (signal := report.get("next_signal")) and not report["signals"] and signal["upper_limit"]:
        name = signal["name"]
        sections[f"{name} (not detected)"] = [
            TableRow(f"{name}.period", "d", "", Estimate(rounded(signal["period"], None)), "strongest candidate"),
            TableRow(f"{name}.{signal['parameter']}", signal["unit"], "", _below(signal["upper_limit"]), _UPPER_LIMIT),
        ]
    if "limits" in report:
        part, _, key = report["limits_on"].partition(".")
        rows = sections[f"Limits on an unseen {part}, at 90% completeness"] = []
        for column in (column for column in report["limit_units"] if column.endswith("_90")):
            name = f"{part}.{column.removesuffix('_90').replace('amplitude', key)}"
            unit, symbol = report["limit_units"][column], symbols([name], [part])[name]
            for row in (row for row in report["limits"][::_EVERY_NTH_LIMIT] if row[column]):
                value = Estimate(rounded(row[column], row[column]))
                rows.append(TableRow(f"{name} at {row['period']:g} d", unit, "", value, symbol=symbol))
    return sections


def _below(limit: float) -> Estimate:
    return Estimate(f"< {rounded(limit, limit)}")


def _given(known: Prior | float) -> tuple[PriorCell | str, Estimate | None]:
    """Return the prior and the value of one of the star's properties."""
    if isinstance(known, Prior):
        return PriorCell.of(known, (0.0, float("inf"))), None
    return "fixed", Estimate(f"{known:.12g}")


def _parameter_rows(report: Mapping[str, Any], model: Model) -> Iterator[tuple[str, TableRow]]:
    """Yield the rows of every parameter, whether free, fixed or tied, each with the name of its part."""
    variables = {variable.name: variable for variable in model.variables}
    for name, stated in model.spec.parameter_specs(model.files).items():
        part = stated.part.name
        if variable := variables.get(name):
            entry, prior = report["parameters"][name], PriorCell.of(variable.prior, variable.parameter.domain)
            if limit := report["upper_limits"].get(name):
                yield part, TableRow(name, entry["unit"], prior, _below(limit), _UPPER_LIMIT)
            else:
                yield from ((part, row) for row in _free_rows(name, entry, prior, variable.prior.support))
        elif name in model.fixed:
            yield part, TableRow(name, model.units[name], "fixed", Estimate(_fixed_text(name, model.fixed[name])))
        else:
            yield part, TableRow(name, model.units[name], f"= {model.ties[name]}", None)


def _free_rows(
    name: str, entry: Mapping[str, Any], prior: PriorCell, support: tuple[float, float]
) -> Iterator[TableRow]:
    """Yield a free parameter's row, and one more for each other unit. A value at a bound is given as that bound."""
    remark = ""
    if "median" not in entry and not entry["error"]:
        remark = "at bound" if entry["at_bound"] else "unconstrained"
        if entry["at_bound"]:
            best = entry["value"]
            entry = {**entry, "value": min(support, key=lambda bound: abs(bound - best))}
    elif "median" in entry and entry["median"] is None:
        remark, entry = "held", {**entry, "error": None}
    (factor, unit), *other_units = in_each_unit(entry["unit"])
    yield TableRow(name, unit, prior, estimate_of(entry, name, factor), remark)
    for factor, unit in other_units:
        yield TableRow("", unit, "", estimate_of(entry, name, factor), remark)


def _fixed_text(name: str, value: float) -> str:
    """Return a fixed value as the config wrote it, but rounded if a change of unit has left it with endless digits."""
    as_written = f"{value:.12g}"
    return rounded(value, None, name) if len(repr(value)) > len(as_written) + 2 else as_written


def _notes(report: Mapping[str, Any], rows: list[TableRow], time_system: str) -> Iterator[str]:
    """Yield the sentences that go below the table."""
    if "converged" in report:
        yield "Values are the posterior's medians, with the distances to its 16th and 84th percentiles."
    else:
        yield "Values are those of the best fit, with errors from the curvature there."
    used = {row.prior.letters for row in rows if isinstance(row.prior, PriorCell)}
    yield from (f"{letters} is {meaning}." for letters, meaning in _PRIORS.values() if letters in used)
    if any(is_epoch(row.name) for row in rows):
        system = f", {time_system.replace(' - ', ' − ')}" if time_system else ""
        yield f"Epochs are on the data's own time system{system}."
    if report["verdict"] not in ("good", None):
        yield f"The verdict is {report['verdict']} ({', '.join(reason_codes(report))})."
    elif report.get("converged") is False:
        yield "The chain has not converged."
