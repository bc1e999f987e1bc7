"""How a term or a mean declares a parameter: its meaning, unit, domain and default prior."""

import math
from dataclasses import dataclass
from enum import Enum

from celcli.model.parts.scales import CADENCE, MIDWAY, SCATTER, SHORTEST, SPAN, Scale, Scales, as_scale
from celcli.model.priors import Prior

MICROHERTZ = 0.0864  # in cycles a day

# Domains
ANY = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)


class Observable(Enum):
    """What a series measures, and so which parts it can show. Each value names it in a message."""

    PHOTOMETRY = "photometry"
    VELOCITY = "velocities"


class Dimension(Enum):
    """The physical dimension of a parameter. Each value is the unit as printed, with {} for the data's."""

    NUMBER = ""
    TIME = "d"
    FREQUENCY = "1/d"
    RATE = "rad/d"
    ANGLE = "deg"
    TEMPERATURE = "K"
    DENSITY = "g/cm³"
    PPM = "ppm"  # of the flux, whatever the data's unit
    VALUE = "{}"
    SLOPE = "{} d"
    VARIANCE = "{}²"
    POWER = "{}² d"

    def label(self, data_unit: str) -> str:
        """Return the unit as printed. It is empty if it depends on the data's unit, and that is unknown."""
        if self.has_data_unit and not data_unit:
            return ""
        if "²" in self.value and "/" in data_unit:
            data_unit = f"({data_unit})"
        return self.value.format(data_unit)

    @property
    def has_data_unit(self) -> bool:
        """Whether the data's unit is a part of it."""
        return "{}" in self.value


@dataclass(frozen=True)
class Default:
    """A default prior, written in the scales of the data, and a typical value to start from."""

    kind: str  # one of `PRIOR_KINDS`
    first: Scale | float  # with `second`, the prior's arguments
    second: Scale | float
    typical: Scale | float
    paper: str = ""  # to cite where a model uses this prior

    def prior(self, scales: Scales) -> Prior:
        """Return the prior for data of these scales."""
        return Prior(self.kind, (as_scale(self.first).of(scales), as_scale(self.second).of(scales)))

    def __str__(self) -> str:
        return f"{self.kind} [{as_scale(self.first).text}, {as_scale(self.second).text}]"


@dataclass(frozen=True)
class Parameter:
    """One parameter of a term or a mean."""

    name: str  # its key in a config
    meaning: str  # for the manual, and for tables
    dimension: Dimension
    default: Default
    domain: tuple[float, float] = POSITIVE  # the values that it can take, under any prior
    instead_of: str | None = None  # the parameter that this one replaces, if a config names it
    may_be_zero: bool = True  # False where the formulas divide by it
    acts_as_amplitude: bool = False  # whether its signal vanishes at 0, whatever its unit
    file: int | None = None  # the index of the data file that it alone describes
    otherwise: float | None = None  # its value if a config leaves it out; it is then no parameter at all
    needs: str | None = None  # the parameter at whose 0 this one means nothing
    observable: Observable | None = None  # the one kind of series that it bears on
    is_stellar: bool = False  # whether it belongs to the star, so that parts which say nothing of it share it
    depends_on_band: bool = False  # whether each series has its own, where several can show it

    @property
    def is_angle(self) -> bool:
        """Whether it is an angle, in degrees."""
        return self.dimension is Dimension.ANGLE

    @property
    def role(self) -> str:
        """A name that is the same for parameters which are alternatives, such as `rho` and `w0`."""
        return self.instead_of or self.name

    def allows(self, value: float) -> bool:
        """Return whether it can take this value."""
        return self.domain[0] <= value <= self.domain[1] and (value != 0 or self.may_be_zero)

    @property
    def domain_text(self) -> str:
        """The values that it can take, in words."""
        low, high = self.domain
        if math.isfinite(high):
            return f"from {low:g} to {high:g}"
        if math.isinf(low):
            return "any number"
        return f"{low:g} or more" if self.may_be_zero else "above 0"


def amplitude(name: str = "sigma", meaning: str = "standard deviation", fraction: float = 1.0) -> Parameter:
    """Return a positive amplitude in the data's unit, which is typically this fraction of their scatter."""
    default = Default("log_uniform", 1e-4 * SCATTER, 100 * SCATTER, fraction * SCATTER)
    return Parameter(name, meaning, Dimension.VALUE, default)


def variance(name: str, meaning: str, domain: tuple[float, float] = POSITIVE) -> Parameter:
    """Return a variance, in the square of the data's unit."""
    default = Default("log_uniform", 1e-8 * SCATTER**2, 1e4 * SCATTER**2, SCATTER**2)
    return Parameter(name, meaning, Dimension.VARIANCE, default, domain)


def duration(name: str, meaning: str, default: Default, instead_of: str | None = None) -> Parameter:
    """Return a length of time in days, which must be above 0."""
    return Parameter(name, meaning, Dimension.TIME, default, instead_of=instead_of, may_be_zero=False)


def period(name: str, meaning: str) -> Parameter:
    """Return a period in days, by default between the shortest that the data can show and their span."""
    return duration(name, meaning, Default("log_uniform", SHORTEST, SPAN, 2 * MIDWAY))


def timescale(name: str, meaning: str, typical: Scale = MIDWAY, instead_of: str | None = None) -> Parameter:
    """Return a timescale in days, whose default prior reaches past what the data resolve at both ends."""
    return duration(name, meaning, Default("log_uniform", CADENCE / 2, 10 * SPAN, typical), instead_of)


def number(name: str, meaning: str, low: float, high: float, typical: float, may_be_zero: bool = True) -> Parameter:
    """Return a positive number without a unit, by default log-uniform from `low` to `high`."""
    default = Default("log_uniform", low, high, typical)
    return Parameter(name, meaning, Dimension.NUMBER, default, may_be_zero=may_be_zero)
