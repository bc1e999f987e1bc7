import math
from collections.abc import Mapping

import numpy as np

from celcli.arrays import Floats, Integers
from celcli.model.clues import Clues, Hypotheses, Ranges
from celcli.model.parameters import ANY, Default, Dimension, Parameter, amplitude, period
from celcli.model.parts import Mean, Points
from celcli.model.scales import MIDWAY, SPAN, START, Scales


def epoch(meaning: str) -> Parameter:
    default = Default("uniform", START - SPAN / 10, START + SPAN, START + MIDWAY)
    return Parameter("t0", meaning, Dimension.TIME, default, ANY)


def nearest_epoch(known: float, period: float, wanted: float, allowed: tuple[float, float]) -> float:
    """The repeat of a known epoch that is nearest the wanted time, within the prior if any is."""
    first, last = math.ceil((allowed[0] - known) / period), math.floor((allowed[1] - known) / period)
    if first > last:
        first = last = round((sum(allowed) / 2 - known) / period)
    return known + period * min(max(round((wanted - known) / period), first), last)


class Sinusoid(Mean):
    """A strictly periodic signal.

    m(t) = amplitude cos(2π (t − t0) / period)
    """

    type = "sinusoid"
    PARAMETERS = (
        amplitude("amplitude", "semi-amplitude"),
        period("period", "period"),
        epoch("a time of maximum"),
    )

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        values = np.cos((points.time[:, None] - p["t0"]) * (2 * np.pi / p["period"]))
        values *= p["amplitude"] * np.sinc(points.exposure / p["period"])
        return np.arange(len(points.time)), values

    def seeds(self, clues: Clues, ranges: Ranges) -> Hypotheses:
        # The phase is best known in the middle of the data, so a seed's epoch goes there.
        return [
            [
                {
                    "amplitude": peak.amplitude,
                    "period": peak.period,
                    "t0": nearest_epoch(peak.epoch, peak.period, clues.scales.middle, ranges["t0"]),
                }
            ]
            for peak in clues.peaks(*ranges["period"])
        ]
