"""`celcli predict`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from celcli.analysis.predict import detrended, predict_at
from celcli.config import GivenConfig
from celcli.containers import Floats
from celcli.data import Data, read_times
from celcli.data.given_times import as_days, table_of_times
from celcli.errors import MAX_OUTPUT_ROWS, CelcliError
from celcli.jobs.common.options import Keywords, Options, with_options
from celcli.jobs.common.outputs import Table, check_rows, check_table, check_total_rows, deliver, series_column
from celcli.jobs.common.reference import about
from celcli.jobs.source import ResultReference, refer_to
from celcli.results.result import Result
from celcli.wording import distinct_titles

_FIRST = ("time", "mean", "std")
_AT_DATA = ("data", "error", "detrended", "loo_residual")
_FAR = 10  # spans of the data
_LATEST = 1e12  # days


@with_options
def predict(
    source: Result | GivenConfig,
    *data: Data,
    times: Data | ArrayLike | None = None,
    grid: int | None = None,
    start: float | None = None,
    end: float | None = None,
    **keywords: Unpack[Keywords],
) -> Table:
    """Predict the mean, each part's contribution to it, and the standard deviation without white noise, at the MAP.

    Args: `source` is a result or its path; or a config, followed by the `data`, whose result in the current folder is
        used, and fitted if need be. It predicts at `times` (data, days, or an astropy `Time` or `Quantity`, in
        any order), or at `grid` even steps from `start` to `end`, or else at the data's times, where it adds the
        detrended curve and the residuals. Named series each get those times in turn, and a last column, `series`.
    Returns: the table, which `output` names a file for. The method is that of Foreman-Mackey and others (2017).
    """
    check_rows(grid)
    if times is not None and grid is not None:
        raise CelcliError("give either --times or --grid, not both.")
    if grid is None and (start, end) != (None, None):
        raise CelcliError("--start and --end are the ends of a grid. Add --grid N.")
    options = Options(**keywords)
    reference = refer_to(source, data, options)
    check_table(options, _FIRST, [*reference.inputs, *([times] if isinstance(times, str | Path) else [])])
    query = _grid(reference, grid, start, end) if grid else None if times is None else _given_times(reference, times)
    check_total_rows(0 if query is None else len(query), reference.given.problem.curve)
    result = reference.result("fit")

    curve, problem, theta = result.curve, result.problem, result.fit.theta
    queries = None if query is None else problem.mean.queries(query, range(len(curve.series)))
    prediction = predict_at(problem, theta, queries)
    columns = dict(zip(_FIRST, (prediction.time, prediction.mean, prediction.std), strict=True))
    standard = {*_FIRST, *_AT_DATA}  # the unnamed mean has the name of one
    if curve.is_named:
        standard.add("series")
    titles = distinct_titles({name: name for name in prediction.parts}, standard, "_part")
    columns |= {titles[name]: part for name, part in prediction.parts.items()}
    report: dict[str, Any] = {"time_system": curve.time_system, "parts": titles}
    warnings = []
    if query is None:
        residual = problem.leave_one_out(theta)
        columns |= zip(_AT_DATA, (curve.value, curve.error, detrended(problem, prediction), residual), strict=True)
        report["loo_rms"] = math.sqrt(np.mean(residual**2))
    elif max(query.min() - curve.time[-1], curve.time[0] - query.max()) > _FAR * problem.model.scales.span:
        warnings.append(
            f"far from the data: the times run from {query.min():.10g} to {query.max():.10g}, and the data from "
            f"{curve.time[0]:.10g} to {curve.time[-1]:.10g}; are they in one time system?"
        )
    units = {name: {"time": "d", "loo_residual": ""}.get(name, curve.label) for name in columns}
    columns |= series_column(curve, prediction.series_index)
    return deliver(columns, units, about(result, warnings) | report, options)


def _grid(reference: ResultReference, count: int, start: float | None, end: float | None) -> Floats:
    curve = reference.given.problem.curve
    ends = zip((start, end), curve.time[[0, -1]], strict=True)
    first, last = (usual if given is None else as_days(given, curve.time_system)[0] for given, usual in ends)
    if not -_LATEST < first <= last < _LATEST:
        raise CelcliError(
            f"the grid would run from {first:.10g} to {last:.10g}. Give a --start before the --end, in days."
        )
    return np.linspace(first, last, count)


def _given_times(reference: ResultReference, times: Data | ArrayLike) -> Floats:
    system = reference.given.problem.curve.time_system
    if (table := table_of_times(times)) is not None:
        place, query = f"{table}: ", read_times(table, replace(reference.config.data, split=None), system)[""]
    else:
        try:
            place, query = "", as_days(times, system)
        except (TypeError, ValueError):
            place, query = "", np.empty(0)
    if query.ndim != 1 or not 1 <= len(query) <= MAX_OUTPUT_ROWS or not (np.abs(query) < _LATEST).all():
        raise CelcliError(
            f"{place}the times must be a list of 1 to {MAX_OUTPUT_ROWS:,} numbers of days, each within ±{_LATEST:g}."
        )
    return query
