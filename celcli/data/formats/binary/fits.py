"""The light-curve table of a FITS file."""

import io
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from celcli.data.formats.arrays import Field, choose_table, fields_of, is_matrix, table_of
from celcli.data.formats.files import check_point_count, damage_reported
from celcli.data.formats.names import Name, time_rank, value_kind
from celcli.data.formats.table import Table, listed
from celcli.data.formats.targets import readable_cards, target_of
from celcli.errors import CelcliError

_DOWNLOAD_AGAIN = "Download it again."


def read_fits(raw: bytes, path: str, wanted: str | int | None = None, is_value_named: bool = False) -> Table:
    from astropy.io import fits

    with damage_reported(path, "FITS file"), fits.open(io.BytesIO(raw)) as hdus:
        names = [str(hdu.name) for hdu in hdus]
        timed = [place for place, hdu in enumerate(hdus) if _is_timed(hdu)]
        curves = [place for place in timed if any(map(value_kind, _names(hdus[place])))]
        usual = timed if is_value_named else curves or timed
        if str(hdus[0].header.get("TELESCOP")).upper() == "COROT":  # whose first table may not be barycentric
            usual = [place for place in usual if names[place] != "RAW"] or usual
        place = (usual or [_untimed_place(hdus)])[0] if wanted is None else choose_table(names, wanted, path)
        hdu = hdus[place]
        _check(hdu, len(raw), path, is_chosen=wanted is not None)
        header = {**readable_cards(hdus[0].header), **readable_cards(hdu.header)}
        others = [
            names[other] or other
            for other in timed
            if other != place and (other in curves or other < place) and wanted is None
        ]
        note = f"read {names[place] or place}; `data.hdu` can name another of its light curves: {listed(others, 3)}"
        return table_of(
            _read_table(hdu) if _is_table(hdu) else _read_image(hdu),
            path,
            _describe(header),
            header=header,
            target=target_of([each.header for each in hdus]),
            notes=(note,) if others else (),
            siblings=tuple((name, partial(read_fits, raw, path, x)) for x, name in enumerate(names) if x != place),
        )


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


def _is_table(hdu: Any) -> bool:
    from astropy.io import fits

    return isinstance(hdu, fits.BinTableHDU | fits.TableHDU)


def _names(hdu: Any) -> list[Name]:
    """Return the columns' names from the header, as astropy takes long to build the columns of each of a score of
    tables.
    """
    return [Name.parse(str(title)) for title in hdu.header["TTYPE*"].values()] if _is_table(hdu) else []


def _is_timed(hdu: Any) -> bool:
    """Return whether an extension has times. An OGIP light curve may leave its times to the header."""
    is_curve = _is_table(hdu) and "PHOTOMETRY" in str(hdu.header.get("HDUCLAS1"))
    return is_curve or any(time_rank(name) is not None for name in _names(hdu))


def _untimed_place(hdus: Any) -> int:
    """Return the place of the first table, or else of the first matrix."""
    tables = [place for place, hdu in enumerate(hdus) if _is_table(hdu)]
    images = [place for place, hdu in enumerate(hdus) if place not in tables and hdu.size]
    matrices = [place for place in images if is_matrix(hdus[place].shape)]
    return (tables or matrices or images or [len(hdus) - 1])[0]


def _check(hdu: Any, file_size: int, path: str, is_chosen: bool) -> None:
    if _is_table(hdu):
        check_point_count(hdu.header["NAXIS2"], path)
    if (end := hdu.fileinfo()["datLoc"] + hdu.size) > file_size:
        raise CelcliError(
            f"{path}: the FITS file is cut short: it has {file_size:,} bytes, and its header promises "
            f"at least {end:,}. {_DOWNLOAD_AGAIN}"
        )
    if hdu.name == "EVENTS":
        raise CelcliError(f"{path}: this is a list of events, not a light curve. Bin it into rates first.")
    if _is_table(hdu) or (hdu.size and (is_matrix(hdu.shape) or (is_chosen and len(hdu.shape) == 1))):
        return
    if is_chosen:
        raise CelcliError(f"{path}: the extension that `data.hdu` names is no table. Name another, or leave it out.")
    if hdu.size:
        raise CelcliError(f"{path}: this FITS file holds an image and no table. Give a light-curve file.")
    raise CelcliError(f"{path}: the FITS file has no table, so it may be cut short. {_DOWNLOAD_AGAIN}")


def _read_table(hdu: Any) -> list[Field]:
    fields, stored = [], hdu.data.view(np.ndarray)
    for index, definition in enumerate(hdu.columns):
        array, unscaled = hdu.data.field(index), stored[stored.dtype.names[index]]
        blank: Any = False
        # The standard compares TNULL with the number as stored, before TSCAL and TZERO.
        if unscaled.shape == array.shape and unscaled.dtype.kind in "iu" and definition.null is not None:
            blank = unscaled == definition.null
        elif unscaled.dtype.kind == "S" and array.dtype.kind in "iuf":  # in a table of text
            blank = np.isin(np.char.strip(unscaled), [b"", str(definition.null).strip().encode()])
        title, unit = (str(text or "").strip() for text in (definition.name, definition.unit))
        if (clock := str(definition.coord_type or "").strip()) in ("UTC", "TAI", "TT", "TDB", "TCB"):
            unit = f"{unit} {clock}"  # TCTYP outranks TIMESYS
        fields.append(Field(title, np.asarray(array), unit, blank))
    return fields


def _read_image(hdu: Any) -> list[Field]:
    cards = readable_cards(hdu.header)
    return [
        replace(field, title=str(cards.get(f"TTYPE{number}", "")), unit=str(cards.get(f"TUNIT{number}", "")))
        for number, field in enumerate(fields_of(hdu.data), 1)
    ]
