"""Climbs that take most of their steps on a stand-in, and end at an optimum of the exact posterior.

The last stages are on a stand-in tilted to have the exact gradient, so they can rest only where that vanishes
(Alexandrov and others 1998). One that fails to climb is given up, and the exact posterior is climbed instead.
"""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats, Integers
from celcli.errors import NoFiniteLikelihood
from celcli.model.surrogate.likelihood import Surrogate, has_surrogate, nonlinear_slots
from celcli.model.surrogate.whittle import Resolution
from celcli.optimise.curvature import LaplaceApproximation, laplace_approximation
from celcli.optimise.maximise import FAR_BEHIND, FIRST_SCALE, Optimum, in_reach, maximise, measure_scale
from celcli.optimise.objective import Objective, Posterior

# `python -m benchmarks guiding` varies these.
LEAST_WORK = 1e6  # of a likelihood, as `Problem.work` counts it: under this the exact one is as quick
_RESOLUTION = Resolution(frequency=0.002, spectrum=0.05)
_STALE = 10.0  # in ln L: after such a gain, the stand-in is anchored anew

_STAGES, _RETREATS = 10, 8  # at most, before the exact posterior is climbed; and the tries within each
_LOOSE = 0.1  # in ln L: how far a stand-in is climbed before it is tilted
_CURVED = 3e-3  # likewise a curved mean at any stage; Newton's steps do the rest more cheaply
_FINE, _FINE_IF_DEAR = 1e-5, 3e-4  # likewise the best optimum
_STEP = 1e-3  # of the tilt's differences, in deviations
_TRUSTED, _SHRINK = 0.25, 0.35  # after a smaller share of the gain that was promised, the reach is cut to this share
_SHORT_BY = np.array([0.0, 0.4, -1.5, -7.0])  # of a move, or long by so much; the lanes try all for the price of one
_NEAR_ENOUGH = 1.0  # in ln L: a stand-in that stalls further under the optimum is given up
_NEARLY = 10  # tolerances: a promise under this, if it is kept, leaves nothing to gain
_MISSES_BEHIND = 2.0  # an optimum is left rough if it is far behind, by this many of the stand-in's misses more


class _Slice:
    """An objective along some of its axes through a point, within so many strides of it."""

    def __init__(self, objective: Objective, point: Floats, axes: Integers, reach: float) -> None:
        self._objective, self._point, self._axes, self.stride = objective, point, axes, objective.stride[axes]
        self.low = np.maximum(objective.low[axes], point[axes] - reach * self.stride)
        self.high = np.minimum(objective.high[axes], point[axes] + reach * self.stride)

    def __call__(self, points: Floats) -> Floats:
        if len(self._axes) == len(self._point):
            return self._objective(points)
        whole = np.tile(self._point, (len(points), 1))
        whole[:, self._axes] = points
        return self._objective(whole)


