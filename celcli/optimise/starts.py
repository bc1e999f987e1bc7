"""Where the optimiser starts: each part's guesses, screened across the lanes, and draws from the prior."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from celcli.arrays import Floats, Mask
from celcli.model.covariance import Covariance
from celcli.model.model import Component, copies_of, orbits_of, series_of, views_of
from celcli.model.searches import Candidates, Guess
from celcli.model.stand_in import curved_slots
from celcli.model.without import recastings
from celcli.optimise.climber import Climber
from celcli.optimise.fit import Background
from celcli.search.residuals import Residuals
from celcli.search.searches import Searcher
from celcli.solver import NotPositiveDefinite

# `make bench ARGS=tuning` shows what half of each, and twice it, would do.
_FEWEST_STARTS, _STARTS_A_PART, _MOST_STARTS = 6, 2, 20
_MARGIN = 0.02  # of a stride: how far inside its prior a guess is brought
_NEAR_PERIOD = 0.03  # in turns over the span of the velocities
_NUDGE = 1e-7  # of a stride, for a derivative
_DRAWS = 32  # from the prior, of which the best is one start
_DRAW_EVERY = 5  # starts

Slots = list[tuple[str, int]]  # where each guessed value goes


class Starts:
    """Points are in the priors' coordinates. A candidate is an array of guesses, NaN where one is silent."""

    def __init__(self, climber: Climber, rng: np.random.Generator, background: Background | None) -> None:
        self._climber, self._rng, self._posterior = climber, rng, (posterior := climber.posterior)
        self._problem, self._priors = posterior.problem, posterior.priors
        model = self._problem.model
        self._linear, self._design = self._problem.mean.free_linear(range(len(model.series)))
        self._pinned: Mask = np.array([variable.has_init for variable in model.variables], dtype=bool)
        self._base = self._inside(self._priors.to_coordinates(model.start), 0.0)
        self._parts: list[list[Floats]] = []
        # The values that the background found, and the same with its terms in other roles.
        found = recastings(background.problem.model, background.theta, model) if background else [self._base * np.nan]
        self._known, *self._recast = (
            np.where(self._pinned, np.nan, self._inside(self._priors.to_coordinates(theta), 0.0)) for theta in found
        )

        # Each curved mean is sought in what those before it leave, and the terms in what all of them leave.
        curved = copies_of(mean for mean in model.means if not mean.part.is_linear)
        earlier = copies_of(background.problem.model.means if background else ()).keys() & curved.keys()
        if earlier:
            self._base = _overlay(self._base, self._known)
        sought = [name for name in curved if name not in earlier]
        for place, name in enumerate(sought):
            self._add_copies(curved[name], self._residual(without=sought[place:]), self._noise(background))
        # An earlier orbit may have been an alias, or bent by the one that was missing.
        for name, copies in orbits_of(model).items():
            if name in earlier:
                self._add_copies(copies, self._residual(without=[name]), self._noise(background), sets_base=False)
        residual, noise = self._residual(without=[]), self._noise(background and background.plainest)
        for terms in copies_of(model.terms).values():
            for leaves in zip(*(term.walk() for term in terms), strict=True):
                self._add_copies(leaves, residual, noise)

    @property
    def suited(self) -> int:
        """How many starts suit the model."""
        count = sum(len(part) > 1 and not self._is_known(part) for part in self._parts)
        return min(_FEWEST_STARTS + _STARTS_A_PART * count, _MOST_STARTS * len(self._problem.model.series))

    def _is_known(self, part: list[Floats]) -> bool:
        """Whether the background has chosen among its candidates already."""
        return not np.isnan(self._known[~np.isnan(part[0][-1])]).any()

    def generate(self, best: Callable[[], Floats | None]) -> Iterator[Floats]:
        """Yield starts without end. The first keeps each `init`; later ones try one candidate on the best so far."""
        guesses = [np.vstack(part) for part in self._parts]
        unpinned = [np.where(self._pinned, np.nan, part) for part in guesses] * 2
        bases = np.unique([self._base, _overlay(self._base, self._known)], axis=0)
        first = self._screen(np.array([self._improve(base, unpinned) for base in bases]))
        yield np.where(self._pinned, first, self._with_best_weights(first))
        sought = [rows for rows, part in zip(guesses, self._parts, strict=True) if not self._is_known(part)]
        for known in self._recast:
            yield self._with_best_weights(self._improve(_overlay(self._base, known), sought))

        untried = [list(part) if len(part) > 1 or self._pinned.any() else [] for part in self._parts]
        # A part with many rival candidates, such as periods, gets more turns.
        turns = itertools.cycle([index for least in (0, 4) for index, part in enumerate(untried) if len(part) > least])
        for count in itertools.count(2 + len(self._recast)):
            centre = best()
            if centre is None or count % _DRAW_EVERY == 0 or not any(untried):
                yield self._draw(centre)
                continue
            is_due = [bool(part) and not self._is_known(part) for part in untried]
            turn = next(index for index in turns if (is_due[index] if any(is_due) else untried[index]))
            candidate = untried[turn].pop(0)
            # The other parts must make room: one may hold the signal that this one is to take over.
            point = self._improve(self._screen(_overlay(centre, candidate)), guesses[:turn] + guesses[turn + 1 :])
            yield self._with_best_weights(self._screen(_overlay(point, candidate)))

    def neighbours(self, point: Floats) -> Iterator[Floats]:
        """Starts that the parts know to lie near other optima."""
        model = self._problem.model
        columns = model.columns(self._priors.to_natural(point))
        for leaf in (leaf for part in model.components for leaf in part.walk()):
            for guess in leaf.part.neighbours(leaf.values(columns)):
                start = _overlay(point, self._row(list(leaf.slots.items()), guess))
                if not np.array_equal(start, point):
                    yield start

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
        problem, theta = self._problem, self._priors.to_natural(self._base)
        if sought.origin not in (orbits := orbits_of(problem.model)):
            return None
        columns, usual = [], problem.mean.parts(theta)
        for name, copies in orbits.items():
            slots = {slot for copy in copies for slot in copy.slots.values() if slot < len(theta)}
            for slot in sorted(slots) if name != sought.origin else ():
                if not np.isnan(self._known[slot]) and self._priors.each[slot].kind != "normal":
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
        if part := [
            np.array([self._row(slots, component.part.restated(x, ranges)) for x in own]) for own in candidates
        ]:
            self._parts.append(part)
            if sets_base:
                self._base = _overlay(self._base, np.where(self._pinned, np.nan, part[0][-1]))

    def _row(self, slots: Slots, guess: Guess) -> Floats:
        theta = np.full(len(self._base), np.nan)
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
        parts = problem.mean.parts(self._priors.to_natural(self._base))
        residual = problem.curve.value - sum(np.nan_to_num(x) for name, x in parts.items() if name not in without)
        size = np.hypot(problem.curve.error, problem.model.scales.noise)
        change = _least_squares(self._design / size[:, None], residual / size)
        self._base = np.where(self._pinned, self._base, self._shifted(self._base, change))
        return residual - self._design @ change

    def _noise(self, background: Background | None) -> Covariance:
        """A model with nothing to search for has no background, and nothing will ask for its noise."""
        return (
            background.problem.process(background.theta) if background else self._problem.process(self._problem.start)
        )

    def _with_best_weights(self, point: Floats) -> Floats:
        """Solve the linear weights by generalised least squares, under this point's kernel."""
        theta = self._priors.to_natural(point)
        if not self._linear or self._climber.is_guided:  # a climb on the stand-in costs less than this
            return point
        try:
            white = self._problem.process(theta).whiten(np.column_stack([self._design, self._problem.residual(theta)]))
        except NotPositiveDefinite:
            return point
        if not np.isfinite(white).all():
            return point
        return self._screen(np.array([point, self._shifted(point, _least_squares(white[:, :-1], white[:, -1]))]))

    def _shifted(self, point: Floats, change: Floats) -> Floats:
        theta = self._priors.to_natural(point)
        theta[self._linear] = np.maximum(theta[self._linear] + change, self._priors.least[self._linear])
        return self._inside(self._priors.to_coordinates(theta), 0.0)

    def _draw(self, centre: Floats | None) -> Floats:
        draws = self._priors.to_coordinates(self._priors.draw(self._rng, _DRAWS))
        draws[:, self._linear] = self._base[self._linear]
        if self._climber.is_guided:  # on so many points no draw would hit an ephemeris, and each would be dear
            curved = curved_slots(self._problem)
            draws[:, curved] = (self._base if centre is None else centre)[curved]
        return self._with_best_weights(self._screen(draws))

    def _improve(self, point: Floats, parts: list[Floats]) -> Floats:
        """Give each part in turn the best of its guesses, unless it is better as it is."""
        for guesses in parts:
            point = self._screen(np.vstack([point, _overlay(point, guesses)]))
        return point

    def _screen(self, points: Floats) -> Floats:
        return points[np.argmax(self._climber.heights(points))]


def _overlay(point: Floats, guesses: Floats) -> Floats:
    return np.where(np.isnan(guesses), point, guesses)


def _least_squares(design: Floats, values: Floats) -> Floats:
    size = np.linalg.norm(design, axis=0) + 1e-300  # columns may differ in size by many powers of ten
    return np.linalg.lstsq(design / size, values, rcond=1e-10)[0] / size
