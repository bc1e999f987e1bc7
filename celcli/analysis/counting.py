"""How many signals a part with a `count` has, by stepwise selection.

Each round adds the best signal under the noise model, refits everything, and chooses among the optional parts again.
Fits are ranked by their *merit*: the penalised likelihood, less the score that each counted signal must reach.
"""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from celcli.analysis.selection import select
from celcli.analysis.settings import COUNTING
from celcli.analysis.signals.kind import SignalKind, counted_signals, every_signal, signals_of
from celcli.analysis.signals.significance import null_of, penalised_likelihood, significance
from celcli.analysis.solution import Effort, NamedValues, NextSignal, Solution, guess_for, rough, thorough
from celcli.analysis.upper_limits import gaussian_upper_limit
from celcli.containers import Floats, Mask
from celcli.findings import Caution, Finding
from celcli.model.counts import signal_names, with_more_signals, with_signals, with_signals_of
from celcli.model.model import Model, linear_sinusoids, sought_in_turn
from celcli.model.spec import ModelSpec, PartSpec
from celcli.optimise.background import Background
from celcli.runtime import report
from celcli.search.prewhitening import Prewhitening, sampling_frequencies
from celcli.search.residuals import Residuals

# Returns a fit on the points that its own model leaves. With True, it clips only plain flares.
Reclipping: TypeAlias = Callable[[Solution, bool], Solution]


class _Step(NamedTuple):
    """A fit with one more signal than another."""

    solution: Solution
    added: SignalKind
    score: float  # what that adds to the penalised likelihood
    objection: Finding | None  # why it is no signal of its own

    @property
    def is_sure(self) -> bool:
        return self.score >= self.added.score_to_count and not self.objection


