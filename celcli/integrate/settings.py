"""The tuned numbers of the integration. `python -m benchmarks.accuracy.evidence numbers` varies the chief ones."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Importance:
    """Settings of the adaptive importance sampler. Work is in the unit of `Problem.work`, 5e9 to a second or so."""

    work: float = 2e11  # that is allowed at the usual precision
    min_calls: int = 100_000  # of the likelihood that are allowed, however dear
    draw_work: int = 30_000  # of a draw itself
    region_work: int = 10_000  # of one region's density at one point
    nonlinear_work: int = 100  # of a non-linear mean at one point of the data
    batch: int = 2048  # draws
    min_draws: float = 0.01  # of those that the work allows, lest a tail be missed
    fixed_draws: float = 4.0  # so many times as many more where all come from fixed proposals, whose tails are longest
    defensive_weight: float = 0.15  # of the draws, shared among the regions whatever they have yielded
    needless_weight: float = 3e-4  # under which a mode's region is dropped
    remembered_draws: int = 16_384  # of earlier rounds, that set the regions' weights

    max_rounds: int = 12  # of adaptation
    patience: float = 1.5  # after each round, so many times as many draws come before the next
    adaptation_work: float = 1 / 3  # the fraction of the work within which rounds are held ...
    too_heavy: float = 0.05  # ... unless one draw has this fraction of the sum
    blame: float = 0.1  # the fraction of the variance for which a region adapts
    max_new_modes: int = 3  # in a round, from the heaviest draws


@dataclass(frozen=True)
class Regions:
    """Settings of the search for regions of mass, and of their walkers."""

    negligible: float = 15.0  # in ln mass, under the heaviest region's
    trial_draws: int = 128  # that give a new region's mass roughly
    near_the_fit: float = 5.0  # in ln L: a mode so high that seems to have no mass may only have a poor shape
    max_modes: int = 40
    max_released_modes: int = 4  # about which one part is given a fixed proposal
    min_walkers: int = 256
    walkers_per_axis: int = 32
    sweeps: int = 8  # in the first round, of which the later three quarters are fitted


@dataclass(frozen=True)
class Annealing:
    """Settings of the walkers that are annealed from the prior."""

    calls_per_walker: int = 1000  # of those that the work allows
    min_walkers: int = 128
    max_walkers: int = 1024
    effective_fraction: float = 0.5  # of the walkers, that each step in temperature leaves
    sweeps: int = 3  # at each temperature
    max_temperatures: int = 100
    uncovered: float = 4.0  # a walker whose ln weight is this far above the heaviest mass lies in no region ...
    few_uncovered: float = 0.01  # ... and under this fraction of such walkers need none


@dataclass(frozen=True)
class PeriodogramCells:
    """Settings of the proposal that follows a periodogram."""

    work: float = 5e6  # in cells × points of the data
    min_cells: int = 2000
    max_cells: int = 40_000
    refinements: int = 8  # rounds in which cells are cut in three
    negligible: float = 12.0  # in ln mass, under the heaviest cell's: such a cell is not cut
    peak_width: float = 0.25  # in cycles over the standard deviation of the times
    unlikely: float = 1e-8  # a fraction of the mass outside a peak, under which that is the only one
    secondary_mass: float = 1e-3  # of another peak over the highest, from which it is a start ...
    max_secondary: int = 3  # ... and how many such are given
    degrees_of_freedom: float = 5.0  # of the Student-t about the best amplitudes
    blind_fraction: float = 0.3  # of the draws, which take the period and the epoch from the prior ...
    faint_limits: tuple[float, ...] = (
        2.0,
        5.0,
        15.0,
        float("inf"),
    )  # ... and stay under one of these amplitudes, in sigma
    tempered_fraction: float = 0.4  # of the others, which take the noise's variance to be larger ...
    tempering: float = 3.0  # ... by this factor, since an orbit is no sinusoid


IMPORTANCE = Importance()
REGIONS = Regions()
ANNEALING = Annealing()
CELLS = PeriodogramCells()
