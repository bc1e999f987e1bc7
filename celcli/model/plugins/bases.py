"""The base classes of plug-ins. A plug-in gives a formula, and these supply the rest of a part's interface."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts import base as parts
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.model.plugins.declaring import AMPLITUDE_KINDS, Declared
from celcli.solver import Block, Values, blocks

# Gauss–Legendre quadrature over an exposure, which is good to 1e-7 for a sinusoid whose period is two exposures.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_ROUNDING = 1e-9  # the relative error within which two sides of a condition on the blocks count as equal


@dataclass(frozen=True)
class GuessGrid:
    """The grid of guesses for a plug-in, of whose parameters only the kinds are known."""

    number_fractions: tuple[float, ...] = (0.2, 0.5, 0.8)  # of the range of a number, at which it is tried
    max_varied_numbers: int = 3  # as each multiplies the grid; any others are tried at the middle of their range
    coherence_cycles: tuple[int, ...] = (1, 5, 25, 125)  # the timescales of a periodic term, as for `rotation`
    phases: int = 24  # the epochs of a periodic mean, evenly over one cycle
    widths_in_cycles: tuple[float, ...] = (0.03, 0.1, 0.3)  # the timescales of a mean whose epoch repeats
    epochs: int = 100  # of a single event, evenly over the data, beside the times at which the data stand out
    timescales: int = 6  # of any other mean, from two cadences to a third of the span


GUESS_GRID = GuessGrid()


def exponential(a: Values, c: Values) -> Block:
    """Return the block k(τ) = a exp(−c τ), with c in 1/d: celerite's real term."""
    return blocks.exponential(a, c)


def damped_cosine(a: Values, b: Values, c: Values, d: Values) -> Block:
    """Return the block k(τ) = exp(−c τ) (a cos d τ + b sin d τ), with c in 1/d and d in rad/d.

    It is celerite's complex term.
    """
    return Block((a, b * d), (c,), (c * c + d * d,))


class Plugin(parts.Part):
    """What a plug-in's terms and means have in common."""

    PARAMETERS: ClassVar[tuple[Declared, ...]] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Mark the period and the epochs as searched. Faulty `PARAMETERS` pass here, and are reported on loading."""
        super().__init_subclass__(**keywords)
        entries = cls.PARAMETERS if isinstance(cls.PARAMETERS, tuple) else ()
        declared = [entry for entry in entries if isinstance(entry, Declared)]
        cls.searched = tuple(parameter.name for parameter in declared if parameter.kind in ("period", "epoch"))

    def _names_of(self, *kinds: str) -> list[str]:
        """Return the names of its parameters of these kinds."""
        return [parameter.name for parameter in self.PARAMETERS if parameter.kind in kinds]

    def _with_numbers(self, search: Searches, guesses: Sequence[Guess]) -> list[Guess]:
        """Return each guess with each combination of a few values of the numbers, all clipped to the priors."""
        names = self._names_of("number")
        axes = []
        for index, name in enumerate(names):
            low, high = search.ranges[name]
            fractions = np.array(GUESS_GRID.number_fractions if index < GUESS_GRID.max_varied_numbers else [0.5])
            values = low * (high / low) ** fractions if low > 0 else low + (high - low) * fractions
            axes.append(set(values))  # a fixed number has one value
        combined = []
        for guess, numbers in itertools.product(guesses, itertools.product(*axes)):
            whole = guess | dict(zip(names, numbers, strict=True))
            combined.append({key: float(np.clip(value, *search.ranges[key])) for key, value in whole.items()})
        return combined

    def probe(self, walkers: int = 3) -> dict[str, Floats]:
        """Return unremarkable values for so many walkers, at which a formula can be tried without any data."""
        fractions = np.linspace(0.3, 0.7, walkers)
        values = {}
        for index, parameter in enumerate(self.PARAMETERS):
            if parameter.limits:
                low, high = parameter.limits
                values[parameter.name] = low + (high - low) * fractions
            else:
                values[parameter.name] = 1 + index / 7 + fractions
        return values


class Term(Plugin, parts.Term):
    """A kernel term. A subclass sets `type` and `PARAMETERS`, and gives `blocks`. It may list `papers` to cite."""

    def blocks(self, p: Mapping[str, Values]) -> list[Block]:
        """Return the kernel, as a sum of `exponential` and `damped_cosine` blocks.

        Args: `p` has each parameter by its name, as a number or an array over walkers. So use NumPy, and no `if`.
        """
        raise NotImplementedError("a term must give `blocks`")

    def is_valid(self, p: parts.ParameterValues) -> Values:
        """Return whether each block is a covariance on its own, which needs a ≥ 0 and |b d| ≤ a c."""
        is_valid: Values = True
        for block in self.blocks(p):
            a = block.weights[0]
            b_times_d = block.weights[1] if block.order else 0.0
            is_valid = is_valid & (a >= 0) & (abs(b_times_d) <= a * block.damping[0] * (1 + _ROUNDING))
        return is_valid

    @property
    def has_derivative(self) -> bool:
        """Whether k′(0) = Σ (b d − a c) is 0 at a few trial values."""
        trial_blocks = self.blocks(self.probe())
        decays = [block.weights[0] * block.damping[0] for block in trial_blocks]
        rise = sum(block.weights[1] for block in trial_blocks if block.order)
        return bool(np.all(abs(rise - sum(decays)) <= _ROUNDING * sum(map(abs, decays))))

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return guesses at each peak of the periodogram, or for a term with no period at each scale of red noise."""
        amplitudes = self._names_of(*AMPLITUDE_KINDS)
        timescales = self._names_of("timescale")

        def guess(sigma: float, time: float) -> Guess:
            return dict.fromkeys(amplitudes, sigma) | dict.fromkeys(timescales, time)

        if "period" not in search.ranges:
            return [self._with_numbers(search, [guess(*pair) for pair in band]) for band in search.red_noise()]
        coherence_cycles = GUESS_GRID.coherence_cycles if timescales else GUESS_GRID.coherence_cycles[:1]
        candidates = []
        for peak in search.periods(*search.ranges["period"]):
            guesses = [
                guess(sigma, cycles * peak.period) | {"period": peak.period}
                for sigma in (peak.amplitude, search.scales.scatter)
                for cycles in coherence_cycles
            ]
            candidates.append(self._with_numbers(search, guesses))
        return candidates


