"""The constant mean."""

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.base import Mean, ParameterValues, Points
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import MEDIAN, REACH, Scales
from celcli.model.parts.searches import Guess


def offset(name: str, meaning: str) -> Parameter:
    """Return a parameter for a constant in the data's unit, by default uniform about their median."""
    default = Default("uniform", MEDIAN - 20 * REACH, MEDIAN + 20 * REACH, MEDIAN)
    return Parameter(name, meaning, Dimension.VALUE, default, ANY)


class Constant(Mean):
    """One offset for all the data.

    m(t) = value
    """

    type = "constant"
    is_nuisance = True
    offset_key = "value"
    PARAMETERS = (offset("value", "the offset"),)

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        return np.ones((len(points.time), 1))

    def in_all_parameterisations(self, p: ParameterValues, files: int) -> Guess:
        """Return the value under its own name, and under those that a `polynomial` and `offsets` have for it."""
        of_files = [f"level{file + 1}" for file in range(files)]
        return dict.fromkeys(["value", "c0", *of_files], float(p["value"]))
