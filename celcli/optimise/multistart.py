"""The local optima of a posterior, from many starts."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.model import linear_sinusoids
from celcli.model.problem import Problem
from celcli.model.swaps import red_noise_swaps
from celcli.optimise.background import Background, simplified
from celcli.optimise.maximise import Optimum
from celcli.optimise.objective import PeakMass, value_at
from celcli.optimise.optimisers import Optimiser, optimiser_for
from celcli.optimise.settings import MULTISTART
from celcli.optimise.starts import Starts
from celcli.runtime import counted


def fit_background(problem: Problem, seed: int) -> Background | None:
    """Fit the ever simpler forms of a model, the simplest first. Return None if nothing in it is searched for."""
    simpler_problem = simplified(problem)
    if simpler_problem is None:
        return None
    model = simpler_problem.model
    starts = min(max(len(model.spec.kernel), 1), MULTISTART.max_background_starts)
    if any(term.responses for term in model.terms):
        starts += MULTISTART.extra_starts_for_responses
    its_background = fit_background(simpler_problem, seed)
    theta = rough_optimum(simpler_problem, seed, starts, (), its_background)
    return Background(simpler_problem, theta, its_background)


def rough_optimum(
    problem: Problem, seed: int, starts: int, also_from: Iterable[Floats], background: Background | None = None
) -> Floats:
    """Return the best natural values of a model that only serves another. The arguments are those of `local_optima`.

    They are good to a few hundredths in ln L, and come with no errors or secondary modes.
    """
    return problem.model.priors.to_natural(
        rough_optimum_with_scales(problem, seed, starts, also_from, background).point
    )


def rough_optimum_with_scales(
    problem: Problem, seed: int, starts: int, also_from: Iterable[Floats], background: Background | None
) -> Optimum:
    """Return the optimum of `rough_optimum`, in the priors' coordinates."""
    optimiser = optimiser_for(PeakMass(problem))
    return local_optima(optimiser, seed, starts, also_from, background, MULTISTART.rough_tolerance)[0]


def local_optima(
    optimiser: Optimiser,
    seed: int,
    starts: int | None,
    also_from: Iterable[Floats],
    background: Background | None,
    tolerance: float | None = None,
) -> list[Optimum]:
    """Return the optimum that each start leads to, the highest first, in the priors' coordinates.

    `also_from` are starts in natural values, which are good already. `starts` is the number of others to generate,
    or None for as many as suit the model. Unless it is 0, the neighbours of the best optimum are tried too. An optimum
    is listed once for each start that led to it. `tolerance` is in log density, and by default that of `MULTISTART`.
    Counted sinusoids that have a start are not searched for again, as there may be hundreds.
    """
    if tolerance is None:
        tolerance = MULTISTART.tolerance
    posterior = optimiser.posterior
    optima = [optimiser.refine(posterior.priors.to_coordinates(theta), tolerance) for theta in also_from]
    if not posterior.problem.names:
        optima = [optimiser.refine(np.empty(0), tolerance)]
    elif starts != 0 and not (optima and linear_sinusoids(posterior.problem.model)):
        source = Starts(optimiser, np.random.default_rng([seed, 1]), background)
        total = starts or source.default_count
        generated = itertools.islice(source.generate(lambda: _best_point(optima)), total)
        for start in counted(generated, total, "fitting", "starts"):
            optima.append(optimiser.optimise(start, tolerance, optima))
        if tolerance < MULTISTART.rough_tolerance:
            _add_red_noise_swaps(optimiser, optima, tolerance)
        _add_neighbours(optimiser, optima, source, tolerance)

    optima.sort(key=lambda optimum: -optimum.value)
    if not np.isfinite(optima[0].value):
        raise NoFiniteLikelihood(
            f"no finite likelihood was found from {len(optima)} starts. Check the model with 'celcli check'; "
            "points at equal times with no errors need a jitter term."
        )
    return optima


def _best(optima: Sequence[Optimum]) -> Optimum:
    return max(optima, key=lambda optimum: optimum.value)


def _best_point(optima: Sequence[Optimum]) -> Floats | None:
    """Return the point of the highest optimum, or None if none has a finite log density."""
    best = _best(optima)
    return best.point if np.isfinite(best.value) else None


def _add_red_noise_swaps(optimiser: Optimiser, optima: list[Optimum], tolerance: float) -> None:
    """Add to `optima` those that the best one leads to when two of its terms exchange their roles."""
    point = _best_point(optima)
    if point is None:
        return
    model = optimiser.posterior.problem.model
    for theta in red_noise_swaps(model, model.priors.to_natural(point)):
        optima.append(optimiser.optimise(model.priors.to_coordinates(theta), tolerance, optima))


def _add_neighbours(optimiser: Optimiser, optima: list[Optimum], source: Starts, tolerance: float) -> None:
    """Add to `optima` the neighbours of the best one, and again while one of those is clearly better.

    Neighbours are what the parts suggest, such as half the period; multiples of a transit's period; and the other lags
    and signs of each response.
    """
    if _best_point(optima) is None:
        return
    for _ in range(MULTISTART.max_moves_to_neighbours):
        centre = _best(optima)
        for start in source.neighbours(centre.point):
            optima.extend(_optima_along(optimiser, centre, start - centre.point))
        for start in source.multiples(centre.point):
            if value_at(optimiser.posterior, start) > centre.value:
                optima.append(optimiser.refine(start, tolerance))
        for start in source.response_search.alternatives(centre.point):
            optima.append(optimiser.optimise(start, tolerance, optima))
        if _best(optima).value < centre.value + MULTISTART.min_barrier:
            break


def _optima_along(optimiser: Optimiser, best: Optimum, step: Floats) -> Iterator[Optimum]:
    """Yield the optima that lie one `step` after another from the best, while they are nearly as high.

    The sampler must know of them all.
    """
    point = best.point
    for _ in range(MULTISTART.max_steps_along_neighbours):
        optimum = optimiser.optimise(point + step, MULTISTART.tolerance, [best])
        yield optimum
        is_too_low = optimum.value < best.value - MULTISTART.depth
        has_slid_back = (optimum.point - point) @ step < step @ step / 2
        if is_too_low or has_slid_back:
            return
        point = optimum.point
