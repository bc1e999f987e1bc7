"""What columns are called: the tables of known names, and the rules that cover the rest.

Names are compared folded: in lower case, without punctuation and without a unit in brackets.
"""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise

# Best first: barycentric, heliocentric, then the observer's own clock.
_TIME_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        r"time",
        r"bjd(tdb)?|tmidbjd|btjd|bkjd|tbjd",
        r"(bjd|bmjd|barytime|jdb|datebar(reg)?tt).*|(obj)?datebjd",
        r"hjd.*|hmjd|mhjd",
        r"jd(utc)?|juliandate|julianday",
        r"mjd|modifiedjuliandate",
        r"(m?jd|rjd|tjd|obs[mhb]?jd|midpointmjd|midpointtai|expmidptmjd).*",
        r"t|times|tmid|midtime|bintimes?|obstime|timestamp|epoch|days?|hours?|minutes?|seconds?|zeit|temps|tiempo",
        r"date|datett|datetime|dateobs|obsdate|utdate|dateut|dateutc|utc|ut|isot?|datum|fecha",
    )
]
_TIME_WORDS = {"time", "date", "jd", "mjd", "hjd", "bjd", "btjd", "bkjd"}
_NOT_TIME_WORDS = {"exp", "exposure", "corr", "correction", "int", "integration", "dead", "live", "size"}

# The values that `write_light_curve` names, by their unit. None is scaled again on reading.
SCALED_TITLES = {"ppt": "flux_ppt", "ppm": "flux_ppm", "relative": "flux_minus_1", "raw": "flux_unscaled"}

# Each product's recommended column comes before the others that it holds.
VALUES = {
    "fluxppt": "flux",
    "fluxppm": "flux",
    "fluxminus1": "flux",
    "fluxunscaled": "flux",
    "fluxcal": "flux",  # SNANA, whose magnitudes are sentinels wherever it is negative
    "fcor": "flux",  # K2SFF, EVEREST 2
    "ujy": "flux",  # ATLAS, whose magnitudes turn negative with the flux
    "relfluxt1": "flux",  # AstroImageJ
    "mag": "mag",
    "magnitude": "mag",
    "flux": "flux",
    "pdcsapflux": "flux",  # Kepler, K2, TESS
    "kspsapflux": "flux",  # QLP
    "detflux": "flux",  # QLP from sector 56
    "calaperflux": "flux",  # TGLC
    "corrflux": "flux",  # eleanor
    "fluxcorr": "flux",  # TASOC
    "correctedflux": "flux",
    "sapflux": "flux",
    "whiteflux": "flux",  # CoRoT
    "whitefluxfil": "flux",
    "whitefluxsys": "flux",
    "fluxbar": "flux",  # and its bright stars
    "fluxbarreg": "flux",
    "tamflux2": "flux",  # SuperWASP, with its systematics taken out
    "pca1": "mag",  # CDIPS
    "irm1": "mag",
    "forcediffimflux": "flux",  # ZTF forced photometry
    "magpsf": "mag",  # ZTF alerts
    "netrate": "flux",  # OGIP
    "rate": "flux",
    "countrate": "flux",
    "counts": "flux",
    "vrad": "other",
    "spectroccfrv": "other",  # DACE
    "avc": "other",  # CARMENES, with the drift and the nightly zero points taken out
    "rvmlcnzp": "other",  # the HARPS RVBank, likewise
    "drvmlcnzp": "other",  # and VizieR's copy of it
    "rvc": "other",  # SERVAL, with only the drift taken out
    "rv": "other",
    "mnvel": "other",
    "radialvelocity": "other",
}
DETRENDED = ("kspsapflux", "detflux", "calaperflux", "calpsfflux")  # flattened for transit searches
_KIND_PATTERNS = {
    "mag": re.compile(r".*(mag|magnitude|mpro)s?\d*|mag.*|m|(pca|tfa|irm)\d"),
    "flux": re.compile(r".*flux.*|(rate|counts?)\d*|f|fraw|fnu|intensity|[mun]?jy|sourceskyt\d+"),
    "other": re.compile(r"rv.*|vel|velocity|(vrad|vel|velocity)[12abps]"),
}
_MAGNITUDE_UNIT = re.compile(r"(ab ?|vega ?|m|milli)?mag(nitude)?s?( ?\(?ab\)?)?")
_FLUX_UNIT = re.compile(r"[munμ]?jy|(e-?|electrons?|ct|cts|counts?|adu)( ?/ ?s(ec)?| s-1)?|erg.*|pp[mt]")
_VELOCITY_UNIT = re.compile(r"[kc]?m ?(/ ?s|[ .]s-1)")
_NOT_A_MEASUREMENT = re.compile(r"bkg|background|sky(?!t\d)|lim|zp|zero|snr|flag|qual|model|5sig|image|chi")
# Names that say "the thing measured" and no more.
PLAIN_VALUES = ("y", "value", "val", "signal", "data", "brightness")
PLACEHOLDER = re.compile(r"(col|column|field|var|v|c|unnamed|arr)\d+|\d*")

