"""Which kind takes each part, and that a new kind needs nothing but its own file."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.analysis import signals
from celcli.analysis.signals.kind import every_signal, signal_kinds
from celcli.pages.thumbnails import thumbnails
from celcli.plots.figures import drawings
from tests.making import curve_at, kernel_config, problem_of

TIME = np.linspace(0, 40, 800)
NEW_KIND = """
from celcli.analysis.signals.kind import CloseView, Derived
from celcli.analysis.signals.strictly_periodic import StrictlyPeriodic
from celcli.findings import Finding, Reason


class Pulsar(StrictlyPeriodic):
    type = "pulsar"

    @classmethod
    def takes(cls, component, values):
        return component.origin == "pulsar"

    def doubts(self, solution, answer):
        yield Finding(Reason.UNLIKE_A_STAR, "it is too slow", self.name)

    def derived(self, fit, thetas, star):
        yield Derived(f"{self.name}.frequency", 1 / thetas[:, self.period_slot], "1/d")

    def close_views(self, series):
        return [CloseView("pulse", 0.0, 0.2), CloseView("interpulse", 0.5, 0.2)]
"""


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        (kernel_config("{type: sho, Q: 20}"), "periodic"),
        (kernel_config("{type: sho, rho: 3, tau: 0.1}"), "red noise"),
        (kernel_config("{type: rotation}"), "periodic"),
        (kernel_config("{type: drw}"), "red noise"),
        (kernel_config("{type: oscillations}"), "comb"),
        (kernel_config("{type: jitter}"), None),
        ("mean: {type: sinusoid}", "strictly periodic"),
        ("mean: {type: transit}", "transit"),
    ],
)
def test_the_kind_of_a_part(config, expected):
    problem = problem_of(config, curve_at(TIME))
    assert getattr(every_signal(problem.model, problem.start)[0], "type", None) == expected


@pytest.fixture
def new_kind(tmp_path, monkeypatch):
    (tmp_path / "pulsar.py").write_text(NEW_KIND)
    monkeypatch.setattr(signals, "__path__", [*signals.__path__, str(tmp_path)])
    signal_kinds.cache_clear()
    yield
    signal_kinds.cache_clear()
    del sys.modules[f"{signals.__name__}.pulsar"]


def test_a_new_kind_reaches_the_verdict_the_derived_values_and_the_figures(new_kind, star):
    result = celcli.fit(*star("mean: {pulsar: {type: sinusoid}}", TIME, np.cos(2 * np.pi * TIME / 4)))
    assert list(map(str, result.verdict.reasons)) == ["unlike a star: it is too slow"]
    assert result.report["derived"] == {"pulsar.frequency": {"value": pytest.approx(0.25, rel=1e-4), "unit": "1/d"}}
    pulse, _, interpulse, below = drawings(result, "1/d")["transit"]().axes
    assert below.get_xlabel() == "Time from mid-interpulse (h)"
    for axes, extreme in (pulse, 1), (interpulse, -1):
        for line in axes.lines:  # the data and the model
            assert line.get_ydata() == pytest.approx(extreme, abs=0.12)
    assert [picture.title[:14] for picture in thumbnails(result)[:2]] == ["the pulse, 4.8", "the interpulse"]


def test_reading_a_result_loads_no_optimiser_and_no_matplotlib():
    path = Path(__file__).parents[1] / "results" / "format1" / "transit.h5"
    script = f"import sys, celcli; assert celcli.read_result({str(path)!r}).report['derived']; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy.optimize", "scipy.linalg", "scipy.fft", "matplotlib"} & set(modules)
