"""Stars that fail, hang or kill their worker, and batches that are killed."""

import json
import os
import shutil
import signal
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.results.destination import claim
from tests.results.running import PATIENCE, is_alive, wait_until
from tests.survey.watching import catalogue, counts, readers_of, reads, write_stars


def test_a_survey_with_bad_stars_is_killed_and_finished(shared, start):
    write_stars(*(f"sim{number:03}" for number in range(200)), "sim050-fatal", "sim100-held")
    for path in (shared / "lightcurves").glob("kplr*.fits"):
        shutil.copy(path, "stars")
    Path("stars/corrupt.fits").write_bytes(np.random.default_rng(0).bytes(9000))
    Path("stars/empty.csv").touch()
    command = "celcli", "batch", "fit", "drw.yaml", "stars", "-o", "out", "--jobs", 2, "--set", "fit.starts=1"

    first = start(*command)
    wait_until(lambda: readers_of("sim100-held") and readers_of("sim120"))
    first.kill()
    wait_until(lambda: not any(is_alive(pid) for pid, _ in reads()))
    midway = celcli.summary("out")
    status = dict(zip(midway["target"], midway["status"], strict=True))
    finished = {name: Path("out", file).stat() for name, file in zip(status, midway["result"], strict=True) if file}
    assert (len(status), status["sim100-held"], status["sim119"]) == (208, "pending", "done")

    Path("reads.log").unlink()
    Path("release").touch()
    second = start(*command)
    printed, errors = second.communicate(timeout=PATIENCE)
    rows = catalogue()
    causes = {name: row["cause"] for name, row in rows.items() if row["status"] != "done"}
    assert second.returncode == 4
    assert f"{205 - len(finished)} done, {len(finished)} skipped as already done, 3 failed" in printed
    assert "Traceback" not in errors
    assert (len(rows), set(causes)) == (208, {"corrupt", "empty", "sim050-fatal"})
    assert "binary data" in causes["corrupt"]
    assert "the file is empty" in causes["empty"]
    assert "killed by SIGKILL" in causes["sim050-fatal"]
    assert all(cause in printed for cause in causes.values())
    assert rows["KIC 1430163"]["files"].count(".fits") == 2
    assert not {name for _, name in reads()} & set(finished)
    assert all(
        Path("out", rows[name]["result"]).stat().st_mtime_ns == was.st_mtime_ns for name, was in finished.items()
    )


def test_a_star_that_hangs_is_blamed_alone(monkeypatch):
    def poll(connection, timeout, has_answer=Connection.poll):
        """The time runs out as soon as a star hangs, and never for one that is only slow."""
        assert timeout == 3
        wait_until(lambda: has_answer(connection) or any(map(is_alive, readers_of("a-held"))))
        return has_answer(connection)

    monkeypatch.setattr(Connection, "poll", poll)
    write_stars("a-held", "b")
    report = celcli.batch("fit", "drw.yaml", "stars", output="out", jobs=1, timeout=3)
    assert counts(report) == (1, 0, 1)
    assert report["failures"] == [
        {"target": "a-held", "cause": "timed out after 3 s. Raise --timeout, or run it again."}
    ]


@pytest.mark.parametrize(
    ("number", "send"), [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)], ids=["Ctrl-C", "SIGTERM"]
)
def test_a_signal_ends_the_workers_and_their_chains_go_on(number, send, start, in_process):
    write_stars("a", "b")
    command = "celcli", "batch", "sample", "drw.yaml", "stars", "-o", "out", "--jobs", 1, "--walkers", 8
    process = start(*command, "--steps", 1_000_000, process_group=0)
    checkpoint = wait_until(lambda: Path("out/a.drw.h5").exists() and celcli.read_result("out/a.drw.h5").chain)
    send(process.pid, number)
    errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert not any(is_alive(pid) for pid, _ in reads())
    assert celcli.summary("out")["status"] == ["pending", "pending"]
    assert not list(Path("out").glob(".*")), "the worker did not end in good order"

    saved = celcli.read_result("out/a.drw.h5")
    assert saved.chain.steps >= checkpoint.steps
    steps = saved.chain.steps + 10
    celcli.batch("sample", "drw.yaml", "stars/a.csv", output="out", steps=steps)
    resumed = celcli.read_result("out/a.drw.h5")
    assert (resumed.chain.steps, resumed.chain.walkers) == (steps, 8)
    assert np.array_equal(resumed.chain.theta[:-10], saved.chain.theta)


def test_a_star_that_another_run_holds_is_waited_for(start):
    write_stars("a")
    Path("out").mkdir()
    Path("locks.log").touch()
    with claim(Path("out/a.drw.h5")):
        process = start("celcli", "batch", "fit", "drw.yaml", "stars", "-o", "out", "--json", "--jobs", 1)
        wait_until(lambda: Path("locks.log").read_text().count("tried") > 1)
    assert counts(json.loads(process.communicate(timeout=PATIENCE)[0])) == (1, 0, 0)


def test_a_worker_that_cannot_start_is_one_error(monkeypatch):
    write_stars("a", "b")
    monkeypatch.setattr("sys.executable", shutil.which("false"))
    with pytest.raises(celcli.CelcliError, match="exited with status 1 as it started"):
        celcli.batch("fit", "drw.yaml", "stars", output="out")
    assert celcli.summary("out")["status"] == ["pending", "pending"]
