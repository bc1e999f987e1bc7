from dataclasses import replace

import numpy as np

from celcli.arrays import Floats
from celcli.model.means.constant import level
from celcli.model.parts.base import Mean, Points
from celcli.model.parts.parameters import Parameter
from celcli.model.parts.scales import Scales


class Offsets(Mean):
    """One level for each data file, in the order that the files are given.

    m(t) = `level1` in the first file, `level2` in the second, …

    A prediction takes the level of the nearest point.
    """

    type = "offsets"
    is_nuisance = True
    stands_for = "constant"

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        return tuple(replace(level(f"level{n + 1}", f"the level of file {n + 1}"), file=n) for n in range(files))

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        return (points.file_index[:, None] == np.arange(files)).astype(float)
