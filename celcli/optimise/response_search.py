"""The search for how each series sees a process: the signs of its gain and its slope, and its lag.

The likelihood itself is the statistic. Every lag on a grid is tried at every sign, across the lanes, each with its own
gain, offset and jitter. So a lag at which the series hardly overlap is found too, if it is the best.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.answer import is_shape_parameter
from celcli.model.components import Component, blocks_of, variance_of
from celcli.model.edits import as_jitter
from celcli.model.lags import Lag, lags_of
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.symmetry import sign_symmetries
from celcli.optimise.background import Background
from celcli.optimise.guesses import Candidate, overlay
from celcli.optimise.objective import Posterior, value_at
from celcli.optimise.settings import RESPONSE_SCAN
from celcli.search.periodogram import local_maxima
from celcli.solver import Response, Seen
from celcli.solver.packing import variance_seen

_SIGNED = ("gain", "slope")  # the parameters of a response that may have either sign
_MIN_CURVATURE = 1e-9  # of a parabola, in log density over a step squared
_MAX_MOVE = 3  # in steps, towards the top of a parabola


class _FreeResponse(NamedTuple):
    """The free parameters of how one series sees one term."""

    term: Component[Term]
    series: int
    slots: dict[str, int]


class _Pivot(NamedTuple):
    """In a term with no reference, the series that is taken to see the process as it is."""

    place: int  # among the free responses
    sign: int  # of its gain


class ResponseSearch:
    """The searches for the free responses of one posterior, whose columns are `slots`.

    A `point` is in the priors' coordinates, and a `theta` has natural values.
    """

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self._scanned = _for_scanning(posterior)
        self._priors = posterior.priors
        self._model = model = posterior.problem.model
        self._lags = {lag.slot: lag for lag in lags_of(model)}
        self._responses: list[_FreeResponse] = []
        self._signed_slots: list[int] = []
        self.slots: list[int] = []
        for term in model.terms:
            for series, slots in model.free_responses(term).items():
                if slots:
                    self._responses.append(_FreeResponse(term, series, slots))
                    self._signed_slots += [slots[key] for key in _SIGNED if key in slots]
                    self.slots += slots.values()

    def from_background(self, point: Floats, background: Background | None) -> list[Floats]:
        """Return a start for each pivot, with the shape and the amplitudes that the background found."""
        theta = self._priors.to_natural(point)
        if background:
            for term in self._model.terms:
                _copy_from_reference(theta, term, self._model, background)
        gains = self._typical_gains(theta, background)
        return [self._scan_each_series(theta[None], gains, pivot) for pivot in self._pivots()]

    def from_candidate(self, point: Floats, candidate: Candidate) -> Floats:
        """Return a start at one of a term's own candidates, such as a period."""
        thetas = self._priors.to_natural(overlay(point, candidate))
        thetas[:, self._signed_slots] = 0
        return self._scan_each_series(thetas, self._typical_gains(thetas[-1]), self._pivots()[0])

    def alternatives(self, point: Floats) -> Iterator[Floats]:
        """Yield starts that may lead from this optimum to others.

        First come other lags and signs of each series, with the rest in place, and then each other choice of pivot.
        """
        lowest = value_at(self._posterior, point) - RESPONSE_SCAN.depth
        theta = self._priors.to_natural(point)
        for response in self._responses:
            peaks = self.scan(point, response.term, response.series)
            yield from peaks[self._posterior(peaks) > lowest]
            if len(response.term.series) == 1 and all(key in response.slots for key in _SIGNED):
                yield self._oblique_start(theta, response)
        pivots = self._pivots()
        if len(pivots) > 1:
            gains = self._typical_gains(theta)
            for pivot in pivots:
                yield self._scan_each_series(theta[None], gains, pivot)

    def scan(
        self,
        point: Floats,
        term: Component[Term],
        series: int,
        size: float | None = None,
        is_allowed: Callable[[Floats], Mask] | None = None,
    ) -> Floats:
        """Return the best few responses of one series to a term, as points of shape (count, k), the highest first.

        `size` is the absolute gain to begin with; by default the process is as large as it is in this series.
        `is_allowed` says which of some lags, in days, may be tried. It is ignored if it allows none.
        """
        theta = self._priors.to_natural(point)
        response = _FreeResponse(term, series, self._model.free_responses(term)[series])
        gain = size or self._typical_gain(theta, response)
        rate = self._rate(theta, term)
        points = self._each_sign(theta, response, gain, rate)
        steps = self._first_steps(response, gain, rate)

        lag = self._lags.get(response.slots.get("lag", -1))
        if lag:
            grid, lag_step = self._lag_grid(theta, lag, is_allowed)
            points = self._peaks_on_grid(points, lag, grid, steps)
            steps[lag.slot] = lag_step

        for number in range(RESPONSE_SCAN.rounds):
            shrunk = {slot: step * RESPONSE_SCAN.shrink**number for slot, step in steps.items()}
            points, log_density = self._coordinate_ascent(points, shrunk)
        points = points[np.argsort(-log_density)]
        if not lag:
            return points[: RESPONSE_SCAN.highest_peaks]
        return points[_distinct_peaks(self._priors.to_natural(points)[:, lag.slot] / lag.cadence)]

    def _each_sign(self, theta: Floats, response: _FreeResponse, gain: float, rate: float) -> Floats:
        """Return a point for each sign of the gain or the slope, or for each angle between them if both are free."""
        signed = [key for key in _SIGNED if key in response.slots]
        count = (1, 2, RESPONSE_SCAN.angles)[len(signed)]
        angles = 2 * np.pi * np.arange(count) / count
        thetas = np.tile(theta, (count, 1))
        for key, weights in zip(signed, (np.cos(angles), np.sin(angles)), strict=False):
            thetas[:, response.slots[key]] = weights * gain / (rate if key == "slope" else 1)
        jitters = self._jitter_slots(response.series)
        thetas[:, jitters] = np.maximum(thetas[:, jitters], self._generous_jitter(response.series))
        return self._to_points(thetas)

    def _first_steps(self, response: _FreeResponse, gain: float, rate: float) -> dict[int, float]:
        """Return the first step, by slot and in the priors' coordinates, of what is adjusted at each lag.

        That is the offset and the jitter that the series has to itself, and its gain, slope and width.
        """
        scales = self._model.scales_of([response.series])
        steps = {}
        for component in self._model.components:
            if component.part.is_nuisance and component.series == (response.series,):
                for slot in filter(self._model.is_free, component.slots.values()):
                    steps[slot] = RESPONSE_SCAN.first_step * scales.scatter
        by_key = {
            "gain": RESPONSE_SCAN.first_step * gain,
            "slope": RESPONSE_SCAN.first_step * (gain / rate),
            "width": scales.cadence,
        }
        steps |= {response.slots[key]: step for key, step in by_key.items() if key in response.slots}
        return {slot: 1.0 if self._priors.is_log[slot] else step for slot, step in steps.items()}

    def _lag_grid(self, theta: Floats, lag: Lag, is_allowed: Callable[[Floats], Mask] | None) -> tuple[Floats, float]:
        """Return the lags to try, and the step between them, in the coordinate of the lag's prior."""
        low, high = self._model.limits()[lag.slot]
        wanted = (high - low) / lag.cadence * RESPONSE_SCAN.lags_per_cadence
        days = np.linspace(low, high, int(np.clip(wanted, RESPONSE_SCAN.min_lags, RESPONSE_SCAN.max_lags)))
        spacing = days[1] - days[0]
        if is_allowed and (is_kept := is_allowed(days)).any():
            days = days[is_kept]
        thetas = np.tile(theta, (len(days), 1))
        thetas[:, lag.slot] = days
        step = spacing / np.abs(days).max() if self._priors.is_log[lag.slot] else spacing
        return self._to_points(thetas)[:, lag.slot], step

    def _peaks_on_grid(self, starts: Floats, lag: Lag, grid: Floats, steps: Mapping[int, float]) -> Floats:
        """Try each start at each lag of the grid, and return the points at the highest local maxima."""
        points = np.repeat(starts, len(grid), axis=0)
        points[:, lag.slot] = np.tile(grid, len(starts))
        points, log_density = self._coordinate_ascent(points, steps)
        if not np.isfinite(log_density).any():
            return points[:1]
        return points[local_maxima(log_density)[: RESPONSE_SCAN.peaks]]

    def _coordinate_ascent(self, points: Floats, steps: Mapping[int, float]) -> tuple[Floats, Floats]:
        """Improve every point along each axis of `steps` in turn, and return the points and their log densities.

        On each axis a point takes the best of four places: where it is, a step to either side, and the top of the
        parabola through those three.
        """
        posterior = self._scanned
        rows = np.arange(len(points))
        log_density = posterior(points)
        for slot, step in steps.items():
            limits = posterior.low[slot], posterior.high[slot]
            trials = np.tile(points, (4, 1, 1))
            trials[1:3, :, slot] = np.clip(points[:, slot] + [[-step], [step]], *limits)
            below, above = posterior(trials[1:3].reshape(-1, points.shape[1])).reshape(2, -1)
            with np.errstate(all="ignore"):
                curvature = np.maximum(2 * log_density - above - below, _MIN_CURVATURE)
                steps_to_top = np.nan_to_num((above - below) / (2 * curvature))
            trials[3, :, slot] = np.clip(points[:, slot] + step * np.clip(steps_to_top, -_MAX_MOVE, _MAX_MOVE), *limits)
            values = np.array([log_density, below, above, posterior(trials[3])])
            points = trials[values.argmax(axis=0), rows]
            log_density = values.max(axis=0)
        return points, log_density

    def _pivots(self) -> list[_Pivot | None]:
        """Return the pivots to try, or only None if every term has a reference.

        With no reference, any series may be the one that sees the process as it is. Which one matters only if there
        are slopes, and its sign only if the model is not symmetric in that.
        """
        places = [
            place
            for place, response in enumerate(self._responses)
            if not response.term.references and "gain" in response.slots
        ]
        if not places:
            return [None]
        has_slopes = any("slope" in response.slots for response in self._responses)
        count = RESPONSE_SCAN.max_pivots if has_slopes else 1
        signs = (1,) if sign_symmetries(self._model) else (1, -1)
        return [_Pivot(place, sign) for place in places[:count] for sign in signs]

    def _scan_each_series(self, thetas: Floats, gains: Sequence[float], pivot: _Pivot | None) -> Floats:
        """Return a point at which every series has its best response.

        It begins at whichever of `thetas` best fits the pivot or the reference alone, and adds each other series in
        turn. `gains` has the typical gain of each free response.
        """
        thetas = thetas.copy()
        thetas[:, self._signed_slots] = 0
        if pivot:
            thetas[:, self._responses[pivot.place].slots["gain"]] = pivot.sign * gains[pivot.place]
        if len(thetas) > 1:
            for series in {series for response in self._responses for series in response.term.series}:
                thetas[:, self._jitter_slots(series)] = self._generous_jitter(series)
        points = self._to_points(thetas)
        point = points[np.argmax(self._posterior(points))]
        for place, response in enumerate(self._responses):
            if pivot is None or place != pivot.place:
                point = self.scan(point, response.term, response.series, gains[place])[0]
        return point

    def _oblique_start(self, theta: Floats, response: _FreeResponse) -> Floats:
        """Return a start at which a lone series sees both the process and its slope.

        In a lone series ln L is even in the gain and in the slope, so no optimiser leaves a zero of either. The term's
        shape parameters start afresh, as they have done the work of the one that was missing.
        """
        model, term = self._model, response.term
        gain = self._typical_gain(theta, response)
        shape_slots = [slot for slot in term.slots.values() if model.is_free(slot) and is_shape_parameter(model, slot)]
        theta = theta.copy()
        theta[shape_slots] = model.start[shape_slots]
        rate = self._rate(theta, term)
        theta[response.slots["gain"]] = RESPONSE_SCAN.oblique_gain * gain
        theta[response.slots["slope"]] = gain / rate
        return self._to_points(theta)

    def _jitter_slots(self, series: int) -> list[int]:
        """Return the free columns of the white noise that this series has to itself."""
        slots: list[int] = []
        for term in self._model.white_terms:
            if term.series == (series,) and not term.part.is_correlated:
                slots.extend(filter(self._model.is_free, term.slots.values()))
        return [slot for slot in slots if self._model.variables[slot].parameter.dimension.has_data_unit]

    def _generous_jitter(self, series: int) -> float:
        return RESPONSE_SCAN.jitter * self._model.scales_of([series]).scatter

    def _typical_gains(self, theta: Floats, background: Background | None = None) -> list[float]:
        return [self._typical_gain(theta, response, background) for response in self._responses]

    def _typical_gain(self, theta: Floats, response: _FreeResponse, background: Background | None = None) -> float:
        """Return the gain at which the process would be as large as it is in this series.

        How large that is comes from the series' own process in the background, or else from its response at `theta`.
        Where neither says, the process is taken to hold all of the series' scatter.
        """
        term, series = response.term, response.series
        columns = self._model.columns(theta)
        variance = self._model.scales_of([series]).scatter ** 2
        min_variance = RESPONSE_SCAN.jitter**2 * variance
        if background:
            simpler = background.problem.model
            for copy in simpler.terms:
                if copy.origin == term.origin and copy.series == (series,):
                    variance = max(variance_of(copy, simpler.columns(background.theta)), min_variance)
                    break
        elif (seen := variance_of(term, columns, series)) > min_variance:
            variance = seen
        return float(np.sqrt(variance / variance_of(term, columns)))

    def _rate(self, theta: Floats, term: Component[Term]) -> float:
        """Return the standard deviation of the process's derivative over its own, in 1/d; or 1 if it has none."""
        columns = self._model.columns(theta)
        blocks = blocks_of(term, columns)
        slope_alone = Seen(len(blocks), [Response(0.0, 1.0)])
        squared = variance_seen(blocks, slope_alone, 1)[0] / variance_of(term, columns)
        return float(np.sqrt(squared)) if squared > 0 else 1.0

    def _to_points(self, thetas: Floats) -> Floats:
        """Return natural values in the priors' coordinates, and within their bounds."""
        priors = self._priors
        points = priors.to_coordinates(np.clip(thetas, priors.natural_low, priors.natural_high))
        return np.clip(points, priors.low, priors.high)


