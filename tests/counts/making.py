"""Stars whose signals are known, and the reading of a table of signals."""

import numpy as np
import yaml

from tests.making import CONFIGS
from tests.support.systems import transit, velocity

WHITE = {
    "data": {"kind": "rv", "value_unit": "m/s"},
    "kernel": {"noise": {"type": "jitter"}},
    "mean": {"level": {"type": "constant"}, "planet": {"type": "keplerian", "count": "auto"}},
}
STAR = {"density": 1.41, "q1": 0.4, "q2": 0.3, "e": 0.0, "omega": 90.0}


def ready(name):
    return yaml.safe_load((CONFIGS / f"{name}.yaml").read_text())


def star_with(rng, *orbits, points=70, span=500.0):
    """Velocities with errors of 1 m/s. Each orbit is a period and K, and then perhaps e and omega."""
    time = np.sort(rng.uniform(0, span, points))
    signals = (velocity(time, period, rng.uniform(0, period), *rest) for period, *rest in orbits)
    return time, sum(signals, rng.normal(size=points)), np.ones(points)


def transits(time, *planets):
    """The relative change of flux. Each planet is a period, an epoch, ror and b."""
    return sum(transit(time, STAR | dict(zip(("period", "t0", "ror", "b"), x, strict=True))) for x in planets)


def light_curve(rng, time, signal, error=3e-4):
    return time, 1 + signal + error * rng.normal(size=len(time)), np.full(len(time), error)


def column(result, key):
    return [signal[key] for signal in result.report["signals"]]
