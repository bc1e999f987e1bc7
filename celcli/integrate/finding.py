"""Where the posterior has mass: the modes, their aliases and near copies, and the plateaus where a part has faded."""

from collections.abc import Iterable, Sequence
from itertools import islice, product

import numpy as np

from celcli.containers import Floats
from celcli.errors import CelcliError
from celcli.integrate.annealing import annealed
from celcli.integrate.copies.near_copies import near_copies
from celcli.integrate.copies.rows import rows_about
from celcli.integrate.fading import Fading, faded, fading_parts
from celcli.integrate.frame import INSIDE, Frame
from celcli.integrate.integrand import Integrand
from celcli.integrate.loose import FromPrior, Loose
from celcli.integrate.peaks import Peaks, has_peaks
from celcli.integrate.region import Region
from celcli.mcmc.densities.mixture import Mixture
from celcli.optimise.curvature import covariance, laplace_approximation, with_lag_widths
from celcli.optimise.maximise import maximise
from celcli.runtime import counted

_TOLERANCE = 0.03  # of a climb, in ln L
_NEGLIGIBLE = 15.0  # in ln mass, under the heaviest region's
_UNCOVERED, _FEW = 4.0, 0.01  # in ln weight, over the usual; so few annealed walkers there need no region
_MOST_MODES, _MOST_LOOSENED = 40, 4  # in all; and those about which one part is let go
_TOO_HIGH_TO_DROP = 5.0  # in ln L, under the fit
_TRIAL_DRAWS = 128
_TOO_WIDE = 3.0  # times the measured width


