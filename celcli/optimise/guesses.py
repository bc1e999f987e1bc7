"""What each part guesses for its parameters, from the searches that it asks for."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.components import Component, copies_of, series_of, views_of
from celcli.model.covariance import Covariance
from celcli.model.model import sought_in_turn
from celcli.model.parts.searches import Candidates, Guess
from celcli.optimise.background import Background, recastings
from celcli.optimise.objective import Posterior
from celcli.search.residuals import Residuals
from celcli.search.searches import Searcher

_MARGIN = 0.02  # of a stride: how far inside its prior a guess is brought. `make bench ARGS=tuning` varies it
_NEAR_PERIOD = 0.03  # in turns over the span of the velocities
_SEARCHED_SERIES = 3  # of one process, for its period
_NUDGE = 1e-7  # of a stride, for a derivative

Slots = list[tuple[str, int]]  # where each guessed value goes


class Guesses:
    """Points are in the priors' coordinates. A candidate is an array of guesses, NaN where one is silent.

    `parts` has the candidates of each part, `base` the likeliest of them all, and `known` the background's values.
    """

    def __init__(self, posterior: Posterior, background: Background | None) -> None:
        self._posterior = posterior
        self._problem, self._priors = posterior.problem, posterior.priors
        model = self._problem.model
        self.linear, self.design = self._problem.mean.free_linear(range(len(model.series)))
        self.pinned: Mask = np.array([variable.has_init for variable in model.variables], dtype=bool)
        self.base = self._inside(self._priors.to_coordinates(model.start), 0.0)
        self.parts: list[list[Floats]] = []
        self.of_linked: list[Floats] = []  # the rival periods of the terms that have a response
        # The values that the background found, and the same with its terms in other roles.
        found = recastings(background.problem.model, background.theta, model) if background else [self.base * np.nan]
        self.known, *self.recast = (
            np.where(self.pinned, np.nan, self._inside(self._priors.to_coordinates(theta), 0.0)) for theta in found
        )

        # Each curved mean is sought in what those before it leave, and the terms in what all of them leave.
        curved = copies_of(mean for mean in model.means if not mean.part.is_linear)
        earlier = copies_of(background.problem.model.means if background else ()).keys() & curved.keys()
        if earlier:
            self.base = overlay(self.base, self.known)
        sought = [name for name in curved if name not in earlier]
        for place, name in enumerate(sought):
            self._add_copies(curved[name], self._residual(without=sought[place:]), self._noise(background))
        self.of_sought = self.parts[0] if self.parts else []
        # An earlier orbit may have been an alias, or bent by the one that was missing.
        for name, copies in sought_in_turn(model).items():
            if name in earlier:
                self._add_copies(copies, self._residual(without=[name]), self._noise(background), sets_base=False)
        residual, noise = self._residual(without=[]), self._noise(background and background.plainest)
        for terms in copies_of(model.terms).values():
            for leaves in zip(*(term.walk() for term in terms), strict=True):
                if terms[0].responses:
                    self._add_linked(leaves[0], residual, noise)
                else:
                    self._add_copies(leaves, residual, noise)

    def _add_linked(self, term: Component[Any], residual: Floats, noise: Covariance) -> None:
        """Series with their own signs and lags may cancel, so each is searched alone. Only a reference has its unit."""
        variables, found = self._problem.model.variables, []
        sizes = {key for key, slot in term.slots.items() if slot < len(variables)}
        sizes = {key for key in sizes if variables[term.slots[key]].parameter.dimension.has_data_unit}
        series = sorted(term.series, key=lambda index: index not in term.references)
        for index in series[: _SEARCHED_SERIES if term.part.searched else 1]:
            candidates = self._candidates(term, Residuals(self._problem, residual, noise, term, [index]))
            left_out = set() if index in term.references else sizes
            found.append([[{key: x[key] for key in x.keys() - left_out} for x in own] for own in candidates])
        by_turns = [candidate for row in zip_longest(*found) for candidate in row if candidate]
        self._add_part(term, list(term.slots.items()), by_turns, sets_base=True)
        if by_turns and self._problem.model.is_searched(term):
            self.of_linked += self.parts[-1]

    def _add_copies(
        self, copies: Sequence[Component[Any]], residual: Floats, noise: Covariance, sets_base: bool = True
    ) -> None:
        """What the copies of a part share is sought in all their series at once, and the rest in each one's own."""
        (copies, *later), variables = views_of(copies), self._problem.model.variables
        first = copies[0]
        free = [{key: slot for key, slot in copy.slots.items() if slot < len(variables)} for copy in copies]
        shared = set.intersection(*(set(slots.values()) for slots in free))
        if shared or later:
            data = Residuals(self._problem, residual, noise, first, series_of(copies), self._slack(first))
            slots = [
                (key, slot)
                for copy, own in zip(copies, free, strict=True)
                for key, slot in own.items()
                if set(copy.series) & set(data.used) or not first.part.has_data_unit(variables[slot].parameter)
            ]
            candidates = self._candidates(first, data)
            for view in later:
                theirs = Residuals(self._problem, residual, noise, view[0], series_of(view))
                candidates = self._joined(candidates or [[{}]], first, data, view[0], theirs)
                slots += [pair for copy in view for pair in copy.slots.items()]
            self._add_part(first, slots, candidates, sets_base)
        for copy, own in zip(copies, free, strict=True):
            own = {key: slot for key, slot in own.items() if slot not in shared}
            # A search for an ephemeris is long, and only a period of its own is worth another.
            if own and ("period" in own or not (shared and "t0" in copy.slots)):
                data = Residuals(self._problem, residual, noise, copy, copy.series)
                self._add_part(copy, list(own.items()), self._candidates(copy, data), sets_base and not shared)

    def _slack(self, sought: Component[Any]) -> Floats | None:
        """How the orbits that were found before can bend. Each has taken up some of the signal of the next."""
        problem, theta = self._problem, self._priors.to_natural(self.base)
        if sought.origin not in (orbits := sought_in_turn(problem.model)):
            return None
        columns, usual = [], problem.mean.parts(theta)
        for name, copies in orbits.items():
            slots = {slot for copy in copies for slot in copy.slots.values() if slot < len(theta)}
            for slot in sorted(slots) if name != sought.origin else ():
                if not np.isnan(self.known[slot]) and self._priors.each[slot].kind != "normal":
                    moved = theta + _NUDGE * self._posterior.stride[slot] * (np.arange(len(theta)) == slot)
                    columns.append(problem.mean.parts(moved)[name] - usual[name])
        return np.nan_to_num(np.transpose(columns)) if columns else None

    def _candidates(self, component: Component[Any], data: Residuals, **ranges: tuple[float, float]) -> Candidates:
        return component.part.initial_guesses(Searcher(data, {**self._problem.model.ranges(component), **ranges}))

    def _joined(
        self, dips: Candidates, transit: Component[Any], light: Residuals, orbit: Component[Any], velocities: Residuals
    ) -> Candidates:
        """The transit leads, and the velocities add K, e and omega at its period.

        Last comes the velocities' own best period, with any dip at that one: the light may hold one transit, or none.
        """
        found = []
        for candidate in dips:
            period = {"period": (x, x)} if (x := candidate[0].get("period")) else {}
            added = self._candidates(orbit, velocities, **period)[0][::-1]
            found.append([more | guess for more in added for guess in candidate])
        best = self._candidates(orbit, velocities)[0][-1]
        reach = _NEAR_PERIOD * min(best["period"] / velocities.scales.span, 1)
        low, high = np.clip(best["period"] * np.exp([-reach, reach]), *self._problem.model.ranges(orbit)["period"])
        if not any(low <= candidate[0].get("period", low) <= high for candidate in dips[:1]):
            shapes = [guess for own in self._candidates(transit, light, period=(low, high))[:1] for guess in own]
            found.append([best | {"ror": 0.0}, *(best | x for x in shapes), *(x | best for x in shapes)])
        return found

    def _add_part(self, component: Component[Any], slots: Slots, candidates: Candidates, sets_base: bool) -> None:
        ranges = self._problem.model.ranges(component) if candidates else {}
        if part := [np.array([self.row(slots, component.part.restated(x, ranges)) for x in own]) for own in candidates]:
            self.parts.append(part)
            if sets_base:
                self.base = overlay(self.base, np.where(self.pinned, np.nan, part[0][-1]))

    def row(self, slots: Slots, guess: Guess) -> Floats:
        theta = np.full(len(self.base), np.nan)
        for key, slot in slots:
            if key in guess and slot < len(theta):
                theta[slot] = (
                    guess[key] if self._priors.each[slot].is_angle else max(guess[key], self._priors.least[slot])
                )
        return self._inside(self._priors.to_coordinates(theta), _MARGIN)

    def _inside(self, point: Floats, margin: float) -> Floats:
        """Bring what is outside the priors a little way in."""
        low, high, room = self._priors.low, self._priors.high, margin * self._posterior.stride
        return np.where(point <= low, low + room, np.where(point >= high, high - room, point))

    def _residual(self, without: list[str]) -> Floats:
        """Also sets the linear weights of the base, by least squares with the stated errors."""
        problem = self._problem
        parts = problem.mean.parts(self._priors.to_natural(self.base))
        residual = problem.curve.value - sum(np.nan_to_num(x) for name, x in parts.items() if name not in without)
        size = np.hypot(problem.curve.error, problem.model.scales.noise)
        change = least_squares(self.design / size[:, None], residual / size)
        self.base = np.where(self.pinned, self.base, self.shifted(self.base, change))
        return residual - self.design @ change

    def _noise(self, background: Background | None) -> Covariance:
        """A model with nothing to search for has no background, and nothing will ask for its noise."""
        return (
            background.problem.process(background.theta) if background else self._problem.process(self._problem.start)
        )

    def shifted(self, point: Floats, change: Floats) -> Floats:
        theta = self._priors.to_natural(point)
        theta[self.linear] = np.maximum(theta[self.linear] + change, self._priors.least[self.linear])
        return self._inside(self._priors.to_coordinates(theta), 0.0)


def overlay(point: Floats, guesses: Floats) -> Floats:
    return np.where(np.isnan(guesses), point, guesses)


def least_squares(design: Floats, values: Floats) -> Floats:
    size = np.linalg.norm(design, axis=0) + 1e-300  # columns may differ in size by many powers of ten
    return np.linalg.lstsq(design / size, values, rcond=1e-10)[0] / size
