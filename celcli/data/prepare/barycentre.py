"""JD, MJD or HJD to BJD in TDB (Eastman, Siverd and Gaudi 2010), for an observer at the Earth's centre.

That errs by at most 21 ms on the ground, and needs no table of the Earth's rotation, which astropy would download.
"""

import warnings
from typing import Any

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.columns.systems import JULIAN_DATES, TimeSystem
from celcli.data.formats.table import Column, Table
from celcli.data.options import DataOptions
from celcli.data.sky import Place
from celcli.data.stars import stated_place

_STEP = 0.1  # days between the nodes of the ephemeris: a straight line between them errs by 0.2 ms
_LIGHT_DAY = 173.1446326742403  # au


def to_barycentre(
    table: Table,
    column: Column,
    rows: Mask,
    days: Floats,
    system: TimeSystem,
    options: DataOptions,
    place: Place | None = None,
) -> tuple[Floats, TimeSystem, str]:
    """Return the `days` of these `rows` from the same zero, their system, and a note of what was done.

    The star's place is that in the options, or else `place`, or else that in the file.
    """
    clock = system.clock or ("tdb" if system.scale == "BJD" else "utc")
    if system.scale == "BJD" and clock in ("tdb", "tt"):  # the two differ by 2 ms
        return days, system, ""
    if not _are_dates(days, system):
        raise table.error(
            f"`data.barycentre` needs dates, but nothing says what {column} counts from, or some of it lies centuries "
            "away. Set `data.time_system`, as in MJD or 'HJD - 2450000'."
        )
    if _may_be_barycentric(system, options):
        raise table.error(
            f"{column} is in {clock.upper()}, so it may be barycentric already. Set `data.time_system` to BJD or BMJD "
            "if it is, and to JD or MJD if it is not."
        )
    from astropy.utils import iers

    zero, where = system.zero or 0.0, ""
    with warnings.catch_warnings(action="ignore"), iers.conf.set_temp("auto_download", False):
        if system.scale == "BJD":
            shift = _ahead("tdb", zero, days, clock)
        else:
            star = options.barycentre if isinstance(options.barycentre, tuple) else place or _stated_place(table, rows)
            shift = _ahead("tt", zero, days, clock)
            shift += _light_time(zero + days + shift, star, is_heliocentric=system.scale == "HJD")
            where = f", for RA {star[0]:.4f} and Dec {star[1]:+.4f}"
    seconds = f"{86400 * shift.min():+.1f} to {86400 * shift.max():+.1f} s"
    note = f"moved the times from {system.scale} in {clock.upper()} to BJD in TDB{where}, by {seconds}"
    return days + shift, TimeSystem("BJD", zero, "tdb"), note


def can_be_moved(days: Floats, system: TimeSystem, options: DataOptions) -> bool:
    """Return whether the file says enough of these times for them to be moved unasked."""
    return system.is_scale_stated and _are_dates(days, system) and not _may_be_barycentric(system, options)


def _are_dates(days: Floats, system: TimeSystem) -> bool:
    dates = days + (system.zero or 0.0)
    return bool(str(system)) and bool(((JULIAN_DATES[0] < dates) & (dates < JULIAN_DATES[1])).all())


def _may_be_barycentric(system: TimeSystem, options: DataOptions) -> bool:
    return system.scale == "JD" and system.clock in ("tdb", "tcb") and not options.time_system


def _ahead(other: str, zero: float, days: Floats, clock: str) -> Floats:
    """Return the days by which the other clock reads more."""
    from astropy.time import Time

    before = Time(zero, days, format="jd", scale=clock)
    after = getattr(before, other)
    return (after.jd1 - before.jd1) + (after.jd2 - before.jd2)


def _light_time(dates: Floats, star: Place, is_heliocentric: bool) -> Floats:
    """Return the light travel time, in days, at these dates in TT: to the barycentre from the Earth, or from the Sun,
    and TDB's lead over TT.
    """
    cells = np.unique(np.floor(dates / _STEP))
    nodes = np.unique([cells, cells + 1]) * _STEP
    ra, dec = np.radians(star)
    toward = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    delay = toward @ _position("sun" if is_heliocentric else "earth", nodes) / _LIGHT_DAY
    return np.interp(dates, nodes, delay + _ahead("tdb", 0.0, nodes, "tt"))


def _position(body: str, dates: Floats) -> Any:
    from astropy.coordinates import get_body_barycentric
    from astropy.time import Time

    return get_body_barycentric(body, Time(dates, format="jd", scale="tdb"), ephemeris="builtin").xyz.to_value("au")


def _stated_place(table: Table, rows: Mask) -> Place:
    if place := stated_place(table, rows, may_be_pointing=True):
        return place
    raise table.error(
        "`data.barycentre` needs the star's coordinates, and the file does not give one pair. Write them in its "
        "place, as in `barycentre: [298.118, 1.006]` in degrees, or `barycentre: '19:52:28.4 +01:00:20'`."
    )
