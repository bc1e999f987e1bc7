from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from celcli.containers import Floats, Integers

LANE_COUNT: int
OVERLAP_SLACK: float
TABLE_DEGREE: int
TABLE_TOLERANCE: float

class Layout:
    rank: int
    rows: int
    def __init__(self, orders: Iterable[int], series: int, track: Iterable[int]) -> None: ...

class Schedule:
    slots: int
    night_states: int
    def __init__(
        self,
        time: Floats,
        channel: NDArray[np.intc],
        exposure: Floats,
        extent: Floats,
        series: NDArray[np.intc],
        opens: Integers,
        nights: Integers,
    ) -> None: ...

class Queries:
    def __init__(
        self,
        time: Floats,
        channel: NDArray[np.intc],
        before: Integers,
        last: Integers,
        forwards: Integers,
        backwards: Integers,
    ) -> None: ...

class Observations:
    def __init__(
        self,
        schedule: Schedule,
        value: Floats,
        variance: Floats,
        lag: Floats,
        design: Floats,
        node_lag: Floats,
        node: NDArray[np.intc],
        remainder: Floats,
        merges: bool,
    ) -> None: ...

def instruction_sets() -> list[str]: ...
def walkers_abreast(layout: Layout) -> int: ...
def log_likelihood(
    layout: Layout,
    data: Observations,
    coefficients: Floats,
    mean_rows: Integers | None,
    mean_values: Floats | None,
    out: Floats,
    first: int,
    last: int,
) -> None: ...
def factorise(layout: Layout, schedule: Schedule, coefficients: Floats, variance: Floats, factor: Floats) -> int: ...
def apply_factor(
    layout: Layout, schedule: Schedule, coefficients: Floats, factor: Floats, x: Floats, inverse: bool, transposed: bool
) -> None: ...
def cross_dot(
    layout: Layout, schedule: Schedule, coefficients: Floats, queries: Queries, z: Floats, out: Floats
) -> None: ...
def condition(
    layout: Layout,
    schedule: Schedule,
    coefficients: Floats,
    factor: Floats,
    queries: Queries,
    variance: Floats,
    precision: Floats,
) -> None: ...
def fold(pairs: NDArray[np.float32], bins: int, work: NDArray[np.float32], power: Floats, phase: Integers) -> None: ...
def sampled_spectrum(
    layout: Layout, schedule: Schedule, coefficients: Floats, cadence: float, bins: Floats, out: Floats
) -> None: ...
def spectral_sums(
    layout: Layout, schedule: Schedule, coefficients: Floats, cadence: float, bins: Floats, weights: Floats, out: Floats
) -> None: ...
def mixture_density(
    points: Floats,
    means: Floats,
    inverses: Floats,
    log_weights: Floats,
    freedom: float,
    total: Floats,
    detail: Floats | None,
) -> None: ...
def into_box(points: Floats, size: Floats, inside: Floats, log_jacobian: Floats) -> None: ...
def solve_kepler(mean: Floats, e: Floats, out: Floats) -> None: ...
def read_harmonics(time: Floats, exposure: Floats, elements: Floats, out: Floats) -> None: ...
def read_orbit(time: Floats, exposure: Floats, elements: Floats, out: Floats) -> None: ...
def find_contacts(geometry: Floats, out: Floats) -> None: ...
def read_transits(
    time: Floats,
    exposure: Floats,
    delay: Floats | None,
    timing: Floats,
    change: Floats,
    to_cells: Floats,
    is_integral: bool,
    out: Floats,
) -> None: ...
