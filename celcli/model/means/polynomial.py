"""A polynomial trend."""

from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats
from celcli.model.means.constant import offset
from celcli.model.parts.base import Mean, Points, option
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import SCATTER, SPAN, Scales

_MAX_DEGREE = 10


@dataclass(frozen=True, kw_only=True)
class Polynomial(Mean):
    """A polynomial trend.

    m(t) = c0 + c1 x + c2 x² + …, with x in days from halfway between the first and the last point
    """

    type = "polynomial"
    can_imitate = "constant"
    degree: int = option("highest power", 1)

    def __post_init__(self) -> None:
        if not 0 <= self.degree <= _MAX_DEGREE:
            raise ValueError(f"degree is {self.degree}, but must be from 0 to {_MAX_DEGREE}")

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        parameters = [offset("c0", "the value at x = 0")]
        for power in range(1, self.degree + 1):
            limit = 20 * 4**power  # which lets this power move the ends by 20 × 2^power scatters
            default = Default("uniform", -limit * SCATTER / SPAN**power, limit * SCATTER / SPAN**power, 0)
            meaning = f"weight of x^{power}, in the data's unit over days^{power}"
            parameters.append(Parameter(f"c{power}", meaning, Dimension.NUMBER, default, ANY, acts_as_amplitude=True))
        return tuple(parameters)

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        """Return the powers of x, averaged exactly over each exposure by Gauss–Legendre quadrature."""
        count = self.degree // 2 + 1 if points.exposures.any() else 1
        nodes, weights = np.polynomial.legendre.leggauss(count)
        x = points.time - scales.middle + nodes[:, None] * points.exposures / 2
        return np.tensordot(weights / 2, np.polynomial.polynomial.polyvander(x, self.degree), axes=1)
