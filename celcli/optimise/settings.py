"""The tuned numbers of the optimiser.

A *scale* is about one standard deviation along one axis, and a *stride* is a long step along it: see `Objective`.
"""

from dataclasses import dataclass

from celcli.model.surrogate.whittle import Resolution


@dataclass(frozen=True)
class Multistart:
    """Settings of the search from many starts. Differences are in log density."""

    tolerance: float = 3e-3  # to which each start is optimised
    rough_tolerance: float = 0.1  # likewise for a model that only serves another, such as a background
    same_optimum: float = 0.03  # optima that differ by less are taken to agree
    min_barrier: float = 0.3  # two optima with a shallower saddle between them lie on one ridge
    depth: float = 5.0  # a mode as wide as the best and this far below it holds under 1% of the mass
    max_steps_along_neighbours: int = 4  # from one optimum to the next in the direction that a part suggests
    max_moves_to_neighbours: int = 3  # from the best optimum to a better one among its neighbours
    max_background_starts: int = 4  # a background has one for each term, as they may take each other's roles
    extra_starts_for_responses: int = 4  # of a background, at the other periods of a term with a response


@dataclass(frozen=True)
class StartSelection:
    """Settings of the choice of starts. `make bench ARGS=tuning` shows what half of each, and twice it, would do."""

    min_starts: int = 6  # for a model in which no part has candidates to choose among
    starts_per_part: int = 2  # more for each part that has
    max_starts_per_series: int = 20  # which bounds the cost of a model with many parts
    many_candidates: int = 5  # a part with so many, as periods often are, is tried twice as often as the others
    prior_draws: int = 32  # of which the best is one start
    multiples: tuple[int, ...] = (2, 3)  # of the best period of a transit, which are tried too
    draw_every: int = 5  # one start in so many is drawn from the prior, in case every search has missed
    margin: float = 0.02  # in strides: how far inside its prior a guess is brought
    max_searched_series: int = 3  # of a term with a response, each of which is searched for its period
    max_response_candidates: int = 10  # periods of such a term, at each of which the responses are searched for
    starts_for_new_parts: int = 2  # where an optional part is added to a fit
    weaker_peaks: int = 2  # after the strongest, each of which is tried as the orbit beside such a term


@dataclass(frozen=True)
class LocalOptimisation:
    """Settings of the way from one start to its optimum, and of the curvature there.

    `make bench ARGS=tuning` shows what half of each, and twice it, would do.
    """

    # The scale of each axis.
    curvature_step: float = 0.05  # in scales: the step of the differences that measure it
    max_scale_fall: float = 10.0  # a scale that falls by a larger factor is measured again, as its step was too long
    max_scale_rise: float = 300.0  # likewise one that rises, as its step was too short

    # L-BFGS-B.
    gradient_step: float = 3e-5  # in scales: the gradient's bias and its rounding then both stay near 1e-5
    max_restarts: int = 12  # each on axes that are scaled anew
    iterations: int = 30  # between restarts, with two more for each parameter
    memory: int = 30  # past steps, from which it estimates the Hessian
    scan_points: int = 6  # across each prior, to leave a zero-amplitude mode

    # When to stop early.
    basin_depth: float = 1.0  # in log density: a run so little below a known optimum would end on it,
    basin_radius: float = 3.0  # if it is also within so many scales of it
    far_behind: float = 10.0  # in log density: a run so far below the best optimum is given up,
    recent_iterations: int = 4  # if its last so many iterations
    min_catch_up: float = 0.05  # closed less than this fraction of the gap

    # The best optimum.
    final_tolerance: float = 1e-5  # in log density: to which it is optimised before Newton's method
    hessian_step: float = 0.03  # in scales
    max_newton_steps: int = 8  # enough to follow a narrow ridge
    min_newton_gain: float = 1e-4  # in log density: a step that gains less is the last

    # The width of a lag along which the likelihood has kinks.
    lag_scan_depth: float = 6.0  # in log density: the scan is widened until its ends are so far below its top
    lag_scan_resolution: float = 2.0  # it is narrowed until a standard deviation spans so many of its steps


