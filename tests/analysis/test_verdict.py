"""Each verdict and each reason, on stars that were simulated without celcli."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import celcli
from tests.making import CONFIGS, write_rows
from tests.support import periodograms, populations, simulated
from tests.support.simulated import CADENCE, transit

TIME = CADENCE * np.arange(1500)
PLAIN = ["kernel={noise: {type: jitter}}", "planet.period={log_uniform: [1, 14]}"]


def fit(config, flux, *overrides, time=TIME, error=3e-4, output=None):
    noise = error * np.random.default_rng(0).normal(size=len(time))
    path = write_rows("lc.csv", time=time, flux=flux + noise, flux_err=error + 0 * time)
    return celcli.fit(CONFIGS / f"{config}.yaml", path, overrides=overrides, output=output)


def labels(report):
    return [finding["code"] for finding in report["findings"]]


def answer(report):
    return report["parameters"][report["answer"][0]]["value"]


def spots(period, time=TIME):
    phase = 2 * np.pi * time / period + 0.5 * np.sin(time / 7)
    return 1 + 5e-3 * (np.sin(phase) + 0.3 * np.sin(2 * phase + 1))


def planet(period=3.1, t0=1.0, ror=0.06, density=1.0):
    return transit(TIME, period, t0, ror, 0.3, density)


@pytest.mark.parametrize(("config", "seed"), [*(("rotation", x) for x in range(4)), ("transit", 5), ("variable", 8)])
def test_noise_is_not_good(config, seed):
    curve = tuple(column[:1500] for column in simulated.red_noise(seed))
    if config == "variable":
        curve = curve[0], np.random.default_rng(seed).permutation(curve[1]), curve[2]
    report = populations.fit(config, curve, ())
    assert (report["verdict"], labels(report), report["warnings"]) == ("none", ["no signal"], report["reasons"])


def test_noise_has_no_oscillations():
    assert populations.fit("asteroseismic", [x[:1500] for x in simulated.red_noise(1)], ())["verdict"] == "none"


@pytest.mark.parametrize("seed", range(7, 12))
def test_a_spotted_star_with_flares_two_scales_of_noise_and_a_roll(seed):
    outcome = populations.made_rotator(simulated.spotted, seed, ())
    assert (outcome.is_right, outcome.report["verdict"], outcome.report["warnings"]) == (True, "good", [])


@pytest.mark.parametrize("row", [0, 2, 4, 6])
def test_real_stars(row, shared, monkeypatch):
    monkeypatch.setattr(periodograms, "pulsation_period", lambda _: 1.0)  # the peer is slow
    rotator = populations.rotator(populations.rows_of("hyades_periods.csv")[row], ())
    pulsator = populations.pulsator("g" if row else "ugriz", populations.rows_of("rrlyrae_periods.csv")[row], ())
    assert [(x.is_right, x.report["verdict"]) for x in (rotator, pulsator)] == [(True, "good")] * 2


def test_a_changing_pulsator_with_a_narrow_lead_over_its_alias(shared, monkeypatch):
    monkeypatch.setattr(periodograms, "pulsation_period", lambda _: 1.0)
    row = next(row for row in populations.rows_of("rrlyrae_periods.csv") if row["star"] == "1061631")
    assert "its alias at" in populations.pulsator("g", row, ()).report["reasons"][0]


def test_flares_are_set_aside_and_leave_the_background_as_it_was():
    flares = sum(0.01 * np.exp(-np.abs(TIME - at) / 0.03) * (at <= TIME) for at in np.arange(1.5, 30, 3))
    star = spots(2.3) + 5e-4 * simulated.coloured(np.random.default_rng(1), 0.5, 4)[:1500]
    calm, flaring = fit("rotation", star), fit("rotation", star + flares)
    sizes = [x.report["parameters"]["granulation.sigma"]["value"] for x in (calm, flaring)]
    assert sizes[1] == pytest.approx(sizes[0], rel=0.15)
    assert (calm.report["clipped"], flaring.report["warnings"]) == (0, [])
    assert "as flares or glitches" in flaring.curve.notes[-1]
    assert not set(TIME[flares > 2e-3]) & set(flaring.curve.time)


def test_a_few_glitches_are_clipped_though_a_gross_one_was_first():
    time = CADENCE * np.arange(4000)
    flux = spots(2.3, time)
    flux[[500, 1500, 2500]] -= [0.3, 0.004, 0.004]
    assert not set(time[[500, 1500, 2500]]) & set(fit("rotation", flux, time=time).curve.time)


def test_an_instrument_line_is_set_aside_or_named():
    flux = 1 + 5e-3 * np.sin(2 * np.pi * TIME / 4 + np.sin(TIME / 5)) + 2e-3 * (TIME / 0.2452 % 1)
    noise = "flicker.optional=false", "drift=null", "errors=null"  # under which the term takes the line at first
    result = fit("rotation", flux, *noise, error=5e-5, output="r.h5")
    assert (answer(result.report), result.report["verdict"]) == (pytest.approx(4, rel=0.13), "good")
    assert any("signal at 0.2452 d" in note for note in result.curve.notes)
    stored = celcli.read_result("r.h5")
    assert stored.problem.log_likelihood(stored.fit.theta) == pytest.approx(result.fit.log_likelihood)
    assert "the data vary more at" in fit("rotation", flux, *noise, "fit.lines=0", error=5e-5).report["reasons"][0]


def test_of_two_stars_in_one_aperture_the_larger_signal_is_the_answer():
    waves = [np.sin(2 * np.pi * TIME / period) + 0.3 * np.sin(4 * np.pi * TIME / period + 1) for period in (2.5, 1.9)]
    result = fit("rotation", 1 + 0.01 * waves[0] + 0.007 * waves[1])
    assert (answer(result.report), result.report["verdict"]) == (pytest.approx(2.5, rel=0.01), "good")
    assert result.problem.model.fixed["line.period"] == pytest.approx(1.9, rel=0.01)


def test_a_star_with_two_unlike_minima_keeps_its_whole_period():
    phase = 2 * np.pi * TIME / 3 + 0.3 * np.sin(TIME / 7)
    report = fit("rotation", 1 + 2e-3 * np.sin(phase) + 5e-3 * np.sin(2 * phase)).report
    assert (answer(report), report["verdict"]) == (pytest.approx(3, rel=0.03), "good")


def test_two_terms_that_share_one_signal_are_not_none():
    flux = 1 + 2e-3 * simulated.coloured(np.random.default_rng(1), 0.5, 4)[:1500]
    report = fit("granulation", flux).report
    assert (report["verdict"], labels(report)) == ("doubtful", ["redundant"])
    assert fit("granulation", 1 + 0 * TIME).report["verdict"] == "none"


@pytest.mark.parametrize("config", ["rotation", "transit", "variable", "quasar"])
def test_a_ready_config_finds_its_own_simulation_with_no_warning(config):
    truth = celcli.simulate(CONFIGS / f"{config}.yaml", n=2000, output="lc.fits").truth
    report = celcli.fit(CONFIGS / f"{config}.yaml", "lc.fits").report
    assert (report["verdict"], report["warnings"]) == ("good", [])
    for name in report["answer"]:
        found = report["parameters"][name]
        assert found["value"] == pytest.approx(truth[name], abs=4 * (found["error"] or 0), rel=0.02)


def test_under_two_turns_are_too_few():
    report = fit("variable", 1 + 0.01 * np.sin(TIME / 3.2), "wave.harmonics=1").report
    assert "the data span only 1.5 times that" in report["reasons"][0]


@pytest.mark.parametrize("config", ["variable", "rotation"])
def test_a_period_below_the_prior_is_not_passed_off_as_its_double(config):
    prior = f"{'wave' if config == 'variable' else 'spots'}.period={{log_uniform: [4, 12]}}"
    report = fit(config, 1 + 0.01 * np.sin(2 * np.pi * TIME / 3.3), prior).report
    assert "the signal is at 3.3" in " ".join(report["reasons"]).replace("3.29", "3.3")


def test_a_random_walk_is_no_periodic_star():
    rng = np.random.default_rng(4)
    time = np.sort(rng.uniform(0, 1500, 100))
    walk = np.linalg.cholesky(np.exp(-np.abs(time[:, None] - time) / 150)) @ rng.normal(size=100)
    report = fit("variable", 1 + 0.15 * walk, time=time, error=0.05).report
    assert (report["verdict"], "flicker" in report["kept"]) == ("none", True)
    report = fit("variable", 1 + 0.15 * walk, "flicker=null", time=time, error=0.05).report
    assert report["reasons"][0].startswith("red noise: with a random walk, wave raises ln L by")


def test_eclipses_are_no_spots():
    dips = [np.exp(-0.5 * (((TIME / 2.87 - phase) % 1 - 0.5) / 0.015) ** 2) for phase in (0, 0.5)]
    assert "narrow dips" in fit("rotation", 1 - 0.3 * dips[0] - 0.08 * dips[1], error=1e-3).report["reasons"][0]


def test_a_period_of_minutes_is_no_spotted_stars():
    time = np.arange(1500) / 1440
    assert "turns so fast" in fit("rotation", spots(0.01, time), time=time).report["reasons"][0]
    assert fit("rotation", spots(0.01, time), "spots.period={uniform: [0.005, 0.1]}", time=time).report["reasons"] == []


def test_a_background_that_is_not_needed_matters_only_in_the_answer():
    assert labels(fit("transit", planet(), "answer=[planet, star]", "kernel.spots=null").report) == ["unneeded part"]


def test_a_constant_has_no_period():
    path = write_rows("lc.csv", time=TIME[:99], flux=[5.0] * 99, flux_err=[0.1] * 99)
    assert celcli.fit(CONFIGS / "variable.yaml", path).report["verdict"] == "none"


def test_a_binary_at_half_its_period():
    flux = 1 + 0.05 * np.cos(4 * np.pi * TIME / 0.7) + 0.01 * np.cos(2 * np.pi * TIME / 0.7)
    assert answer(fit("variable", flux).report) == pytest.approx(0.7, rel=1e-4)
    assert labels(fit("variable", flux, "wave.period={uniform: [0.3, 0.4]}").report) == ["alternate cycles differ"]


@pytest.mark.parametrize(
    ("flux", "expected"),
    [
        (planet(), None),
        (planet(6.2, 1.0, density=2) * planet(6.2, 4.1, 0.052, 2), "alternate dips differ"),
        (planet() * planet(t0=2.55, ror=0.03), "secondary eclipse"),
        (planet(100, 15, density=30), "one event"),
        (planet(density=0.006), "impossible duration"),
        (planet(ror=0.45), "too deep"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_the_vetting_of_a_transit(flux, expected):
    narrow = ["planet.period={uniform: [2.5, 4]}"] * (expected != "one event")
    wide = ["planet.period={uniform: [10, 40]}"] * (expected == "one event")
    report = fit("transit", flux, *PLAIN, *narrow, *wide).report
    assert expected in labels(report) if expected else (report["verdict"], report["warnings"]) == ("good", [])


@pytest.mark.parametrize(("tau", "expected"), [(20, []), (3e4, ["lower limit"])])
def test_a_timescale_that_the_data_do_not_span(tau, expected):
    rng = np.random.default_rng(2)
    time = np.sort(rng.uniform(0, 2000, 300))
    walk = np.linalg.cholesky(np.exp(-np.abs(time[:, None] - time) / tau)) @ rng.normal(size=300)
    assert labels(fit("quasar", 1 + 0.1 * walk, time=time, error=2e-3).report) == expected


def test_the_table_leads_with_the_answer_and_a_warning_is_said_once(run):
    fit("rotation", spots(2.3))
    shutil.copy(CONFIGS / "rotation.yaml", "c.yaml")
    good = run("fit", "c.yaml", "lc.csv")
    assert [line[:17] for line in good.stdout.splitlines()[:2]] == ["spots.period = 2.", "Verdict: good"]
    assert "Warning" not in good.stderr
    fit("rotation", 1 + 0 * TIME)
    none = run("fit", "c.yaml", "lc.csv", "--overwrite")
    assert none.stdout.startswith("Verdict: none (no signal)\n")
    assert none.stderr.count("Warning") == 1
    later = run("predict", "lc.c.h5", "-o", "p.csv", "--json")
    assert "Warning" not in later.stderr
    assert json.loads(later.stdout)["warnings"][0].startswith("no signal")


def test_the_catalogue_has_the_verdicts(run):
    Path("stars").mkdir()
    for name, flux in ("a", spots(2.3)), ("b", 1 + 0 * TIME):
        fit("rotation", flux)
        Path("lc.csv").rename(f"stars/{name}.csv")
    outcome = run("batch", "fit", CONFIGS / "rotation.yaml", "stars", "-o", "out", "-j", 1)
    assert "Verdicts: 1 good, 0 doubtful, 1 none." in outcome.stdout
    assert "Warning" not in outcome.stderr
    columns = celcli.summary("out")
    assert (columns["verdict"], columns["reasons"][0], columns["reasons"][1][:9]) == (
        ["good", "none"],
        None,
        "no signal",
    )


def test_another_answer_is_judged_without_another_fit():
    first = fit("rotation", spots(2.3), output="r.h5")
    second = fit("rotation", spots(2.3), "answer=[flicker.tau]", output="r.h5")
    assert second.fit.theta == pytest.approx(first.fit.theta, abs=0)
    assert (first.report["verdict"], celcli.read_result("r.h5").report["verdict"]) == ("good", "none")


@pytest.mark.parametrize(("text", "said"), [("[spots.perod]", "spots.period"), ("{a: 1}", "answer"), ("[3]", "answer")])
def test_an_answer_that_names_nothing_is_refused(text, said):
    with pytest.raises(celcli.CelcliError, match=said):
        celcli.check(CONFIGS / "rotation.yaml", overrides=[f"answer={text}"])


def test_a_chain_that_has_not_converged_is_doubtful():
    fit("rotation", spots(2.3))
    report = celcli.sample(CONFIGS / "rotation.yaml", "lc.csv", steps=10).report
    assert (report["verdict"], labels(report)) == ("doubtful", ["not converged"])
