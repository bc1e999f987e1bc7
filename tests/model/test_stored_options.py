"""A stored model has every option, and one from a file that lacks some is completed with their defaults."""

import copy

import pytest

from celcli.results.stored_model import store_model, with_default_options
from tests.making import curve_at, kernel_config, problem_of, times

PRODUCT = "{type: product, factors: {a: {type: carma}, b: {type: drw, sigma: 1}}}"
MEANS = "{one: {type: sinusoid}, two: {type: sinusoid, harmonics: 2}, b: {type: transit}, files: {type: offsets}}"


@pytest.fixture(scope="module")
def stored():
    return store_model(problem_of(kernel_config(PRODUCT, mean=MEANS), curve_at(times("cadence", 200))).model)


def test_an_option_is_stored_at_its_default(stored):
    mean = stored["mean"]
    assert (mean["one"]["harmonics"], mean["two"]["harmonics"]) == (1, 2)
    assert (mean["b"]["ttv"], mean["b"]["events"], mean["files"]["groups"]) == (False, [], [])


def test_a_model_that_lacks_options_is_completed_to_the_same(stored):
    old = copy.deepcopy(stored)
    mean = old["mean"]
    del mean["one"]["harmonics"], mean["b"]["ttv"], mean["b"]["events"], mean["files"]["groups"]
    del old["kernel"]["k0"]["factors"]["a"]["q"]
    assert with_default_options(old) == stored


def test_a_type_from_another_package_is_left_as_it_is():
    stored = {"kernel": {"k": {"type": "qpo", "factors": 2.0}}, "mean": {}}
    assert with_default_options(stored) == stored
