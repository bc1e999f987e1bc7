"""The scales of a light curve in time and in value, and the expressions in them that default priors are written in."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from celcli.containers import Floats
from celcli.data.options import FLUX_SCALES
from celcli.data.series import LightCurve, Series

_NIGHTLY_CADENCE = 0.5  # days, above which a series is taken for one of nightly visits
# How far a step may be from a whole number of cadences on an even grid. A rapid series may stray by rounding. Nightly
# visits stray by minutes, which can tell aliases apart.
_RAPID_TOLERANCE = 0.05
_NIGHTLY_TOLERANCE = 1e-3
_MIN_FRACTION_ON_GRID = 0.9  # of the steps


@dataclass(frozen=True, kw_only=True)
class Scales:
    """The scales of one or more series. Times are in days, and values in the data's unit."""

    cadence: float  # the median spacing
    is_even: bool  # whether the points lie on a grid, gaps apart
    span: float
    start: float
    end: float
    central: float  # the time of the point nearest the middle, which may lie in a gap
    median: float  # of the values
    scatter: float  # the values' standard deviation
    noise: float  # the scatter from point to point
    error: float  # the median of the stated errors
    full_flux: float  # the star's whole flux in the data's unit; 0 for magnitudes
    magnitude: float = 1.0  # one magnitude in the data's unit
    spread: float = 0.0  # the range of the medians of several series, or of the files or instruments in one
    offsets: tuple[str, ...] = ()  # the names of the files or instruments that need an offset
    regressors: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # mean and standard deviation
    star: Mapping[str, float] = field(default_factory=dict)  # the median of each property that the config gives

    @classmethod
    def of(cls, curve: LightCurve) -> "Scales":
        """Measure the scales of a light curve.

        Several series are pooled: steps are taken within each, and the scatter about each one's own median.
        """
        time = curve.time
        start, end = float(time[0]), float(time[-1])
        cadence = _cadence(curve)
        median = float(np.median(curve.value))
        offsets = curve.medians - median
        error = float(np.median(curve.error))
        scatter = max(float(np.std(curve.value - offsets)), error)
        if scatter == 0:
            scatter = abs(median) or 1.0
        first_series = curve.series[0]
        return cls(
            cadence=cadence,
            is_even=_is_even(time, cadence),
            span=max(end - start, 4 * cadence),
            start=start,
            end=end,
            central=float(time[np.abs(time - (start + end) / 2).argmin()]),
            median=0.0 if abs(median) < 1e-6 * scatter else median,  # so that rounding errors are not shown
            scatter=scatter,
            noise=_point_to_point_scatter(curve) or scatter,
            error=error,
            full_flux=_full_flux(first_series, median, scatter) * first_series.baseline,
            magnitude=1e3 if first_series.value_unit == "mmag" else 1.0,
            spread=float(np.ptp(offsets)),
            offsets=first_series.offsets,
            regressors={
                name: (float(np.mean(column)), float(np.std(column)) or 1.0)
                for name, column in curve.regressors.items()
            },
        )

    @property
    def middle(self) -> float:
        """The time halfway between the first point and the last."""
        return (self.start + self.end) / 2

    @property
    def shortest(self) -> float:
        """The shortest period worth a search. Uneven times, as from a nightly survey, have no Nyquist limit."""
        return 2 * self.cadence if self.is_even else min(2 * self.cadence, max(self.cadence / 10, 0.1))

    @property
    def reach(self) -> float:
        """How far an offset may lie from the median: the scatter, and more if it must cancel regressors."""
        cancelled = sum(abs(mean) / sigma for mean, sigma in self.regressors.values())
        return self.scatter * (1 + cancelled) + self.spread

    @property
    def per_flux(self) -> float:
        """The derivative of a value with respect to relative flux."""
        return self.full_flux or -2.5 * self.magnitude / math.log(10)

    def in_data_unit(self, change: Floats) -> Floats:
        """Return a change in relative flux in the data's unit. The array that is given may be overwritten."""
        if self.full_flux:
            return np.multiply(change, self.full_flux, out=change)
        return self.per_flux * np.log1p(change)

    def without_unit(self) -> "Scales":
        """Return the scales with a scatter of 1, for a factor of a product whose first factor has the data's unit."""
        return replace(self, scatter=1.0, noise=self.noise / self.scatter)


def _cadence(curve: LightCurve) -> float:
    """Return the median step in time within a series, or failing that between any points, or failing that a day."""
    within_series = np.concatenate([np.diff(curve.time[rows]) for rows in curve.series_rows])
    for steps in within_series, np.diff(curve.time):
        if steps.any():
            return float(np.median(steps[steps > 0]))
    return 1.0


def _is_even(time: Floats, cadence: float) -> bool:
    """Return whether nearly every step in time is a whole number of cadences."""
    if len(time) < 2:
        return False
    steps = np.diff(time) / cadence
    tolerance = _NIGHTLY_TOLERANCE if cadence > _NIGHTLY_CADENCE else _RAPID_TOLERANCE
    return bool(np.mean(np.abs(steps - np.rint(steps)) < tolerance) > _MIN_FRACTION_ON_GRID)


def _point_to_point_scatter(curve: LightCurve) -> float:
    """Return a robust estimate of the white noise, from the steps between successive values that share an offset."""
    steps = np.concatenate([np.diff(curve.value[rows]) for rows in curve.offset_rows])
    if len(steps) == 0:
        return 0.0
    return 1.05 * float(np.median(np.abs(steps)))  # the median step of Gaussian noise is 0.954 sigma


def _full_flux(series: Series, median: float, scatter: float) -> float:
    """Return the star's whole flux in the data's unit, or 0 for magnitudes."""
    if full_flux := FLUX_SCALES.get(series.value_unit or series.unit):
        return full_flux
    if series.kind == "mag":
        return 0.0
    # Raw values about 0 or about 1 are relative flux already. Others are counts.
    is_counts = median > 5 * scatter and not 0.9 < median < 1.1
    return median if is_counts else 1.0


@dataclass(frozen=True)
class Scale:
    """A number that depends on the data, with the text that the manual prints for it.

    Arithmetic builds both at once: `10 * SPAN` has the text "10 span", and `of(scales)` gives its value.
    """

    text: str
    of: Callable[[Scales], float]

    def _join(self, symbol: str, operation: Callable[[float, float], float], other: "Scale | float") -> "Scale":
        """Return the result of a binary operation, whose text has this symbol between those of the operands."""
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
    """Return a plain number as a constant scale, and a scale as it is."""
    return value if isinstance(value, Scale) else Scale(f"{value:g}", lambda _: value)


def _attribute(name: str) -> Scale:
    """Return the scale that is this attribute of `Scales`."""
    return Scale(name, operator.attrgetter(name))


CADENCE = _attribute("cadence")
SHORTEST = _attribute("shortest")
SPAN = _attribute("span")
START = _attribute("start")
MEDIAN = _attribute("median")
SCATTER = _attribute("scatter")
NOISE = _attribute("noise")
REACH = _attribute("reach")
# Between the shortest and the longest time that the data resolve.
MIDWAY = Scale("√(cadence span)", lambda scales: float(np.sqrt(scales.cadence * scales.span)))
