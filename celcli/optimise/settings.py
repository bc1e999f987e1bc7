"""The tuned numbers of the optimiser."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Multistart:
    """Settings of the search from many starts. Differences are in log density."""

    tolerance: float = 3e-3  # to which each start is optimised
    same_optimum: float = 0.03  # optima that differ by less are taken to agree
    least_barrier: float = 0.3  # two optima with a shallower saddle between them lie on one ridge
    depth: float = 5.0  # a mode as wide as the best and this far below it holds under 1% of the mass
    max_steps_along_neighbours: int = 4  # from one optimum to the next in the direction that a part suggests


MULTISTART = Multistart()
