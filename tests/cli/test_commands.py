"""`fit` and `sample` as a user or a shell script meets them."""

import contextlib
import json
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import celcli
from celcli.cli import main
from celcli.present.rounding import rounded
from tests.making import CONFIGS, REFERENCE

FIT_KEYS = {"n", "log_likelihood", "log_posterior", "starts", "starts_at_best", "warnings", "result", "parameters"}


@pytest.fixture(autouse=True)
def star(in_empty_folder):
    shutil.copy(CONFIGS / "example1.yaml", "sho.yaml")
    shutil.copy(REFERENCE / "example1.csv", "lc.csv")


def run(line, status=0, **more):
    outcome = CliRunner().invoke(main, line, catch_exceptions=False, **more)
    assert outcome.exit_code == status, outcome.output
    return outcome


def test_json_is_strict_and_has_the_promised_keys():
    def report(command):
        return json.loads(run(f"{command} sho.yaml lc.csv --json").stdout, parse_constant=pytest.fail)

    fit, sample = report("fit"), report("sample")
    assert fit.keys() >= FIT_KEYS
    assert sample.keys() >= FIT_KEYS | {"converged", "steps", "burn", "walkers"}
    assert fit["result"] == sample["result"] == "lc.sho.h5"
    assert list(fit["parameters"]) == ["sho.S0", "sho.Q", "sho.w0"]
    assert fit["parameters"]["sho.Q"].keys() >= {"value", "error", "at_bound"}
    assert sample["parameters"]["sho.Q"].keys() >= {"value", "p16", "median", "p84", "tau", "ess", "rhat"}


@pytest.mark.parametrize("command", ["fit", "sample"])
def test_the_table_fits_80_columns_and_only_results_go_to_standard_output(command):
    outcome = run(f"{command} sho.yaml lc.csv --set 'sho.Q={{log_uniform: [1, 3]}}'")
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    assert "sho.w0" in outcome.stdout
    assert "Warning" not in outcome.stdout
    assert "Warning: on a bound: sho.Q is at its upper bound, 3" in outcome.stderr
    assert outcome.stderr.endswith("Next: celcli report lc.sho.h5 -o lc.sho.html\n")


def test_quiet_keeps_warnings_alone():
    assert run("fit sho.yaml lc.csv -q").stderr == ""
    assert run("fit sho.yaml lc.csv -q --set 'sho.Q={uniform: [1, 3]}'").stderr.startswith("Warning")


def test_standard_input():
    assert "ln L = -507.888" in run("fit sho.yaml -", input=Path("lc.csv").read_bytes()).stdout
    assert Path("stdin.sho.h5").exists()


@pytest.mark.parametrize("command", ["fit", "sample"])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sho.yaml gone.csv", ["gone.csv"]),
        ("gone.yaml lc.csv", ["gone.yaml"]),
        ("sho.yaml letter.txt", ["letter.txt"]),
        ("lc.csv sho.yaml", ["lc.csv"]),
        ("sho.yaml lc.csv -o no/such/folder.h5", ["no/such"]),
        ("typo.yaml lc.csv", ["typo.yaml:3", "sigam", "'sigma'"]),
        ("start.yaml lc.csv", ["start.yaml:3", "250", "[0.1, 50]"]),
    ],
)
def test_bad_input_gets_a_line_or_two_and_leaves_no_file(command, arguments, words):
    Path("letter.txt").write_text("Dear colleague,\nthe data will follow.\n")
    Path("typo.yaml").write_text("kernel:\n  k: {type: drw,\n    sigam: 1}\n")
    Path("start.yaml").write_text("kernel:\n  k: {type: drw,\n    tau: {log_uniform: [0.1, 50], init: 250}}\n")
    before = set(Path().iterdir())
    outcome = run(f"{command} {arguments}", status=2)
    assert outcome.stdout == ""
    assert outcome.stderr.startswith("Error: ")
    assert len(outcome.stderr.splitlines()) <= 2
    assert all(word in outcome.stderr for word in words), outcome.stderr
    assert set(Path().iterdir()) == before


def test_giving_up_is_status_3_but_a_fixed_length_is_not():
    assert "Not converged" in run("sample sho.yaml lc.csv --set sample.max_steps=50", status=3).stdout
    assert "not converged" in run("sample sho.yaml lc.csv --steps 60").stderr


def test_the_version_names_the_build(build):
    assert run("--version").stdout == f"celcli {celcli.__version__} ({build} build)\n"


def on_a_terminal(line):
    ours, theirs = pty.openpty()
    environment, shown = os.environ | {"TERM": "xterm", "COLUMNS": "80"}, b""
    with subprocess.Popen(
        [sys.executable, "-m", "celcli", *line.split()], stdout=theirs, stderr=theirs, env=environment
    ):
        os.close(theirs)
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    return shown.decode()


def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not():
    assert re.search(r"sampling.* effective samples, \d+ s left", on_a_terminal("sample sho.yaml lc.csv"))
    command = [sys.executable, "-m", "celcli", "sample", "sho.yaml", "lc.csv", "--overwrite"]
    assert b"\x1b" not in subprocess.run(command, capture_output=True, check=True).stderr


def test_a_terminal_gets_the_answer_of_a_catalogue_before_other_parameters():
    terms = "".join(f"  {name}: {{type: drw}}\n" for name in ("first", "second", "third"))
    Path("walks.yaml").write_text(f"answer: third.tau\nfit: {{starts: 1}}\nkernel:\n{terms}")
    celcli.fit("walks.yaml", "lc.csv", output=".")
    lines = on_a_terminal("summary . -q").splitlines()
    assert (lines[0].split()[-1], "do not fit" in lines[2]) == ("third.tau", True)
    assert max(map(len, lines)) <= 80


def test_a_terminal_gets_a_long_table_in_brief_and_an_error_folded():
    run("fit sho.yaml lc.csv")
    table = on_a_terminal("predict lc.sho.h5 -q").splitlines()
    assert table[0].split()[:3] == ["time", "mean", "std"]
    assert (len(table) < 20, table[-1][:9]) == (True, "200 rows.")
    error = on_a_terminal(f"fit sho.yaml {'x' * 60}.csv").splitlines()
    assert len(error) > 1
    assert max(map(len, table + error)) <= 80


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        (["--help"], ["numpy", "yaml", "rich"]),
        (["fit", "sho.yaml", "lc.csv"], ["emcee", "scipy.stats", "matplotlib", "astropy", "rich", "exoplanet_core"]),
        (["sample", "sho.yaml", "lc.csv"], ["scipy.stats", "matplotlib", "astropy", "rich", "celcli.integrate.region"]),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unneeded):
    script = f"import sys, celcli.cli as c; c.main({arguments}, standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "click" in loaded
    assert not set(unneeded) & set(loaded)


@pytest.mark.parametrize(
    ("line", "expected"), [("celcli sa", "plain,sample"), ("celcli fit --ov", "plain,--overwrite")]
)
def test_shell_completion(line, expected):
    words = {"_CELCLI_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    assert run([], prog_name="celcli", env=words).stdout.split() == [expected]


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [(3.79654, 0.152, "3.80"), (2454954.358512, 2e-5, "2454954.358512"), (12345.6, 250, "12350"), (0.5, None, "0.5")],
)
def test_values_are_rounded_to_their_errors(value, error, shown):
    assert rounded(value, error) == shown
