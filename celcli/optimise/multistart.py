"""The best parameters, from many starts."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from celcli.arrays import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.alike import AlikeOrbits
from celcli.model.model import orbits_of
from celcli.model.problem import Problem
from celcli.model.roles import exchanges
from celcli.model.without import simplified
from celcli.optimise.aliases import aliases_of, with_observed_epochs
from celcli.optimise.climber import Climber
from celcli.optimise.curvature import LaplaceApproximation
from celcli.optimise.fit import Background, Fit
from celcli.optimise.maximise import Optimum
from celcli.optimise.objective import Posterior
from celcli.optimise.starts import Starts
from celcli.progress import counted

_CRUDE, _ROUGH = 0.1, 3e-3  # in ln L: how far a background is climbed, and each start
_BACKGROUND_STARTS = 4  # at most: one for each term, as they may take each other's roles
_MOVES = 3  # from the best optimum to a better one among its neighbours
_SAME = 0.03  # optima this close in height agree
_RIVAL, _MAX_RIVALS = 5.0, 4  # in ln L: a mode as wide as the best and this far below it holds under 1%
_ALIAS, _MAX_ALIASES = 7.0, 200  # likewise, but the many of a row add up
_BEFORE_A_CLIMB, _CLIMBED_ALIASES = 25.0, 8  # likewise for the aliases of an orbit, which are climbed
_VALLEY = 0.3  # in ln L: a shallower dip between two optima is one ridge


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
        optima = _with_climbed_aliases(climber, optima)
    optima = _labelled(posterior, optima)
    best = with_observed_epochs(posterior, optima[0].point)
    laplace = climber.finish(best)
    aliases, heights = aliases_of(posterior, laplace.point)
    if len(aliases) and heights[0] > laplace.value + _SAME:
        laplace = climber.finish(aliases[0])
        aliases, heights = aliases_of(posterior, laplace.point)
    return _describe(posterior, laplace, optima, aliases[heights > laplace.value - _ALIAS][:_MAX_ALIASES])


def fit_background(problem: Problem, seed: int) -> Background | None:
    if (plain := simplified(problem)) is None:
        return None
    simpler = fit_background(plain, seed)
    starts = min(len(plain.model.spec.kernel) or 1, _BACKGROUND_STARTS)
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
    tolerance: float = _ROUGH,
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
            if max(optimum.value for optimum in optima) < centre.value + _VALLEY:
                break
    optima.sort(key=lambda optimum: -optimum.value)
    if not np.isfinite(optima[0].value):
        raise NoFiniteLikelihood(
            f"no finite likelihood was found from {len(optima)} starts. Check the model with 'celcli check'; "
            "points at equal times with no errors need a jitter term."
        )
    return optima


def _with_climbed_aliases(climber: Climber, optima: list[Optimum]) -> list[Optimum]:
    """At an alias of an orbit, an instrument with few points has another level. So geometry alone underrates it."""
    aliases, heights = aliases_of(climber.posterior, optima[0].point)
    for alias in aliases[heights > optima[0].value - _BEFORE_A_CLIMB][:_CLIMBED_ALIASES]:
        optima = [*optima, climber.climb(alias, _ROUGH, optima)]
    return sorted(optima, key=lambda optimum: -optimum.value)


def _labelled(posterior: Posterior, optima: list[Optimum]) -> list[Optimum]:
    """Of orbits that are alike, the first is that which moves the points most. Each optimum follows the best."""
    problem, natural = posterior.problem, posterior.priors.to_natural
    if not (alike := AlikeOrbits(problem.model)):
        return optima
    theta = natural(optima[0].point)
    best = alike.ranked(theta, {name: float(np.var(x)) for name, x in problem.mean.parts(theta).items()})
    orders = (alike.order_like(natural(optimum.point), best) for optimum in optima)
    return [Optimum(x.point[order], x.value, x.scale[order]) for x, order in zip(optima, orders, strict=True)]


def _row_of_optima(climber: Climber, best: Optimum, step: Floats) -> Iterator[Optimum]:
    """Step from one optimum to the next while they rival the best, as the sampler must know of them all."""
    point = best.point
    for _ in range(_MAX_RIVALS):
        optimum = climber.climb(point + step, _ROUGH, [best])
        yield optimum
        if optimum.value < best.value - _RIVAL or (optimum.point - point) @ step < step @ step / 2:
            return
        point = optimum.point


def _describe(posterior: Posterior, laplace: LaplaceApproximation, optima: list[Optimum], aliases: Floats) -> Fit:
    problem, priors = posterior.problem, posterior.priors
    theta, deviation = priors.to_natural(laplace.point), laplace.deviations()
    # A Gaussian prior's window has ends too, but they are no bounds of the user's.
    limit = priors.to_coordinates(np.where(laplace.bound < 0, priors.least, priors.most))
    bound = np.where(np.abs(limit - laplace.point) <= laplace.scale, laplace.bound, 0)
    error = np.where(deviation < priors.width, deviation, np.nan) * priors.stretch(theta)
    if orbits_of(problem.model):
        climbed = _rivals(posterior, laplace, optima, aliases[:0], _CLIMBED_ALIASES)
        aliases = aliases[[not _is_among(posterior, Optimum(x, 0, laplace.scale), climbed) for x in aliases]]
    else:
        climbed = _rivals(posterior, laplace, optima, aliases, _MAX_RIVALS)
    rivals = np.vstack([aliases, climbed])
    rivals = priors.to_natural(rivals[np.argsort(-posterior(rivals), kind="stable")])
    return Fit(
        theta=theta,
        error=error,
        bound=bound,
        log_likelihood=problem.log_likelihood(theta),
        log_posterior=problem.log_posterior(theta),
        starts=len(optima),
        starts_at_best=sum(optimum.value > optima[0].value - _SAME for optimum in optima),
        rivals=rivals,
        rival_log_likelihood=problem.log_likelihood(rivals),
    )


def _rivals(
    posterior: Posterior, laplace: LaplaceApproximation, optima: list[Optimum], aliases: Floats, most: int
) -> Floats:
    """Further optima nearly as high as the best, with a valley between each and every higher one."""
    kept = [Optimum(laplace.point, laplace.value, np.nan_to_num(laplace.deviations(), nan=np.inf))]
    shares = np.linspace(0, 1, 10)[1:-1, None]
    for optimum in optima[1:]:
        if len(kept) > most or optimum.value < laplace.value - _RIVAL:
            break
        if not _is_among(posterior, optimum, aliases) and all(
            not _is_relabelled(posterior, other, optimum)
            and posterior(optimum.point + shares * (other.point - optimum.point)).min() < optimum.value - _VALLEY
            for other in kept
        ):
            kept.append(optimum)
    return np.reshape([optimum.point for optimum in kept[1:]], (len(kept) - 1, len(laplace.point)))


def _is_among(posterior: Posterior, optimum: Optimum, points: Floats) -> bool:
    """By its periods."""
    is_period = [variable.parameter.name == "period" for variable in posterior.problem.model.variables]
    return bool((np.abs(points - optimum.point)[:, is_period] < 3 * optimum.scale[is_period]).all(axis=1).any())


def _is_relabelled(posterior: Posterior, one: Optimum, other: Optimum) -> bool:
    """Whether two optima are one model: alike terms have swapped places, or an epoch has moved by a period.

    An alias of evenly spaced times is as high too, but some value that the data settle then has no match.
    """
    priors, variables = posterior.priors, posterior.problem.model.variables
    is_telling = (one.scale < posterior.stride / 2) & [variable.parameter.domain[0] >= 0 for variable in variables]
    # A row for each of the other's values, in the coordinate of each parameter.
    candidates = priors.to_coordinates(priors.to_natural(other.point)[:, None])
    is_near = np.abs(candidates - one.point) < 3 * one.scale
    return abs(one.value - other.value) < _SAME and bool(is_near[:, is_telling].any(axis=0).all())
