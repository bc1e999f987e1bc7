"""The Laplace approximation of a mode in the sampling coordinates, and the maps that repeat it at each alias."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers
from celcli.model.components import series_of
from celcli.model.model import Model
from celcli.model.vanishing import VanishingPart, scale_free_parts
from celcli.optimise.curvature import LaplaceApproximation, covariance, laplace_approximation, with_lag_widths
from celcli.optimise.maximise import Optimum, maximise
from celcli.optimise.objective import Objective
from celcli.posterior.aliases import period_slots
from celcli.posterior.coordinates import INSIDE, SamplingSpace
from celcli.posterior.modes import Mode
from celcli.posterior.settings import MODES

_WIDTH_ROUNDS = 8  # at most, in which a width is measured
_TOO_WIDE = 3.0  # times the measured width, to which the curvature's is cut
_PRIOR_DRAWS = 256  # that give a prior's centre and width in the sampling coordinates
_APART = 4.0  # widths: nearer aliases are one


class Space(Objective, Protocol):
    """A posterior in sampling coordinates, with an axis for each parameter in `slots`."""

    slots: Integers

    def from_natural(self, theta: Floats, margin: float = ...) -> Floats: ...


class Peak(NamedTuple):
    """A maximum in the sampling coordinates, and the Gaussian that approximates the posterior there."""

    optimum: Optimum
    factor: Floats  # (k, k): the Cholesky factor of its covariance

    @property
    def log_mass(self) -> float:
        """The log of the Gaussian's integral, but for a constant that depends on k alone."""
        return self.optimum.value + float(np.log(np.diag(self.factor)).sum())


def find_peak(space: Space, model: Model, theta: Floats, max_width: Floats) -> Peak | None:
    """Return the maximum that an optimisation from `theta` reaches, or None if the density there is not finite.

    It need not be at `theta` even if that is a mode, as the Jacobian moves a maximum on a bound to the inside.
    """
    start = space.from_natural(theta[None], INSIDE)[0]
    optimum = maximise(space, start, MODES.tolerance, scans=False)
    if not np.isfinite(optimum.value):
        return None
    laplace = laplace_approximation(space, optimum, MODES.tolerance)
    if len(space.slots) == len(theta):
        laplace = with_lag_widths(space, laplace, model)

    # The curvature says nothing of a cliff beside a flat top, such as a sharp ingress makes.
    size = len(space.slots)
    by_curvature = np.diag(np.linalg.inv(covariance(laplace, max_width))) ** -0.5
    measured = _widths(space, np.tile(laplace.point, (size, 1)), np.arange(size), by_curvature, np.min)
    return _as_peak(laplace, np.where(by_curvature > _TOO_WIDE * measured, _TOO_WIDE * measured, max_width))


def _as_peak(laplace: LaplaceApproximation, max_width: Floats) -> Peak:
    factor = np.linalg.cholesky(covariance(laplace, max_width)).astype(float)
    return Peak(Optimum(laplace.point, laplace.value, laplace.scale), factor)


def _widths(space: Space, points: Floats, axes: Integers, guess: Floats, combine: Callable[..., Floats]) -> Floats:
    """Return the step from each point along its axis that lowers the log density by a half.

    `combine` makes one loss of those on the two sides.
    """
    widths, log_density = guess.copy(), space(points)
    directions = np.eye(len(space.slots))[axes]
    for _ in range(_WIDTH_ROUNDS):
        steps = widths[:, None] * directions
        with np.errstate(all="ignore"):
            losses = log_density - space(np.vstack([points + steps, points - steps])).reshape(2, -1)
            factors = np.clip(np.nan_to_num(np.abs(2 * combine(losses, axis=0)) ** -0.5, nan=1.0), 0.1, 4)
        widths *= factors
        if np.all((np.abs(np.log(factors)) < 0.1) | (widths > 4 * (space.stride[axes] + 1))):
            break
    return np.minimum(widths, space.stride[axes] + 1)