class Optimiser:
    """Where no stand-in suits the problem, or would save nothing, every step is exact.

    A stand-in is the sum of what the curved means give, which is dear, and the rest. So each is climbed apart.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, problem = posterior, posterior.problem
        self.is_guided = problem.work >= LEAST_WORK and has_surrogate(problem)
        self._curved = np.array(nonlinear_slots(problem), dtype=np.intp)
        self._others = np.setdiff1d(np.arange(len(problem.names)), self._curved)
        self._guide: Objective | None = None  # about the highest optimum so far
        self._stand_in: Surrogate | None = None  # from which that was made
        self._summits: list[Optimum] = []  # the guide's own, that of the highest first
        self._outcomes: list[Optimum] = []  # where each of those led

    def heights(self, points: Floats) -> Floats:
        """Good enough to choose among starts."""
        return (self._guide_near(points[0]) or self.posterior)(points)

    def optimise(self, start: Floats, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        """As `maximise`."""
        if not (guide := self._guide_near(start)):
            return maximise(self.posterior, start, tolerance, known)
        start, summits = np.clip(start, guide.low, guide.high), self._summits
        summit = _ascend(guide, Optimum(start, -np.inf, FIRST_SCALE * guide.stride), self._others, tolerance, summits)
        if alike := [x for x in summits if np.array_equal(start[self._curved], x.point[self._curved])]:
            summit.scale[self._curved] = alike[0].scale[self._curved]
        else:
            summit = _ascend(guide, summit, self._curved, _LOOSE, summits, scans=False)
        for other, outcome in zip(summits, self._outcomes, strict=True):
            if in_reach([other], summit.point, summit.value):
                return outcome
        outcome = summit._replace(value=self._exact(summit.point))
        if not np.isfinite(outcome.value):
            outcome = maximise(self.posterior, start, tolerance, known)
        elif not _behind(known, outcome) > FAR_BEHIND + _MISSES_BEHIND * abs(summit.value - outcome.value):
            outcome = self._polished(*self._approached(outcome), tolerance, known)
        if guide is self._guide and summits:
            self._summits.append(summit)
            self._outcomes.append(outcome)
        return outcome

    def finish(self, start: Floats) -> LaplaceApproximation:
        """The best optimum to its last digits, with the exact curvature. Where that is dear, fewer digits will do."""
        optimum = self.refine(start, _FINE_IF_DEAR if self.is_guided else _FINE)
        return laplace_approximation(self.posterior, optimum, _CURVED * self.is_guided)

    def refine(self, start: Floats, tolerance: float) -> Optimum:
        """From a start that is good already. The optimum is at least as high."""
        if not self.is_guided:
            return maximise(self.posterior, start, tolerance)
        if self._outcomes and np.array_equal(start, self._outcomes[0].point):
            here, surrogate = self._outcomes[0], self._stand_in
        else:
            here, surrogate = self._approached(self._measured(np.clip(start, self.posterior.low, self.posterior.high)))
        if tolerance < _CURVED and len(axes := self._curved) and np.isfinite(here.value):
            own = Optimum(here.point[axes], here.value, here.scale[axes])
            top = laplace_approximation(_Slice(self.posterior, here.point, axes, np.inf), own, _CURVED)
            here = _merged(here, axes, Optimum(*top[:3]))
        return self._polished(here, surrogate, tolerance, ())

    def _measured(self, point: Floats) -> Optimum:
        """With the scales of the curved means, which a stand-in cannot give."""
        here = Optimum(point, self._exact(point), FIRST_SCALE * self.posterior.stride)
        if len(axes := self._curved):
            along = _Slice(self.posterior, point, axes, np.inf)
            here.scale[axes] = measure_scale(along, point[axes], here.scale[axes])[0]
        return here

    def _approached(self, here: Optimum) -> tuple[Optimum, Surrogate | None]:
        """Long moves, on stand-ins anchored ever nearer. The last of those is returned too."""
        for _ in range(_STAGES):
            if not (surrogate := self._anchored(here)):
                break
            top = _ascend(self.posterior.through(surrogate), here, self._others, _LOOSE)
            gain = self._exact(top.point) - here.value if top.value > here.value + 1 else 0.0
            here = top._replace(value=here.value + gain) if gain > 0 else here._replace(scale=top.scale)
            if not gain > _STALE:
                break
        return here, surrogate

    def _polished(
        self, here: Optimum, surrogate: Surrogate | None, tolerance: float, known: Sequence[Optimum]
    ) -> Optimum:
        """Short moves on a tilted stand-in, within a reach that follows how well it keeps its promises."""
        reach, anchored_at = 1.0, here.value
        for _ in range(_STAGES):
            if reached := in_reach(known, here.point, here.value):
                return reached
            if here.value > anchored_at + _STALE:
                surrogate, anchored_at = self._anchored(here), here.value
            if not surrogate:
                break
            guide, slope = self._tilted(surrogate, here)
            of_curves = float(np.square(slope * here.scale)[self._curved].sum()) / 2  # about what they would gain
            for _ in range(_RETREATS):
                top = _ascend(guide, here, self._others, tolerance, reach=reach, scans=False)
                if _behind(known, here) > FAR_BEHIND + _MISSES_BEHIND * (top.value - here.value + of_curves):
                    return here
                if of_curves > max(tolerance, _CURVED):
                    top = _ascend(guide, top, self._curved, max(tolerance, _CURVED), scans=False)
                if (promise := top.value - here.value) < tolerance:
                    return self._settled(here._replace(scale=top.scale), guide, surrogate)
                trials = np.clip(top.point + np.outer(_SHORT_BY, here.point - top.point), guide.low, guide.high)
                gains = self.posterior(trials) - here.value
                if not gains[0] > _TRUSTED * promise:
                    reach = _SHRINK * np.abs((top.point - here.point) / guide.stride)[self._others].max(initial=0)
                elif gains[0] > (1 - _TRUSTED) * promise:
                    reach *= 2
                if gains.max() > 0:
                    break
            else:
                break
            here = Optimum(trials[gains.argmax()], here.value + float(gains.max()), top.scale)
            if promise < _NEARLY * tolerance and abs(gains[0] - promise) < tolerance:
                return self._settled(here, guide, surrogate)
        optimum = maximise(self.posterior, here.point, tolerance, known)
        if surrogate and optimum.value < here.value + _NEAR_ENOUGH and (surrogate := self._anchored(optimum)):
            return self._settled(optimum, self._tilted(surrogate, optimum)[0], surrogate)
        return self._settled(optimum, None, None)

    def _settled(self, optimum: Optimum, guide: Objective | None, surrogate: Surrogate | None) -> Optimum:
        if not self._outcomes or optimum.value >= self._outcomes[0].value:
            self._guide, self._stand_in, self._summits, self._outcomes = guide, surrogate, [optimum], [optimum]
            self.is_guided = guide is not None
        return optimum

    def _exact(self, point: Floats) -> float:
        return float(self.posterior(point[None])[0])

    def _guide_near(self, point: Floats) -> Objective | None:
        if self.is_guided and not self._guide:
            surrogate = self._anchored(Optimum(point, self._exact(point), self.posterior.stride))
            self._guide = self.posterior.through(surrogate) if surrogate else None
        return self._guide

    def _anchored(self, here: Optimum) -> Surrogate | None:
        posterior, theta = self.posterior, self.posterior.priors.to_natural(here.point[None])
        try:
            return Surrogate(posterior.problem, theta, here.value - posterior.log_prior(here.point), _RESOLUTION)
        except NoFiniteLikelihood:
            return None

    def _tilted(self, surrogate: Surrogate, here: Optimum) -> tuple[Objective, Floats]:
        """Also the exact gradient, or 0 along an axis where that leads out of bounds."""
        posterior, point = self.posterior, here.point
        size = np.maximum(_STEP * here.scale, 2 * np.spacing(np.abs(point)))
        step = np.where(point + size > posterior.high, -size, size)
        stencil = point + np.eye(len(point) + 1, len(point), k=-1) * step
        heights = np.r_[here.value, posterior(stencil[1:])]
        slope, exact = (heights[1:] - here.value) / step, heights - posterior.log_prior(stencil)
        is_held = np.where(slope > 0, posterior.high - point, point - posterior.low) < size
        tilted = surrogate.tilted(posterior.priors.to_natural(stencil), exact, posterior.stride)
        return posterior.through(tilted), np.where(is_held, 0, slope)


def optimiser_for(posterior: Posterior) -> Optimiser:
    return Optimiser(posterior)


def _behind(known: Sequence[Optimum], here: Optimum) -> float:
    return max((optimum.value for optimum in known), default=-np.inf) - here.value


def _ascend(
    guide: Objective,
    here: Optimum,
    axes: Integers,
    tolerance: float,
    known: Sequence[Optimum] = (),
    reach: float = np.inf,
    scans: bool = True,
) -> Optimum:
    """Along these axes alone."""
    theirs = [Optimum(x.point[axes], x.value, x.scale[axes]) for x in known]
    along = _Slice(guide, here.point, axes, reach)
    return _merged(
        here, axes, maximise(along, here.point[axes], tolerance, theirs, scans=scans, scale=here.scale[axes])
    )


def _merged(whole: Optimum, axes: Integers, part: Optimum) -> Optimum:
    point, scale = whole.point.copy(), whole.scale.copy()
    point[axes], scale[axes] = part.point, part.scale
    return Optimum(point, part.value, scale)
