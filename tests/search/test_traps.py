"""Files that mislead a careless search: those of the shared folder, and others of each kind."""

import numpy as np
import pytest

import celcli
from tests.making import CONFIGS
from tests.support import noise_traps, traps


@pytest.fixture
def trap(shared):
    def run(name, *patterns, config=None, job=celcli.fit, overrides=()):
        folder = shared / "traps" / name
        files = [path for pattern in patterns or ["lc.*"] for path in sorted(folder.glob(pattern))]
        return job(CONFIGS / f"{config}.yaml" if config else folder / "c.yaml", *files, overrides=overrides)

    return run


def value(result, name):
    return result.report["parameters"][name]["value"]


def labels(result):
    return [reason.partition(":")[0] for reason in result.report["reasons"]]


def samples(result, name):
    assert result.report["converged"]
    return result.chain.samples()[:, result.problem.names.index(name)]


@pytest.mark.parametrize("kind", [*traps.KINDS, *noise_traps.KINDS], ids=lambda kind: kind.__name__)
@pytest.mark.trial
def test_another_of_its_kind(kind):
    assert traps.outcome(kind, 0) != "wrong"


@pytest.mark.parametrize("seed", [2009, 2016, 2019])
def test_walkers_in_an_alias_family_do_not_stray_to_another_epoch(seed):
    assert traps.outcome(traps.aliases_across_a_gap, seed) == "right"


def test_a_deep_transit_whose_best_box_lies_within_it():
    assert traps.outcome(traps.a_deep_transit_at_a_fast_cadence, 11) == "right"


def test_a_deep_transit_behind_a_false_peak_at_the_end_of_the_data():
    assert traps.outcome(traps.a_deep_transit_at_a_fast_cadence, 2013) == "right"


def test_transits_that_a_periodic_term_took_up_are_named():
    assert traps.outcome(traps.planet_below_the_prior, 5) == "warned"


@pytest.mark.parametrize(
    ("name", "config", "parameter", "expected", "reach", "reasons"),
    [
        ("nightly_alias", "rotation", "spots.period", 0.761, 0.003, ["rival optimum"]),
        ("a_few_poor_points", None, "wave.period", 2.6331, 0.002, []),
        ("a_few_poor_points_and_a_transit", None, "planet.period", 2.7848, 0.002, []),
        ("fast_signal_and_a_long_gap", None, "wave.period", 0.005024, 1e-6, ["rival optimum"]),
        ("ingress_alone", None, "planet.t0", 2459300.7024, 0.002, []),
        ("planet_below_half_a_day", "transit", "planet.period", 0.4214, 1e-4, []),
        ("transit_on_a_fast_rotator", "transit", "planet.period", 4.5355, 0.002, []),
    ],
)
def test_the_answer_is_found(name, config, parameter, expected, reach, reasons, trap):
    result = trap(name, config=config)
    assert value(result, parameter) == pytest.approx(expected, abs=reach)
    assert labels(result) == reasons


def test_an_alias_family_is_visited_in_proportion(trap):
    result = trap("aliases_across_a_gap", job=celcli.sample)
    periods, time, value = samples(result, "wave.period"), result.curve.time, result.curve.value
    # With the phase and a flat amplitude integrated out, under the log-uniform prior.
    grid = np.linspace(2.42, 2.60, 1801)
    power = np.abs(np.exp(2j * np.pi * np.outer(1 / grid, time)) @ (value - value.mean())) ** 2 / len(time)
    exact = np.cumsum(np.exp(power - power.max()) / grid)
    assert np.searchsorted(np.sort(periods), grid) / len(periods) == pytest.approx(exact / exact[-1], abs=0.06)


@pytest.mark.trial
def test_every_period_between_two_lone_transits_is_visited(trap):
    result = trap("two_transits_years_apart", job=celcli.sample)
    assert set(np.rint(730.71 / samples(result, "planet.period"))) == set(range(4, 46))
    assert labels(result) == ["rival optimum"]


def test_transits_between_those_fitted(trap):
    result = trap("planet_below_half_a_day", config="transit", overrides=["planet.period={log_uniform: [0.5, 20]}"])
    assert "transits between" in labels(result)


def test_a_transit_in_other_units(trap, shared, tmp_path):
    expected = pytest.approx(0.0161, abs=0.002)  # twice its error, as b is free
    assert value(trap("transit_in_other_units", "mmag.csv"), "planet.ror") == expected
    assert value(trap("transit_in_other_units", "ppt.csv"), "planet.ror") == expected
    folder, bare = shared / "traps" / "transit_in_other_units", tmp_path / "bare.csv"
    bare.write_text((folder / "ppt.csv").read_text().replace("_ppt", ""))
    assert "unknown scale" in labels(celcli.fit(folder / "c.yaml", bare))
    told = celcli.fit(folder / "c.yaml", bare, overrides=["data.value_unit=ppt"])
    assert (value(told, "planet.ror"), labels(told)) == (expected, [])


def test_one_file_a_season(trap):
    whole = trap("one_file_a_season", "whole.csv", config="quasar")
    assert whole.report["verdict"] == "good"
    apart = trap("one_file_a_season", "season*", config="quasar", overrides=["data.normalise=file"])
    assert labels(apart) == ["slow signal removed"]
    together = trap("one_file_a_season", "season*", config="quasar")
    assert (value(together, "drw.tau"), labels(together)) == (pytest.approx(value(whole, "drw.tau"), rel=0.01), [])


def test_transits_early_and_late(trap):
    result = trap("transits_early_and_late", config="transit", overrides=["planet.period={log_uniform: [4, 8]}"])
    assert "timing varies" in labels(result)


def test_a_crowded_aperture(trap):
    assert labels(trap("crowded_aperture", config="transit", overrides=["data.value=SAP_FLUX"])) == ["diluted"]
    assert "diluted" not in labels(trap("crowded_aperture", config="transit"))
