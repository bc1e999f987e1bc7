"""The tables of an HDF5 file: records, matrices, groups of columns, and the frames of pandas."""

import io
from functools import partial
from typing import Any

from celcli.data.formats.arrays import Field, Loader, choose_table, table_of, tables_among
from celcli.data.formats.astropy_meta import with_astropy_units
from celcli.data.formats.binary import pandas_hdf5
from celcli.data.formats.files import SWAPPED_ARGUMENTS, check_point_count, check_size, damage_reported
from celcli.data.formats.table import Table, as_text, quoted
from celcli.errors import CelcliError

_ASTROPY_META = ".__table_column_meta__"


def read_hdf5(raw: bytes, path: str, wanted: str | int | None = None) -> Table:
    import h5py

    advice = f"Export or download it again. If it is a celcli result: {SWAPPED_ARGUMENTS}"
    with damage_reported(path, "HDF5 file", advice), h5py.File(io.BytesIO(raw), "r") as file:
        if is_celcli_result(file):
            raise CelcliError(f"{path}: this is a celcli result, not a light curve. {SWAPPED_ARGUMENTS}")
        tables = _find_tables(file, path)
        if not tables:
            raise CelcliError(f"{path}: the HDF5 file holds no table, nor lists of one length. Export it as CSV.")
        name = list(tables)[choose_table(list(tables), wanted, path)]
        fields = tables[name]()
        if isinstance(file.get(name + _ASTROPY_META, getlink=True), h5py.HardLink):
            fields = with_astropy_units(fields, "\n".join(map(as_text, _load(file[name + _ASTROPY_META], path))))
        header = {key.upper(): value for node in (file, file[name]) for key, value in _attributes(node).items()}
        return table_of(fields, path, "HDF5", header=header)


def is_celcli_result(file: Any) -> bool:
    return "format_version" in file.attrs and "request" in file


def _find_tables(file: Any, path: str) -> dict[str, Loader]:
    import h5py

    groups: dict[str, dict[str, Any]] = {"": {}}

    def visit(name: str, node: Any) -> None:  # it follows no link, to this file or to another
        parent, _, own = name.rpartition("/")
        if isinstance(node, h5py.Group):
            groups[name] = {}
        elif isinstance(node, h5py.Dataset) and node.shape and not own.endswith(_ASTROPY_META):
            groups[parent][own] = node

    def load(datasets: dict[str, Any], name: str) -> Field:
        said = _attributes(datasets[name])
        return Field(name, _load(datasets[name], path), str(said.get("unit") or said.get("units") or ""))

    file.visititems(visit)
    frames = [name for name in groups if name and "pandas_type" in file[name].attrs]
    tables: dict[str, Loader] = {}
    for name, datasets in groups.items():
        if any(name.startswith(f"{frame}/") for frame in frames):
            continue
        if name in frames:
            tables[name] = partial(pandas_hdf5.read_frame, file[name], partial(_load, path=path))
        else:
            tables |= tables_among(datasets, partial(load, datasets), name)
    return tables


def _load(dataset: Any, path: str) -> Any:
    if dataset.external or dataset.is_virtual:
        raise CelcliError(f"{path}: {quoted(dataset.name)} is kept in other files. Save the table in one.")
    check_point_count(max(dataset.shape), path)
    check_size(dataset.nbytes, path)
    try:
        return dataset[()]
    except OSError:
        raise CelcliError(
            f"{path}: {quoted(dataset.name)} is damaged, or packed by a filter that h5py lacks, such as Blosc. "
            "Save it again with zlib or with no compression."
        ) from None


def _attributes(node: Any) -> dict[str, Any]:
    """Return the attributes that are one number or one text."""
    found = {}
    for key in node.attrs:
        try:
            value = node.attrs[key]
        except (OSError, TypeError):  # a type that NumPy lacks
            continue
        if isinstance(value, bytes | str):
            found[key] = as_text(value)
        elif getattr(value, "shape", None) == () and value.dtype.kind in "iuf":
            found[key] = value.item()
    return found
