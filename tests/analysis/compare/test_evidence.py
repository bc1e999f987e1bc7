import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import celcli
from celcli.analysis.compare.evidence import strength
from celcli.analysis.compare.scores import Rival, refitted
from celcli.analysis.compare.widening import unshared_defaults
from celcli.errors import CelcliError
from celcli.results.destination import claim
from tests.making import write_rows
from tests.support.integrals import known

NOISE = "noise: {type: jitter}"


@pytest.fixture
def given(star):
    """A random walk about a level of 100; a model of white noise, and one with the walk."""
    time, value, error = known("one random walk").columns
    models = {"white": f"kernel: {{{NOISE}}}", "red": f"kernel: {{walk: {{type: drw}}, {NOISE}}}"}
    return [*(star(text, time, value + 100, error, name=name)[0] for name, text in models.items()), "star.csv"]


def by_name(report, key="log_evidence"):
    return {model["name"]: model[key] for model in report["models"]}


def test_the_table_the_words_the_files_and_the_json(run, given):
    outcome = run("evidence", *given, "-o", "table.csv", "--plot", "table.png")
    assert "The evidence for red over white is strong: odds of 10^" in outcome.stdout
    assert outcome.stderr.count("Warning") == 1
    report = json.loads(run("evidence", *given, "--json").stdout)
    red, white = report["models"]
    assert (report["n"], red["name"], red["delta"], white["strength"]) == (150, "red", 0, "strong")
    assert white["delta"] == pytest.approx(white["log_evidence"] - red["log_evidence"])
    with Path("table.csv").open() as table:
        assert {row["name"]: float(row["log_evidence"]) for row in csv.DictReader(table)} == by_name(report)
    assert Path("table.png").stat().st_size > 1000


def test_it_is_stored_in_the_result_and_a_chain_keeps_it(run, given, monkeypatch):
    for config in given[:2]:
        celcli.sample(config, "star.csv", steps=20, output=".")
    before = celcli.read_result("star.red.h5").chain.theta
    report = celcli.evidence("star.red.h5", "star.white.h5")
    assert np.array_equal(celcli.read_result("star.red.h5").chain.theta, before)
    stored = celcli.sample("red.yaml", "star.csv", steps=30, output=".").report
    assert (stored["log_evidence"], stored["evidence_n"]) == (by_name(report)["red"], 150)
    assert celcli.summary("star.red.h5")["log_evidence_error"] == [by_name(report, "error")["red"]]
    assert by_name(celcli.evidence(*given, precision=0.002), "error")["red"] < by_name(report, "error")["red"]
    monkeypatch.setattr("celcli.jobs.evidence.evidence_of", None)
    assert by_name(celcli.evidence(*given)) == pytest.approx(by_name(report), abs=0.05)


def test_configs_and_results_give_the_same(given):
    results = [celcli.fit(config, "star.csv") for config in given[:2]]
    of_results = by_name(celcli.evidence(*results))
    assert not list(Path().glob("*.h5"))
    assert by_name(celcli.evidence(*given)) == of_results


def test_a_file_that_cannot_take_it_is_left_alone(run, given):
    celcli.sample("red.yaml", "star.csv", steps=5, seed=7, output=".")
    celcli.fit("white.yaml", "star.csv", output=".")
    before = {path: path.read_bytes() for path in Path().glob("*.h5")}
    with claim(Path("star.white.h5")):
        assert run("evidence", *given).stderr.count("ln Z is not stored") == 2
        assert run("evidence", "star.white.h5").stderr.count("ln Z is not stored") == 1
    assert {path: path.read_bytes() for path in before} == before


def test_a_default_prior_that_is_not_shared_is_named_once_with_its_effect(given):
    report = celcli.evidence(*given)
    (warning,) = report["warnings"]
    assert all(words in warning for words in ("default priors: ", "-2.3 (walk.sigma)", "walk.tau"))
    assert "noise.sigma" not in warning
    assert by_name(report, "if_wider")["white"] == {}


