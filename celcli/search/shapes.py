"""The search for a curve of any shape, by a matched filter at each of some trial values of its parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import Candidates, Curve, Guess
from celcli.search.matched_filter import MatchedFilter
from celcli.search.residuals import Residuals
from celcli.search.settings import SHAPE_SEARCH

_BLOCK = 2_000_000  # points × trials at once, which bounds the memory


class _ScoredGuess(NamedTuple):
    gain: float  # the fall in chi-squared
    guess: Guess


def extreme_times(data: Residuals) -> Floats:
    """Return the times of the points that the noise explains least, and then of the points just before them."""
    rows = np.argsort(-np.abs(data.white[: len(data.time)]))[: SHAPE_SEARCH.extreme_points]
    return data.time[np.r_[rows, np.maximum(rows - 1, 0)]]


def find_shapes(
    data: Residuals, curve: Curve, groups: Sequence[Sequence[Guess]], positive: Sequence[str], signed: Sequence[str]
) -> Candidates:
    """Return a candidate from each group of trials, or several from a lone group, the likeliest first.

    The curve is proportional to its amplitudes, which are named in `positive` or `signed`. They are given one common
    value, which is solved for. Each candidate ends with its best guess.
    """
    matched = MatchedFilter(data.white, data.whiten(data.design()))
    rankings = [_ranked(data, matched, curve, trials, positive, signed) for trials in groups if trials]
    if len(rankings) == 1:
        rankings = [[scored] for scored in rankings[0][: SHAPE_SEARCH.candidates]]
    candidates = []
    for ranking in sorted(rankings, key=lambda ranking: -ranking[0].gain):
        leading = ranking[: SHAPE_SEARCH.guesses_per_candidate]
        candidates.append([scored.guess for scored in reversed(leading)])
    return candidates


def _ranked(
    data: Residuals,
    matched: MatchedFilter,
    curve: Curve,
    trials: Sequence[Guess],
    positive: Sequence[str],
    signed: Sequence[str],
) -> list[_ScoredGuess]:
    """Return each trial at its best amplitude, in order of falling gain."""
    amplitude_keys = [*positive, *signed]
    block_size = max(_BLOCK // len(data.time), 1)
    scored = []
    for start in range(0, len(trials), block_size):
        block = [trial | dict.fromkeys(amplitude_keys, 1.0) for trial in trials[start : start + block_size]]
        with np.errstate(all="ignore"):  # a plug-in's curve may overflow at some trials
            equations = matched.normal_equations(_whitened_templates(data, curve, block))
            amplitudes = np.ones((len(block), 1))
            if amplitude_keys:
                amplitudes = np.nan_to_num(equations.solve().amplitudes, posinf=0.0, neginf=0.0)
            if positive:
                amplitudes = np.maximum(amplitudes, 0.0)
            gains = np.nan_to_num(equations.gain_at(amplitudes))
        for gain, trial, amplitude in zip(gains, block, amplitudes[:, 0], strict=True):
            scored.append(_ScoredGuess(gain, trial | dict.fromkeys(amplitude_keys, amplitude)))
    return sorted(scored, key=lambda one: -one.gain)


def _whitened_templates(data: Residuals, curve: Curve, trials: Sequence[Guess]) -> Floats:
    """Return the curve at each trial, with 0 wherever it is not finite: (rows, 1, trials)."""
    parameters = {}
    for key in trials[0]:
        parameters[key] = np.array([trial[key] for trial in trials])
    values = curve(parameters, data.time, data.exposures)
    return data.whiten(np.where(np.isfinite(values), values, 0.0))[:, None, :]
