"""The tuned numbers of the searches."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PeriodogramSettings:
    """Settings of the periodograms, and of the periods that they offer to a kernel term."""

    max_frequencies: float = 4e7  # about five seconds; past it, only the stretch with the most points is searched
    peaks_per_band: int = 2000  # that are kept
    nodes_per_octave: int = 3  # at which the noise's response to a sinusoid is exact; between them it is smooth
    night: float = 1.0  # days: where each night counts once, points this near share one weight
    harmonic_weight: float = 0.7  # there, the weight of each harmonic beside the one before
    peak_separation: float = 0.07  # in ln period: nearer peaks are one star's differential rotation
    candidates: int = 5  # periods that a term is offered


@dataclass(frozen=True)
class HarmonicSearchSettings:
    """Settings of the search for a Fourier series. A score is a ln Bayes factor over noise alone."""

    work: float = 1e6  # peaks × points × columns, which sets how many peaks are tried
    min_peaks: int = 6
    max_peaks: int = 400
    candidates: int = 6
    min_fraction: float = 0.1  # of the best score: a peak with less, and far behind too, is not refined
    max_deficit: float = 25.0  # a peak whose score is further behind the best could not catch up in the fit
    max_relative_deficit: float = 0.2  # or this fraction of the best score, if that is more
    # The fractions of the variance without the signal that may be left with it. The best is used.
    noise_fractions: tuple[float, ...] = (1.0, 0.1, 0.01, 1e-3)


@dataclass(frozen=True)
class PrewhiteningSettings:
    """Settings of the extraction of many sinusoids. A resolution is one cycle over the span of the data."""

    min_fraction: float = 0.15  # of the best gain in a round: a weaker peak waits until the others are refitted
    sure_gain: float = 10.0  # in ln L, beyond the log of the number of independent frequencies
    max_failures: int = 12  # peaks in a row that are too weak, or were aliases of those taken, which end a round
    min_separation: float = 1.0  # resolutions
    aliasing_power: float = 0.5  # of the window function, from which a sampling frequency gives aliases
    max_samplings: int = 6
    super_nyquist_cost: float = 3.0  # in ln prior: few of a star's modes lie above the Nyquist frequency


@dataclass(frozen=True)
class OrbitSearchSettings:
    """Settings of the search for a Keplerian orbit. `python -m benchmarks orbits` varies the first three."""

    work: float = 3e6  # trials × points, which sets how many trials are made
    harmonics: int = 4  # in the second periodogram, which ranks an eccentric orbit higher
    candidates: int = 6
    min_trials: int = 2500
    max_trials: int = 25_000
    peaks: int = 200  # of each periodogram, at which a circular orbit is fitted
    same_peak: float = 0.3  # in cycles over the span: nearer frequencies are one peak
    # The first grid: each eccentricity and its number of phases. The higher it is, the shorter is the periastron.
    grid: tuple[tuple[float, int], ...] = ((0.3, 6), (0.55, 10), (0.75, 16), (0.9, 32))
    grid_fraction: float = 0.4  # of the trials; the rest go to the rounds of random refinement
    survivors: tuple[int, ...] = (24, 16, 12, 8, 8, 6)  # the peaks that are kept in each of those rounds
    circular_trials: int = 16  # for each peak in a round, where the eccentricity is fixed at 0
    rounds_with_multiples: tuple[int, ...] = (1, 3)  # in which multiples of the best periods are tried too
    multiplied_peaks: int = 8  # whose periods those are
    max_multiple: int = 8
    max_eccentricity: float = 0.97
    min_offered_eccentricity: float = 0.03  # stands for a circle, as the optimiser could not turn omega from e = 0
    max_deficit: float = 12.0  # in ln posterior: a peak that is further behind could not catch up in the fit
    max_relative_deficit: float = 0.1  # or this fraction of the best gain, if that is more
    # The sigma of a prior on K over the velocities' range, against spikes that fall between the points.
    amplitude_prior: float = 4.0


@dataclass(frozen=True)
class TransitSearchSettings:
    """Settings of the search for transits. Power is the square of the signal-to-noise ratio."""

    # The durations that are folded, over that of a central transit of the Sun.
    duration_factors: tuple[float, ...] = (0.28, 0.44, 0.7, 1.1, 1.7, 2.7)
    cells_per_duration: int = 4  # of the grid of times that is folded
    ingress: float = 0.15  # of the duration
    max_cells: float = 4e6  # of that grid
    max_work: float = 2e8  # cells × periods of a whole number of cells, for one duration
    calibration_transits: int = 12  # at which the noise's response to a transit is exact; a multiple of 3
    refined: int = 10  # peaks whose ephemeris and duration are refined
    candidates: int = 4
    max_widening: float = 10.0  # the longest duration that is tried for a detection, over its best so far
    widening_steps: int = 32  # up to that, which makes each half an ingress
    detection_power: float = 40.0  # about the most that noise reaches
    min_snr_to_refine: float = 0.5  # a folded peak's signal-to-noise ratio, over the best that is confirmed
    min_snr_to_offer: float = 0.7  # over the best: a weaker transit could not catch up in the fit
    # Data in short stretches far apart are first searched in the fullest one, and then only about its peaks.
    max_stretch_fraction: float = 0.2  # of the span, that such a stretch may cover
    sure_power: float = 100.0  # that its best peak must have, or else every period is folded on all the data
    # False alarms, which are taken out before the search is made again.
    max_false_alarms: int = 3
    glitch_fraction: float = 0.8  # of the signal: one event with more may be a glitch
    max_glitch_points: int = 30
    variability_harmonics: int = 8  # of the Fourier series that stands for the star's own variability
    variability_min_cycles: int = 5  # that the data must span
    variability_lead: float = 1.3  # its power must be this many times the transit's
    variability_min_rise: float = 0.3  # above its median, over its fall below it: an eclipse has less


@dataclass(frozen=True)
class EclipseSearchSettings:
    """Settings of the search for a binary's eclipses. A width is a duration over the period."""

    peaks: int = 2  # of the search for transits, and of that for Fourier series
    # The first is coarser than for a planet, as eclipses are deeper.
    transits: TransitSearchSettings = TransitSearchSettings(duration_factors=(0.6, 1.4, 3.2), max_work=2e7)
    durations: tuple[float, float] = (0.04, 10.0)  # days, in the first; briefer eclipses are still found, if strong
    shortest_period: float = 0.2  # days, likewise: stars that circle faster are so close that the second finds them
    harmonics: int = 6  # in the second
    same_period: float = 0.01  # cycles by which two periods that count as one may drift apart over the data
    widths: tuple[float, float] = (1e-3, 0.3)  # from a giant's companion to stars in contact
    shortest_duration: float = 0.01  # days, in the fold, unless the cadence resolves less
    width_step: float = 1.4  # the factor from one to the next
    cells_per_width: int = 8  # of the fold, at the narrowest
    ingresses: tuple[float, ...] = (0.15, 0.42)  # of the duration: of a total eclipse, and of a partial one
    min_eclipse_share: float = 0.05  # of a minimum's power, that must be left beside two sinusoids for an eclipse
    width_ratios: tuple[float, ...] = (0.35, 0.5, 0.7, 0.85, 1.0, 1.2, 1.4, 2.0, 2.8)  # of the second over the first
    circular_width: float = 0.16  # stars whose eclipses are longer are so close that tides have rounded the orbit
    min_second_harmonic: float = 0.35  # over the first, for two minima; one sharp minimum of contact has less
    eccentric_cost: float = 10.0  # in chi-squared, beside that of the search in phase
    min_power_to_offer: float = 0.7  # over the best
    max_misfit_to_offer: float = 3.0  # the chi-squared that a pair leaves, over what the best leaves
    candidates: int = 3  # under each model of the noise
    sure_fraction: float = 0.6  # of the variance, which eclipses must explain for one search to do


