"""Each long step reports as it goes, and no call to the core holds Ctrl-C back for long."""

from types import SimpleNamespace

import numpy as np

import celcli
from celcli.cli import console
from celcli.jobs.common.listener import Listener
from celcli.mcmc.settings import WARM_UP
from celcli.solver import Likelihood
from tests.making import CONFIGS, curve_at, kernel_config, problem_of, times
from tests.support import simulated
from tests.support.settings import always_surrogate, varied


class Recorder(Listener):
    def __init__(self):
        self.counts = {}

    def progress(self, task, done, total, detail=""):
        assert done <= total
        self.counts.setdefault(task, set()).add(done)


def test_clipping_searching_fitting_and_exploring_each_move_the_bar(tmp_path, example1):
    data = simulated.write(tmp_path / "star.csv", [x[:600] for x in simulated.spotted(1)[0]])
    celcli.fit(CONFIGS / "transit.yaml", data, overrides=["fit.starts=2"], listener=(seen := Recorder()))
    with always_surrogate(), varied(WARM_UP, covered=0.0, first_rounds=2):
        celcli.sample(CONFIGS / "granulation.yaml", data, steps=5, listener=seen)
    assert min(len(seen.counts[task]) for task in ("clipping", "searching", "fitting", "exploring")) > 1


def test_many_walkers_on_a_long_curve_take_several_calls(monkeypatch):
    problem, sizes = problem_of(kernel_config("{type: oscillations}"), curve_at(times("cadence", 70_000))), []
    monkeypatch.setattr(
        Likelihood, "__call__", lambda _, walkers, *__, **___: sizes.append(walkers) or np.zeros(walkers)
    )
    problem.log_likelihood(np.tile(problem.start, (500, 1)))
    assert (sum(sizes), max(sizes) <= 40) == (500, True)


def test_off_a_terminal_a_long_run_prints_a_line_now_and_then_with_the_time_left(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(console, "time", clock)
    now = 0
    listeners = console.Console(), console.Console(quiet=True)
    for now in range(3600):
        for listener in listeners:
            listener.progress("sampling", now, 3600, "steps")
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "Progress: sampling, 10/3600 steps, 60 min left"
    assert 10 < len(lines) < 20
