"""SNANA's PHOT tables, where a row with an MJD of -777 ends each object."""

import numpy as np

from celcli.data.formats.table import Table

_SEPARATOR = -777


def adapt(table: Table) -> Table:
    """Mark the rows that separate objects, and number the objects.

    Objects are numbered from 1, as the rows of the HEAD file that names them.
    """
    times = table.known_as(["mjd"])
    if not (times and table.known_as(["fluxcal"])) or table.known_as(["object"]):
        return table
    is_separator = times[0].numbers.values == _SEPARATOR
    if not is_separator.any():
        return table
    number = np.ma.masked_array(1 + np.cumsum(is_separator), is_separator)
    table = table.with_derived("object", number, about=f"which numbers the objects between rows of {_SEPARATOR}")
    return table.with_derived("separator", is_separator)
