"""A density for a wave's period, epoch and amplitude that has every peak of its periodogram.

At one frequency the data are linear in the weights of a cosine and a sine, so those are about Gaussian (Bretthorst
1988). A weak signal spreads its posterior over thousands of such peaks, which no fitted density could learn.
"""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.integrate.fading import Fading
from celcli.integrate.integrand import Integrand
from celcli.mcmc.densities.mixture import choose
from celcli.model.components import Component
from celcli.model.parts.base import Mean
from celcli.model.priors import Priors
from celcli.model.problem import Problem
from celcli.search.periodogram import OVERSAMPLING, Grid, SinusoidSearch
from celcli.search.residuals import Residuals
from celcli.search.sinusoid_fits import Cells, SinusoidFits

# `python -m benchmarks.accuracy.evidence numbers` varies the work and the two shares.
_WORK, _FEWEST_CELLS, _MOST_CELLS = 5e6, 2000, 40_000  # the first in cells × points
_BAND, _MOST_BANDS = 1 << 19, 40  # of frequencies that are screened at once
_SPLITS, _NEGLIGIBLE = 8, 12.0  # rounds in which cells are cut in three; and in ln mass, where none need be
_ONE_PEAK, _UNLIKELY = 0.25, 1e-8  # in turns over the times' deviation; and a share of the mass
_RIVAL, _MOST_OTHERS = 1e-3, 3  # a peak's height over the highest's, and how many such are named
_FREEDOM = 5.0  # of the Student-t about the best weights
_BLIND_SHARE = 0.3  # of the draws, which take the period and the epoch from the prior
_BLURRED_SHARE = (
    0.4  # of the others, which take the noise's variance to be `_BLUR` times as large: an orbit is no sinusoid
)
_BLUR = 3.0
_NUDGE = 1e-8  # of a value, for a derivative
_FAINT = np.array([2.0, 5.0, 15.0, np.inf])  # in deviations: the amplitudes under which those stay, by turns


def has_peaks(integrand: Integrand, part: Fading) -> bool:
    """Whether it is one wave, with a free period, epoch and amplitude, whose prior holds more than one peak."""
    first, model = part.copies[0], integrand.problem.model
    if not (isinstance(first.part, Mean) and first.part.sinusoid and all(x.part == first.part for x in part.copies)):
        return False
    slots = [first.slots[key] for key in ("period", "t0", first.part.amplitude_key)]
    is_free = sorted(slots) == sorted([*part.searched, *part.sizes]) and slots[1] in [x.slot for x in integrand.epochs]
    shortest, longest = model.ranges(first)["period"]
    return is_free and model.scales.span * (1 / max(shortest, 1e-100) - 1 / longest) > 1


def _yielding(
    problem: Problem, theta: Floats, wave: Component[Mean], series: Sequence[int]
) -> tuple[list[int], Floats]:
    """The slots of the linear weights, and of the other waves' periods, epochs and amplitudes; and what each does."""
    (linear, design), rows = problem.mean.free_linear(series), problem.curve.rows_of(series)
    others = (x for x in problem.model.means if x.part.sinusoid and set(x.series) & set(series))
    slots = {x.slots[key] for x in others if x.part.sinusoid for key in ("period", "t0", x.part.amplitude_key)}
    slots -= {
        *linear,
        *(x for y in problem.model.means if y.origin == wave.origin or y.part.is_eclipse for x in y.slots.values()),
    }
    curved, usual = sorted(slot for slot in slots if slot < len(theta)), problem.residual(theta)
    steps = np.maximum(_NUDGE * np.minimum(np.abs(theta), problem.model.priors.width), 1e3 * np.spacing(np.abs(theta)))
    slopes = [(usual - problem.residual(theta + np.diag(steps)[slot]))[rows] / steps[slot] for slot in curved]
    return [*linear, *curved], np.nan_to_num(np.column_stack([design, *slopes]))


