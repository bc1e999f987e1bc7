import numpy as np
import pytest

import celcli
from tests.counts.making import WHITE, star_with


@pytest.fixture(scope="session")
def two_planets(tmp_path_factory):
    """A result with planets at 7.3 and 41 days, in a file. Tests leave it as it is."""
    config = WHITE | {"star": {"mass": 1.0}}
    data = star_with(np.random.default_rng(1), (41.0, 6.0), (7.3, 4.0))
    return celcli.fit(config, data, output=tmp_path_factory.mktemp("two") / "two.h5")


@pytest.fixture(scope="session")
def no_planet(tmp_path_factory):
    """The same for noise alone."""
    return celcli.fit(WHITE, star_with(np.random.default_rng(2)), output=tmp_path_factory.mktemp("none") / "none.h5")
