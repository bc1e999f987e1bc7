"""A linear regression on other columns of the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.base import Mean, Points, option
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import SCATTER, Scale, Scales


@dataclass(frozen=True, kw_only=True)
class Regressors(Mean):
    """A weighted sum of other columns of the data, such as airmass or centroid.

    m(t) = Σ weight × column

    Each weight has its column's name. Columns are used as they stand, so add a `constant` beside this part.
    A prediction interpolates them between the points.
    """

    type = "regressors"
    columns: tuple[str, ...] = option("names of the columns", ())

    def __post_init__(self) -> None:
        if not self.columns:
            raise ValueError("no columns are named. Add them, as in 'columns: [airmass]'")
        if {"type", "columns"} & set(self.columns):
            raise ValueError("a column named 'type' or 'columns' cannot be a regressor. Rename it")

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        return tuple(map(_weight, self.columns))

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        return np.column_stack([points.regressors[name] for name in self.columns])

    def columns_needed(self) -> Sequence[str]:
        return self.columns


def _weight(column: str) -> Parameter:
    """Return the weight of a column, whose default prior lets it explain many times the data's scatter."""
    sigma = Scale("the column's standard deviation", lambda scales: scales.regressors[column][1])
    default = Default("uniform", -20 * SCATTER / sigma, 20 * SCATTER / sigma, 0)
    meaning = "weight of that column, in the data's unit over the column's"
    return Parameter(column, meaning, Dimension.NUMBER, default, ANY, acts_as_amplitude=True)
