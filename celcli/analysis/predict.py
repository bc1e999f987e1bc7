"""What the model says of the light curve, at the data's times or at others, in linear time and memory."""

from dataclasses import dataclass

from celcli.arrays import Floats
from celcli.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Prediction:
    time: Floats
    mean: Floats
    std: Floats  # without white noise
    parts: dict[str, Floats]  # each term's share of the mean, then each part of the mean function


def predict_at(problem: Problem, theta: Floats, time: Floats | None = None) -> Prediction:
    """`time` may be in any order; None means the data's own."""
    query, process = problem.curve.time if time is None else time, problem.process(theta)
    weights = process.solve(problem.residual(theta))
    terms = problem.model.correlated_terms
    parts = {term.name: problem.process(theta, [term]).cross_dot(query, weights) for term in terms}
    parts |= problem.mean_parts(theta, time)
    return Prediction(query, sum(parts.values(), 0.0 * query), process.conditional_variance(query) ** 0.5, parts)


def detrended(problem: Problem, at_data: Prediction) -> Floats:
    """The data less the kernel and the trends: polynomials, offsets and regressors.

    What is left is the noise, any transit or sinusoid, and the mean function's average level.
    """
    value = problem.curve.value - sum(at_data.parts[term.name] for term in problem.model.correlated_terms)
    for mean in problem.model.means:
        if mean.part.is_linear:
            value -= at_data.parts[mean.name] - at_data.parts[mean.name].mean()
    return value