class Peaks:
    """Of the part whose `copies` these are, in what the rest of the model leaves at `theta`."""

    def __init__(self, integrand: Integrand, copies: list[Component[Mean]], theta: Floats) -> None:
        problem, self._mean = integrand.problem, copies[0]
        assert self._mean.part.sinusoid
        key, self._crest = self._mean.part.amplitude_key, self._mean.part.sinusoid.maximum
        self.slots = [self._mean.slots[name] for name in ("period", "t0", key)]
        self._model, self._priors = problem.model, Priors([integrand.priors.each[slot] for slot in self.slots])
        self._epoch = next(epoch for epoch in integrand.epochs if epoch.slot == self.slots[1])
        self._period, self._amplitude = (Priors([prior]) for prior in self._priors.each[::2])
        residual = problem.residual(theta) + problem.mean.parts(theta)[self._mean.origin]
        series = sorted({index for copy in copies for index in copy.series})
        data = Residuals(problem, residual, problem.process(theta), self._mean, series)
        self._yielding, design = _yielding(problem, theta, self._mean, data.used)
        values = residual[problem.curve.rows_of(data.used)]
        widths = (integrand.priors.width * integrand.priors.stretch(theta))[self._yielding]
        fits = SinusoidFits(data, values, design, widths, self._amplitude.each[0].quantile(0.9))
        self._most = int(np.clip(_WORK / len(values), _FEWEST_CELLS, _MOST_CELLS))
        self._centre, self._cells = fits.centre, self._refined(fits, fits.of(*self._first_cells(fits)))
        self._factors = np.linalg.cholesky(self._cells.covariance)
        masses = self._log_mass(self._cells) - np.outer([0, 1 - 1 / _BLUR], self._cells.gain)
        self._shares = np.exp(masses - np.logaddexp.reduce(masses, axis=1, keepdims=True))
        self._shares *= np.array([[1 - _BLURRED_SHARE], [_BLURRED_SHARE]])
        self._reach = _ONE_PEAK / (fits.spread or 1.0)
        is_apart = np.abs(self._cells.left - 1 / theta[self.slots[0]]) > self._reach
        self.has_others = bool(self._shares[0, is_apart].sum() > _UNLIKELY)  # beside the peak that `theta` is on
        limits = np.maximum(_FAINT * np.median(self._factors[:, 0, 0]), self._amplitude.each[0].quantile(1e-9))
        self._faint_limits, self._faint_shares = limits, self._amplitude.each[0].share_below(limits)

    def draw(self, random: np.random.RandomState, theta: Floats) -> Floats:
        """`theta` with this part's values replaced. Some lie outside the priors."""
        count, cells = len(theta), self._cells
        is_blurred, which = np.divmod(choose(self._shares.ravel(), random, count), len(cells.left))
        steps = random.standard_normal((count, 2)) * np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        steps *= np.sqrt(_BLUR**is_blurred)[:, None]
        weights = cells.weights[which] + np.einsum("pij,pj->pi", self._factors[which], steps)
        out = self._with(theta, cells.left[which] + cells.width[which] * random.random_sample(count), weights)
        blind = np.flatnonzero(random.random_sample(count) < _BLIND_SHARE)
        shares = random.random_sample((3, len(blind)))
        shares[2] *= random.choice(self._faint_shares, len(blind))
        for slot, prior, own in zip(self.slots, self._priors.each, shares, strict=True):
            out[blind, slot] = prior.quantiles(own)
        return out

    def others(self, theta: Floats) -> Floats:
        """`theta` at each of the next few peaks that have some of the mass."""
        cells, shares, tops, frequency = self._cells, self._shares[0], list[int](), 1 / theta[self.slots[0]]
        while len(tops) < _MOST_OTHERS:
            if (shares := shares * (np.abs(cells.left - frequency) > self._reach)).max() < _RIVAL * self._shares.max():
                break
            tops.append(int(shares.argmax()))
            frequency = cells.left[tops[-1]]
        out = self._with(np.tile(theta, (len(tops), 1)), cells.left[tops] + cells.width[tops] / 2, cells.weights[tops])
        out = out + self.shift(out) - self.shift(theta[None])
        return np.clip(out, self._model.priors.least, self._model.priors.most)

    def log_ratio(self, theta: Floats) -> Floats:
        """The density over the prior's."""
        (period, _, amplitude), (which, is_in_cell, weights) = theta[:, self.slots].T, self._in_cells(theta)
        (first, _), (cross, second) = self._factors[which].transpose(1, 2, 0)
        cosine, sine = (weights - self._cells.weights[which]).T
        distance = (cosine / first) ** 2 + ((sine - cross * cosine / first) / second) ** 2
        blurs = np.array([[1.0], [_BLUR]])
        density = (self._shares[:, which] / blurs * (1 + distance / blurs / _FREEDOM) ** (-1 - _FREEDOM / 2)).sum(
            axis=0
        )
        density *= is_in_cell / (first * second * self._cells.width[which]) * amplitude / period**3
        log_prior = self._priors.log_natural_density(theta[:, self.slots]) + self._epoch.log_repeats(theta)
        blind = ((amplitude[:, None] <= self._faint_limits) / self._faint_shares).mean(axis=1)
        return np.logaddexp(np.log((1 - _BLIND_SHARE) * density) - log_prior, np.log(_BLIND_SHARE * blind))

    def shift(self, theta: Floats) -> Floats:
        """The levels, trends and other waves give way by what they would take up of the wave."""
        out, (which, is_in_cell, weights) = np.zeros(theta.shape), self._in_cells(theta)
        out[:, self._yielding] = -np.einsum("pli,pi->pl", self._cells.taken[which], weights * is_in_cell[:, None])
        return out

    def _with(self, theta: Floats, frequency: Floats, weights: Floats) -> Floats:
        out, (cosine, sine) = theta.copy(), weights.T
        epoch = self._centre + (np.arctan2(sine, cosine) / (2 * np.pi) - self._to_crest(theta)) / frequency
        out[:, self.slots] = np.column_stack([1 / frequency, epoch, np.hypot(cosine, sine)])
        out[:, self._epoch.slot] += self._epoch.turns_to(out, self._epoch.median) / frequency
        return out

    def _in_cells(self, theta: Floats) -> tuple[Integers, Mask, Floats]:
        """Each point's cell, whether it has one, and its weights of the cosine and the sine."""
        (period, epoch, amplitude), cells = theta[:, self.slots].T, self._cells
        which = np.maximum(cells.left.searchsorted(1 / period, "right") - 1, 0)
        angle = 2 * np.pi * ((epoch - self._centre) / period + self._to_crest(theta))
        is_in_cell = np.abs(2 * (1 / period - cells.left[which]) / cells.width[which] - 1) <= 1
        return which, is_in_cell, amplitude[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])

    def _to_crest(self, theta: Floats) -> Floats:
        return self._crest + self._mean.part.reference_phase(self._mean.values(self._model.columns(theta)))

    def _first_cells(self, fits: SinusoidFits) -> tuple[Floats, Floats]:
        """An even grid, or of a long one the cells that promise most; and finer ones where the prior is dense."""
        edges = 1 / self._period.each[0].quantiles(np.linspace(1 - 1e-9, 1e-9, 200))
        step = 1 / (OVERSAMPLING * fits.data.scales.span)
        size = int(min(np.ceil(np.ptp(edges) / step), _BAND * _MOST_BANDS))
        chosen = np.arange(min(size, self._most))
        if size > self._most:
            search, scores = SinusoidSearch(fits.data, 1 / edges[-1], 1 / edges[0]), np.full(self._most, -np.inf)
            for first in range(0, size, _BAND):
                grid = Grid(edges[0] + (first + 0.5) * step, step, min(_BAND, size - first))
                scores = np.r_[scores, search.gain(grid) + self._log_prior_of(grid.frequency)]
                kept = np.argpartition(-scores, self._most)[: self._most]
                chosen, scores = np.r_[chosen, first : first + grid.size][kept], scores[kept]
        edges = np.unique(np.r_[edges, np.minimum(edges[0] + step * np.r_[chosen, chosen + 1], edges[-1])])
        is_cell = np.diff(edges) < 1.01 * step
        return edges[:-1][is_cell], np.diff(edges)[is_cell]

    def _refined(self, fits: SinusoidFits, cells: Cells) -> Cells:
        """The higher a peak, the narrower it is."""
        for _ in range(_SPLITS):
            blur = 2 * np.pi * fits.spread * cells.width * cells.sharpness  # the width, in deviations
            mass = self._log_mass(cells)
            hope = mass + np.where(blur > 1, blur**2 / 4, -np.inf)
            split = np.argsort(-hope)[: min(np.count_nonzero(hope > mass.max() - _NEGLIGIBLE), self._most // 8)]
            if not len(split):
                break
            third = cells.width[split] / 3
            finer = fits.of((cells.left[split] + third * np.arange(3)[:, None]).ravel(), np.tile(third, 3))
            others = cells.only(~np.isin(np.arange(len(mass)), split))
            cells = Cells(*map(np.concatenate, zip(others, finer, strict=True)))
        return cells.only(np.argsort(cells.left))

    def _log_prior_of(self, frequency: Floats) -> Floats:
        return np.maximum(self._period.log_natural_density(1 / frequency[:, None]), -1e3) - 2 * np.log(frequency)

    def _log_mass(self, cells: Cells) -> Floats:
        size = np.sqrt(np.square(cells.weights).sum(axis=1) + np.einsum("cii->c", cells.covariance) / 2)
        inside = np.clip(size, *self._amplitude.each[0].quantiles(np.array([1e-3, 1 - 1e-3])))
        of_weights = self._amplitude.log_natural_density(inside[:, None]) - np.log(size)
        of_frequency = self._log_prior_of(cells.left + cells.width / 2) + np.log(cells.width)
        return cells.gain + np.linalg.slogdet(cells.covariance)[1] / 2 + of_weights + of_frequency
