"""The tuned numbers of the sampler."""

from dataclasses import dataclass

from celcli.model.surrogate.whittle import Resolution


@dataclass(frozen=True)
class BurnIn:
    """Settings of the burn-in, within which the moves adapt."""

    steps: int = 8  # walkers that the warm-up ensemble has placed need next to none
    plain_steps: int = 100  # for emcee's own moves, which have no warm-up
    # Burn-in is prolonged to each of these steps at which the chain since then spans too few autocorrelation times, as
    # a tail may show itself only late. The moves are then fitted anew.
    reviews: tuple[int, ...] = (200, 400, 800, 1600, 3200, 6400)
    settled_times: int = 15  # autocorrelation times that are enough: new moves would seldom make up for losing so many


@dataclass(frozen=True)
class Moves:
    """Settings of `moves: auto`. `benchmarks.choices.tuning` varies them."""

    work_of_a_call: float = 1e5  # Python's own, for each walker: a cheaper likelihood is worth several draws a call ...
    max_draws: int = 4  # ... up to so many
    axes_per_step: int = 16  # an update has one local step for each so many axes, and fewer draws as it has more steps
    difference_fraction: float = 0.2  # of the local steps, that are differences of two samples
    part_fraction: float = 0.25  # of the others, that draw the axes of one part anew
    redrawn_fractions: tuple[float, float] = (0.1, 0.6)  # the range of the fraction of the axes that the rest draw
    evolution_weight: float = 0.02  # of emcee's differential evolution, against 1 for all the other moves


@dataclass(frozen=True)
class WarmUpSettings:
    """Settings of the warm-up ensemble. `benchmarks.choices.tuning` and `surrogate` vary them."""

    walkers: int = 768  # on a surrogate, or on an exact likelihood that is as quick
    walkers_if_dear: int = 384
    walkers_per_axis: int = 24  # for a subspace of many axes ...
    max_walkers: int = 2048  # ... up to so many
    draws_per_walker: int = 4  # from which the first walkers are resampled
    sweeps: int = 8  # in an adaptation round
    pooled_rounds: int = 3  # the latest, to whose samples the proposal is fitted
    first_rounds: int = 8  # at most
    later_rounds: int = 4  # at most, each time that burn-in is prolonged
    points_from_chain: int = 128  # that then replace as many walkers
    components: int = 8  # of the proposal, at most
    axis_fraction: float = 0.3  # of the sweeps, that have a long step along one axis too
    covered: float = 2.5  # the rounds end when 99% of the log importance weights are within this of their median,
    leeway: float = 2.5  # or, on the exact likelihood, within so much more ...
    stalled: float = 0.15  # ... if the last round changed the acceptance of draws by less than this fraction

    # The surrogate likelihood.
    min_work: float = 1e5  # of a likelihood, as `Problem.work` counts it: under this the exact one is as quick
    max_coupling: float = 0.42  # in ln L, times the effort squared: subspaces that interact more are sampled as one
    max_parameters: int = 60  # for which a few hundred exact values can correct it
    resolution: Resolution = Resolution(frequency=0.2, spectrum=0.2)  # noqa: RUF009  (a named tuple is immutable)
    followed_walkers: int = 8  # whose spectra its bins follow
    exact_values: int = 64  # that each round takes, to correct the surrogate
    remembered_values: int = 320  # that a correction is fitted to
    remembered_depth: float = 12.0  # in ln L below the latest values: an earlier one that is lower is forgotten
    good_enough: float = 0.25  # in ln L: a reduced-order basis that errs by less is kept for another round
    suspects: int = 32  # walkers of the highest importance weights, whose exact density is checked in each round
    hopeless: float = 5.0  # in ln L: a walker that the surrogate overvalues by more is replaced
    surprise: float = 1.5  # in ln L: the walkers that a correction moves by more get exact values too


@dataclass(frozen=True)
class DelayedAcceptanceEffort:
    """Settings of the chain's moves through the surrogate. `benchmarks.choices.surrogate` varies them."""

    accepted_draws: float = 5.0  # each walker chooses among enough draws for so many to be accepted on their own ...
    max_draws: int = 16  # ... up to so many
    steps: float = 1.0  # local ones, before that choice and after it
    base_work: float = 6e5  # past this, both grow as the root of the work of the exact likelihood ...
    max_effort: float = 3.0  # ... up to this factor
    # The fraction of the moves that are made on the exact posterior follows the surrogate's error, over the root of
    # that factor: the dearer the likelihood, the poorer a surrogate that is still worth its cost. At 1 it is given up.
    errors: tuple[float, ...] = (0.05, 0.5, 1.3, 1.8)
    exact_fractions: tuple[float, ...] = (0.02, 0.08, 0.3, 1.0)


BURN_IN = BurnIn()
MOVES = Moves()
WARM_UP = WarmUpSettings()
DELAYED_ACCEPTANCE = DelayedAcceptanceEffort()
