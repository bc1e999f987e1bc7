"""Where the posterior has mass: the modes, their aliases and near copies, and the plateaus where a part has faded."""

from collections.abc import Sequence

import numpy as np

from celcli.arrays import Floats
from celcli.errors import CelcliError
from celcli.integrate.annealing import annealed
from celcli.integrate.fading import Fading, faded, fading_parts
from celcli.integrate.frame import Frame
from celcli.integrate.integrand import Integrand
from celcli.integrate.near_copies import near_copies
from celcli.integrate.peaks import Peaks, has_peaks
from celcli.integrate.region import FromPrior, Loose, Region
from celcli.mcmc.mixture import Mixture
from celcli.mcmc.optima import Optima
from celcli.optimise.aliases import aliases_of
from celcli.optimise.curvature import covariance, laplace_approximation
from celcli.optimise.kinks import over_kinks
from celcli.optimise.maximise import maximise
from celcli.optimise.objective import Posterior
from celcli.progress import counted

_TOLERANCE = 0.03  # of a climb, in ln L
_DEEPEST_ALIAS = 9.0  # in ln L, under its mode
_NEGLIGIBLE = 15.0  # in ln mass, under the heaviest region's
_UNCOVERED, _FEW = 4.0, 0.01  # in ln weight, over the usual; so few annealed walkers there need no region
_MOST_MODES = 40
_TRIAL_DRAWS = 128
_INSIDE = 0.3  # deviations, from a bound


