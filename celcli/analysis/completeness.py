"""The completeness of a search, by injecting signals into a fit's residuals and recovering them.

A signal is recovered if it reaches the score that the search asks for, against the best model without it, and if no
alias of it fits better. The null model may change its noise to take the signal up, so it is fitted for real, to a few
injections near the threshold at each period. Under each covariance that this gives, ln L is quadratic in the injected
amplitude. So every phase and every amplitude then costs only a few products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.injections import Injections, derivatives
from celcli.analysis.limits import PERCENTS, Limits, amplitudes_at
from celcli.analysis.selection import select
from celcli.analysis.settings import COUNTING, INJECTION
from celcli.analysis.signals.significance import cost_of_few_points, penalised_likelihood, significance
from celcli.analysis.solution import Solution, occam_factor, rough
from celcli.containers import Floats, Mask, plain
from celcli.errors import NoFiniteLikelihood
from celcli.model.model import sought_in_turn
from celcli.model.spec import ModelSpec, PartSpec
from celcli.runtime import counted
from celcli.search.matched_filter import MatchedFilter
from celcli.search.periodogram import sinusoid_basis
from celcli.search.prewhitening import aliases_of, sampling_frequencies
from celcli.search.residuals import Residuals

_BLOCK = 4_000_000  # points × injections at once


def completeness(solution: Solution, offered: ModelSpec, template: PartSpec) -> Limits:
    """Return the limits on a further signal like the template, beside those that the solution has.

    `offered` is the config's model with all its optional parts, resolved. A template with no `count` is itself in the
    solution: it is subtracted if it is there at all, and the injections take its place.
    """
    injections = Injections(solution, template)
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


class _Null(NamedTuple):
    """A model of the noise, under which the residuals and any injection are weighed."""

    fit: Solution
    filter: MatchedFilter  # of the whitened residuals, with all that the mean could take up
    log_likelihood: float  # of the residuals alone, less a constant and less what the model's freedom costs


class _Recovery:
    """The amplitudes from which injections are recovered."""

    def __init__(self, solution: Solution, offered: ModelSpec, template: PartSpec, injections: Injections) -> None:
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
        self._slack = derivatives(problem, theta[None], slots) if slots else []

        self._fitted = self._null(solution.refit(rest.model.spec, rough(), curve=rest.curve))
        self._alternatives = list(_alternatives(rest.model.spec, offered))
        self._rivals = list(_rivals(self._fitted.fit, offered))
        self._nulls = [self._fitted]  # with those that the last period gave

        signal, count, points = injections.signal, len(problem.names), len(rest.curve)
        self._samplings = np.empty(0)  # the frequencies that give aliases
        if signal.first.part.sinusoid and signal.model.is_free(signal.period_slot):
            data = Residuals(problem, problem.residual(theta), problem.process(theta), signal.first, signal.series)
            self._samplings = sampling_frequencies(data, 1 / injections.period_range[0])
        added = cost_of_few_points(count + injections.parameters, points) - cost_of_few_points(count, points)
        self._needed = signal.score_to_count + added if template.count else signal.thresholds.good
        self._needed += injections.parameters - len(injections.searched)

    def thresholds(self, period: float) -> Floats:
        """Return the amplitude from which each injection at this period is recovered; infinite if it never is."""
        injections, signal = self._injections, self._injections.signal
        thetas = injections.draw(period)
        blocks = np.array_split(thetas, min(len(thetas) * len(self._values) // _BLOCK + 1, len(thetas)))
        snr, scores = (np.concatenate(x, axis=-1) for x in zip(*map(self._with_signal, blocks), strict=True))
        tried = np.geomspace(*INJECTION.snr_range, INJECTION.amplitudes)[:, None] / snr  # (amplitudes, injections)
        beats_aliases = self._lead_over_aliases(period, blocks, tried) > 0
        nulls, earlier = list(self._nulls), len(self._nulls)
        without = [self._without_signal(blocks, null) for null in nulls]
        factors = _least(tried, self._is_significant(tried, scores, without), beats_aliases)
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
            factors = _least(tried, self._is_significant(tried, scores, without), beats_aliases)
        self._nulls = [self._fitted, *nulls[earlier:]]

        slot = signal.first.slots[signal.amplitude_key]
        amplitudes = thetas[:, slot] * factors ** (1 / signal.amplitude_power)
        return np.where(amplitudes <= signal.model.limits()[slot][1], amplitudes, np.inf)

    def _with_signal(self, thetas: Floats) -> tuple[Floats, Floats]:
        """Return each injection's signal-to-noise ratio, and the terms of its score, with shape (terms, injections).

        The first term is what its parameters gain on the residuals, or -inf if it could show no period. The others are
        the Occam factors of those that are searched for, at a ratio of 1.
        """
        injections, null = self._injections, self._fitted
        problem, signal = injections.problem, injections.signal
        curves, slots = problem.mean.nonlinear_at_data(thetas), (*injections.searched, *injections.of_the_shape)
        columns = np.stack([curves, *derivatives(problem, thetas, slots)], axis=1)
        noise = null.fit.problem.process(null.fit.fit.theta)
        equations = null.filter.normal_equations(noise.whiten(columns.reshape(len(curves), -1)).reshape(columns.shape))
        norms = np.sqrt(np.einsum("tii->it", equations.matrix)) + 1e-150
        scaled = equations._replace(
            matrix=equations.matrix / (norms.T[:, None] * norms.T[:, :, None]),
            projection=equations.projection / norms.T,
        )
        gain = scaled.solve(damping=INJECTION.damping).gain / 2
        periods = thetas[:, signal.period_slot] if signal.model.is_free(signal.period_slot) else None
        costs = [
            occam_factor(
                signal.model,
                thetas[:, slot],
                slot,
                norms[0] / norm,
                periods if slot == signal.first.epoch_slot else None,
            )
            for slot, norm in zip(injections.searched, norms[1:], strict=False)
        ]
        is_shown = signal.shows_its_period(problem.curve, thetas, curves)
        return norms[0], np.vstack([np.where(is_shown, gain, -np.inf), *costs])

    def _without_signal(self, blocks: Sequence[Floats], null: _Null) -> Floats:
        """Return the coefficients of 1, f and f² in a null's ln L, at a factor f of each injection: (3, injections)."""
        noise, terms = null.fit.problem.process(null.fit.fit.theta), []
        for thetas in blocks:
            white = noise.whiten(self._injections.problem.mean.nonlinear_at_data(thetas))
            matrix, projection, _ = null.filter.normal_equations(white[:, None, :])
            constant = np.full(len(thetas), null.log_likelihood - self._fitted.log_likelihood)
            terms.append([constant, -projection[:, 0], -matrix[:, 0, 0] / 2])
        return np.hstack(terms)

    def _is_significant(self, factors: Floats, scores: Floats, without: Sequence[Floats]) -> Mask:
        """Return whether the injections reach the score at these factors, by `_with_signal` and `_without_signal`."""
        gains = np.array([scores[0] - terms[0] - factors * (terms[1] + factors * terms[2]) for terms in without])
        found_ratios = np.sqrt(2 * np.fmax(gains[0], 0.5))  # under the fitted noise, with what the residuals add
        costs = np.fmax(scores[1:, None] + np.log(found_ratios), 1.0).sum(axis=0)
        return gains.min(axis=0) - costs >= self._needed

    def _lead_over_aliases(self, period: float, blocks: Sequence[Floats], factors: Floats) -> Floats:
        """Return by how much a sinusoid at this period beats its best alias, at these factors of the injections."""
        problem, null = self._injections.problem, self._fitted
        aliases = aliases_of(1 / period, self._samplings, self._injections.period_range, problem.model.scales.span)
        if not len(aliases):
            return np.full(factors.shape, np.inf)
        noise = null.fit.problem.process(null.fit.fit.theta)
        injected = np.hstack([noise.whiten(problem.mean.nonlinear_at_data(thetas)) for thetas in blocks])
        steps = np.array(INJECTION.frequency_steps) / problem.model.scales.span
        scores = []
        for frequency in 1 / period, *aliases:
            columns = noise.whiten(sinusoid_basis(problem.curve.time - problem.curve.time[0], frequency + steps))
            pairs = null.filter.without_nuisance(columns).reshape(len(columns), 2, -1).transpose(2, 0, 1)
            bases = np.linalg.qr(pairs)[0].transpose(0, 2, 1)  # (steps, 2, points)
            along = (bases @ null.filter.residual)[:, :, None, None] + (bases @ injected)[:, :, None] * factors
            scores.append((along**2).sum(axis=1).max(axis=0) / 2 - np.log(frequency))  # with the Occam factor
        return scores[0] - np.max(scores[1:], axis=0)

    def _nulls_for(self, injected: Floats) -> Iterator[_Null]:
        """Yield the noise refitted to the residuals with this signal in them, and then each alternative to it."""
        curve = replace(self._fitted.fit.problem.curve, value=self._values + injected)
        refitted, *rivals = (fit.refit(fit.spec, rough(), curve=curve) for fit in (self._fitted.fit, *self._rivals))
        yield from map(self._null, (refitted, *rivals))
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


