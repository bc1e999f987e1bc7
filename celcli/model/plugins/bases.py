"""What a plug-in's class inherits. It gives a formula, and these supply all else that a part must say."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts import base as parts
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.model.plugins.declaring import SIZES, Declared
from celcli.solver import Block, Values, blocks

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)  # over an exposure: good to 1e-7 for a wave twice as long
_ROUNDING = 1e-9
_SHARES = 0.2, 0.5, 0.8  # of a number's range, at which it is tried
_MOST_VARIED = 3  # numbers
_LASTING = 1, 5, 25, 125  # periods: the timescales tried for a term, as for `rotation`
_PHASES, _WIDTHS = 24, (0.03, 0.1, 0.3)  # tried for a periodic mean; its timescales are in periods
_EPOCHS, _TIMESCALES = 100, 6  # tried for an event, beside the times at which the data stand out


def exponential(a: Values, c: Values) -> Block:
    """The block k(τ) = a exp(−c τ), with c in 1/d: celerite's real term."""
    return blocks.exponential(a, c)


def damped_cosine(a: Values, b: Values, c: Values, d: Values) -> Block:
    """The block k(τ) = exp(−c τ) (a cos d τ + b sin d τ), with c in 1/d and d in rad/d: celerite's complex term."""
    return Block((a, b * d), (c,), (c * c + d * d,))


class Plugin(parts.Part):
    PARAMETERS: ClassVar[tuple[Declared, ...]] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        declared = [x for x in cls.PARAMETERS if isinstance(x, Declared)] if isinstance(cls.PARAMETERS, tuple) else []
        cls.searched = tuple(x.name for x in declared if x.kind in ("period", "epoch"))

    def _named(self, *kinds: str) -> list[str]:
        return [x.name for x in self.PARAMETERS if x.kind in kinds]

    def _tried(self, search: Searches, guesses: Sequence[Guess]) -> list[Guess]:
        """Each guess with each of a few values of the numbers, all within the priors."""
        values = []
        for place, name in enumerate(self._named("number")):
            (low, high), shares = search.ranges[name], np.array(_SHARES if place < _MOST_VARIED else [0.5])
            values.append(
                [{name: x} for x in set(low * (high / low) ** shares if low > 0 else low + (high - low) * shares)]
            )
        joined = ({key: x for part in some for key, x in part.items()} for some in itertools.product(guesses, *values))
        return [{key: float(np.clip(x, *search.ranges[key])) for key, x in guess.items()} for guess in joined]

    def probe(self, walkers: int = 3) -> dict[str, Floats]:
        """Unremarkable values, at which a formula can be tried without any data."""
        shares = np.linspace(0.3, 0.7, walkers)
        return {
            x.name: x.limits[0] + (x.limits[1] - x.limits[0]) * shares if x.limits else 1 + place / 7 + shares
            for place, x in enumerate(self.PARAMETERS)
        }


class Term(Plugin, parts.Term):
    """A kernel term. A subclass sets `type` and `PARAMETERS`, and gives `blocks`. It may list `papers` to cite."""

    def blocks(self, p: Mapping[str, Values]) -> list[Block]:
        """The kernel, as a sum of `exponential` and `damped_cosine` blocks.

        Args: `p` has each parameter by its name, as a number or an array over walkers. So use NumPy, and no `if`.
        """
        raise NotImplementedError("a term must give `blocks`")

    def is_valid(self, p: parts.ParameterValues) -> Values:
        is_valid: Values = True
        for block in self.blocks(p):
            size, slope = (*block.weights, 0.0)[:2]
            is_valid = is_valid & (size >= 0) & (abs(slope) <= size * block.damping[0] * (1 + _ROUNDING))
        return is_valid

    @property
    def has_derivative(self) -> bool:
        found = self.blocks(self.probe())
        falls = [block.weights[0] * block.damping[0] for block in found]
        rise = sum(block.weights[1] for block in found if block.order)
        return bool(np.all(abs(rise - sum(falls)) <= _ROUNDING * sum(map(abs, falls))))

    def initial_guesses(self, search: Searches) -> Candidates:
        sizes, times = self._named(*SIZES), self._named("timescale")

        def guess(size: float, time: float) -> Guess:
            return dict.fromkeys(sizes, size) | dict.fromkeys(times, time)

        if "period" not in search.ranges:
            return [self._tried(search, [guess(*pair) for pair in band]) for band in search.red_noise()]
        return [
            self._tried(
                search,
                [
                    guess(size, turns * peak.period) | {"period": peak.period}
                    for size in (peak.amplitude, search.scales.scatter)
                    for turns in _LASTING[: None if times else 1]
                ],
            )
            for peak in search.periods(*search.ranges["period"])
        ]


class Mean(Plugin, parts.Mean):
    """A part of the mean. A subclass sets `type` and `PARAMETERS`, and gives `values`. It may list `papers` to cite."""

    harmonics: ClassVar[int] = 3  # by which its period is searched for

    def values(self, time: Floats, p: Mapping[str, Floats]) -> Floats:
        """The curve at instants, in the data's unit. celcli averages it over any exposures.

        Args: `time` has days, in the shape (points, 1). `p` has each parameter by its name, in the shape (walkers,).
        Returns: an array of the shape (points, walkers), as NumPy's arithmetic on those gives.
        """
        raise NotImplementedError("a mean must give `values`")

    def curve(self, p: Mapping[str, Floats], points: parts.Points, scales: Scales) -> tuple[Integers, Floats]:
        return np.arange(len(points.time)), self.averaged(p, points.time, points.exposures)

    def averaged(self, p: Mapping[str, Floats], time: Floats, exposures: Floats) -> Floats:
        total = np.zeros((len(time), max(map(len, p.values()), default=1)))
        for node, weight in zip(_NODES, _WEIGHTS / 2, strict=True) if exposures.any() else [(0.0, 1.0)]:
            total += weight * self.values((time + node * exposures / 2)[:, None], p)
        return total

    def initial_guesses(self, search: Searches) -> Candidates:
        scales, epochs, times = search.scales, self._named("epoch"), self._named("timescale")

        def trials(base: Guess, moments: Floats, lengths: Floats) -> list[Guess]:
            pairs = itertools.product(moments[: None if epochs else 1], lengths[: None if times else 1])
            return self._tried(search, [base | dict.fromkeys(epochs, x) | dict.fromkeys(times, y) for x, y in pairs])

        lengths, limits = np.geomspace(2 * scales.cadence, scales.span / 3, _TIMESCALES), search.ranges
        if "period" in limits:
            groups = []
            for period in (peak.period for peak in search.sinusoids(self.harmonics)):
                first = np.clip(scales.central, *limits[epochs[0]]) - period / 2 if epochs else 0.0
                own = np.multiply(_WIDTHS, period) if "t0" in limits else lengths
                groups.append(trials({"period": period}, first + period * np.arange(_PHASES) / _PHASES, own))
        else:
            first, last = np.clip([scales.start, scales.end], *limits[epochs[0]]) if epochs else (0.0, 0.0)
            groups = [trials({}, np.unique(np.r_[np.linspace(first, last, _EPOCHS), search.extremes()]), lengths)]
        return search.shapes(self.averaged, groups, self._named("amplitude"), self._named("signed_amplitude"))