def _for_scanning(posterior: Posterior) -> Posterior:
    """Return the posterior, or an approximation to it if it has both a lag and nightly errors.

    The solver carries each night's error from one series' point to the other's, which at a long lag is very slow.
    """
    problem = posterior.problem
    if not (problem.model.nightly_terms and lags_of(problem.model)):
        return posterior
    nightly = {term.origin for term in problem.model.nightly_terms}
    return posterior.through(problem.with_model(as_jitter(problem.model.spec, nightly)).log_likelihood)


def _copy_from_reference(theta: Floats, term: Component[Term], model: Model, background: Background) -> None:
    """Set a term's values in `theta` to those of the background's process in its reference series, but for inits."""
    if not term.responses:
        return
    columns = background.problem.model.columns(background.theta)
    for copy in background.problem.model.terms:
        if copy.origin == term.origin and copy.series == term.references[:1]:
            for leaf, background_leaf in zip(term.walk(), copy.walk(), strict=True):
                for key, slot in leaf.slots.items():
                    if model.is_free(slot) and not model.variables[slot].has_init:
                        theta[slot] = columns[background_leaf.slots[key]]


def _distinct_peaks(lags: Floats) -> list[int]:
    """Return the places of the peaks to offer, given their lags in cadences, with the highest peak first.

    Nightly visits split one peak into sub-peaks, which must not crowd out the other peaks.
    """
    kept = list(range(min(RESPONSE_SCAN.highest_peaks, len(lags))))
    max_count = RESPONSE_SCAN.highest_peaks + RESPONSE_SCAN.distant_peaks
    for place, lag in enumerate(lags):
        if len(kept) < max_count and all(abs(lag - lags[other]) > RESPONSE_SCAN.min_separation for other in kept):
            kept.append(place)
    return kept
