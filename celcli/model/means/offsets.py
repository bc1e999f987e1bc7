"""Offsets for data files, or for the instruments within a series."""

from dataclasses import dataclass, replace

import numpy as np

from celcli.containers import Floats
from celcli.model.means.constant import offset
from celcli.model.parts.base import Mean, Points, option
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import REACH, Scales


@dataclass(frozen=True, kw_only=True)
class Offsets(Mean):
    """One offset for each data file, in the order that the files are given.

    m(t) = `level1` in the first file, `level2` in the second, …

    With `groups`, each of those files or instruments instead has an offset from the rest of its series, under its
    name. celcli adds such a part where the data need one. A prediction takes the offset of the nearest point.
    """

    type = "offsets"
    is_nuisance = True
    can_imitate = "constant"
    groups: tuple[str, ...] = option("files or instruments, as `celcli check` names them", ())

    @property
    def offset_groups(self) -> tuple[str, ...]:
        return self.groups

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        if self.groups:
            default = Default("uniform", -20 * REACH, 20 * REACH, 0)
            return tuple(Parameter(name, "its offset", Dimension.VALUE, default, ANY) for name in self.groups)
        return tuple(
            replace(offset(f"level{file + 1}", f"the offset of file {file + 1}"), file=file) for file in range(files)
        )

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        if not self.groups:
            return np.equal.outer(points.file_index, np.arange(files)).astype(float)
        # An `offset_index` of 0 means no offset. A group that this series lacks gets -1, which matches no point.
        indices = [scales.offsets.index(name) + 1 if name in scales.offsets else -1 for name in self.groups]
        return np.equal.outer(points.offset_index, indices).astype(float)
