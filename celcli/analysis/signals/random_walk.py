"""Whether a periodic mean is still needed when the model may have red noise, which it could otherwise imitate."""

from collections.abc import Mapping

from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.solution import Solution, guess_for, rough
from celcli.model.spec import PartSpec
from celcli.model.terms.drw import DampedRandomWalk

_SEARCHES = 2  # for the random walk's values, where there is no guess of them


class RandomWalkTrial:
    """The fits with a damped random walk in the series of a signal: in the signal's place, and beside it."""

    def __init__(self, solution: Solution, signal: SignalKind, guess: Mapping[str, float] | None = None) -> None:
        """Fit the random walk in the signal's place, from a guess of its `sigma` and `tau` if there is one."""
        part = solution.spec.part(signal.name)
        name = solution.spec.unused_name("walk")
        random_walk = PartSpec(name, DampedRandomWalk(), place=part.place, series=part.series, each=bool(part.copies))
        self._solution = solution
        self._with_both = solution.spec.adding(random_walk)
        spec = self._with_both.without(signal.name)
        if guess is None:
            self.instead = solution.refit(spec, rough(_SEARCHES), guesses=())
        else:
            problem = solution.problem_for(spec)
            self.instead = solution.refit(spec, rough(), guesses=[guess_for(problem, problem.model.terms[-1], guess)])

    @staticmethod
    def is_needed_by(signal: SignalKind) -> bool:
        """Return whether the signal's series have no red noise of their own."""
        return not signal.model.terms_in(signal.series)

    @property
    def signal_parameters(self) -> int:
        """How many free parameters the signal adds to the model with the random walk."""
        return len(self._solution.problem_for(self._with_both).names) - len(self.instead.problem.names)

    def beside(self) -> Solution:
        """Return the fit with both the signal and the random walk."""
        return self._solution.refit(self._with_both, rough(), guesses=[self.instead.values | self._solution.values])
