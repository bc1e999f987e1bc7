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

from celcli.config import SampleOptions
from celcli.containers import Floats
from celcli.mcmc.chain import Chain
from celcli.mcmc.coordinates.unbounded import Unbounded
from celcli.mcmc.densities.optima import Optima, from_curvature
from celcli.mcmc.densities.proposal import Row, fit_proposal, patched
from celcli.mcmc.diagnostics import Diagnostics, autocorrelation_time, diagnose, normal_scores
from celcli.mcmc.moves import PLAIN_MOVES, first_walkers, mixed_moves
from celcli.mcmc.scouts import Scouts, send_scouts
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit

# The moves are fitted anew at each of these steps within burn-in. It ends at the second, and is prolonged to a
# later one if the steps between span too few autocorrelation times: a tail may show itself only late.
_WINDOW_ENDS = (40, 100, 200, 400, 800, 1600, 3200, 6400)
_SCOUTED_BURN = 8  # walkers that scouts have placed need next to none
_SETTLED_TAUS = 25  # half of what convergence asks
_BLOCK_SECONDS = 0.2  # between two looks at the progress bar and at Ctrl-C


class Sampler:
    """`run` yields the chain so far, a few times a second."""

    def __init__(self, problem: Problem, fit: Fit, options: SampleOptions, seed: int, walkers: int) -> None:
        self._objective = Unbounded(problem, fit.theta)
        self._fit, self._options, self._seed, self._walkers = fit, options, seed, walkers
        self._theta: Floats = np.empty((0, walkers, len(problem.names)))
        self._log_posterior: Floats = np.empty((0, walkers))
        self._diagnostics: Diagnostics | None = None
        self._slowest: int | None = None
        self._learnt = _WINDOW_ENDS[1]  # the scouts have nothing to learn from the steps up to this

    def run(self, chain: Chain | None = None) -> Iterator[Chain]:
        chain = self._resumed(chain) if chain else self._begin()
        self._theta, self._log_posterior = chain.theta, chain.log_posterior
        last = self._options.steps or self._options.max_steps
        sampler, fitted_at = None, None
        while not self.is_finished(chain):
            if chain.steps in self._reviews(chain) and not self._is_settled(chain):
                chain, self._diagnostics = replace(chain, burn_in_end=chain.steps), None
            adapted = max(step for step in _adaptations(chain) if step <= chain.steps)
            if sampler is None or adapted != fitted_at:
                moves, fitted_at = self._moves(chain, adapted), adapted
                sampler = emcee.EnsembleSampler(*chain.position.shape, self._objective, moves=moves, vectorize=True)
                sampler.log_prob_fn = self._objective  # emcee's wrapper would print a traceback on Ctrl-C
            stop = min(self._next_decision(chain), last)
            while chain.steps < stop:
                chain = self._advance(sampler, chain, stop)
                yield chain

    def is_finished(self, chain: Chain | None) -> bool:
        """Return whether this chain needs no more steps."""
        last = self._options.steps or self._options.max_steps
        return chain is not None and (chain.steps >= last or self._is_done(chain))

    def outlook(self, chain: Chain) -> tuple[int, str]:
        """The steps that the run is likely to take in all, and a few words on how it stands."""
        options, found = self._options, self._diagnostics
        likely = found.steps_needed if found else 3 * chain.burn_in_end + 100
        total = options.steps or min(max(likely, chain.steps), options.max_steps)
        if found:
            return total, f"steps, {found.ess.min():.0f} effective samples"
        return total, "steps, burning in" if chain.steps <= chain.burn_in_end else "steps"

    def _random(self, purpose: int) -> np.random.RandomState:
        return np.random.RandomState(np.random.MT19937([self._seed, 2, purpose]))

    @cached_property
    def _optima(self) -> Optima:
        return from_curvature(self._objective, self._fit)

    @cached_property
    def _scouts(self) -> Scouts | None:
        is_wanted = self._options.moves not in PLAIN_MOVES
        return send_scouts(self._objective, self._fit, self._walkers, self._random(0)) if is_wanted else None

    def _scouts_after(self, chain: Chain, end: int) -> Scouts | None:
        """If they are still of use. They learn at every late step up to `end` that might have prolonged burn-in."""
        for step in _adaptations(chain):
            if self._scouts and self._scouts.is_of_use and self._learnt < step <= end:
                self._scouts.learn(self._objective.from_natural(chain.theta[step // 2 : step]))
                self._learnt = step
        return self._scouts if self._scouts and self._scouts.is_of_use else None

    def _begin(self) -> Chain:
        random = self._random(1)
        if self._scouts:
            position = self._scouts.first_walkers(self._walkers, random)
        else:
            position = first_walkers(self._objective, self._optima.whole.widened(), self._walkers, random)
        burn = _SCOUTED_BURN if self._scouts else _WINDOW_ENDS[1]
        return Chain(
            theta=self._theta,
            log_posterior=self._log_posterior,
            moves=self._options.moves,
            burn_in_end=burn if self._options.burn is None else self._options.burn,
            rejected=0,
            position=position,
            height=self._objective(position),
            random_state=tuple(random.get_state()),
        )

    def _resumed(self, chain: Chain) -> Chain:
        """Another machine or release may have had other coordinates: then go on from the parameters themselves."""
        if np.array_equal(self._objective.to_natural(chain.position, chain.height)[0], chain.theta[-1]):
            return chain
        position = self._objective.from_natural(chain.theta[-1])
        return replace(chain, position=position, height=self._objective(position))

    def _reviews(self, chain: Chain) -> list[int]:
        """The steps to which burn-in may be prolonged."""
        first = chain.burn_in_end + _WINDOW_ENDS[1]
        return [step for step in _WINDOW_ENDS if step >= first and self._options.burn is None]

    def _is_settled(self, chain: Chain) -> bool:
        traces = np.dstack([chain.theta[chain.burn :], chain.log_posterior[chain.burn :]])
        return bool(len(traces) >= _SETTLED_TAUS * autocorrelation_time(normal_scores(traces)).max())

    def _next_decision(self, chain: Chain) -> int:
        steps = (*_adaptations(chain), *self._reviews(chain), _check_at_or_after(chain, chain.steps + 1))
        return min(step for step in steps if step > chain.steps)

    def _is_done(self, chain: Chain) -> bool:
        if _check_at_or_after(chain, chain.steps) != chain.steps:
            return False
        if self._slowest is not None:  # while that one fails, the others need no look
            self._diagnostics = diagnose(replace(chain, theta=chain.theta[:, :, [self._slowest]]), self._options.ess)
            if not self._diagnostics.converged or self._options.steps:
                return False
        self._diagnostics = diagnose(chain, self._options.ess)
        self._slowest = int(self._diagnostics.tau.argmax())
        return self._diagnostics.converged and self._options.steps is None

    def _moves(self, chain: Chain, end: int) -> Any:
        """The moves as fitted to the later three quarters of the steps up to `end`."""
        if chain.moves in PLAIN_MOVES:
            return PLAIN_MOVES[chain.moves]()
        random = self._random(2 + end)
        if scouts := self._scouts_after(chain, end):
            return scouts.moves()
        if not end:
            return mixed_moves(self._objective, self._optima.whole.widened(), self._optima.mixture.means[:1], random)
        window = self._objective.from_natural(chain.theta[end // 4 : end])
        heights = chain.log_posterior[end // 4 : end] - self._objective.to_natural(window, np.zeros(1))[1]
        optima, alias = self._optima, self._optima.alias_of(window)
        shares = (optima.shares + np.bincount(alias.ravel(), minlength=len(optima.shares)) / alias.size) / 2
        window, heights = window - optima.shifts[alias], heights - np.log(shares)[alias]
        proposal = patched(fit_proposal(window, optima.mixture, random), window, heights)
        if len(shares) > 1:
            proposal = Row(proposal, optima.shifts, shares)
        return mixed_moves(self._objective, proposal, window.reshape(-1, window.shape[2]), random)

    def _advance(self, sampler: emcee.EnsembleSampler, chain: Chain, stop: int) -> Chain:
        """Take steps towards `stop` for a fraction of a second."""
        start = emcee.State(chain.position, log_prob=chain.height, random_state=chain.random_state, copy=True)
        positions, heights = [], []
        rejected_before, deadline = self._objective.posterior.rejected, time.monotonic() + _BLOCK_SECONDS
        for state in sampler.sample(start, iterations=stop - chain.steps, store=False, skip_initial_state_check=True):
            positions.append(state.coords.copy())
            heights.append(state.log_prob.copy())
            if time.monotonic() > deadline:
                break
        steps = chain.steps + len(positions)
        if steps > len(self._theta):
            room = max(stop, steps * 3 // 2)
            self._theta, self._log_posterior = _grown(chain.theta, room), _grown(chain.log_posterior, room)
        new = slice(chain.steps, steps)
        self._theta[new], self._log_posterior[new] = self._objective.to_natural(np.array(positions), np.array(heights))
        return replace(
            chain,
            theta=self._theta[:steps],
            log_posterior=self._log_posterior[:steps],
            rejected=chain.rejected + self._objective.posterior.rejected - rejected_before,
            position=positions[-1],
            height=heights[-1],
            random_state=tuple(state.random_state),
        )


def _adaptations(chain: Chain) -> list[int]:
    """The steps at which the moves are fitted."""
    return [0, *(step for step in _WINDOW_ENDS if step < chain.burn_in_end), chain.burn_in_end]


def _check_at_or_after(chain: Chain, step: int) -> int:
    """Convergence is judged at steps ever further apart, which keeps its cost in proportion."""
    length = 60
    while chain.burn_in_end + length < step:
        length += 5 if length < 100 else max(25, length // 8)
    return chain.burn_in_end + length


def _grown(rows: Floats, room: int) -> Floats:
    out = np.empty((room, *rows.shape[1:]))
    out[: len(rows)] = rows
    return out
