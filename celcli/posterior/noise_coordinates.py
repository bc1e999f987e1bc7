"""Coordinates for the parameters that the noise ties together, though they belong to different parts."""

from collections.abc import Iterator, Sequence

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Columns, Component, spectrum_of
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.parts.coordinates import FARTHEST, Reparameterisation, beyond_soft_edges, within_soft_edges
from celcli.optimise.objective import Posterior
from celcli.posterior.settings import PIVOTS

_ROOM = 1e4  # widths of its prior, on either side of an offset whose coordinate stretches with a process


class WhiteNoiseTotal(Reparameterisation):
    """In the place of a jitter and a factor on the errors, the log of their sum in quadrature, and how they divide it.

    Where the errors are all alike the data fix only that sum, which is a thin ridge with a sharp corner. The second
    coordinate is the log of the jitter over the scaled error, brought to run from 0 to 1 within the priors.
    """

    def __init__(self, model: Model, jitter: int, scale: int, usual_error: float) -> None:
        self.slots = [jitter, scale]
        self._shifts = np.array([0.0, np.log(usual_error)])  # from each parameter's coordinate to ln of its noise
        self._lowest, self._highest = (
            ends[self.slots] + self._shifts for ends in (model.priors.low, model.priors.high)
        )
        least, most = (np.logaddexp(*(2 * ends)) / 2 for ends in (self._lowest, self._highest))
        self.low, self.high, self.stride = np.array([least, 0.0]), np.array([most, 1.0]), np.array([1.0, 0.2])

    def to_priors(self, points: Floats, x: Floats, columns: Columns) -> Floats:
        total, fraction = points[:, self.slots].T
        least, most = self._range_of_ratio(total)
        ratio = least + fraction * (most - least)
        noises = total - np.logaddexp(0, [-2 * ratio, 2 * ratio]) / 2
        x[:, self.slots] = noises.T - self._shifts
        return np.log(np.maximum(most - least, 0))

    def from_priors(self, x: Floats, points: Floats, columns: Columns, margin: float) -> None:
        jitter, error = (x[:, self.slots] + self._shifts).T
        total = np.logaddexp(2 * jitter, 2 * error) / 2
        least, most = self._range_of_ratio(total)
        fraction = np.clip((jitter - error - least) / np.maximum(most - least, 1e-300), 0, 1)
        points[:, self.slots] = np.column_stack([total, fraction])

    def _range_of_ratio(self, total: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest log ratio that the two priors allow at each total."""
        # The log of each limit over what it leaves of the total, or a huge number if it leaves nothing.
        ends = np.r_[self._lowest, self._highest][:, None] - total
        over_rest = ends - np.log(np.maximum(-np.expm1(2 * ends), 1e-300)) / 2
        least_jitter, least_error, most_jitter, most_error = over_rest
        return np.maximum(least_jitter, -most_error), np.minimum(most_jitter, -least_error)


def white_noise_totals(model: Model) -> Iterator[WhiteNoiseTotal]:
    """Yield the coordinates of each factor on the errors and the jitter of the same series, if both are log-uniform."""
    is_usable = {slot for slot, prior in enumerate(model.priors.each) if prior.kind == "log_uniform"}
    for scaling in model.white_terms:
        scale, usual_error = scaling.slots.get(scaling.part.error_scale_key), model.scales_of(scaling.series).error
        for adding in model.white_terms:
            jitter = adding.amplitude_slot
            if adding.series == scaling.series and usual_error and scale in is_usable and jitter in is_usable:
                yield WhiteNoiseTotal(model, jitter, scale, usual_error)


class PivotPower(Reparameterisation):
    """In the place of a term's amplitude, the log of the one that would give the same power in its shape at the MAP.

    The data fix the power over the band in which the term stands out, and many shapes can give that. So they lie along
    a thin ridge, which bends with each of them. The power is taken at some `pivots` across the band, in cycles a day,
    and the limits of the prior become soft edges.
    """

    _EDGE = 0.1  # the width of those edges, in ln amplitude
    _MAX_SHIFT = 6.0  # likewise, of the coordinate from the amplitude itself

    reads_others = True

    def __init__(self, model: Model, theta: Floats, term: Component[Term], slot: int, pivots: Floats) -> None:
        self.slots = [slot]
        self._term, self._pivots = term, pivots[:, None]
        self._limits = model.priors.low[slot], model.priors.high[slot]
        self._usual = 0.0
        self._usual = float(self._shift(model.columns(theta), np.inf)[0])
        reach = self._MAX_SHIFT + FARTHEST * self._EDGE
        self.low, self.high = self._limits[0] - reach, self._limits[1] + reach
        self.stride = min(model.priors.width[slot] / 4, 1.0)

    def to_priors(self, points: Floats, x: Floats, columns: Columns) -> Floats:
        (slot,) = self.slots
        unbounded = points[:, slot] - self._shift(columns, self._MAX_SHIFT)
        x[:, slot], log_jacobian = within_soft_edges(unbounded, *self._limits, self._EDGE)
        return log_jacobian

    def from_priors(self, x: Floats, points: Floats, columns: Columns, margin: float) -> None:
        (slot,) = self.slots
        unbounded = beyond_soft_edges(x[:, slot], *self._limits, self._EDGE, margin)
        points[:, slot] = unbounded + self._shift(columns, self._MAX_SHIFT)

    def _shift(self, columns: Columns, most: float) -> Floats:
        """Return half the log of the power at unit amplitude, over that at the MAP, with shape (walkers or 1,)."""
        at_unit_amplitude = list(columns)
        at_unit_amplitude[self.slots[0]] = np.float64(1.0)
        power = spectrum_of(self._term, at_unit_amplitude, self._pivots)
        return np.clip(np.log(np.fmax(power, 1e-300)).mean(axis=0) / 2 - self._usual, -most, most)


def pivot_powers(model: Model, theta: Floats) -> Iterator[PivotPower]:
    """Yield the coordinate of each term whose power is well measured, and whose shape is free."""
    columns = model.columns(theta)
    for term in model.correlated_terms:
        slot, free = term.amplitude_slot, set(filter(model.is_free, term.every_slot()))
        is_usable = model.is_free(slot) and model.priors.each[slot].kind == "log_uniform" and not term.responses
        if slot is None or not is_usable or len(free) < 2:
            continue
        scales = model.scales_of(term.series)
        frequency = np.geomspace(1 / scales.span, 0.5 / scales.cadence, PIVOTS.frequencies)[:, None]
        total = sum(spectrum_of(other, columns, frequency) for other in model.terms_in(term.series))
        share = spectrum_of(term, columns, frequency) / (total + 2 * scales.cadence * scales.noise**2)
        modes = np.cumsum(share[:, 0] ** 2 * np.gradient(frequency[:, 0]) * scales.span)  # that measure its power
        if scales.is_even and modes[-1] > PIVOTS.min_modes:
            fractions = (np.arange(PIVOTS.count) + 0.5) / PIVOTS.count
            yield PivotPower(model, theta, term, slot, np.interp(fractions * modes[-1], modes, frequency[:, 0]))


class NonCentredOffsets(Reparameterisation):
    """A non-centred form of the offsets of series that share some correlated terms.

    What a slow process adds to one offset it adds to all, each by its gain, and it can add the more the larger and the
    slower it is. That is a thin, curved funnel (Neal 2003), in which a chain sticks. So the first offset is taken in
    units of its error under the terms, and the others less what they have in common with it.
    """

    reads_others = True

    def __init__(
        self, posterior: Posterior, theta: Floats, terms: list[Component[Term]], series: list[int], slots: list[int]
    ) -> None:
        model, priors = posterior.problem.model, posterior.priors
        self.slots = slots
        self._terms, self._series = terms, series
        self._limits = priors.low[slots], priors.high[slots]
        self._centre = theta[slots[0]]
        scales = model.scales_of(series[:1])
        self._span = model.scales_of(sorted(series)).span
        self._white_variance = scales.noise**2 * scales.cadence / scales.span  # of the first, with no process
        self._prior_variance = (priors.width[slots[0]] / 3) ** 2
        self._usual_error = float(self._shape(model.columns(theta), 1)[0][0])

        self.low = priors.low[slots] - _ROOM * priors.width[slots]
        self.high = priors.high[slots] + _ROOM * priors.width[slots]
        self.stride = posterior.stride[slots]
        self.log_constant = -float(np.log(self._usual_error))

    def to_priors(self, points: Floats, x: Floats, columns: Columns) -> Floats:
        first, *others = self.slots
        error, slopes = self._shape(columns, len(x))
        drift = (points[:, first] - self._centre) * error / self._usual_error
        x[:, first] = self._centre + drift
        x[:, others] += slopes * drift[:, None]
        offsets = x[:, self.slots]
        is_inside = ((offsets >= self._limits[0]) & (offsets <= self._limits[1])).all(axis=1)
        return np.where(is_inside, np.log(error), -np.inf)

    def from_priors(self, x: Floats, points: Floats, columns: Columns, margin: float) -> None:
        first, *others = self.slots
        error, slopes = self._shape(columns, len(x))
        drift = x[:, first] - self._centre
        points[:, first] = self._centre + drift * self._usual_error / error
        points[:, others] -= slopes * drift[:, None]

    def _shape(self, columns: Columns, count: int) -> tuple[Floats, Floats]:
        """Return the error of the first offset, (count,), and how far each other moves with it, (count, others)."""
        with_first = np.zeros((len(self._series), count))  # the covariance of each offset with it
        with_first[0] = self._white_variance
        for term in self._terms:
            gains = _gains(term, self._series, columns, count)
            with_first += gains * gains[0] * _variance_of_mean(term, columns, self._span)
        variance = with_first[0]
        return (1 / variance + 1 / self._prior_variance) ** -0.5, (with_first[1:] / variance).T


def _variance_of_mean(term: Component[Term], columns: Columns, span: float) -> Floats:
    """Return about the variance of a term's mean over so many days: its own if it is slow, and less if it is fast."""
    assert term.amplitude_slot is not None
    if_slow = columns[term.amplitude_slot] ** 2
    if term.responses:  # its slopes and lags would take too long to follow
        return if_slow
    if_fast = np.fmax(spectrum_of(term, columns, np.zeros((1, 1)))[0] / (2 * span), 0)
    return if_slow * if_fast / (if_slow + if_fast + 1e-300)


def _gains(term: Component[Term], series: Sequence[int], columns: Columns, count: int) -> Floats:
    """Return the signed factor by which each of these series sees the term, with shape (series, count)."""
    gains = np.zeros((len(series), count))
    for row, index in zip(gains, series, strict=True):
        row[:] = columns[term.responses[index]["gain"]] if index in term.responses else index in term.series
    return gains


def non_centred_offsets(posterior: Posterior, theta: Floats, usable: Sequence[int]) -> Iterator[NonCentredOffsets]:
    """Yield the offsets, among the `usable` columns, in sets that each go with the first term that has their series."""
    model, columns = posterior.problem.model, posterior.problem.model.columns(theta)
    offsets = {
        mean.series[0]: slot for mean in model.means if len(mean.series) == 1 and (slot := mean.offset_slot) in usable
    }
    terms = [term for term in model.correlated_terms if term.amplitude_slot is not None]
    if not any(model.is_free(slot) for term in terms for slot in term.every_slot()):
        return
    for term in terms:
        series = [index for index in term.series if index in offsets]
        scatters = np.array([model.scales_of([index]).scatter for index in series])
        strengths = np.abs(_gains(term, series, columns, 1)[:, 0]) / scatters
        series = [series[place] for place in np.argsort(-strengths, kind="stable")]
        slots = [slot for index in series if (slot := offsets.pop(index)) is not None]
        if series and len(set(slots)) == len(slots):
            yield NonCentredOffsets(posterior, theta, [x for x in terms if series[0] in x.series], series, slots)
