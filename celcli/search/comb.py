"""The search for solar-like oscillations: their envelope in the periodogram, and then their spacing within it.

Frequencies are in cycles a day, and power is a one-sided density.
"""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.parameters import MICROHERTZ
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Comb, Peak, Ranges
from celcli.search.periodogram import Grid, SinusoidSearch, local_maxima, transform
from celcli.search.residuals import Residuals
from celcli.search.settings import COMB_SEARCH

_MIN_FREQUENCIES = 20  # in the periodogram, and under the envelope
_MAX_FREQUENCIES = 1 << 22
_MAX_SPACINGS = 2000
_MAX_SPIKES = 50  # of the periodogram, that are tested for being lines


class _Envelope(NamedTuple):
    """A Gaussian excess of power over the background."""

    score: float  # what ln L gains by it
    numax: float
    width: float  # its sigma
    height: float
    weights: Floats  # of the columns of `_spectral_shapes`


class _Ridge(NamedTuple):
    """The modes of one degree in the folded spectrum, as a Lorentzian. Its phase and half-width are in spacings."""

    phase: float
    height: float
    half_width: float


_RADIAL = _Ridge(0.0, 1.0, 0.03)
_DIPOLE = _Ridge(0.5, 0.8, 0.06)
_QUADRUPOLE = _Ridge(-0.12, 0.5, 0.03)


def find_combs(data: Residuals, ranges: Ranges, *, has_dipoles: bool) -> list[Comb]:
    """Return the likeliest combs, best first. They share one envelope, and differ in their spacing or their phase."""
    scales = data.scales
    nyquist = 0.5 / scales.cadence
    frequency, power = _power_spectrum(data, max(nyquist, min(1.3 * ranges["numax"][1], 5 / scales.cadence)))
    if len(frequency) < _MIN_FREQUENCIES or not power.any():
        return []
    corners = np.geomspace(frequency[0], frequency[-1], 2 + int(np.log2(frequency[-1] / frequency[0])))
    envelope = _find_envelope(frequency, _without_spikes(frequency, power), corners, ranges["numax"], scales)
    is_near = np.abs(frequency - envelope.numax) < 3 * envelope.width
    if is_near.sum() < _MIN_FREQUENCIES:
        return []

    frequency, power = frequency[is_near], power[is_near]
    shapes = _spectral_shapes(frequency, corners, envelope.numax, envelope.width, scales.cadence)
    smooth = shapes @ envelope.weights
    # To first order, this is what ln L gains if the envelope's power gathers at a frequency.
    gain = shapes[:, -1] / smooth * (np.minimum(power / smooth, 8) - 1)
    trials = _trial_spacings(envelope.numax, ranges["dnu"])
    spacings = _best_spacings(frequency - envelope.numax, gain, trials, has_dipoles)
    variance = max(envelope.height * np.sqrt(2 * np.pi) * envelope.width, 1e-4 * scales.scatter**2)
    return [Comb(envelope.numax, dnu, epsilon, envelope.width, variance) for dnu, epsilon in spacings]


def find_lines(data: Residuals) -> list[Peak]:
    """Return the narrow, lone peaks of the spectrum, such as an instrument's. A mode has others like it nearby."""
    scales = data.scales
    lines: list[Peak] = []
    while len(lines) < COMB_SEARCH.max_lines and len(data.time) > _MIN_FREQUENCIES and data.value.any():
        frequency, power = _power_spectrum(data, 0.5 / scales.cadence)
        excess = power / _without_spikes(frequency, power)
        spikes = [x for x in local_maxima(excess)[:_MAX_SPIKES] if excess[x] > 1]
        index = next((x for x in spikes if _is_lone(frequency, power, x, scales.span)), None)
        if index is None:
            break
        nearby = frequency[index] + np.linspace(-1, 1, 11) * (frequency[1] - frequency[0])
        search = SinusoidSearch(data, 2 * scales.cadence, scales.span)
        line = max(map(search.peak, nearby), key=lambda peak: peak.amplitude)
        lines.append(line)
        data = data.less(line.amplitude * np.cos(2 * np.pi * (data.time - line.epoch) / line.period))
    return lines


def _is_lone(frequency: Floats, power: Floats, index: int, span: float) -> bool:
    """Return whether a peak of the periodogram is far higher than all its neighbours."""
    distance = np.abs(frequency - frequency[index])
    is_neighbour = (distance > COMB_SEARCH.line_half_width / span) & (
        distance < COMB_SEARCH.line_neighbourhood * frequency[index]
    )
    is_fast = frequency[index] * span > COMB_SEARCH.min_line_cycles
    return bool(is_fast and power[index] > COMB_SEARCH.line_isolation * power[is_neighbour].max(initial=0.0))


