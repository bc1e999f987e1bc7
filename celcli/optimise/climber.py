"""Climbs that take most of their steps on a stand-in, and end at an optimum of the exact posterior.

The stand-in is tilted to have the exact gradient where each stage begins, so the stages can come to rest only where
that vanishes (Alexandrov and others 1998). One that fails to climb is given up, and the exact posterior climbed instead.
"""

from collections.abc import Sequence

import numpy as np

from celcli.arrays import Floats, Integers
from celcli.errors import NoFiniteLikelihood
from celcli.model.stand_in import StandIn, can_stand_in, curved_slots
from celcli.model.whittle import Resolution
from celcli.optimise.maximise import FAR_BEHIND, Optimum, in_reach, maximise
from celcli.optimise.objective import Objective, Posterior

# `python -m benchmarks stand_in` shows what they do.
LEAST_WORK = 1e6  # of a likelihood, as `Problem.work` counts it: under this the exact one is as quick
_RESOLUTION = Resolution(frequency=0.001, spectrum=0.03)
_STAGES = 10
_STALE = 3.0  # in ln L: after such a gain, the stand-in is anchored anew
_STEP = 1e-3  # of the tilt's differences, in deviations
_TRUSTED = 0.25  # of the gain that was promised; after less, shorter steps are tried
_RETREATS, _SHRINK = 4, 0.35
_LOOSE = 0.1
_MISSES_BEHIND = 2.0  # an optimum is left rough if it is far behind, by this many of the stand-in's misses more


class _Near:
    """Within so many strides of a point."""

    def __init__(self, objective: Objective, point: Floats, reach: float) -> None:
        self._objective, self.stride = objective, objective.stride
        self.low = np.maximum(objective.low, point - reach * self.stride)
        self.high = np.minimum(objective.high, point + reach * self.stride)

    def __call__(self, points: Floats) -> Floats:
        return self._objective(points)


class _Slice:
    """Along some axes, through a point."""

    def __init__(self, objective: Objective, point: Floats, axes: Integers) -> None:
        self._objective, self._point, self._axes = objective, point, axes
        self.low, self.high, self.stride = objective.low[axes], objective.high[axes], objective.stride[axes]

    def __call__(self, points: Floats) -> Floats:
        whole = np.tile(self._point, (len(points), 1))
        whole[:, self._axes] = points
        return self._objective(whole)


