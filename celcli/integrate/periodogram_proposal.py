"""A proposal for the period, the epoch and the amplitude of a near sinusoid, with every peak of its periodogram.

At one frequency the data are linear in the amplitudes of a cosine and a sine, so those are about Gaussian (Bretthorst
1988). A weak signal spreads its posterior over thousands of such peaks, which no fitted density could learn.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers, Mask
from celcli.integrate.integrand import Integrand
from celcli.integrate.settings import CELLS
from celcli.model.components import Component, series_of
from celcli.model.parts.base import Mean
from celcli.model.priors import Priors
from celcli.model.problem import Problem
from celcli.model.swaps import sinusoid_slots
from celcli.model.vanishing import VanishingPart
from celcli.posterior.mixture import choose
from celcli.search.periodogram import OVERSAMPLING, Grid, SinusoidSearch
from celcli.search.residuals import Residuals
from celcli.search.sinusoid_fits import Cells, SinusoidFits

_BAND = 1 << 19  # frequencies that are screened at once
_MAX_BANDS = 40
_NUDGE = 1e-8  # of a value, for a derivative


def has_periodogram(integrand: Integrand, part: VanishingPart) -> bool:
    """Return whether it is a near sinusoid with a free period, epoch and amplitude, whose prior holds several peaks."""
    first, model = part.copies[0], integrand.problem.model
    if first not in model.means or not first.part.sinusoid or any(copy.part != first.part for copy in part.copies):
        return False
    period, epoch, _ = slots = sinusoid_slots(first)
    is_free = sorted(slots) == sorted([*part.searched, *part.amplitudes])
    shortest, longest = model.limits()[period]
    has_several_peaks = model.scales.span * (1 / max(shortest, 1e-100) - 1 / longest) > 1
    return is_free and has_several_peaks and any(repeating.slot == epoch for repeating in integrand.epochs)


class PeriodogramProposal:
    """A `FixedProposal` for the part whose `copies` these are, in what the rest of the model leaves at `theta`.

    The frequencies are cut into cells. A draw picks a cell by its mass, and the two amplitudes from a Student-t about
    their best values there. Some draws are tempered, and some are blind to the data.
    """

    def __init__(self, integrand: Integrand, copies: Sequence[Component[Mean]], theta: Floats) -> None:
        problem = integrand.problem
        self._model, self._mean = problem.model, copies[0]
        self.slots = sinusoid_slots(self._mean)
        self._priors = Priors([integrand.priors.each[slot] for slot in self.slots])
        self._period_prior, self._epoch_prior, self._amplitude_prior = self._priors.each
        self._epoch = next(epoch for epoch in integrand.epochs if epoch.slot == self.slots[1])

        residual = problem.residual(theta) + problem.mean.parts(theta)[self._mean.origin]
        data = Residuals(problem, residual, problem.process(theta), self._mean, series_of(copies))
        self._yielding, design = _yielding(problem, theta, self._mean, data.used)
        values = residual[problem.curve.rows_of(data.used)]
        widths = (integrand.priors.width * integrand.priors.natural_per_coordinate(theta))[self._yielding]
        fits = SinusoidFits(data, values, design, widths, self._amplitude_prior.quantile(0.9))
        self._centre = fits.centre
        self._max_cells = int(np.clip(CELLS.work / len(values), CELLS.min_cells, CELLS.max_cells))
        self._cells = cells = self._refined(fits, fits.of(*self._first_cells(fits)))
        self._factors = np.linalg.cholesky(cells.covariance)

        # The probability of each cell has a row for the plain draws and one for the tempered ones.
        log_mass = self._log_mass(cells) - np.outer([0, 1 - 1 / CELLS.tempering], cells.gain)
        self._probabilities = np.exp(log_mass - np.logaddexp.reduce(log_mass, axis=1, keepdims=True))
        self._probabilities *= np.array([[1 - CELLS.tempered_fraction], [CELLS.tempered_fraction]])
        self._peak_width = CELLS.peak_width / (fits.spread or 1.0)
        is_elsewhere = np.abs(cells.left - 1 / theta[self.slots[0]]) > self._peak_width
        self.has_other_peaks = bool(self._probabilities[0, is_elsewhere].sum() > CELLS.unlikely)

        limits = np.multiply(CELLS.faint_limits, np.median(self._factors[:, 0, 0]))
        self._faint_limits = np.maximum(limits, self._amplitude_prior.quantile(1e-9))
        self._faint_quantiles = self._amplitude_prior.cdf(self._faint_limits)

    def draw(self, random: RandomState, theta: Floats) -> Floats:
        """Return `theta` with this part's values replaced. Some lie outside the priors."""
        count, cells, freedom = len(theta), self._cells, CELLS.degrees_of_freedom
        is_tempered, cell = np.divmod(choose(self._probabilities.ravel(), random, count), len(cells.left))
        steps = random.standard_normal((count, 2)) * np.sqrt(freedom / random.chisquare(freedom, (count, 1)))
        steps *= np.sqrt(CELLS.tempering**is_tempered)[:, None]
        amplitudes = cells.amplitudes[cell] + np.einsum("pij,pj->pi", self._factors[cell], steps)
        frequency = cells.left[cell] + cells.width[cell] * random.random_sample(count)
        drawn = self._with_sinusoids(theta, frequency, amplitudes)

        blind = np.flatnonzero(random.random_sample(count) < CELLS.blind_fraction)
        quantiles = random.random_sample((3, len(blind)))
        quantiles[2] *= random.choice(self._faint_quantiles, len(blind))
        for slot, prior, own in zip(self.slots, self._priors.each, quantiles, strict=True):
            drawn[blind, slot] = prior.quantiles(own)
        return drawn

    def log_ratio(self, theta: Floats) -> Floats:
        """Return the log of its density over the prior's."""
        period, _, amplitude = theta[:, self.slots].T
        cell, is_in_cell, amplitudes = self._cells_of(theta)
        (first, _), (cross, second) = self._factors[cell].transpose(1, 2, 0)
        cosine, sine = (amplitudes - self._cells.amplitudes[cell]).T
        distance = (cosine / first) ** 2 + ((sine - cross * cosine / first) / second) ** 2
        variances, freedom = np.array([[1.0], [CELLS.tempering]]), CELLS.degrees_of_freedom
        student = (1 + distance / variances / freedom) ** (-1 - freedom / 2) / variances / (first * second)
        density = is_in_cell * (self._probabilities[:, cell] * student).sum(axis=0) / self._cells.width[cell]
        density *= amplitude / period**3  # the Jacobian, whose 2π cancels that of the Student-t

        log_prior = self._priors.log_natural_density(theta[:, self.slots]) + self._epoch.log_repeats(theta)
        blind = ((amplitude[:, None] <= self._faint_limits) / self._faint_quantiles).mean(axis=1)
        fraction = CELLS.blind_fraction
        return np.logaddexp(np.log((1 - fraction) * density) - log_prior, np.log(fraction * blind))

    def shift(self, theta: Floats) -> Floats:
        """Return how far the offsets, the trends and the other sinusoids give way: by what they would take up of it."""
        cell, is_in_cell, amplitudes = self._cells_of(theta)
        shift = np.zeros(theta.shape)
        shift[:, self._yielding] = -np.einsum(
            "pli,pi->pl", self._cells.absorbed[cell], amplitudes * is_in_cell[:, None]
        )
        return shift

    def at_other_peaks(self, theta: Floats) -> Floats:
        """Return one vector, `theta`, moved to each of the next few peaks that have some of the mass."""
        cells, probabilities = self._cells, self._probabilities[0]
        frequency = 1 / theta[self.slots[0]]
        tops: list[int] = []
        while len(tops) < CELLS.max_secondary:
            probabilities = probabilities * (np.abs(cells.left - frequency) > self._peak_width)
            if probabilities.max() < CELLS.secondary_mass * self._probabilities.max():
                break
            tops.append(int(probabilities.argmax()))
            frequency = cells.left[tops[-1]]
        middles = cells.left[tops] + cells.width[tops] / 2
        moved = self._with_sinusoids(np.tile(theta, (len(tops), 1)), middles, cells.amplitudes[tops])
        moved += self.shift(moved) - self.shift(theta[None])
        return np.clip(moved, self._model.priors.natural_low, self._model.priors.natural_high)

    def _with_sinusoids(self, theta: Floats, frequency: Floats, amplitudes: Floats) -> Floats:
        """Return `theta` with the part at these frequencies, and these amplitudes (count, 2) of a cosine and a sine."""
        cosine, sine = amplitudes.T
        epoch = self._centre + (np.arctan2(sine, cosine) / (2 * np.pi) - self._cycles_to_maximum(theta)) / frequency
        changed = theta.copy()
        changed[:, self.slots] = np.column_stack([1 / frequency, epoch, np.hypot(cosine, sine)])
        self._epoch.move_near(changed, self._epoch_prior.quantile(0.5))
        return changed

    def _cells_of(self, theta: Floats) -> tuple[Integers, Mask, Floats]:
        """Return each point's cell, whether it has one, and its amplitudes of the cosine and the sine."""
        period, epoch, amplitude = theta[:, self.slots].T
        cells = self._cells
        cell = np.maximum(cells.left.searchsorted(1 / period, "right") - 1, 0)
        is_in_cell = np.abs(2 * (1 / period - cells.left[cell]) / cells.width[cell] - 1) <= 1
        angle = 2 * np.pi * ((epoch - self._centre) / period + self._cycles_to_maximum(theta))
        return cell, is_in_cell, amplitude[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])

    def _cycles_to_maximum(self, theta: Floats) -> Floats:
        """Return the cycles from each point's epoch to the maximum of its sinusoid."""
        part = self._mean.part
        assert part.sinusoid
        return part.sinusoid.maximum + part.reference_phase(self._mean.values(self._model.columns(theta)))

    def _first_cells(self, fits: SinusoidFits) -> tuple[Floats, Floats]:
        """Return the left edges and the widths of cells on an even grid, with finer ones where the prior is dense.

        Of a long grid, only the cells that promise most are kept.
        """
        edges = 1 / self._period_prior.quantiles(np.linspace(1 - 1e-9, 1e-9, 200))
        step = 1 / (OVERSAMPLING * fits.data.scales.span)
        size = int(min(np.ceil(np.ptp(edges) / step), _BAND * _MAX_BANDS))
        chosen = np.arange(min(size, self._max_cells))
        if size > self._max_cells:
            search = SinusoidSearch(fits.data, 1 / edges[-1], 1 / edges[0])
            scores = np.full(self._max_cells, -np.inf)
            for first in range(0, size, _BAND):
                grid = Grid(edges[0] + (first + 0.5) * step, step, min(_BAND, size - first))
                scores = np.r_[scores, search.gain(grid) + self._log_prior_of(grid.frequency)]
                kept = np.argpartition(-scores, self._max_cells)[: self._max_cells]
                chosen, scores = np.r_[chosen, first : first + grid.size][kept], scores[kept]
        edges = np.unique(np.r_[edges, np.minimum(edges[0] + step * np.r_[chosen, chosen + 1], edges[-1])])
        is_cell = np.diff(edges) < 1.01 * step
        return edges[:-1][is_cell], np.diff(edges)[is_cell]

    def _refined(self, fits: SinusoidFits, cells: Cells) -> Cells:
        """Return the cells in order of frequency, with those cut up that are wider than a peak that they may hide."""
        for _ in range(CELLS.refinements):
            widths = 2 * np.pi * fits.spread * cells.width * cells.snr  # in standard deviations of the peak
            log_mass = self._log_mass(cells)
            hoped_for = log_mass + np.where(widths > 1, widths**2 / 4, -np.inf)
            count = np.count_nonzero(hoped_for > log_mass.max() - CELLS.negligible)
            split = np.argsort(-hoped_for)[: min(count, self._max_cells // 8)]
            if not len(split):
                break
            third = cells.width[split] / 3
            finer = fits.of((cells.left[split] + third * np.arange(3)[:, None]).ravel(), np.tile(third, 3))
            others = cells.only(~np.isin(np.arange(len(log_mass)), split))
            cells = Cells(*map(np.concatenate, zip(others, finer, strict=True)))
        return cells.only(np.argsort(cells.left))

    def _log_prior_of(self, frequency: Floats) -> Floats:
        """Return the log of the period's prior, as a density in frequency."""
        log_density = Priors([self._period_prior]).log_natural_density(1 / frequency[:, None])
        return np.maximum(log_density, -1e3) - 2 * np.log(frequency)

    def _log_mass(self, cells: Cells) -> Floats:
        """Return the log of each cell's posterior mass, up to a constant, by Laplace's method in the two amplitudes."""
        amplitude = np.sqrt(np.square(cells.amplitudes).sum(axis=1) + np.einsum("cii->c", cells.covariance) / 2)
        inside = np.clip(amplitude, *self._amplitude_prior.quantiles(np.array([1e-3, 1 - 1e-3])))
        of_amplitudes = Priors([self._amplitude_prior]).log_natural_density(inside[:, None]) - np.log(amplitude)
        of_frequency = self._log_prior_of(cells.left + cells.width / 2) + np.log(cells.width)
        return cells.gain + np.linalg.slogdet(cells.covariance)[1] / 2 + of_amplitudes + of_frequency


def _yielding(problem: Problem, theta: Floats, own: Component[Mean], series: Sequence[int]) -> tuple[list[int], Floats]:
    """Return the columns of what could take up some of a sinusoid, and the derivative of the mean by each.

    Those are the linear weights, and the periods, epochs and amplitudes of the other near sinusoids that no part of
    another shape shares.
    """
    model = problem.model
    linear, design = problem.mean.free_linear(series)
    others = [mean for mean in model.means if mean.part.sinusoid and set(mean.series) & set(series)]
    held = [x for x in model.means if x.origin == own.origin or not (x.part.sinusoid or x.part.is_linear)]
    slots = {slot for mean in others for slot in sinusoid_slots(mean) if model.is_free(slot)}
    nonlinear = sorted(slots - {*linear, *(slot for mean in held for slot in mean.slots.values())})

    steps = np.maximum(_NUDGE * np.minimum(np.abs(theta), model.priors.width), 1e3 * np.spacing(np.abs(theta)))
    rows, residual = problem.curve.rows_of(series), problem.residual(theta)
    slopes = [(residual - problem.residual(theta + np.diag(steps)[slot]))[rows] / steps[slot] for slot in nonlinear]
    return [*linear, *nonlinear], np.nan_to_num(np.column_stack([design, *slopes]))