def usual_spacing(numax: float) -> float:
    """Return the large separation of a typical star with this numax (Stello et al. 2009)."""
    return 0.263 * MICROHERTZ * (numax / MICROHERTZ) ** 0.772


def usual_width(numax: float) -> float:
    """Return the sigma of a typical star's envelope (Mosser et al. 2012)."""
    return 0.28 * MICROHERTZ * (numax / MICROHERTZ) ** 0.88


def usual_height(numax: float, full_flux: float) -> float:
    """Return the height of a typical star's envelope (Mosser et al. 2012), where its whole flux reads `full_flux`."""
    return 2e7 * (numax / MICROHERTZ) ** -2.38 * (1e-6 * full_flux) ** 2 / MICROHERTZ


def _power_spectrum(data: Residuals, highest: float) -> tuple[Floats, Floats]:
    """Return the frequencies that the span resolves, up to `highest`, and the periodogram at them."""
    scales = data.scales
    time, value = _with_gaps_filled(data)
    step = max(1 / (COMB_SEARCH.oversampling * scales.span), highest / _MAX_FREQUENCIES)
    lowest = 2 / scales.span
    grid = Grid(lowest, step, max(int((highest - lowest) / step), 1))
    return grid.frequency, np.abs(transform(time, value, grid)) ** 2 * 2 * scales.cadence / len(time)


def _with_gaps_filled(data: Residuals) -> tuple[Floats, Floats]:
    """Return the times since the start and the values, with straight lines across short gaps.

    Left empty, gaps scatter slow variability over every frequency. So would uneven weights, so a poor point is instead
    drawn towards the line through its good neighbours.
    """
    trust = np.minimum(data.weight / np.median(data.weight), 1)
    is_good = trust > 0.5
    from_neighbours = np.interp(data.time, data.time[is_good], data.value[is_good])
    value = trust * data.value + (1 - trust) * from_neighbours

    cadences = np.rint(np.diff(data.time) / data.scales.cadence)
    is_short = (cadences >= 1) & (cadences <= COMB_SEARCH.max_filled_gap)
    observed_rows = np.append(0, np.cumsum(np.where(is_short, cadences, 1)))
    rows = np.arange(observed_rows[-1] + 1)
    return np.interp(rows, observed_rows, data.time - data.scales.start), np.interp(rows, observed_rows, value)


def _without_spikes(frequency: Floats, power: Floats) -> Floats:
    """Return the power with single high peaks cut down. Those of rotation or a binary would pass for an envelope."""
    half_octaves = np.arange(1, np.log(frequency[-1] / frequency[0]) / 0.34)
    bands = np.split(power, np.searchsorted(frequency, frequency[0] * 1.4**half_octaves))
    capped = [np.minimum(band, COMB_SEARCH.spike * np.median(band)) for band in bands if len(band)]
    return np.concatenate(capped) + 1e-12 * power.mean()


def _spectral_shapes(frequency: Floats, corners: Floats, numax: float, width: float, cadence: float) -> Floats:
    """Return as columns white noise, a background that falls from each corner, and the envelope, which alone rises."""
    smearing = np.sinc(np.minimum(frequency * cadence, 0.5)) ** 2
    backgrounds = smearing[:, None] / (1 + (frequency[:, None] / corners) ** 4)
    envelope = np.exp(-0.5 * ((frequency - numax) / width) ** 2)
    if frequency[-1] * cadence < 0.51:  # even sampling reflects what lies above the Nyquist frequency
        envelope += np.exp(-0.5 * ((1 / cadence - frequency - numax) / width) ** 2)
    return np.column_stack([np.ones_like(frequency), backgrounds, envelope * smearing])


def _find_envelope(
    frequency: Floats, power: Floats, corners: Floats, allowed: tuple[float, float], scales: Scales
) -> _Envelope:
    """Return the best envelope, after fitting the weights of the shapes to the binned periodogram at each numax."""
    settings = COMB_SEARCH
    centres, binned, counts = _log_binned(frequency, power)
    independent = counts * (frequency[1] - frequency[0]) * scales.span
    backgrounds = _spectral_shapes(centres, corners, 1.0, 1.0, scales.cadence)[:, :-1]
    without_envelope, _ = _fit_whittle(backgrounds, binned, independent)

    lowest, highest = np.clip(allowed, frequency[0], frequency[-1])
    envelopes = []
    for numax in np.geomspace(lowest, highest, 2 + int(np.log(highest / lowest) / settings.numax_step)):
        width = usual_width(numax)
        shapes = _spectral_shapes(centres, corners, numax, width, scales.cadence)
        log_likelihood, weights = _fit_whittle(shapes, binned, independent)
        height = weights[-1] * np.sinc(numax * scales.cadence) ** 2
        envelopes.append(_Envelope(log_likelihood - without_envelope, float(numax), width, height, weights))

    def merit(envelope: _Envelope) -> float:
        # Rotation stands far higher than oscillations do, but over few frequencies. So each one's gain is capped.
        capped = min(envelope.score, settings.max_gain_per_frequency * envelope.width * scales.span)
        return capped - _faintness_penalty(envelope, scales.full_flux)

    local_best = []
    for index, envelope in enumerate(envelopes):
        neighbours = envelopes[max(index - 5, 0) : index + 6]
        if envelope.score >= max(neighbour.score for neighbour in neighbours):
            local_best.append(envelope)
    return max(local_best, key=merit)