@dataclass(frozen=True)
class SurrogateOptimisation:
    """Settings of the optimisation on the surrogate likelihood. Gains and tolerances are in log density."""

    min_work: float = 1e6  # of a likelihood, as `Problem.work` counts it: under this the exact one is as quick
    frequency_resolution: float = 0.002  # the most that ln frequency changes across one bin
    spectrum_resolution: float = 0.05  # likewise the logarithm of the spectrum
    stale_gain: float = 10.0  # after such a gain the anchor is too far away, and the surrogate is anchored anew
    min_approach_gain: float = 1.0  # a long move that predicts less is not worth an exact likelihood

    uncorrected_tolerance: float = 0.1  # to which a surrogate is optimised before its gradient is corrected
    nonlinear_tolerance: float = 3e-3  # likewise a non-linear mean at any stage; Newton's steps do the rest for less
    final_tolerance: float = 3e-4  # likewise the best optimum, where each further digit is expensive

    # The trust region.
    max_iterations: int = 10  # before the exact posterior is optimised instead
    max_attempts: int = 8  # within one iteration, each in a smaller region
    gradient_step: float = 1e-3  # in scales: the step of the differences that give the exact gradient
    # The region shrinks if a step makes less than this fraction of its predicted gain, and grows if it misses less.
    min_gain_ratio: float = 0.25
    shrink: float = 0.35  # the radius after a poor step, as a fraction of that step's length
    # Each step is also tried shorter by these fractions, or longer; the lanes try all for the price of one.
    shortenings: tuple[float, ...] = (0.0, 0.4, -1.5, -7.0)
    last_gain: float = 10.0  # in tolerances: a smaller predicted gain, if it comes true, leaves nothing to gain
    max_shortfall: float = 1.0  # a surrogate that stalls further below the exact optimum is given up
    error_margin: float = 2.0  # an optimum is left rough if it is far behind by so many surrogate errors more

    @property
    def resolution(self) -> Resolution:
        """The limits on the width of the surrogate's bins."""
        return Resolution(frequency=self.frequency_resolution, spectrum=self.spectrum_resolution)


@dataclass(frozen=True)
class LeastSquaresSettings:
    """Settings of the Levenberg-Marquardt method. A damping is a precision in units of the strides."""

    first_scale: float = 1e-5  # in strides
    difference: float = 1e-3  # in scales: the step of the differences that give the Jacobian,
    longest: float = 1e-5  # and in strides its most
    first_damping: float = 1e3
    damping_factors: tuple[float, ...] = (0.02, 0.2, 2.0, 40.0)  # that each step tries, on the last one's best
    min_damping: float = 0.2  # which is about what a flat prior says
    min_eigenvalue: float = 1e-12  # of a precision whose diagonal is 1, below which lies rounding
    max_attempts: int = 4  # at one step, each with more damping

    # In turn with the noise. Gains are in log density.
    max_rounds: int = 12
    first_steps: int = 5  # under the noise of the start, which may be far off
    steps: int = 25  # in each later round
    noise_fraction: float = 0.01  # of what the noise last gained: the mean is not worth optimising to less
    min_catch_up: float = 0.3  # of the gap to the best optimum: a start that closes less in a round is given up


@dataclass(frozen=True)
class SinusoidFit:
    """Settings of the Gauss-Newton method for many sinusoids."""

    max_rounds: int = 5  # in turn with the noise
    caution: float = 10.0  # the factor by which another round may gain more than is expected
    max_steps: int = 12  # in each round
    step_fractions: tuple[float, ...] = (1.0, 0.3, 0.05)  # that are tried until one gains
    damping: float = 1e-5  # of a precision whose diagonal is 1, which is summed in single precision
    max_drift: float = 0.3  # cycles over the span of the data, by which one step may move a frequency
    min_separation: float = 0.6  # likewise, to which two frequencies may approach
    max_rows: int = 32768  # of the Jacobian that are kept, which bounds the memory


@dataclass(frozen=True)
class ResponseScan:
    """Settings of the response search. `benchmarks.accuracy.lags` and `activity` vary some of them."""

    lags_per_cadence: float = 2.0  # on the grid, so that no peak falls between two
    min_lags: int = 20  # on the grid of a narrow prior
    max_lags: int = 1500  # which bounds the cost of a wide one
    angles: int = 8  # between gain and slope, round the circle
    jitter: float = 0.2  # as a fraction of the scatter: generous at first, so that a rough gain hides no lag

    peaks: int = 48  # of the grid, which are then refined
    rounds: int = 4  # of that refinement, each over every axis
    first_step: float = 0.3  # as a fraction of the gain, the slope or the scatter
    shrink: float = 0.5  # of the steps, from one round to the next

    highest_peaks: int = 2  # that are returned wherever they lie
    distant_peaks: int = 3  # that are returned beside those, if they are apart from all the others
    min_separation: float = 8.0  # in cadences: nearer peaks may be sub-peaks of one
    depth: float = 15.0  # in log density: a peak so far below the best optimum could not come to match it

    max_pivots: int = 4  # series that are each tried as the one that sees the process as it is
    oblique_gain: float = 0.3  # the gain beside the slope, in a start that is mostly slope


MULTISTART = Multistart()
STARTS = StartSelection()
LOCAL = LocalOptimisation()
SURROGATE = SurrogateOptimisation()
LEAST_SQUARES = LeastSquaresSettings()
SINUSOID_FIT = SinusoidFit()
RESPONSE_SCAN = ResponseScan()
