"""A plug-in's parameter. Its kind settles its unit, its default prior and how it is searched for."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from celcli.model.means.sinusoid import epoch
from celcli.model.parts import parameters
from celcli.model.parts.parameters import ANY, POSITIVE, Default, Dimension, Parameter
from celcli.model.parts.scales import SCATTER

Kind: TypeAlias = Literal["amplitude", "signed_amplitude", "period", "timescale", "epoch", "number"]
SIZES = ("amplitude", "signed_amplitude")
_KEYS_OF_A_PART = ("type", "each", "series", "response", "factors")
_SETTLED = {"period": "period", "t0": "epoch"}  # names that the searches and the verdict go by


@dataclass(frozen=True, kw_only=True)
class Declared(Parameter):
    kind: Kind
    limits: tuple[float, float] | None

    def arguments(self) -> dict[str, Any]:
        """From which `parameter` makes it again."""
        return {"name": self.name, "kind": self.kind, "meaning": self.meaning, "limits": self.limits and [*self.limits]}


def parameter(name: str, kind: Kind, meaning: str = "", limits: tuple[float, float] | None = None) -> Declared:
    """Declare a parameter of a term or a mean.

    Args: `name` is its key in a config. `kind` is "amplitude" or "signed_amplitude", in the data's unit; "period",
        "timescale" or "epoch", in days; or "number", which needs the `limits` of its default prior. The one period
        of a part is named "period".
    Returns: an entry for the class's `PARAMETERS`.
    """
    if not re.fullmatch(r"[A-Za-z]\w*", name) or name in _KEYS_OF_A_PART:
        raise ValueError(f"{name!r} cannot name a parameter; use letters, digits and '_', and no key of a part")
    if kind not in get_args(Kind):
        raise ValueError(f"the kind of {name!r} is {kind!r}, but must be one of: {', '.join(get_args(Kind))}")
    if _SETTLED.get(name, kind) != kind or (kind == "period" and name != "period"):
        raise ValueError(f"{name!r} cannot be a {kind}: 'period' names the one period of a part, and 't0' an epoch")
    if (kind == "number") != (limits is not None) or (limits and not -math.inf < limits[0] < limits[1] < math.inf):
        raise ValueError(f"{name!r} has the limits {limits}; a number needs (low, high), and no other kind takes them")
    plain = _of_kind(name, kind, meaning, limits or POSITIVE)
    own: dict[str, Any] = {**vars(plain), "name": name}
    return Declared(**own, kind=kind, limits=limits and (float(limits[0]), float(limits[1])))


def _of_kind(name: str, kind: Kind, meaning: str, limits: tuple[float, float]) -> Parameter:
    low, high = limits
    if kind == "number" and low > 0:
        return parameters.number(name, meaning, low, high, math.sqrt(low * high), may_be_zero=False)
    if kind == "number":
        default = Default("uniform", low, high, (low + high) / 2)
        return Parameter(name, meaning, Dimension.NUMBER, default, ANY if low else POSITIVE)
    if kind == "signed_amplitude":
        return Parameter(name, meaning, Dimension.VALUE, Default("normal", 0, 30 * SCATTER, SCATTER), ANY)
    return epoch(meaning) if kind == "epoch" else getattr(parameters, kind)(name, meaning)
