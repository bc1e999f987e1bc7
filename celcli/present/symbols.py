"""What the name of a parameter says of how to show it: its symbol, and whether it is an epoch or leads an answer.

A report has only the names. What they mean is looked up in what the types of part declare.
"""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

Symbol: TypeAlias = tuple[tuple[str, str], ...]  # pieces, each with its subscript

_SYMBOLS = {
    **{"period": "P", "t0": "T_0", "tp": "T_peri", "mean_period": "P_mean", "mean_t0": "T_0,mean", "lag": "Δt"},
    **{"amplitude": "A", "variance": "B", "factor": "C", "timescale": "λ", "harmonic_scale": "λ_p", "w0": "ω_0"},
    **{"dQ": "ΔQ", "numax": "ν_max", "dnu": "Δν", "width": "W", "gain": "A", "slope": "B", "value": "γ"},
    **{"ror": "R_p/R_⋆", "duration": "T_14", "density": "ρ_⋆", "dilution": "D", "inclination": "i", "depth": "δ"},
    **{"radius": "R_p", "mass": "M_p", "msini": "M_p sin i", "planet_density": "ρ_p", "teq": "T_eq"},
    **{"semimajor_axis": "a", "star.mass": "M_⋆", "star.radius": "R_⋆", "star.teff": "T_eff"},
    **{"radius_sum": "r_1+r_2", "radius_ratio": "k", "brightness_ratio": "J", "third_light": "L_3", "mass_ratio": "q"},
    **{"light_ratio": "L_2/L_1", "ecosw": "e cos ω", "esinw": "e sin ω", "t_secondary": "T_sec", "mass_function": "f"},
    **{
        "mass1": "M_1",
        "mass2": "M_2",
        "radius1": "R_1",
        "radius2": "R_2",
        "m1sin3i": "M_1 sin³ i",
        "m2sin3i": "M_2 sin³ i",
    },
    **{
        "q1_1": "q_1,1",
        "q2_1": "q_2,1",
        "q1_2": "q_1,2",
        "q2_2": "q_2,2",
        "occultation": "δ_occ",
        "nightside": "F_night",
    },
    **{"reflection": "A_refl", "ellipsoidal": "A_ell", "beaming": "A_beam"},
    # Those that take a number.
    **{"level": "γ", "dt": "δt", "height": "V", "offset": "δ", "cos": "a", "sin": "b"},
}
_OF_AN_ORBIT = {"a": "a/R_⋆"}
_DERIVED_EPOCHS = ("tp", "t_secondary")  # these are no parameters, so no part declares them


def is_epoch(name: str) -> bool:
    """Return whether this parameter or derived value is a moment on the data's time system."""
    return name.rpartition(".")[2] in _epoch_keys()


def is_searched(name: str) -> bool:
    """Return whether this parameter is a period or a frequency that a search finds."""
    return name.rpartition(".")[2] in _searched_keys()


@functools.cache
def _epoch_keys() -> set[str]:
    from celcli.model.spec import mean_types  # every command loads this module, and NumPy is slow to load

    return {*(kind.epoch_key for kind in mean_types().values()), *_DERIVED_EPOCHS}


@functools.cache
def _searched_keys() -> set[str]:
    """Return the keys that parts search for, without those that also name another term's plain timescale."""
    from celcli.model.spec import mean_types, term_types

    searched = {key for kind in (term_types() | mean_types()).values() for key in kind.searched}
    for kind in term_types().values():
        searched -= {parameter.name for parameter in kind.PARAMETERS if parameter.name not in kind.searched}
    return searched - _epoch_keys()


def symbols(names: Sequence[str], orbits: Sequence[str]) -> dict[str, Symbol]:
    """Return the symbol that papers use for each name. `orbits` are the parts that are planets.

    Symbols that would be alike gain their series, or their part, or both.
    """
    plain = {name: _symbol(name, name.partition(".")[0] in orbits) for name in names}
    owners = {name: name.split(".")[:-1] for name in names}
    found = dict(plain)
    for depth in 1, None:
        uses = Counter(found.values())
        for name in (name for name in names if plain[name] and uses[found[name]] > 1):
            found[name] = _marked(plain[name], ",".join(owners[name][-1:] if depth else owners[name]))
    return found


def _symbol(name: str, is_orbit: bool) -> Symbol:
    key = name.rpartition(".")[2]
    known = _SYMBOLS | _OF_AN_ORBIT if is_orbit else _SYMBOLS
    if not (text := known.get(name) or known.get(key)):
        word, number = re.split(r"(?=-?\d*$)", key, maxsplit=1)
        text = known.get(word) or _letter(word)
        text = f"{text}_{number}" if text and number else text
    return tuple(re.findall(r"([^_]+)(?:_([\w⋆,-]+))?", text))


def _letter(word: str) -> str:
    with suppress(KeyError):
        return unicodedata.lookup(f"GREEK SMALL LETTER {word.replace('lambda', 'lamda')}") if word.isalpha() else ""
    return word if len(word) == 1 and word.isascii() else ""


def _marked(symbol: Symbol, mark: str) -> Symbol:
    (first, subscript), *others = symbol
    return ((first, f"{subscript},{mark}".lstrip(",")), *others)


def unit_symbol(unit: str) -> Symbol:
    """Return the symbol of a unit. Those of the Earth and the Sun have their signs."""
    letter, _, body = unit.partition("_")
    sign = {"earth": "⊕", "sun": "⊙"}.get(body)
    if sign:
        return ((letter, sign),)
    return ((unit, ""),) if unit else ()