class Mean(Plugin, parts.Mean):
    """A part of the mean. A subclass sets `type` and `PARAMETERS`, and gives `values`. It may list `papers` to cite."""

    harmonics: ClassVar[int] = 3  # in the periodogram that searches for its period

    def values(self, time: Floats, p: Mapping[str, Floats]) -> Floats:
        """Return the curve at instants, in the data's unit. celcli averages it over any exposures.

        Args: `time` has days, in the shape (points, 1). `p` has each parameter by its name, in the shape (walkers,).
        Returns: an array of the shape (points, walkers), as NumPy's arithmetic on those gives.
        """
        raise NotImplementedError("a mean must give `values`")

    def curve(self, p: Mapping[str, Floats], points: parts.Points, scales: Scales) -> tuple[Integers, Floats]:
        return np.arange(len(points.time)), self.averaged(p, points.time, points.exposures)

    def averaged(self, p: Mapping[str, Floats], time: Floats, exposures: Floats) -> Floats:
        """Return `values` averaged over each exposure, with shape (points, walkers)."""
        walkers = max(map(len, p.values()), default=1)
        quadrature = zip(_NODES, _WEIGHTS / 2, strict=True) if exposures.any() else [(0.0, 1.0)]
        total = np.zeros((len(time), walkers))
        for node, weight in quadrature:
            total += weight * self.values((time + node * exposures / 2)[:, None], p)
        return total

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return the best of a grid of shapes, whose amplitudes the search solves for."""
        scales = search.scales
        durations = np.geomspace(2 * scales.cadence, scales.span / 3, GUESS_GRID.timescales)
        if "period" in search.ranges:
            grids = [self._periodic_grid(search, peak.period, durations) for peak in search.sinusoids(self.harmonics)]
        else:
            grids = [self._event_grid(search, durations)]
        return search.shapes(self.averaged, grids, self._names_of("amplitude"), self._names_of("signed_amplitude"))

    def _periodic_grid(self, search: Searches, period: float, durations: Floats) -> list[Guess]:
        """Return guesses at one period, with epochs over the cycle around the central point of the data."""
        epochs = self._names_of("epoch")
        first = np.clip(search.scales.central, *search.ranges[epochs[0]]) - period / 2 if epochs else 0.0
        times = first + period * np.arange(GUESS_GRID.phases) / GUESS_GRID.phases
        if "t0" in search.ranges:
            durations = np.multiply(GUESS_GRID.widths_in_cycles, period)
        return self._grid(search, {"period": period}, times, durations)

    def _event_grid(self, search: Searches, durations: Floats) -> list[Guess]:
        """Return guesses for a mean that does not repeat, with epochs over the data and at their extremes."""
        epochs = self._names_of("epoch")
        scales = search.scales
        first, last = np.clip([scales.start, scales.end], *search.ranges[epochs[0]]) if epochs else (0.0, 0.0)
        times = np.unique(np.r_[np.linspace(first, last, GUESS_GRID.epochs), search.extremes()])
        return self._grid(search, {}, times, durations)

    def _grid(self, search: Searches, common: Guess, times: Floats, durations: Floats) -> list[Guess]:
        """Return a guess with its epochs at each of these times and its timescales at each of these durations."""
        epochs = self._names_of("epoch")
        timescales = self._names_of("timescale")
        pairs = itertools.product(times if epochs else times[:1], durations if timescales else durations[:1])
        guesses = [common | dict.fromkeys(epochs, time) | dict.fromkeys(timescales, days) for time, days in pairs]
        return self._with_numbers(search, guesses)
