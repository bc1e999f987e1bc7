"""An error that the exposures of one night share."""

from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts.base import ParameterValues, Term, option
from celcli.model.parts.searches import Candidates, Searches
from celcli.model.terms.jitter import EXCESS_NOISE
from celcli.solver import Values


@dataclass(frozen=True, kw_only=True)
class Nightly(Term):
    """An error that the exposures of one night share, from the night's calibration or from the star.

    k = sigma² for two points of one night, and 0 for any others

    A night ends with a pause of more than `gap` days. Series share each night's error unless the term has `each`. With
    `each` and `shared`, they still share it, each at its own `sigma`. Like a jitter, it is no part of a prediction or
    of a spectrum.
    """

    type = "nightly"
    is_nuisance = True
    PARAMETERS = (EXCESS_NOISE,)
    gap: float = option("the pause that ends a night, in days", 0.35)
    shared: bool = option("whether the series share each night's error under `each` too", False)

    def __post_init__(self) -> None:
        if not self.gap > 0:
            raise ValueError(f"gap is {self.gap:g}, but must be above 0")

    @property
    def joins_its_copies(self) -> bool:
        return self.shared

    def nights(self, time: Floats) -> Integers:
        return np.cumsum(np.diff(time, prepend=time[0]) > self.gap)

    def nightly_sigma(self, p: ParameterValues) -> Values:
        return p["sigma"]

    def initial_guesses(self, search: Searches) -> Candidates:
        scales = search.scales
        return [[{"sigma": float(sigma)} for sigma in np.geomspace(scales.noise / 4, scales.scatter, 6)]]
