"""The sizes of a light curve, and the expressions in them that default priors are written in."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from celcli.containers import Floats
from celcli.data.options import FLUX_SCALES
from celcli.data.series import LightCurve, Series

# In cadences. A rapid series may stray by rounding. Nightly visits stray by minutes, which can tell aliases apart.
_NIGHTLY, _ON_THE_GRID = 0.5, {False: 0.05, True: 1e-3}


@dataclass(frozen=True, kw_only=True)
class Scales:
    cadence: float  # the median spacing
    is_even: bool  # whether the points lie on a grid, gaps apart
    span: float
    start: float
    end: float
    central: float  # the time of the point nearest the middle, which may lie in a gap
    median: float  # of the values
    scatter: float  # the values' standard deviation
    noise: float  # the scatter from point to point
    full_flux: float  # what losing all the star's light takes off a value; 0 for magnitudes
    magnitude: float = 1.0  # what one magnitude reads
    spread: float = 0.0  # between the levels of several series, or of the parts of one
    offsets: tuple[str, ...] = ()  # the names of those parts
    regressors: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # mean and deviation

    @classmethod
    def of(cls, curve: LightCurve) -> "Scales":
        """Several series are pooled: steps are taken within each, and the scatter about each one's own level."""
        lags, own = np.diff(curve.time), curve.series_rows
        within = np.concatenate([np.diff(curve.time[rows]) for rows in own])
        cadence = next((float(np.median(steps[steps > 0])) for steps in (within, lags) if steps.any()), 1.0)
        level, error = float(np.median(curve.value)), float(np.median(curve.error))
        offsets = curve.medians - level
        scatter = max(float(np.std(curve.value - offsets)), error) or abs(level) or 1.0
        changes = np.concatenate([np.diff(curve.value[rows]) for rows in curve.offset_rows])
        steps = float(np.median(np.abs(changes))) if len(changes) else 0.0
        return cls(
            cadence=cadence,
            is_even=_is_even(lags / cadence, _ON_THE_GRID[cadence > _NIGHTLY]),
            span=max(float(curve.time[-1] - curve.time[0]), 4 * cadence),
            start=float(curve.time[0]),
            end=float(curve.time[-1]),
            central=float(curve.time[np.abs(curve.time - (curve.time[0] + curve.time[-1]) / 2).argmin()]),
            median=0.0 if abs(level) < 1e-6 * scatter else level,  # not rounding noise
            scatter=scatter,
            noise=1.05 * steps or scatter,  # a Gaussian's median step is 0.954 of its deviation
            full_flux=_full_flux(curve.series[0], level, scatter),
            magnitude=1e3 if curve.series[0].value_unit == "mmag" else 1.0,
            spread=float(np.ptp(offsets)),
            offsets=curve.series[0].offsets,
            regressors={
                name: (float(np.mean(column)), float(np.std(column)) or 1.0)
                for name, column in curve.regressors.items()
            },
        )

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    @property
    def shortest(self) -> float:
        """The shortest period worth a search. Uneven times, as from a nightly survey, have no Nyquist limit."""
        return 2 * self.cadence if self.is_even else min(2 * self.cadence, max(self.cadence / 10, 0.1))

    @property
    def reach(self) -> float:
        """How far a level may lie from the median: the scatter, and more if it must cancel regressors."""
        cancelled = sum(abs(mean) / deviation for mean, deviation in self.regressors.values())
        return self.scatter * (1 + cancelled) + self.spread

    @property
    def per_flux(self) -> float:
        """How a value changes with a small change in relative flux."""
        return self.full_flux or -2.5 * self.magnitude / math.log(10)

    def without_unit(self) -> "Scales":
        """For the later factors of a product, whose first factor has the data's unit."""
        return replace(self, scatter=1.0, noise=self.noise / self.scatter)


def _is_even(steps: Floats, tolerance: float) -> bool:
    return len(steps) > 0 and bool(np.mean(np.abs(steps - np.rint(steps)) < tolerance) > 0.9)


def _full_flux(series: Series, level: float, scatter: float) -> float:
    if full := FLUX_SCALES.get(series.value_unit or series.unit):
        return full
    if series.kind == "mag":
        return 0.0
    # Raw values about 0 or about 1 are relative flux already; others are counts.
    return level if level > 5 * scatter and not 0.9 < level < 1.1 else 1.0


@dataclass(frozen=True)
class Scale:
    """A number that depends on the data, with the words that the docs print for it."""

    text: str
    of: Callable[[Scales], float]

    def _join(self, symbol: str, operation: Callable[[float, float], float], other: "Scale | float") -> "Scale":
        right = as_scale(other)
        return Scale(self.text + symbol + right.text, lambda scales: operation(self.of(scales), right.of(scales)))

    def __add__(self, other: "Scale") -> "Scale":
        return self._join(" + ", operator.add, other)

    def __sub__(self, other: "Scale") -> "Scale":
        return self._join(" − ", operator.sub, other)

    def __mul__(self, other: "Scale") -> "Scale":
        return self._join(" ", operator.mul, other)

    def __truediv__(self, other: "Scale | float") -> "Scale":
        return self._join(" / ", operator.truediv, other)

    def __neg__(self) -> "Scale":
        return Scale(f"−{self.text}", lambda scales: -self.of(scales))

    def __pow__(self, power: int) -> "Scale":
        return self._join("^", operator.pow, power)

    def __rmul__(self, factor: float) -> "Scale":
        return as_scale(factor) * self

    def __rtruediv__(self, top: float) -> "Scale":
        return as_scale(top) / self


def as_scale(value: Scale | float) -> Scale:
    return value if isinstance(value, Scale) else Scale(f"{value:g}", lambda _: value)


CADENCE, SHORTEST, SPAN, START, END, MEDIAN, SCATTER, NOISE, REACH = (
    Scale(name, operator.attrgetter(name))
    for name in ("cadence", "shortest", "span", "start", "end", "median", "scatter", "noise", "reach")
)
# Between the shortest and the longest time that the data resolve.
MIDWAY = Scale("√(cadence span)", lambda scales: float(np.sqrt(scales.cadence * scales.span)))
