"""Where the optimiser starts: the best of each part's guesses, and draws from the prior."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from celcli.containers import Floats
from celcli.model.ephemeris import Ephemeris
from celcli.model.surrogate.likelihood import nonlinear_slots
from celcli.optimise.background import Background
from celcli.optimise.guesses import Candidate, Guesses, least_squares, overlay
from celcli.optimise.optimisers import Optimiser
from celcli.optimise.response_search import ResponseSearch
from celcli.optimise.settings import STARTS
from celcli.solver import NotPositiveDefinite


class Starts:
    """The source of one optimiser's starts. Points are in the priors' coordinates."""

    def __init__(self, optimiser: Optimiser, rng: np.random.Generator, background: Background | None) -> None:
        self._optimiser = optimiser
        self._rng = rng
        self._problem = optimiser.posterior.problem
        self._priors = optimiser.posterior.priors
        self._guesses = Guesses(optimiser.posterior, background)
        # For each part, the guesses of all its candidates in one array.
        self._pooled = [np.vstack(candidates) for candidates in self._guesses.by_part]
        self.response_search = ResponseSearch(optimiser.posterior)
        self._response_starts = self._search_responses(background) if self.response_search.slots else []

    @property
    def default_count(self) -> int:
        """The number of starts that suits the model."""
        undecided = sum(
            len(candidates) > 1 and not self._is_inherited(candidates[0]) for candidates in self._guesses.by_part
        )
        wanted = STARTS.min_starts + STARTS.starts_per_part * undecided
        allowed = STARTS.max_starts_per_series * len(self._problem.model.series)
        return len(self._response_starts) + min(wanted, allowed)

    def generate(self, best: Callable[[], Floats | None]) -> Iterator[Floats]:
        """Yield starts without end. `best` returns the best optimum so far, or None if none is finite.

        The first start keeps each `init` of the config. Then come those of the response search, and those in which the
        background's terms have exchanged roles. Each later one tries another candidate on the best optimum so far, or
        is drawn from the prior.
        """
        yield self._first_start()
        yield from self._response_starts
        yield from self._exchanged_starts()

        untried = self._untried_candidates()
        for number in itertools.count(2 + len(self._guesses.exchanged)):
            centre = best()
            is_time_to_draw = number % STARTS.draw_every == 0
            if centre is None or is_time_to_draw or not (next_candidate := next(untried, None)):
                yield self._draw(centre)
            else:
                yield self._start_at_candidate(centre, *next_candidate)

    def neighbours(self, point: Floats) -> Iterator[Floats]:
        """Yield the starts that the parts know to lie near other optima, given one optimum."""
        model = self._problem.model
        columns = model.columns(self._priors.to_natural(point))
        seen = [point]  # the copies of a part may all suggest the same
        for component in model.components:
            for leaf in component.walk():
                for guess in leaf.part.neighbours(leaf.values(columns)):
                    start = overlay(point, self._guesses.point_of(list(leaf.slots.items()), guess))
                    if not any(np.array_equal(start, other) for other in seen):
                        seen.append(start)
                        yield start

    def multiples(self, point: Floats) -> Iterator[Floats]:
        """Yield the starts that keep only every second or third of a part's brief events, given one optimum.

        Under the wrong noise, a search may prefer a fraction of the true period.
        """
        model, theta = self._problem.model, self._priors.to_natural(point)
        for mean in model.means:
            if not (mean.part.is_brief and model.is_free(mean.period_slot) and model.is_free(mean.epoch_slot)):
                continue
            ephemeris = Ephemeris(model, mean, theta)
            for multiple in STARTS.multiples:
                starts = np.tile(theta, (multiple, 1))
                starts[:, ephemeris.epoch_slot] += ephemeris.period * (np.arange(multiple) - multiple // 2)
                for slot, values in ephemeris.at_periods(np.full(multiple, multiple * ephemeris.period)).items():
                    if model.is_free(slot):
                        starts[:, slot] = values
                is_allowed = np.isfinite(self._priors.log_natural_density(starts))
                yield from self._priors.to_coordinates(starts[is_allowed])

    def _first_start(self) -> Floats:
        """Return the best of each part's guesses that keeps every `init`, with or without the background's values."""
        guesses = self._guesses
        keeping_inits = [np.where(guesses.has_init, np.nan, pooled) for pooled in self._pooled]
        two_passes = [*keeping_inits, *keeping_inits]
        bases = np.unique([guesses.base, overlay(guesses.base, guesses.inherited)], axis=0)
        start = self._best_of(np.array([self._improve(base, two_passes) for base in bases]))
        return np.where(guesses.has_init, start, self._with_best_weights(start))

    def _exchanged_starts(self) -> Iterator[Floats]:
        """Yield a start for each other way to assign the background's red noise, with the new parts guessed anew."""
        guesses = self._guesses
        of_new_parts = [
            pooled
            for pooled, candidates in zip(self._pooled, guesses.by_part, strict=True)
            if not self._is_inherited(candidates[0])
        ]
        for inherited in guesses.exchanged:
            yield self._with_best_weights(self._improve(overlay(guesses.base, inherited), of_new_parts))

    def _untried_candidates(self) -> Iterator[tuple[int, Candidate]]:
        """Yield each candidate once, with the index of its part.

        The parts take turns, and one with many candidates gets two in each round. Those that the background has
        decided wait until the others have none left.
        """
        # A part's only candidate was in the first start, unless an `init` kept it out.
        has_inits = self._guesses.has_init.any()
        queues = [list(candidates) if len(candidates) > 1 or has_inits else [] for candidates in self._guesses.by_part]
        with_any = [index for index, queue in enumerate(queues) if queue]
        with_many = [index for index, queue in enumerate(queues) if len(queue) >= STARTS.many_candidates]
        turns = itertools.cycle(with_any + with_many)
        while waiting := [index for index, queue in enumerate(queues) if queue]:
            undecided = [index for index in waiting if not self._is_inherited(queues[index][0])]
            eligible = undecided or waiting
            part = next(index for index in turns if index in eligible)
            yield part, queues[part].pop(0)

    def _start_at_candidate(self, centre: Floats, part: int, candidate: Candidate) -> Floats:
        """Return `centre` with one part moved to a candidate.

        The other parts are guessed anew to make room, as one of them may hold the signal that this one is to take over.
        """
        of_other_parts = self._pooled[:part] + self._pooled[part + 1 :]
        point = self._best_of(overlay(centre, candidate))
        point = self._improve(point, of_other_parts)
        point = self._best_of(overlay(point, candidate))
        return self._with_best_weights(point)

    def _draw(self, centre: Floats | None) -> Floats:
        """Return the best of some draws from the prior. The responses stay as they are at `centre`, if there is one."""
        guesses = self._guesses
        if centre is None:
            centre = guesses.base
        draws = self._priors.to_coordinates(self._priors.draw(self._rng, STARTS.prior_draws))
        draws[:, guesses.linear_slots] = guesses.base[guesses.linear_slots]
        draws[:, self.response_search.slots] = centre[self.response_search.slots]
        if self._optimiser.uses_surrogate:
            # On so many points no draw would hit an ephemeris, and each would cost an exact likelihood.
            nonlinear = nonlinear_slots(self._problem)
            draws[:, nonlinear] = centre[nonlinear]
        return self._with_best_weights(self._best_of(draws))

    def _search_responses(self, background: Background | None) -> list[Floats]:
        """Return starts in which each series has a response that fits it.

        If the background has not found the responses already, the best of these starts becomes the guesses' base.
        """
        guesses, posterior = self._guesses, self._optimiser.posterior
        if background and not np.isnan(guesses.inherited[self.response_search.slots]).any():
            return self._starts_under_red_noise(background) if guesses.of_response_terms else []

        starts = self._at_response_candidates(guesses)
        starts += self.response_search.from_background(overlay(guesses.base, guesses.inherited), background)
        starts = [starts[place] for place in np.argsort(-posterior(np.array(starts)))]
        guesses.base = np.where(guesses.has_init, guesses.base, starts[0])
        guesses.inherited = np.where(np.isnan(guesses.inherited), np.nan, guesses.base)
        return starts

    def _starts_under_red_noise(self, background: Background) -> list[Floats]:
        """Return starts that divide the peaks anew between a term with a response and the mean that is added to it.

        The background's period may be that of an orbit that it lacked, or have bent to hold one as a harmonic. So both
        are sought under red noise alone. The mean takes the strongest peak and the term each of its candidates; then
        the term takes its first candidate, and the mean each of the weaker peaks.
        """
        guesses = Guesses(self._optimiser.posterior, background.plainest)
        starts = self._at_response_candidates(guesses)
        point = overlay(guesses.base, guesses.inherited)
        for candidate in guesses.of_new_mean[1 : 1 + STARTS.weaker_peaks]:
            at_weaker_peak = overlay(point, candidate[-1])
            starts.append(self.response_search.from_candidate(at_weaker_peak, self._guesses.of_response_terms[0]))
        return starts

    def _at_response_candidates(self, guesses: Guesses) -> list[Floats]:
        """Return a start at each candidate of the terms that have a response, with the responses searched for there."""
        point = overlay(guesses.base, guesses.inherited)
        candidates = guesses.of_response_terms[: STARTS.max_response_candidates]
        return [self.response_search.from_candidate(point, candidate) for candidate in candidates]

    def _is_inherited(self, candidate: Candidate) -> bool:
        """Return whether the background has already fitted every parameter that this candidate guesses."""
        is_guessed = ~np.isnan(candidate[-1])
        return not np.isnan(self._guesses.inherited[is_guessed]).any()

    def _with_best_weights(self, point: Floats) -> Floats:
        """Return the point with its linear weights solved by generalised least squares, if that improves it."""
        # To optimise the weights on the surrogate costs less than this would.
        if not self._guesses.linear_slots or self._optimiser.uses_surrogate:
            return point
        theta = self._priors.to_natural(point)
        try:
            noise = self._problem.process(theta)
            whitened = noise.whiten(np.column_stack([self._guesses.design, self._problem.residual(theta)]))
        except NotPositiveDefinite:
            return point
        if not np.isfinite(whitened).all():
            return point
        change = least_squares(whitened[:, :-1], whitened[:, -1])
        return self._best_of(np.array([point, self._guesses.with_weights_shifted(point, change)]))

    def _improve(self, point: Floats, guesses_by_part: Sequence[Floats]) -> Floats:
        """Give each part in turn the best of its guesses, unless it is better as it is."""
        for guesses in guesses_by_part:
            point = self._best_of(np.vstack([point, overlay(point, guesses)]))
        return point

    def _best_of(self, points: Floats) -> Floats:
        return points[np.argmax(self._optimiser.approximate_log_density(points))]
