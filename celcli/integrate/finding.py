"""Where the posterior has mass: the modes, their aliases and near copies, and the plateaus where a part has faded."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from celcli.arrays import Floats
from celcli.errors import CelcliError
from celcli.integrate.annealing import annealed
from celcli.integrate.copies import faint_sizes
from celcli.integrate.frame import Frame
from celcli.integrate.integrand import Integrand
from celcli.integrate.peaks import Peaks
from celcli.integrate.region import FromPrior, Loose, Region
from celcli.mcmc.mixture import Mixture
from celcli.mcmc.optima import Optima
from celcli.model.model import Component, Model, copies_of
from celcli.model.parts import Mean
from celcli.optimise.aliases import aliases_of
from celcli.optimise.curvature import covariance, laplace_approximation
from celcli.optimise.kinks import over_kinks
from celcli.optimise.maximise import maximise
from celcli.optimise.objective import Posterior

_TOLERANCE = 0.03  # of a climb, in ln L
_COVERED = 2.0  # in ln weight, over the usual
_DEEPEST_ALIAS = 9.0  # in ln L, under its mode
_WORTH_A_CLIMB = 30.0  # likewise a near copy
_NEGLIGIBLE = 15.0  # in ln mass, under the heaviest region's
_MOST_MODES = 40
_TRIAL_DRAWS = 128


class _Part(NamedTuple):
    """One that can fade, with its slots."""

    copies: list[Component[Any]]
    sizes: list[int]
    searched: list[int]


class Finder:
    """`regions` grows as it goes. Each has a rough ln mass in `masses`."""

    def __init__(self, integrand: Integrand, random: np.random.RandomState) -> None:
        self._integrand, self._random, self._model = integrand, random, integrand.problem.model
        self.regions: list[Region] = []
        self.masses: list[float] = []
        self._modes: list[Region] = []
        self._certain: set[str] = set()  # the parts that have one peak, and cannot fade

    def about(self, rivals: Floats) -> None:
        """The fit's optima, and all that follows from them."""
        integrand, starts = self._integrand, [self._integrand.best]
        if not (first := self.add_mode(integrand.best)):
            return
        self._loosen(integrand.best, first)
        for theta in rivals:
            if not self._is_covered(theta) and (mode := self.add_mode(theta)):
                self._loosen(theta, mode, is_rival=True)
        lowest = integrand(integrand.best[None])[0] - _WORTH_A_CLIMB
        for start in starts:
            for theta in near_copies(integrand, start):
                is_new = integrand(theta[None])[0] > lowest and not self._is_covered(theta)
                if is_new and (mode := self.add_mode(theta)):
                    self._loosen(theta, mode)
                    starts.append(theta)

    def anneal(self, size: int) -> None:
        frame = Frame(self._integrand, self._integrand.best)
        if not (region := annealed(frame, size, self._random)):
            return
        if self.regions:
            weights = region.heights - np.max([x.log_ratio(region.walkers) for x in self.regions], axis=0)
            is_low = region.heights.max() < self._integrand(self._integrand.best[None])[0] - 4 * _NEGLIGIBLE
            if is_low or np.mean(weights > max(self.masses) + 2 * _COVERED) < 0.01:
                return
        points = frame.from_natural(region.walkers)
        factor = np.diag(points.std(axis=0) + 1e-3)
        region.start_from(_single(points.mean(axis=0), factor)).learn(self._random, region.walkers[:0])
        self._add(region)

    def add_mode(self, theta: Floats) -> Region | None:
        """About the optimum that a climb from here reaches, unless that is a known one."""
        if len(self._modes) >= _MOST_MODES:
            return None
        frame = Frame(self._integrand, self._integrand.labelling.chosen(theta[None])[0])
        if not (shape := self._shape(frame)):
            return None
        top = frame.to_natural(shape[0][None], frame.anchor)[0]
        if any(_is_about(mode, top) for mode in self._modes):
            return None
        posterior, priors = Posterior(self._integrand.problem), self._integrand.priors
        aliases, heights = aliases_of(posterior, best := priors.to_coordinates(frame.anchor))
        heights = np.r_[0.0, heights - posterior(best[None])]
        row = frame.from_natural(np.vstack([frame.anchor, priors.to_natural(aliases)]), 0.3)[heights > -_DEEPEST_ALIAS]
        shares = np.exp(heights[heights > -_DEEPEST_ALIAS] - heights.max())
        optima = Optima(_single(*shape).mixture, row - row[0], shares / shares.sum())
        self._modes.append(region := Region(self._integrand, frame).start_from(optima))
        return region if self._add(region) else None

    def _shape(self, frame: Frame) -> tuple[Floats, Floats] | None:
        """The top of a climb from the anchor, and the Cholesky factor of the covariance there."""
        top = maximise(frame, frame.from_natural(frame.anchor[None], 0.3)[0], _TOLERANCE, scans=False)
        if not np.isfinite(top.value):
            return None
        laplace = laplace_approximation(frame, top, _TOLERANCE)
        if len(frame.kept) == len(frame.anchor):
            laplace = over_kinks(frame, laplace, self._model)
        return laplace.point, np.linalg.cholesky(covariance(laplace, frame.stride + 1)).astype(float)

    def _add(self, region: Region) -> bool:
        theta, inside = region.draw(self._random, _TRIAL_DRAWS)
        heights = self._integrand(theta, inside)
        if not (is_finite := np.isfinite(heights)).any():
            return False
        mass = np.logaddexp.reduce(heights[is_finite] - region.log_ratio(theta[is_finite])) - np.log(_TRIAL_DRAWS)
        if is_kept := mass > max(self.masses, default=-np.inf) - _NEGLIGIBLE:
            self.regions.append(region)
            self.masses.append(float(mass))
        return bool(is_kept)

    def _is_covered(self, theta: Floats) -> bool:
        theta = self._integrand.labelling.chosen(theta[None])
        return any(_is_about(mode, theta) for mode in self._modes)

    def _loosen(self, theta: Floats, mode: Region, is_rival: bool = False) -> None:
        """Regions in which one part may lie at any peak, or has faded; and one in which all the weak parts have."""
        theta, weak = self._integrand.labelling.chosen(theta[None])[0], []
        for part in _fading_parts(self._model):
            others = np.setdiff1d([x for each in _fading_parts(self._model) for x in each.searched], part.searched)
            if is_rival and (part.copies[0].origin in self._certain or not _differ(self._integrand, theta, others)):
                continue
            before = len(self.regions)
            loose = self._loose(part, theta)
            if isinstance(loose, Peaks) and loose.has_others:
                self._add_loose(theta, [], [loose])
            if self._add_loose(theta, [part], [loose]):
                weak.append((part, loose))
            if len(self.regions) == before:
                self._certain.add(part.copies[0].origin)
        if len(weak) > 1:
            self._add_loose(theta, *map(list, zip(*weak, strict=True)))

    def _loose(self, part: _Part, theta: Floats) -> Loose:
        integrand, first = self._integrand, part.copies[0]
        if isinstance(first.part, Mean) and first.part.wave and len({x.part for x in part.copies}) == 1:
            slots = [first.slots[key] for key in ("period", "t0", first.part.wave[0])]
            is_periodic = slots[1] in [epoch.slot for epoch in integrand.epochs]
            if is_periodic and sorted(slots) == sorted([*part.searched, *part.sizes]):
                shortest, longest = self._model.ranges(first)["period"]
                if self._model.scales.span * (1 / max(shortest, 1e-100) - 1 / longest) > 1:
                    return Peaks(integrand, part.copies, theta)
        return FromPrior(integrand.priors, part.searched)

    def _add_loose(self, theta: Floats, faded: Sequence[_Part], loose: Sequence[Loose]) -> bool:
        """Whether it has mass. The other parameters first find their best with the `faded` parts held faint."""
        integrand, theta = self._integrand, theta.copy()
        sizes = [slot for part in faded for slot in part.sizes]
        theta[sizes] = faint_sizes(self._model)[1][sizes]
        theta = integrand.labelling.chosen(theta[None])[0] if not any(x.slots for x in loose) else theta
        left_out = [slot for each in loose for slot in each.slots]
        if len(set(left_out)) < len(left_out):
            return False
        if len(left_out) == len(theta):
            return self._add(Region(integrand, None, loose))
        try:
            frame = Frame(integrand, theta, left_out)
        except CelcliError:  # a transit that is held where there are no data
            return False
        if not (shape := self._shape(frame)):
            return False
        return self._add(Region(integrand, frame, [x for x in loose if x.slots]).start_from(_single(*shape)))


