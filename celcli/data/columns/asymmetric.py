"""Errors that come as two columns, one above the value and one below."""

from collections.abc import Sequence
from itertools import combinations

from celcli.data.formats import names
from celcli.data.formats.names import Name
from celcli.data.formats.table import Column, Table

# The words for the two sides. The first two mean errors by themselves, where flux_hi may be an energy band.
_SIDES = (
    *(("pos", "neg"), ("plus", "minus"), ("p", "n"), ("p", "m"), ("hi", "lo"), ("high", "low"), ("u", "l")),
    *(("up", "low"), ("up", "lo"), ("up", "down"), ("upper", "lower"), ("sup", "inf"), ("max", "min")),
)
_SIGNED = _SIDES[:2]


def find_error_pair(table: Table, value: Column, free: Sequence[Column]) -> tuple[Column, Column] | None:
    """Return the columns of the value's upper and lower errors, if it has two.

    They are such as Fluxpos and Fluxneg, flux_errp and flux_errn, err_hi and err_lo, +err and -err, or E_V and e_V.
    """
    by_key = {column.name.key: column for column in free}
    pairs = [
        (column, by_key[other], rest, side in _SIGNED)
        for key, column in by_key.items()
        for side in _SIDES
        for rest, other in _without(key, *side)
        if other in by_key
    ]
    for key in by_key:
        twins = [column for column in table.known_as([key]) if column in free]
        pairs += [(one, other, key, False) for one, other in combinations(twins[:3], 2) if _differ_in_sign(one, other)]
    wanted = value.name.key
    for is_own in True, False:
        for above, below, rest, is_signed in pairs:
            names_value = wanted in names.measured_keys(Name.parse(rest)) or (is_signed and rest == wanted)
            is_plain = rest in names.PLAIN_ERRORS and not any(
                map(by_key.get, names.PLAIN_ERRORS if rest != above.name.key else ())
            )
            if (names_value if is_own else is_plain) and above.holds == below.holds == "numbers":
                return above, below
    return None


def is_side_of(table: Table, column: Column) -> bool:
    """Return whether it is one of two such as Fluxpos and Fluxneg, which would else pass for fluxes."""
    sides = (pair for side in _SIGNED for pair in (side, side[::-1]))
    found = (both for side in sides for both in _without(column.name.key, *side))
    return any(table.known_as([rest]) and table.known_as([other]) for rest, other in found)


def _without(key: str, word: str, other: str) -> list[tuple[str, str]]:
    """Return the name without the word, and with the other in its place. A letter or two can only be at the end."""
    before, found, after = key.rpartition(word)
    return [(before + after, before + other + after)] if found and (not after or len(word) > 1) else []


def _differ_in_sign(one: Column, other: Column) -> bool:
    titles = one.title, other.title
    is_signed = any("+" in title for title in titles) and any("-" in title and "+" not in title for title in titles)
    return is_signed or {title[:2] for title in titles} == {"E_", "e_"}
