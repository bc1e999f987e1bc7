"""What a part's own sampling coordinates are written with: their base class, and a map that removes bounds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats
from celcli.solver import Values
from celcli.solver.builds import load_core

FARTHEST = 30.0  # past an end of a box, where exp(-30) is all that is left


class Reparameterisation(ABC):
    """A change of coordinates for some parameters, under which their posterior is nearer to a Gaussian.

    `x` is in the priors' coordinates and `points` in the new ones, both with shape (count, k). Only the columns
    `slots` differ between the two, and the new ones run from `low` to `high`. `stride` is a long step in each.
    """

    slots: list[int]
    low: Floats | float
    high: Floats | float
    stride: Floats | float
    log_constant: float = 0.0  # what `to_priors` leaves out of the log of the Jacobian
    # Whether it depends on other parameters. It gets their natural values as `columns`, and must not read one
    # that a later such reparameterisation changes.
    reads_others: bool = False

    @abstractmethod
    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        """Write its columns of `x`, and return the log of the Jacobian, which is -inf outside the priors."""

    @abstractmethod
    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        """Write its columns of `points`. What lies on a soft edge is moved inside by `margin` of the edge's width."""


def into_box(points: Floats, size: Floats) -> tuple[Floats, Floats]:
    """Map any points (count, axes) into (0, size): by the identity inside, and exponentially within 1 of an end.

    The second value is the log of the Jacobian, less `log_box_constant`.
    """
    inside, log_jacobian = np.empty(points.shape), np.empty(len(points))
    load_core().into_box(np.ascontiguousarray(points, dtype=float), size, inside, log_jacobian)
    return inside, log_jacobian


def log_box_constant(size: Floats) -> float:
    """Return what `into_box` leaves out of the log of its Jacobian."""
    return float(np.log(-np.expm1(-size)).sum())


def out_of_box(above: Floats, below: Floats, margin: float) -> Floats:
    """Invert `into_box`, from the distances to the two ends. What is within `margin` of one moves that far inside."""
    above, below = np.maximum(above, margin), np.maximum(below, margin)
    return above + np.log(np.expm1(-above) / np.expm1(-below))


def within_soft_edges(values: Floats, low: Values, high: Values, edge: float) -> tuple[Floats, Floats]:
    """Map any values between two limits, as `into_box` does but within `edge` of them. Each may have its own limits.

    The second result is the log of the Jacobian.
    """
    above = (values - low) / edge
    size = (high - low) / edge
    past_low, past_high = np.logaddexp(0, above), np.logaddexp(0, above - size)
    return low + edge * (past_low - past_high), above - past_low - past_high + np.log(-np.expm1(-size))


def beyond_soft_edges(inside: Floats, low: Values, high: Values, edge: float, margin: float) -> Floats:
    """Invert `within_soft_edges`. What is within `margin` edges of a limit moves that far inside."""
    return low + edge * out_of_box((inside - low) / edge, (high - inside) / edge, margin)
