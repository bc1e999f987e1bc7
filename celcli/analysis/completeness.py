"""The completeness of a search, by injecting signals into a fit's residuals and recovering them.

A signal is recovered if it reaches the score that the search asks for, against the best model without it. That null
model may change its noise to take the signal up, so it is fitted for real, to a few injections near the threshold at
each period. Under each covariance that this gives, ln L is quadratic in the injected amplitude. So every phase and every
amplitude then costs only a few products.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.limits import PERCENTS, Limits, amplitudes_at
from celcli.analysis.settings import INJECTION
from celcli.analysis.signals.kind import SignalKind, signals_of
from celcli.analysis.signals.significance import cost_of_few_points, penalised_likelihood, significance
from celcli.analysis.solution import Solution, occam_factor, rough
from celcli.containers import Floats, plain
from celcli.errors import NoFiniteLikelihood
from celcli.model.counts import with_more_signals
from celcli.model.model import sought_in_turn
from celcli.model.problem import Problem
from celcli.model.spec import ModelSpec, PartSpec
from celcli.runtime import counted
from celcli.search.matched_filter import MatchedFilter

_BLOCK = 4_000_000  # points × injections at once
_STEP = 1e-7  # of a derivative, over the width of the parameter's prior or its value


def completeness(solution: Solution, offered: ModelSpec, template: PartSpec) -> Limits:
    """Return the limits on a further signal like the template, beside those that the solution has.

    `offered` is the config's model with all its optional parts, resolved. A template with no `count` is itself in the
    solution: it is subtracted if it is there at all, and the injections take its place.
    """
    injections = _Injections(solution, template)
    recovery = _Recovery(solution, offered, template, injections)
    periods = injections.periods()
    thresholds = np.array(
        [recovery.thresholds(period) for period in counted(periods, len(periods), "injecting", "periods")]
    )

    signal = injections.signal
    sizes = {str(x): signal.size_at(np.array(periods), amplitudes_at(thresholds, x)) for x in PERCENTS}
    size = sizes[str(PERCENTS[0])]
    return Limits(
        part=template.count.name if template.count else template.name,
        parameter=signal.amplitude_key,
        unit=signal.amplitude_unit,
        periods=periods,
        thresholds=plain(thresholds),
        size=size.name if size else "",
        size_unit=size.unit if size else "",
        sizes={percent: plain(derived.values) for percent, derived in sizes.items() if derived},
    )


def _derivatives(problem: Problem, thetas: Floats, slot: int) -> Floats:
    """Return the derivative of the non-linear means by one parameter at each vector: (points, vectors)."""
    priors, moved = problem.model.priors, thetas.copy()
    moved[:, slot] += _STEP * np.minimum(priors.width * priors.natural_per_coordinate(thetas), 1 + abs(thetas))[:, slot]
    change = problem.mean.nonlinear_at_data(moved) - problem.mean.nonlinear_at_data(thetas)
    return np.nan_to_num(change / (moved - thetas)[:, slot])


class _Injections:
    """Signals like a template, on the points of a fit. `signal` is the leading view of one.

    `parameters` is the number of free parameters that such a signal adds to the fit.
    """

    def __init__(self, solution: Solution, template: PartSpec) -> None:
        others = solution.spec if template.count else solution.spec.without(template.name)
        spec = with_more_signals(others, template) if template.count else solution.spec
        name = spec.mean[-1].name if template.count else template.name
        whole = solution.problem_for(spec)
        self.parameters = len(whole.names) - len(solution.problem_for(others).names)

        self.problem = whole.with_model(spec.without(*(x.name for x in others.mean if not x.part.is_linear)))
        model = self.problem.model
        ties = whole.model.ties
        fitted = solution.values
        self._fitted = {own: fitted[ties[own]] for own in model.names if ties.get(own) in fitted}
        theta = np.array([self._fitted.get(own, start) for own, start in zip(model.names, model.start, strict=True)])
        self.signal: SignalKind = signals_of(model, theta)[name][0]
        self.searched = [slot for slot in self.signal.first.searched_slots() if model.is_free(slot)]
        self._rng = np.random.default_rng([solution.seed, 4])

    def periods(self) -> list[float]:
        """Return the periods to inject at, in days: within the prior and the span, and the same for every star."""
        signal = self.signal
        scales = signal.model.scales_of(signal.series)
        shortest, longest = signal.model.ranges(signal.first)[signal.first.part.period_key]
        decades = range(-4, 6)
        usual = [float(f"{digits}e{decade}") for decade in decades for digits in INJECTION.periods_in_a_decade]
        inside = [
            period for period in usual if max(shortest, scales.cadence / 1e3) < period < min(longest, scales.span)
        ]
        return inside or [math.sqrt(shortest * longest)]

    def draw(self, period: float) -> Floats:
        """Return the values of the injections at one period, with shape (injections, k). They differ in phase."""
        signal, model, count = self.signal, self.problem.model, INJECTION.injections
        thetas = np.tile(signal.theta, (count, 1))
        fractions = (np.arange(count) + self._rng.random()) / count
        known = {name.rpartition(".")[2] for name in self._fitted}
        values = signal.injected(period, fractions, self._rng.permutation(fractions), known)
        for copy in (copy for view in signal.views() for copy in view.copies):
            for key, slot in copy.slots.items():
                if key in values and model.is_free(slot):
                    thetas[:, slot] = np.clip(values[key], *model.limits()[slot])
        return thetas


class _Null(NamedTuple):
    """A model of the noise, under which the residuals and any injection are weighed."""

    fit: Solution
    filter: MatchedFilter  # of the whitened residuals, with all that the mean could take up
    log_likelihood: float  # of the residuals alone, less a constant and less what the model's freedom costs


class _Recovery:
    """The amplitudes from which injections are recovered."""

    def __init__(self, solution: Solution, offered: ModelSpec, template: PartSpec, injections: _Injections) -> None:
        problem, theta, model = solution.problem, solution.fit.theta, solution.problem.model
        self._injections = injections
        signals = [part.name for part in solution.spec.mean if not part.part.is_linear]
        means = problem.mean.parts(theta)
        is_subtracted = [
            name for name in signals if template.count or name != template.name or _is_there(solution, name)
        ]
        rest = problem.less(signals, sum((means[name] for name in is_subtracted), np.zeros(len(problem.curve))))
        self._values = rest.curve.value

        # The orbits that were found can change to take up some of an injection.
        orbits = [copies for name, copies in sought_in_turn(model).items() if template.count or name != template.name]
        slots = sorted(
            {slot for copies in orbits for copy in copies for slot in copy.every_slot() if model.is_free(slot)}
        )
        self._slack = [_derivatives(problem, theta[None], slot) for slot in slots]

        self._fitted = self._null(solution.refit(rest.model.spec, rough(), curve=rest.curve))
        self._alternatives = list(_alternatives(rest.model.spec, offered))
        self._nulls = [self._fitted]  # with those that the last period gave

        signal, count = injections.signal, len(problem.names)
        added = cost_of_few_points(count + injections.parameters, len(rest.curve)) - cost_of_few_points(
            count, len(rest.curve)
        )
        self._needed = signal.score_to_count + added if template.count else signal.thresholds.good

    def thresholds(self, period: float) -> Floats:
        """Return the amplitude from which each injection at this period is recovered; infinite if it never is."""
        injections, signal = self._injections, self._injections.signal
        thetas = injections.draw(period)
        blocks = np.array_split(thetas, min(len(thetas) * len(self._values) // _BLOCK + 1, len(thetas)))
        snr, scores = (np.concatenate(x, axis=-1) for x in zip(*map(self._with_signal, blocks), strict=True))
        nulls, earlier = list(self._nulls), len(self._nulls)
        without = [self._without_signal(blocks, null) for null in nulls]
        factors = self._least_factors(snr, scores, without)
        fitted: list[float] = []  # the factors of the injections to which null models have been fitted
        for quantile in INJECTION.fitted_quantiles:
            finite = np.flatnonzero(np.isfinite(factors))
            if not len(finite):
                break
            chosen = finite[np.argsort(factors[finite])[int(quantile * len(finite))]]
            if (np.abs(np.log(np.divide(fitted, factors[chosen]))) < np.log(INJECTION.fitted_factor)).any():
                continue
            fitted.append(factors[chosen])
            curve = injections.problem.mean.nonlinear_at_data(thetas[[chosen]])[:, 0]
            for null in self._nulls_for(INJECTION.fitted_factor * factors[chosen] * curve):
                nulls.append(null)
                without.append(self._without_signal(blocks, null))
            factors = self._least_factors(snr, scores, without)
        self._nulls = [self._fitted, *nulls[earlier:]]

        slot = signal.first.slots[signal.amplitude_key]
        amplitudes = thetas[:, slot] * factors ** (1 / signal.amplitude_power)
        return np.where(amplitudes <= signal.model.limits()[slot][1], amplitudes, np.inf)

    def _with_signal(self, thetas: Floats) -> tuple[Floats, Floats]:
        """Return each injection's signal-to-noise ratio, and its score at a ratio of 1 but for the null's loss.

        That is what its parameters gain on the residuals, less what they cost. One that can show no period gets -inf.
        """
        injections, null = self._injections, self._fitted
        problem, signal = injections.problem, injections.signal
        curves = problem.mean.nonlinear_at_data(thetas)
        columns = np.stack([curves, *(_derivatives(problem, thetas, slot) for slot in injections.searched)], axis=1)
        noise = null.fit.problem.process(null.fit.fit.theta)
        equations = null.filter.normal_equations(noise.whiten(columns.reshape(len(curves), -1)).reshape(columns.shape))
        norms = np.sqrt(np.einsum("tii->it", equations.matrix)) + 1e-150
        scaled = equations._replace(
            matrix=equations.matrix / (norms.T[:, None] * norms.T[:, :, None]),
            projection=equations.projection / norms.T,
        )
        score = scaled.solve(damping=1e-6).gain / 2
        unsearched = injections.parameters - len(injections.searched)
        score += INJECTION.gain_of_a_shape * (unsearched - 1) - unsearched
        periods = thetas[:, signal.period_slot] if signal.model.is_free(signal.period_slot) else None
        costs = [
            occam_factor(
                signal.model,
                thetas[:, slot],
                slot,
                norms[0] / norm,
                periods if slot == signal.first.epoch_slot else None,
            )
            for slot, norm in zip(injections.searched, norms[1:], strict=True)
        ]
        is_shown = signal.shows_its_period(problem.curve, thetas, curves)
        return norms[0], np.vstack([np.where(is_shown, score, -np.inf), *costs])

    def _without_signal(self, blocks: Sequence[Floats], null: _Null) -> Floats:
        """Return the coefficients of 1, f and f² in a null's ln L, at a factor f of each injection: (3, injections)."""
        noise, terms = null.fit.problem.process(null.fit.fit.theta), []
        for thetas in blocks:
            white = noise.whiten(self._injections.problem.mean.nonlinear_at_data(thetas))
            matrix, projection, _ = null.filter.normal_equations(white[:, None, :])
            constant = np.full(len(thetas), null.log_likelihood - self._fitted.log_likelihood)
            terms.append([constant, -projection[:, 0], -matrix[:, 0, 0] / 2])
        return np.hstack(terms)

    def _least_factors(self, snr: Floats, scores: Floats, without: Sequence[Floats]) -> Floats:
        """Return the factor from which each injection is recovered, given `_with_signal` and `_without_signal`."""
        ratios = np.geomspace(*INJECTION.snr_range, INJECTION.amplitudes)[:, None]
        factors = ratios / snr
        costs = np.fmax(scores[1:, None] + np.log(ratios), 1.0).sum(axis=0)
        best_null = np.max([terms[0] + factors * (terms[1] + factors * terms[2]) for terms in without], axis=0)
        is_recovered = scores[0] - costs - best_null >= self._needed
        stays_recovered = np.logical_and.accumulate(is_recovered[::-1])[::-1]
        return np.where(stays_recovered[-1], factors[stays_recovered.argmax(axis=0), np.arange(len(snr))], np.inf)

    def _nulls_for(self, injected: Floats) -> Iterator[_Null]:
        """Yield the noise refitted to the residuals with this signal in them, and then each alternative to it."""
        base = self._fitted.fit
        refitted = base.refit(base.spec, rough(), curve=replace(base.problem.curve, value=self._values + injected))
        yield self._null(refitted)
        for smaller, larger in self._alternatives:
            try:
                start = refitted if smaller is None else refitted.refit(smaller, rough())
                yield self._null(start.refit(larger, rough(), guesses=start.guesses_for_new_parts(larger)[:1]))
            except NoFiniteLikelihood:
                continue

    def _null(self, fit: Solution) -> _Null:
        problem, theta = fit.problem, fit.fit.theta
        noise = problem.process(theta)
        own = problem.residual(theta)
        white = noise.whiten(own + self._values - problem.curve.value)
        _, design = problem.mean.free_linear(range(len(problem.curve.series)))
        nuisance = np.column_stack([design, *self._slack])
        matched = MatchedFilter(white, noise.whiten(nuisance) if nuisance.size else None)
        but_for_chi_squared = penalised_likelihood(fit) + float(own @ noise.solve(own)) / 2
        return _Null(fit, matched, but_for_chi_squared - matched.chi_squared / 2)


def _is_there(solution: Solution, name: str) -> bool:
    return not significance(solution, name).is_absent


def _alternatives(spec: ModelSpec, offered: ModelSpec) -> Iterator[tuple[ModelSpec | None, ModelSpec]]:
    """Yield each model in which an optional part that varies in time is sought anew, after the one to seek it from.

    That is None where it is the model itself.
    """
    present = {part.name for part in spec.walk()}
    for part in (*offered.kernel, *offered.mean):
        may_hold_a_signal = part.part.is_correlated if part in offered.kernel else part.part.is_linear
        if part.is_optional and may_hold_a_signal and part.name not in present:
            yield None, spec.adding(part)
        elif part.is_optional and may_hold_a_signal and part.part.searched:
            yield spec.without(part.name), spec