def _least(factors: Floats, is_significant: Mask, beats_aliases: Mask) -> Floats:
    """Return the least of each column of ascending factors that is recovered, and from which all are significant."""
    stays_significant = np.logical_and.accumulate(is_significant[::-1])[::-1]
    return np.where(stays_significant & beats_aliases, factors, np.inf).min(axis=0)


def _is_there(solution: Solution, name: str) -> bool:
    return not significance(solution, name).is_absent


def _rivals(fit: Solution, offered: ModelSpec) -> Iterator[Solution]:
    """Yield the best model without each optional term of this fit, if a signal at the threshold could put it ahead."""
    present, whole = {part.name for part in fit.spec.walk()}, fit.spec
    for part in (*offered.kernel, *offered.mean):
        if part.is_optional and part.name not in present and (part in offered.kernel or part.part.is_linear):
            whole = whole.adding(part)
    for term in (term for term in fit.spec.kernel if term.is_optional and term.part.is_correlated):
        try:
            without = fit.refit(fit.spec.without(term.name), rough())
        except NoFiniteLikelihood:
            continue
        rival = select(without, fit.problem_for(whole.without(term.name)).model.spec)
        if penalised_likelihood(rival) > penalised_likelihood(fit) - COUNTING.secure:
            yield rival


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