_ERROR_WORDS = ("uncertainty", "uncert", "errors", "error", "sigma", "stddev", "err", "unc", "sig", "std")
_ERROR_LETTERS = "eds"  # e_mag, dmag, svrad
# Errors whose names do not follow from the value's.
ERRORS_OF = {
    "flux": ("rawferr", "frawerr"),  # EVEREST keeps the raw flux's errors
    "fcor": ("frawerr",),
    "rawflux": ("rawferr",),
    "magpsf": ("sigmapsf",),
    "netrate": ("errrate",),  # Chandra, whose STAT_ERR is in counts
    "netcounts": ("neterr",),
    "mnvel": ("errvel",),
    "vel": ("errvel",),
    "forcediffimfluxap": ("forcediffimfluxuncap",),
    **{f"{stage}{n}": (f"ire{n}",) for stage in ("pca", "tfa", "irm") for n in "123"},
    **{f"ifl{n}": (f"ife{n}",) for n in "123"},
    **{f"mag{n}": (f"mer{n}",) for n in "01234"},  # ASAS
    **{f"rate{n}": (f"error{n}",) for n in "1234"},
}
ERRORS_OF_KIND = {
    "flux": ("fluxerr", "fluxerror", "ferr", "eflux", "rateerr"),
    "mag": ("magerr", "magerror", "merr", "emag", "dmag"),
    "other": ("rverr", "erv", "svrad", "errvel"),
}
PLAIN_ERRORS = (*_ERROR_WORDS, "staterr", "yerr", "dy", "e", "sd", "rms", "noise", "fehler")

MISSION_FLAGS = ("quality", "sapquality", "tessflags")  # bit masks
UNKNOWN_FLAGS = ("flag", "flags", "qualityflag", "qflag", "dataflag", "status", "dq", "grade", "bad", "rejected")

BANDS = (
    *("band", "filter", "filtercode", "passband", "bandpass", "photfilter", "filtername", "bandname"),
    *("filterid", "fid", "flt", "filt", "pb"),
)
BANDS_IF_TEXT = ("f",)  # ATLAS; elsewhere a flux
BAND_LABEL = re.compile(r"[UBVRIJHKgrizyuoc]'?|[RI]c|Ks|Vis\.?|C[VR]|T[BGR]|S[UGRIZ]|z[gri]|G|[BR]P|W[1-4]")
STARS = ("object", "objectname", "target", "targetname", "star", "starname", "tic", "ticid", "kic", "epic")
# A survey may give one star several of these, one for each field or telescope.
CATALOGUE_IDS = (
    "oid",
    "masterid",
    "objectid",
    "objid",
    "sourceid",
    "asassnid",
    "id",
    "name",
    "snid",
    "diaobjectid",
    "curve",
)
SPECTROGRAPHS = ("insname", "instname", "instrumentname", "instrument", "inst", "spectrograph", "tel", "telescope")
# Indicators of a star's activity, as the spectrographs' pipelines, DACE and SERVAL title them.
_INDICATORS = {
    indicator: re.compile(f"(spectro)?(ccf)?({pattern})(ccf|drs|v)?")
    for indicator, pattern in {
        "fwhm": "fwhm",
        "bis": "biss?|bis(ector)?(span)?|bispan",
        "vspan": "vspan",
        "contrast": "contrast",
        "rhk": "(log)?r(p|prime)?hk",
        "s": "s(mw|hk|index|value|val)|ca(ii)?hk",
        "halpha": "i?(ha|halpha|hα)(index|[01]6)?",
        "nad": "i?na(i|d[12]?)?(index)?",
        "cairt": "cairt[123]?",
        "dlw": "dlw",
        "crx": "crx",
    }.items()
}
UNITS = ("unit", "units", "rvunit", "rvunits")  # columns that give each row's
INSTRUMENTS = ("camera", *SPECTROGRAPHS, "insmode", "drsversion", "survey", "observatory")
# Whole numbers and words that go with the value, and label nothing.
_NO_LABEL = re.compile(
    r"outlier|mask|clip|transit|flare|sign|detect|comment|note|remark|^(is|has|num)|^n(pix|obs|exp|$)|^(year|month)$"
)
EXPOSURES = {"timedel": "d", "exptime": "s", "exposuretime": "s", "texp": "", "exposure": ""}  # usual unit

