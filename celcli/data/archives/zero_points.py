"""Fluxes that each stand on their own image's zero point, so that two rows cannot be compared as they are."""

from dataclasses import replace

import numpy as np

from celcli.containers import Floats
from celcli.data.formats import names
from celcli.data.formats.table import Table

MICROJANSKY = 23.9  # its AB magnitude
_ZTF = ("forcediffimflux", "forcediffimfluxunc", "forcediffimfluxap", "forcediffimfluxuncap")


def adapt(table: Table) -> Table:
    # ZTF's forced photometry (each file's header defines the columns)
    if table.known_as(_ZTF[:1]) and (zero := table.known_as(["zpdiff"])):
        note = f"turned the fluxes into µJy by each row's {zero[0].title}; they are differences from a reference image"
        return _rescaled(table, _ZTF, zero[0].numbers.values - MICROJANSKY, note, "uJy")
    # SALT2 and sncosmo, whose zero point comes with a system of magnitudes
    if table.known_as(["zpsys", "magsys", "zpmagsys"]) and (zero := table.known_as(["zp", "zpt", "zeropoint"])):
        own = zero[0].numbers.values
        labels = table.first_known_as(*names.BANDS)
        bands = np.array(labels.cells if labels else [""] * table.rows)
        usual = np.full(table.rows, np.nan)
        for rows in ((bands == band) & np.isfinite(own) for band in np.unique(bands)):
            usual[rows] = np.median(own[rows]) if rows.any() else np.nan
        if np.nan_to_num(own - usual).any():
            note = f"put the fluxes of each band on the median of its {zero[0].title}"
            return _rescaled(table, ("flux", "fluxerr", "fluxerror"), own - usual, note)
    return table


def _rescaled(table: Table, keys: tuple[str, ...], magnitudes: Floats, note: str, unit: str = "") -> Table:
    if not (columns := table.known_as(keys)):
        return table
    for column in columns:
        scaled = column.with_values(column.numbers.values * 10 ** (-0.4 * magnitudes))
        table = table.with_column(replace(scaled, stated_unit=unit or column.stated_unit))
    return replace(table, notes=(*table.notes, note))