def _log_binned(frequency: Floats, power: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean frequency, the mean power and the count in bins of ln frequency, without the empty ones."""
    position = np.log(frequency / frequency[0]) * COMB_SEARCH.bins / np.log(frequency[-1] / frequency[0])
    _, bin_index = np.unique(np.floor(position), return_inverse=True)
    counts = np.bincount(bin_index).astype(float)
    return np.bincount(bin_index, frequency) / counts, np.bincount(bin_index, power) / counts, counts


def _faintness_penalty(envelope: _Envelope, full_flux: float) -> float:
    """Return what an envelope loses in ln L for being far fainter than a star's at its numax, as chance ones are."""
    usual = usual_height(envelope.numax, full_flux)
    shortfall = max(usual / 4 / (envelope.height + 1e-12 * usual + 1e-300), 1)
    return min(2 * np.log(shortfall) ** 2, COMB_SEARCH.max_faintness_penalty)


def _fit_whittle(shapes: Floats, power: Floats, independent: Floats) -> tuple[float, Floats]:
    """Return the best ln L (Whittle 1953) of a binned periodogram, and the shapes' weights, none of them negative.

    `independent` counts the independent frequencies in each bin. The method is iteratively reweighted least squares.
    """
    from scipy.optimize import nnls

    model = power
    for _ in range(4):
        inverse_sigma = np.sqrt(independent) / model
        design = shapes * inverse_sigma[:, None]
        norms = np.linalg.norm(design, axis=0) + 1e-300
        weights = nnls(design / norms, power * inverse_sigma, maxiter=2000)[0] / norms
        model = shapes @ weights + 1e-12 * power
    return -float(independent @ (np.log(model) + power / model)), weights


def _trial_spacings(numax: float, allowed: tuple[float, float]) -> Floats:
    """Return spacings near the usual one, or across the prior if that is narrow or excludes them."""
    usual = usual_spacing(numax)
    below, above = COMB_SEARCH.dnu_range
    low = max(below * usual, allowed[0])
    high = min(above * usual, allowed[1])
    if low > high or allowed[1] < 2 * allowed[0]:
        low, high = max(allowed[0], allowed[1] / 100), allowed[1]
    return np.geomspace(low, high, min(2 + int(np.log(high / low) / COMB_SEARCH.dnu_step), _MAX_SPACINGS))


def _best_spacings(from_numax: Floats, gain: Floats, trials: Floats, has_dipoles: bool) -> list[tuple[float, float]]:
    """Return the best pairs of a spacing and the distance from numax to a radial mode, best first.

    The gain at each frequency is folded on each trial spacing, and cross-correlated with the pattern of the modes.
    """
    bins = COMB_SEARCH.phases
    phase = np.arange(bins) / bins
    pattern = np.zeros(bins)
    for ridge in [_RADIAL, _DIPOLE, _QUADRUPOLE] if has_dipoles else [_RADIAL]:
        pattern += ridge.height / (1 + (_wrapped(phase - ridge.phase) / ridge.half_width) ** 2)

    excess = gain - gain.mean()
    folded = np.empty((len(trials), bins))
    for row, dnu in enumerate(trials):
        folded[row] = np.bincount(np.rint(from_numax / dnu * bins).astype(np.intp) % bins, excess, bins)
    score = np.fft.irfft(np.fft.rfft(folded) * np.conj(np.fft.rfft(pattern - pattern.mean())), bins)

    spacings = []
    for _ in range(COMB_SEARCH.candidates):
        best_trial, best_phase = np.unravel_index(np.argmax(score), score.shape)
        if not np.isfinite(score[best_trial, best_phase]):
            break
        dnu = trials[best_trial]
        spacings.append((float(dnu), float(_wrapped(phase)[best_phase] * dnu)))
        is_same_spacing = np.abs(np.log(trials / dnu)) < 0.03
        is_same_phase = np.abs(_wrapped(phase - phase[best_phase])) < 0.2
        score[np.ix_(is_same_spacing, is_same_phase)] = -np.inf
    return spacings


def _wrapped(phase: Floats) -> Floats:
    """Return phases, in cycles, between −1/2 and 1/2."""
    return (phase + 0.5) % 1 - 0.5
