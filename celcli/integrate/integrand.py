"""What is integrated over the prior."""

from collections.abc import Callable

import numpy as np

from celcli.containers import Floats, Mask
from celcli.integrate.settings import IMPORTANCE
from celcli.model.ephemeris import repeating_epochs
from celcli.model.problem import Problem
from celcli.model.symmetry import Symmetries
from celcli.optimise.objective import Posterior
from celcli.posterior.fit import Fit


class Integrand:
    """The likelihood in the canonical labelling, times the factor by which a known star weighs the independent priors.

    Its integral lacks `symmetries.log_multiplicity`. Every `theta` is in natural units, with shape (count, k). Another
    `log_likelihood` may take the place of the problem's.
    """

    def __init__(self, problem: Problem, fit: Fit, log_likelihood: Callable[[Floats], Floats] | None = None) -> None:
        self.problem, self.priors, self.best = problem, problem.model.priors, fit.theta
        self.symmetries = Symmetries(problem, fit.theta, fit.error)
        self.epochs = repeating_epochs(problem.model)
        self._log_likelihood = log_likelihood or problem.log_likelihood
        self.posterior = Posterior(problem).through(self._log_likelihood)
        self.calls = 0
        self.work: float = IMPORTANCE.draw_work  # of one call, in the unit of `Problem.work`
        if log_likelihood is None:
            nonlinear = [applied.series for applied in problem.mean.in_series if not applied.mean.part.is_linear]
            points = sum(len(problem.mean.series[index]) for index in nonlinear)
            self.work += problem.work + IMPORTANCE.nonlinear_work * points

    def log_prior(self, theta: Floats) -> Floats:
        """Return the log prior density in natural units, summed over the repeats of the epochs."""
        return self.priors.log_natural_density(theta) + sum(epoch.log_repeats(theta) for epoch in self.epochs)

    def __call__(self, theta: Floats, is_valid: Mask | bool = True) -> Floats:
        """Return the integrand's logarithm, which is -inf, and is not worked out, where a point is not valid."""
        self.calls += len(theta)
        values = np.full(len(theta), -np.inf)
        with np.errstate(all="ignore"):
            is_wanted = is_valid & self.symmetries.is_canonical(theta)
            if is_wanted.any():
                wanted = theta[is_wanted]
                values[is_wanted] = self._log_likelihood(wanted) + (
                    self.priors.joint(wanted) if self.priors.joint else 0
                )
        return np.where(values < np.inf, values, -np.inf)
