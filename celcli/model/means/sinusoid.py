import math
from collections.abc import Mapping

import numpy as np

from celcli.arrays import Floats, Integers
from celcli.model.parameters import ANY, Default, Dimension, Parameter, amplitude, period
from celcli.model.parts import Mean, Points
from celcli.model.scales import MIDWAY, SPAN, START, Scales
from celcli.model.searches import Candidates, Guess, Ranges, Searches


def epoch(meaning: str) -> Parameter:
    default = Default("uniform", START - SPAN / 10, START + SPAN, START + MIDWAY)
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


class Sinusoid(Mean):
    """A strictly periodic signal.

    m(t) = amplitude cos(2π (t − t0) / period)
    """

    type = "sinusoid"
    PARAMETERS = (amplitude("amplitude", "semi-amplitude"), period("period", "period"), epoch("a time of maximum"))

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        values = np.cos((points.time[:, None] - p["t0"]) * (2 * np.pi / p["period"]))
        lengths = points.exposures[: None if np.ptp(points.exposures) else 1, None]
        values *= p["amplitude"] * np.sinc(lengths / p["period"])
        return np.arange(len(points.time)), values

    def initial_guesses(self, search: Searches) -> Candidates:
        middle = search.scales.middle
        return [
            [{"amplitude": peak.amplitude} | ephemeris(peak.epoch, peak.period, middle, search.ranges, middle)]
            for peak in search.sinusoids()
        ]