_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@dataclass(frozen=True)
class Name:
    """A column's title taken apart: "Flux Err (mJy)" has the words flux, err and the unit mJy."""

    words: tuple[str, ...]
    key: str
    unit: str

    @classmethod
    def parse(cls, title: str) -> "Name":
        title = unicodedata.normalize("NFKC", title)
        bare = _BRACKETED.sub(" ", title).casefold().replace("σ", " sigma ").replace("μ", "u")
        words = tuple(re.findall(r"[^\W_]+", bare))
        return cls(words, "".join(words), " ".join(_BRACKETED.findall(title)).strip())


def time_rank(name: Name) -> int | None:
    """Return how good a time this name promises, 0 being best, or None if it is no time."""
    if is_error(name) or _NOT_TIME_WORDS.intersection(name.words):
        return None
    for rank, pattern in enumerate(_TIME_PATTERNS):
        if pattern.fullmatch(name.key):
            return rank
    return len(_TIME_PATTERNS) if _TIME_WORDS.intersection(name.words) else None


def value_kind(name: Name, unit: str = "") -> str | None:
    """Return "flux", "mag" or "other" (a velocity), if the unit or the name says which."""
    unit = (unit or name.unit).casefold().strip()
    for kind, pattern in ("mag", _MAGNITUDE_UNIT), ("other", _VELOCITY_UNIT), ("flux", _FLUX_UNIT):
        if pattern.fullmatch(unit):
            return kind
    if name.key in VALUES:
        return VALUES[name.key]
    for text in (name.key, *name.words):
        for kind, pattern in _KIND_PATTERNS.items():
            if pattern.fullmatch(text):
                return kind
    return None


def indicator_of(key: str) -> str | None:
    """Return which indicator of activity has this folded name, if one has."""
    return next((indicator for indicator, pattern in _INDICATORS.items() if pattern.fullmatch(key)), None)


def words_and_pairs(name: Name) -> list[str]:
    """Return the words of a name, and each two in a row joined, as "s" and "index" are one indicator."""
    return [*name.words, *map("".join, pairwise(name.words))]


def is_auxiliary(name: Name) -> bool:
    """Return whether the name is of a background, a limit, a zero point or the like."""
    return _NOT_A_MEASUREMENT.search(name.key) is not None


def is_no_label(name: Name) -> bool:
    is_other = is_auxiliary(name) or is_error(name) or value_kind(name) or time_rank(name) is not None
    return bool(is_other or name.key in EXPOSURES or _NO_LABEL.search(name.key))


def is_error(name: Name) -> bool:
    return (
        name.key in PLAIN_ERRORS
        or any(word in _ERROR_WORDS for word in name.words)
        or name.key.endswith(("err", "error", "unc"))
        or name.key.startswith(("err", "sigma"))
    )


def measured_keys(name: Name) -> set[str]:
    """Return the folded names of the columns whose error this could be: w1mpro for w1sigmpro."""
    key = name.key
    keys = {key.replace(word, "", 1) for word in _ERROR_WORDS if word in key}
    if key[:1] in _ERROR_LETTERS:
        keys.add(key[1:])
    if name.words[-1:] == ("e",) or key in ("fe", "me", "fluxe", "mage"):
        keys.add(key[:-1])
    return keys - {""}
