"""`celcli psd`."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from celcli.analysis.spectrum import (
    FREQUENCY_UNITS,
    PERCENTILES,
    Spectrum,
    check_frequency_unit,
    density_unit,
    natural_range,
    posterior_spectrum,
    resolving_grid,
)
from celcli.config import GivenConfig
from celcli.containers import Floats
from celcli.data import Data
from celcli.errors import CelcliError
from celcli.jobs.common.options import Keywords, Options, with_options
from celcli.jobs.common.outputs import (
    Table,
    check_figure,
    check_rows,
    check_table,
    check_total_rows,
    deliver,
    series_column,
)
from celcli.jobs.common.reference import about
from celcli.jobs.source import refer_to
from celcli.model.components import copies_of, variance_of
from celcli.results.result import Result

_EXTREME = 1e12  # a frequency, or its inverse, past which the powers of it in a spectrum mean nothing


@with_options
def psd(
    source: Result | GivenConfig,
    *data: Data,
    frequency_unit: str = "1/d",
    min_frequency: float | None = None,
    max_frequency: float | None = None,
    grid: int | None = None,
    plot: str | Path | None = None,
    **keywords: Unpack[Keywords],
) -> Table:
    """Tabulate the 16th, 50th and 84th percentile of the power spectrum, whole and for each term, and the periodogram.

    Args: `source` and `data` are as for `predict`, but are sampled if need be. Frequencies are in `frequency_unit`,
        "1/d" or "uHz", from `min_frequency` to `max_frequency`. They resolve every peak, unless `grid` asks for that
        many evenly spaced ones. `plot` names a figure to draw.
    Returns: the table, which `output` names a file for. Named series follow one another, with a last column, `series`.
    """
    check_frequency_unit(frequency_unit)
    check_rows(grid)
    for flag, limit in ("--min-frequency", min_frequency), ("--max-frequency", max_frequency):
        if limit is not None and not 1 / _EXTREME <= limit <= _EXTREME:
            raise CelcliError(f"{flag} is {limit:g}, but must be from {1 / _EXTREME:g} to {_EXTREME:g}.")
    options = Options(**keywords)
    reference = refer_to(source, data, options)
    check_table(options, ["frequency", *PERCENTILES], reference.inputs)
    check_figure(plot, reference.inputs)
    result = reference.result("chain")

    size, problem, theta, curve = FREQUENCY_UNITS[frequency_unit], result.problem, result.fit.theta, result.curve
    check_total_rows(grid or 0, curve)
    spectra: list[Spectrum] = []

    def progress(done: int, total: int) -> None:
        options.listener.progress("evaluating", len(spectra) * total + done, len(curve.series) * total, "frequencies")

    for series in range(len(curve.series)):
        frequency = _frequencies(result, series, size, (min_frequency, max_frequency), grid)
        spectra.append(posterior_spectrum(problem, theta, result.chain, frequency, series, progress))
    terms = list(copies_of(problem.model.correlated_terms))
    blocks = [_columns(spectrum, terms, size) for spectrum in spectra]
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    units = dict.fromkeys(columns, density_unit(curve.label, frequency_unit)) | {"frequency": frequency_unit}
    columns |= series_column(curve, np.repeat(range(len(spectra)), [len(x.frequency) for x in spectra]))
    warnings = [] if terms else ["white noise alone: the kernel has no other term, so the spectrum is 0"]
    if problem.names and not result.chain:
        warnings.append("no chain: all three percentiles are the one curve at the MAP; 'celcli sample' gives a band")
    report, summaries = about(result, warnings), [_summary(result, *pair) for pair in enumerate(blocks)]
    report["series"] = {
        name: entry | own for (name, entry), own in zip(report["series"].items(), summaries, strict=True)
    }
    report |= summaries[0] if len(summaries) == 1 else dict.fromkeys(summaries[0])
    report |= {"draws": spectra[0].draws, "plot": None if plot is None else str(plot)}
    table = deliver(columns, units, report, options)
    if plot is not None:
        from celcli.plots.spectrum import draw_spectra
        from celcli.plots.style import save

        save(lambda: draw_spectra(result, spectra, frequency_unit, whole_range=bool(min_frequency)), Path(plot))
    return table


def _summary(result: Result, series: int, columns: dict[str, Floats]) -> dict[str, Any]:
    model = result.problem.model
    values = model.columns(result.fit.theta)
    variances = {term.origin: variance_of(term, values, series) for term in model.terms_in([series])}
    return {
        "peak_frequency": columns["frequency"][np.argmax(columns["median"])] if variances else None,
        "white_noise": columns["white_noise"][0],
        "variance": sum(variances.values(), 0.0),
        "term_variances": variances,
    }


def _frequencies(
    result: Result, series: int, size: float, limits: tuple[float | None, float | None], grid: int | None
) -> Floats:
    """Return the frequencies in cycles a day, from limits in a unit of this `size`."""
    usual = natural_range(result.problem, result.fit.theta, series)
    low, high = (default if given is None else given * size for given, default in zip(limits, usual, strict=True))
    if low >= high and len(result.curve.series) > 1:
        # A limit that suits one series may lie beyond the usual range of a sparser or shorter one.
        ends = [natural_range(result.problem, result.fit.theta, index) for index in range(len(result.curve.series))]
        low, high = low if limits[0] else np.min(ends), high if limits[1] else np.max(ends)
    if low >= high:
        raise CelcliError(
            f"the frequencies would run from {low / size:g} to {high / size:g}. "
            "Give a --min-frequency below the --max-frequency."
        )
    if grid:
        return np.linspace(low, high, grid)
    return resolving_grid(result.problem, result.fit.theta, result.chain, series, low, high)


def _columns(spectrum: Spectrum, terms: list[str], size: float) -> dict[str, Floats]:
    densities = dict(zip(PERCENTILES, spectrum.whole, strict=True))
    for name in terms:
        band = spectrum.terms.get(name, 0 * spectrum.whole)
        densities |= {f"{name}_{key}": row for key, row in zip(PERCENTILES, band, strict=True)}
    densities["periodogram"] = spectrum.data.averaged(spectrum.frequency)
    densities["white_noise"] = np.full(len(spectrum.frequency), spectrum.data.white_noise)
    return {"frequency": spectrum.frequency / size} | {name: column * size for name, column in densities.items()}