class SignalCounter:
    """The moves between fits with more or fewer signals like the `template`. Each gives a rough fit.

    `offered` is the config's model with all its optional parts, resolved.
    """

    def __init__(self, template: PartSpec, offered: ModelSpec, reclipped: Reclipping) -> None:
        assert template.count
        self._template = template
        self._name, self._least, self._most = template.count
        self._offered = offered
        self._reclipped = reclipped

    def count(self, first: Solution) -> Solution:
        """Return the MAP with the signals that the data need, given a fit with one or with none."""
        spares_dips = self._template.part.is_brief
        best, step = self._with_best_noise(self._reclipped(first, True) if spares_dips else first), None
        if names := signal_names(best.spec, self._template):
            without = self._with_best_noise(null_of(best, *names) or best)
            best, step = without, self._step_between(without, best)
            step = step if step.is_sure else None
        if spares_dips:
            with_dips = self._grown(best, step, spares_dips=True)[0]
            best, step = self._with_best_noise(self._reclipped(with_dips, False)), None
        for _ in range(COUNTING.max_passes):
            grown, rejected = self._grown(best, step)
            pruned = self._pruned(grown)
            final = self._searched_again(pruned)
            if pruned is grown and final.fit.log_likelihood < grown.fit.log_likelihood + COUNTING.another_optimum:
                break
            best, step = self._with_best_noise(final.refit(final.spec, rough())), None
        return self._annotated(final, rejected).with_starts_of(first)

    def at_each_count(self, best: Solution) -> Iterator[Solution]:
        """Yield the MAP at each count from 0 to one more than `best` has, with the optional parts that each needs."""
        fits = [best]
        while names := signal_names(fits[0].spec, self._template):
            smaller = [null for name in names if (null := null_of(fits[0], name))]
            fits.insert(0, self._with_best_noise(max(smaller, key=self._merit)))
        yield from map(self._searched_again, fits[:-1])
        yield best
        yield self._searched_again(self._best_step(best, most=1).solution)

    def _annotated(self, final: Solution, rejected: _Step) -> Solution:
        """Return the fit with what it says of the next signal, and a warning if only the config kept that out."""
        count, problem, reason = self._count_in(final), rejected.solution.problem, ""
        if rejected.is_sure and count == self._most:
            reason = f"{self._name}.{'count' if self._least == self._most else 'max_count'} is {count}"
            message = f"there is another at {rejected.added.cycle_length:.6g} d, but {reason}; raise it"
            final = final.with_warning(Finding(Caution.MORE_SIGNALS, message, self._name, rejected.added.cycle_length))
        elif rejected.objection and rejected.score >= rejected.added.score_to_count:
            reason = rejected.objection.message
        elif len(problem.curve) <= 2 * len(problem.names):
            reason = f"{len(problem.curve)} points are too few for the {len(problem.names)} parameters that it takes"
        if not count:
            final = final.with_left_out({**final.left_out, self._name: rejected.score})
        return final.with_next_signal(_described(rejected, reason))

    def _signals(self, solution: Solution) -> list[SignalKind]:
        return counted_signals(solution.problem.model, solution.fit.theta, self._name)

    def _count_in(self, solution: Solution) -> int:
        return len(signal_names(solution.spec, self._template))

    def _merit(self, solution: Solution) -> float:
        return penalised_likelihood(solution) - sum(signal.score_to_count for signal in self._signals(solution))

    def _with_best_noise(self, solution: Solution, barred: Collection[str] = ()) -> Solution:
        """Return the fit with the optional parts that it needs, of those that are not `barred`."""
        offered = with_signals_of(self._offered.sized_for(solution.values), solution.spec).without(*barred)
        return select(solution, solution.problem_for(offered).model.spec)

    # --- Adding

    def _grown(self, best: Solution, step: _Step | None, spares_dips: bool = False) -> tuple[Solution, _Step]:
        """Return the fit with every further signal that is needed, and the step past it that was not."""
        while True:
            count = self._count_in(best)
            report("counting", count, self._most, "signals")
            step = step or self._best_step(best, max(self._most - count, 1))
            is_needed = count < self._least or (count < self._most and step.is_sure)
            larger = step.solution if is_needed else self._with_hidden_signals(best)
            if larger is None:
                return best, step
            best, step = self._after_a_round(larger, spares_dips), None

    def _after_a_round(self, solution: Solution, spares_dips: bool) -> Solution:
        return self._reclipped(solution, spares_dips)

    def _best_step(self, current: Solution, most: int) -> _Step:
        """Return the fit with the best further signal that is not only what another leaves, if there is one.

        A counter that adds several at once adds no more than `most`.
        """
        masks = [signal.own_points(current.problem) for signal in self._signals(current)]
        for _ in range(COUNTING.max_rejected):
            ignored = np.any([mask for mask in masks if mask is not None], axis=0)
            larger = self._with_more(current, most, ignored if ignored.any() else None)
            step = self._step_between(current, self._with_best_noise(larger))
            if not step.objection or step.score < step.added.score_to_count:
                break
            masks.append(step.added.own_points(step.solution.problem))
        return step

    def _with_hidden_signals(self, best: Solution) -> Solution | None:
        """Return a better fit with a few more signals that are nearly sinusoids, if the noise has hidden them.

        Noise can hold several, of which none is significant until the others are fitted. So they are added under the
        fitted noise, then without the optional terms that have a period, and then without any. Each such fit is offered
        all the terms again.
        """
        terms = [term for term in self._offered.kernel if term.is_optional and term.part.is_correlated]
        kept = {term.name for term in best.spec.kernel}
        for barred in [], [term.name for term in terms if term.part.searched], [term.name for term in terms]:
            if not self._template.part.sinusoid or (barred and kept.isdisjoint(barred)):
                continue
            plain = self._with_best_noise(best.refit(best.spec.without(*barred), rough()), barred)
            for _ in range(min(COUNTING.look_ahead, self._most - self._count_in(best))):
                step = self._step_between(plain, self._with_more(plain, 1))
                if step.score < COUNTING.promising:
                    break
                plain = step.solution
                if self._merit(larger := self._with_best_noise(plain)) > self._merit(best):
                    return larger
        return self._in_place_of_a_term(best)

    def _in_place_of_a_term(self, best: Solution) -> Solution | None:
        """Return a better fit with a signal near the period of an optional term, which is then sought elsewhere."""
        if not self._template.part.sinusoid or self._count_in(best) >= self._most:
            return None
        for term in every_signal(best.problem.model, best.fit.theta):
            if not (term.is_term and best.spec.part(term.name).is_optional and term.period_slot is not None):
                continue
            plain = self._with_best_noise(best.refit(best.spec.without(term.name), rough()), [term.name])
            spec = with_more_signals(plain.spec, self._template)
            problem, period = plain.problem_for(spec), best.problem.model.columns(best.fit.theta)[term.period_slot]
            new = signals_of(problem.model, problem.start)[spec.mean[-1].name][0]
            limits = period / COUNTING.near_a_term, period * COUNTING.near_a_term
            if problem.model.is_free(new.period_slot) and (narrow := new.with_period_between(spec, *limits)):
                larger = self._with_best_noise(plain.refit(spec, rough(), guesses=plain.guesses_for_new_parts(narrow)))
                if self._merit(larger) > self._merit(best):
                    return larger
        return None

    def _with_more(self, current: Solution, most: int, ignored: Mask | None = None) -> Solution:
        spec = with_more_signals(current.spec, self._template)
        guesses = [*current.guesses_for_new_parts(spec, ignored), *self._splits(current, spec)]
        larger = current.refit(spec, rough(), guesses=guesses)
        neighbours = self._neighbours(larger)
        return larger.refit(spec, rough(), guesses=[{}, *neighbours]) if neighbours else larger

    def _neighbours(self, solution: Solution) -> list[NamedValues]:
        """Return guesses in which every signal that knows of an optimum near its own has moved there."""
        guesses: dict[int, dict[str, float]] = {}
        for signal in self._signals(solution):
            for place, guess in enumerate(signal.first.part.neighbours(signal.values)):
                guesses.setdefault(place, {}).update(guess_for(solution.problem, signal.first, guess))
        return list(guesses.values())

    def _splits(self, current: Solution, spec: ModelSpec) -> Iterator[NamedValues]:
        """Yield guesses at the model with one more signal, in each of which one that is there has become two."""
        problem = current.problem_for(spec)
        new_copies = [mean for mean in problem.model.means if mean.origin == spec.mean[-1].name]
        for signal in self._signals(current):
            for own, other in signal.splits(current.fit):
                guesses = [guess_for(current.problem, copy, own) for copy in signal.copies]
                guesses += [guess_for(problem, copy, other) for copy in new_copies]
                yield {name: value for guess in guesses for name, value in guess.items()}

    def _step_between(self, smaller: Solution, larger: Solution) -> _Step:
        known = signal_names(smaller.spec, self._template)
        added = next(signal for signal in self._signals(larger) if signal.name not in known)
        score = penalised_likelihood(larger) - penalised_likelihood(smaller)
        return _Step(larger, added, score, added.as_residual(larger))

    # --- Reconsidering

    def _pruned(self, best: Solution) -> Solution:
        """Return the fit without each signal that the others, or other noise, have made needless."""
        while len(signals := self._signals(best)) > self._least:
            weak = [x.name for x in signals if significance(best, x.name).score < COUNTING.secure]
            smaller = [self._with_best_noise(null) for name in weak if (null := null_of(best, name))]
            better = max([best, *smaller], key=self._merit)
            if better is best:
                break
            best = better
        return best

    def _searched_again(self, solution: Solution) -> Solution:
        """Return the MAP with the signals in order of period, after each part is sought again beside all the others."""
        ordered = self._in_order(solution, rough())
        searches = COUNTING.searches + COUNTING.searches_per_signal * len(sought_in_turn(ordered.problem.model))
        background = Background(ordered.problem, ordered.fit.theta, None)
        return ordered.refit(ordered.spec, thorough(searches), background=background)

    def _in_order(self, solution: Solution, effort: Effort) -> Solution:
        """Return the fit with its signals numbered from 1, in order of period."""
        signals = sorted(self._signals(solution), key=lambda signal: signal.cycle_length)
        names = {signal.name: f"{self._name}{number}" for number, signal in enumerate(signals, 1)}
        steps = ((*name.partition("."), value) for name, value in solution.values_with_ties.items())
        guess = {names[part] + dot + rest: value for part, dot, rest, value in steps if part in names}
        return solution.refit(with_signals(solution.spec, self._template, len(signals)), effort, guesses=[guess])


