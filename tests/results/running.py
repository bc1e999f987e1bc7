"""Small stars, and ways to run celcli on them and watch its processes."""

import signal
import time
from contextlib import suppress

import numpy as np
import psutil
from click.testing import CliRunner

from celcli.cli import main

CONFIG = """\
kernel:
  drift:
    type: drw
    sigma: {log_uniform: [0.01, 100]}
    tau: {log_uniform: [0.01, 100]}
mean: 0
fit: {starts: 2}
"""
PATIENCE = 600  # seconds; reached only when a test fails

# A job that a script puts in the background ignores Ctrl-C, and so would every process that these tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


def write_star(path, seed=0, n=100):
    """A damped random walk of unit variance, with noise."""
    rng = np.random.default_rng(seed)
    value = rng.normal(size=n)
    for index in range(1, n):
        value[index] = 0.8 * value[index - 1] + 0.6 * value[index]
    rows = np.column_stack([np.arange(n) * 0.1, value + rng.normal(0, 0.2, n), np.full(n, 0.2)])
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%.6f", ",", header="time,flux,flux_err", comments="")
    return path


def run_cli(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return found


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False