def zero_amplitude_peaks(space: SamplingSpace, best: Peak, max_width: Floats) -> Iterator[tuple[VanishingPart, Peak]]:
    """Yield each part whose work the others could do if it vanished, with the peak at which it has.

    Such a mode is low but wide, and the way in is narrow. A chain that is not told of it finds it late, and sticks.
    """
    model = space.posterior.problem.model
    parts = scale_free_parts(model)
    room = model.priors.to_coordinates(space.to_natural(best.optimum.point[None])[0]) - model.priors.low
    for part in parts:
        if not (part.is_mean or model.terms_in(series_of(part.copies))):  # a lone jitter only has a long tail
            continue
        if (room < MODES.room_to_vanish * space.posterior.stride)[part.amplitudes].any():
            continue
        held = _HeldFaint(space, part, best, room)
        optima = []
        for start in _starts_without(space, best.optimum.point, part, parts):
            start[part.slots] = (space.low + space.high)[part.slots] / 2
            start[part.amplitudes] = held.faint
            start[part.phased] = held.prior_centre
            optima.append(maximise(held, start, MODES.tolerance, [best.optimum]))
        highest = max((x for x in optima if x is not best.optimum), key=lambda x: x.value, default=None)
        if highest and highest.value > best.optimum.value - MODES.zero_amplitude_depth:
            laplace = laplace_approximation(held, highest)
            yield part, _as_peak(laplace._replace(value=laplace.value - held.log_volume), max_width)


class _HeldFaint:
    """A posterior with a part's amplitudes held to the fainter part of their priors, by a Gaussian about `faint`.

    A faint mean still makes ripples in its period and its epoch, whose curvature would mislead. So on those axes the
    density is a Gaussian with the prior's centre and width. It is raised by `log_volume`, the log of how much wider
    that is than the best peak, so that the two can be compared by their values. `room` is how far the best peak is
    above the lower bound of each prior, in that prior's coordinate.
    """

    def __init__(self, space: SamplingSpace, part: VanishingPart, best: Peak, room: Floats) -> None:
        self._space, self._amplitudes, self._phased = space, part.amplitudes, part.phased
        self._halfway = (room / 2 * space.stride / space.posterior.stride)[part.amplitudes]
        self.faint = best.optimum.point[part.amplitudes] - self._halfway
        self.low, self.high, self.stride = space.low, space.high.copy(), space.stride
        self.high[part.amplitudes] = self.faint + 0.1 * self._halfway

        priors = space.posterior.priors
        thetas = np.tile(space.to_natural(best.optimum.point[None]), (_PRIOR_DRAWS, 1))
        thetas[:, part.phased] = priors.draw(RandomState(0), _PRIOR_DRAWS)[:, part.phased]
        points = space.from_natural(thetas, INSIDE)[:, part.phased]
        self.prior_centre, self._prior_width = points.mean(axis=0), points.std(axis=0)
        self.log_volume = float(np.log(self._prior_width / np.linalg.norm(best.factor[part.phased], axis=1)).sum())

    def __call__(self, points: Floats) -> Floats:
        pinned = points.copy()
        pinned[:, self._phased] = self.prior_centre
        from_faint = 2 * (points[:, self._amplitudes] - self.faint) / self._halfway
        from_centre = (points[:, self._phased] - self.prior_centre) / self._prior_width
        penalty = np.square(np.hstack([from_faint, from_centre])).sum(axis=1) / 2
        return self._space(pinned) + self.log_volume - penalty


def _starts_without(
    space: SamplingSpace, point: Floats, term: VanishingPart, terms: list[VanishingPart]
) -> Iterator[Floats]:
    """Yield the point, and then the same with each other term of red noise in the place of this one, red or white."""
    yield point.copy()
    if len(term.slots) > 2 or term.is_mean:
        return
    theta = space.to_natural(point[None])[0]
    cadence = space.posterior.problem.model.scales.cadence
    for heir in terms:
        if heir is not term and heir.timescale is not None:
            moved = theta.copy()
            moved[heir.amplitudes] = theta[term.amplitudes]
            moved[heir.timescale] = cadence if term.timescale is None else theta[term.timescale]
            yield space.from_natural(moved, INSIDE)


