"""Which tables hold velocities, and which column tells their instruments apart."""

import re
from pathlib import PurePath

import numpy as np

from celcli.containers import Mask, grouped
from celcli.data.columns.labels import looks_like_bands
from celcli.data.columns.unnamed import has_no_names
from celcli.data.formats import names
from celcli.data.formats.table import IN_MEMORY, Column, Table
from celcli.data.options import AUTO, DataOptions

_OF_VELOCITIES = re.compile(r"(?<![a-z])(rv[sabp]?|rdb|vels?|velocit\w+|vrad)(?![a-z])")
_OF_PHOTOMETRY = re.compile(r"(?<![a-z])([ls]?lcs?|flux\w*|phot\w*|light\w*|transits?)(?![a-z])")
# K2 and Kepler are left out, as they lead the names of stars.
_OF_CAMERAS = re.compile(r"(?<![a-z])(tess|cheops|spitzer|ngts|lcogt)(?![a-z])")
_OF_SPECTROGRAPHS = re.compile(r"(?<![a-z])(harps[ns]?|hires|espresso|coralie|sophie|carmenes|feros|elodie)(?![a-z])")


def velocity_rows(table: Table) -> Mask:
    """Mark the rows that hold velocities and not photometry.

    Numbers cannot tell, as 1.2 km/s is like a flux; names must. A flux beside a velocity is that of its spectrum.
    """
    columns = [x for x in table.columns if not names.is_auxiliary(x.name) and not names.is_error(x.name)]
    kinds = grouped(columns, lambda column: names.value_kind(column.name, column.unit))
    velocities, photometry = kinds.get("other", []), kinds.get("flux", []) + kinds.get("mag", [])
    if velocities and photometry:
        has_velocity, has_photometry = (np.isfinite(own[0].numbers.values) for own in (velocities, photometry))
        return (
            ~has_photometry
            if has_velocity.any() and not (has_photometry & has_velocity).any()
            else np.ones(table.rows, bool)
        )
    return np.full(table.rows, bool(velocities) if velocities or photometry else _is_named_for_velocities(table))


def says_velocities(path: str) -> bool:
    return _OF_VELOCITIES.search(PurePath(path).name.casefold()) is not None


def _is_named_for_velocities(table: Table) -> bool:
    """Return whether the file's name says that it holds velocities.

    A word for what the file holds outranks the name of an instrument.
    """
    name = PurePath(table.path).name.casefold()
    for velocities, photometry in (_OF_VELOCITIES, _OF_PHOTOMETRY), (_OF_SPECTROGRAPHS, _OF_CAMERAS):
        if bool(velocities.search(name)) != bool(photometry.search(name)):
            return bool(velocities.search(name))
    remedy = "Put 'lc' or 'rv' in its name, or name it in the `files` of its series in place of auto"
    remedy = "Name the data, as in {'light': a, 'rv': b}" if table.format.endswith(IN_MEMORY) else remedy
    raise table.error(
        f"neither its columns' names nor its own say whether it holds photometry or velocities. {remedy}."
    )


def split_columns(table: Table, options: DataOptions) -> list[Column]:
    """Return the columns that part the table into series, if any do.

    Under `split: auto` it is one that is named for instruments or bands; or in a table without names, its one of text,
    or the one that holds bands.
    """
    if options.split != AUTO:
        return [table.column(key, "data.split") for key in options.split_columns]
    if has_no_names(table):
        texts = [column for column in table.columns if column.holds == "text"]
        texts = [x for x in texts if options.may_be_photometry and looks_like_bands(x)][:1] or texts
        return texts if len(texts) == 1 and len(set(texts[0].cells)) <= max(table.rows / 2, 1) else []
    bands = names.BANDS if options.may_be_photometry else ()
    return [x for x in table.known_as((*bands, *names.SPECTROGRAPHS)) if x.holds != "nothing"][:1]
