import json

import numpy as np
import pytest
from click.testing import CliRunner

import celcli
from celcli.cli.group import main
from celcli.model.edits import leaving_out, optional_names
from tests import oracles
from tests.making import CONFIGS, kernel_config, times

READY = sorted(path.stem for path in CONFIGS.glob("*.yaml"))


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout if status == 0 else result.stderr


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "c.yaml").write_text(text)
        return tmp_path / "c.yaml"

    return write


def test_init_lists_prints_and_writes(tmp_path):
    assert sorted(json.loads(run("init", "--json"))["templates"]) == READY
    for_use = [name for name in READY if "example" not in name]
    assert [line.split()[0] for line in run("init").splitlines()[1 : 1 + len(for_use)]] == for_use
    for name in READY:
        run("init", name, "-o", f"{name}.yaml")
        text = (CONFIGS / f"{name}.yaml").read_text(encoding="utf-8")
        assert run("init", name) == (tmp_path / f"{name}.yaml").read_text(encoding="utf-8") == text


def test_init_spares_an_edited_file(config):
    path = config("mean: 0")
    assert "--overwrite" in run("init", "quasar", "-o", path, status=2)
    assert path.read_text() == "mean: 0"
    run("init", "quasar", "-o", path, "--overwrite")
    run("init", "quasar", "-o", path)
    assert "drw" in path.read_text()
    assert "Did you mean 'rotation'?" in run("init", "rotaton", status=2)


def test_check_shows_what_each_default_resolved_to(config):
    path = config("kernel: {k: {type: drw}, c: {type: carma, sigma: 1, rho1: {same_as: k.tau}, Q1: 2, ma_tau: 1}}")
    value = np.tile([-2.0, 2.0], 50)
    np.savetxt("lc.csv", np.c_[0.5 * np.arange(100), value, np.ones(100)], header="time flux error", comments="")
    report = json.loads(run("check", path, "lc.csv", "--json"))
    assert {name: x["prior"] for name, x in report["parameters"].items()} == {
        "k.sigma": {"log_uniform": [2e-4, 200]},
        "k.tau": {"log_uniform": [0.25, 495]},
        "mean.value": {"uniform": [-40, 40]},
    }
    assert (report["n"], report["unit"], report["time_min"], report["time_max"]) == (100, "raw", 0, 49.5)
    assert report["options"] == {"c.p": 2, "c.q": 1}
    text = " ".join(run("check", path, "lc.csv").split())
    for words in "log_uniform [0.25, 495] *", "c.rho1 same as k.tau", "c.p option: 2", "walkers=32", "seed=42":
        assert words in text
    assert "log_uniform [cadence / 2, 10 span] *" in run("check", path)
    assert "c.yaml:1:" not in run("check", path, "--set", "k.tau.init=1e4")
    assert "outside its default prior" in run("check", path, "lc.csv", "--set", "k.tau.init=1e4", status=2)


@pytest.mark.parametrize("name", READY)
@pytest.mark.parametrize("suffix", ["csv", "fits"])
@pytest.mark.parametrize("where", [{"n": 300, "cadence": 0.025, "start": -1.0}, {"times": "times.txt"}], ids=str)
def test_a_simulation_reads_back_under_its_config(name, suffix, where):
    time = times("irregular", 300) - 1 if "times" in where else 0.025 * np.arange(300) - 1
    np.savetxt("times.txt", time[::-1])
    drawn = celcli.simulate(CONFIGS / f"{name}.yaml", output=f"lc.{suffix}", **where)
    problem = celcli.load(CONFIGS / f"{name}.yaml", f"lc.{suffix}")
    assert problem.curve.time == pytest.approx(time.repeat(len(problem.curve.series)), abs=1e-13)
    assert np.array_equal(problem.curve.value, drawn.value)
    assert np.array_equal(problem.curve.error, drawn.error)
    problem = problem.with_model(leaving_out(problem.model.spec, optional_names(problem.model.spec)))
    truth = np.array([drawn.truth[name] for name in problem.names])
    assert np.std(problem.process(truth).whiten(problem.residual(truth))) == pytest.approx(1, abs=0.15)


