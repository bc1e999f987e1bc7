"""What is integrated over the prior."""

from collections.abc import Callable

import numpy as np

from celcli.containers import Floats
from celcli.integrate.copies.epochs import epochs_of
from celcli.integrate.copies.labelling import Labelling
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit

# In `Problem.work`, of which a core does about 5e9 a second: for a point of a curved mean, and for a draw itself.
_CURVED_WORK, _DRAW_WORK = 100, 30_000


class Integrand:
    """The likelihood in one labelling, and the factor by which a known star weighs the independent priors.

    Its integral lacks `labelling.log_copies`. Points are in natural units, with shape (count, k).
    """

    def __init__(self, problem: Problem, fit: Fit, log_likelihood: Callable[[Floats], Floats] | None = None) -> None:
        self.problem, self.priors, self.best = problem, problem.model.priors, fit.theta
        self.labelling, self.epochs = Labelling(problem, fit), epochs_of(problem.model)
        self._log_likelihood = log_likelihood or problem.log_likelihood
        curved = sum(len(problem.mean.series[x.series]) for x in problem.mean.shares if not x.mean.part.is_linear)
        self.work = _DRAW_WORK + (0 if log_likelihood else problem.work + _CURVED_WORK * curved)
        self.calls = 0

    def log_prior(self, theta: Floats) -> Floats:
        """In natural units, of all the repeats of the epochs together."""
        return self.priors.log_natural_density(theta) + sum(epoch.log_repeats(theta) for epoch in self.epochs)

    def __call__(self, theta: Floats, log_prior: Floats | float = 0.0) -> Floats:
        """Nothing is worked out where `log_prior` is not finite."""
        out = np.full(len(theta), -np.inf)
        with np.errstate(all="ignore"):
            is_wanted = np.isfinite(log_prior) & self.labelling.holds(theta)
            theta, self.calls = theta[is_wanted], self.calls + len(theta)
            if len(theta):
                out[is_wanted] = self._log_likelihood(theta) + (self.priors.joint(theta) if self.priors.joint else 0.0)
        return np.where(out < np.inf, out, -np.inf)
