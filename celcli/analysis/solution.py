"""A fitted model, and the one way to change it, refit it and compare the two.

    without = solution.refit(solution.spec.without("planet"), rough())
    is_needed = gain(solution, without, thresholds).is_sure

The optimisers are imported where they are called. SciPy's take half a second to load, and to read a result needs none.
"""

import math
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from celcli.analysis.settings import Thresholds
from celcli.containers import Floats, Mask
from celcli.data.series import LightCurve
from celcli.findings import Finding
from celcli.model.components import Component
from celcli.model.model import Model
from celcli.model.problem import Problem
from celcli.model.spec import ModelSpec
from celcli.optimise.background import Background
from celcli.posterior.fit import Fit
from celcli.solver import Values

_CARRIED_MODES = 8  # secondary ones, from one fit to the next; their aliases are found anew

T = TypeVar("T")
# Natural values of parameters by their full names. Values pass from one model to another in this form.
NamedValues: TypeAlias = Mapping[str, float]


class Effort(NamedTuple):
    """How hard a refit works. See `rough` and `thorough`."""

    is_rough: bool
    searches: int | None  # starts from the searches of the data, beside the guesses; None for as many as suit the model


def rough(searches: int = 0) -> Effort:
    """Return the effort for a model that is only compared: a few hundredths in ln L, with rough errors and no modes."""
    return Effort(True, searches)


def thorough(searches: int | None = 0) -> Effort:
    """Return the effort for a model that may become the answer: the MAP, with its errors and its secondary modes."""
    return Effort(False, searches)


class NextSignal(NamedTuple):
    """The strongest signal of a part with a `count` that was not kept."""

    name: str  # the part's
    period: float  # days
    amplitude: float
    upper_limit: float | None  # on the amplitude at that period, with 95% probability; None if there are `reasons`
    parameter: str  # the name within the part of what the amplitude is
    unit: str
    score: float
    reasons: tuple[str, ...] = ()  # why it was not kept, if not for its score


