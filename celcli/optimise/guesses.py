"""What each part guesses for its parameters, from the searches that it asks for."""

from collections.abc import Collection, Sequence
from itertools import chain, zip_longest
from typing import Any, TypeAlias

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.components import Component, Copies, copies_of, series_of, views_of
from celcli.model.covariance import Covariance
from celcli.model.model import sought_in_turn
from celcli.model.parts.searches import Candidates, Guess
from celcli.model.problem import Problem
from celcli.optimise.background import Background, inherited_values
from celcli.optimise.objective import Posterior
from celcli.optimise.settings import STARTS
from celcli.search.residuals import Residuals
from celcli.search.searches import Searcher

_DERIVATIVE_STEP = 1e-7  # in strides

Slots: TypeAlias = list[tuple[str, int]]  # the key of each guessed value, and the column that it goes to
# One explanation of a part, such as a period: (guesses, k), with NaN for what a guess leaves open. The last guess is
# the one that the search found best.
Candidate: TypeAlias = Floats


class Guesses:
    """The candidates of every part of a model. Points are in the priors' coordinates.

    Making one runs the searches. Each non-linear mean is sought in what those before it leave, and the terms in what
    all of them leave. With `only_new`, no part that the background has fitted is sought again.
    """

    def __init__(self, posterior: Posterior, background: Background | None, only_new: bool = False) -> None:
        self._only_new = only_new
        self._posterior = posterior
        self._problem = posterior.problem
        self._priors = posterior.priors
        self._model = model = posterior.problem.model

        # The free weights of the linear means, and their design matrix.
        self.linear_slots, self.design = self._problem.mean.free_linear(range(len(model.series)))
        # The parameters whose start the config chose, which `base` keeps.
        self.has_init: Mask = np.array([variable.has_init for variable in model.variables], dtype=bool)
        # The likeliest guess of every part, and typical values for the rest.
        self.base = self._to_point(model.start)
        # The background's values, with NaN for the rest; and the same with its terms in other roles.
        self.inherited, *self.exchanged = self._inherit(background)
        # The candidates of each part, the likeliest first.
        self.by_part: list[list[Candidate]] = []
        # Among those, the candidates of the first mean that the background lacks, and of searched terms with responses.
        self.of_new_mean: list[Candidate] = []
        self.of_response_terms: list[Candidate] = []

        self._search_means(background)
        self._search_terms(background)

    def point_of(self, slots: Slots, guess: Guess) -> Floats:
        """Return a guess, which has natural values by key, as a point inside the priors with NaN for the rest."""
        theta = np.full(len(self.base), np.nan)
        for key, slot in slots:
            if key in guess and self._model.is_free(slot):
                is_angle = self._priors.each[slot].is_angle
                theta[slot] = guess[key] if is_angle else max(guess[key], self._priors.natural_low[slot])
        return self._to_point(theta, STARTS.margin)

    def with_weights_shifted(self, point: Floats, change: Floats) -> Floats:
        """Return the point with `change` added to the natural values of the linear weights."""
        theta = self._priors.to_natural(point)
        slots = self.linear_slots
        theta[slots] = np.maximum(theta[slots] + change, self._priors.natural_low[slots])
        return self._to_point(theta)

    def _to_point(self, theta: Floats, margin: float = 0.0) -> Floats:
        """Return natural values as a point. What is outside the priors is brought `margin` strides inside them."""
        point = self._priors.to_coordinates(theta)
        low, high = self._priors.low, self._priors.high
        room = margin * self._posterior.stride
        return np.where(point <= low, low + room, np.where(point >= high, high - room, point))

    def _inherit(self, background: Background | None) -> list[Floats]:
        """Return `inherited_values` as points, with NaN wherever the config chose the start."""
        if background is None:
            return [np.full(len(self.base), np.nan)]
        arrangements = inherited_values(background, self._model)
        return [np.where(self.has_init, np.nan, self._to_point(theta)) for theta in arrangements]

    def _search_means(self, background: Background | None) -> None:
        """Add the candidates of the non-linear means: first those that the background lacks, and then the others."""
        nonlinear = copies_of(mean for mean in self._model.means if not mean.part.is_linear)
        in_background = {mean.origin for mean in background.problem.model.means} if background else set()
        if self._only_new or in_background & nonlinear.keys():
            self.base = overlay(self.base, self.inherited)

        new_names = [name for name in nonlinear if name not in in_background]
        for place, name in enumerate(new_names):
            residual = self._fit_linear_means(without=new_names[place:])
            self._search_part(nonlinear[name], residual, self._noise(background))
        if self.by_part:
            self.of_new_mean = self.by_part[0]

        # A part that was found earlier may have taken an alias, or been bent by the one that was missing.
        for name, copies in sought_in_turn(self._model).items():
            if name in in_background and not self._only_new:
                residual = self._fit_linear_means(without=[name])
                self._search_part(copies, residual, self._noise(background), updates_base=False)

    def _search_terms(self, background: Background | None) -> None:
        """Add the candidates of each term, and of each factor of a product."""
        residual = self._fit_linear_means(without=[])
        noise = self._noise(background.plainest if background else None)
        terms = [term for term in self._model.terms if not self._only_new or self._is_new(term)]
        for copies in copies_of(terms).values():
            for leaf_copies in zip(*(term.walk() for term in copies), strict=True):
                if copies[0].responses:
                    self._search_term_with_response(leaf_copies[0], residual, noise)
                else:
                    self._search_part(leaf_copies, residual, noise)

    def _is_new(self, component: Component[Any]) -> bool:
        """Return whether the background lacks some free parameter of this component."""
        return bool(np.isnan(self.inherited[list(filter(self._model.is_free, component.every_slot()))]).any())

    def _search_term_with_response(self, term: Component[Any], residual: Floats, noise: Covariance) -> None:
        """Add the candidates of a term with a response, taking one from each of its series in turn.

        Series with their own signs and lags may cancel, so each is searched alone. Only a reference has the term's
        unit, so the others say nothing of its amplitude.
        """
        variables = self._model.variables
        amplitudes = {
            key for key, slot in self._free_slots(term).items() if variables[slot].parameter.dimension.has_data_unit
        }
        references_first = sorted(term.series, key=lambda series: series not in term.references)
        count = STARTS.max_searched_series if term.part.searched else 1
        by_series = []
        for series in references_first[:count]:
            data = Residuals(self._problem, residual, noise, term, [series])
            candidates = term.part.initial_guesses(self._searches(term, data))
            if series not in term.references:
                candidates = [_without_keys(guesses, amplitudes) for guesses in candidates]
            by_series.append(candidates)

        interleaved: Candidates = []
        for of_one_rank in zip_longest(*by_series):
            interleaved.extend(guesses for guesses in of_one_rank if guesses)
        self._add(term, list(term.slots.items()), interleaved, updates_base=True)
        if interleaved and self._model.is_searched(term):
            self.of_response_terms += self.by_part[-1]

    def _search_part(self, copies: Copies, residual: Floats, noise: Covariance, updates_base: bool = True) -> None:
        """Add the candidates of one part.

        What its copies share is sought in all their series at once, and the rest in each copy's own series.
        """
        views = views_of(copies)
        shared = set.intersection(*(set(self._free_slots(copy).values()) for copy in views[0]))
        if shared or len(views) > 1:
            self._search_all_series(views, residual, noise, updates_base)

        for copy in views[0]:
            unshared = {key: slot for key, slot in self._free_slots(copy).items() if slot not in shared}
            # A search for an ephemeris is long, and only a period of the copy's own is worth another.
            has_found_ephemeris = bool(shared) and copy.part.epoch_key in copy.slots
            has_own_period = copy.period_slot in unshared.values()
            if unshared and (has_own_period or not has_found_ephemeris):
                data = Residuals(self._problem, residual, noise, copy, copy.series)
                candidates = copy.part.initial_guesses(self._searches(copy, data))
                self._add(copy, list(unshared.items()), candidates, updates_base and not shared)

    def _search_all_series(
        self, views: Sequence[Copies], residual: Floats, noise: Covariance, updates_base: bool
    ) -> None:
        """Add the candidates of a part from all its series. `views` has its copies, by the observable that they see."""
        first_view, *other_views = views
        first = first_view[0]
        data = Residuals(self._problem, residual, noise, first, series_of(first_view), self._slack(first))
        searches = [self._searches(first, data)]
        slots: Slots = []
        for copy in first_view:
            # A series that could not be searched with the others has another unit, so takes no amplitude from them.
            was_searched = bool(set(copy.series) & set(data.used))
            for key, slot in self._free_slots(copy).items():
                if was_searched or not first.part.has_data_unit(self._model.variables[slot].parameter):
                    slots.append((key, slot))

        for view in other_views:
            view_data = Residuals(self._problem, residual, noise, view[0], series_of(view))
            searches.append(self._searches(view[0], view_data))
            for copy in view:
                slots.extend(copy.slots.items())

        if other_views:
            candidates = self._model.spec.part(first.origin).part.joint_guesses(searches)
        else:
            candidates = first.part.initial_guesses(searches[0])
        self._add(first, slots, candidates, updates_base)

    def _add(self, component: Component[Any], slots: Slots, candidates: Candidates, updates_base: bool) -> None:
        """Add a part's candidates as points. With `updates_base`, the likeliest of them goes into `base`."""
        if not candidates:
            return
        ranges = dict(self._model.ranges(component))
        if self._only_new:  # what it shares with a part that is fitted already stays as it is
            fitted = self._priors.to_natural(self.inherited)
            settled = {key: slot for key, slot in self._free_slots(component).items() if not np.isnan(fitted[slot])}
            ranges |= {key: (fitted[slot], fitted[slot]) for key, slot in settled.items()}
            slots = [(key, slot) for key, slot in slots if key not in settled]
        as_points = []
        for guesses in candidates:
            points = [self.point_of(slots, component.part.restated(guess, ranges)) for guess in guesses]
            as_points.append(np.array(points))
        self.by_part.append(as_points)
        if updates_base:
            self.base = overlay(self.base, np.where(self.has_init, np.nan, as_points[0][-1]))

    def _searches(self, component: Component[Any], data: Residuals) -> Searcher:
        return Searcher(data, self._model.ranges(component))

    def _free_slots(self, component: Component[Any]) -> dict[str, int]:
        return {key: slot for key, slot in component.slots.items() if self._model.is_free(slot)}

    def _slack(self, sought: Component[Any]) -> Floats | None:
        """Return the ways in which the parts that were found before this one can change, as columns (points, ways).

        Each of those parts has taken up some of the signal of the next, so the search must be free to adjust them. A
        column is proportional to the derivative of such a part by one of its parameters.
        """
        in_turn = sought_in_turn(self._model)
        if sought.origin not in in_turn:
            return None
        theta = self._priors.to_natural(self.base)
        means = self._problem.mean.parts(theta)
        columns = []
        for name, copies in in_turn.items():
            if name == sought.origin:
                continue
            for slot in sorted({slot for copy in copies for slot in self._free_slots(copy).values()}):
                if not np.isnan(self.inherited[slot]) and self._priors.each[slot].kind != "normal":
                    moved = theta.copy()
                    moved[slot] += _DERIVATIVE_STEP * self._posterior.stride[slot]
                    columns.append(self._problem.mean.parts(moved)[name] - means[name])
        return np.nan_to_num(np.transpose(columns)) if columns else None

    def _fit_linear_means(self, without: Collection[str]) -> Floats:
        """Fit the linear weights of `base` by least squares with the stated errors, and return the residual.

        The means that are named in `without` are not taken out of the data.
        """
        problem = self._problem
        means = problem.mean.parts(self._priors.to_natural(self.base))
        residual = problem.curve.value - sum(np.nan_to_num(mean) for name, mean in means.items() if name not in without)
        sigma = np.hypot(problem.curve.error, problem.model.scales.noise)
        change = least_squares(self.design / sigma[:, None], residual / sigma)
        self.base = np.where(self.has_init, self.base, self.with_weights_shifted(self.base, change))
        return residual - self.design @ change

    def _noise(self, background: Background | None) -> Covariance:
        """Return the covariance under which to search.

        A model with nothing to search for has no background. Its start values will do, as no search will use them.
        """
        if background:
            return background.problem.process(background.theta, ignored=background.ignored)
        return self._problem.process(self._problem.start)


