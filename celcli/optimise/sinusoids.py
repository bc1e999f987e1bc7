"""The best values of many sinusoids under fixed noise, by the Gauss-Newton method.

Their amplitudes and phases enter linearly, so a step solves for those exactly, and for the frequencies to first order.
The derivatives are analytic. Differences would take a likelihood for each of some hundreds of parameters.
"""

from collections.abc import Iterator

import numpy as np

from celcli.containers import Floats
from celcli.model.model import linear_sinusoids
from celcli.model.problem import Problem
from celcli.optimise.settings import SINUSOID_FIT

_BLOCK = 500_000  # points × sinusoids at once


class Sinusoids:
    """The `linear_sinusoids` of a problem, and the weights of its linear means. A `theta` is in natural units.

    `slots` has their columns: every amplitude, then every epoch, then every period, and then the weights.
    """

    def __init__(self, problem: Problem) -> None:
        model = problem.model
        self._problem = problem
        self.means = linear_sinusoids(model)
        first = self.means[0]
        self._own = np.array([[x.amplitude_slot, x.epoch_slot, x.period_slot] for x in self.means], dtype=np.intp).T
        weights, self._design = problem.mean.free_linear(range(len(model.series)))
        self.slots = np.array([*self._own.ravel(), *weights], dtype=np.intp)
        self._is_seen = np.isin(problem.curve.series_index, first.series)
        self._scales = model.scales_of(first.series)

    def total(self, theta: Floats) -> Floats:
        """Return the sum of the sinusoids at every point."""
        total = np.zeros(len(self._is_seen))
        for block in self._blocks():
            amplitude, epoch, period = theta[self._own[:, block]]
            total += self._curves(np.ones(len(epoch)), epoch, period) @ amplitude
        return total * self._is_seen

    def maximised(self, theta: Floats, residual: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """Return the best values under the noise of `theta`, given its `residual`; and the precision of `slots`."""
        noise = self._problem.process(theta)
        precision = self._precision(theta)
        target = residual + self._with_weights(theta)
        solved = noise.solve(residual)
        for _ in range(SINUSOID_FIT.max_steps):
            gradient = self._gradient(theta, solved)
            step = self._step(theta, gradient, precision)
            if step @ gradient / 2 < tolerance:
                break
            for fraction in SINUSOID_FIT.step_fractions:
                moved = self._moved(theta, fraction * step)
                its_residual = target - self._with_weights(moved)
                its_solved = noise.solve(its_residual)
                if (gain := (residual @ solved - its_residual @ its_solved) / 2) > 0:
                    theta, residual, solved = moved, its_residual, its_solved
                    break
            if gain < tolerance:
                break
        return theta, precision

    def _step(self, theta: Floats, gradient: Floats, precision: Floats) -> Floats:
        """Return the Gauss-Newton step. Two periods that it would bring too near each other are held where they are.

        Such a pair would merge, and their amplitudes would grow without bound.
        """
        count, period = len(self.means), theta[self._own[2]]
        scale = np.diag(precision) ** -0.5
        matrix = precision * np.outer(scale, scale) + SINUSOID_FIT.damping * np.eye(len(scale))
        order, is_free = np.argsort(period), np.ones(len(scale), dtype=bool)
        while True:
            step = np.zeros(len(scale))
            step[is_free] = np.linalg.solve(matrix[np.ix_(is_free, is_free)], (scale * gradient)[is_free])
            step *= scale
            frequency = 1 / self._moved(theta, step)[self._own[2]]
            is_too_near = -np.diff(frequency[order]) * self._scales.span < SINUSOID_FIT.min_separation
            held = 2 * count + np.r_[order[:-1][is_too_near], order[1:][is_too_near]]
            if not is_free[held].any():
                return step
            is_free[held] = False

    def _with_weights(self, theta: Floats) -> Floats:
        return self.total(theta) + self._design @ theta[self.slots[self._own.size :]]

    def _moved(self, theta: Floats, step: Floats) -> Floats:
        """Return the values after a step, within the priors. It is taken in each sinusoid's cosine and sine."""
        amplitude, epoch, period = theta[self._own]
        in_amplitude, in_epoch, in_period = step[: self._own.size].reshape(3, -1)
        phasor = amplitude + in_amplitude + 2j * np.pi * amplitude * in_epoch / period
        longest = SINUSOID_FIT.max_drift * period**2 / self._scales.span
        moved = theta.copy()
        moved[self.slots] += step
        moved[self._own[0]] = np.abs(phasor)
        moved[self._own[1]] = epoch + np.angle(phasor) / (2 * np.pi) * period
        moved[self._own[2]] = period + np.clip(in_period, -longest, longest)
        priors = self._problem.model.priors
        return np.clip(moved, priors.natural_low, priors.natural_high)

    def _gradient(self, theta: Floats, solved: Floats) -> Floats:
        """Return the gradient of ln L along `slots`, given the inverse covariance times the residual."""
        gradient, weights = np.empty(self._own.shape), solved * self._is_seen
        time = self._problem.curve.time - self._scales.central
        for block in self._blocks():
            amplitude, epoch, period = theta[self._own[:, block]]
            along, moment = np.array([weights, weights * time]) @ self._by_epoch(amplitude, epoch, period)
            by_amplitude = weights @ self._curves(np.ones(len(epoch)), epoch, period)
            gradient[:, block] = by_amplitude, along, (moment - (epoch - self._scales.central) * along) / period
        return np.r_[gradient.ravel(), solved @ self._design]

    def _precision(self, theta: Floats) -> Floats:
        """Return the Gauss-Newton approximation of minus the Hessian of ln L along `slots`."""
        noise, time, count = self._problem.process(theta), self._problem.curve.time, len(self.means)
        rows = min(len(time), SINUSOID_FIT.max_rows)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(time))[:, None]
        jacobian, norms = np.zeros((len(self.slots), rows), np.float32), np.empty(len(self.slots))

        def add(places: slice, columns: Floats) -> None:
            """Keep whitened columns. Longer ones are folded with random signs, which keeps their products to 1%."""
            white = noise.whiten(columns)
            norms[places] = np.sqrt(np.einsum("nc,nc->c", white, white)) + 1e-150
            white *= signs
            for start in range(rows, len(time), rows):
                white[: len(time[start : start + rows])] += white[start : start + rows]
            jacobian[places] = (white[:rows] / norms[places]).T

        for block in self._blocks():
            amplitude, epoch, period = theta[self._own[:, block]]
            by_epoch = self._by_epoch(amplitude, epoch, period)
            by_amplitude = self._curves(np.ones(len(epoch)), epoch, period)
            for kind, columns in enumerate((by_amplitude, by_epoch, by_epoch * ((time[:, None] - epoch) / period))):
                columns[~self._is_seen] = 0
                add(slice(kind * count + block.start, kind * count + block.stop), columns)
        if self._design.size:
            add(slice(3 * count, None), self._design)
        products = (jacobian @ jacobian.T).astype(float)
        lengths = norms / np.sqrt(np.diag(products) + 1e-150)
        return products * np.outer(lengths, lengths) + 1e-300 * np.eye(len(norms))

    def _blocks(self) -> Iterator[slice]:
        size = max(_BLOCK // len(self._is_seen) // 8, 1) * 8  # a whole number of the core's vectors
        return (slice(start, min(start + size, len(self.means))) for start in range(0, len(self.means), size))

    def _curves(self, amplitude: Floats, epoch: Floats, period: Floats) -> Floats:
        """Return these sinusoids at every point, with shape (points, sinusoids)."""
        part = self.means[0].part
        values = {part.amplitude_key: amplitude, part.epoch_key: epoch, part.period_key: period}
        return part.curve(values, self._problem.curve, self._scales)[1]

    def _by_epoch(self, amplitude: Floats, epoch: Floats, period: Floats) -> Floats:
        """Return their derivatives by their epochs."""
        return self._curves(2 * np.pi * amplitude / period, epoch + period / 4, period)
