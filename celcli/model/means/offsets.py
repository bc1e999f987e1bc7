from dataclasses import dataclass, replace

import numpy as np

from celcli.containers import Floats
from celcli.model.means.constant import level
from celcli.model.parts.base import Mean, Points, option
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import REACH, Scales


@dataclass(frozen=True, kw_only=True)
class Offsets(Mean):
    """One level for each data file, in the order that the files are given.

    m(t) = `level1` in the first file, `level2` in the second, …

    With `groups`, it is instead an offset from the series' level for each of those files or instruments, under its
    name. celcli adds such a part where the data need one. A prediction takes the level of the nearest point.
    """

    type = "offsets"
    is_nuisance = True
    stands_for = "constant"
    groups: tuple[str, ...] = option("files or instruments, as `celcli check` names them", (), is_always_stored=False)

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        if self.groups:
            default = Default("uniform", -20 * REACH, 20 * REACH, 0)
            return tuple(Parameter(name, "its offset", Dimension.VALUE, default, ANY) for name in self.groups)
        return tuple(replace(level(f"level{n + 1}", f"the level of file {n + 1}"), file=n) for n in range(files))

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        if self.groups:
            places = [scales.offsets.index(name) + 1 if name in scales.offsets else -1 for name in self.groups]
            return np.equal.outer(points.offset_index, places).astype(float)
        return np.equal.outer(points.file_index, np.arange(files)).astype(float)
