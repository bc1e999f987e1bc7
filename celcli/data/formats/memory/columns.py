"""One column of NumPy's, astropy's or pandas', to a plain array with its unit and its mask."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from celcli.data.formats.arrays import Field
from celcli.data.formats.table import quoted
from celcli.errors import CelcliError

_DAY = np.timedelta64(1, "D")
_COUNTING_DAYS = ("jd", "mjd", "bkjd", "btjd")  # formats of a Time; the last two are lightkurve's
# The units that the reader knows by name, and what any other of that kind is brought to.
_KNOWN = {"time": (("d", "h", "min", "s"), "d"), "speed": (("km / s", "m / s"), "m / s")}


def field_of(title: str, given: Any, name: str, is_barycentric: bool = False) -> Field:
    try:
        return _field_of(title, given, is_barycentric)
    except (TypeError, ValueError) as error:
        raise CelcliError(
            f"{name}: {quoted(title)} is no column ({quoted(str(error))}). Give an array with one value for each point."
        ) from None


def _field_of(title: str, given: Any, is_barycentric: bool) -> Field:
    if isinstance(given, list | tuple) and given and (hasattr(given[0], "jd1") or hasattr(given[0], "to_value")):
        given = type(given[0])(given)  # NumPy would drop their units
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        raise TypeError("it is a table itself")
    if hasattr(given, "jd1"):
        return _of_time(title, given, is_barycentric)
    if hasattr(given, "isna"):
        given = _of_pandas(given)
    unit, scale = _unit_of(given)
    array = np.asarray(getattr(given, "unmasked", given))
    blank = np.asarray(given.mask) if hasattr(given, "mask") and not array.dtype.names else False
    if array.dtype.kind == "m":
        array, unit = array / _DAY, "d"
    return Field(title, array if scale == 1 else array.astype(float) * scale, unit, blank)


def _unit_of(column: Any) -> tuple[str, float]:
    unit = getattr(column, "unit", None)
    for kind, (names, usual) in _KNOWN.items():
        if str(unit) not in names and getattr(unit, "physical_type", None) == kind:
            return usual, unit.to(usual)  # type: ignore[union-attr]
    return "" if unit is None else str(unit), 1.0


def _of_time(title: str, time: Any, is_barycentric: bool) -> Field:
    """Return astropy's times as a field, in their own format if that counts days, so that an epoch in a config means
    what it does in the program.
    """
    if not hasattr(time, "mjd"):  # a TimeDelta
        return _field_of(title, time.to("d"), False)
    form = time.format if time.format in _COUNTING_DAYS else "mjd"
    time = time.tt if time.scale == "tcg" else time
    word = f"b{form}" if is_barycentric and form in ("jd", "mjd") else form
    return replace(_field_of(title, time.to_value(form), False), unit=f"{word} {time.scale}")


def _of_pandas(column: Any) -> Any:
    array = getattr(column, "array", column)  # that of a series or an index, or one that was given bare
    if hasattr(array, "start_time"):
        return (array.start_time + (array.end_time - array.start_time) / 2).to_numpy()
    if getattr(column.dtype, "tz", None) is not None:
        return array.tz_convert(None).to_numpy()  # in UTC
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy()
    if column.dtype.kind in "biuf":  # with a gap, integers would become floats, and a long ID lose digits
        return np.ma.masked_array(
            column.to_numpy(getattr(column.dtype, "numpy_dtype", float), na_value=0), column.isna()
        )
    return np.ma.masked_array(np.asarray(column, dtype=object), np.asarray(column.isna()))


def in_one_unit(columns: Sequence[Any], name: str) -> list[Any]:
    """Return a value and any error in one unit.

    lightkurve gives a flux in ppm or percent about the whole, where a file has it about 0.
    """
    value, *errors = columns
    if not hasattr(unit := getattr(value, "unit", None), "is_equivalent"):
        return list(columns)
    assert unit is not None
    for own in filter(None, (getattr(error, "unit", None) for error in errors)):
        if own != unit and not unit.is_equivalent(own) and "mag" not in f"{unit} {own}":
            raise CelcliError(f"{name}: its error is in {own}, and its value in {unit}. Give both in one unit.")
    if unit.physical_type != "dimensionless" or not str(unit):
        return list(columns)
    whole, given = 1 / unit.to(""), field_of("value", value, name)
    known = given.array[np.isfinite(given.array) & ~np.asarray(given.blank)]
    if not len(known) or np.median(known) < whole / 2:
        return list(columns)
    return [x.to("") if getattr(x, "unit", None) is not None else np.divide(x, whole) for x in columns]
