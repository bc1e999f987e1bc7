"""The tuned numbers of clipping and of the verdict. Those of one kind of signal are in its file, under `signals/`."""

from dataclasses import dataclass


@dataclass(frozen=True, order=True)
class Thresholds:
    """The scores, in ln L, under which a signal is absent and from which it is sure.

    From `decisive` on, a search under other noise would find no other signal.
    """

    none: float
    good: float
    decisive: float = 1000.0


@dataclass(frozen=True)
class Detection:
    """Settings of the test that a part is needed. `python -m benchmarks design` shows what noise alone reaches."""

    usual: Thresholds = Thresholds(1.0, 5.0)
    # An ephemeris has far more places to fall. Noise reaches 6 in about one star of 300: see `benchmarks orbits`.
    of_an_ephemeris: Thresholds = Thresholds(4.0, 6.0)
    # A few glitches can pass for transits, and those of K2 reach 10. So does Kepler's threshold of 7.1 sigma.
    of_a_transit: Thresholds = Thresholds(4.0, 12.0, decisive=30.0)
    long_gap: float = 1 / 3  # of the span: in data with a longer one, no signal is decisive
    # By so much an optional part may fall short of `none` and still be kept. For noise, that is the AIC's own choice.
    benefit_of_the_doubt: float = 1.0


@dataclass(frozen=True)
class Counting:
    """Settings of the count of a part's signals. Scores are in ln L. `benchmarks.accuracy.counts` varies some."""

    least_score: float = 1.5  # of a smooth signal that is counted
    look_ahead: int = 3  # signals that are added without the optional terms, which may have hidden them
    promising: float = -3.0  # while each has at least this score there
    near_a_term: float = 1.2  # the factor about a periodic term's period within which it may have taken up a signal
    secure: float = 30.0  # a signal with this score is not tried against other noise again
    max_rejected: int = 3  # candidates in a row that are only what another signal leaves
    max_to_clip: int = 30  # frequencies: with more, the points are not clipped again
    max_passes: int = 3  # of adding, dropping and searching again
    another_optimum: float = 2.0  # a new search that gains so much calls for another pass
    searches: int = 3  # starts, when every part is sought again beside all the others,
    searches_per_signal: int = 2  # and so many more for each orbit in velocities


@dataclass(frozen=True)
class Injection:
    """Settings of `limits`. `python -m benchmarks limits` holds them against the whole search."""

    periods_in_a_decade: tuple[float, ...] = (1.2, 1.8, 2.7, 3.9, 5.6, 8.2)  # evenly in the log, and none a whole day
    injections: int = 60  # at each period
    amplitudes: int = 400  # of each, evenly in the log
    snr_range: tuple[float, float] = (0.5, 300.0)  # of those, under the fitted noise
    # Null models are fitted to the injections whose thresholds so far lie at these quantiles, in turn,
    fitted_quantiles: tuple[float, ...] = (0.5, 0.5, 0.5, 0.15, 0.85, 0.5)
    fitted_factor: float = 1.2  # at so many times the threshold, unless one within this factor has been fitted
    frequency_steps: tuple[float, ...] = (-0.3, -0.15, 0.0, 0.15, 0.3)  # about an alias, in cycles over the span
    damping: float = 1e-3  # of the fit to an injection, so that degenerate parameters gain no more than one would


@dataclass(frozen=True)
class Clipping:
    """Settings of the rounds in which points are clipped and the model is refitted."""

    max_rounds: int = 10
    settled_fraction: float = 0.002  # the fit stands when `auto` changes its mind on fewer of the points than this,
    harmless_sigma: float = 5.0  # and none of those that it would now clip lies so far out
    secondary_modes: int = 4  # that are optimised again on the points that are left
    heavy_fraction: float = 0.1  # of a series: if a stated limit clips more, the model is in doubt
    heavy_auto_fraction: float = 0.2  # the same under `auto`, as flares with their tails take more


@dataclass(frozen=True)
class Warnings:
    """Settings of the warnings about a fit's modes, a chain and ln Z."""

    many_rejected: float = 0.2  # the fraction of a chain's proposals that may have no finite likelihood
    clearly_higher: float = 1.0  # in ln L: far more than the optimiser leaves
    distinct_sigma: float = 3.0  # from this distance on, a secondary mode is another answer
    # In ln period. The modes of one star's periodic term lie up to this far apart, as its spots differ in period.
    rotation_mode_spread: float = 0.1
    rotation_mode_depth: float = 3.0  # in ln posterior: such a mode that lies further down holds under a twentieth
    harmless_mode_fraction: float = 0.025  # of a chain: less in other modes leaves the 95% interval in the best one
    rough_evidence: float = 0.1  # in ln Z: past this error, and twice the aim, the heaviest draws are too few to trust
    stale_evidence: float = 1.0  # in ln posterior: a stored ln Z that set out from a fit further down may lack a mode


@dataclass(frozen=True)
class Reading:
    """Settings of the tests of whether the way that the data were read has changed the answer."""

    harmless_rounding: float = 0.05  # of the shortest timescale: rounding to finer steps takes under 1% from a sinusoid
    few_shared_times: float = 0.1  # of the points: so few, counted twice, make the errors 5% too small
    half_day_gain: float = 6.0  # in ln L: noise gains as much from a shift once in some thousands


@dataclass(frozen=True)
class ZeroPoints:
    """Settings of the test of whether zero points have taken up a signal. A stretch is what has one zero point."""

    slow_fraction: float = 0.05  # of the longest stretch: from this timescale on, its offset holds some red noise
    few_stretches: float = 0.3  # with only K stretches, the bias is under the error up to this fraction over K
    nearly_whole: float = 0.75  # of the series' span: a stretch this long keeps all that the series could show
    min_points_for_a_scale: int = 8  # of a telescope
    max_scale_change: float = 0.5  # a larger one is no fault of calibration, but shows that the scale is unknown
    max_detrended_days: float = 0.5  # the longest timescale that a pipeline's flattening leaves


DETECTION = Detection()
COUNTING = Counting()
INJECTION = Injection()
CLIPPING = Clipping()
WARNINGS = Warnings()
READING = Reading()
ZERO_POINTS = ZeroPoints()
