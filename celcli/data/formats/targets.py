"""The star that a FITS file is of."""

import gzip
import warnings
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from celcli.data.formats.files import FITS_MARK, GZIP_MARK
from celcli.data.formats.table import header_number

_FIRST_EPIC_ID = 200_000_000  # K2 files keep their EPIC number under KEPLERID
_NO_NAME = {"", "none", "unknown", "n/a", "undefined"}
_HEADERS_SEARCHED = 2


def read_target(path: str | Path) -> str | None:
    """Return the star's ID from the header alone, or None if there is none or the file is unreadable."""
    try:
        if not Path(path).is_file():  # a pipe could not be read again
            return None
        with Path(path).open("rb") as stream:
            start = stream.read(len(FITS_MARK))
            if not start.startswith((FITS_MARK, GZIP_MARK)):
                return None
            stream.seek(0)
            content = gzip.GzipFile(fileobj=stream) if start.startswith(GZIP_MARK) else stream
            if content.read(len(FITS_MARK)) != FITS_MARK:
                return None
            content.seek(0)
            from astropy.io import fits

            with warnings.catch_warnings(action="ignore"), fits.open(content) as hdus:
                return target_of([hdu.header for hdu in islice(hdus, _HEADERS_SEARCHED)])
    except Exception:  # the full read says what is wrong with the file
        return None


def target_of(headers: Sequence[Any]) -> str | None:
    return target_among([readable_cards(header) for header in headers[:_HEADERS_SEARCHED]])


def target_among(cards: Sequence[Mapping[str, Any]]) -> str | None:
    """Return the star's name from these headers.

    Prefer a mission's catalogue number, which every product of one star spells alike.
    """
    for header in cards:
        if (number := header_number(header, "TICID") or 0) > 0:
            return f"TIC {number:.0f}"
        if (number := header_number(header, "KEPLERID") or 0) > 0:
            is_k2 = number >= _FIRST_EPIC_ID or str(header.get("OBJECT")).startswith("EPIC")
            return f"{'EPIC' if is_k2 else 'KIC'} {number:.0f}"
    names = (" ".join(str(header.get("OBJECT", "")).split()) for header in cards)
    return next((name for name in names if name.casefold() not in _NO_NAME), None)


def readable_cards(header: Any) -> Mapping[str, Any]:
    """Return the keywords that have a value, passing over any card that breaks the standard."""
    from astropy.io import fits

    cards = {}
    for card in header.cards:
        try:
            if isinstance(card.value, str | int | float):
                cards[card.keyword.upper()] = card.value
        except fits.VerifyError:
            continue
    return cards
