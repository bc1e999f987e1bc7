import numpy as np

from celcli.containers import Floats
from celcli.model.parts.base import Mean, ParameterValues, Points
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import MEDIAN, REACH, Scales
from celcli.model.parts.searches import Guess


def level(name: str, meaning: str) -> Parameter:
    default = Default("uniform", MEDIAN - 20 * REACH, MEDIAN + 20 * REACH, MEDIAN)
    return Parameter(name, meaning, Dimension.VALUE, default, ANY)


class Constant(Mean):
    """One level for all the data.

    m(t) = value
    """

    type = "constant"
    is_nuisance = True
    offset_key = "value"
    PARAMETERS = (level("value", "the level"),)

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        return np.ones((len(points.time), 1))

    def in_every_form(self, p: ParameterValues, files: int) -> Guess:
        return dict.fromkeys(["value", "c0", *(f"level{file + 1}" for file in range(files))], float(p["value"]))
