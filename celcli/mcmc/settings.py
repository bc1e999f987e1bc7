"""The tuned numbers of the sampler."""

from dataclasses import dataclass

from celcli.model.surrogate.whittle import Resolution


@dataclass(frozen=True)
class BurnIn:
    """Settings of the burn-in, within which the moves adapt."""

    # The moves are fitted anew at each of these steps within burn-in. It ends at the second, and is prolonged to a
    # later one if the steps between span too few autocorrelation times, as a tail may show itself only late.
    window_ends: tuple[int, ...] = (40, 100, 200, 400, 800, 1600, 3200, 6400)
    settled_times: int = 25  # autocorrelation times that are enough for that: half of what convergence asks
    steps_after_warm_up: int = 8  # walkers that the warm-up ensemble has placed need next to none
    draws_per_walker: int = 8  # from which the first walkers are resampled


@dataclass(frozen=True)
class Moves:
    """Settings of `moves: auto`. `benchmarks.choices.tuning` varies them."""

    trial_draws: int = 96  # from which the acceptance of independence draws is estimated
    acceptances: tuple[float, ...] = (0, 0.05, 0.3, 0.6)  # at each of these, ...
    draw_fractions: tuple[float, ...] = (0.15, 0.45, 0.75, 0.9)  # ... this fraction of the moves are such draws
    thin_log_weights: tuple[float, ...] = (2.0, 5.0)  # a walker whose importance weight is so far up ...
    thin_fractions: tuple[float, ...] = (1.0, 0.2)  # ... draws this much as often, as it would refuse most draws
    evolution_fraction: float = 0.25  # of the other moves, that are differential evolution


@dataclass(frozen=True)
class WarmUp:
    """Settings of the ensemble that explores the surrogate likelihood. `benchmarks.choices.surrogate` varies them."""

    min_work: float = 2e5  # of a likelihood, as `Problem.work` counts it: under this the exact one is as quick
    max_parameters: int = 60  # of which so many walkers can show the shape
    resolution: Resolution = Resolution(frequency=0.2, spectrum=0.2)  # noqa: RUF009  (a named tuple is immutable)
    followed_walkers: int = 8  # whose spectra the surrogate's bins follow
    walkers: int = 768
    sweeps: int = 8  # in an adaptation round
    max_rounds: int = 10
    components: int = 8  # of the proposal
    axis_fraction: float = 0.3  # of the walkers' steps, that go far along one axis
    covered: float = 2.5  # the rounds end when 99% of the log importance weights are within this of their median
    exact_values: int = 32  # that each round takes, to correct the surrogate
    remembered_values: int = 320  # that a correction is fitted to
    surprise: float = 1.5  # in ln L: the walkers that a correction moves by more get exact values too


@dataclass(frozen=True)
class DelayedAcceptance:
    """Settings of the chain's moves through the surrogate. `benchmarks.choices.surrogate` varies them."""

    draws: int = 14  # among which each walker chooses
    steps: float = 1.5  # local ones, before that choice and after it
    base_work: float = 2e5  # past this, both grow as the root of the work of the exact likelihood ...
    max_effort: float = 5.0  # ... up to this factor
    # The fraction of the moves that are made on the exact posterior follows the surrogate's error, over the root of
    # that factor: the dearer the likelihood, the poorer a surrogate that is still worth its cost. At 1 it is given up.
    errors: tuple[float, ...] = (0.05, 0.5, 0.8)
    exact_fractions: tuple[float, ...] = (0.02, 0.15, 1.0)
    exact_draw_fraction: float = 0.6  # of those moves, that are independence draws


BURN_IN = BurnIn()
MOVES = Moves()
WARM_UP = WarmUp()
DELAYED_ACCEPTANCE = DelayedAcceptance()
