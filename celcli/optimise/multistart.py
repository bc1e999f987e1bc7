"""The best parameters, from many starts."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.problem import Problem
from celcli.model.roles import exchanges
from celcli.optimise.background import Background, simplified
from celcli.optimise.maximise import Optimum
from celcli.optimise.objective import Posterior
from celcli.optimise.optimisers import Optimiser, optimiser_for
from celcli.optimise.settings import MULTISTART
from celcli.optimise.starts import Starts
from celcli.runtime import counted

_CRUDE = 0.1  # in ln L: how far a background is climbed
_BACKGROUND_STARTS = 4  # at most: one for each term, as they may take each other's roles
_LINKED_STARTS = (
    4  # more, at the rival periods of a term with a response; `benchmarks.accuracy.activity numbers` varies it
)
_MOVES = 3  # from the best optimum to a better one among its neighbours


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
    optima = local_optima(optimiser_for(Posterior(problem)), seed, starts, also_from, background, tolerance=_CRUDE)
    return problem.model.priors.to_natural(optima[0].point)


def local_optima(
    optimiser: Optimiser,
    seed: int,
    starts: int | None,
    also_from: Iterable[Floats],
    background: Background | None,
    tolerance: float = MULTISTART.tolerance,
) -> list[Optimum]:
    """Highest first."""
    posterior = optimiser.posterior
    optima = [optimiser.refine(posterior.priors.to_coordinates(theta), tolerance) for theta in also_from]

    def best_point() -> Floats | None:
        best = max(optima, key=lambda optimum: optimum.value)
        return best.point if np.isfinite(best.value) else None

    if not posterior.problem.names:
        optima = [optimiser.refine(np.empty(0), tolerance)]
    elif starts != 0:
        source = Starts(optimiser, np.random.default_rng([seed, 1]), background)
        total = starts or source.suited
        for start in counted(itertools.islice(source.generate(best_point), total), total, "fitting", "starts"):
            optima.append(optimiser.optimise(start, tolerance, optima))
        if tolerance < _CRUDE and (point := best_point()) is not None:
            for theta in exchanges(posterior.problem.model, posterior.priors.to_natural(point)):
                optima.append(optimiser.optimise(posterior.priors.to_coordinates(theta), tolerance, optima))
        for _ in range(_MOVES * (best_point() is not None)):
            centre = max(optima, key=lambda optimum: optimum.value)
            for start in source.neighbours(centre.point):
                optima += _row_of_optima(optimiser, centre, start - centre.point)
            for start in source.links.rivals(centre.point):
                optima.append(optimiser.optimise(start, tolerance, optima))
            if max(optimum.value for optimum in optima) < centre.value + MULTISTART.least_barrier:
                break
    optima.sort(key=lambda optimum: -optimum.value)
    if not np.isfinite(optima[0].value):
        raise NoFiniteLikelihood(
            f"no finite likelihood was found from {len(optima)} starts. Check the model with 'celcli check'; "
            "points at equal times with no errors need a jitter term."
        )
    return optima


def _row_of_optima(optimiser: Optimiser, best: Optimum, step: Floats) -> Iterator[Optimum]:
    """Step from one optimum to the next while they rival the best, as the sampler must know of them all."""
    point = best.point
    for _ in range(MULTISTART.max_steps_along_neighbours):
        optimum = optimiser.optimise(point + step, MULTISTART.tolerance, [best])
        yield optimum
        if optimum.value < best.value - MULTISTART.depth or (optimum.point - point) @ step < step @ step / 2:
            return
        point = optimum.point
