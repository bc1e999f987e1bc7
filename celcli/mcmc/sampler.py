"""emcee's ensemble sampler (Foreman-Mackey and others 2013), with its own burn-in and its own stop.

Every decision is taken at a step number fixed beforehand, from the chain and the seed alone. So a run that
is stopped anywhere and resumed gives the same chain, and the moves need not be stored: they are fitted again.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import emcee
import numpy as np
from numpy.random import MT19937, RandomState

from celcli.config import SampleOptions
from celcli.containers import Floats, Mask
from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import Diagnostics, autocorrelation_time, diagnose, normal_scores
from celcli.mcmc.ensemble import first_walkers
from celcli.mcmc.moves import PLAIN_MOVES
from celcli.mcmc.settings import BURN_IN
from celcli.mcmc.space import ChainSpace
from celcli.mcmc.warm_up import WarmUp
from celcli.model.problem import Problem
from celcli.posterior.adaptive import laplace_proposal
from celcli.posterior.fit import Fit

_BLOCK_SECONDS = 0.2  # between two looks at the progress bar and at Ctrl-C
_GROWTH = 4  # of a chain's room. Room that is not yet filled takes no memory, but each growth makes a copy


class Sampler:
    """The sampler of one problem, which starts from the modes of its fit and keeps to that fit's labelling.

    Any parameters that `is_held` marks stay at the MAP.
    """

    def __init__(
        self, problem: Problem, fit: Fit, options: SampleOptions, seed: int, walkers: int, is_held: Mask | None = None
    ) -> None:
        self._options, self._seed, self._walkers = options, seed, walkers
        self._problem, self._fit = problem, fit
        self._is_held = np.zeros(len(problem.names), dtype=bool) if is_held is None else is_held
        self._is_plain = options.moves in PLAIN_MOVES
        self._last_step = options.steps or options.max_steps
        # The chain is a view of these, which have room to spare.
        self._theta: Floats = np.empty((0, walkers, len(problem.names)))
        self._log_posterior: Floats = np.empty((0, walkers))
        self._diagnostics: Diagnostics | None = None
        self._slowest: int | None = None  # the parameter that had the longest autocorrelation time
        self._explored_to = 0  # the last review from whose steps the warm-up ensembles have explored

    def run(self, chain: Chain | None = None) -> Iterator[Chain]:
        """Begin a chain or go on with one, and yield it a few times a second until it is finished."""
        chain = self._resumed(chain) if chain else self._begin()
        self._theta, self._log_posterior = chain.theta, chain.log_posterior
        sampler, fitted_at = None, None
        while not self.is_finished(chain):
            if chain.steps in self._reviews(chain) and not _is_settled(chain):
                chain = replace(chain, burn_in_end=chain.steps)
                self._diagnostics = None
            adaptation = max(step for step in _adaptations(chain) if step <= chain.steps)
            if sampler is None or adaptation != fitted_at:
                moves = self._moves(chain, adaptation)
                sampler = emcee.EnsembleSampler(*chain.position.shape, self._space, moves=moves, vectorize=True)
                sampler.log_prob_fn = self._space  # emcee's wrapper would print a traceback on Ctrl-C
                fitted_at = adaptation
            stop = min(self._next_decision(chain), self._last_step)
            while chain.steps < stop:
                chain = self._advance(sampler, chain, stop)
                yield chain

    def is_finished(self, chain: Chain | None) -> bool:
        """Return whether this chain needs no more steps."""
        if chain is None:
            return False
        return chain.steps >= self._last_step or (self._passes_check(chain) and self._options.steps is None)

    def outlook(self, chain: Chain) -> tuple[int, str]:
        """Return the steps that the run is likely to take in all, and a few words on how it stands."""
        options, diagnostics = self._options, self._diagnostics
        likely = diagnostics.steps_needed if diagnostics else 3 * chain.burn_in_end + 100
        total = options.steps or min(max(likely, chain.steps), options.max_steps)
        if diagnostics:
            return total, f"steps, {np.nanmin(diagnostics.ess):.0f} effective samples"
        return total, "steps, burning in" if chain.steps <= chain.burn_in_end else "steps"

    def _random(self, purpose: int) -> RandomState:
        """Return a stream of random numbers for one purpose, which does not depend on what ran before."""
        return RandomState(MT19937([self._seed, 2, purpose]))

    @cached_property
    def _warm_up(self) -> WarmUp:
        return WarmUp(self._problem, self._fit, self._is_held, self._walkers, self._random(0))

    @cached_property
    def _space(self) -> ChainSpace:
        if self._is_plain:
            return ChainSpace(self._problem, self._fit, [np.flatnonzero(~self._is_held)])
        return self._warm_up.space

    def _begin(self) -> Chain:
        """Return a chain of no steps, with its walkers in place."""
        random = self._random(1)
        if self._is_plain:
            (whole,) = self._space.subspaces
            position = first_walkers(whole.space, laplace_proposal(whole.space, whole.fit), self._walkers, random)
        else:
            position = self._warm_up.first_walkers(self._walkers, random)
        burn = BURN_IN.plain_steps if self._is_plain else BURN_IN.steps
        return Chain(
            theta=self._theta,
            log_posterior=self._log_posterior,
            moves=self._options.moves,
            burn_in_end=burn if self._options.burn is None else self._options.burn,
            rejected=0,
            position=position,
            log_density=self._space(position),
            random_state=tuple(random.get_state()),
        )

    def _resumed(self, chain: Chain) -> Chain:
        """Return the chain with its walkers in these coordinates. Another machine or release may have had others."""
        has_these_axes = chain.position.shape[1] == self._space.size
        if has_these_axes and np.array_equal(self._space.to_natural(chain.position), chain.theta[-1]):
            return chain
        position = self._space.from_natural(chain.theta[-1])
        return replace(chain, position=position, log_density=self._space(position))

    def _reviews(self, chain: Chain) -> list[int]:
        """Return the steps to which burn-in may be prolonged."""
        if self._options.burn is not None:
            return []
        return [step for step in BURN_IN.reviews if step > chain.burn_in_end]

    def _next_decision(self, chain: Chain) -> int:
        """Return the next step at which the moves, the burn-in or the convergence are looked at."""
        steps = (*_adaptations(chain), *self._reviews(chain), _check_at_or_after(chain, chain.steps + 1))
        return min(step for step in steps if step > chain.steps)

    def _passes_check(self, chain: Chain) -> bool:
        """Return whether the chain is at a step where convergence is judged, and has converged.

        A chain of fixed length is judged only for the progress bar, and so by its slowest parameter alone.
        """
        if _check_at_or_after(chain, chain.steps) != chain.steps:
            return False
        if self._slowest is not None:  # while that one fails, the others need no look
            self._diagnostics = diagnose(replace(chain, theta=chain.theta[:, :, [self._slowest]]), self._options.ess)
            if not self._diagnostics.converged or self._options.steps:
                return self._diagnostics.converged
        self._diagnostics = diagnose(chain, self._options.ess)
        self._slowest = self._diagnostics.slowest
        return self._diagnostics.converged

    def _moves(self, chain: Chain, end: int) -> Any:
        """Return the moves, once the ensembles have explored from the chain at each review up to the step `end`."""
        if self._is_plain:
            return PLAIN_MOVES[chain.moves]()
        for step in _adaptations(chain):
            if self._explored_to < step <= end:
                self._warm_up.explore_from(chain.theta[step // 2 : step])
                self._explored_to = step
        return self._warm_up.moves()

    def _advance(self, sampler: emcee.EnsembleSampler, chain: Chain, stop: int) -> Chain:
        """Take steps towards `stop` for a fraction of a second, and return the longer chain."""
        start = emcee.State(chain.position, log_prob=chain.log_density, random_state=chain.random_state, copy=True)
        self._space.take_invalid_fraction()
        rejected = chain.rejected
        deadline = time.monotonic() + _BLOCK_SECONDS
        positions, log_densities = [], []
        for state in sampler.sample(start, iterations=stop - chain.steps, store=False, skip_initial_state_check=True):
            positions.append(state.coords.copy())
            log_densities.append(state.log_prob.copy())
            rejected += round(chain.walkers * self._space.take_invalid_fraction())
            if time.monotonic() > deadline:
                break

        steps = chain.steps + len(positions)
        if steps > len(self._theta):
            room = self._last_step
            while room >= _GROWTH * steps:
                room //= _GROWTH
            self._theta, self._log_posterior = _grown(chain.theta, room), _grown(chain.log_posterior, room)
        theta, log_posterior = self._space.with_log_posterior(np.array(positions), np.array(log_densities))
        self._theta[chain.steps : steps] = theta
        self._log_posterior[chain.steps : steps] = log_posterior
        return replace(
            chain,
            theta=self._theta[:steps],
            log_posterior=self._log_posterior[:steps],
            rejected=rejected,
            position=positions[-1],
            log_density=log_densities[-1],
            random_state=tuple(state.random_state),
        )


def _is_settled(chain: Chain) -> bool:
    """Return whether the steps since burn-in span enough autocorrelation times for the moves to stay as they are."""
    traces = [*(chain.theta[:, :, slot] for slot in np.flatnonzero(~chain.is_held)), chain.log_posterior]
    longest = max(autocorrelation_time(normal_scores(trace[chain.burn :, :, None]))[0] for trace in traces)
    return bool(chain.steps - chain.burn >= BURN_IN.settled_times * longest)


def _adaptations(chain: Chain) -> list[int]:
    """Return the steps at which the moves are fitted."""
    return [0, *(step for step in BURN_IN.reviews if step <= chain.burn_in_end)]


def _check_at_or_after(chain: Chain, step: int) -> int:
    """Return the first step from this one at which convergence is judged. Ever longer gaps keep the cost in hand."""
    length = 60
    while chain.burn_in_end + length < step:
        length += 5 if length < 100 else max(25, length // 8)
    return chain.burn_in_end + length


def _grown(rows: Floats, room: int) -> Floats:
    """Return a copy of the array with room for so many rows."""
    grown = np.empty((room, *rows.shape[1:]))
    grown[: len(rows)] = rows
    return grown
