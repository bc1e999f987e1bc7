"""The sizes of a light curve, on which every default prior rests."""

import numpy as np
import pytest

from celcli.data.series import Series
from celcli.model.parts.scales import Scales
from tests.making import curve_at

TIME = 0.02 * np.arange(20_000)
WHITE = np.random.default_rng(0).normal(size=len(TIME))


def test_the_noise_is_the_deviation_of_the_white_part():
    scales = Scales.of(curve_at(TIME, 5 * np.sin(TIME / 3) + 0.7 * WHITE))
    assert scales.noise == pytest.approx(0.7, rel=0.03)
    assert scales.scatter == pytest.approx(np.sqrt(25 / 2 + 0.49), rel=0.01)


def test_the_scatter_of_two_series_is_about_their_own_offsets():
    which, series = np.arange(len(TIME)) % 2, (Series(name="a"), Series(name="b"))
    scales = Scales.of(curve_at(TIME, 40 * which + 2 * WHITE, series_index=which, series=series))
    assert (scales.scatter, scales.noise, scales.spread) == pytest.approx((2, 2, 40), rel=0.03)


@pytest.mark.parametrize(("unit", "size"), [("mag", 1), ("mmag", 1e3)])
def test_more_light_lowers_a_magnitude(unit, size):
    curve = curve_at(TIME[:50], 12 + WHITE[:50], series=(Series(kind="mag", value_unit=unit),))
    assert 1e-6 * Scales.of(curve).per_flux == pytest.approx(-2.5 * size * np.log10(1 + 1e-6), rel=1e-5)
