"""The best parameters, from many starts."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.model import orbits_of
from celcli.model.problem import Problem
from celcli.model.structure.roles import exchanges
from celcli.model.structure.without import simplified
from celcli.optimise.aliases import aliases_of, with_observed_epochs
from celcli.optimise.climber import Climber
from celcli.optimise.curvature import LaplaceApproximation
from celcli.optimise.fit import Background, Fit
from celcli.optimise.kinks import over_kinks
from celcli.optimise.maximise import Optimum
from celcli.optimise.objective import Posterior
from celcli.optimise.rivals import MAX_RIVALS, RIVAL, ROUGH, SAME, VALLEY, labelled, rivals_of, with_climbed_aliases
from celcli.optimise.starts import Starts
from celcli.runtime import counted

_CRUDE = 0.1  # in ln L: how far a background is climbed
_BACKGROUND_STARTS = 4  # at most: one for each term, as they may take each other's roles
_LINKED_STARTS = (
    4  # more, at the rival periods of a term with a response; `benchmarks.accuracy.activity numbers` varies it
)
_MOVES = 3  # from the best optimum to a better one among its neighbours
_ALIAS, _MAX_ALIASES = 7.0, 200  # as `RIVAL`, but the many of a row add up


def optimise(
    problem: Problem,
    seed: int,
    starts: int | None = None,
    *,
    use_prior: bool = True,
    also_from: Iterable[Floats] = (),
    background: Background | None = None,
) -> Fit:
    """The MAP, or without `use_prior` the maximum likelihood within the priors' bounds.

    `also_from` are further starts in natural units; the answer is at least as good as each of them. The `background`
    is fitted here, unless it is given.
    """
    climber = Climber(posterior := Posterior(problem, use_prior))
    if starts != 0:
        background = background or fit_background(problem, seed)
    optima = _climb_all(climber, seed, starts, also_from, background)
    if orbits_of(problem.model) and starts != 0:
        optima = with_climbed_aliases(climber, optima)
    optima = labelled(posterior, optima)
    best = with_observed_epochs(posterior, optima[0].point)
    laplace = climber.finish(best)
    aliases, heights = aliases_of(posterior, laplace.point)
    if len(aliases) and heights[0] > laplace.value + SAME:
        laplace = climber.finish(aliases[0])
        aliases, heights = aliases_of(posterior, laplace.point)
    laplace = over_kinks(posterior, laplace, problem.model)
    return _describe(posterior, laplace, optima, aliases[heights > laplace.value - _ALIAS][:_MAX_ALIASES])


def fit_background(problem: Problem, seed: int) -> Background | None:
    if (plain := simplified(problem)) is None:
        return None
    simpler = fit_background(plain, seed)
    starts = min(len(plain.model.spec.kernel) or 1, _BACKGROUND_STARTS)
    starts += _LINKED_STARTS * any(term.responses for term in plain.model.terms)
    return Background(plain, rough_optimum(plain, seed, starts, (), simpler), simpler)


def rough_optimum(
    problem: Problem, seed: int, starts: int, also_from: Iterable[Floats], background: Background | None = None
) -> Floats:
    """For a model that only serves another: good to a few hundredths in ln L, with no errors or rivals."""
    optima = _climb_all(Climber(Posterior(problem)), seed, starts, also_from, background, tolerance=_CRUDE)
    return problem.model.priors.to_natural(optima[0].point)


def _climb_all(
    climber: Climber,
    seed: int,
    starts: int | None,
    also_from: Iterable[Floats],
    background: Background | None,
    tolerance: float = ROUGH,
) -> list[Optimum]:
    """Highest first."""
    posterior = climber.posterior
    optima = [climber.refine(posterior.priors.to_coordinates(theta), tolerance) for theta in also_from]

    def best_point() -> Floats | None:
        best = max(optima, key=lambda optimum: optimum.value)
        return best.point if np.isfinite(best.value) else None

    if not posterior.problem.names:
        optima = [climber.refine(np.empty(0), tolerance)]
    elif starts != 0:
        source = Starts(climber, np.random.default_rng([seed, 1]), background)
        total = starts or source.suited
        for start in counted(itertools.islice(source.generate(best_point), total), total, "fitting", "starts"):
            optima.append(climber.climb(start, tolerance, optima))
        if tolerance < _CRUDE and (point := best_point()) is not None:
            for theta in exchanges(posterior.problem.model, posterior.priors.to_natural(point)):
                optima.append(climber.climb(posterior.priors.to_coordinates(theta), tolerance, optima))
        for _ in range(_MOVES * (best_point() is not None)):
            centre = max(optima, key=lambda optimum: optimum.value)
            for start in source.neighbours(centre.point):
                optima += _row_of_optima(climber, centre, start - centre.point)
            for start in source.links.rivals(centre.point):
                optima.append(climber.climb(start, tolerance, optima))
            if max(optimum.value for optimum in optima) < centre.value + VALLEY:
                break
    optima.sort(key=lambda optimum: -optimum.value)
    if not np.isfinite(optima[0].value):
        raise NoFiniteLikelihood(
            f"no finite likelihood was found from {len(optima)} starts. Check the model with 'celcli check'; "
            "points at equal times with no errors need a jitter term."
        )
    return optima


def _row_of_optima(climber: Climber, best: Optimum, step: Floats) -> Iterator[Optimum]:
    """Step from one optimum to the next while they rival the best, as the sampler must know of them all."""
    point = best.point
    for _ in range(MAX_RIVALS):
        optimum = climber.climb(point + step, ROUGH, [best])
        yield optimum
        if optimum.value < best.value - RIVAL or (optimum.point - point) @ step < step @ step / 2:
            return
        point = optimum.point


def _describe(posterior: Posterior, laplace: LaplaceApproximation, optima: list[Optimum], aliases: Floats) -> Fit:
    problem, priors = posterior.problem, posterior.priors
    theta, deviation = priors.to_natural(laplace.point), laplace.deviations()
    # A Gaussian prior's window has ends too, but they are no bounds of the user's.
    limit = priors.to_coordinates(np.where(laplace.bound < 0, priors.least, priors.most))
    bound = np.where(np.abs(limit - laplace.point) <= laplace.scale, laplace.bound, 0)
    error = np.where(deviation < priors.width, deviation, np.nan) * priors.stretch(theta)
    rivals = priors.to_natural(rivals_of(posterior, laplace, optima, aliases))
    return Fit(
        theta=theta,
        error=error,
        bound=bound,
        log_likelihood=problem.log_likelihood(theta),
        log_posterior=problem.log_posterior(theta),
        starts=len(optima),
        starts_at_best=sum(optimum.value > optima[0].value - SAME for optimum in optima),
        rivals=rivals,
        rival_log_likelihood=problem.log_likelihood(rivals),
    )