class AliasMap(NamedTuple):
    """The map from a peak to each alias in one family: a shift, and a stretch along the period's axis.

    The aliases are in order along that axis, and each owns the part of it that is nearest. The peak itself is one.
    """

    axis: int
    centre: float  # of the peak, on the axis
    shifts: Floats  # (aliases, k)
    stretches: Floats  # (aliases,)
    weights: Floats  # (aliases,), which add up to 1

    @property
    def own_weight(self) -> float:
        """The weight of the peak itself."""
        return float(self.weights[np.abs(self.shifts[:, self.axis]).argmin()])

    def alias_of(self, points: Floats) -> Integers:
        """Return the alias that owns each point."""
        places = self.centre + self.shifts[:, self.axis]
        borders = places[:-1] + np.diff(places) * self.stretches[:-1] / (self.stretches[:-1] + self.stretches[1:])
        return borders.searchsorted(points[:, self.axis])

    def spread(self, points: Floats, alias: Integers) -> Floats:
        """Return points about the peak, each moved to its alias."""
        spread = points + self.shifts[alias]
        spread[:, self.axis] += (points[:, self.axis] - self.centre) * (self.stretches[alias] - 1)
        return spread

    def gathered(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the points moved from their aliases to the peak, and what to add to a log density there."""
        alias = self.alias_of(points)
        gathered = points - self.shifts[alias]
        gathered[:, self.axis] = self.centre + (gathered[:, self.axis] - self.centre) / self.stretches[alias]
        return gathered, np.log(self.weights[alias] / self.stretches[alias])

    def reweighted(self, points: Floats) -> "AliasMap":
        """Return the map with weights halfway to the fractions of these samples that each alias owns."""
        fractions = np.bincount(self.alias_of(points), minlength=len(self.weights)) / len(points)
        return self._replace(weights=(self.weights + fractions) / 2)


def alias_maps(space: Space, peak: Peak, mode: Mode) -> Iterator[AliasMap]:
    """Yield a map for each period in the space that has aliases at this mode. No map moves another's axis."""
    periods = period_slots(mode.posterior.problem.model)
    axes = [axis for axis, slot in enumerate(space.slots) if slot in periods]
    centre = peak.optimum.point
    peak_widths = 1 / np.linalg.norm(np.linalg.inv(peak.factor), axis=0)
    for axis in axes:
        aliases = mode.family(space.slots[axis]).thetas
        if not len(aliases):
            continue
        shifts = space.from_natural(np.vstack([mode.theta, aliases]), INSIDE)
        shifts -= shifts[0]
        shifts[:, np.setdiff1d(axes, axis)] = 0
        order = np.argsort(shifts[:, axis], kind="stable")
        shifts, own = shifts[order], order.argmin()
        places = shifts[:, axis]

        measured = np.union1d(np.linspace(0, len(shifts) - 1, MODES.measured_aliases).astype(np.intp), own)
        guess = np.full(len(measured), peak_widths[axis])
        widths = _widths(space, centre + shifts[measured], np.full(len(measured), axis), guess, np.mean)
        widths = np.exp(np.interp(places, places[measured], np.log(widths)))
        is_apart = (np.diff(places, prepend=-np.inf) > _APART * widths) & (np.abs(places) > _APART * widths[own])
        is_apart[own] = True
        if is_apart.sum() > 1:
            stretches = widths[is_apart] / widths[own]
            log_mass = space(centre + shifts[is_apart]) + np.log(stretches)
            weights = np.exp(log_mass - log_mass.max()) + 1e-9
            yield AliasMap(axis, centre[axis], shifts[is_apart], stretches, weights / weights.sum())