class Finder:
    """`regions` grows as it goes. Each has a rough ln mass in `masses`."""

    def __init__(self, integrand: Integrand, random: np.random.RandomState) -> None:
        self._integrand, self._random, self._model = integrand, random, integrand.problem.model
        self.regions: list[Region] = []
        self.masses: list[float] = []
        self._modes: list[Region] = []
        self._parts = list(fading_parts(self._model))
        self._weak: dict[int, list[Region]] = {}  # by the place of a part that can fade: the modes where it was let go

    def about(self, rivals: Floats) -> None:
        """The fit's optima, and all that follows from them."""
        originals = [self._integrand.best]
        for place, original in enumerate(originals):
            if place and self._is_known(original):
                continue
            if mode := self.add_mode(original):
                self._go_through([*self._loosen_all(mode), *(() if place else rivals)])
                originals += list(near_copies(self._integrand, _top(mode)))

    def _go_through(self, rivals: Sequence[Floats]) -> None:
        """A weak part has other peaks wherever the strong ones lie otherwise, even if that is at an alias."""
        searched = {slot for part in self._parts for slot in part.searched}
        for theta in counted(rivals, len(rivals), "exploring", "optima"):
            theta = self._integrand.labelling.chosen(theta[None])[0]
            places = []
            for place, modes in self._weak.items():
                is_other = np.isin(np.arange(len(theta)), list(searched - set(self._parts[place].searched)))
                if len(modes) < _MOST_LOOSENED and not any(
                    _is_at(x, np.where(is_other, theta, _top(x))) for x in modes
                ):
                    places.append(place)
            if (places or not self._is_known(theta)) and (mode := self.add_mode(theta, as_alias_too=bool(places))):
                self._loosen(mode, places)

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

    def add_mode(self, theta: Floats, as_alias_too: bool = False) -> Region | None:
        """About the optimum that a climb from here reaches, unless that is a known one."""
        if len(self._modes) >= _MOST_MODES:
            return None
        frame = Frame(self._integrand, self._integrand.labelling.chosen(theta[None])[0])
        if not (shape := self._climbed(frame)):
            return None
        top = frame.to_natural(shape.means, frame.anchor)[0][0]
        if any(_is_at(mode, top, with_aliases=not as_alias_too) for mode in self._modes):
            return None
        self._modes.append(region := self._region(frame, shape, ()))
        if self._add(region):
            return region
        if np.diff(self._integrand(np.array([top, self._integrand.best])))[0] > _TOO_HIGH_TO_DROP:
            return None
        region.learn(self._random, np.tile(top, (region.size, 1)))  # its shape may be at fault
        return region if self._add(region) else None

    def _climbed(self, frame: Frame) -> Mixture | None:
        """The top of a climb from the anchor, with the shape that its curvature implies."""
        top = maximise(frame, frame.from_natural(frame.anchor[None], INSIDE)[0], _TOLERANCE, scans=False)
        if not np.isfinite(top.value):
            return None
        laplace = laplace_approximation(frame, top, _TOLERANCE)
        if len(frame.kept) == len(frame.anchor):
            laplace = with_lag_widths(frame, laplace, self._model)
        # The curvature says nothing of a cliff beside a flat top, as a sharp ingress makes.
        widest, size = frame.stride + 1, len(frame.kept)
        deviations = np.diag(np.linalg.inv(covariance(laplace, widest))) ** -0.5
        widths = frame.widths(np.tile(laplace.point, (size, 1)), np.arange(size), deviations, np.min)
        widest = np.where(deviations > _TOO_WIDE * widths, _TOO_WIDE * widths, widest)
        return _single(laplace.point, np.linalg.cholesky(covariance(laplace, widest)).astype(float))

    def _region(self, frame: Frame, shape: Mixture, loose: Sequence[Loose]) -> Region:
        rows = rows_about(frame, shape.means[0], np.linalg.norm(np.linalg.inv(shape.factors[0]), axis=0) ** -1)
        return Region(self._integrand, frame, loose).start_from(shape, list(rows))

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
        theta = self._integrand.labelling.chosen(theta[None])[0]
        return any(_is_at(mode, theta, with_aliases=True) for mode in self._modes)

    def _loosen_all(self, mode: Region) -> list[Floats]:
        """Returns starts with the strong parts at their other peaks, in every combination."""
        self._weak, top = {}, _top(mode)
        choices = [[0 * top, *(x.others(top) - top)] for x in self._loosen(mode, range(len(self._parts)))]
        return [top + sum(moves) for moves in islice(product(*choices), 1, _MOST_MODES)]

    def _loosen(self, mode: Region, places: Iterable[int]) -> list[Peaks]:
        """Add regions in which one of these parts may lie at any peak, or has faded; and one for all of them at once.

        Returns the peaks of those that cannot fade.
        """
        theta, sizes, together, strong = _top(mode), [], [], []
        for place in places:
            part, loose = self._parts[place], self._loose(self._parts[place], theta)
            has_others = isinstance(loose, Peaks) and loose.has_others and self._add_loose(theta, [], [loose])
            if is_weak := self._add_loose(theta, part.sizes, [loose]):
                self._weak.setdefault(place, []).append(mode)
                sizes += part.sizes
            elif isinstance(loose, Peaks):
                strong.append(loose)
            together += [loose] * (is_weak or has_others)
        if len(together) > 1:
            self._add_loose(theta, sizes, together)
        return strong

    def _loose(self, part: Fading, theta: Floats) -> Loose:
        if has_peaks(self._integrand, part):
            return Peaks(self._integrand, part.copies, theta)
        return FromPrior(self._integrand.priors, part.searched, part.sizes)

    def _add_loose(self, theta: Floats, sizes: Sequence[int], loose: Sequence[Loose]) -> bool:
        """Whether it has mass. The other parameters start from their best with these amplitudes faint."""
        integrand, theta = self._integrand, faded(self._model, theta, sizes)
        left_out = [slot for each in loose for slot in each.slots]
        if len(set(left_out)) < len(left_out):
            return False
        if len(left_out) == len(theta):
            return self._add(Region(integrand, None, loose))
        try:
            frame = Frame(integrand, theta, left_out)
        except CelcliError:  # a transit that is held where there are no data
            return False
        return self._add(self._region(frame, shape, loose)) if (shape := self._climbed(frame)) else False


def _single(centre: Floats, factor: Floats) -> Mixture:
    return Mixture(np.ones(1), centre[None], factor[None])


def _top(mode: Region) -> Floats:
    assert mode.frame and mode.shape
    return mode.frame.to_natural(mode.shape.means, mode.frame.anchor)[0][0]


def _is_at(mode: Region, theta: Floats, with_aliases: bool = False) -> bool:
    """Whether it is as near to the mode's top as the mode's own points are."""
    assert mode.frame and mode.shape
    points = mode.frame.from_natural(theta[None], INSIDE)
    return bool(mode.shape.components(mode.gathered(points)[0] if with_aliases else points)[1, 0, 0] < len(theta) + 4)
