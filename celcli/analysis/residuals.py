"""How far each point lies from the model, and what that says of the model."""

from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats
from celcli.model.problem import Problem


@dataclass(frozen=True)
class MisfitSettings:
    """Settings of the warnings that a model does not describe the data."""

    min_points: int = 20  # in a series that is tested
    tolerance: float = 0.2  # in ln scatter or in correlation
    chance_sigma: float = 4.0  # standard errors of either, which are allowed on top of that
    max_lag: int = 10  # points, up to which the correlation is measured
    outlier_sigma: float = 5.0
    harmful_fraction: float = 0.1  # of chi-squared: outliers that hold more bend the noise model


MISFIT = MisfitSettings()


def misfit_warnings(problem: Problem, theta: Floats) -> list[str]:
    """Return a warning for each way in which the model plainly does not describe a series. Each allows for chance."""
    leave_one_out = problem.leave_one_out(theta)
    white = problem.process(theta).whiten(problem.residual(theta))
    warnings = []
    for series, rows in zip(problem.curve.series, problem.curve.series_rows, strict=True):
        if len(rows) >= MISFIT.min_points:
            warnings += _misfits(leave_one_out[rows], white[rows], f"in {series.name}, " if series.name else "")
    return warnings


def _misfits(leave_one_out: Floats, white: Floats, where: str) -> list[str]:
    """Return the warnings for one series, from its leave-one-out and its whitened residuals, both in sigmas."""
    count = len(leave_one_out)
    scatter = float(np.sqrt(np.mean(leave_one_out**2)))
    tolerance = MISFIT.tolerance + MISFIT.chance_sigma / np.sqrt(count)
    warnings = []
    if abs(np.log(scatter + 1e-300)) > tolerance:
        cause = "add a jitter term or another kernel term" if scatter > 1 else "the stated errors look too large"
        warnings.append(
            f"poor fit: {where}the residuals scatter {scatter:.3g} times as much as the model expects; {cause}"
        )

    outliers = leave_one_out[np.abs(leave_one_out) > MISFIT.outlier_sigma * max(scatter, 1.0)]
    if outliers @ outliers > MISFIT.harmful_fraction * count * scatter**2:
        warnings.append(
            f"outliers: {where}{len(outliers)} of {count} points lie over {MISFIT.outlier_sigma:g} sigma from the "
            "model; if they are flares or glitches, set data.clip to 4"
        )

    # Leave-one-out residuals are correlated even under the right model. The whitened data are not.
    correlation = _max_autocorrelation(white / max(scatter, 1e-300))
    if correlation > tolerance:
        warnings.append(
            f"poor fit: {where}neighbouring residuals are correlated ({correlation:.2f}), so the model misses "
            "some of the signal; add a term, or compare models with 'celcli bic'"
        )
    return warnings


def _max_autocorrelation(sigmas: Floats) -> float:
    """Return the largest absolute autocorrelation at a short lag, with outliers cut down to 3 sigma."""
    clipped = np.clip(sigmas, -3, 3)
    largest = max(abs(clipped[lag:] @ clipped[:-lag]) for lag in range(1, MISFIT.max_lag + 1))
    return float(largest / (clipped @ clipped + 1e-300))
