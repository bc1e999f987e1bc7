"""What the model says of the light curve, at the data's times or at others, in linear time and memory."""

from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.components import copies_of
from celcli.model.mean_function import Queries
from celcli.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Prediction:
    """The model's mean and standard deviation at some times, given the data."""

    time: Floats
    series_index: Integers
    mean: Floats
    std: Floats  # without white noise
    parts: dict[str, Floats]  # what each term adds to the mean, and then each part of the mean function


def predict_at(problem: Problem, theta: Floats, queries: Queries | None = None) -> Prediction:
    """Return the prediction at these queries, which may be in any order, or else at the data's own points."""
    time, like = queries or (problem.curve.time, np.arange(len(problem.curve)))
    process = problem.process(theta)
    weights = process.solve(problem.residual(theta))
    parts = {}
    for name in copies_of(problem.model.correlated_terms):
        parts[name] = problem.process(theta, name).cross_dot(time, weights, like)
    parts |= problem.mean.parts(theta, queries)
    mean = sum(parts.values(), np.zeros(len(time)))
    std = np.sqrt(process.conditional_variance(time, like))
    return Prediction(time, problem.curve.series_index[like], mean, std, parts)


def detrended(problem: Problem, at_data: Prediction) -> Floats:
    """Return the data less the kernel and the trends: polynomials, offsets and regressors.

    What is left is the noise, any transit or sinusoid, and the mean function's average in each series.
    """
    value = problem.curve.value - sum(at_data.parts[name] for name in copies_of(problem.model.correlated_terms))
    trends = [at_data.parts[spec.name] for spec in problem.model.spec.mean if spec.part.is_linear]
    for trend in trends:
        for rows in problem.curve.series_rows:
            value[rows] -= trend[rows] - trend[rows].mean()
    return value
