"""What the model says of the light curve, at the data's times or at others, in linear time and memory."""

from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.components import copies_of
from celcli.model.mean_function import Queries
from celcli.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Prediction:
    time: Floats
    series_index: Integers
    mean: Floats
    std: Floats  # without white noise
    parts: dict[str, Floats]  # each term's share of the mean, then each part of the mean function


def predict_at(problem: Problem, theta: Floats, queries: Queries | None = None) -> Prediction:
    """The queries may be in any order; None means the data's own points."""
    (time, like), process = queries or (problem.curve.time, np.arange(len(problem.curve))), problem.process(theta)
    weights = process.solve(problem.residual(theta))
    terms = copies_of(problem.model.correlated_terms)
    parts = {name: problem.process(theta, name).cross_dot(time, weights, like) for name in terms}
    parts |= problem.mean.parts(theta, queries)
    std = process.conditional_variance(time, like) ** 0.5
    return Prediction(time, problem.curve.series_index[like], sum(parts.values(), 0.0 * time), std, parts)


def detrended(problem: Problem, at_data: Prediction) -> Floats:
    """The data less the kernel and the trends: polynomials, offsets and regressors.

    What is left is the noise, any transit or sinusoid, and the mean function's average level in each series.
    """
    value = problem.curve.value - sum(at_data.parts[name] for name in copies_of(problem.model.correlated_terms))
    for part in (at_data.parts[spec.name] for spec in problem.model.spec.mean if spec.part.is_linear):
        for rows in problem.curve.series_rows:
            value[rows] -= part[rows] - part[rows].mean()
    return value
