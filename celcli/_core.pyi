from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from celcli.arrays import Floats, Integers

LANE_COUNT: int
TABLE_DEGREE: int
TABLE_TOLERANCE: float

class Layout:
    rank: int
    rows: int
    def __init__(self, orders: Iterable[int]) -> None: ...

class Series:
    def __init__(
        self,
        value: Floats,
        variance: Floats,
        lag: Floats,
        design: Floats,
        exposure: float,
        node_lag: Floats,
        node: NDArray[np.intc],
        remainder: Floats,
    ) -> None: ...

def instruction_sets() -> list[str]: ...
def walkers_abreast(layout: Layout) -> int: ...
def log_likelihood(
    layout: Layout,
    series: Series,
    coefficients: Floats,
    mean_rows: Integers | None,
    mean_values: Floats | None,
    out: Floats,
    first: int,
    last: int,
) -> None: ...
def factorise(
    layout: Layout, coefficients: Floats, exposure: float, time: Floats, variance: Floats, factor: Floats
) -> int: ...
def apply_factor(
    layout: Layout,
    coefficients: Floats,
    exposure: float,
    time: Floats,
    factor: Floats,
    x: Floats,
    inverse: bool,
    transposed: bool,
) -> None: ...
def add_from_earlier(
    layout: Layout,
    coefficients: Floats,
    exposure: float,
    time: Floats,
    z: Floats,
    query: Floats,
    before: Integers,
    out: Floats,
) -> None: ...
def integrate_twice(layout: Layout, coefficients: Floats, lag: Floats, out: Floats) -> None: ...
def condition(
    layout: Layout,
    coefficients: Floats,
    exposure: float,
    time: Floats,
    factor: Floats,
    query: Floats,
    before: Integers,
    after: Integers,
    overlap: Floats,
    variance: Floats,
    precision: Floats,
) -> None: ...
