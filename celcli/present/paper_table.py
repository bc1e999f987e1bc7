"""The table of priors and results that a paper prints, before it is put in any markup."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from celcli.containers import grouped
from celcli.model.model import Model
from celcli.model.priors import Prior
from celcli.present.rounding import Estimate, estimate_of
from celcli.present.symbols import Symbol, symbols
from celcli.present.text import derived_of, in_each_unit, reason_codes
from celcli.wording import with_digits

HEADER = ("Parameter", "Symbol", "Unit", "Prior", "Value")
_PRIORS = {
    "uniform": ("U", "uniform between these limits"),
    "log_uniform": ("LU", "uniform in the logarithm between these limits"),
    "normal": ("N", "normal, with this mean and deviation"),
    "log_normal": ("LN", "normal in the natural logarithm, with this mean and deviation of that"),
    "beta": ("B", "a beta distribution"),
}
_OF_THE_STAR = {"mass": "M_sun", "radius": "R_sun", "teff": "K"}


class PriorCell(NamedTuple):
    letters: str
    arguments: list[str]
    bounds: list[str]

    @classmethod
    def of(cls, prior: Prior, domain: tuple[float, float] | None = None) -> "PriorCell":
        """Bounds that only keep a parameter to the values that it can have go without saying."""
        numbers = prior.rounded()
        bounds = [] if prior.support == domain else numbers.get("bounds", [])
        return cls(_PRIORS[prior.kind][0], numbers[prior.kind], bounds)

    def __str__(self) -> str:
        return f"{self.letters}({', '.join(self.arguments)})" + f" in [{', '.join(self.bounds)}]" * bool(self.bounds)


class TableRow(NamedTuple):
    name: str  # none for the row above in another unit
    unit: str
    prior: PriorCell | str  # or "fixed", or what it is tied to
    estimate: Estimate | None
    remark: str = ""
    symbol: Symbol = ()


@dataclass(frozen=True)
class PaperTable:
    title: str
    sections: dict[str, list[TableRow]]
    notes: list[str]


def paper_table(report: Mapping[str, Any], model: Model, time_system: str, star: str) -> PaperTable:
    """A section for each part, then the star, then what is derived."""
    types = {part.name: part.part.type for part in model.spec.walk()}
    by_part = grouped(_parameter_rows(report, model), lambda pair: pair[0])
    sections = {f"{name} ({types[name]})": [row for _, row in pairs] for name, pairs in by_part.items()}
    sections["The star"] = [
        TableRow(f"star.{key}", _OF_THE_STAR[key], *_given(known)) for key, known in model.spec.star.known().items()
    ]
    sections["Derived"] = [
        TableRow(name, x["unit"], "", estimate_of(x, name)) for name, x in derived_of(report).items()
    ]
    rows = [row for own in sections.values() for row in own]
    found = symbols([x.name for x in rows if x.name], [x.name for x in model.spec.mean if x.part.observables])
    sections = {
        title: [x._replace(symbol=found.get(x.name, ())) for x in own] for title, own in sections.items() if own
    }
    return PaperTable(
        "Priors and results" + f" for {star}" * bool(star), sections, list(_notes(report, rows, time_system))
    )


def _given(known: Prior | float) -> tuple[PriorCell | str, Estimate | None]:
    if isinstance(known, Prior):
        return PriorCell.of(known, (0.0, float("inf"))), None
    return "fixed", Estimate(f"{known:.12g}")


def _parameter_rows(report: Mapping[str, Any], model: Model) -> Iterator[tuple[str, TableRow]]:
    variables = {variable.name: variable for variable in model.variables}
    for name, stated in model.spec.stated(model.files).items():
        part = stated.part.name
        if variable := variables.get(name):
            entry, prior = report["parameters"][name], PriorCell.of(variable.prior, variable.parameter.domain)
            is_rough = "median" not in entry and not entry["error"]
            remark = ("at bound" if entry["at_bound"] else "unconstrained") if is_rough else ""
            if remark == "at bound":
                entry = entry | {"value": min(variable.prior.support, key=lambda end: abs(end - entry["value"]))}
            for place, (factor, unit) in enumerate(in_each_unit(entry["unit"])):
                yield (
                    part,
                    TableRow(
                        "" if place else name, unit, "" if place else prior, estimate_of(entry, name, factor), remark
                    ),
                )
        elif name in model.fixed:
            value = model.fixed[name]
            text = with_digits(value, name) if len(f"{value!r}") > len(f"{value:.12g}") + 2 else f"{value:.12g}"
            yield part, TableRow(name, model.units[name], "fixed", Estimate(text))
        else:
            yield part, TableRow(name, model.units[name], f"= {model.ties[name]}", None)


def _notes(report: Mapping[str, Any], rows: list[TableRow], time_system: str) -> Iterator[str]:
    if "converged" in report:
        yield "Values are the posterior's medians, with the distances to its 16th and 84th percentiles."
    else:
        yield "Values are those of the best fit, with errors from the curvature there."
    used = {row.prior.letters for row in rows if isinstance(row.prior, PriorCell)}
    yield from (f"{letters} is {meaning}." for letters, meaning in _PRIORS.values() if letters in used)
    if any(row.name.endswith((".t0", ".tp")) for row in rows):
        yield "Epochs are on the data's own time system" + (
            f", {time_system.replace(' - ', ' − ')}." if time_system else "."
        )
    if report["verdict"] not in ("good", None):
        yield f"The verdict is {report['verdict']} ({reason_codes(report)})."
    elif report.get("converged") is False:
        yield "The chain has not converged."
