"""A result outlives kills, signals, a full disk, readers and rival runs."""

import errno
import fcntl
import json
import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

import celcli
import celcli.jobs.sample
from celcli import files
from celcli.errors import CelcliError
from celcli.jobs.common.listener import Listener
from celcli.results import destination, writing
from celcli.results.opening import read_report
from tests.results.running import PATIENCE, run_cli, wait_until

RESULT = Path("lc.drw.h5")
EAGER = """
import celcli.cli, celcli.jobs.sample as job
job.CHECKPOINT_SECONDS, job.CHECKPOINT_FRACTION = 0, 1
celcli.cli.main()
"""


def sample(steps, path=RESULT, **more):
    return celcli.sample("drw.yaml", "lc.csv", steps=steps, walkers=8, output=path, **more)


def stored_steps():
    return read_report(RESULT).get("steps", 0) if RESULT.exists() else 0


def assert_goes_on_as_if_unbroken():
    steps = stored_steps() + 20
    assert np.array_equal(sample(steps).chain.theta, sample(steps, None).chain.theta)
    assert not list(Path().glob(".*")), "a lock or a partial file is left"


@contextmanager
def long_run():
    """`celcli sample` in a process of its own, from its first checkpoint on."""
    command = [sys.executable, "-c", EAGER, "sample", "drw.yaml", "lc.csv", "--steps", "1000000", "--walkers", "8"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(stored_steps)
            yield process
        finally:
            process.kill()


def test_fifty_kills_lose_nothing():
    command = [sys.executable, str(Path(__file__).with_name("killing.py")), "50"]
    kills = json.loads(subprocess.check_output(command, timeout=2 * PATIENCE))
    steps = [kill["steps"] for kill in kills]
    assert len(kills) >= 50
    assert {kill["status"] for kill in kills} == {-signal.SIGKILL}
    assert any(kill["in_write"] for kill in kills)
    assert steps == sorted(steps)
    killed, unbroken = celcli.read_result("killed.h5").chain, sample(steps[-1] + 50, None).chain
    assert killed.theta.tobytes() == unbroken.theta.tobytes()
    assert killed.log_posterior.tobytes() == unbroken.log_posterior.tobytes()
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "Ctrl-C"])
def test_a_signal_saves_the_chain_and_exits_130(number):
    with long_run() as process:
        process.send_signal(number)
        errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 130
    assert f"holds {stored_steps()} steps" in errors
    assert "Traceback" not in errors
    assert_goes_on_as_if_unbroken()


def test_an_interrupt_keeps_the_steps_since_the_last_checkpoint(monkeypatch):
    class Impatient(Listener):
        def progress(self, task, done, total, detail=""):
            if task == "sampling" and done >= 100:
                self.steps = done
                raise KeyboardInterrupt

    monkeypatch.setattr(celcli.jobs.sample, "CHECKPOINT_SECONDS", 1e9)
    listener = Impatient()
    with pytest.raises(KeyboardInterrupt):
        sample(5000, listener=listener)
    assert stored_steps() == listener.steps


def test_ctrl_c_within_the_last_write_lets_it_end(monkeypatch):
    write_chain = writing.write_chain

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        write_chain(*arguments)

    monkeypatch.setattr(celcli.jobs.sample, "CHECKPOINT_SECONDS", 1e9)
    monkeypatch.setattr(writing, "write_chain", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sample(50)
    assert (stored_steps(), read_report(RESULT)["finished"]) == (50, True)


def test_readers_and_rivals_do_not_disturb_a_writer_and_its_lock_dies_with_it():
    with long_run() as process:
        with h5py.File(RESULT) as held:
            early = held["mcmc/chain"][()]
            seen = celcli.summary(RESULT)
            rival = run_cli("sample", "drw.yaml", "lc.csv", "--overwrite")
            wait_until(lambda: stored_steps() > seen["steps"][0])
            assert np.array_equal(held["mcmc/chain"], early)
        assert process.poll() is None
    assert seen["status"] == ["pending"]
    assert seen["drift.tau_median"][0] > 0
    assert rival.exit_code == 2
    assert "another run is writing it" in rival.stderr
    assert Path(f".{RESULT}.lock").exists()
    assert_goes_on_as_if_unbroken()


def test_two_writers_that_no_lock_parts_do_not_mix():
    with files.replacing(RESULT) as one:
        one.write(b"1" * 100_000)
        files.clear_partial_files(RESULT.resolve())
        with files.replacing(RESULT) as other:
            other.write(b"2" * 10)
        assert RESULT.read_bytes() == b"2" * 10
    assert RESULT.read_bytes() == b"1" * 100_000


def test_another_nodes_partial_file_is_cleared_only_once_it_is_old():
    old, fresh = (Path(f".{RESULT}.node-1-0000000{number}.partial") for number in (1, 2))
    for path in old, fresh:
        path.touch()
    os.utime(old, (0, 0))
    files.clear_partial_files(RESULT.resolve())
    assert list(Path().glob(".*")) == [fresh]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOTSUP, 524])
def test_a_file_system_without_locks_will_do(number, monkeypatch):
    def no_locks(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    sample(30)
    assert_goes_on_as_if_unbroken()


@pytest.mark.parametrize("room", [0.0, 0.5, 1.0])
def test_a_write_that_runs_out_of_room_leaves_the_last_checkpoint(room):
    sample(50)
    before, limits = RESULT.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(room * len(before)), limits[1]))
    try:
        run = run_cli("sample", "drw.yaml", "lc.csv", "--steps", 150)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (run.exit_code, stored_steps()) == (2, 50)
    assert "cannot be written" in run.stderr
    assert_goes_on_as_if_unbroken()


def test_a_full_disk_that_shows_only_on_flushing_leaves_it_too(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sample(50)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(CelcliError, match="No space left"):
            sample(150)
    assert stored_steps() == 50
    assert_goes_on_as_if_unbroken()


def test_checkpoints_keep_to_their_share_however_slow_they_grow(monkeypatch):
    """On a clock of the test's own, where a step takes a second and a checkpoint a second for every 100 steps."""
    clock = SimpleNamespace(steps=0, writes=[], monotonic=lambda: clock.steps + sum(clock.writes))

    class Stepper(Listener):
        def progress(self, task, done, total, detail=""):
            clock.steps = done if task == "sampling" else 0

    monkeypatch.setattr(celcli.jobs.sample, "time", clock)
    monkeypatch.setattr(destination, "encode", lambda _: clock.writes.append(clock.steps / 100) or b"")
    sample(1000, listener=Stepper())
    assert len(clock.writes) > 5
    assert sum(clock.writes[:-2]) <= celcli.jobs.sample.CHECKPOINT_FRACTION * clock.monotonic()
