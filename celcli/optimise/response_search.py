"""The search for how each series sees a process: the signs of its gain and its slope, and its lag.

The likelihood itself is the statistic. Every lag on a grid is tried at every sign, across the lanes, each with its own
gain, level and jitter. So a lag at which the series hardly overlap is found too, if it is the best.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.alike import Mirrors
from celcli.model.answer import is_shape
from celcli.model.components import Component, blocks_of, variance_of
from celcli.model.lags import lags_of
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.optimise.background import Background
from celcli.optimise.guesses import overlay
from celcli.optimise.objective import Posterior
from celcli.search.periodogram import local_maxima
from celcli.solver import Response, Seen
from celcli.solver.packing import variance_seen

# `python -m benchmarks lags` varies the first three.
_LAGS_A_CADENCE, _MOST_LAGS = 2.0, 1500
_PEAKS = 48  # of the grid, that are climbed on
_JITTER = 0.2  # of the scatter: generous at first, so that a rough gain hides no lag
_ANGLES = 8  # between gain and slope, round the circle
_ROUNDS, _STEP, _SHRINK = 4, 0.3, 0.5  # over each axis; the first step, as a share of what the axis scales
_HIGHEST, _DISTANT, _APART = 2, 3, 8.0  # peaks that are offered: the highest, and then those so many cadences apart
_BEHIND = 15.0  # in ln L: from so far down, a peak could not rival the best
_ANCHORS = 4  # at most
_OBLIQUE = (
    0.3  # the gain beside the slope, in a start that is mostly slope; `benchmarks.accuracy.activity numbers` varies it
)


class ResponseSearch:
    """Points are in the priors' coordinates."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._priors, self._model = posterior, posterior.priors, posterior.problem.model
        self._free = [
            (term, series, slots)
            for term in self._model.terms
            for series, slots in self._model.free_responses(term).items()
            if slots
        ]
        self.slots = [slot for *_, slots in self._free for slot in slots.values()]
        self._signed = [slots[key] for *_, slots in self._free for key in ("gain", "slope") if key in slots]
        self._lags = {lag.slot: lag for lag in lags_of(self._model)}

    def first(self, point: Floats, background: Background | None) -> list[Floats]:
        """From the background's shape and sizes, with each anchor."""
        theta = self._priors.to_natural(point)
        if background:
            for term in self._model.terms:
                _take_amplitude(theta, term, self._model, background)
        sizes = [self._size(theta, term, series, background) for term, series, _ in self._free]
        return [self._joined(theta[None], sizes, anchor) for anchor in self._anchors()]

    def at_candidate(self, point: Floats, guesses: Floats) -> Floats:
        """From one of a term's own candidates, such as a period: rows of guesses, NaN where one is silent."""
        thetas = self._priors.to_natural(overlay(point, guesses))
        thetas[:, self._signed] = 0
        sizes = [self._size(thetas[-1], term, series, None) for term, series, _ in self._free]
        return self._joined(thetas, sizes, self._anchors()[0])

    def rivals(self, point: Floats) -> Iterator[Floats]:
        """Other lags and signs of each series, with the rest in place; then another series as the process itself."""
        height, theta = self._posterior(point[None])[0], self._priors.to_natural(point)
        for term, series, _ in self._free:
            found = self.scan(point, term, series)
            yield from found[self._posterior(found) > height - _BEHIND]
            if len(term.series) == 1:
                yield from self._oblique(theta, term, series)
        if len(anchors := self._anchors()) > 1:
            sizes = [self._size(theta, term, series, None) for term, series, _ in self._free]
            yield from (self._joined(theta[None], sizes, anchor) for anchor in anchors)

    def _oblique(self, theta: Floats, term: Component[Term], series: int) -> Iterator[Floats]:
        """In a lone series ln L is even in the gain and in the slope, so no climb leaves a zero of either.

        The term's pure numbers start afresh, as they have done the work of the one that was missing.
        """
        model, theta = self._model, theta.copy()
        if {"gain", "slope"} <= (slots := model.free_responses(term)[series]).keys():
            size = self._size(theta, term, series, None)
            numbers = [slot for slot in term.slots.values() if slot < len(theta) and is_shape(model, slot)]
            theta[numbers] = model.start[numbers]
            theta[slots["gain"]], theta[slots["slope"]] = _OBLIQUE * size, size / self._rate(theta, term)
            yield self._inside(theta)

    def _anchors(self) -> list[tuple[int, int] | None]:
        """With no reference, any series may be the one that sees the process as it is: its place, and its sign."""
        places = [place for place, (term, _, slots) in enumerate(self._free) if not term.references and "gain" in slots]
        has_slopes = any("slope" in slots for *_, slots in self._free)
        signs = (1,) if Mirrors(self._model) else (1, -1)
        return [(place, sign) for place in places[: _ANCHORS if has_slopes else 1] for sign in signs] or [None]

    def _joined(self, thetas: Floats, sizes: Sequence[float], anchor: tuple[int, int] | None) -> Floats:
        """From the best of these shapes for the anchor or the reference alone, each other series is joined in turn."""
        thetas = thetas.copy()
        thetas[:, self._signed] = 0
        if anchor:
            thetas[:, self._free[anchor[0]][2]["gain"]] = anchor[1] * sizes[anchor[0]]
        for series in {series for term, *_ in self._free for series in term.series} if len(thetas) > 1 else ():
            thetas[:, self._jitters(series)] = _JITTER * self._model.scales_of([series]).scatter
        points = self._inside(thetas)
        point = points[np.argmax(self._posterior(points))]
        for place, (term, series, _) in enumerate(self._free):
            if not anchor or place != anchor[0]:
                point = self.scan(point, term, series, sizes[place])[0]
        return point

    def scan(
        self,
        point: Floats,
        term: Component[Term],
        series: int,
        size: float | None = None,
        is_allowed: Callable[[Floats], Mask] | None = None,
    ) -> Floats:
        """The best places for one series, highest first, among the lags that `is_allowed` passes, if it passes any."""
        theta, slots = self._priors.to_natural(point), self._model.free_responses(term)[series]
        size, rate = size or self._size(theta, term, series, None), self._rate(theta, term)
        trials, steps = self._directions(theta, slots, size, rate), self._nuisances(series)
        steps |= {slots[key]: _STEP * x for key, x in (("gain", size), ("slope", size / rate)) if key in slots}
        jitters = self._jitters(series)
        trials[:, jitters] = np.maximum(trials[:, jitters], _JITTER * self._model.scales_of([series]).scatter)
        if "width" in slots:
            steps[slots["width"]] = self._model.scales_of([series]).cadence
        steps = {slot: 1.0 if self._priors.is_log[slot] else step for slot, step in steps.items()}
        points, lag = self._inside(trials), self._lags.get(slots.get("lag", -1))
        if lag:
            low, high = self._model.limits()[lag.slot]
            grid = np.linspace(low, high, int(np.clip((high - low) / lag.cadence * _LAGS_A_CADENCE, 20, _MOST_LAGS)))
            spacing = grid[1] - grid[0]
            if is_allowed and (is_kept := is_allowed(grid)).any():
                grid = grid[is_kept]
            points = np.repeat(points, len(grid), axis=0)
            points[:, lag.slot] = self._inside(np.tile(grid, len(trials))[:, None] + 0 * theta)[:, lag.slot]
            points, heights = self._improved(points, steps)
            points = points[local_maxima(heights)[:_PEAKS]] if np.isfinite(heights).any() else points[:1]
            steps[lag.slot] = spacing / np.abs(grid).max() if self._priors.is_log[lag.slot] else spacing
        for count in range(_ROUNDS):
            points, heights = self._improved(points, {slot: x * _SHRINK**count for slot, x in steps.items()})
        points = points[np.argsort(-heights)]
        days = self._priors.to_natural(points)[:, lag.slot] / lag.cadence if lag else np.zeros(len(points))
        return points[_offered(days)]

    def _directions(self, theta: Floats, slots: dict[str, int], size: float, rate: float) -> Floats:
        signed = [key for key in ("gain", "slope") if key in slots]
        count = (1, 2, _ANGLES)[len(signed)]
        trials, angle = np.tile(theta, (count, 1)), 2 * np.pi * np.arange(count) / count
        for key, share in zip(signed, (np.cos(angle), np.sin(angle)), strict=False):
            trials[:, slots[key]] = share * size / (rate if key == "slope" else 1)
        return trials

    def _jitters(self, series: int) -> list[int]:
        own = (term for term in self._model.white_terms if term.series == (series,) and not term.part.is_correlated)
        return [slot for term in own for slot in term.slots.values() if slot < len(self._model.names)]

    def _nuisances(self, series: int) -> dict[int, float]:
        """The level and the jitter that the series has to itself, each with its step."""
        own = (x for x in self._model.components if x.part.is_nuisance and x.series == (series,))
        step = _STEP * self._model.scales_of([series]).scatter
        return {slot: step for x in own for slot in x.slots.values() if slot < len(self._model.names)}

    def _size(self, theta: Floats, term: Component[Term], series: int, background: Background | None) -> float:
        """The gain at which the process would be as large as it is in this series."""
        model, variance = self._model, self._model.scales_of([series]).scatter ** 2
        if background:
            columns, copies = background.problem.model.columns(background.theta), background.problem.model.terms
            own = [variance_of(x, columns) for x in copies if x.origin == term.origin and x.series == (series,)]
            variance = max(own[0], _JITTER**2 * variance) if own else variance
        else:
            seen = variance_of(term, model.columns(theta), series)
            variance = seen if seen > _JITTER**2 * variance else variance
        return float(np.sqrt(variance / variance_of(term, model.columns(theta))))

    def _rate(self, theta: Floats, term: Component[Term]) -> float:
        """The size of the derivative over that of the process."""
        blocks, columns = blocks_of(term, self._model.columns(theta)), self._model.columns(theta)
        squared = variance_seen(blocks, Seen(len(blocks), [Response(0.0, 1.0)]), 1)[0] / variance_of(term, columns)
        return float(np.sqrt(squared)) if squared > 0 else 1.0

    def _inside(self, theta: Floats) -> Floats:
        priors = self._priors
        return np.clip(priors.to_coordinates(np.clip(theta, priors.least, priors.most)), priors.low, priors.high)

    def _improved(self, points: Floats, steps: dict[int, float]) -> tuple[Floats, Floats]:
        """Along each axis in turn, every point goes to the top of its own parabola, or as far as is best."""
        posterior, rows = self._posterior, np.arange(len(points))
        heights = posterior(points)
        for slot, step in steps.items():
            trials, limits = np.tile(points, (4, 1, 1)), (posterior.low[slot], posterior.high[slot])
            trials[1:3, :, slot] = np.clip(points[:, slot] + [[-step], [step]], *limits)
            below, above = posterior(trials[1:3].reshape(-1, points.shape[1])).reshape(2, -1)
            with np.errstate(all="ignore"):
                move = np.nan_to_num((above - below) / (2 * np.maximum(2 * heights - above - below, 1e-9)))
            trials[3, :, slot] = np.clip(points[:, slot] + step * np.clip(move, -3, 3), *limits)
            every = np.array([heights, below, above, posterior(trials[3])])
            points, heights = trials[every.argmax(axis=0), rows], every.max(axis=0)
        return points, heights


def _take_amplitude(theta: Floats, term: Component[Term], model: Model, background: Background) -> None:
    """From the copy that the background has in a reference."""
    columns = background.problem.model.columns(background.theta)
    for copy in background.problem.model.terms:
        if term.responses and copy.origin == term.origin and copy.series == term.references[:1]:
            for leaf, theirs in zip(term.walk(), copy.walk(), strict=True):
                for key, slot in leaf.slots.items():
                    if slot < len(theta) and not model.variables[slot].has_init:
                        theta[slot] = columns[theirs.slots[key]]


def _offered(cadences: Floats) -> list[int]:
    """Nightly visits split one peak into teeth, which must not crowd out the other peaks."""
    kept = list(range(min(_HIGHEST, len(cadences))))
    for place, own in enumerate(cadences):
        if len(kept) < _HIGHEST + _DISTANT and all(abs(own - cadences[other]) > _APART for other in kept):
            kept.append(place)
    return kept
