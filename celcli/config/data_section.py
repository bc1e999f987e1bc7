"""The `data` and `series` sections of a config."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import replace

from celcli.config.keys import (
    SCALAR,
    SWITCHED_OFF,
    SWITCHED_ON,
    Key,
    any_case,
    either,
    integer,
    mapping,
    number,
    one_of,
    one_or_more,
    pair,
    word_key,
)
from celcli.config.numbers import SIGMAS, is_off, is_on, read_integer, read_number, read_switch, read_word, units_of
from celcli.config.tree import NAME, Node
from celcli.data.options import (
    AUTO,
    AUTO_CLIP,
    BY_FILE,
    DECIMALS,
    INDICATORS,
    KIND_OF_UNIT,
    KINDS,
    NORMALISATIONS,
    QUALITIES,
    REPEATS,
    TIME_UNITS,
    UNITS,
    VALUE_UNITS,
    Barycentre,
    Clip,
    DataOptions,
    Entry,
    ErrorOption,
)
from celcli.data.sky import place_of
from celcli.errors import MAX_SERIES
from celcli.model.parts.parameters import Dimension

_NARROWEST_BIN = 1e-12  # days: past this, bins cannot be counted in a double
_TIME_SYSTEM = r"(?:(?:B|H)?M?JD|B(?:K|T)JD|RJD)(?:[_ ](?:UTC|TAI|TT|TDB|TCB))?(?: ?- ?2[34]\d{5}(?:\.\d+)?)?"
_MASK = "0[xX][0-9a-fA-F]{1,15}|0[bB][01]{1,62}"
_LARGEST_MASK = 2**62
_DAYS = units_of(Dimension.TIME)


def read_data_options(section: Node) -> DataOptions:
    return _with_keys(DataOptions(), section.mapping("data", DATA_KEYS), "data")


def read_entries(section: Node, shared: DataOptions) -> tuple[Entry, ...]:
    """Return the entries under `series`, or else one for all the data."""
    if isinstance(section.value, list | str):
        section.fail("series must give each a name, as in 'series: {tess: {files: \"tess*.fits\"}}'.")
    entries: list[Entry] = []
    for name, node in section.mapping("series").items():
        if not NAME.fullmatch(name):
            cause = ", as a dot parts the words of a parameter's name" if "." in name else ""
            node.fail_at_key(f"{name!r} cannot name a series{cause}. Use letters, digits, '_' and '-'.")
        if len(entries) == MAX_SERIES:
            node.fail_at_key(f"the limit is {MAX_SERIES} series. Name fewer.")
        what = f"series.{name}"
        keys = dict(node.mapping(what, ["files", "optional", *DATA_KEYS]))
        files = keys.pop("files", Node(None, node.place)).texts(f"{what}.files")
        is_optional = read_switch(keys.pop("optional", Node(None, node.place)), f"{what}.optional")
        options, place = _with_keys(shared, keys, what), node.key_place or node.place
        entries.append(Entry(name=name, files=files, data=options, place=place, is_optional=is_optional))
    return tuple(entries) or (Entry(data=shared),)


def _with_keys(shared: DataOptions, keys: Mapping[str, Node], section: str) -> DataOptions:
    """Return the shared options with a section's own keys applied.

    What is shared gives way where it cannot hold for this kind of value.
    """
    own = {key: DATA_KEYS[key].read(node, f"{section}.{key}") for key, node in keys.items() if node.value is not None}
    options = replace(replace(shared, **own), select={**shared.select, **own.get("select", {})})
    if options.split == INDICATORS:
        options = replace(options, kind="other", value_unit=own.get("value_unit", "auto"))
    if options.kind not in ("auto", "other", KIND_OF_UNIT.get(options.value_unit, options.kind)):
        if "kind" in own and "value_unit" in own:
            keys["value_unit"].fail(f"{options.value_unit} is no unit of `kind: {options.kind}`. Mend one of the two.")
        options = replace(options, value_unit="auto") if "kind" in own else replace(options, kind="auto")
    if "kind" in own and "value_unit" not in own and options.kind == "other":
        options = replace(options, value_unit="auto")
    if "unit" not in own and not options.may_be_photometry:
        options = replace(options, unit="auto")
    return options


def _error(node: Node, what: str) -> ErrorOption:
    if isinstance(node.value, list):
        return tuple(_name_or_index(side, what) for side in node.pair(what, "[above, below]"))
    return "none" if is_off(node) else _name_or_index(node, what)


def _split(node: Node, what: str) -> str | tuple[str, ...] | None:
    if isinstance(node.value, list):
        columns = tuple(dict.fromkeys(text.strip() for text in node.texts(what)))
        if words := [column for column in columns if column in (BY_FILE, AUTO, INDICATORS)]:
            node.fail(f"{what} lists '{words[0]}', but a list may hold only columns. Give that word alone.")
        return columns[0] if len(columns) == 1 else columns
    return None if is_off(node) else node.text(what).strip() or None


def _name_or_index(node: Node, what: str) -> str | int:
    text = node.text(what)
    return int(text) if re.fullmatch("[0-9]{1,6}", text) else text


def _time_system(node: Node, what: str) -> str | None:
    text = node.text(what).strip()
    if text.lower() == "auto":
        return None
    if not re.fullmatch(_TIME_SYSTEM, text, re.IGNORECASE):
        node.fail(f"{what} is {node.describe()}, but must be a kind of date, such as MJD, BJD_UTC or 'HJD - 2450000'.")
    return text


def _barycentre(node: Node, what: str) -> Barycentre:
    if isinstance(node.value, list):
        words = [item.text(what) for item in node.pair(what, "[ra, dec]")]
    elif is_off(node):
        return None
    elif is_on(node) or node.text(what).strip().lower() == "auto":
        return "auto"
    else:
        words = node.text(what).replace(",", " ").split()
    half = len(words) // 2
    if (place := place_of(" ".join(words[:half]), " ".join(words[half:]))) is None:
        node.fail(
            f"{what} must be off, auto for the file's own coordinates, or the star's: [298.118, 1.006] in degrees, "
            "or '19:52:28.4 +01:00:20'."
        )
    return place


def _quality(node: Node, what: str) -> str | int:
    text = node.text(what).strip()
    if re.fullmatch(_MASK, text):
        return int(text, 0)
    if text[:1].isdigit():
        return read_integer(node, what, 0, _LARGEST_MASK)
    return "none" if is_off(node) else read_word(node, what, QUALITIES)


def _encoding(node: Node, what: str) -> str:
    name = node.text(what)
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        node.fail(f"{what} is {node.describe()}, which is no text encoding. Try utf-8, utf-16 or cp1252.")
    return name


def _select(node: Node, what: str) -> dict[str, str | tuple[str, ...]]:
    return {
        column: value.texts(f"{what}.{column}") if isinstance(value.value, list) else value.text(f"{what}.{column}")
        for column, value in node.mapping(what).items()
    }


def _bin(node: Node, what: str) -> float | None:
    days = 0.0 if is_off(node) else read_number(node, what, _DAYS)
    if days and days < _NARROWEST_BIN:
        node.fail(
            f"{what} is {days:g}, but must be a width of {_NARROWEST_BIN:g} days or more, as in 0.02 or '30 min'."
        )
    return days or None


def _time_range(node: Node, what: str) -> tuple[float, float]:
    start, end = (read_number(item, what, finite=False) for item in node.pair(what, "[from, to]"))
    if start >= end:
        node.fail(f"{what} is [{start:.10g}, {end:.10g}], but the earlier time must come first.")
    return start, end


def _exposure(node: Node, what: str) -> float | str:
    if is_off(node):
        return 0.0
    if is_on(node) or node.text(what).strip().lower() == "auto":
        return "auto"
    days = read_number(node, what, _DAYS)
    if days < 0:
        node.fail(f"{what} is {days:g}, but must be 0 or more days, or auto.")
    return days


def _clip(node: Node, what: str) -> Clip:
    if node.text(what).strip().lower() == AUTO_CLIP:
        return AUTO_CLIP
    sigmas = 0.0 if is_off(node) else read_number(node, what, SIGMAS)
    if sigmas and sigmas < 2:
        node.fail(
            f"{what} is {sigmas:g}, which would eat the data. Use 2 or more (4 is usual) or auto, or leave it out."
        )
    return sigmas or None


_AUTO = one_of(AUTO)
_TEXT = {"type": "string"}
DATA_KEYS = {
    "unit": word_key("in which the values are fitted: a flux over its median, less 1, or raw", UNITS),
    "quality": Key(
        "which flagged rows are dropped; or a bit mask",
        _quality,
        either(one_of(*QUALITIES), SWITCHED_OFF, integer(0, _LARGEST_MASK), _TEXT | {"pattern": f"^({_MASK})$"}),
    ),
    "time": Key("the column of times: its name, or its index from 0", _name_or_index, SCALAR),
    "value": Key("the column of values", _name_or_index, SCALAR),
    "error": Key("the column of errors, those [above, below], or none", _error, either(SCALAR, pair(SCALAR))),
    "kind": word_key("what the values are", KINDS),
    "time_unit": word_key("of the column of times", TIME_UNITS),
    "value_unit": word_key("of a column of values that states none", VALUE_UNITS),
    "decimal": word_key("the decimal mark of a text file", DECIMALS),
    "encoding": Key("of a text file, as in cp1251", _encoding, SCALAR),
    "select": Key("the values that rows must have, by column", _select, mapping({}, one_or_more())),
    "split": Key(
        "a series for each value of this column, or of these together",
        _split,
        either(one_of(BY_FILE, AUTO, INDICATORS), one_or_more()),
    ),
    "normalise": word_key("whether each file has its own zero point, or all have one", NORMALISATIONS),
    "time_range": Key("[from, to], in days", _time_range, pair(number(finite=False))),
    "bin": Key("average into bins of this many days", _bin, either(number(_DAYS), SWITCHED_OFF)),
    "exposure": Key(
        "days over which the model is averaged, or auto",
        _exposure,
        either(_AUTO, number(_DAYS), SWITCHED_OFF, SWITCHED_ON),
    ),
    "clip": Key(
        "drop outliers past this many sigma; auto drops flares", _clip, either(_AUTO, number(SIGMAS), SWITCHED_OFF)
    ),
    "hdu": Key("the name or the number of a table, in a file of several", _name_or_index, SCALAR),
    "time_system": Key(
        "what the times count from, as in MJD or 'HJD - 2450000'",
        _time_system,
        either(_AUTO, _TEXT | {"pattern": f"^\\s*{any_case(_TIME_SYSTEM)}\\s*$"}),
    ),
    "barycentre": Key(
        "move the times to BJD: auto, or the star's [ra, dec]", _barycentre, either(_AUTO, SCALAR, pair(SCALAR))
    ),
    "repeats": word_key("what becomes of rows at one time", REPEATS),
    "target": Key("the star's name, which overrules those in the files", Node.text, SCALAR),
}
