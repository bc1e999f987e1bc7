"""A place on the sky, as a header or a config writes it."""

import re
from typing import TypeAlias

Place: TypeAlias = tuple[float, float]  # right ascension and declination, in degrees

_SEXAGESIMAL = re.compile(r"([+-]?)(\d{1,3})[ :hd°]+(\d\d?)[ :m'′]+(\d\d?(?:\.\d*)?)[s\"″]?", re.ASCII)


def place_of(ra: object, dec: object) -> Place | None:
    """Read a place on the sky.

    Plain numbers are degrees, and a right ascension in three parts is hours. None if they are no place.
    """
    east, north = _degrees(ra, 15), _degrees(dec, 1)
    return (east, north) if east is not None and north is not None and 0 <= east <= 360 and abs(north) <= 90 else None


def _degrees(angle: object, size: float) -> float | None:
    text = str(angle).strip().replace("−", "-")
    if found := _SEXAGESIMAL.fullmatch(text):
        whole, minutes, seconds = map(float, found.groups()[1:])
        value = size * (whole + minutes / 60 + seconds / 3600)
        return None if max(minutes, seconds) >= 60 else -value if found[1] == "-" else value
    try:
        return float(text)
    except ValueError:
        return None
