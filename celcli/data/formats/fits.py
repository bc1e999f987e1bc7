"""The light-curve table of a FITS file."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from celcli.data.formats.files import check_point_count
from celcli.data.formats.names import Name, time_rank
from celcli.data.formats.table import Column, Table
from celcli.data.formats.targets import readable_cards, target_of
from celcli.errors import CelcliError

_DOWNLOAD_AGAIN = "Download it again."


def read_fits(raw: bytes, path: str) -> Table:
    from astropy.io import fits

    try:
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(raw)) as hdus:
            hdu = _choose_hdu(hdus, len(raw), path)
            header = {**readable_cards(hdus[0].header), **readable_cards(hdu.header)}
            check_point_count(header["NAXIS2"], path)
            return Table(
                path=path,
                format=_describe(header),
                rows=header["NAXIS2"],
                columns=_read_columns(hdu, path),
                header=header,
                target=target_of([each.header for each in hdus]),
            )
    except (CelcliError, MemoryError):
        raise
    except Exception:  # astropy reports a damaged header through many kinds of exception
        raise CelcliError(f"{path}: the FITS file is damaged or cut short. {_DOWNLOAD_AGAIN}") from None


def mission_of(header: Mapping[str, Any]) -> str | None:
    """Return "Kepler" (for K2 as well) or "TESS"."""
    said = f"{header.get('TELESCOP', '')} {header.get('MISSION', '')}".upper().split()
    if "TESS" in said:
        return "TESS"
    return "Kepler" if "KEPLER" in said or "K2" in said else None


def _describe(header: Mapping[str, Any]) -> str:
    if str(header.get("MISSION")).upper() == "K2":
        return "K2 FITS"
    origin = mission_of(header) or ("OGIP" if str(header.get("HDUCLASS")).upper() == "OGIP" else None)
    return f"{origin} FITS" if origin else "FITS"


def _choose_hdu(hdus: Any, file_size: int, path: str) -> Any:
    """Return the first table with a time column, or failing that the first table."""
    from astropy.io import fits

    tables = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
    timed = [
        hdu for hdu in tables if any(time_rank(Name.parse(title or "")) is not None for title in hdu.columns.names)
    ]
    chosen = (timed or tables or [hdus[-1]])[0]
    end = chosen.fileinfo()["datLoc"] + chosen.size
    if end > file_size:
        raise CelcliError(
            f"{path}: the FITS file is cut short: it has {file_size:,} bytes, and its header promises "
            f"at least {end:,}. {_DOWNLOAD_AGAIN}"
        )
    if not tables:
        if any(hdu.size for hdu in hdus):
            raise CelcliError(f"{path}: this FITS file holds an image and no table. Give a light-curve file.")
        raise CelcliError(f"{path}: the FITS file has no table, so it may be cut short. {_DOWNLOAD_AGAIN}")
    if chosen.name == "EVENTS":
        raise CelcliError(f"{path}: this is a list of events, not a light curve. Bin it into rates first.")
    return chosen


def _read_columns(hdu: Any, path: str) -> list[Column]:
    columns = []
    for index, definition in enumerate(hdu.columns):
        title, unit = (definition.name or "").strip(), str(definition.unit or "").strip()
        name = Name.parse(title)
        array = hdu.data.field(index)
        if array.shape[1:] == (2,) and time_rank(name) is not None and array.dtype.kind == "f":
            array = array.sum(axis=1)  # astropy stores a Time as whole days and a fraction
        elif array.ndim > 1 and array.size == len(array):
            array = array.reshape(-1)
        if array.ndim == 1:
            blank = array == definition.null if array.dtype.kind in "iu" else False
            columns.append(Column.of_array(index, title, unit, array, blank))
        elif name.key in ("flux", "rate", "counts"):
            raise _many_values_per_row(path, title, array.shape[1:])
    return columns + _restored_flux(columns, len(hdu.columns))


def _restored_flux(columns: list[Column], index: int) -> list[Column]:
    """K2SC's flux lacks the star's own variability, which is stored beside it as a trend in time."""
    by_key = {column.name.key: column for column in columns}
    flux, trend = by_key.get("flux"), by_key.get("trtime") or by_key.get("trendt")
    if not (flux and trend and trend.finite_count):
        return []
    restored = flux.numbers.values + trend.numbers.values - np.nanmedian(trend.numbers.values)
    return [Column.of_array(index, f"flux + {trend.title}", flux.unit, restored)]


def _many_values_per_row(path: str, title: str, shape: tuple[int, ...]) -> CelcliError:
    if len(shape) > 1:
        return CelcliError(
            f"{path}: this is a target pixel file, with an image of {shape[0]} × {shape[1]} pixels in each "
            "row. Give the star's light-curve file (lc.fits), or extract one from the pixels first."
        )
    return CelcliError(
        f"{path}: column '{title}' holds {shape[0]} values in each row, as in a pixel file or a set of "
        "energy bands. Extract one light curve from it first."
    )