class FrequencyCounter(SignalCounter):
    """The same moves for `linear_sinusoids`, of which there may be hundreds. Each round adds or drops many at once."""

    _samplings: Floats | None = None

    def _with_more(self, current: Solution, most: int, ignored: Mask | None = None) -> Solution:
        problem, theta = current.problem, current.fit.theta
        model = current.problem_for(with_signals(current.spec, self._template, 1)).model
        (mean,) = linear_sinusoids(model)
        periods = model.ranges(mean)[mean.part.period_key]
        data = Residuals(problem, problem.residual(theta), problem.process(theta), mean, mean.series)
        if self._samplings is None:
            self._samplings = sampling_frequencies(data, 1 / periods[0])
        known = [1 / signal.cycle_length for signal in self._signals(current)]
        peaks = Prewhitening(data, periods, self._samplings).extract(known, most)

        spec, part = with_more_signals(current.spec, self._template, len(peaks)), mean.part
        guess: dict[str, float] = {}
        for signal, peak in zip(spec.mean[-len(peaks) :], peaks, strict=True):
            values = {part.period_key: peak.period, part.amplitude_key: peak.amplitude, part.epoch_key: peak.epoch}
            guess |= {signal.full_name("", key): value for key, value in values.items()}
        return current.refit(spec, rough(), guesses=[guess])

    def _with_hidden_signals(self, best: Solution) -> None:
        return None

    def _pruned(self, best: Solution) -> Solution:
        scores = {signal.name: significance(best, signal.name).score for signal in self._signals(best)}
        weakest = sorted(scores, key=scores.__getitem__)[: len(scores) - self._least]
        needless = [name for name in weakest if scores[name] < COUNTING.least_score]
        return best.refit(best.spec.without(*needless), rough()) if needless else best

    def _after_a_round(self, solution: Solution, spares_dips: bool) -> Solution:
        """Clip only while that is quick. By then the largest signals are fitted, which hid the outliers."""
        return self._reclipped(solution, False) if self._count_in(solution) <= COUNTING.max_to_clip else solution

    def _searched_again(self, solution: Solution) -> Solution:
        return self._in_order(solution, thorough())


def counter_for(template: PartSpec, offered: Model, reclipped: Reclipping = lambda fit, _: fit) -> SignalCounter:
    """Return the counter that suits a signal of this model, which has all the config's optional parts."""
    is_linear = any(mean.origin == template.name for mean in linear_sinusoids(offered))
    return (FrequencyCounter if is_linear else SignalCounter)(template, offered.spec, reclipped)


def _described(step: _Step, reason: str) -> NextSignal:
    """Return what a result keeps of a signal that was not counted, for this reason or else for its score."""
    signal, key = step.added, step.added.amplitude_key
    slot, amplitude = signal.first.slots[key], float(signal.values[key])
    error = step.solution.fit.error[slot] if signal.model.is_free(slot) else 0.0
    return NextSignal(
        name=signal.first.counted_as,
        period=signal.cycle_length,
        amplitude=amplitude,
        upper_limit=None if reason else gaussian_upper_limit(amplitude, error),
        parameter=key,
        unit=signal.amplitude_unit,
        score=step.score,
        reasons=(reason,) if reason else (),
    )
