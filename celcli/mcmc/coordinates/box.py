"""A smooth map from all the numbers into (0, size): the identity inside, and exponential within about 1 of an end."""

import numpy as np

from celcli.containers import Floats
from celcli.solver.builds import load_core

FARTHEST = 30.0  # past an end, where exp(-30) is all that is left


def into_box(points: Floats, size: Floats) -> tuple[Floats, Floats]:
    """`points` has shape (count, axes). Also the log of the Jacobian, less `log_box_constant`."""
    inside, log_jacobian = np.empty(points.shape), np.empty(len(points))
    load_core().into_box(np.ascontiguousarray(points, dtype=float), size, inside, log_jacobian)
    return inside, log_jacobian


def log_box_constant(size: Floats) -> float:
    return float(np.log(-np.expm1(-size)).sum())


def out_of_box(above: Floats, below: Floats, margin: float) -> Floats:
    """The inverse, from the distances to the two ends. What lies within `margin` of one is moved that far inside."""
    above, below = np.maximum(above, margin), np.maximum(below, margin)
    return above + np.log(np.expm1(-above) / np.expm1(-below))
