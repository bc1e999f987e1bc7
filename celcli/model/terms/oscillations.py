"""Solar-like oscillations, as a comb of oscillators."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from celcli.model.parts.base import OfValues, ParameterValues, Term, option
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter, number
from celcli.model.parts.scales import CADENCE, SCATTER, SPAN
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.model.priors import Prior
from celcli.solver import Block, Values, oscillator

_MAX_ORDERS = 51
# For each degree past 0, the lowest, highest and typical value of its offset in units of dnu, and then of its height.
_DEGREES = {
    1: ((0.4, 0.6, 0.5), (0.3, 5.0, 1.5)),
    2: ((-0.25, -0.02, -0.12), (0.05, 2.0, 0.5)),
    3: ((0.15, 0.4, 0.28), (0.005, 0.5, 0.05)),
}


def _frequency(name: str, meaning: str, default: Default) -> Parameter:
    """Return a frequency in cycles a day, which must be above 0."""
    return Parameter(name, meaning, Dimension.FREQUENCY, default, may_be_zero=False)


@dataclass(frozen=True, kw_only=True)
class Oscillations(Term):
    """Solar-like oscillations: a comb of oscillators under a Gaussian envelope.

    k = Σ sho(w0 = 2π (numax + x), Q, S0 = height amplitude exp(−x² / (2 width²)) / Q²)
    x = (j + offset) dnu + epsilon

    j runs over the orders, centred on 0. Radial modes have offset 0 and height 1, so `degrees: [0]` is the
    celerite paper's comb. Each further degree l adds the parameters `offset<l>` and `height<l>`.

    With `centred`, a Gaussian prior on `epsilon` has the width dnu. The orders then lie about numax, which is otherwise
    poorly defined where the envelope is wider than the comb.
    """

    type = "oscillations"
    has_derivative = True
    searched = ("numax", "dnu")
    PARAMETERS = (
        _frequency("numax", "centre of the envelope", Default("log_uniform", 10 / SPAN, 0.5 / CADENCE, 0.25 / CADENCE)),
        _frequency("dnu", "large separation", Default("log_uniform", 2 / SPAN, 0.05 / CADENCE, 0.02 / CADENCE)),
        Parameter(
            "epsilon",
            "frequency of the central radial mode, less numax",
            Dimension.FREQUENCY,
            Default("normal", 0, 0.02 / CADENCE, 0),
            ANY,
        ),
        Parameter(
            "amplitude",
            "S0 Q² of a radial mode at numax",
            Dimension.POWER,
            Default("log_uniform", 1e-6 * SCATTER**2 * CADENCE, 100 * SCATTER**2 * SPAN, 5 * SCATTER**2 * CADENCE),
        ),
        _frequency(
            "width",
            "standard deviation of the envelope",
            Default("log_uniform", 2 / SPAN, 0.15 / CADENCE, 0.03 / CADENCE),
        ),
        number("Q", "quality factor of each mode", 10, 1e5, 200.0, may_be_zero=False),
    )
    orders: int = option("number of radial orders", 7)
    degrees: tuple[int, ...] = option("spherical degrees, from 0 to 3", (0, 1))
    centred: bool = option("whether to keep epsilon within about dnu of 0", False)

    def __post_init__(self) -> None:
        if not 1 <= self.orders <= _MAX_ORDERS:
            raise ValueError(f"orders is {self.orders}, but must be from 1 to {_MAX_ORDERS}")
        if 0 not in self.degrees or not set(self.degrees) <= {0, *_DEGREES}:
            raise ValueError("degrees must hold 0, and may hold 1, 2 and 3")

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        further = []
        for degree in filter(None, self.degrees):
            offset, height = _DEGREES[degree]
            meaning = f"distance of the l = {degree} modes above the radial ones, over dnu"
            further.append(Parameter(f"offset{degree}", meaning, Dimension.NUMBER, Default("uniform", *offset), ANY))
            meaning = "their height over that of the radial ones"
            further.append(replace(number(f"height{degree}", meaning, *height), acts_as_amplitude=True))
        return (*self.PARAMETERS, *further)

    def blocks(self, p: ParameterValues) -> list[Block]:
        """Return a block for each degree, which holds an oscillator for each radial order."""
        order = np.arange(self.orders)[:, None] - self.orders // 2
        blocks = []
        for degree in self.degrees:
            offset = p[f"offset{degree}"] if degree else 0.0
            height = p[f"height{degree}"] if degree else 1.0
            distance = (order + offset) * p["dnu"] + p["epsilon"]  # from numax
            w0 = 2 * math.pi * np.abs(p["numax"] + distance)
            envelope = np.exp(-0.5 * (distance / p["width"]) ** 2)
            variance = height * p["amplitude"] / p["Q"] * w0 * envelope
            blocks.append(oscillator(variance, w0 / (2 * p["Q"]), w0 * w0, self.orders))
        return blocks

    def log_joint_prior(self, slots: Mapping[str, int], priors: Sequence[Prior]) -> OfValues | None:
        """Return the factor that gives a Gaussian prior on `epsilon` the mean 0 and the width dnu."""
        if not (self.centred and slots["epsilon"] < len(priors)):
            return None
        prior = priors[slots["epsilon"]]
        if prior != Prior("normal", prior.arguments):
            return None
        mean, sigma = prior.arguments

        def log_factor(p: ParameterValues) -> Values:
            as_stated, centred = (p["epsilon"] - mean) / sigma, p["epsilon"] / p["dnu"]
            return (as_stated**2 - centred**2) / 2 + np.log(sigma / p["dnu"])

        return log_factor

    def fine_structure(self, p: ParameterValues) -> tuple[float, float]:
        return max(p["numax"] - 4.5 * p["dnu"], 0), p["numax"] + 4.5 * p["dnu"]

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        """Return the comb shifted by one order each way, which changes only the faint modes at its ends."""
        return [{"epsilon": p["epsilon"] + sign * p["dnu"]} for sign in (-1, 1)]

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return, for each comb that the search found, its frequencies alone and then with several line widths."""
        higher_degrees = {"offset1": 0.5, "height1": 1.5, "offset2": -0.12, "height2": 0.5}
        candidates = []
        for comb in search.combs(has_dipoles=1 in self.degrees):
            frequencies = {"numax": comb.numax, "dnu": comb.dnu, "epsilon": comb.epsilon}
            # The modes' variances sum to about 2π numax amplitude / Q times the modes under the envelope.
            modes = len(self.degrees) * math.sqrt(2 * math.pi) * comb.width / comb.dnu
            amplitude_over_quality = comb.variance / (2 * math.pi * comb.numax * modes)
            guesses = [frequencies]
            for line_width in 0.15, 0.05, 0.02:  # over dnu
                quality = comb.numax / (line_width * comb.dnu)
                profile = {"width": comb.width, "Q": quality, "amplitude": amplitude_over_quality * quality}
                guesses.append(frequencies | higher_degrees | profile)
            candidates.append(guesses)
        return candidates
