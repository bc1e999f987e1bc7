"""Text that declares its columns in a standard of its own, which astropy reads."""

import io
from itertools import takewhile
from typing import Any

import numpy as np

from celcli.data.formats.arrays import Field, choose_table, table_of
from celcli.data.formats.astropy_meta import with_astropy_units
from celcli.data.formats.files import damage_reported
from celcli.data.formats.table import Table


def read_declared(label: str, text: str, path: str) -> Table:
    """Read a table with astropy. `label` is "ECSV", "IPAC" or "CDS"."""
    import astropy.table

    lines, description = text.rstrip("\n").split("\n"), ""
    if label == "ECSV":  # keep times as the numbers written: as objects they may need a package that defines them
        lines = text.lstrip().split("\n")
        description = "\n".join(line[2:] for line in takewhile(lambda line: line[:1] == "#", lines[2:]))
        lines = [line.replace("__serialized_columns__", "serialized") if line[:1] == "#" else line for line in lines]
    with damage_reported(path, f"{label} table", has_cause=True):
        return _wrapped(astropy.table.Table.read(lines, format=f"ascii.{label.lower()}"), path, label, description)


def read_votable(text: str, path: str, wanted: str | int | None = None) -> Table:
    from astropy.io import votable

    with damage_reported(path, "VOTable", has_cause=True):
        content = text.lstrip().encode()
        if b"<STREAM" in content and any(b"href" in tag.partition(b">")[0] for tag in content.split(b"<STREAM")[1:]):
            raise ValueError("its rows are kept in another file")  # which astropy would fetch
        tables = list(votable.parse(io.BytesIO(content), verify="ignore").iter_tables())
        if not tables:
            raise ValueError("it holds no table")
        names = [table.name or table.ID or str(place) for place, table in enumerate(tables)]
        return _wrapped(tables[choose_table(names, wanted, path)].to_table(), path, "VOTable")


def _wrapped(table: Any, path: str, label: str, description: str = "") -> Table:
    fields = [Field(x.name, np.asarray(x), str(x.unit or ""), np.ma.getmaskarray(x)) for x in table.columns.values()]
    return table_of(
        with_astropy_units(fields, description),
        path,
        label,
        header={str(key).upper(): value for key, value in table.meta.items()},
    )
