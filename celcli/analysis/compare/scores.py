"""The maximum likelihood of rival models on the same points, each helped by the others' optima."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from celcli.analysis.compare.nesting import embeddings
from celcli.arrays import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.problem import Problem
from celcli.optimise.fit import Fit
from celcli.optimise.multistart import optimise

_BORROWED = 2  # starts from other models' optima
_LONGER = 3  # times as many starts
_ROUNDING = 1e-6  # in ln L: what two ways of writing one kernel may differ by
_WORTH_A_CLIMB = 1e-2


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    problem: Problem
    seed: int
    starts: int | None = None
    known: Sequence[Floats] = ()  # good parameters found earlier, such as a MAP


@dataclass(frozen=True, eq=False)
class Score:
    candidate: Candidate
    fit: Fit

    @property
    def k(self) -> int:
        return len(self.fit.theta)

    @property
    def bic(self) -> float:
        return self.k * math.log(len(self.candidate.problem.curve)) - 2 * self.fit.log_likelihood

    @property
    def aic(self) -> float:
        return 2 * self.k - 2 * self.fit.log_likelihood


def compare(candidates: Sequence[Candidate], on_model: Callable[[int, str], None] = lambda *_: None) -> list[Score]:
    """Scores, best first. A candidate with no finite likelihood has none, and it is an error if none has one."""
    scores: list[Score] = []
    for done, candidate in enumerate(sorted(candidates, key=lambda candidate: len(candidate.problem.names))):
        on_model(done, candidate.name)
        try:
            scores.append(_search(candidate, [*candidate.known, *_borrowed(candidate, scores)]))
        except NoFiniteLikelihood:
            if not scores and done == len(candidates) - 1:
                raise
    # A later model may have found what an earlier one missed, and that gain must reach all that contain it.
    for _ in scores:
        before = [score.fit.log_likelihood for score in scores]
        for index in range(len(scores)):
            scores[index] = _caught_up(scores[index], [*scores[:index], *scores[index + 1 :]])
        if before == [score.fit.log_likelihood for score in scores]:
            break
    return sorted(scores, key=lambda score: score.bic)


def _search(candidate: Candidate, also_from: Sequence[Floats]) -> Score:
    """An optimum that one start alone reached is often not the best, so then the search is made again, longer."""
    score = _maximise(candidate, candidate.starts, also_from)
    if candidate.starts is None and score.fit.starts_at_best == 1 and score.k:
        return _maximise(candidate, _LONGER * score.fit.starts, also_from)  # it repeats the first starts
    return score


def _maximise(candidate: Candidate, starts: int | None, also_from: Iterable[Floats]) -> Score:
    priors = candidate.problem.model.priors
    inside = [np.clip(theta, priors.least, priors.most) for theta in also_from]
    return Score(candidate, optimise(candidate.problem, candidate.seed, starts, use_prior=False, also_from=inside))


def _borrowed(candidate: Candidate, others: Sequence[Score]) -> list[Floats]:
    priors = candidate.problem.model.priors
    found = [_imitate(candidate.problem, other, priors.least, priors.most) for other in others]
    return [theta for theta, _ in sorted(found, key=lambda pair: -pair[1])[:_BORROWED]]


def _imitate(problem: Problem, other: Score, low: Floats, high: Floats) -> tuple[Floats, float]:
    """The parameters within these limits that best imitate another model's optimum, and ln L there."""
    rows = embeddings(other.candidate.problem.model, other.fit.theta, problem.model, low, high)
    values = problem.log_likelihood(rows)
    return rows[np.argmax(values)], float(values.max())


def _caught_up(score: Score, others: Sequence[Score]) -> Score:
    """Make the score at least that of each model that the candidate contains.

    A prior that the config states is a bound. A default one only guides the search, so it does not stop a term
    from vanishing altogether.
    """
    problem, fit = score.candidate.problem, score.fit
    priors, variables = problem.model.priors, problem.model.variables
    limits = [each.parameter.domain if each.is_default else each.prior.support for each in variables]
    low, high = np.reshape(limits, (-1, 2)).T
    for other in others:
        theta, value = _imitate(problem, other, low, high)
        if abs(value - other.fit.log_likelihood) < _ROUNDING:
            value = other.fit.log_likelihood
        if value > fit.log_likelihood + _WORTH_A_CLIMB:
            climbed = _maximise(score.candidate, 0, [theta, fit.theta]).fit
            fit = replace(climbed, starts=fit.starts + 1, starts_at_best=1)
        if value > fit.log_likelihood:
            bound = (theta >= priors.most).astype(np.intp) - (theta <= priors.least)
            fit = replace(fit, theta=theta, bound=bound, log_likelihood=value)
    return Score(score.candidate, fit)
