"""How a plug-in declares a parameter. Its kind settles its unit, its default prior and how it is searched for."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from celcli.model.means.sinusoid import epoch
from celcli.model.parts import parameters
from celcli.model.parts.parameters import ANY, POSITIVE, Default, Dimension, Parameter
from celcli.model.parts.scales import SCATTER

Kind: TypeAlias = Literal["amplitude", "signed_amplitude", "period", "timescale", "epoch", "number"]
AMPLITUDE_KINDS = ("amplitude", "signed_amplitude")
_KEYS_OF_A_PART = ("type", "each", "series", "response", "factors")
_KIND_OF_NAME = {"period": "period", "t0": "epoch"}  # names that the searches and the verdict go by


@dataclass(frozen=True, kw_only=True)
class Declared(Parameter):
    """A plug-in's parameter, with the arguments that it was declared with."""

    kind: Kind
    limits: tuple[float, float] | None

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which `parameter` makes it again, in a form that JSON can hold."""
        limits = list(self.limits) if self.limits else None
        return {"name": self.name, "kind": self.kind, "meaning": self.meaning, "limits": limits}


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
    if _KIND_OF_NAME.get(name, kind) != kind or (kind == "period" and name != "period"):
        raise ValueError(f"{name!r} cannot be a {kind}: 'period' names the one period of a part, and 't0' an epoch")
    needs_limits = kind == "number"
    if needs_limits != (limits is not None) or (limits and not -math.inf < limits[0] < limits[1] < math.inf):
        raise ValueError(f"{name!r} has the limits {limits}; a number needs (low, high), and no other kind takes them")
    fields: dict[str, Any] = vars(_of_kind(name, kind, meaning, limits or POSITIVE)) | {"name": name}
    return Declared(**fields, kind=kind, limits=(float(limits[0]), float(limits[1])) if limits else None)


def _of_kind(name: str, kind: Kind, meaning: str, limits: tuple[float, float]) -> Parameter:
    """Return a parameter with the unit, the domain and the default prior of its kind. Only a number uses `limits`."""
    low, high = limits
    match kind:
        case "amplitude":
            return parameters.amplitude(name, meaning)
        case "signed_amplitude":
            return Parameter(name, meaning, Dimension.VALUE, Default("normal", 0, 30 * SCATTER, SCATTER), ANY)
        case "period":
            return parameters.period(name, meaning)
        case "timescale":
            return parameters.timescale(name, meaning)
        case "epoch":
            return epoch(meaning)
    if low > 0:
        return parameters.number(name, meaning, low, high, math.sqrt(low * high), may_be_zero=False)
    default = Default("uniform", low, high, (low + high) / 2)
    return Parameter(name, meaning, Dimension.NUMBER, default, ANY if low < 0 else POSITIVE)
