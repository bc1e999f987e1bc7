"""What a report says of a chain and a fit that were made up, and so are known."""

from dataclasses import replace

import numpy as np
import pytest

import celcli
from tests.making import kernel_config
from tests.mcmc.test_stopping_rules import autoregressive, chain_with


@pytest.fixture
def fit(star):
    def with_prior(low, high):
        config = kernel_config("{type: jitter, sigma: 0}", mean=f"{{uniform: [{low}, {high}]}}")
        return celcli.fit(*star(config, np.arange(4.0), np.array([2.0, 4, 1, 5]), 2.0))

    return with_prior


def test_the_percentiles_are_one_deviation_either_side_of_a_gaussian(fit):
    report = replace(fit(-20, 20), chain=chain_with(3 + autoregressive(4, 2000))).report
    (found,) = report["parameters"].values()
    assert [found[key] for key in ("p16", "median", "p84")] == pytest.approx([2, 3, 4], abs=0.04)
    assert [found[key] for key in ("tau", "ess", "rhat")] == pytest.approx([4, 16_000, 1], rel=0.08)


def test_the_acceptance_is_the_fraction_of_the_steps_that_moved(fit):
    theta = 3 + autoregressive(1, 5)
    theta[2] = theta[1]
    assert replace(fit(-20, 20), chain=chain_with(theta)).report["acceptance"] == 3 / 4


@pytest.mark.parametrize(("share", "expected"), [(0.1, []), (0.5, ["rejected proposals: 50%"])])
def test_rejections_are_a_fraction_of_all_the_walkers_proposals(share, expected, fit):
    theta = 3 + autoregressive(1, 100)
    warnings = replace(fit(-20, 20), chain=replace(chain_with(theta), rejected=int(share * theta.size))).report[
        "warnings"
    ]
    assert [warning[:23] for warning in warnings if warning.startswith("rejected")] == expected


@pytest.mark.parametrize(("low", "high", "value"), [(-20, 20, 3), (4, 20, 4), (-20, 1, 1)])
def test_a_value_on_either_bound_is_marked(low, high, value, fit):
    (found,) = fit(low, high).report["parameters"].values()
    assert (found["value"], found["at_bound"]) == (pytest.approx(value, abs=1e-3), value != 3)
