"""Shards and Dask give the catalogue of a local run."""

import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import celcli
from celcli.model.plugins import finding
from celcli.survey import pools
from tests.results.running import PATIENCE, is_alive, run_cli, wait_until
from tests.survey.watching import catalogue, counts, readers_of, reads, write_stars

JOB = "batch", "fit", "drw.yaml", "stars", "--json"
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def local(tmp_path_factory):
    """The catalogue of a local run on stars of which two fail. The run is made once for all tests."""
    write_stars("a", "b", "c-held", "d", "e", "f", "g", "h-fatal")
    Path("stars/empty.csv").touch()
    Path("release").touch()
    if not (kept := tmp_path_factory.getbasetemp() / "local.csv").exists():
        assert run_cli(*JOB, "-o", "local", "--jobs", 1).exit_code == 4
        Path("reads.log").unlink()
        Path("local/summary.csv").rename(kept)
    return catalogue(kept)


@pytest.fixture
def cluster(request, start, tmp_path):
    """Starts a scheduler and as many workers as the parameter says, and gives the address and the processes."""
    pytest.importorskip("distributed")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": elsewhere}
    file = tmp_path / "scheduler.json"
    scheduler = start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file, **quiet)
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    options = "--scheduler-file", file, "--nthreads", 1, "--no-nanny", "--local-directory", elsewhere
    workers = [start("dask", "worker", *LOOPBACK, *options, **quiet) for _ in range(request.param)]
    return json.loads(file.read_text())["address"], scheduler, workers


def test_three_shards_at_once(local, start):
    shards = [start("celcli", *JOB, "-o", "out", "--jobs", 1, "--shard", f"{index}/3") for index in (1, 2, 3)]
    reports = [json.loads(shard.communicate(timeout=PATIENCE)[0]) for shard in shards]
    assert [len(catalogue(report["summary"])) for report in reports] == [3, 3, 3]
    assert sorted(name for _, name in reads() if name != "empty") == sorted(set(local) - {"empty"})
    assert run_cli("summary", "out", "-o", "out/summary.csv").exit_code == 0
    assert list(catalogue().items()) == list(local.items())
    assert list(catalogue()["a"]) == list(local["a"])


@pytest.mark.parametrize("cluster", [1], indirect=True)
def test_a_plug_in_runs_in_workers_and_on_dask(plugin, cluster, monkeypatch):
    write_stars("a")
    given = "fit", {"kernel": {"peak": {"type": "qpo"}}, "fit": {"starts": 1}}, "stars"
    celcli.batch(*given, output="here", jobs=1)
    celcli.batch(*given, output="there", scheduler=cluster[0])
    here, there = (celcli.summary(folder)["peak.period"] for folder in ("here", "there"))
    assert here == there != [None]
    monkeypatch.setitem(finding._FOUND, "qpo", finding.find_offer("qpo")._replace(version="2.0"))
    with pytest.raises(celcli.CelcliError, match=r"is from my-parts 2\.0, but the Dask worker on .* has my-parts 1\.0"):
        celcli.batch(*given, output="there", scheduler=cluster[0])


@pytest.mark.parametrize("cluster", [2], indirect=True)
def test_dask_with_a_worker_killed_midway(cluster, local, start):
    address, scheduler, workers = cluster
    Path("release").unlink()
    process = start("celcli", *JOB, "-o", "out", "--scheduler", address)
    (reader,) = wait_until(lambda: readers_of("c-held"))
    family = [psutil.Process(member.pid) for member in (process, scheduler, *workers)]
    sockets = [found for member in family for found in member.net_connections()]
    assert {found.laddr.ip for found in sockets} == {"127.0.0.1"}
    (doomed,) = (worker for worker in workers if worker.pid == psutil.Process(reader).ppid())
    doomed.kill()
    wait_until(lambda: not is_alive(reader))
    Path("release").touch()
    printed, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, counts(json.loads(printed))) == (4, (7, 0, 2))
    assert "Traceback" not in errors
    assert list(catalogue().items()) == list(local.items())
    assert not any(is_alive(pid) for pid, _ in reads())


@pytest.mark.parametrize("cluster", [1], indirect=True)
def test_dask_through_a_hang_an_interrupt_and_the_loss_of_its_scheduler(cluster, start, monkeypatch):
    address, scheduler, workers = cluster
    write_stars("held")
    with monkeypatch.context() as patch, pytest.raises(celcli.CelcliError, match=r"has celcli 0.*this batch has 9\.9"):
        patch.setattr(pools, "release", lambda: "9.9")
        celcli.batch("fit", "drw.yaml", "stars", output="out", scheduler="scheduler.json")
    report = celcli.batch("fit", "drw.yaml", "stars", output="out", scheduler="scheduler.json", timeout=0.5)
    assert "timed out" in report["failures"][0]["cause"]

    for victim, status, said in ("batch", 130, "Interrupted"), ("scheduler", 2, f"Error: {address}"):
        Path("reads.log").write_text("")
        process = start("celcli", *JOB, "-o", "out", "--scheduler", address)
        (reader,) = wait_until(lambda: readers_of("held"))
        (process if victim == "batch" else scheduler).send_signal(signal.SIGTERM)
        errors = process.communicate(timeout=PATIENCE)[1]
        assert (process.returncode, said in errors, "Traceback" in errors) == (status, True, False), errors
        assert celcli.summary("out")["status"] == ["pending"]
        if victim == "scheduler":
            for worker in workers:
                worker.kill()
            wait_until(lambda: not is_alive(reader))  # noqa: B023
        assert not is_alive(reader)


def test_a_scheduler_that_does_not_answer_is_one_error(monkeypatch):
    pytest.importorskip("distributed")
    write_stars("a")
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        run = run_cli(*JOB, "-o", "out", "--scheduler", address)
    assert (run.exit_code, len(run.stderr.splitlines())) == (2, 1)
    assert f"{address}: no Dask scheduler answers" in run.stderr
    assert not Path("out").exists()


def test_a_missing_dask_says_how_to_install_it(monkeypatch):
    write_stars("a")
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = run_cli(*JOB, "-o", "out", "--scheduler", "scheduler.json")
    assert run.exit_code == 2
    assert 'pip install ".[dask]"' in run.stderr
