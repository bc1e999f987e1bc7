"""How far each point lies from the model, and what that says of the model."""

import numpy as np

from celcli.containers import Floats
from celcli.model.problem import Problem

_OUTLIER, _HARMFUL = 5.0, 0.1  # deviations; and the share of chi-squared from which such points bend the noise model
_MISFIT, _CHANCE = 0.2, 4  # in ln scatter or in correlation; and in deviations of either, on top of that
_FEWEST, _LAGS = 20, 10  # points


def misfit_warnings(problem: Problem, theta: Floats) -> list[str]:
    """Say where the model plainly does not describe the data. Each test allows for chance."""
    residual, white = problem.leave_one_out(theta), problem.process(theta).whiten(problem.residual(theta))
    return [
        warning
        for series, rows in zip(problem.curve.series, problem.curve.series_rows, strict=True)
        if len(rows) >= _FEWEST
        for warning in _misfits(residual[rows], white[rows], f"in {series.name}, " if series.name else "")
    ]


def _misfits(residual: Floats, white: Floats, where: str) -> list[str]:
    count, warnings = len(residual), []
    spread, chance = float(np.sqrt(np.mean(residual**2))), _CHANCE / np.sqrt(count)
    if abs(np.log(spread + 1e-300)) > _MISFIT + chance:
        cause = "add a jitter term or another kernel term" if spread > 1 else "the stated errors look too large"
        warnings.append(
            f"poor fit: {where}the residuals scatter {spread:.3g} times as much as the model expects; {cause}"
        )
    outliers = residual[np.abs(residual) > _OUTLIER * max(spread, 1.0)]
    if outliers @ outliers > _HARMFUL * count * spread**2:
        warnings.append(
            f"outliers: {where}{len(outliers)} of {count} points lie over {_OUTLIER:g} sigma from the model; "
            "if they are flares or glitches, set data.clip to 4"
        )
    # Leave-one-out residuals are correlated even under the right model. The whitened data are not.
    white = np.clip(white / max(spread, 1e-300), -3, 3)
    power = white @ white + 1e-300
    correlation = max(abs(white[lag:] @ white[:-lag]) / power for lag in range(1, _LAGS + 1))
    if correlation > _MISFIT + chance:
        warnings.append(
            f"poor fit: {where}neighbouring residuals are correlated ({correlation:.2f}), so the model misses "
            "some of the signal; add a term, or compare models with 'celcli bic'"
        )
    return warnings