def starts_for_new_parts(problem: Problem, background: Background) -> list[Floats]:
    """Return the best few starts, in natural values, for a model that adds some parts to a fitted one."""
    posterior = Posterior(problem)
    guesses = Guesses(posterior, background, only_new=True)
    base = overlay(guesses.base, guesses.inherited)
    starts, log_densities = [base], [-np.inf]
    for candidate in chain.from_iterable(guesses.by_part):
        points = np.where(guesses.has_init, base, overlay(base, candidate))
        values = posterior(points)
        starts.append(points[np.argmax(values)])
        log_densities.append(values.max())
    best = np.argsort(log_densities, kind="stable")[::-1][: STARTS.starts_for_new_parts]
    return [posterior.priors.to_natural(starts[place]) for place in best if place or len(starts) == 1]


def overlay(point: Floats, guesses: Floats) -> Floats:
    """Return the point with each value that a guess gives in its place. `guesses` has shape (k,) or (count, k)."""
    return np.where(np.isnan(guesses), point, guesses)


def least_squares(design: Floats, values: Floats) -> Floats:
    """Return the weights of the columns that best fit the values, even if their norms differ by many powers of ten."""
    norms = np.linalg.norm(design, axis=0) + 1e-300
    return np.linalg.lstsq(design / norms, values, rcond=1e-10)[0] / norms


def _without_keys(guesses: Sequence[Guess], keys: Collection[str]) -> list[Guess]:
    return [{key: value for key, value in guess.items() if key not in keys} for guess in guesses]
