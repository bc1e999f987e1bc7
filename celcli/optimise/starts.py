"""Where the optimiser starts: each part's guesses, screened across the lanes, and draws from the prior."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from celcli.containers import Floats
from celcli.model.surrogate.likelihood import nonlinear_slots
from celcli.optimise.background import Background
from celcli.optimise.guesses import Guesses, least_squares, overlay
from celcli.optimise.optimisers import Optimiser
from celcli.optimise.response_search import ResponseSearch
from celcli.solver import NotPositiveDefinite

# `make bench ARGS=tuning` shows what half of each, and twice it, would do.
_FEWEST_STARTS, _STARTS_A_PART, _MOST_STARTS = 6, 2, 20
_DRAWS = 32  # from the prior, of which the best is one start
_LINKED_CANDIDATES = 10  # periods of a term with a response, at each of which its series are joined
_LESSER_ORBITS = (
    2  # peaks after the strongest, each tried as the orbit; `benchmarks.accuracy.activity numbers` varies it
)
_DRAW_EVERY = 5  # starts


class Starts:
    """Points are in the priors' coordinates."""

    def __init__(self, optimiser: Optimiser, rng: np.random.Generator, background: Background | None) -> None:
        self._optimiser, self._rng, self._guesses = optimiser, rng, Guesses(optimiser.posterior, background)
        self._problem, self._priors = optimiser.posterior.problem, optimiser.posterior.priors
        self.links = ResponseSearch(optimiser.posterior)
        self._linked = self._link(background) if self.links.slots else []

    def _link(self, background: Background | None) -> list[Floats]:
        """Starts in which the series of each process are joined. The base becomes the best, if it has no links yet."""
        guesses, posterior = self._guesses, self._optimiser.posterior
        if background and not np.isnan(guesses.known[self.links.slots]).any():
            return self._under_red_noise(Guesses(posterior, background.plainest)) if guesses.of_linked else []
        found = self._at_candidates(guesses) + self.links.first(overlay(guesses.base, guesses.known), background)
        found = [found[place] for place in np.argsort(-posterior(np.array(found)))]
        guesses.base = np.where(guesses.pinned, guesses.base, found[0])
        guesses.known = np.where(np.isnan(guesses.known), np.nan, guesses.base)
        return found

    def _under_red_noise(self, plain: Guesses) -> list[Floats]:
        """The background's period may be that of an orbit that it lacked, or have bent to hold one as a harmonic.

        So the orbit takes the strongest peak and the term each of the others; then the term takes the strongest.
        """
        found, point = self._at_candidates(plain), overlay(plain.base, plain.known)
        for orbit in plain.of_sought[1 : 1 + _LESSER_ORBITS]:
            found.append(self.links.at_candidate(overlay(point, orbit[-1]), self._guesses.of_linked[0]))
        return found

    def _at_candidates(self, guesses: Guesses) -> list[Floats]:
        point = overlay(guesses.base, guesses.known)
        return [self.links.at_candidate(point, candidate) for candidate in guesses.of_linked[:_LINKED_CANDIDATES]]

    @property
    def suited(self) -> int:
        """How many starts suit the model."""
        count = sum(len(part) > 1 and not self._is_known(part) for part in self._guesses.parts)
        return len(self._linked) + min(
            _FEWEST_STARTS + _STARTS_A_PART * count, _MOST_STARTS * len(self._problem.model.series)
        )

    def _is_known(self, part: list[Floats]) -> bool:
        """Whether the background has chosen among its candidates already."""
        return not np.isnan(self._guesses.known[~np.isnan(part[0][-1])]).any()

    def generate(self, best: Callable[[], Floats | None]) -> Iterator[Floats]:
        """Yield starts without end. The first keeps each `init`; later ones try one candidate on the best so far."""
        guesses = [np.vstack(part) for part in self._guesses.parts]
        unpinned = [np.where(self._guesses.pinned, np.nan, part) for part in guesses] * 2
        bases = np.unique([self._guesses.base, overlay(self._guesses.base, self._guesses.known)], axis=0)
        first = self._screen(np.array([self._improve(base, unpinned) for base in bases]))
        yield np.where(self._guesses.pinned, first, self._with_best_weights(first))
        yield from self._linked
        sought = [rows for rows, part in zip(guesses, self._guesses.parts, strict=True) if not self._is_known(part)]
        for known in self._guesses.recast:
            yield self._with_best_weights(self._improve(overlay(self._guesses.base, known), sought))

        untried = [list(part) if len(part) > 1 or self._guesses.pinned.any() else [] for part in self._guesses.parts]
        # A part with many rival candidates, such as periods, gets more turns.
        turns = itertools.cycle([index for least in (0, 4) for index, part in enumerate(untried) if len(part) > least])
        for count in itertools.count(2 + len(self._guesses.recast)):
            centre = best()
            if centre is None or count % _DRAW_EVERY == 0 or not any(untried):
                yield self._draw(centre)
                continue
            is_due = [bool(part) and not self._is_known(part) for part in untried]
            turn = next(index for index in turns if (is_due[index] if any(is_due) else untried[index]))
            candidate = untried[turn].pop(0)
            # The other parts must make room: one may hold the signal that this one is to take over.
            point = self._improve(self._screen(overlay(centre, candidate)), guesses[:turn] + guesses[turn + 1 :])
            yield self._with_best_weights(self._screen(overlay(point, candidate)))

    def neighbours(self, point: Floats) -> Iterator[Floats]:
        """Starts that the parts know to lie near other optima."""
        model = self._problem.model
        columns = model.columns(self._priors.to_natural(point))
        for leaf in (leaf for part in model.components for leaf in part.walk()):
            for guess in leaf.part.neighbours(leaf.values(columns)):
                start = overlay(point, self._guesses.row(list(leaf.slots.items()), guess))
                if not np.array_equal(start, point):
                    yield start

    def _with_best_weights(self, point: Floats) -> Floats:
        """Solve the linear weights by generalised least squares, under this point's kernel."""
        theta = self._priors.to_natural(point)
        if not self._guesses.linear or self._optimiser.is_guided:  # a climb on the stand-in costs less than this
            return point
        try:
            white = self._problem.process(theta).whiten(
                np.column_stack([self._guesses.design, self._problem.residual(theta)])
            )
        except NotPositiveDefinite:
            return point
        if not np.isfinite(white).all():
            return point
        return self._screen(np.array([point, self._guesses.shifted(point, least_squares(white[:, :-1], white[:, -1]))]))

    def _draw(self, centre: Floats | None) -> Floats:
        draws = self._priors.to_coordinates(self._priors.draw(self._rng, _DRAWS))
        draws[:, self._guesses.linear] = self._guesses.base[self._guesses.linear]
        draws[:, self.links.slots] = (self._guesses.base if centre is None else centre)[self.links.slots]
        if self._optimiser.is_guided:  # on so many points no draw would hit an ephemeris, and each would be dear
            curved = nonlinear_slots(self._problem)
            draws[:, curved] = (self._guesses.base if centre is None else centre)[curved]
        return self._with_best_weights(self._screen(draws))

    def _improve(self, point: Floats, parts: list[Floats]) -> Floats:
        """Give each part in turn the best of its guesses, unless it is better as it is."""
        for guesses in parts:
            point = self._screen(np.vstack([point, overlay(point, guesses)]))
        return point

    def _screen(self, points: Floats) -> Floats:
        return points[np.argmax(self._optimiser.heights(points))]