class Climber:
    """Where no stand-in suits the problem, or would save nothing, every step is exact."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, problem = posterior, posterior.problem
        self.is_guided = problem.work >= LEAST_WORK and can_stand_in(problem)
        self._curved = np.array(curved_slots(problem), dtype=np.intp)
        self._others = np.setdiff1d(np.arange(len(problem.names)), self._curved)
        self._guide: Objective | None = None  # about the highest optimum so far
        self._summits: list[Optimum] = []  # the guide's own, that of the highest first
        self._outcomes: list[Optimum] = []  # where each of those led

    def heights(self, points: Floats) -> Floats:
        """Good enough to choose among starts."""
        return (self._guide_near(points[0]) or self.posterior)(points)

    def climb(self, start: Floats, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        """As `maximise`."""
        if not (guide := self._guide_near(start)):
            return maximise(self.posterior, start, tolerance, known)
        summit = self._ascend(guide, start, tolerance, self._summits, (True, True))
        for other, outcome in zip(self._summits, self._outcomes, strict=True):
            if other is summit:
                return outcome
        outcome = summit._replace(value=self._exact(summit.point))
        behind = max((optimum.value for optimum in known), default=-np.inf) - outcome.value
        if not np.isfinite(outcome.value):
            outcome = maximise(self.posterior, start, tolerance, known)
        elif not behind > FAR_BEHIND + _MISSES_BEHIND * abs(summit.value - outcome.value):
            outcome = self._refine(outcome, tolerance, known)
        if guide is self._guide and self._summits:
            self._summits.append(summit)
            self._outcomes.append(outcome)
        return outcome

    def refine(self, start: Floats, tolerance: float) -> Optimum:
        """From a start that is good already. The optimum is at least as high."""
        if not self.is_guided:
            return maximise(self.posterior, start, tolerance)
        point = np.clip(start, self.posterior.low, self.posterior.high)
        return self._refine(Optimum(point, self._exact(point), self.posterior.stride), tolerance, ())

    def _refine(self, here: Optimum, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        """Long moves on stand-ins anchored ever nearer, and then short ones on the last of them, tilted."""
        for _ in range(_STAGES):
            if not (stand_in := self._anchored(here.point, here.value)):
                return self._unguided(here, tolerance, known)
            top = self._ascend(self.posterior.through(stand_in), here.point, _LOOSE, (), (True, False))
            top = top._replace(value=self._exact(top.point)) if top.value > here.value + _STALE else here._replace(scale=top.scale)
            gain, here = top.value - here.value, top if top.value >= here.value else here._replace(scale=top.scale)
            if not gain > _STALE:
                break
        reach, anchor_value = 1.0, here.value
        for _ in range(_STAGES):
            if reached := in_reach(known, here.point, here.value):
                return reached
            if here.value > anchor_value + _STALE:
                stand_in, anchor_value = self._anchored(here.point, here.value) or stand_in, here.value
            guide = self.posterior.through(self._tilted(stand_in, here))
            for _ in range(_RETREATS):
                top = self._ascend(_Near(guide, here.point, reach), here.point, tolerance, (), (False, False))
                if (promise := top.value - here.value) < tolerance:
                    return self._settled(here._replace(scale=top.scale), guide)
                gain = self._exact(top.point) - here.value
                #T
                if not gain > _TRUSTED * promise:
                    reach = _SHRINK * np.abs((top.point - here.point) / guide.stride).max()
                elif gain > (1 - _TRUSTED) * promise:
                    reach *= 2
                if gain > 0:
                    here = top._replace(value=here.value + gain)
                    break
            else:
                break
        return self._unguided(here, tolerance, known)

    def _unguided(self, here: Optimum, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        return self._settled(maximise(self.posterior, here.point, tolerance, known), None)

    def _exact(self, point: Floats) -> float:
        return float(self.posterior(point[None])[0])

    def _settled(self, optimum: Optimum, guide: Objective | None) -> Optimum:
        if not self._outcomes or optimum.value > self._outcomes[0].value:
            self._guide, self._summits, self._outcomes = guide, [optimum], [optimum]
            self.is_guided = guide is not None
        return optimum

    def _guide_near(self, point: Floats) -> Objective | None:
        if self.is_guided and not self._guide and (stand_in := self._anchored(point, self._exact(point))):
            self._guide = self.posterior.through(stand_in)
        return self._guide

    def _anchored(self, point: Floats, value: float) -> StandIn | None:
        theta = self.posterior.priors.to_natural(point[None])
        try:
            return StandIn(self.posterior.problem, theta, value - self.posterior.log_prior(point), _RESOLUTION)
        except NoFiniteLikelihood:
            return None

    def _tilted(self, stand_in: StandIn, here: Optimum) -> StandIn:
        posterior, point = self.posterior, here.point
        size = np.maximum(_STEP * here.scale, 2 * np.spacing(np.abs(point)))
        step = np.where(point + size > posterior.high, -size, size)
        stencil = point + np.eye(len(point) + 1, len(point), k=-1) * step
        exact = np.r_[here.value, posterior(stencil[1:])] - posterior.log_prior(stencil)
        return stand_in.tilted(posterior.priors.to_natural(stencil), exact, posterior.stride)

    def _ascend(
        self, guide: Objective, start: Floats, tolerance: float, known: Sequence[Optimum], scans: tuple[bool, bool]
    ) -> Optimum:
        """The guide is a sum of what the curved means give, which is dear, and the rest. So each is climbed apart."""
        if not len(self._curved):
            return maximise(guide, start, tolerance, known, scans=scans[0])
        point, scale = np.clip(start, guide.low, guide.high), np.empty(len(start))
        for axes, is_scanned in zip((self._others, self._curved), scans, strict=True):
            is_same = [np.array_equal(point[self._curved], x.point[self._curved]) for x in known]
            if axes is self._curved and any(is_same):
                scale[axes] = known[is_same.index(True)].scale[axes]
                break
            theirs = [Optimum(x.point[axes], x.value, x.scale[axes]) for x in known]
            found = maximise(_Slice(guide, point, axes), point[axes], tolerance, theirs, scans=is_scanned)
            point[axes], value, scale[axes] = found
        return in_reach(known, point, value) or Optimum(point, value, scale)
