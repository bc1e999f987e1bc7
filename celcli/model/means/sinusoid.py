import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts.base import Mean, Points, SinusoidForm, option
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter, amplitude, period
from celcli.model.parts.scales import MIDWAY, SPAN, START, Scale, Scales
from celcli.model.parts.searches import HARMONIC_DECAY, Candidates, Guess, Ranges, Searches

_MAX_HARMONICS = 30
_FARTHEST_EPOCH = 30_000  # days
_LEAST_SHARE = 0.05  # of the prior's width: an eclipse has many harmonics, and they fall slowly


def epoch(meaning: str, margin: Scale | None = None) -> Parameter:
    first, last = START - SPAN / 10, START + SPAN
    default = Default("uniform", *((first - margin, last + margin) if margin else (first, last)), START + MIDWAY)
    return Parameter("t0", meaning, Dimension.TIME, default, ANY)


def ephemeris(known: float, period: float, wanted: float, ranges: Ranges, middle: float) -> Guess:
    """The repeat of a known epoch that is nearest the wanted time, within the prior if any is.

    If none is, the period gives way, so that the phase holds in the middle of the data, where it is best known.
    """
    early, late = ranges["t0"]
    first, last = math.ceil((early - known) / period), math.floor((late - known) / period)
    if first <= last:
        return {"period": period, "t0": known + period * min(max(round((wanted - known) / period), first), last)}
    t0, central = (early + late) / 2, known + period * round((middle - known) / period)
    cycles = round((central - t0) / period)
    return {"period": (central - t0) / cycles if cycles else period, "t0": t0}


def in_another_system(ranges: Ranges, time: Floats, consequence: str = "") -> str | None:
    """An objection to an epoch that lies further from the data than any real ephemeris is carried."""
    is_far = max(time[0] - ranges["t0"][1], ranges["t0"][0] - time[-1]) > _FARTHEST_EPOCH
    return f"t0 is in another time system{consequence}. {misplaced(ranges, time)}" if is_far else None


def misplaced(ranges: Ranges, time: Floats) -> str:
    return (
        f"The data run from {time[0]:.10g} to {time[-1]:.10g}, and t0 from {ranges['t0'][0]:.10g} to "
        f"{ranges['t0'][1]:.10g}. Give t0 in the data's time system (JD, MJD, BKJD and BTJD differ), or leave it out"
    )


@dataclass(frozen=True, kw_only=True)
class Sinusoid(Mean):
    """A strictly periodic signal.

    m(t) = amplitude (cos x + cos2 cos 2x + sin2 sin 2x + …), with x = 2π (t − t0) / period

    Each harmonic k past the first adds `cos<k>` and `sin<k>`. They are shares of the fundamental, so several bands
    can have one shape, and their priors narrow with k, so sparse data are not overfitted.
    """

    type = "sinusoid"
    searched = ("period", "t0")
    amplitude_key = "amplitude"
    sinusoid = SinusoidForm(maximum=0.0)
    PARAMETERS = (
        amplitude("amplitude", "semi-amplitude of the fundamental"),
        period("period", "period"),
        epoch("a time of its maximum"),
    )
    harmonics: int = option("number of harmonics, the fundamental included", 1, is_always_stored=False)

    def __post_init__(self) -> None:
        if not 1 <= self.harmonics <= _MAX_HARMONICS:
            raise ValueError(f"harmonics is {self.harmonics}, but must be from 1 to {_MAX_HARMONICS}")

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        shares = (_share(wave, order) for order in range(2, self.harmonics + 1) for wave in ("cos", "sin"))
        return (*self.PARAMETERS, *shares)

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        phase = (points.time[:, None] - p["t0"]) * (2 * np.pi / p["period"])
        lengths = points.exposures[: None if np.ptp(points.exposures) else 1, None] / p["period"]
        cosine = np.cos(phase)
        values = cosine * np.sinc(lengths)
        if self.harmonics > 1:
            turn, higher = cosine + 1j * np.sin(phase), np.zeros(phase.shape, complex)
            for order in range(self.harmonics, 1, -1):
                higher += (p[f"cos{order}"] - 1j * p[f"sin{order}"]) * np.sinc(order * lengths)
                higher *= turn
            values += (higher * turn).real
        return np.arange(len(points.time)), p["amplitude"] * values

    def initial_guesses(self, search: Searches) -> Candidates:
        # In a gap, the epoch would differ from one alias to the next.
        wanted, middle, candidates = search.scales.central, search.scales.middle, []
        for peak in search.sinusoids(self.harmonics):
            guess = {"amplitude": peak.amplitude} | ephemeris(peak.epoch, peak.period, wanted, search.ranges, middle)
            for order, weight in enumerate(peak.harmonics, 2):
                guess |= {f"cos{order}": weight.real, f"sin{order}": weight.imag}
            candidates.append([guess])
        return candidates


def _share(wave: str, order: int) -> Parameter:
    default = Default("normal", 0, round(max(HARMONIC_DECAY ** (order - 1), _LEAST_SHARE), 2), 0)
    return Parameter(f"{wave}{order}", f"weight of {wave} {order}x, over the amplitude", Dimension.NUMBER, default, ANY)
