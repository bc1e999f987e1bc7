"""The optima of rival models on the same points, each helped by the others'."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from celcli.analysis.compare.nesting import embeddings, in_other_unit
from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit
from celcli.posterior.maximum import find_map

_BORROWED = 2  # starts from other models' optima
_LONGER = 3  # times as many starts
_ROUNDING = 1e-6  # in ln L: what two ways of writing one kernel may differ by
_WORTH_A_CLIMB = 1e-2
_CLEARLY = 1.0  # in ln L: a MAP that is no further behind may only be held back by its priors


@dataclass(frozen=True, eq=False)
class Rival:
    name: str
    problem: Problem
    seed: int
    starts: int | None = None
    known: Sequence[Floats] = ()  # good parameters found earlier, such as a MAP
    log_jacobian: float = 0.0  # which brings ln L to the unit that all are scored in

    @property
    def unit_size(self) -> float:
        """About what the common unit is in its own."""
        return math.exp(self.log_jacobian / len(self.problem.curve))


@dataclass(frozen=True, eq=False)
class Score:
    rival: Rival
    fit: Fit

    @property
    def k(self) -> int:
        return len(self.fit.theta)

    @property
    def log_likelihood(self) -> float:
        return self.fit.log_likelihood + self.rival.log_jacobian

    @property
    def bic(self) -> float:
        return self.k * math.log(len(self.rival.problem.curve)) - 2 * self.log_likelihood

    @property
    def aic(self) -> float:
        return 2 * self.k - 2 * self.log_likelihood

    @property
    def loo(self) -> float:
        """-2 times the log density of each point given the others (Rasmussen and Williams 2006, eq. 5.11)."""
        problem, theta = self.rival.problem, self.fit.theta
        each = problem.leave_one_out(theta) ** 2 + np.log(2 * np.pi / problem.process(theta).inverse_diagonal())
        return float(each.sum()) - 2 * self.rival.log_jacobian


def compare(rivals: Sequence[Rival], on_model: Callable[[int, str], None] = lambda *_: None) -> list[Score]:
    """Scores, best first. A model with no finite likelihood has none, and it is an error if none has one."""
    scores: list[Score] = []
    for done, rival in enumerate(sorted(rivals, key=lambda rival: len(rival.problem.names))):
        on_model(done, rival.name)
        try:
            scores.append(_search(rival, [*rival.known, *_borrowed(rival, scores)]))
        except NoFiniteLikelihood:
            if not scores and done == len(rivals) - 1:
                raise
    # A later model may have found what an earlier one missed, and that gain must reach all that contain it.
    for _ in scores:
        before = [score.fit.log_likelihood for score in scores]
        for index in range(len(scores)):
            scores[index] = _caught_up(scores[index], [*scores[:index], *scores[index + 1 :]])
        if before == [score.fit.log_likelihood for score in scores]:
            break
    return sorted(scores, key=lambda score: score.bic)


def refitted(rivals: Sequence[Rival], fits: Sequence[Fit | None]) -> list[Score]:
    """Each at its MAP, in the same order. One that has none, or one that another's optimum beats, is fitted here."""
    scores = [Score(x, fit or _at_map(x, x.starts, x.known)) for x, fit in zip(rivals, fits, strict=True)]
    for index, score in enumerate(scores):
        rival, starts = score.rival, _borrowed(score.rival, [*scores[:index], *scores[index + 1 :]])
        if any(rival.problem.log_likelihood(theta) > score.fit.log_likelihood + _CLEARLY for theta in starts):
            again = _at_map(rival, 0, [score.fit.theta, *starts, *score.fit.secondary[:_BORROWED]])
            scores[index] = Score(rival, again) if again.log_posterior > score.fit.log_posterior else score
    return scores


def _search(rival: Rival, also_from: Sequence[Floats]) -> Score:
    """An optimum that one start alone reached is often not the best, so then the search is made again, longer."""
    score = _maximise(rival, rival.starts, also_from)
    if rival.starts is None and score.fit.starts_at_best == 1 and score.k:
        return _maximise(rival, _LONGER * score.fit.starts, also_from)  # it repeats the first starts
    return score


def _maximise(rival: Rival, starts: int | None, also_from: Iterable[Floats]) -> Score:
    return Score(rival, _at_map(rival, starts, also_from, use_prior=False))


def _at_map(rival: Rival, starts: int | None, also_from: Iterable[Floats], use_prior: bool = True) -> Fit:
    priors = rival.problem.model.priors
    inside = [np.clip(theta, priors.least, priors.most) for theta in also_from]
    return find_map(rival.problem, rival.seed, starts, use_prior=use_prior, also_from=inside)


def _borrowed(rival: Rival, others: Sequence[Score]) -> list[Floats]:
    priors = rival.problem.model.priors
    found = [_imitate(rival, other, priors.least, priors.most) for other in others]
    return [theta for theta, _ in sorted(found, key=lambda pair: -pair[1])[:_BORROWED]]


def _imitate(rival: Rival, other: Score, low: Floats, high: Floats) -> tuple[Floats, float]:
    """The parameters within these limits that best imitate another model's optimum, and ln L there."""
    problem, source = rival.problem, other.rival.problem.model
    theta = in_other_unit(source, other.fit.theta, rival.unit_size / other.rival.unit_size)
    rows = embeddings(source, theta, problem.model, low, high)
    values = problem.log_likelihood(rows)
    return rows[np.argmax(values)], float(values.max())


def _caught_up(score: Score, others: Sequence[Score]) -> Score:
    """Make the score at least that of each model that the model contains.

    A prior that the config states is a bound. A default one only guides the search, so it does not stop a term
    from vanishing altogether.
    """
    problem, fit = score.rival.problem, score.fit
    priors, variables = problem.model.priors, problem.model.variables
    limits = [each.parameter.domain if each.is_default else each.prior.support for each in variables]
    low, high = np.reshape(limits, (-1, 2)).T
    for other in others:
        theta, value = _imitate(score.rival, other, low, high)
        if abs(value - (theirs := other.log_likelihood - score.rival.log_jacobian)) < _ROUNDING:
            value = theirs
        if value > fit.log_likelihood + _WORTH_A_CLIMB:
            climbed = _maximise(score.rival, 0, [theta, fit.theta]).fit
            fit = replace(climbed, starts=fit.starts + 1, starts_at_best=1)
        if value > fit.log_likelihood:
            bound = (theta >= priors.most).astype(np.intp) - (theta <= priors.least)
            fit = replace(fit, theta=theta, bound=bound, log_likelihood=value)
    return Score(score.rival, fit)
