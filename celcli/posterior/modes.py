"""The optima beside the best: which are other answers, and which the same one under other names."""

import numpy as np

from celcli.containers import Floats
from celcli.model.alike import AlikeOrbits, Mirrors
from celcli.model.lags import SUB_PEAK_CADENCES, lags_of
from celcli.model.model import sought_in_turn
from celcli.model.parts.response import tells_apart
from celcli.optimise.curvature import LaplaceApproximation
from celcli.optimise.maximise import Optimum
from celcli.optimise.objective import Posterior
from celcli.optimise.optimisers import Optimiser
from celcli.posterior.aliases import aliases_of

ROUGH = 3e-3  # in ln L: how far each start is climbed
SAME = 0.03  # optima this close in height agree
RIVAL, MAX_RIVALS = 5.0, 4  # in ln L: a mode as wide as the best and this far below it holds under 1%
_BEFORE_A_CLIMB, _CLIMBED_ALIASES = 25.0, 8  # in ln L: how far down an orbit's alias may begin; and how many
VALLEY = 0.3  # in ln L: a shallower dip between two optima is one ridge


def with_climbed_aliases(optimiser: Optimiser, optima: list[Optimum]) -> list[Optimum]:
    """At an alias of an orbit, an instrument with few points has another level. So geometry alone underrates it."""
    aliases, heights = aliases_of(optimiser.posterior, optima[0].point)
    for alias in aliases[heights > optima[0].value - _BEFORE_A_CLIMB][:_CLIMBED_ALIASES]:
        optima = [*optima, optimiser.optimise(alias, ROUGH, optima)]
    return sorted(optima, key=lambda optimum: -optimum.value)


def labelled(posterior: Posterior, optima: list[Optimum]) -> list[Optimum]:
    """Of orbits that are alike, the first is that which moves the points most; and a process with no sign of its own
    has its largest gain positive. Each optimum follows the best."""
    problem, natural = posterior.problem, posterior.priors.to_natural
    if mirrors := Mirrors(problem.model):
        upright = mirrors.upright(optima[0].point)
        optima = [x._replace(point=x.point * mirrors.signs_like(x.point, upright)) for x in optima]
    if not (alike := AlikeOrbits(problem.model)):
        return optima
    theta = natural(optima[0].point)
    best = alike.ranked(theta, {name: float(np.var(x)) for name, x in problem.mean.parts(theta).items()})
    orders = (alike.order_like(natural(optimum.point), best) for optimum in optima)
    return [Optimum(x.point[order], x.value, x.scale[order]) for x, order in zip(optima, orders, strict=True)]


def rivals_of(posterior: Posterior, laplace: LaplaceApproximation, optima: list[Optimum], aliases: Floats) -> Floats:
    """Highest first. An optimum that is an alias too is given once: as it was climbed if it is an orbit's."""
    if sought_in_turn(posterior.problem.model):
        climbed = _apart(posterior, laplace, optima, aliases[:0], _CLIMBED_ALIASES)
        aliases = aliases[[not _is_among(posterior, Optimum(x, 0, laplace.scale), climbed) for x in aliases]]
    else:
        climbed = _apart(posterior, laplace, optima, aliases, MAX_RIVALS)
    rivals = np.vstack([aliases, climbed])
    return rivals[np.argsort(-posterior(rivals), kind="stable")]


def _apart(
    posterior: Posterior, laplace: LaplaceApproximation, optima: list[Optimum], aliases: Floats, most: int
) -> Floats:
    """Further optima nearly as high as the best, with a valley between each and every higher one."""
    kept = [Optimum(laplace.point, laplace.value, np.nan_to_num(laplace.deviations(), nan=np.inf))]
    shares = np.linspace(0, 1, 10)[1:-1, None]
    for optimum in optima[1:]:
        if len(kept) > most or optimum.value < laplace.value - RIVAL:
            break
        if not _is_among(posterior, optimum, aliases) and all(
            not _is_relabelled(posterior, other, optimum)
            and not _is_a_tooth(posterior, other, optimum, laplace.scale)
            and posterior(optimum.point + shares * (other.point - optimum.point)).min() < optimum.value - VALLEY
            for other in kept
        ):
            kept.append(optimum)
    return np.reshape([optimum.point for optimum in kept[1:]], (len(kept) - 1, len(laplace.point)))


def _is_a_tooth(posterior: Posterior, one: Optimum, other: Optimum, deviation: Floats) -> bool:
    """Whether they are one peak in every lag, and have the same periods."""
    if not (lags := lags_of(posterior.problem.model)):
        return False
    slots, (first, second) = [lag.slot for lag in lags], posterior.priors.to_natural(np.array([one.point, other.point]))
    reach = np.maximum(
        3 * (deviation * posterior.priors.stretch(first))[slots], [SUB_PEAK_CADENCES * lag.cadence for lag in lags]
    )
    return bool((np.abs(first - second)[slots] < reach).all()) and _is_among(posterior, other, one.point[None])


def _is_among(posterior: Posterior, optimum: Optimum, points: Floats) -> bool:
    """By its periods."""
    is_period = [variable.parameter.name == "period" for variable in posterior.problem.model.variables]
    return bool((np.abs(points - optimum.point)[:, is_period] < 3 * optimum.scale[is_period]).all(axis=1).any())


def _is_relabelled(posterior: Posterior, one: Optimum, other: Optimum) -> bool:
    """Whether two optima are one model: alike terms have swapped places, or an epoch has moved by a period.

    An alias of evenly spaced times is as high too, but some value that the data settle then has no match.
    """
    priors, variables = posterior.priors, posterior.problem.model.variables
    is_telling = (one.scale < posterior.stride / 2) & [tells_apart(variable.parameter) for variable in variables]
    # A row for each of the other's values, in the coordinate of each parameter.
    candidates = priors.to_coordinates(priors.to_natural(other.point)[:, None])
    is_near = np.abs(candidates - one.point) < 3 * one.scale
    return abs(one.value - other.value) < SAME and bool(is_near[:, is_telling].any(axis=0).all())