def _single(centre: Floats, factor: Floats) -> Optima:
    return Optima(Mixture(np.ones(1), centre[None], factor[None]), np.zeros((1, len(centre))), np.ones(1))


def _is_about(mode: Region, theta: Floats) -> bool:
    """Whether a point is as near to the mode's top, or to one of its aliases, as the mode's own points are."""
    assert mode.frame and mode.optima
    return bool(mode.optima.whole.components(mode.frame.from_natural(theta, 0.3))[1].min() < len(theta[0]) + 4)


def _differ(integrand: Integrand, theta: Floats, slots: Floats) -> bool:
    periods = [slot for slot in slots if slot not in [epoch.slot for epoch in integrand.epochs]]
    return bool(
        (np.abs(1 / theta[periods] - 1 / integrand.best[periods]) * integrand.problem.model.scales.span > 0.5).any()
    )


def _fading_parts(model: Model) -> Iterator[_Part]:
    count, is_size = len(model.names), faint_sizes(model)[0]
    for copies in copies_of(model.components).values():
        first = copies[0].part
        if first.is_linear if isinstance(first, Mean) else not first.is_correlated:
            continue
        leaves = [leaf for copy in copies for leaf in copy.walk()]
        free = [(leaf, key, slot) for leaf in leaves for key, slot in leaf.slots.items() if slot < count]
        sizes = sorted({slot for _, _, slot in free if is_size[slot]})
        searched = {slot for leaf, key, slot in free if key in leaf.part.searched}
        if sizes:
            yield _Part(copies, sizes, sorted(searched))


