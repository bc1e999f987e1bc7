"""What the optimiser finds. Parameters are in natural units, in the problem's order."""

from dataclasses import dataclass

from celcli.containers import Floats, Integers
from celcli.model.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    theta: Floats
    error: Floats  # from the curvature; NaN on a bound, or where the data do not constrain it
    bound: Integers  # -1 on the prior's lower bound, 1 on its upper, else 0
    log_likelihood: float
    log_posterior: float  # as `Problem.log_posterior` gives it
    starts: int
    starts_at_best: int
    rivals: Floats  # (count, k): other optima nearly as good, best first
    rival_log_likelihood: Floats


@dataclass(frozen=True, eq=False)
class Background:
    """A model less what is searched for, and its best values. The searches work under its noise."""

    problem: Problem
    theta: Floats
    simpler: "Background | None"  # under which its own periodic terms were found

    @property
    def plainest(self) -> "Background":
        return self.simpler.plainest if self.simpler else self