@pytest.mark.parametrize(
    ("part", "name", "size"),
    [
        ("mean: {level: {type: constant}}", "level.value", 1),
        ("kernel: {noise: {type: jitter}}\nmean: 0", "noise.sigma", 0.2),
        ("mean: {wave: {type: sinusoid, harmonics: 2, amplitude: 1, period: 5, t0: 0, sin2: 0}}", "wave.cos2", 1),
    ],
)
def test_the_effect_of_a_wider_prior_is_what_a_second_run_finds(star, part, name, size):
    time = np.arange(50.0)
    files = star(part, time, size * np.random.default_rng(1).normal(size=50), 1.1)
    star("mean: 0", time, size * np.random.default_rng(1).normal(size=50), 1.1, name="nothing")
    report = celcli.evidence("nothing.yaml", *files)
    ((kind, (first, second)),) = by_name(report, "priors")["model"][name].items()
    ends = np.log([first, second]) if kind == "log_uniform" else np.array([first, second])
    ends = [first, 10 * second] if kind == "normal" else ends + 4.5 * np.ptp(ends) * np.array([-1, 1])
    prior = f"{{{kind}: {[float(x) for x in (np.exp(ends) if kind == 'log_uniform' else ends)]}}}"
    moved = by_name(celcli.evidence(*files, overrides=[f"{name}={prior}"]))["model"] - by_name(report)["model"]
    assert by_name(report, "if_wider")["model"][name] == pytest.approx(moved, abs=0.12)


def test_a_second_planet_has_the_priors_that_are_not_shared():
    write_rows("rv.csv", time=np.arange(20.0), rv=np.cos(np.arange(20)), rv_err=np.ones(20))
    models = []
    for names in ("b", "bc"), ("a", "bc"):
        for own in names:
            parts = ", ".join(f"{name}: {{type: keplerian, e: 0, t0: 0}}" for name in own)
            Path("m.yaml").write_text(f"data: {{kind: rv}}\nmean: {{{parts}}}")
            models.append(celcli.load("m.yaml", "rv.csv").model)
    assert unshared_defaults(models[:2]) == [[], ["c.period", "c.K"]]
    assert unshared_defaults(models[2:])[0] == []


def test_other_units_are_brought_to_the_first(run, given):
    for unit in "ppt", "ppm":
        Path(f"{unit}.yaml").write_text(Path("red.yaml").read_text().replace("raw", unit))
    report = celcli.evidence("ppt.yaml", "ppm.yaml", "star.csv")
    assert by_name(report)["ppm"] == pytest.approx(by_name(report)["ppt"], abs=0.05)
    assert (report["warnings"], report["preference"]) == ([], "inconclusive")
    assert "The data do not choose" in run("evidence", "star.ppt.h5", "star.ppm.h5").stdout
    own = celcli.read_result("star.ppm.h5").report["log_evidence"]
    assert by_name(report)["ppm"] - own == pytest.approx(150 * np.log(1e3))


def test_all_are_weighed_on_the_points_that_none_clipped(star):
    time, value = np.arange(100.0), np.random.default_rng(0).normal(size=100) + 30 * (np.arange(100) == 40)
    level = "mean: {level: {type: constant, value: {normal: [0, 2]}}}"
    configs = [
        star(level, time, value, 1.0, name=name, data=data)[0] for name, data in (("all", ""), ("few", "clip: 6"))
    ]
    report = celcli.evidence(*configs, "star.csv")
    exact = stats.multivariate_normal(cov=np.eye(99) + 4).logpdf(np.delete(value, 40))
    assert (report["n"], list(by_name(report).values())) == (99, pytest.approx([exact] * 2, abs=0.02))
    assert celcli.read_result("star.all.h5").report["evidence_n"] == 99
    assert celcli.evidence("star.all.h5")["models"][0]["log_evidence"] < exact - 100


def test_a_fit_that_another_model_beats_is_made_again(given):
    Path("twin.yaml").write_text(Path("red.yaml").read_text())
    good, poor = (celcli.fit(name, "star.csv") for name in ("red.yaml", "twin.yaml"))
    theta = np.where(np.array(poor.problem.names) == "walk.sigma", 1e-3, poor.fit.theta)
    heights = {"log_likelihood": poor.problem.log_likelihood(theta), "log_posterior": poor.problem.log_posterior(theta)}
    rivals = [Rival(name, x.problem, 0) for name, x in (("good", good), ("poor", poor))]
    scores = refitted(rivals, [good.fit, replace(poor.fit, theta=theta, **heights)])
    assert scores[1].fit.log_likelihood == pytest.approx(good.fit.log_likelihood, abs=0.01)


