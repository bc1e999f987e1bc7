import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from celcli.model.parts.base import ParameterValues, Term, option
from celcli.model.parts.papers import CARMA
from celcli.model.parts.parameters import Default, Parameter, amplitude, duration, number
from celcli.model.parts.scales import CADENCE, MIDWAY, SPAN
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.solver import Block, Values, exponential

_MAX_ORDER = 12
_NEAR = 0.02  # roots this close, over their decay rate, count as one repeated root
_LEAST_SPLIT = 3e-6  # of a quadratic's roots, over their size: rounding and this nudge then err alike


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
        """k is the sum over the roots r of α of β(r) β(−r) exp(r τ) / (α′(r) α(−r))."""
        factors = _apart(_roots(p, "", self.p))
        zeros = [root for factor in _roots(p, "ma_", self.q) for root in factor]
        poles = [root for factor in factors for root in factor]
        blocks = []
        for own in factors:
            others = [root for factor in factors if factor is not own for root in factor]
            heights = [
                math.prod(zero * zero - r * r for zero in zeros)
                / (math.prod(r - other for other in others) * math.prod(-r - pole for pole in poles))
                for r in own
            ]
            if len(own) == 1:
                blocks.append(exponential(heights[0].real, -own[0].real))
            else:
                weights = ((heights[0] - heights[1]) / (own[0] - own[1])).real, sum(heights).real / 2
                blocks.append(Block(weights, (-sum(own).real / 2,), (math.prod(own).real,)))
        scale = p["sigma"] ** 2 / sum(block.weights[0] for block in blocks)
        return [block._replace(weights=tuple(scale * weight for weight in block.weights)) for block in blocks]

    def initial_guesses(self, search: Searches) -> Candidates:
        smooth = [[self._guess(size, time, 0.3) for size, time in band] for band in search.red_noise()]
        peaks = search.periods(*search.ranges["rho1"]) if self.p > 1 else []
        return smooth + [[self._guess(search.scales.scatter, peak.period, q) for q in (1.0, 10.0)] for peak in peaks]

    def interchangeable(self) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        return [
            pair
            for prefix, order in (("", self.p), ("ma_", self.q))
            for pair in combinations([(f"{prefix}rho{x + 1}", f"{prefix}Q{x + 1}") for x in range(order // 2)], 2)
        ]

    def _guess(self, sigma: float, time: float, quality: float) -> Guess:
        guess = {"sigma": sigma, "tau": time, "ma_tau": time / 40}
        for index in range(self.p // 2):
            rho, number = time / 4**index, index + 1
            guess |= {f"rho{number}": rho, f"Q{number}": quality, f"ma_rho{number}": rho / 3, f"ma_Q{number}": 0.3}
        return guess


def _factor_parameters(prefix: str, degree: int) -> list[Parameter]:
    def time(name: str, meaning: str, share: float) -> Parameter:
        default = Default("log_uniform", CADENCE / 10, 10 * SPAN, share * MIDWAY / (5 if prefix else 1))
        return duration(prefix + name, meaning, default)

    parameters = []
    for index in range(1, degree // 2 + 1):
        parameters.append(time(f"rho{index}", "undamped period of a quadratic factor", 1 / index))
        parameters.append(number(f"{prefix}Q{index}", "its quality factor", 0.01, 1000, 1.0, may_be_zero=False))
    return parameters + [time("tau", "timescale of the linear factor", 1.0)] * (degree % 2)


def _roots(p: ParameterValues, prefix: str, degree: int) -> list[tuple[Values, ...]]:
    """The complex roots of each factor."""
    factors: list[tuple[Values, ...]] = []
    for index in range(1, degree // 2 + 1):
        w = 2 * math.pi / p[f"{prefix}rho{index}"]
        damping = w / (2 * p[f"{prefix}Q{index}"])
        split = np.sqrt((damping - w) * (damping + w) + 0j)
        is_close = abs(split) < _LEAST_SPLIT * w
        fast = -damping - np.where(is_close, 1j * _LEAST_SPLIT * w, split)
        factors.append((np.where(is_close, np.conj(fast), w * w / fast), fast))
    if degree % 2:
        factors.append((-1 / p[f"{prefix}tau"] + 0j,))
    return factors


def _apart(factors: list[tuple[Values, ...]]) -> list[tuple[Values, ...]]:
    """Part the roots that factors share, at which the partial fractions would divide by zero.

    The decay rates move by amounts that sum to nothing, so the kernel changes only in second order. Rounding
    grows as the gap to the power 2 - 2m at an m-fold root, and the gap is chosen to balance the two.
    """
    if len(factors) < 2:
        return factors
    flat = np.broadcast_arrays(*(root for factor in factors for root in factor))
    roots = np.reshape(flat, (len(flat), -1))
    owner = np.repeat(np.arange(len(factors)), [len(factor) for factor in factors])
    side = np.sign(owner[:, None] - owner)[..., None]
    distance = np.abs(roots[:, None] - roots) / np.abs(roots.real)
    is_near = distance < _NEAR
    if not np.any(is_near & (side != 0)):
        return factors
    gap = np.finfo(float).eps ** (0.5 / is_near.sum(axis=1))
    roots = roots + roots.real * gap * np.sum(side * (distance < gap), axis=1) / 2
    return [tuple(root.reshape(flat[0].shape) for root in roots[owner == index]) for index in range(len(factors))]