class Finder:
    """`regions` grows as it goes. Each has a rough ln mass in `masses`."""

    def __init__(self, integrand: Integrand, random: np.random.RandomState) -> None:
        self._integrand, self._random, self._model = integrand, random, integrand.problem.model
        self.regions: list[Region] = []
        self.masses: list[float] = []
        self._modes: list[Region] = []
        self._parts = list(fading_parts(self._model))
        self._loosened: list[list[Floats]] = [[] for _ in self._parts]  # the modes about which each was
        self._is_certain = [False] * len(self._parts)  # whether it has one peak, and cannot fade

    def about(self, rivals: Floats) -> None:
        """The fit's optima, and all that follows from them."""
        originals = [self._integrand.best]
        for place, theta in enumerate(counted([*originals, *rivals], len(rivals) + 1, "exploring", "optima")):
            if not self._is_known(theta) and (mode := self.add_mode(theta)):
                self._loosen(_top(mode), is_anew=not place)
        for original in originals:
            for theta in near_copies(self._integrand, original):
                if not self._is_known(theta) and (mode := self.add_mode(theta)):
                    originals.append(_top(mode))
                    self._loosen(originals[-1], is_anew=True)

    def anneal(self, size: int) -> None:
        """A region for so many walkers from the prior, unless they end where the others cover, or far down."""
        frame = Frame(self._integrand, self._integrand.best)
        if not (region := annealed(frame, size, self._random)):
            return
        if self.regions:
            weights = region.heights - np.max([x.log_ratio(region.walkers) for x in self.regions], axis=0)
            is_low = region.heights.max() < max(self.masses) - _NEGLIGIBLE  # no mass is more than its height
            if is_low or np.mean(weights > max(self.masses) + _UNCOVERED) < _FEW:
                return
        points = frame.from_natural(region.walkers)
        region.start_from(_single(points.mean(axis=0), np.diag(points.std(axis=0) + 1e-3)))
        region.learn(self._random, region.walkers[:0])
        self._add(region)

    def add_mode(self, theta: Floats) -> Region | None:
        """About the optimum that a climb from here reaches, unless that is a known one."""
        integrand, priors = self._integrand, self._integrand.priors
        if len(self._modes) >= _MOST_MODES:
            return None
        frame = Frame(integrand, integrand.labelling.chosen(theta[None])[0])
        if not (single := self._climbed(frame)):
            return None
        if self._is_known(top := frame.to_natural(single.mixture.means, frame.anchor)[0][0]):
            return None
        posterior, point = Posterior(integrand.problem), priors.to_coordinates(top)
        aliases, heights = aliases_of(posterior, point)
        heights = np.r_[0.0, heights - posterior(point[None])]
        is_kept, shares = heights > -_DEEPEST_ALIAS, np.exp(heights - heights.max())
        row = frame.from_natural(np.vstack([top, priors.to_natural(aliases)])[is_kept], _INSIDE)
        optima = Optima(single.mixture, row - row[0], shares[is_kept] / shares[is_kept].sum())
        self._modes.append(region := Region(integrand, frame).start_from(optima))
        return region if self._add(region) else None

    def _climbed(self, frame: Frame) -> Optima | None:
        """The top of a climb from the anchor, with the shape that its curvature implies."""
        top = maximise(frame, frame.from_natural(frame.anchor[None], _INSIDE)[0], _TOLERANCE, scans=False)
        if not np.isfinite(top.value):
            return None
        laplace = laplace_approximation(frame, top, _TOLERANCE)
        if len(frame.kept) == len(frame.anchor):
            laplace = over_kinks(frame, laplace, self._model)
        return _single(laplace.point, np.linalg.cholesky(covariance(laplace, frame.stride + 1)).astype(float))

    def _add(self, region: Region) -> bool:
        """Unless it has next to no mass."""
        theta, inside = region.draw(self._random, _TRIAL_DRAWS)
        heights = self._integrand(theta, inside)
        if not (is_finite := np.isfinite(heights)).any():
            return False
        mass = np.logaddexp.reduce(heights[is_finite] - region.log_ratio(theta[is_finite])) - np.log(_TRIAL_DRAWS)
        if is_kept := max(self.masses, default=-np.inf) - _NEGLIGIBLE < mass < np.inf:
            self.regions.append(region)
            self.masses.append(float(mass))
        return bool(is_kept)

    def _is_known(self, theta: Floats) -> bool:
        """Whether it is as near to the top of a mode, or to an alias of that, as the mode's own points are."""
        theta = self._integrand.labelling.chosen(theta[None])
        return any(
            x.optima.whole.components(x.frame.from_natural(theta, _INSIDE))[1].min() < theta.size + 4
            for x in self._modes
            if x.frame and x.optima
        )

    def _loosen(self, theta: Floats, is_anew: bool) -> None:
        """Regions in which one part may lie at any peak, or has faded; and one in which all the weak parts have.

        Unless the parts take their roles anew, each is passed over where the others are as they were before.
        """
        weak, searched = {}, {slot for part in self._parts for slot in part.searched}
        for place, part in enumerate(self._parts):
            is_other = np.isin(np.arange(len(theta)), list(searched - set(part.searched)))
            is_done = any(self._is_known(np.where(is_other, theta, mode)) for mode in self._loosened[place])
            if not is_anew and (is_done or self._is_certain[place]):
                continue
            count, loose = len(self.regions), self._loose(part, theta)
            if isinstance(loose, Peaks) and loose.has_others:
                self._add_loose(theta, [], [loose])
            if self._add_loose(theta, part.sizes, [loose]):
                weak[place] = loose
            self._loosened[place].append(theta)
            self._is_certain[place] = len(self.regions) == count
        if len(weak) > 1:
            self._add_loose(theta, [slot for place in weak for slot in self._parts[place].sizes], list(weak.values()))

    def _loose(self, part: Fading, theta: Floats) -> Loose:
        if has_peaks(self._integrand, part):
            return Peaks(self._integrand, part.copies, theta)
        return FromPrior(self._integrand.priors, part.searched)

    def _add_loose(self, theta: Floats, sizes: Sequence[int], loose: Sequence[Loose]) -> bool:
        """Whether it has mass. The other parameters start from their best with these amplitudes faint."""
        integrand, theta = self._integrand, faded(self._model, theta, sizes)
        loose, left_out = [each for each in loose if each.slots], [slot for each in loose for slot in each.slots]
        if len(set(left_out)) < len(left_out):
            return False
        if len(left_out) == len(theta):
            return self._add(Region(integrand, None, loose))
        try:
            frame = Frame(integrand, theta if loose else integrand.labelling.chosen(theta[None])[0], left_out)
        except CelcliError:  # a transit that is held where there are no data
            return False
        return self._add(Region(integrand, frame, loose).start_from(x)) if (x := self._climbed(frame)) else False


def _single(centre: Floats, factor: Floats) -> Optima:
    return Optima(Mixture(np.ones(1), centre[None], factor[None]), np.zeros((1, len(centre))), np.ones(1))


def _top(mode: Region) -> Floats:
    assert mode.frame and mode.optima
    return mode.frame.to_natural(mode.optima.mixture.means, mode.frame.anchor)[0][0]
