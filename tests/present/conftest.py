import numpy as np
import pytest

import celcli
from tests.making import HOSTILE


@pytest.fixture(scope="session")
def orbit():
    """A chain of a planet that two spectrographs saw."""
    rng = np.random.default_rng(0)
    time = 2459000 + np.sort(rng.uniform(0, 60, 50))
    value = -30 * np.sin(2 * np.pi * (time - 2459030) / 5.2) + rng.normal(0, 2, 50)
    part = {"type": "keplerian", "period": {"log_uniform": [5, 5.5]}, "e": 0}
    config = {
        "data": {"split": "instrument"},
        "star": {"mass": 1.0},
        "mean": {"level": {"type": "constant", "each": True}, "b": part},
    }
    data = {"bjd": time, "rv": value, "rv_err": 2.0, "instrument": np.resize(["HARPS_N", "PFS"], 50)}
    return celcli.sample(config, data, steps=60)


@pytest.fixture(scope="session")
def hostile():
    """A chain whose series and regressors have every name that a markup could take for its own."""
    labels = [name for name in HOSTILE if "." not in name and name.isprintable()]
    rng, size = np.random.default_rng(1), 6 * len(labels)
    data = {
        "time": np.arange(size),
        "value": 1e-9 * rng.normal(size=size),
        "error": 1e-9,
        "who": np.resize(labels, size),
    }
    mean = {"level": {"type": "constant", "each": True}, "a_b": {"type": "regressors", "columns": ["=x^2\\", "β€"]}}
    config = {"data": {"split": "who", "unit": "raw"}, "kernel": {"n": {"type": "jitter", "each": True}}, "mean": mean}
    columns = data | {"=x^2\\": rng.normal(size=size), "β€": rng.normal(size=size)}
    return celcli.sample(config, {"<b>$%#&_{~^\\": columns}, steps=4, overrides=["fit.starts=1", "sample.moves=de"])
