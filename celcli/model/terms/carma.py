"""The CARMA(p, q) process, as a sum of the solver's blocks by partial fractions."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np

from celcli.model.parts.base import ParameterValues, Term, option
from celcli.model.parts.papers import CARMA
from celcli.model.parts.parameters import Default, Parameter, amplitude, duration, number
from celcli.model.parts.scales import CADENCE, MIDWAY, SPAN
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.solver import Block, Values, exponential

_MAX_ORDER = 12
_NEAR = 0.02  # roots this close, over their decay rate, count as one repeated root
_MIN_SPLIT = 3e-6  # between a quadratic's roots, over their modulus: rounding and this nudge then err alike

# The complex roots of each factor of a polynomial: two for a quadratic factor, and one for a linear one.
_Factors: TypeAlias = list[tuple[Values, ...]]


@dataclass(frozen=True, kw_only=True)
class Carma(Term):
    """A continuous autoregressive moving-average process, CARMA(p, q) (Kelly and others 2014).

    P(f) ∝ |β(2πi f)|² / |α(2πi f)|², scaled so that k(0) = sigma²

    α, of degree p, is the product of s² + (w / Q) s + w² with w = 2π / rho for `rho1`, `Q1`, `rho2`, …, times
    s + 1 / tau if p is odd. β, of degree q, is built likewise from the `ma_` parameters. Any positive values
    give a stationary process, and every stationary one can be written so.
    Where two factors of α share a root, the roots are moved slightly apart, which costs some digits of ln L.
    """

    type = "carma"
    papers = (CARMA,)
    p: int = option("autoregressive order", 2)
    q: int = option("moving-average order, below p", 1)

    def __post_init__(self) -> None:
        if not 0 <= self.q < self.p <= _MAX_ORDER:
            raise ValueError(f"the orders must have 0 ≤ q < p ≤ {_MAX_ORDER}, but p is {self.p} and q is {self.q}")

    @property
    def has_derivative(self) -> bool:
        return self.q < self.p - 1

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        return (amplitude(), *_factor_parameters("", self.p), *_factor_parameters("ma_", self.q))

    def blocks(self, p: ParameterValues) -> list[Block]:
        """Return a block for each factor of α.

        By partial fractions, k is the sum over the roots r of α of β(r) β(−r) exp(r τ) / (α′(r) α(−r)).
        """
        factors = _with_distinct_roots(_roots(p, "", self.p))
        zeros = [root for factor in _roots(p, "ma_", self.q) for root in factor]
        poles = [root for factor in factors for root in factor]
        blocks = []
        for roots in factors:
            other_poles = [root for factor in factors if factor is not roots for root in factor]
            # These leave out the difference between a quadratic's own two roots, which the block's weights take up.
            residues = []
            for root in roots:
                numerator = math.prod(zero * zero - root * root for zero in zeros)
                derivative = math.prod(root - pole for pole in other_poles)
                residues.append(numerator / (derivative * math.prod(-root - pole for pole in poles)))
            if len(roots) == 1:
                blocks.append(exponential(residues[0].real, -roots[0].real))
            else:
                weights = ((residues[0] - residues[1]) / (roots[0] - roots[1])).real, sum(residues).real / 2
                blocks.append(Block(weights, (-sum(roots).real / 2,), (math.prod(roots).real,)))
        scale = p["sigma"] ** 2 / sum(block.weights[0] for block in blocks)
        return [block._replace(weights=tuple(scale * weight for weight in block.weights)) for block in blocks]

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return red noise on each of the data's timescales, and then a resonance at each peak of the periodogram."""
        candidates = [[self._guess(sigma, time, 0.3) for sigma, time in band] for band in search.red_noise()]
        if self.p > 1:
            for peak in search.periods(*search.ranges["rho1"]):
                candidates.append([self._guess(search.scales.scatter, peak.period, quality) for quality in (1.0, 10.0)])
        return candidates

    def interchangeable(self) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Return each pair of quadratic factors of α, and each of β."""
        pairs: list[tuple[tuple[str, ...], tuple[str, ...]]] = []
        for prefix, degree in ("", self.p), ("ma_", self.q):
            quadratics = [(f"{prefix}rho{index}", f"{prefix}Q{index}") for index in range(1, degree // 2 + 1)]
            pairs += combinations(quadratics, 2)
        return pairs

    def _guess(self, sigma: float, time: float, quality: float) -> Guess:
        """Return a guess whose slowest factor has this timescale, and whose others are ever faster."""
        guess = {"sigma": sigma, "tau": time, "ma_tau": time / 40}
        for index in range(1, self.p // 2 + 1):
            rho = time / 4 ** (index - 1)
            guess |= {f"rho{index}": rho, f"Q{index}": quality, f"ma_rho{index}": rho / 3, f"ma_Q{index}": 0.3}
        return guess


def _factor_parameters(prefix: str, degree: int) -> list[Parameter]:
    """Return the parameters of a polynomial's factors. `prefix` is empty for α, and "ma_" for β."""

    def time(name: str, meaning: str, fraction: float) -> Parameter:
        typical = fraction * MIDWAY / (5 if prefix else 1)
        return duration(prefix + name, meaning, Default("log_uniform", CADENCE / 10, 10 * SPAN, typical))

    parameters = []
    for index in range(1, degree // 2 + 1):
        parameters.append(time(f"rho{index}", "undamped period of a quadratic factor", 1 / index))
        parameters.append(number(f"{prefix}Q{index}", "its quality factor", 0.01, 1000, 1.0, may_be_zero=False))
    if degree % 2:
        parameters.append(time("tau", "timescale of the linear factor", 1.0))
    return parameters


def _roots(p: ParameterValues, prefix: str, degree: int) -> _Factors:
    """Return the roots of each factor of α or of β. Those of a critically damped factor are moved slightly apart."""
    factors: _Factors = []
    for index in range(1, degree // 2 + 1):
        w = 2 * math.pi / p[f"{prefix}rho{index}"]
        damping = w / (2 * p[f"{prefix}Q{index}"])
        split = np.sqrt((damping - w) * (damping + w) + 0j)
        is_critical = abs(split) < _MIN_SPLIT * w
        fast = -damping - np.where(is_critical, 1j * _MIN_SPLIT * w, split)
        slow = np.where(is_critical, np.conj(fast), w * w / fast)  # from their product, which loses no digits
        factors.append((slow, fast))
    if degree % 2:
        factors.append((-1 / p[f"{prefix}tau"] + 0j,))
    return factors


def _with_distinct_roots(factors: _Factors) -> _Factors:
    """Return the factors with any roots that they share moved apart, as the partial fractions would divide by zero.

    The decay rates move by amounts that sum to nothing, so the kernel changes only in second order. Rounding
    grows as the gap to the power 2 - 2m at an m-fold root, and the gap is chosen to balance the two.
    """
    if len(factors) < 2:
        return factors
    flat = np.broadcast_arrays(*(root for factor in factors for root in factor))
    roots = np.reshape(flat, (len(flat), -1))  # (roots, walkers)
    owner = np.repeat(np.arange(len(factors)), [len(factor) for factor in factors])

    # These have an entry for each pair of roots. The direction is 0 for two roots of one factor.
    direction = np.sign(owner[:, None] - owner)[..., None]
    distance = np.abs(roots[:, None] - roots) / np.abs(roots.real)
    is_near = distance < _NEAR
    if not np.any(is_near & (direction != 0)):
        return factors
    multiplicity = is_near.sum(axis=1)
    gap = np.finfo(float).eps ** (0.5 / multiplicity)
    roots = roots + roots.real * gap * np.sum(direction * (distance < gap), axis=1) / 2
    return [tuple(root.reshape(flat[0].shape) for root in roots[owner == index]) for index in range(len(factors))]
