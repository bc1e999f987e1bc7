"""The catalogue of results that no batch made."""

import json
import os
from pathlib import Path

import pytest
from astropy.table import Table

import celcli
from tests.results.running import PATIENCE, run_cli
from tests.survey.watching import write_stars


@pytest.fixture(autouse=True)
def results(survey):
    write_stars("001", "002")
    Path("out").mkdir()
    return (
        celcli.fit("drw.yaml", "stars/001.csv", output="out").report,
        celcli.sample("drw.yaml", "stars/002.csv", output="out", steps=30, walkers=8).report,
    )


def test_a_row_holds_what_the_run_reported(results):
    columns = celcli.summary("out", "out/001.drw.h5")
    fitted, sampled = (report["parameters"]["drift.tau"] for report in results)
    assert list(columns)[:4] == ["target", "status", "drift.sigma", "drift.sigma_error"]
    assert (columns["target"], columns["status"]) == (["001", "002"], ["done", "done"])
    assert columns["drift.tau"] == [fitted["value"], sampled["value"]]
    assert columns["drift.tau_error"] == [fitted["error"], sampled["error"]]
    assert columns["drift.tau_p84"] == [None, sampled["p84"]]
    assert columns["converged"] == [None, False]
    assert columns["ess"][1] == min(found["ess"] for found in results[1]["parameters"].values())
    assert "not converged" in columns["warnings"][1]
    assert columns["seconds"] == [report["seconds"] for report in results]


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@pytest.mark.parametrize("name", ["all.ecsv", "all.fits"])
def test_a_typed_table_keeps_zeros_and_units_and_may_be_written_again(name):
    assert [run_cli("summary", "out", "-o", name).exit_code for _ in range(2)] == [0, 0]
    table = Table.read(name)
    assert list(table["target"]) == ["001", "002"]
    assert list(table["drift.tau"]) == celcli.summary("out")["drift.tau"]
    assert table["drift.tau_median"].unit == "d"


def test_it_prints_for_people_as_csv_and_as_json():
    Path("out/damaged.h5").write_text("?")
    lines = run_cli("summary", "out").stdout.splitlines()
    assert lines[0].split() == ["target", "status", "verdict", "warnings", "converged", "drift.sigma", "drift.tau"]
    assert (lines[1].count("±"), lines[-1]) == (2, "2 done, 1 failed.")
    assert "not a celcli result" in lines[-3]
    assert run_cli("summary", "out", "-o", "-").stdout.startswith("target,status,drift.sigma,")
    report = json.loads(run_cli("summary", "out", "--json").stdout)
    assert [row["target"] for row in report["rows"]] == ["001", "002", "damaged"]


def test_a_config_and_data_stand_for_their_result():
    assert "001.drw.h5: no such result" in run_cli("summary", "drw.yaml", "stars/001.csv").stderr
    Path("out/001.drw.h5").rename("001.drw.h5")
    assert celcli.summary("drw.yaml", "stars/001.csv") == celcli.summary("001.drw.h5")


def test_a_reader_that_has_left_is_no_failure(start):
    reading, writing = os.pipe()
    os.close(reading)
    process = start("celcli", "summary", "out", "-o", "-", stdout=writing)
    os.close(writing)
    assert (process.communicate(timeout=PATIENCE)[1], process.returncode) == ("", 0)


def test_mistakes_are_refused_and_nothing_is_replaced():
    before = Path("stars/001.csv").read_bytes()
    Path("other.json").write_text("[]")
    for arguments, said in {
        "absent": "no such result file or folder",
        "stars": "no results here",
        "stars/001.csv": "not a celcli result",
        "other.json": "not a comparison of models",
        "out -o all.xlsx": "cannot tell which format",
        "out -o stars/001.csv": "the file exists",
    }.items():
        run = run_cli("summary", *arguments.split())
        assert (run.exit_code, said in run.stderr) == (2, True), run.stderr
    assert Path("stars/001.csv").read_bytes() == before
