"""emcee's ensemble sampler, with its own burn-in and its own stop.

Every decision is taken at a step number fixed beforehand, from the chain and the seed alone. So a run that
is stopped anywhere and resumed gives the same chain, and the moves need not be stored: they are fitted again.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import emcee
import numpy as np

from celcli.arrays import Floats
from celcli.config import SampleOptions
from celcli.inference.diagnostics import Diagnostics, autocorrelation_time, diagnose
from celcli.inference.moves import PLAIN_MOVES, first_walkers, from_curvature, mixed_moves
from celcli.inference.proposal import Mixture, fit_proposal
from celcli.inference.records import Chain, Fit
from celcli.inference.surface import Unbounded
from celcli.model.problem import Problem

# The moves are fitted anew at each of these steps until burn-in ends, which it does at the last if not before.
_WINDOW_ENDS = (40, 100, 200, 400, 800, 1600, 3200)
_BURN_TAUS = 12  # autocorrelation times that the last window of burn-in must span
_BLOCK_SECONDS = 0.2


class Sampler:
    """`run` yields the chain so far, a few times a second."""

    def __init__(self, problem: Problem, fit: Fit, options: SampleOptions, seed: int, walkers: int) -> None:
        self._surface, self._fit, self._options = Unbounded(problem), fit, options
        self._seed, self._walkers = seed, walkers
        self._curvature: Mixture | None = None
        self._theta: Floats = np.empty((0, walkers, len(problem.names)))
        self._log_posterior: Floats = np.empty((0, walkers))
        self._diagnostics: Diagnostics | None = None

    def run(self, chain: Chain | None = None) -> Iterator[Chain]:
        options = self._options
        chain = chain or self._begin()
        self._theta, self._log_posterior = chain.theta, chain.log_posterior
        last = options.steps or options.max_steps
        sampler, fitted_at = None, None
        while chain.steps < last and not self._is_done(chain):
            adapted = self._adaptations(chain)[-1]
            if sampler is None or adapted != fitted_at:
                moves, fitted_at = self._moves(chain), adapted
                sampler = emcee.EnsembleSampler(*chain.position.shape, self._surface, moves=moves, vectorize=True)
                sampler.log_prob_fn = self._surface  # emcee's wrapper would print a traceback on Ctrl-C
            stop = min(self._next_decision(chain), last)
            while chain.steps < stop:
                chain = self._end_burn_in_if_due(self._advance(sampler, chain, stop))
                yield chain

    def outlook(self, chain: Chain) -> tuple[int, str]:
        """The steps that the run is likely to take in all, and a few words on how it stands."""
        options, found = self._options, self._diagnostics
        likely = found.steps_needed if found else 2 * self._next_decision(chain)
        total = options.steps or min(max(likely, chain.steps), options.max_steps)
        if found:
            return total, f"steps, {found.ess.min():.0f} effective samples"
        return total, "steps, burning in" if chain.burn_in_end is None else "steps"

    def _random(self, purpose: int) -> np.random.RandomState:
        return np.random.RandomState(np.random.MT19937([self._seed, 2, purpose]))

    def _from_curvature(self) -> Mixture:
        self._curvature = self._curvature or from_curvature(self._surface, self._fit)
        return self._curvature

    def _begin(self) -> Chain:
        random = self._random(1)
        position = first_walkers(self._surface, self._from_curvature(), self._walkers, random)
        return Chain(
            theta=self._theta,
            log_posterior=self._log_posterior,
            moves=self._options.moves,
            burn_in_end=self._options.burn,
            rejected=0,
            position=position,
            height=self._surface(position),
            random_state=tuple(random.get_state()),
        )

    def _windows(self, chain: Chain) -> list[int]:
        """The steps at which the moves are fitted."""
        end = chain.burn_in_end
        return [0, *_WINDOW_ENDS] if end is None else sorted({0, *(s for s in _WINDOW_ENDS if s < end), end})

    def _adaptations(self, chain: Chain) -> list[int]:
        return [step for step in self._windows(chain) if step <= chain.steps]

    def _next_decision(self, chain: Chain) -> int:
        later = [step for step in self._windows(chain) if step > chain.steps]
        return later[0] if later else self._check_at_or_after(chain, chain.steps + 1)

    def _check_at_or_after(self, chain: Chain, step: int) -> int:
        burn, length = chain.burn_in_end or 0, 100
        while burn + length < step:
            length += max(25, length // 8)
        return burn + length

    def _is_done(self, chain: Chain) -> bool:
        if chain.burn_in_end is None or self._check_at_or_after(chain, chain.steps) != chain.steps:
            return False
        self._diagnostics = diagnose(chain, self._surface.priors, self._options.ess)
        return self._diagnostics.converged and self._options.steps is None

    def _window(self, chain: Chain, end: int) -> Floats:
        """The later three quarters of the steps up to `end`, in the sampler's coordinates."""
        return self._surface.from_natural(chain.theta[end // 4 : end])

    def _end_burn_in_if_due(self, chain: Chain) -> Chain:
        if chain.burn_in_end is not None or chain.steps not in _WINDOW_ENDS[1:]:
            return chain
        traces = np.dstack([self._window(chain, chain.steps), chain.log_posterior[chain.steps // 4 :]])
        is_settled = len(traces) >= _BURN_TAUS * autocorrelation_time(traces).max()
        return replace(chain, burn_in_end=chain.steps) if is_settled or chain.steps == _WINDOW_ENDS[-1] else chain

    def _moves(self, chain: Chain) -> Any:
        if chain.moves in PLAIN_MOVES:
            return PLAIN_MOVES[chain.moves]()
        end = self._adaptations(chain)[-1]
        random = self._random(2 + end)
        if end:
            window = self._window(chain, end)
            if proposal := fit_proposal(window, random):
                return mixed_moves(self._surface, proposal, window.reshape(-1, window.shape[2]), random)
        mixture = self._from_curvature()
        return mixed_moves(self._surface, mixture, mixture.means[:1], random)

    def _advance(self, sampler: emcee.EnsembleSampler, chain: Chain, stop: int) -> Chain:
        """Take steps towards `stop` for a fraction of a second."""
        start = emcee.State(chain.position, log_prob=chain.height, random_state=chain.random_state, copy=True)
        positions, heights = [], []
        rejected_before, deadline = self._surface.posterior.rejected, time.monotonic() + _BLOCK_SECONDS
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
        self._theta[new], self._log_posterior[new] = self._surface.to_natural(np.array(positions), np.array(heights))
        return replace(
            chain,
            theta=self._theta[:steps],
            log_posterior=self._log_posterior[:steps],
            rejected=chain.rejected + self._surface.posterior.rejected - rejected_before,
            position=positions[-1],
            height=heights[-1],
            random_state=tuple(state.random_state),
        )


def _grown(rows: Floats, room: int) -> Floats:
    out = np.empty((room, *rows.shape[1:]))
    out[: len(rows)] = rows
    return out
