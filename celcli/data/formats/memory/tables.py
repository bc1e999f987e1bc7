"""Arrays, tables and data frames that a program holds, to the columns of a table.

They are known by what they can do, so neither pandas nor lightkurve is ever imported.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from celcli.data.columns.systems import TimeSystem, units_per_day
from celcli.data.formats.arrays import Field, fields_of, is_matrix, table_of
from celcli.data.formats.memory.columns import field_of, in_one_unit
from celcli.data.formats.names import Name, time_rank
from celcli.data.formats.table import IN_MEMORY, Measurement, Table, quoted
from celcli.data.formats.targets import target_among
from celcli.errors import CelcliError

FORMS = "(time, value) or (time, value, error), a mapping of columns, a table, a data frame or a light curve"
_ROLES = ("time", "value", "error")
_OF_LIGHTKURVE = ("time", "flux", "flux_err")
# A Time has had these applied, and says for itself what it counts from.
_OF_RAW_TIMES = ("BJDREF", "JDREF", "MJDREF", "TIMEZER", "TIMEOFFS", "TIMEPIXR")


@dataclass(frozen=True, eq=False)
class InMemory:
    """Data that are given in place of a file. They are plain arrays alone, so that they can be sent to a worker."""

    name: str
    format: str
    fields: Sequence[Field]
    header: Mapping[str, Any] = field(default_factory=dict)
    roles: Sequence[str] = ()  # the titles of the time, the value and any error, where the object settles them
    key: str = ""  # that it was given under

    def __str__(self) -> str:
        return self.name

    @property
    def target(self) -> str | None:
        return target_among([self.header])

    @cached_property
    def sha256(self) -> str:
        hashed = hashlib.sha256(repr(sorted(self.header.items())).encode())
        for one in self.fields:
            hashed.update(repr((one.title, one.unit, one.array.dtype.str, one.array.shape)).encode())
            hashed.update(repr(one.array.tolist()).encode() if one.array.dtype.hasobject else one.array.tobytes())
            hashed.update(np.flatnonzero(one.blank).tobytes())
        return hashed.hexdigest()

    def table(self) -> Table:
        table = table_of(self.fields, self.name, self.format + IN_MEMORY, header=self.header, target=self.target)
        if not table.rows or not table.columns:
            raise table.error("there are no points in it. Check the selection that it came from.")
        if not self.roles:
            return table
        time, value, *error = (next(x for x in table.columns if x.title == title) for title in self.roles)
        known = {value: Measurement(error=next(iter(error), None))}
        return replace(table, time=time, value=value, measurements=known, declares_roles=True)


def hold(given: Any, name: str, is_named: bool = False) -> InMemory:
    """Copy data in memory into plain arrays.

    Unless it `is_named`, a light curve that knows its file takes the name of that.
    """
    if hasattr(given, "colnames"):
        origin = given.meta.get("FILENAME")
        return _of_astropy(
            given, PurePath(origin).name if origin and isinstance(origin, str) and not is_named else name
        )
    if isinstance(given, Mapping):
        return InMemory(name, "columns", _of_one_length(list(given.items()), name))
    if hasattr(given, "to_frame") and hasattr(given, "index"):
        return _of_frame(given.to_frame("value" if given.name is None else given.name), name)
    if hasattr(given, "columns") and hasattr(given, "shape"):
        return _of_frame(given, name)
    if isinstance(given, tuple | list):
        return _of_arrays(given, name)
    if isinstance(given, np.ndarray) and (given.ndim == 1 if given.dtype.names else is_matrix(given.shape)):
        pairs = [(title, given[title]) for title in given.dtype.names or ()]
        plain = np.ma.filled(given.astype(float), np.nan) if np.ma.is_masked(given) and not pairs else given
        return InMemory(name, "array", _of_one_length(pairs, name) if pairs else fields_of(plain))
    what = f"an array of shape {given.shape}" if isinstance(given, np.ndarray) else f"a {type(given).__name__}"
    raise CelcliError(f"{name}: {what} is no light curve. Give a file's path, a tuple {FORMS}.")


def _of_arrays(arrays: Sequence[Any], name: str) -> InMemory:
    arrays = arrays[:2] if len(arrays) == len(_ROLES) and arrays[-1] is None else arrays
    if not 2 <= len(arrays) <= len(_ROLES) or not all(hasattr(x, "__len__") for x in arrays[:2]):
        raise CelcliError(
            f"{name}: these {len(arrays)} items are not (time, value) or (time, value, error). Give the arrays "
            "together in one tuple, or further columns in a mapping."
        )
    fields = _of_one_length(list(zip(_ROLES, (arrays[0], *in_one_unit(arrays[1:], name)), strict=False)), name)
    if fields[0].unit and not (units_per_day(fields[0].unit) or TimeSystem.named_in(fields[0].unit).scale):
        raise CelcliError(f"{name}: its times are in {fields[0].unit}, which is no unit of time. Give the times first.")
    return _with_roles(InMemory(name, "arrays", fields), _ROLES[: len(fields)])


def _of_frame(frame: Any, name: str) -> InMemory:
    """Read a data frame. Columns that pandas has only numbered have no names, as in a file without a header."""
    if not hasattr(frame, "iloc"):
        return InMemory(name, "data frame", _of_one_length([(x, frame[x]) for x in frame.columns], name))
    is_numbered = list(frame.columns) == list(range(frame.shape[1]))
    pairs = [("" if is_numbered else title, frame.iloc[:, place]) for place, title in enumerate(frame.columns)]
    fields = _of_one_length(pairs, name)
    levels = []
    lacks_time = not is_numbered and all(time_rank(Name.parse(one.title)) is None for one in fields)
    for level, title in enumerate(frame.index.names):
        index = field_of(str(title or ""), frame.index.get_level_values(level), name)
        if not title and lacks_time and index.array.dtype.kind != "O":  # whole numbers may be those of the rows
            index = replace(index, title="index" if index.array.dtype.kind in "iu" else "time")
        if index.title and index.title not in frame.columns:
            levels.append(index)
    return InMemory(name, "data frame", [*levels, *fields])


def _of_astropy(table: Any, name: str) -> InMemory:
    kinds = {kind.__name__ for kind in type(table).__mro__}
    columns = {title: table[title] for title in table.colnames}
    if "FoldedLightCurve" in kinds or ("TimeSeries" in kinds and _is_phase(columns.get("time"))):
        raise CelcliError(f"{name}: this light curve is folded, so its times are phases. Give it as before `fold`.")
    header = {str(key).upper(): x for key, x in table.meta.items() if isinstance(x, str | int | float)}
    if any(hasattr(column, "jd1") for column in columns.values()):
        header = {key: x for key, x in header.items() if not key.startswith(_OF_RAW_TIMES)}
    is_barycentric = "SOLARSYSTEM" in str(header.get("TIMEREF")).upper()
    roles = _OF_LIGHTKURVE if "LightCurve" in kinds and set(_OF_LIGHTKURVE) <= columns.keys() else ()
    if roles:
        columns |= zip(roles[1:], in_one_unit([columns[title] for title in roles[1:]], name), strict=True)
    fields = _of_one_length(list(columns.items()), name, is_barycentric)
    return _with_roles(InMemory(name, "light curve" if roles else "table", fields, header), roles)


def _is_phase(time: Any) -> bool:
    """Return whether these times are phases.

    astropy's `fold` leaves a pure number, or days that start again with each cycle.
    """
    if time is None or hasattr(time, "mjd"):
        return False
    return str(getattr(time, "unit", "d")) == "" or bool((np.diff(time.value) < 0).any())


def _with_roles(held: InMemory, roles: Sequence[str]) -> InMemory:
    for one in (one for one in held.fields if one.title in roles):
        if one.array.ndim != 1 or one.array.dtype.kind in "Vc":
            raise CelcliError(
                f"{held.name}: its {one.title} has the shape {one.array.shape} and the type {one.array.dtype}. "
                "Give one real number for each point."
            )
    return replace(held, roles=roles)


def _of_one_length(columns: Sequence[tuple[Any, Any]], name: str, is_barycentric: bool = False) -> list[Field]:
    """Return the columns as fields of one length. A lone value is repeated in every row."""
    fields = [field_of(str(title), x, name, is_barycentric) for title, x in columns if x is not None]
    first = next((one for one in fields if one.array.ndim), None)
    if first is None:
        raise CelcliError(f"{name}: there is no column of values in it. Give a tuple {FORMS}.")
    for one in fields:
        if one.array.ndim and len(one.array) != len(first.array):
            raise CelcliError(
                f"{name}: {quoted(first.title)} has {len(first.array)} values, and {quoted(one.title)} has "
                f"{len(one.array)}. Give one of each for every point."
            )
    return [x if x.array.ndim else replace(x, array=np.full(len(first.array), x.array)) for x in fields]
