"""The optima of rival models on the same points, where each model may start from the others' optima.

All parameters here are natural values.
"""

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

_ROUNDING = 1e-6  # in ln L: what two ways of writing one kernel may differ by


@dataclass(frozen=True)
class ComparisonSettings:
    """Settings of the fits of rival models. Gains are in ln L."""

    borrowed_starts: int = 2  # from other models' optima
    longer_search: int = 3  # times as many starts, for a model whose best optimum one start alone reached
    min_gain_to_optimise: float = 1e-2  # an imitation of another model that gains less is taken as it is
    min_gain_to_refit: float = 1.0  # a MAP that is no further behind may only be held back by its priors


COMPARISON = ComparisonSettings()


@dataclass(frozen=True, eq=False)
class Rival:
    """A model to be compared, and how to fit it."""

    name: str
    problem: Problem
    seed: int
    starts: int | None = None
    known: Sequence[Floats] = ()  # good parameters found earlier, such as a MAP
    log_jacobian: float = 0.0  # which brings ln L to the unit that all are scored in

    @property
    def unit_size(self) -> float:
        """About what the common unit reads in this model's own."""
        return math.exp(self.log_jacobian / len(self.problem.curve))


@dataclass(frozen=True, eq=False)
class Score:
    """A model's best fit, and its information criteria in the unit that all are scored in."""

    rival: Rival
    fit: Fit

    @property
    def k(self) -> int:
        """The number of free parameters."""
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
        problem = self.rival.problem
        precision = problem.process(self.fit.theta).inverse_diagonal()
        deviances = problem.leave_one_out(self.fit.theta) ** 2 + np.log(2 * np.pi / precision)
        return float(deviances.sum()) - 2 * self.rival.log_jacobian


def compare(rivals: Sequence[Rival], on_model: Callable[[int, str], None] = lambda *_: None) -> list[Score]:
    """Return each model's score at its maximum likelihood, in order of BIC.

    A model with no finite likelihood is left out, and it is an error if all are.
    """
    scores: list[Score] = []
    for done, rival in enumerate(sorted(rivals, key=lambda rival: len(rival.problem.names))):
        on_model(done, rival.name)
        try:
            scores.append(Score(rival, _search(rival, [*rival.known, *_borrowed_starts(rival, scores)])))
        except NoFiniteLikelihood:
            if not scores and done == len(rivals) - 1:
                raise

    # A later model may have found what an earlier one missed, and that gain must reach all that contain it.
    for _ in range(len(scores)):
        before = [score.fit.log_likelihood for score in scores]
        for index, score in enumerate(scores):
            scores[index] = _at_least_nested(score, _all_but(scores, index))
        if before == [score.fit.log_likelihood for score in scores]:
            break
    return sorted(scores, key=lambda score: score.bic)


def refitted(rivals: Sequence[Rival], fits: Sequence[Fit | None]) -> list[Score]:
    """Return each model's score at its MAP, in the same order.

    A model that has no fit, or one that an imitation of another's optimum beats, is fitted here.
    """
    scores = []
    for rival, fit in zip(rivals, fits, strict=True):
        scores.append(Score(rival, fit or _fit(rival, rival.starts, rival.known, use_prior=True)))
    for index, score in enumerate(scores):
        rival = score.rival
        borrowed = _borrowed_starts(rival, _all_but(scores, index))
        to_beat = score.fit.log_likelihood + COMPARISON.min_gain_to_refit
        if any(rival.problem.log_likelihood(theta) > to_beat for theta in borrowed):
            secondary = score.fit.secondary[: COMPARISON.borrowed_starts]
            again = _fit(rival, 0, [score.fit.theta, *borrowed, *secondary], use_prior=True)
            if again.log_posterior > score.fit.log_posterior:
                scores[index] = Score(rival, again)
    return scores


def _all_but(scores: Sequence[Score], index: int) -> list[Score]:
    return [*scores[:index], *scores[index + 1 :]]


def _search(rival: Rival, also_from: Sequence[Floats]) -> Fit:
    """Return the fit of maximum likelihood.

    An optimum that one start alone reached is often not the best, so then the search is made again, longer.
    """
    fit = _fit(rival, rival.starts, also_from, use_prior=False)
    if rival.starts is None and fit.starts_at_best == 1 and len(fit.theta):
        return _fit(rival, COMPARISON.longer_search * fit.starts, also_from, use_prior=False)  # with the first starts
    return fit


def _fit(rival: Rival, starts: int | None, also_from: Iterable[Floats], *, use_prior: bool) -> Fit:
    """Optimise from so many of the model's own starts, and from these points once they are inside its priors."""
    priors = rival.problem.model.priors
    inside = [np.clip(theta, priors.natural_low, priors.natural_high) for theta in also_from]
    return find_map(rival.problem, rival.seed, starts, use_prior=use_prior, also_from=inside)


def _borrowed_starts(rival: Rival, others: Sequence[Score]) -> list[Floats]:
    """Return the best few imitations of other models' optima that lie within this model's priors."""
    priors = rival.problem.model.priors
    imitations = [_imitate(rival, other, priors.natural_low, priors.natural_high) for other in others]
    imitations.sort(key=lambda imitation: -imitation[1])
    return [theta for theta, _ in imitations[: COMPARISON.borrowed_starts]]


def _imitate(rival: Rival, other: Score, low: Floats, high: Floats) -> tuple[Floats, float]:
    """Return the parameters within these limits that best imitate another model's optimum, and ln L there."""
    source = other.rival.problem.model
    theta = in_other_unit(source, other.fit.theta, rival.unit_size / other.rival.unit_size)
    candidates = embeddings(source, theta, rival.problem.model, low, high)
    log_likelihoods = rival.problem.log_likelihood(candidates)
    return candidates[np.argmax(log_likelihoods)], float(log_likelihoods.max())


def _at_least_nested(score: Score, others: Sequence[Score]) -> Score:
    """Return the score, raised to at least that of each other model which this one contains.

    A prior that the config states is a bound. A default one only directs the search, so it does not stop a term
    from vanishing altogether.
    """
    rival, fit = score.rival, score.fit
    model = rival.problem.model
    limits = [each.parameter.domain if each.is_default else each.prior.support for each in model.variables]
    low, high = np.reshape(limits, (-1, 2)).T
    for other in others:
        theta, log_likelihood = _imitate(rival, other, low, high)
        imitated = other.log_likelihood - rival.log_jacobian
        if abs(log_likelihood - imitated) < _ROUNDING:
            log_likelihood = imitated
        if log_likelihood > fit.log_likelihood + COMPARISON.min_gain_to_optimise:
            optimised = _fit(rival, 0, [theta, fit.theta], use_prior=False)
            fit = replace(optimised, starts=fit.starts + 1, starts_at_best=1)
        if log_likelihood > fit.log_likelihood:
            bound = (theta >= model.priors.natural_high).astype(np.intp) - (theta <= model.priors.natural_low)
            fit = replace(fit, theta=theta, bound=bound, log_likelihood=log_likelihood)
    return Score(rival, fit)