@dataclass(frozen=True, eq=False)
class Solution:
    """A model on its points, with its best fit. It never changes, so what is worked out from it is cached."""

    problem: Problem
    fit: Fit
    background: Background | None  # under which its searches worked
    seed: int
    left_out: Mapping[str, float] = field(default_factory=dict)  # the score of each optional part that it lacks
    next_signal: NextSignal | None = None
    _cache: list[tuple[Any, Any]] = field(default_factory=list, init=False, repr=False)

    @property
    def spec(self) -> ModelSpec:
        """The model, spelled out for these series. Edit it to get a spec for `refit`."""
        return self.problem.model.spec

    @property
    def values(self) -> dict[str, float]:
        """The best values of the free parameters."""
        return by_name(self.problem, self.fit.theta)

    @property
    def values_with_ties(self) -> dict[str, float]:
        """Those, and the same under the name of each parameter that is tied to one. In another model it may be free."""
        values = self.values
        return values | {name: values[target] for name, target in self.problem.model.ties.items() if target in values}

    def refit(
        self,
        spec: ModelSpec,
        effort: Effort,
        *,
        curve: LightCurve | None = None,
        guesses: Sequence[NamedValues] = ({},),
        background: Background | None = None,
    ) -> "Solution":
        """Return the fit of another model, to the same points or to those of `curve`.

        The optimiser starts from each of the `guesses`. A parameter that a guess leaves out starts at its value in this
        solution, or else at its default, so the usual empty guess carries this solution over. With no guesses at all,
        only the searches give starts. Those work under the `background`: see `background_for`.

        Raises NoFiniteLikelihood if no start has a finite likelihood.
        """

        def optimised() -> Solution:
            problem = self.problem_for(spec, curve)
            carried = by_name(problem, problem.start) | self.values_with_ties
            starts = [np.array([guess.get(name, carried[name]) for name in problem.names]) for guess in guesses]
            fit = _optimise(problem, self.seed, effort, starts, background)
            return Solution(problem, fit, background, self.seed, self.left_out, self.next_signal)

        return self.cached(("refit", effort, curve, background, spec, [*map(dict, guesses)]), optimised)

    def guesses_for_new_parts(self, spec: ModelSpec, ignored: Mask | None = None) -> list[dict[str, float]]:
        """Return guesses for a `refit` of this model with further parts, which are sought in what this fit leaves.

        The searches do not see the points that are `ignored`.
        """
        from celcli.optimise.guesses import starts_for_new_parts

        problem = self.problem_for(spec)
        starts = starts_for_new_parts(problem, Background(self.problem, self.fit.theta, None, ignored))
        return [by_name(problem, theta) for theta in starts]

    def likeliest(self, spec: ModelSpec, name: str, guesses: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """Return, for a `refit`, the guess at a mean of that model which fits best beside the rest of this solution.

        Each guess has values by their names within the part.
        """
        problem = self.problem_for(spec)
        priors, copies = problem.model.priors, [mean for mean in problem.model.means if mean.origin == name]
        carried = by_name(problem, problem.start) | self.values
        starts = [ChainMap(*(guess_for(problem, copy, guess) for copy in copies), carried) for guess in guesses]
        thetas = priors.wrapped(np.array([[start[key] for key in problem.names] for start in starts]))
        thetas = np.clip(thetas, priors.natural_low, priors.natural_high)
        return by_name(problem, thetas[np.argmax(problem.log_likelihood(thetas))])

    def modes(self) -> list[dict[str, float]]:
        """Return the values at the best mode and at the highest secondary ones, as guesses for a `refit`."""
        return [by_name(self.problem, theta) for theta in (self.fit.theta, *self.fit.secondary[:_CARRIED_MODES])]

    def problem_for(self, spec: ModelSpec, curve: LightCurve | None = None) -> Problem:
        """Return the problem that `refit` solves for this model and these points."""
        if curve is not None:
            return self.cached(("problem", curve, spec), partial(Problem, spec, curve, self.problem.threads))
        if spec is self.spec:
            return self.problem
        return self.cached(("problem", None, spec), partial(self.problem.with_model, spec))

    def background_for(self, spec: ModelSpec, curve: LightCurve | None = None) -> Background | None:
        """Return the fit of another model less all that is searched for, for a `refit` whose noise has changed."""
        from celcli.optimise.multistart import fit_background

        return self.cached(
            ("background", curve, spec), lambda: fit_background(self.problem_for(spec, curve), self.seed)
        )

    def cached(self, key: tuple[Any, ...], compute: Callable[[], T]) -> T:
        """Return what `compute` gave for an equal key, and call it only if there was none.

        A spec has no hash, so the keys are compared one by one. A solution has a few dozen at most.
        """
        for known, value in self._cache:
            if known == key:
                return value
        value = compute()
        self._cache.append((key, value))
        return value

    def with_left_out(self, scores: Mapping[str, float]) -> "Solution":
        """Return the same solution with the scores of the optional parts that it lacks."""
        return self._annotated(left_out=scores)

    def with_next_signal(self, signal: NextSignal | None) -> "Solution":
        """Return the same solution with the strongest signal that it lacks."""
        return self._annotated(next_signal=signal)

    def with_ridge_errors(self) -> "Solution":
        """Return the same solution with errors that allow for the ridges of its posterior."""
        from celcli.posterior.ridges import with_ridge_errors

        return self._annotated(fit=with_ridge_errors(self.problem, self.fit))

    def _annotated(self, **changes: Any) -> "Solution":
        """Return a copy with the same cache. The changes must leave the model, the points and the optimum alone."""
        copy = replace(self, **changes)
        copy._cache.extend(self._cache)
        return copy

    def with_note(self, note: str) -> "Solution":
        """Return the same solution with a note for the user, which travels with the points."""
        curve = self.problem.curve
        return replace(self, problem=self.problem.on(replace(curve, notes=(*curve.notes, note))))

    def with_warning(self, warning: Finding) -> "Solution":
        """Return the same solution with a warning, which travels with the points."""
        curve = self.problem.curve
        return replace(self, problem=self.problem.on(replace(curve, warnings=(*curve.warnings, warning))))

    def with_starts_of(self, first: "Solution") -> "Solution":
        """Return the same solution with the count of starts of the search that it was refitted from."""
        return replace(self, fit=replace(self.fit, starts=first.fit.starts, starts_at_best=first.fit.starts_at_best))


def _optimise(problem: Problem, seed: int, effort: Effort, starts: list[Floats], background: Background | None) -> Fit:
    """Return the best fit from these starts and the searches.

    Each error of a rough one is that with the other parameters held fixed.
    """
    from celcli.optimise.multistart import rough_optimum_with_scales
    from celcli.posterior.maximum import find_map

    if not effort.is_rough:
        return find_map(problem, seed, effort.searches, also_from=starts, background=background)
    searches = effort.searches or 0
    optimum = rough_optimum_with_scales(problem, seed, searches, starts, background)
    theta = problem.model.priors.to_natural(optimum.point)
    log_likelihood = problem.log_likelihood(theta)
    return Fit(
        theta=theta,
        error=optimum.scale * problem.model.priors.natural_per_coordinate(theta),
        bound=np.zeros(len(theta), np.intp),
        log_likelihood=log_likelihood,
        log_posterior=log_likelihood + problem.log_prior(theta),
        starts=len(starts) + searches,
        starts_at_best=1,
        secondary=np.empty((0, len(theta))),
        secondary_log_likelihood=np.empty(0),
    )


def by_name(problem: Problem, theta: Floats) -> dict[str, float]:
    """Return a vector of the problem's free parameters by their full names."""
    return dict(zip(problem.names, theta.tolist(), strict=True))


def guess_for(problem: Problem, component: Component[Any], values: Mapping[str, float]) -> dict[str, float]:
    """Return values of a component's parameters by their full names, less those that it lacks or has fixed."""
    slots = {key: component.slots.get(key) for key in values}
    return {problem.names[slot]: values[key] for key, slot in slots.items() if problem.model.is_free(slot)}


class Significance(NamedTuple):
    """How much better one model is than another."""

    gain: float  # in ln L
    score: float  # the gain, less what the model's search and its freedom would gain on noise
    thresholds: Thresholds

    @property
    def cost(self) -> float:
        """What the model would gain on noise, in ln L."""
        return self.gain - self.score

    @property
    def is_absent(self) -> bool:
        return self.score < self.thresholds.none

    @property
    def is_sure(self) -> bool:
        return self.score >= self.thresholds.good

    @property
    def is_decisive(self) -> bool:
        return self.score >= self.thresholds.decisive

    @property
    def needed(self) -> float:
        """The gain at which it would be sure."""
        return self.cost + self.thresholds.good


def gain(
    model: Solution, null: Solution, thresholds: Thresholds, cost: float | None = None, log_jacobian: float = 0.0
) -> Significance:
    """Return the significance of a model over a null model, from their likelihood ratio.

    `cost` is what the model would gain on noise, in ln L. By default it is 1 for each further free parameter, as in the
    AIC. If the model's points are the null's in another unit, `log_jacobian` brings its ln L to the null's unit.
    """
    if cost is None:
        cost = len(model.problem.names) - len(null.problem.names)
    log_ratio = model.fit.log_likelihood + log_jacobian - null.fit.log_likelihood
    return Significance(log_ratio, log_ratio - cost, thresholds)


def search_cost(solution: Solution, slot: int, repeat: float | None = None) -> float:
    """Return what the search for one parameter would gain on noise, in ln L, and at least 1.

    That is the log of its prior's width over its error, which is its Occam factor (MacKay 1992). An epoch has only one
    period to fall in, after which it repeats: give that as `repeat`.
    """
    value, error = solution.fit.theta[slot], solution.fit.error[slot]
    return float(np.fmax(occam_factor(solution.problem.model, value, slot, error, repeat or None), 1.0))


def occam_factor(model: Model, value: Values, slot: int, error: Values, repeat: Values | None = None) -> Values:
    """Return the log in `search_cost` for a parameter with this value and this error. Each may be an array."""
    width = model.priors.width[slot] * (value if model.priors.is_log[slot] else 1.0)
    return np.log(np.minimum(width, math.inf if repeat is None else repeat) / (math.sqrt(2 * math.pi) * error))
