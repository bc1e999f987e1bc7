import numpy as np
import pytest

import celcli
from celcli.optimise.objective import Posterior
from celcli.optimise.optimisers import optimiser_for
from celcli.optimise.starts import Starts
from celcli.posterior.modes import Mode
from celcli.posterior.settings import REPORTED_MODES
from tests.making import CONFIGS, curve_at, problem_of


def test_the_first_start_keeps_an_init_that_the_data_speak_against():
    time = np.arange(60.0)
    sinusoid = "{type: sinusoid, t0: 0, period: {uniform: [2.5, 9], init: 3.1}}"
    posterior = Posterior(problem_of(f"mean: {sinusoid}", curve_at(time, np.cos(2 * np.pi * time / 7))))
    assert next(Starts(optimiser_for(posterior), np.random.default_rng(0), None).generate(lambda: None))[
        0
    ] == pytest.approx(3.1)


def test_an_alias_across_a_gap_has_an_epoch_that_keeps_both_runs_in_phase():
    time = np.add.outer([0, 300], np.linspace(-1.5, 1.5, 40)).ravel()
    sinusoid = "{type: sinusoid, amplitude: 1, period: {uniform: [0.99, 1.01]}, t0: {uniform: [90, 110]}}"
    posterior = Posterior(problem_of(f"mean: {sinusoid}", curve_at(time, np.cos(2 * np.pi * time))))
    periods, epochs = Mode.at(posterior, np.array([1.0, 100.0]), REPORTED_MODES).aliases[0].T
    assert np.sort(300 / periods) == pytest.approx([298, 299, 301, 302, 303], abs=0.01)
    assert np.cos(2 * np.pi * epochs / periods) == pytest.approx(1, abs=1e-3)


def test_a_star_whose_two_scales_of_noise_can_exchange_places_gets_the_better_way_round(shared):
    """The other way round is lower by 12, and leaves half the period as a rival."""
    data = shared / "populations" / "hyades" / "EPIC246752527.csv.gz"
    result = celcli.fit(CONFIGS / "rotation.yaml", data, overrides=["drift=null"])
    values = {name: entry["value"] for name, entry in result.report["parameters"].items()}
    assert values["granulation.rho"] < 0.3 < 1 < values["flicker.tau"]
