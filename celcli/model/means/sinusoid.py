"""The sinusoid with its harmonics, and what every periodic mean needs for its epoch."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts.base import Mean, ParameterValues, Points, SinusoidForm, option
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter, amplitude, period
from celcli.model.parts.scales import MIDWAY, SPAN, START, Scale, Scales
from celcli.model.parts.searches import HARMONIC_PRIOR, Candidates, Guess, Ranges, Searches
from celcli.model.priors import Prior, Priors
from celcli.solver import Values
from celcli.solver.builds import load_core

_MAX_HARMONICS = 30
_MAX_EPOCH_DISTANCE = 30_000  # days from the data, which is further than any real ephemeris is carried
_MIN_HARMONIC_SIGMA = 0.05  # of a harmonic's prior: an eclipse has many harmonics, and they fall slowly


def epoch(meaning: str, margin: Scale | None = None) -> Parameter:
    """Return the parameter `t0`. Its default prior covers the data and a little before, and any `margin` each side."""
    first = START - SPAN / 10
    last = START + SPAN
    if margin:
        first, last = first - margin, last + margin
    return Parameter("t0", meaning, Dimension.TIME, Default("uniform", first, last, START + MIDWAY), ANY)


def ephemeris(known: float, period: float, wanted: float, ranges: Ranges, middle: float) -> Guess:
    """Return a `period` and a `t0` in the phase of a known epoch, with `t0` in its prior and nearest the wanted time.

    If no repeat of the epoch is in the prior, `t0` is the prior's centre and the period gives way. The phase then
    holds at the `middle` of the data, where it is best known.
    """
    early, late = ranges["t0"]
    first_cycle = math.ceil((early - known) / period)
    last_cycle = math.floor((late - known) / period)
    if first_cycle <= last_cycle:
        cycle = min(max(round((wanted - known) / period), first_cycle), last_cycle)
        return {"period": period, "t0": known + period * cycle}
    t0 = (early + late) / 2
    central_epoch = known + period * round((middle - known) / period)
    cycles = round((central_epoch - t0) / period)
    return {"period": (central_epoch - t0) / cycles if cycles else period, "t0": t0}


def time_system_objection(ranges: Ranges, time: Floats, consequence: str = "") -> str | None:
    """Return an objection if the prior on `t0` is so far from the data that it must be in another time system."""
    early, late = ranges["t0"]
    if max(time[0] - late, early - time[-1]) > _MAX_EPOCH_DISTANCE:
        return f"t0 is in another time system{consequence}. {epoch_advice(ranges, time)}"
    return None


def epoch_advice(ranges: Ranges, time: Floats) -> str:
    """Return the end of a message about a `t0` that does not suit the data: where each lies, and the remedy."""
    early, late = ranges["t0"]
    return (
        f"The data run from {time[0]:.10g} to {time[-1]:.10g}, and t0 from {early:.10g} to {late:.10g}. "
        "Give t0 in the data's time system (JD, MJD, BKJD and BTJD differ), or leave it out"
    )


@dataclass(frozen=True, kw_only=True)
class Sinusoid(Mean):
    """A strictly periodic signal.

    m(t) = amplitude (cos x + cos2 cos 2x + sin2 sin 2x + …), with x = 2π (t − t0) / period

    Each harmonic k past the first adds `cos<k>` and `sin<k>`. They are relative to the fundamental, so several bands
    can have one shape, and their priors narrow with k, so sparse data are not overfitted. With `cycles: 2`, the
    amplitude and `t0` are those of the second harmonic, and the others are relative to that, as suits a binary.
    """

    type = "sinusoid"
    searched = ("period", "t0")
    amplitude_key = "amplitude"
    sinusoid = SinusoidForm(maximum=0.0)
    uses_scales = False
    may_be_counted = True
    PARAMETERS = (
        amplitude("amplitude", "semi-amplitude of the main harmonic"),
        period("period", "period"),
        epoch("a time of its maximum"),
    )
    harmonics: int = option("number of harmonics, the fundamental included", 1)
    cycles: int = option("the order of the main harmonic", 1)
    may_be_binary: bool = option("whether a fit gives a binary's orbital period, which has two minima", False)

    def __post_init__(self) -> None:
        if not 1 <= self.harmonics <= _MAX_HARMONICS:
            raise ValueError(f"harmonics is {self.harmonics}, but must be from 1 to {_MAX_HARMONICS}")
        if not 1 <= self.cycles <= self.harmonics:
            raise ValueError(f"cycles is {self.cycles}, but must be from 1 to the {self.harmonics} of `harmonics`")

    @property
    def _other_orders(self) -> list[int]:
        return [order for order in range(1, self.harmonics + 1) if order != self.cycles]

    @property
    def is_pure_sinusoid(self) -> bool:
        return self.harmonics == 1 and not self.may_be_binary

    def at_twice_the_period(self) -> "Sinusoid":
        """Return the part that has all these harmonics at twice the period, and the odd ones between them."""
        return replace(self, cycles=2 * self.cycles, harmonics=min(2 * self.harmonics, _MAX_HARMONICS))

    def of_main_harmonic(self, p: Mapping[str, float]) -> Guess:
        """Return its values for the curve of a sinusoid that has these, and whose fundamental is its main harmonic."""
        guess = {key: p[key] for key in ("amplitude", "t0") if key in p} | {"period": self.cycles * p["period"]}
        for order, function in itertools.product(self._other_orders, ("cos", "sin")):
            guess[f"{function}{order}"] = p.get(f"{function}{order / self.cycles:g}", 0.0)
        return guess

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        weights = [_harmonic_weight(x, order, self.cycles) for order in self._other_orders for x in ("cos", "sin")]
        return (*self.PARAMETERS, *weights)

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        """Return the sum of the harmonics. An exposure multiplies each by the sinc of the cycles that it covers."""
        amplitude = p["amplitude"]
        weights = [amplitude * p[f"{function}{order}"] for order in self._other_orders for function in ("cos", "sin")]
        weights[2 * self.cycles - 2 : 2 * self.cycles - 2] = amplitude, 0 * amplitude
        elements = np.array([p["period"], p["t0"], *weights], dtype=float)
        values = np.empty((len(points.time), len(amplitude)))
        load_core().read_harmonics(points.time, points.exposures, elements, values)
        return np.arange(len(points.time)), values

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return a guess for each peak of the periodogram.

        Its epoch is near the central point of the data. In a gap, it would differ from one alias to the next.
        """
        scales, (shortest, longest) = search.scales, search.ranges["period"]
        of_main_harmonic = search.within(period=(shortest / self.cycles, longest / self.cycles))
        candidates = []
        for peak in of_main_harmonic.sinusoids(self.harmonics // self.cycles):
            guess = {"amplitude": peak.amplitude}
            guess |= ephemeris(peak.epoch, peak.period, scales.central, search.ranges, scales.middle)
            for order, weight in enumerate(peak.harmonics, 2):
                guess |= {f"cos{order}": weight.real, f"sin{order}": weight.imag}
            candidates.append([self.of_main_harmonic(guess)])
        return candidates

    def coordinates(self, slots: Mapping[str, int], priors: Priors, p: ParameterValues) -> list[Reparameterisation]:
        """Return coordinates for the harmonics, if the epoch is free and their priors are the same at every phase."""
        orders, count = self._other_orders, len(priors.each)
        pairs = [(slots[f"cos{order}"], slots[f"sin{order}"]) for order in orders]
        if not pairs or slots["t0"] >= count or np.max(pairs) >= count or len(np.unique(pairs)) < np.size(pairs):
            return []
        for cosine, sine in ((priors.each[first], priors.each[second]) for first, second in pairs):
            if cosine != sine or cosine != Prior("normal", (0, cosine.arguments[1])):
                return []
        return [AnchoredHarmonics(slots, dict(zip(orders, pairs, strict=True)), priors, p["t0"])]


class AnchoredHarmonics(Reparameterisation):
    """The weights of the harmonics in phases from a fixed `epoch`, and not from `t0`.

    The data fix each harmonic's own phase. So as `t0` moves, its weights turn in their plane, the faster the higher its
    order, and the posterior is a helix.
    """

    reads_others = True

    def __init__(
        self, slots: Mapping[str, int], pairs: Mapping[int, tuple[int, int]], priors: Priors, epoch: float
    ) -> None:
        self._period, self._t0, self._epoch = slots["period"], slots["t0"], epoch
        self._orders = np.array(list(pairs))
        self._cosines, self._sines = np.transpose(list(pairs.values())).tolist()
        self.slots = [*self._cosines, *self._sines]
        self.low, self.high, self.stride = priors.low[self.slots], priors.high[self.slots], priors.width[self.slots] / 4

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        self._turn(points, x, columns, -1)
        return np.zeros(len(points))

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        self._turn(x, points, columns, 1)

    def _turn(self, source: Floats, target: Floats, columns: Sequence[Values], sense: int) -> None:
        turn = np.exp(2j * np.pi * sense * (columns[self._t0] - self._epoch) / columns[self._period])[:, None]
        turns = np.cumprod(np.repeat(turn, self._orders[-1], axis=1), axis=1)[:, self._orders - 1]
        weights = (source[:, self._cosines] + 1j * source[:, self._sines]) * turns
        target[:, self._cosines], target[:, self._sines] = weights.real, weights.imag


def _harmonic_weight(function: str, order: int, cycles: int) -> Parameter:
    """Return the weight of "cos" or "sin" in a harmonic, under a Gaussian prior that narrows with the order."""
    steps = order // cycles - 1 if order % cycles == 0 else order / cycles + 1  # those between are smaller
    sigma = round(max(HARMONIC_PRIOR.decay**steps, _MIN_HARMONIC_SIGMA), 2)
    meaning = f"weight of {function} {order}x, over the amplitude"
    return Parameter(f"{function}{order}", meaning, Dimension.NUMBER, Default("normal", 0, sigma, 0), ANY)
