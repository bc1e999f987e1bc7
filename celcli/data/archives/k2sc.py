"""K2SC, which parts a flux into trends in time and in the pointing.

The program's own table has the flux with both in it. In MAST's tables, its script k2mastify took both out. Neither
lightkurve nor a CSV file keeps the table's name, and a user may have normalised or flattened the flux since. So the
flux itself is asked which trends it holds.
"""

from dataclasses import replace

import numpy as np

from celcli.data.formats.table import Measurement, Table

_SAME_MEDIAN = 0.05  # a flux whose median is further from the trends' has been normalised


def adapt(table: Table) -> Table:
    """Take as the value the star's variability, without the pointing."""
    flux = table.first_known_as("flux", "flux1")
    in_time = table.first_known_as("trtime", "trendt", "trendt1")
    in_pointing = table.first_known_as("trposi", "trendp", "trendp1")
    if not (flux and in_time and in_pointing):
        return table
    values = np.column_stack([column.numbers.values for column in (flux, in_time, in_pointing)])
    is_finite = np.isfinite(values).all(axis=1)
    if not is_finite.any():
        return table
    median, *trend_medians = np.nanmedian(values, axis=0)
    # The trends have the median of the flux as K2SC wrote it.
    scale = median / trend_medians[0] if trend_medians[0] > 0 else 1.0
    scale = 1.0 if abs(scale - 1) < _SAME_MEDIAN else scale
    trends = scale * (values[:, 1:] - trend_medians)
    design = np.column_stack([trends, np.ones(table.rows)])[is_finite]
    holds_time, holds_pointing, _ = np.linalg.lstsq(design, values[is_finite, 0], rcond=None)[0] > 0.5
    if holds_pointing:
        column = table.derived(f"flux - {in_pointing.title}", values[:, 0] - trends[:, 1], flux.unit)
    elif holds_time:
        column = flux
    else:
        column = table.derived(f"flux + {in_time.title}", values[:, 0] + trends[:, 0], flux.unit)
    error = table.first_known_as("error", "error1")
    error = error and error.with_values(scale * error.numbers.values)
    return replace(table.with_column(column), value=column, measurements={column: Measurement(error=error)})
