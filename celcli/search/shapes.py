"""A curve of any shape, by a filter matched to the noise at each of some trial values of its parameters."""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import Candidates, Curve, Guess
from celcli.search.residuals import Residuals

_AT_ONCE = 2_000_000  # points × trials, which bounds the memory
_CANDIDATES, _VARIANTS = 5, 4
_EXTREMES = 20


def extreme_times(data: Residuals) -> Floats:
    """Those of the points that the noise explains least, and of the ones just before them."""
    rows = np.argsort(-np.abs(data.white[: len(data.time)]))[:_EXTREMES]
    return data.time[np.r_[rows, np.maximum(rows - 1, 0)]]


def find_shapes(
    data: Residuals, curve: Curve, groups: Sequence[Sequence[Guess]], positive: Sequence[str], signed: Sequence[str]
) -> Candidates:
    """A candidate from each group of trials, or several from a lone one. A curve is in proportion to its amplitudes,
    which are `positive` or `signed`, so their size is solved for.
    """
    found = [_best(data, curve, trials, positive, signed) for trials in groups if trials]
    if len(found) == 1:
        found = [[pair] for pair in found[0][:_CANDIDATES]]
    return [[guess for _, guess in own[:_VARIANTS][::-1]] for own in sorted(found, key=lambda own: -own[0][0])]


def _best(
    data: Residuals, curve: Curve, trials: Sequence[Guess], positive: Sequence[str], signed: Sequence[str]
) -> list[tuple[float, Guess]]:
    """Each trial with its gain in χ², the highest first."""
    levels = np.linalg.qr(data.whiten(data.design()))[0]
    found, step, sizes = [], max(_AT_ONCE // len(data.time), 1), [*positive, *signed]
    for start in range(0, len(trials), step):
        some = [trial | dict.fromkeys(sizes, 1.0) for trial in trials[start : start + step]]
        with np.errstate(all="ignore"):
            values = curve({key: np.array([x[key] for x in some]) for key in some[0]}, data.time, data.exposures)
            white = data.whiten(np.where(np.isfinite(values), values, 0.0))
            white -= levels @ (levels.T @ white)
            along, norm = data.white @ white, np.sum(white * white, axis=0)
            scale = np.nan_to_num(along / norm, posinf=0.0, neginf=0.0) if sizes else np.ones(len(some))
            scale = np.maximum(scale, 0.0) if positive else scale
            gains = np.nan_to_num(scale * (2 * along - scale * norm))
        found += [(gain, x | dict.fromkeys(sizes, size)) for gain, x, size in zip(gains, some, scale, strict=True)]
    return sorted(found, key=lambda pair: -pair[0])