def near_copies(integrand: Integrand, theta: Floats) -> Iterator[Floats]:
    """What the labelling does not count: with two parts of one type swapped though their priors differ, or two factors
    of one part, or with the sign of one gain or slope changed."""
    model, priors, count = integrand.problem.model, integrand.priors, len(theta)
    values, found = np.array(model.columns(theta)), []
    leaves = [x for copies in copies_of(model.components).values() for x in _leaves(copies)]
    swaps = [
        [(one[key], other[key]) for key in one.keys() & other.keys()]
        for (kind, one), (other_kind, other) in combinations(leaves, 2)
        if kind == other_kind
    ]
    for leaf in (leaf for part in model.components for leaf in part.walk()):
        pairs = leaf.part.interchangeable()
        swaps += [[(leaf.slots[x], leaf.slots[y]) for x, y in zip(*pair, strict=True)] for pair in pairs]
    for slots in (np.array(swap) for swap in swaps if swap):
        found.append(values.copy())
        found[-1][slots] = values[slots[:, ::-1]]
    for slot, variable in enumerate(model.variables):
        if variable.parameter.name in ("gain", "slope"):
            found.append(np.where(np.arange(len(values)) == slot, -values, values))
    moved = np.reshape(found, (-1, len(values)))[:, :count]
    for epoch in integrand.epochs:
        moved[:, epoch.slot] += epoch.period(moved) * epoch.turns_to(moved, theta[epoch.slot])
    moved = np.clip(priors.wrapped(moved), priors.least, priors.most)
    is_likely = priors.log_natural_density(moved) > priors.log_natural_density(theta) - _WORTH_A_CLIMB
    yield from integrand.labelling.chosen(moved[is_likely])


def _leaves(copies: list[Component[Any]]) -> Iterator[tuple[object, dict[tuple[int, str], int]]]:
    """The type of a part and of each of its factors, with the slots of all its copies."""
    for own in zip(*(copy.walk() for copy in copies), strict=True):
        slots = {(place, key): slot for place, leaf in enumerate(own) for key, slot in leaf.slots.items()}
        yield (own[0].part.type, tuple(leaf.series for leaf in own)), slots