def test_a_simulation_has_the_covariance_of_its_kernel(config):
    term, kernel = oracles.TERMS["rotation"]
    time = times("irregular", 600)
    drawn = celcli.simulate(config(kernel_config(term, "{type: jitter, sigma: 0.4}", mean=3)), times=time, error=0.3)
    factor = np.linalg.cholesky(oracles.covariance(kernel, time, time) + 0.25 * np.eye(600))
    white = np.linalg.solve(factor, drawn.value - 3)
    assert [white.mean(), white.std(), np.mean(white[1:] * white[:-1])] == pytest.approx([0, 1, 0], abs=0.12)


PLANET = "{type: transit, period: 2, t0: 1, ror: 0.1, duration: 0.2, b: 0, q1: 0, q2: 0}"


@pytest.mark.parametrize("suffix", ["csv", "fits"])
@pytest.mark.parametrize(
    ("data", "level", "change"),
    [
        ("unit: ppm", 0, -1e4),
        ("unit: raw", 1, -0.01),
        ("unit: raw", 5e4, -500),
        ("kind: mag", 14, -2.5 * np.log10(0.99)),
        ("kind: mag, unit: ppt", 0, -10),
        ("time: epoch, value: counts, error: noise, select: {band: g}", 0, -10),
        ("time_unit: s, exposure: auto", 0, -10),
        ("time_range: [100, 200], exposure: 10 min", 0, -10),
    ],
)
def test_a_simulated_transit_reads_back_under_any_data_section(config, data, level, change, suffix):
    path = config(f"data: {{{data}}}\nmean: {{level: {{type: constant, value: {level}}}, planet: {PLANET}}}")
    run("simulate", path, "-o", f"lc.{suffix}", "--n", 200, "--cadence", "30 min", "--error", abs(change) / 1e3)
    problem = celcli.load(path, f"lc.{suffix}")
    assert problem.curve.value[48] - level == pytest.approx(change, rel=0.005)
    assert np.std(problem.residual(np.empty(0)) / problem.curve.error) == pytest.approx(1, abs=0.15)


def test_times_are_read_in_the_unit_of_the_config(config):
    np.savetxt("times.txt", [0, 6, 18, 48])
    assert celcli.simulate(config("data: {time_unit: h}"), times="times.txt").time.tolist() == [0, 0.25, 0.75, 2]


def test_simulate_takes_truths_from_set_and_repeats_by_seed(tmp_path):
    common = "simulate", CONFIGS / "rotation.yaml", "--n", 50, "--set", "spots.period.init=7 h", "--json"
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        report = json.loads(run(*common, "--seed", seed, "-o", f"{name}.csv"))
        assert report["parameters"]["spots.period"] == pytest.approx(7 / 24)
    a, b, c = ((tmp_path / f"{name}.csv").read_bytes() for name in "abc")
    assert a == b != c
    assert "--overwrite" in run(*common, "-o", "a.csv", status=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--cadence", "0"], "above 0"),
        (["--cadence", "2 parsecs"], "not a unit"),
        (["--error", "nan"], "0 or more"),
        (["--times", "absent.txt"], "absent.txt"),
        (["--times", "t.txt", "--n", "5"], "not both"),
        (["--set", "data.exposure=1 h", "--cadence", "2 min"], "overlap"),
        (["--set", "kernel=null", "--error", "0"], "jitter"),
        (["-o", "lc.png"], ".csv or .fits"),
    ],
)
def test_simulate_refuses(tmp_path, options, words):
    assert words in run("simulate", CONFIGS / "quasar.yaml", "-o", "lc.csv", *options, status=2)
    assert not list(tmp_path.iterdir())
