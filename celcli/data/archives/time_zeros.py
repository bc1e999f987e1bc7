"""Columns of time whose names say less than their archive does."""

from dataclasses import replace

from celcli.data.formats.table import Table

# A column, another that shows whose file it is, and what the first counts. {} takes the keyword JD_REF.
_KNOWN = (
    ("rjd", "vrad", "BJD - 2400000"),  # DACE, and the pipelines that write its rdb files
    ("rjd", "insname", "BJD - 2400000"),  # and the tables that its queries give
    ("tmid", "tamflux2", "s, HJD - {}"),  # SuperWASP, as VStar's reader has it
)


def adapt(table: Table) -> Table:
    reference = table.keyword("JD_REF")
    for key, beside, unit in _KNOWN:
        if table.known_as([beside]) and (reference or "{}" not in unit):
            for column in table.known_as([key]):
                table = table.with_column(replace(column, stated_unit=unit.format(reference)))
    return table
