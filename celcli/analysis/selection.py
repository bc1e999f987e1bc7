"""Which of a model's optional parts the data need, by stepwise selection."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from celcli.analysis.settings import DETECTION
from celcli.analysis.signals.significance import significance_of_extra
from celcli.analysis.solution import Significance, Solution, rough
from celcli.errors import NoFiniteLikelihood
from celcli.model.edits import leaving_out, optional_names
from celcli.model.model import linear_sinusoids
from celcli.model.spec import ModelSpec


def select(solution: Solution, offered: ModelSpec) -> Solution:
    """Return the fit with those optional parts of `offered` that the data need. `left_out` has the others' scores.

    `offered` is the solution's model with any further optional parts, resolved. Each step adds or drops the part that
    changes the score most. A doubtful part is kept, or the errors of the rest would be too small. No step searches
    again for the parts that are there, and the fit that it gives is rough.
    """
    if linear_sinusoids(solution.problem.model):
        return _beside_sinusoids(solution, offered)
    names = optional_names(offered)
    present = {name for part in solution.problem.model.components for name in (part.name, part.origin)}
    left_out = frozenset(names) - present
    fits = {left_out: solution}  # by the names that each leaves out
    visited = {left_out}
    while True:
        tests = dict(_tests(fits, left_out, offered, names))
        margins = {name: _margin(test, name in left_out) for name, test in tests.items()}
        changes = [name for name in margins if margins[name] > 0 and left_out ^ {name} not in visited]
        if not changes:
            break
        left_out ^= {max(changes, key=margins.__getitem__)}
        visited.add(left_out)
    scores = {name: test.score for name, test in tests.items() if name in left_out}
    return fits[left_out].with_left_out(_by_part(scores, fits[left_out].spec))


def _beside_sinusoids(solution: Solution, offered: ModelSpec) -> Solution:
    """Return what `select` does, but choose with the counted sinusoids held. They hardly move with the noise."""
    from celcli.optimise.sinusoids import Sinusoids

    problem, sinusoids = solution.problem, Sinusoids(solution.problem)
    names = [mean.origin for mean in sinusoids.means]
    rest = problem.less(names, sinusoids.total(solution.fit.theta))
    chosen = select(solution.refit(rest.model.spec, rough(), curve=rest.curve), offered.without(*names))
    if optional_names(chosen.spec) != optional_names(rest.model.spec):
        left_out = set(optional_names(offered)) - set(optional_names(chosen.spec))
        solution = solution.refit(leaving_out(offered, left_out), rough(), guesses=[chosen.values])
    return solution.with_left_out(chosen.left_out)


def _tests(
    fits: dict[frozenset[str], Solution], left_out: frozenset[str], offered: ModelSpec, names: Iterable[str]
) -> Iterable[tuple[str, Significance]]:
    """Yield the significance of each optional part beside those that are kept. New fits go into `fits`."""
    current = fits[left_out]
    for name in names:
        toggled = left_out ^ {name}
        if toggled not in fits:
            spec = leaving_out(offered, toggled)
            try:
                guesses = current.guesses_for_new_parts(spec) if name in left_out else [{}]
                fits[toggled] = current.refit(spec, rough(), guesses=guesses)
            except NoFiniteLikelihood:
                continue
        larger, smaller = (fits[toggled], current) if name in left_out else (current, fits[toggled])
        yield name, significance_of_extra(larger, smaller)


def _margin(test: Significance, is_left_out: bool) -> float:
    """Return by how much a part's score speaks for changing whether it is kept."""
    excess = test.score - test.thresholds.none + DETECTION.benefit_of_the_doubt
    return excess if is_left_out else -excess


def _by_part(scores: Mapping[str, float], kept: ModelSpec) -> dict[str, float]:
    """Return the scores with one entry, the highest, for a part of which every copy is left out."""
    kept_names = {part.name for part in kept.walk()}
    gathered: dict[str, float] = {}
    for name, score in scores.items():
        part = name.partition(".")[0]
        key = name if part in kept_names else part
        gathered[key] = max(score, gathered.get(key, score))
    return gathered


def as_required(spec: ModelSpec) -> ModelSpec:
    """Return the model with none of its parts optional."""
    kernel, mean = (tuple(replace(part, is_optional=False) for part in parts) for parts in (spec.kernel, spec.mean))
    return replace(spec, kernel=kernel, mean=mean)
