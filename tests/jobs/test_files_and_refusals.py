import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.table import Table

import celcli
from celcli.jobs.common.listener import Listener

SHORT = "--set", "sample.steps=30"
RESULT = Path("lc.sho.h5")


def test_predict_only_fits_plot_takes_that_fit_and_psd_samples(run, example1):
    assert run("predict", *example1).stdout.startswith("time,mean,std,sho,")
    assert run("plot", *example1, "--only", "fit").stdout == "lc.sho.fit.png\n"
    assert celcli.read_result(RESULT).chain is None
    assert run("psd", *example1, *SHORT).stdout.startswith("frequency,p16,median,p84,sho_p16,sho_median,sho_p84,")
    assert celcli.read_result(RESULT).chain.steps == 30


def test_a_chain_is_used_as_it_is_and_given_up_only_if_stale_and_on_request(run, example1):
    assert "not converged" in run("sample", *example1, "--steps", 30).stderr
    stored = RESULT.read_bytes()
    assert "Warning" not in run("psd", *example1, "--overwrite").stderr  # it has been said
    refusal = run("predict", *example1, "--set", "sho.Q=7", status=2).stderr
    assert "sho.Q was" in refusal
    assert " -o" not in refusal
    assert RESULT.read_bytes() == stored
    run("predict", *example1, "--set", "sho.Q=7", "--overwrite")
    assert celcli.read_result(RESULT).problem.names == ["sho.S0", "sho.w0"]


def test_a_chain_that_was_cut_off_goes_on(run, example1):
    class Impatient(Listener):
        def progress(self, task, done, total, detail=""):
            if task == "sampling":
                raise KeyboardInterrupt

    Path("sho.yaml").write_text("kernel: {sho: {type: sho, Q: 7}}\nsample: {steps: 150, walkers: 8}\n")
    with pytest.raises(KeyboardInterrupt):
        celcli.psd(*example1, listener=Impatient())
    assert not celcli.read_result(RESULT).is_finished
    assert "going on from" in run("psd", *example1).stderr
    assert celcli.read_result(RESULT).chain.steps == 150


def test_a_chain_that_gives_up_is_used_and_sets_the_status(run, example1):
    run("psd", *example1, "--set", "sample.max_steps=20", "-o", "psd.csv", status=3)
    assert len(Table.read("psd.csv")) > 100


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "fits"])
def test_a_table_replaces_only_an_older_one_of_its_kind(suffix, run, sampled):
    name = f"out.{suffix}"
    run("predict", sampled.path, "-o", name)
    run("predict", sampled.path, "-o", name, "--grid", 7)
    assert "--overwrite" in run("psd", sampled.path, "-o", name, status=2).stderr
    assert list(Table.read(name)["std"]) == celcli.predict(sampled, grid=7)["std"].tolist()
    run("psd", sampled.path, "-o", name, "--overwrite")
    assert Table.read(name).colnames[0] == "frequency"


def test_json_holds_the_columns_unless_a_file_does(run, sampled):
    report = json.loads(run("psd", sampled.path, "--json").stdout)
    assert report["columns"]["p84"] == celcli.psd(sampled)["p84"].tolist()
    assert report["peak_frequency"] == pytest.approx(7.4 / 6.283, rel=0.03)
    report = json.loads(run("predict", sampled.path, "--json", "-o", "out.csv").stdout)
    assert (report["rows"], report["output"], "columns" in report) == (200, "out.csv", False)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("psd r.h5 --set sho.Q=3", "--set cannot change"),
        ("plot r.h5 --seed 0", "--seed cannot change"),
        ("bic r.h5 --seed 1", "--seed cannot change"),
        ("psd r.h5 lc.csv", "holds its own data"),
        ("psd sho.yaml", "needs data"),
        ("predict lc.csv", "not a celcli result"),
        ("plot gone.h5", "no such result"),
        ("psd sho.yaml lc.csv -o lc.csv --overwrite", "one of the inputs"),
        ("psd sho.yaml lc.csv -o sho.yaml --overwrite", "one of the inputs"),
        ("psd sho.yaml lc.csv -o r.h5 --overwrite", "is a result file"),
        ("psd sho.yaml lc.csv -o nowhere/psd.csv", "no folder"),
        ("psd sho.yaml lc.csv --plot psd.doc", "which format"),
        ("predict r.h5 -o lc.csv", "the file exists"),
        ("predict r.h5 --times lc.csv -o lc.csv --overwrite", "one of the inputs"),
        ("bic sho.yaml lc.csv -o lc.csv --overwrite", "one of the inputs"),
        ("plot r.h5 -o lc.csv", "names a folder"),
        ("plot r.h5 -o fit.png", "names a folder"),
        ("plot r.h5 --only traces", "Did you mean 'trace'"),
        ("plot r.h5 --only transit", "no transit"),
        ("plot r.h5 --format ../x", "Choose from: png"),
        ("predict r.h5 --grid 99999999999", "from 1 to 10,000,000"),
        ("psd r.h5 --grid 0", "from 1 to 10,000,000"),
        ("predict r.h5 --grid 5 --times lc.csv", "not both"),
        ("predict r.h5 --start 3", "Add --grid"),
        ("predict sho.yaml lc.csv --grid 5 --end nan", "--start before the --end"),
        ("predict sho.yaml lc.csv --times gone.txt", "no such file"),
        ("psd r.h5 --min-frequency 5 --max-frequency 2", "from 5 to 2"),
        ("psd r.h5 --max-frequency inf", "must be from"),
        ("bic sho.yaml", "no data file"),
        ("bic lc.csv", "no config"),
        ("bic r.h5 sho.yaml lc.csv", "not a result"),
        ("bic sho.yaml sho.yaml lc.csv", "given twice"),
        ("bic sho.yaml lc.csv --sho 1000000", "from 1 to 9"),
        ("bic", "celcli bic rotation.yaml lc.fits"),
    ],
)
def test_bad_usage_is_explained_before_any_file_changes(command, words, run, example1, sampled):
    shutil.copy(sampled.path, "r.h5")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert words in run(*command.split(), status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_reader_that_stops_early_is_no_failure(sampled):
    command = [sys.executable, "-m", "celcli", "predict", sampled.path, "--grid", "50000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"time,mean,std")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