def test_an_answer_that_is_still_rough_when_the_work_runs_out_says_so(monkeypatch):
    files = known("alias family").files(".")
    monkeypatch.setattr("celcli.integrate.region_search.RegionSearch._new_mode_region", lambda *_, **__: None)
    monkeypatch.setattr("celcli.integrate.region_search.RegionSearch.anneal", lambda *_: None)
    monkeypatch.setattr("celcli.integrate.importance._allowed_calls", lambda *_: 10_000)
    report = celcli.evidence(*files)
    assert abs(by_name(report)["model"] - known("alias family").log_evidence) < 3 * by_name(report, "error")["model"]
    assert report["warnings"][0].startswith("rough evidence: ln Z of model")


@pytest.mark.parametrize(
    ("lead", "error", "word"),
    [(0.9, 0, "inconclusive"), (1.1, 0, "weak"), (2.6, 0, "moderate"), (5.1, 0.1, "strong"), (5.1, 3, "inconclusive")],
)
def test_the_scale_of_strength(lead, error, word):
    assert strength(lead, error) == word


@pytest.mark.parametrize("command", ["evidence", "bic"])
def test_a_setting_goes_to_the_configs_that_have_its_part(run, given, command):
    report = json.loads(run(command, *given, "--set", "walk.tau=20", "--json").stdout)
    assert by_name(report, "k") == {"red": 3, "white": 2}
    assert "wlak" in run(command, *given, "--set", "wlak.tau=20", status=2).stderr


def test_settings_that_every_config_can_take_go_to_them_all(given):
    added = ["kernel.walk={type: drw}", "walk.tau=20"]
    assert by_name(celcli.bic(*given, overrides=added), "k") == {"red": 3, "white": 3}
    Path("white.yaml").write_text(Path("white.yaml").read_text().replace("jitter", "jitter, sigma: -1"))
    assert by_name(celcli.bic(*given, overrides=["noise.sigma=1"]), "k") == {"red": 3, "white": 1}


def test_refusals(run, given):
    Path("part.yaml").write_text(Path("red.yaml").read_text().replace("unit: raw,", "unit: raw, time_range: [0, 50]"))
    for arguments, words in [
        (["red.yaml", "part.yaml", "star.csv"], "part.yaml has other points"),
        (["red.yaml", "red.yaml", "star.csv"], "given twice"),
        (["red.yaml"], "celcli evidence a.yaml b.yaml lc.fits"),
        ([*given, "--precision", "0"], "must be from 0.001 to 1"),
        ([*given, "--precision", "nan"], "must be from 0.001 to 1"),
        ([*given, "-o", "star.csv"], "star.csv"),
    ]:
        assert words in run("evidence", *arguments, status=2).stderr
    assert not list(Path().glob("*.h5"))
    with pytest.raises(CelcliError, match="--precision is for 'batch evidence'"):
        celcli.batch("bic", *given, output="out", precision=0.1)


def test_a_batch_puts_it_in_the_catalogue_and_speaks_of_the_priors_once(run, given):
    shutil.copy("star.csv", "other.csv")
    arguments = "batch", "evidence", *given, "other.csv", "-o", "out", "-j", 1
    assert run(*arguments).stderr.count("Warning") == 1
    with Path("out/summary.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert [(row["best_model"], row["preference"], row["warnings"]) for row in rows] == [("red", "strong", "")] * 2
    assert not list(Path().glob("*.h5"))
    alone = by_name(celcli.evidence(*given))
    assert [float(row["red.log_evidence"]) for row in rows] == pytest.approx([alone["red"]] * 2, abs=0.06)
    assert float(rows[0]["white.delta"]) < -50 < 0 < float(rows[0]["red.log_evidence_error"])
    assert "0 done, 2 skipped" in run(*arguments).stdout
    assert "white.delta" in run("summary", "out").stdout


def test_the_leave_one_out_score_of_bic_against_refits_without_each_point(star):
    time, value, error = known("one random walk").columns[:, :40]
    star("kernel: {walk: {type: drw, sigma: 2, tau: 9}}\nmean: 0.5", time, value, error, name="raw")
    covariance, expected = 4 * np.exp(-np.abs(time[:, None] - time) / 9) + np.diag(error**2), 0.0
    for left in range(40):
        rest = np.arange(40) != left
        weights = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, left])
        deviation = np.sqrt(covariance[left, left] - weights @ covariance[rest, left])
        expected -= 2 * stats.norm.logpdf(value[left], 0.5 + weights @ (value[rest] - 0.5), deviation)
    assert by_name(celcli.bic("raw.yaml", "star.csv", sho=1), "loo")["raw"] == pytest.approx(expected)
