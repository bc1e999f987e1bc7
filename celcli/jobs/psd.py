"""`celcli psd`."""

from pathlib import Path
from typing import Unpack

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
from celcli.arrays import Floats
from celcli.errors import CelcliError
from celcli.jobs.derived import Table, check_figure, check_rows, check_table, deliver
from celcli.jobs.options import Keywords, Options, with_options
from celcli.jobs.reference import about, refer_to
from celcli.model.model import variance_of
from celcli.results.result import Result

_EXTREME = 1e12  # a frequency, or its inverse, past which the powers of it in a spectrum mean nothing


@with_options
def psd(
    source: Result | str | Path,
    *data: str | Path,
    frequency_unit: str = "1/d",
    min_frequency: float | None = None,
    max_frequency: float | None = None,
    grid: int | None = None,
    plot: str | Path | None = None,
    **keywords: Unpack[Keywords],
) -> Table:
    """The 16th, 50th and 84th percentile of the power spectrum, whole and for each term, and the periodogram.

    Args: `source` and `data` are as for `predict`, but are sampled if need be. Frequencies are in `frequency_unit`,
        "1/d" or "uHz", from `min_frequency` to `max_frequency`. They resolve every peak, unless `grid` asks for that
        many evenly spaced ones. `plot` names a figure to draw.
    Returns: the table, which `output` names a file for.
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

    size, problem, theta = FREQUENCY_UNITS[frequency_unit], result.problem, result.fit.theta
    frequency = _frequencies(result, size, min_frequency, max_frequency, grid)
    spectrum = posterior_spectrum(problem, theta, result.chain, frequency)
    columns = _columns(spectrum, size)
    units = dict.fromkeys(columns, density_unit(result.curve.label, frequency_unit)) | {"frequency": frequency_unit}
    values = problem.model.columns(theta)
    variances = {term.name: variance_of(term, values) for term in problem.model.correlated_terms}
    warnings = [] if variances else ["white noise alone: the kernel has no other term, so the spectrum is 0"]
    if problem.names and not result.chain:
        warnings.append("no chain: all three percentiles are the one curve at the MAP; 'celcli sample' gives a band")
    report = about(result, warnings) | {
        "draws": spectrum.draws,
        "peak_frequency": columns["frequency"][np.argmax(columns["median"])] if variances else None,
        "white_noise": columns["white_noise"][0],
        "variance": sum(variances.values(), 0.0),
        "term_variances": variances,
        "plot": None if plot is None else str(plot),
    }
    table = deliver(columns, units, report, options.output)
    if plot is not None:
        from celcli.plots.spectrum import draw_spectrum
        from celcli.plots.style import save

        save(lambda: draw_spectrum(result, spectrum, frequency_unit, whole_range=bool(min_frequency)), Path(plot))
    return table


def _frequencies(result: Result, size: float, lowest: float | None, highest: float | None, grid: int | None) -> Floats:
    """In cycles a day, from limits in a unit of this `size`."""
    usual = natural_range(result.problem, result.fit.theta)
    low, high = (
        default if given is None else given * size for given, default in zip((lowest, highest), usual, strict=True)
    )
    if low >= high:
        raise CelcliError(
            f"the frequencies would run from {low / size:g} to {high / size:g}. "
            "Give a --min-frequency below the --max-frequency."
        )
    if grid:
        return np.linspace(low, high, grid)
    return resolving_grid(result.problem, result.fit.theta, result.chain, low, high)


def _columns(spectrum: Spectrum, size: float) -> dict[str, Floats]:
    densities = dict(zip(PERCENTILES, spectrum.whole, strict=True))
    for name, band in spectrum.terms.items():
        densities |= {f"{name}_{key}": row for key, row in zip(PERCENTILES, band, strict=True)}
    densities["periodogram"] = spectrum.data.averaged(spectrum.frequency)
    densities["white_noise"] = np.full(len(spectrum.frequency), spectrum.data.white_noise)
    return {"frequency": spectrum.frequency / size} | {name: column * size for name, column in densities.items()}
