"""Where one term has faded to nothing and the others do its work.

Such a plateau is low but wide, and its way in is narrow: a chain that is not told of it finds it late and sticks.
"""

from collections.abc import Iterator

from celcli.containers import Floats
from celcli.mcmc.coordinates.unbounded import Unbounded
from celcli.model.roles import Role, roles
from celcli.optimise.curvature import LaplaceApproximation, laplace_approximation
from celcli.optimise.maximise import Optimum, maximise

_LOWEST = 10.0  # under the MAP, in ln L; `make bench ARGS=tuning` varies it
_ROOM_TO_FADE = 4.0  # in strides above the bound: halfway down, the variance is a fiftieth


class _Faded:
    """The posterior with one amplitude held to the fainter part of its prior, by a Gaussian about `centre`."""

    def __init__(self, objective: Unbounded, axis: int, centre: float) -> None:
        self._objective, self._axis, self._centre = objective, axis, centre
        self.low, self.high, self.stride = objective.low, objective.high.copy(), objective.stride
        self.high[axis] = 1.1 * centre

    def __call__(self, points: Floats) -> Floats:
        return self._objective(points) - 2 * (points[:, self._axis] / self._centre - 1) ** 2


def plateaus(objective: Unbounded, best: Optimum, tolerance: float) -> Iterator[LaplaceApproximation]:
    terms = list(roles(objective.posterior.problem.model))
    for term in terms:
        if best.point[term.size] < _ROOM_TO_FADE * objective.stride[term.size]:
            continue
        centre = best.point[term.size] / 2
        faded, found = _Faded(objective, term.size, centre), []
        for start in _starts(objective, best.point, term, terms):
            start[term.every] = (objective.low + objective.high)[term.every] / 2
            start[term.size] = centre
            found.append(maximise(faded, start, tolerance, [best]))
        highest = max((x for x in found if x is not best), key=lambda x: x.value, default=None)
        if highest and highest.value > best.value - _LOWEST:
            yield laplace_approximation(faded, highest)


def _starts(objective: Unbounded, point: Floats, term: Role, terms: list[Role]) -> Iterator[Floats]:
    """The MAP; and again with each other term of red noise in the place of this one, which may be white."""
    yield point.copy()
    model, theta = objective.posterior.problem.model, objective.to_natural(point[None], point[:1])[0][0]
    for heir in terms:
        if heir is not term and heir.time is not None and len(term.every) <= 2:
            moved = theta.copy()
            moved[heir.size] = theta[term.size]
            moved[heir.time] = model.scales.cadence if term.time is None else theta[term.time]
            yield objective.from_natural(moved, margin=0.3)
