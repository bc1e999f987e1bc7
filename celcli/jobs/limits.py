"""`celcli limits`."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

from celcli.analysis.completeness import completeness
from celcli.analysis.limits import PERCENTS
from celcli.config import GivenConfig
from celcli.containers import Report
from celcli.data import Data
from celcli.jobs.common.listener import Listener
from celcli.jobs.common.options import Keywords, Options, with_options
from celcli.jobs.common.outputs import check_figure, check_table
from celcli.jobs.common.prepare import BoundConfig
from celcli.jobs.common.reference import about, add_to_file
from celcli.jobs.fit import fit_star
from celcli.jobs.source import refer_to
from celcli.model.counts import injected_part
from celcli.results.result import Result
from celcli.runtime import one_blas_thread, reporting
from celcli.tables import write_table

_FIRST_COLUMNS = ("period", *(f"amplitude_{percent}" for percent in PERCENTS))
_REPEATED = ("limits", "limits_on", "limit_units", "signals", "next_signal", "upper_limits", "parameters")


@with_options
def limits(
    source: Result | GivenConfig, *data: Data, plot: str | Path | None = None, **keywords: Unpack[Keywords]
) -> Report:
    """Find what else could have been seen, by injecting signals into the residuals and recovering them.

    Args: `source` and `data` are as for `predict`. The limits are stored in the result. `output` names a table to
        write, and `plot` a figure.
    Returns: what `--json` prints. "limits" has the amplitudes at which 50% and 90% are found, for each period.
    """
    options = Options(**keywords)
    reference = refer_to(source, data, options)
    injected_part(reference.config.model, reference.config.name)
    check_table(options, _FIRST_COLUMNS, reference.inputs)
    check_figure(plot, reference.inputs)
    result = with_limits(reference.result("fit"), options.listener)
    assert result.limits

    if options.output is not None:
        write_table(options.output, result.limits.columns(), result.limits.units())
    if plot is not None:
        from celcli.plots.limits import draw_limits
        from celcli.plots.style import save

        save(lambda: draw_limits(result), Path(plot))
    own = {key: result.report[key] for key in _REPEATED if key in result.report}
    written = {"output": options.output and str(options.output), "plot": plot and str(plot)}
    return about(result) | own | written


def limits_of_star(star: BoundConfig, path: Path | None, options: Options) -> Result:
    """Return the star's fit with its limits."""
    return with_limits(fit_star(star, path, options), options.listener)


def with_limits(result: Result, listener: Listener) -> Result:
    """Return the result with its limits, which are worked out and stored unless it has them."""
    if result.limits:
        return result
    template = injected_part(result.offered, result.name)
    with one_blas_thread(), reporting(listener.progress):
        found = completeness(result.solution, result.offered, template)
    add_to_file(result, listener, "the limits are not stored", limits=found)
    return replace(result, limits=found)
