"""The periods that the times of observation, or the instrument, put into the data."""

from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats

YEAR = 365.25  # days
_KEPLER_CADENCE = 0.020434  # days
_K2_ROLL = 0.24520  # days: K2's thrusters fired every twelfth cadence
_K2_CAMPAIGN = 90.0  # days, at most


@dataclass(frozen=True)
class InstrumentLines:
    """Settings of the test of whether a period is the instrument's."""

    tolerance: float = 0.01  # in ln period, about K2's roll and its multiples
    clumped_window: float = 0.7  # past this value of the window function, the points miss much of the cycle


INSTRUMENT_LINES = InstrumentLines()


def window(time: Floats, frequency: float) -> float:
    """Return the window function at a frequency: the length of the mean of the points' phases as unit vectors."""
    return float(abs(np.exp(2j * np.pi * frequency * (time - time[0])).mean()))


def instrument_line(time: Floats, cadence: float, period: float, span: float | None = None) -> str | None:
    """Return the name of what else has this period, or a small multiple of it, if anything has.

    The `span` of the data is given for a coherent signal. If that is longer than any of K2's campaigns, it has no roll.
    """
    is_kepler = any(abs(cadence * count / _KEPLER_CADENCE - 1) < 1e-3 for count in (1, 30))
    is_kepler &= (span or 0.0) < _K2_CAMPAIGN
    harmonics = np.r_[0.5, 1:7]
    if is_kepler and np.abs(np.log(period / _K2_ROLL * harmonics)).min() < INSTRUMENT_LINES.tolerance:
        return "K2's roll, or a harmonic of it"
    if window(time, 1 / period) > INSTRUMENT_LINES.clumped_window and np.ptp(time) > period:
        return "the sampling, as with a day or a year"
    return None