@dataclass(frozen=True)
class CombSearchSettings:
    """Settings of the search for solar-like oscillations."""

    oversampling: int = 2  # the modes are broader than the resolution, so little will do
    max_filled_gap: int = 5  # cadences
    spike: float = 20.0  # times the median power nearby, which noise passes once in a million
    bins: int = 150  # of the periodogram, evenly in ln frequency
    numax_step: float = 0.03  # in the logarithm: about a quarter of what it must resolve
    dnu_step: float = 0.002  # likewise
    dnu_range: tuple[float, float] = (0.72, 1.35)  # over the usual spacing; it stops short of the half and the double
    phases: int = 60  # of the periodogram's fold on a spacing
    candidates: int = 6
    max_gain_per_frequency: float = 0.7  # in ln L, for each resolved frequency in one sigma of the envelope
    max_faintness_penalty: float = 8.0  # in ln L, for an envelope far fainter than a star's
    # A spike is no mode if it is so many times as high as any other within this fraction of its frequency.
    line_isolation: float = 6.0
    line_neighbourhood: float = 0.35
    line_half_width: int = 5  # in resolved frequencies, within which the power is the line's own
    min_line_cycles: float = 50.0  # in the data: slower peaks are the background's
    max_lines: int = 6


@dataclass(frozen=True)
class ShapeSearchSettings:
    """Settings of the search for a plug-in's curve."""

    candidates: int = 5  # from a lone group of trials
    guesses_per_candidate: int = 4
    extreme_points: int = 20  # whose times are tried as epochs


PERIODOGRAM = PeriodogramSettings()
HARMONIC_SEARCH = HarmonicSearchSettings()
PREWHITENING = PrewhiteningSettings()
ORBIT_SEARCH = OrbitSearchSettings()
TRANSIT_SEARCH = TransitSearchSettings()
ECLIPSE_SEARCH = EclipseSearchSettings()
COMB_SEARCH = CombSearchSettings()
SHAPE_SEARCH = ShapeSearchSettings()
