"""A light curve that lightkurve has binned. Its flags are then averages, and its header has the old exposure."""

from dataclasses import replace

import numpy as np

from celcli.data.columns.systems import units_per_day
from celcli.data.formats import names
from celcli.data.formats.table import Table


def adapt(table: Table) -> Table:
    found = table.known_as(["time", "timebinsize", "timebinstart"])
    if len(found) != 3 or not found[0].holds == found[1].holds == "numbers":
        return table
    time, size, _ = found
    flags = table.known_as(names.MISSION_FLAGS)
    table = replace(table, columns=[column for column in table.columns if column not in flags])
    # A CSV file or a data frame has lost the unit, which is days unless such bins would overlap.
    is_days = np.nanmin(size.numbers.values) < 2 * np.nanmin(np.abs(np.diff(time.numbers.values)), initial=np.inf)
    per_day = units_per_day(size.unit or ("d" if is_days else "s")) or 1.0
    widths = size.numbers.values * (units_per_day(time.unit) or 1.0) / per_day
    return replace(table, time=time, widths=widths) if np.all(widths > 0) else table
