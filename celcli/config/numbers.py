"""Numbers as a config may write them: `1e-5`, `exp(-10)`, `171.9 uHz`."""

import math
import re
from collections.abc import Mapping

from celcli.config.tree import Node
from celcli.data.options import UNIT_SCALES
from celcli.data.prepare.units import METRES_A_SECOND
from celcli.errors import did_you_mean
from celcli.model.parts.parameters import MICROHERTZ, Dimension

OFF = ("no", "off", "false", "none")
ON = ("yes", "on", "true")
SIGMAS = {"sigma": 1.0}  # the unit in which a threshold for clipping may be written
NUMBER = r"[+-]?(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_QUANTITY = re.compile(rf"(?:(?P<plain>{NUMBER})|exp\(\s*(?P<power>{NUMBER})\s*\))\s*(?P<unit>[^\s\d.,].*|1/\w+)?")
_LONGEST = 100  # characters: the pattern takes quadratic time to refuse a long row of digits
_INFINITY = re.compile(r"([+-]?)\.?inf(?:inity)?", re.IGNORECASE)

_DAYS = {
    **dict.fromkeys(("d", "day", "days"), 1.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 1 / 24),
    **dict.fromkeys(("min", "minute", "minutes"), 1 / 1440),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 86400),
    **dict.fromkeys(("yr", "year", "years"), 365.25),
}
_CYCLES = {
    **dict.fromkeys(("uHz", "µHz", "μHz", "muHz", "microHz"), MICROHERTZ),
    "nHz": MICROHERTZ / 1e3,
    "mHz": MICROHERTZ * 1e3,
    "Hz": MICROHERTZ * 1e6,
    "c/d": 1.0,
}
_PER_DAY = {f"{top}/{unit}": 1 / _DAYS[unit] for top in ("1", "") for unit in ("d", "day", "h", "s", "yr")}
_UNITS = {
    Dimension.TIME: _DAYS,
    Dimension.FREQUENCY: _CYCLES | _PER_DAY,
    Dimension.RATE: {unit: 2 * math.pi * size for unit, size in _CYCLES.items()}
    | _PER_DAY
    | {"rad/d": 1.0, "rad/s": 86400.0},
    Dimension.ANGLE: {"deg": 1.0, "°": 1.0, "rad": 180 / math.pi},
    Dimension.DENSITY: {"g/cm³": 1.0, "g/cm3": 1.0, "kg/m³": 1e-3, "kg/m3": 1e-3},
    Dimension.PPM: {"ppm": 1.0, "ppt": 1e3, "%": 1e4},
    Dimension.TEMPERATURE: {"K": 1.0},
}


def units_of(dimension: Dimension, data_unit: str = "raw") -> Mapping[str, float]:
    """Return the units that a number of this dimension may carry, and their sizes."""
    if dimension is Dimension.VALUE and data_unit in UNIT_SCALES:
        return {unit: UNIT_SCALES[data_unit] / UNIT_SCALES[unit] for unit in ("ppt", "ppm")}
    return METRES_A_SECOND if dimension is Dimension.VALUE and data_unit == "m/s" else _UNITS.get(dimension, {})


def read_number(node: Node, what: str, units: Mapping[str, float] | None = None, *, finite: bool = True) -> float:
    text = node.text(what).strip()
    if not finite and (infinity := _INFINITY.fullmatch(text)):
        return float(infinity[1] + "inf")
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if not match:
        hint = "Use a decimal point" if re.fullmatch(r"[+-]?\d+,\d+", text) else "Write one like 2.5, 1e-5 or exp(-10)"
        node.fail(f"{what} is {node.describe()}, which is not a finite number. {hint}.")
    value = float((match["plain"] or match["power"]).replace("_", ""))
    if match["power"]:
        value = math.exp(value) if value < 709 else math.inf
    if unit := match["unit"]:
        if not units:
            alike = (
                "Set data.unit to ppt, ppm or relative, alike in every series that this may be for, or drop the unit"
            )
            remedy = alike if unit in UNIT_SCALES else "Write the number alone"
            node.fail(f"{what} is {node.describe()}, but takes no unit or arithmetic here. {remedy}.")
        if unit not in units:
            firsts = {size: name for name, size in reversed(list(units.items()))}
            known = ", ".join(name for name in units if name in firsts.values())
            node.fail(f"{unit!r} is not a unit of {what}. {did_you_mean(unit, units)}It takes: {known}.")
        value *= units[unit]
    if not math.isfinite(value):
        node.fail(f"{what} is {node.describe()}, which is too large for a number.")
    return value


def read_days(text: str, option: str) -> float:
    """Read a length of time from the command line."""
    return read_number(Node(text, option), "the value", _DAYS)


def read_integer(node: Node, what: str, low: int, high: int) -> int:
    text = node.text(what).strip()
    value = int(text) if re.fullmatch(r"[+-]?[0-9]{1,30}", text) else read_number(node, what)
    if value != int(value) or not low <= value <= high:
        node.fail(f"{what} is {node.describe()}, but must be a whole number from {low} to {high:,}.")
    return int(value)


def read_word(node: Node, what: str, choices: tuple[str, ...]) -> str:
    word = node.text(what).strip().lower()
    if word not in choices:
        node.fail(f"{what} is {node.describe()}. {did_you_mean(word, choices)}It takes: {', '.join(choices)}.")
    return word


def is_off(node: Node) -> bool:
    return node.value is None or (isinstance(node.value, str) and node.value.lower() in OFF)


def is_on(node: Node) -> bool:
    return isinstance(node.value, str) and node.value.strip().lower() in ON


def read_switch(node: Node, what: str) -> bool:
    if not (is_on(node) or is_off(node)):
        node.fail(f"{what} is {node.describe()}, but must be true or false.")
    return is_on(node)
