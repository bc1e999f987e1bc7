"""What a term or a mean says of each of its parameters."""

import math
from dataclasses import dataclass
from enum import Enum

from celcli.model.parts.scales import CADENCE, MIDWAY, SCATTER, SHORTEST, SPAN, Scale, Scales, as_scale
from celcli.model.priors import Prior

MICROHERTZ = 0.0864  # in cycles a day

ANY = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)


class Observable(Enum):
    """What a part may be seen in. Each value names it in a message."""

    PHOTOMETRY = "light"
    VELOCITY = "velocities"


class Dimension(Enum):
    """Each value is the unit as printed, with {} for the data's."""

    NUMBER = ""
    TIME = "d"
    FREQUENCY = "1/d"
    RATE = "rad/d"
    ANGLE = "deg"
    TEMPERATURE = "K"
    DENSITY = "g/cm³"
    VALUE = "{}"
    SLOPE = "{} d"
    VARIANCE = "{}²"
    POWER = "{}² d"

    def label(self, data_unit: str) -> str:
        data_unit = f"({data_unit})" if "²" in self.value and "/" in data_unit else data_unit
        return self.value.format(data_unit) if data_unit or not self.has_data_unit else ""

    @property
    def has_data_unit(self) -> bool:
        return "{}" in self.value


@dataclass(frozen=True)
class Default:
    """A prior scaled to the data, and the value to take where nothing better is known."""

    kind: str
    first: Scale | float
    second: Scale | float
    typical: Scale | float

    def prior(self, scales: Scales) -> Prior:
        return Prior(self.kind, (as_scale(self.first).of(scales), as_scale(self.second).of(scales)))

    def __str__(self) -> str:
        return f"{self.kind} [{as_scale(self.first).text}, {as_scale(self.second).text}]"


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    dimension: Dimension
    default: Default
    domain: tuple[float, float] = POSITIVE
    instead_of: str | None = None  # the parameter that this one replaces, if a config names it
    may_be_zero: bool = True  # False where the formulas divide by it
    is_size: bool = False  # whether what it scales is gone at 0, as with any amplitude, though it is none
    file: int | None = None  # the place of the data file that it alone describes
    otherwise: float | None = None  # its value if a config leaves it out; it is then no parameter at all
    needs: str | None = None  # the parameter at whose 0 this one means nothing
    observable: Observable | None = None  # the one kind of series that it bears on
    is_the_stars: bool = False  # whether parts that say nothing of it share it

    @property
    def is_angle(self) -> bool:
        return self.dimension is Dimension.ANGLE

    @property
    def role(self) -> str:
        """The same for the parameters that stand in for one another."""
        return self.instead_of or self.name

    def allows(self, value: float) -> bool:
        return self.domain[0] <= value <= self.domain[1] and (value != 0 or self.may_be_zero)

    @property
    def domain_text(self) -> str:
        low, high = self.domain
        if math.isfinite(high):
            return f"from {low:g} to {high:g}"
        return "any number" if math.isinf(low) else f"{low:g} or more" if self.may_be_zero else "above 0"


def amplitude(name: str = "sigma", meaning: str = "standard deviation", share: float = 1.0) -> Parameter:
    typical = share * SCATTER
    return Parameter(name, meaning, Dimension.VALUE, Default("log_uniform", 1e-4 * SCATTER, 100 * SCATTER, typical))


def variance(name: str, meaning: str, domain: tuple[float, float] = POSITIVE) -> Parameter:
    default = Default("log_uniform", 1e-8 * SCATTER**2, 1e4 * SCATTER**2, SCATTER**2)
    return Parameter(name, meaning, Dimension.VARIANCE, default, domain)


def duration(name: str, meaning: str, default: Default, instead_of: str | None = None) -> Parameter:
    return Parameter(name, meaning, Dimension.TIME, default, instead_of=instead_of, may_be_zero=False)


def period(name: str, meaning: str) -> Parameter:
    return duration(name, meaning, Default("log_uniform", SHORTEST, SPAN, 2 * MIDWAY))


def timescale(name: str, meaning: str, typical: Scale = MIDWAY, instead_of: str | None = None) -> Parameter:
    return duration(name, meaning, Default("log_uniform", CADENCE / 2, 10 * SPAN, typical), instead_of)


def number(name: str, meaning: str, low: float, high: float, typical: float, may_be_zero: bool = True) -> Parameter:
    """A positive number without a unit, log-uniform by default."""
    default = Default("log_uniform", low, high, typical)
    return Parameter(name, meaning, Dimension.NUMBER, default, may_be_zero=may_be_zero)
