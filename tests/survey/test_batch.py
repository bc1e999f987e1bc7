"""What a batch does, skips, redoes and refuses."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import celcli
from tests.results.running import CONFIG, run_cli, write_star
from tests.survey.watching import catalogue, counts, reads, write_stars


def batch(*inputs, job="fit", **more):
    return celcli.batch(job, "drw.yaml", *(inputs or ["stars"]), **{"output": "out", "jobs": 1} | more)


def test_only_what_is_missing_or_stale_is_done_again():
    write_stars("changed", "deleted", "kept", "mended", "spoilt")
    Path("stars/mended.csv").write_text("")
    assert counts(batch()) == (4, 0, 1)
    assert len({pid for pid, _ in reads()}) == 1, "one worker serves every star"
    before = catalogue()

    old = Path("stars/changed.csv").stat()
    Path("stars/changed.csv").write_text(Path("stars/changed.csv").read_text().replace("0.200000\n", "0.300000\n"))
    os.utime("stars/changed.csv", ns=(old.st_atime_ns, old.st_mtime_ns))
    Path("out/deleted.drw.h5").unlink()
    write_star(Path("stars/mended.csv"))
    Path("stars/spoilt.csv").write_text("")
    Path("reads.log").unlink()
    assert counts(batch()) == (3, 1, 1)
    after = catalogue()
    assert "kept" not in {name for _, name in reads()}
    assert (after["kept"], after["deleted"]) == (before["kept"], before["deleted"])
    assert after["changed"]["log_likelihood"] != before["changed"]["log_likelihood"]
    assert (after["mended"]["status"], after["mended"]["cause"]) == ("done", "")
    assert (after["spoilt"]["status"], after["spoilt"]["drift.tau"]) == ("failed", "")
    assert celcli.summary("out")["drift.tau"][-1] is None


def test_a_changed_config_or_option_is_not_skipped(in_process):
    write_stars("a")
    batch()
    assert counts(batch()) == (0, 1, 0)
    Path("drw.yaml").write_text(CONFIG.replace("tau: {log_uniform: [0.01,", "tau: {log_uniform: [5,"))
    assert counts(batch()) == (1, 0, 0)
    assert float(catalogue()["a"]["drift.tau"]) >= 4.999
    assert counts(batch(overrides=["drift.tau=2"])) == (1, 0, 0)
    assert "drift.tau" not in catalogue()["a"]


def test_a_chain_grows_and_is_not_replaced_unasked(in_process):
    write_stars("a")
    unconverged = run_cli("batch", "sample", "drw.yaml", "stars", "-o", "out", "--set", "sample.max_steps=20")
    assert (unconverged.exit_code, catalogue()["a"]["status"]) == (3, "unconverged")
    batch(job="sample", steps=50)
    row = catalogue()["a"]
    assert (row["status"], row["steps"], row["converged"]) == ("done", "50", "False")
    assert float(row["drift.tau_p16"]) < float(row["drift.tau_median"]) < float(row["drift.tau_p84"])
    alone = celcli.sample("drw.yaml", "stars/a.csv", steps=50, seed=int(row["seed"]))
    assert alone.report["parameters"]["drift.tau"]["median"] == float(row["drift.tau_median"])

    refused = batch(job="sample", steps=30, seed=1)
    assert "the seed was" in (cause := refused["failures"][0]["cause"]) and "--overwrite" not in cause
    assert celcli.read_result("out/a.drw.h5").chain.steps == 50
    assert counts(batch(job="sample", steps=30, seed=1, overwrite=True)) == (1, 0, 0)
    assert catalogue()["a"]["seed"] != row["seed"]


def test_any_name_stays_text_and_stays_in_the_folder(in_process):
    names = ["007", "=1+1", "-5", "@x", "../../escape", "Star", "star", "a b", "a/b", "α Cen", "β Cen", "x" * 300]
    write_stars("a")
    Path("list.csv").write_text("target,file\n" + "".join(f"{name},stars/a.csv\n" for name in names), "utf-8")
    assert counts(batch("list.csv", output="deep/out")) == (len(names), 0, 0)
    rows = catalogue("deep/out/summary.csv")
    assert set(rows) == {f"'{name}" if name[0] in "=-@" else name for name in names}
    assert len({row["seed"] for row in rows.values()}) == len(names)
    results = list(Path().rglob("*.h5"))
    assert {path.parent for path in results} == {Path("deep/out")}
    assert len({path.name.casefold() for path in results}) == len(names)

    # A star keeps its file when its namesake is left out, and a newcomer does not take another's.
    Path("list.csv").write_text("target,file\nstar,stars/a.csv\n+x,stars/a.csv\n")
    assert counts(batch("list.csv", output="deep/out")) == (1, 1, 0)
    assert len(celcli.summary("deep/out")["target"]) == len(list(Path().rglob("*.h5"))) == len(names) + 1


def test_a_manifest_sets_a_stars_own_keys_in_the_configs_that_have_them(in_process):
    write_stars("a", "b", "c")
    Path("white.yaml").write_text("kernel: {noise: {type: jitter}}\n")
    Path("list.csv").write_text(
        'target,file,drift.tau\nA,stars/a.csv,"{uniform: [7, 9]}"\nB,stars/b.csv,\nC,stars/c.csv,soon\n'
    )
    report = batch("white.yaml", "list.csv")
    assert counts(report) == (5, 0, 1)
    assert report["failures"][0]["cause"].startswith("list.csv:4: drift.tau=soon")
    columns = celcli.summary("out")
    assert columns["config"] == ["drw.yaml", "white.yaml"] * 3
    assert columns["drift.tau"][2] < 6 < columns["drift.tau"][0]


def test_bic_is_kept_and_catalogued():
    write_stars("a", "b")
    Path("white.yaml").write_text("kernel: {noise: {type: jitter}}\nmean: 0\n")
    assert counts(batch("white.yaml", "stars", job="bic", sho=1)) == (2, 0, 0)
    row, report = catalogue()["a"], json.loads(Path("out/a.bic.json").read_text())
    assert {model["name"] for model in report["models"]} == {"drw", "white", "sho"}
    assert (row["best_model"], float(row["white.delta_bic"])) == (
        report["models"][0]["name"],
        report["models"][-1]["delta_bic"],
    )
    assert counts(batch("white.yaml", "stars", job="bic", sho=1)) == (0, 2, 0)
    assert "best_model" in run_cli("summary", "out").stdout
    assert celcli.summary("out/a.bic.json")["white.k"] == [1]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("fit typo.yaml stars", "typo.yaml:4:5: unknown key 'sigam'"),
        ("fit drw.yaml stars --set drift.tua=1", "Did you mean 'tau'"),
        ("fit drw.yaml typo.csv", "typo.csv:2: drift.tua=1"),
        ("fit drw.yaml drw.yaml stars", "named after their config"),
        ("fit absent.yaml stars", "no such config"),
        ("fit stars", "no config was given"),
        ("fit drw.yaml", "no targets were given"),
        ("fit drw.yaml absent", "absent: no such file or folder"),
        ("fit drw.yaml nothing", "no light curves here"),
        ("fit drw.yaml stars --steps 10", "are for 'batch sample'"),
        ("fit drw.yaml stars --sho 2", "is for 'batch bic'"),
        ("bic drw.yaml stars --sho 1000", "--sho"),
        ("fit drw.yaml stars --shard 0/3", "I from 1 to N"),
        ("fit drw.yaml stars --shard 3", "I from 1 to N"),
        ("fit drw.yaml stars --timeout nan", "must be above 0"),
        ("fit drw.yaml stars -o drw.yaml", "a file is in the way"),
        ("sample drw.yaml stars --set drift.tau=1 --set drift.sigma=1", "every parameter is fixed"),
        ("sample drw.yaml stars --walkers 4 --set kernel.noise.type=jitter", "too few"),
    ],
)
def test_a_mistake_fails_once_and_before_any_work(arguments, said):
    write_stars("a", "b")
    Path("nothing").mkdir()
    Path("typo.yaml").write_text(CONFIG.replace("sigma", "sigam"))
    Path("typo.csv").write_text("file,drift.tua\nstars/a.csv,1\nstars/b.csv,2\n")
    run = run_cli("batch", "-o", "out", *arguments.split())
    assert (run.exit_code, run.stdout, run.stderr.count("Error")) == (2, "", 1)
    assert said in run.stderr
    assert not Path("out").exists()


def test_a_summary_csv_of_the_users_own_is_not_replaced():
    write_stars("a")
    Path("out").mkdir()
    shutil.copy("drw.yaml", "out/summary.csv")
    with pytest.raises(celcli.CelcliError, match="the file exists"):
        batch()
    assert Path("out/summary.csv").read_text() == CONFIG


def test_a_script_needs_no_main_guard_and_stays_light():
    write_stars("a")
    Path("script.py").write_text(
        "import sys, celcli\n"
        "print(celcli.batch('sample', 'drw.yaml', 'stars', output='out', steps=5)['done'])\n"
        "print({'scipy', 'emcee', 'astropy', 'distributed'} & set(sys.modules))\n"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "1\nset()\n"


def test_the_warning_on_default_priors_is_given_once_and_not_in_each_row(in_process):
    write_stars("a", "b")
    Path("white.yaml").write_text("kernel: {noise: {type: jitter}}")
    report = batch("white.yaml", "stars", job="evidence", precision=0.2)
    stored = json.loads(Path("out/b.evidence.json").read_text())
    assert "default priors: " in " ".join(stored["warnings"])
    assert " ".join(report["warnings"]).count("default priors: ") == 1
    assert "default priors" not in Path("out/summary.csv").read_text()
