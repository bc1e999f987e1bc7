"""Lags that nearly repeat, gathered into nodes so that the core can table its transitions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celcli._core import TABLE_DEGREE, TABLE_TOLERANCE
from celcli.containers import Floats

_MAX_NODES = 512
# Relative costs for one oscillator: computing its transition, building a node, and one degree of look-up.
_DIRECT_COST = 45
_NODE_COST = 150
_DEGREE_COST = 6


class Nodes(NamedTuple):
    lag: Floats  # empty where a table would not pay
    of_point: NDArray[np.intc]
    remainder: Floats  # each point's lag less its node's


NO_NODES = Nodes(np.empty(0), np.empty(0, np.intc), np.empty(0))


def find_nodes(lag: Floats) -> Nodes:
    """Bin the lags at the width that makes a likelihood cheapest, for a kernel that the cadence resolves."""
    distinct = np.unique(lag)
    cadence = float(np.median(lag)) or 1.0
    best_cost, best_edges = float(_DIRECT_COST), None
    for width in cadence * 0.25 ** np.arange(1, 22):
        bins = np.rint((distinct - cadence) / width)
        starts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
        if len(starts) > _MAX_NODES:
            break
        low, high = distinct[starts], distinct[np.append(starts[1:], len(distinct)) - 1]
        degree = degree_for(float(np.max(high - low)) / 2 / cadence)
        cost = _NODE_COST * len(starts) / len(lag) + _DEGREE_COST * degree
        if degree <= TABLE_DEGREE and cost < best_cost:
            best_cost, best_edges = cost, (low, high)
        if degree == 0:
            break
    if best_edges is None:
        return NO_NODES
    low, high = best_edges
    index = np.searchsorted(high, lag).astype(np.intc)
    centre = (low + high) / 2
    return Nodes(centre, index, lag - centre[index])


def degree_for(reach: float) -> int:
    """Return the degree of polynomial that is exact where a remainder times the kernel's fastest rate is `reach`."""
    degree, error = 0, reach
    while error > TABLE_TOLERANCE and degree <= TABLE_DEGREE:
        degree += 1
        error *= reach / (degree + 1)
    return degree
