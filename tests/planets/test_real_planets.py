"""The reference fits in joint/answers.md, with no start values."""

from dataclasses import replace

import numpy as np
import pytest

import celcli
from celcli.analysis.signals.eclipsing import BASELINE
from celcli.jobs.common.options import Options
from celcli.jobs.common.prepare import prepare
from celcli.jobs.sample import sample_star
from tests.making import CONFIGS, with_trials
from tests.support.joint import SYSTEMS, as_batman_averages
from tests.support.orbits import thinned_period
from tests.support.settings import varied


@pytest.mark.parametrize("name", with_trials(SYSTEMS, "K2-140", "HD 164922"))
def test_the_reference_fit(name, shared, tmp_path):
    system, options = SYSTEMS[name], Options(threads=1, overrides=["sample.steps=1300", "sample.burn=500"])
    star = prepare(system.write_config(tmp_path), system.paths, options)
    with varied(BASELINE, harmless_shift=np.inf):  # the references take a depth as a fraction of the median
        result = sample_star(replace(star, problem=as_batman_averages(star.problem)), None, options)
    assert result.fit.log_likelihood == pytest.approx(system.log_likelihood, abs=0.1)
    assert system.misses(result.report) == pytest.approx(dict.fromkeys(system.posterior, 0), abs=0.3)
    assert result.verdict.word == ("doubtful" if name == "TOI-141" else "good")
    if name == "TOI-141":
        period = result.chain.samples()[:, result.problem.names.index("c.period")]
        assert [np.mean(np.abs(period - x) < 0.003) for x in (4.7598, 4.7849)] == pytest.approx([0.49, 0.48], abs=0.1)
        assert result.report["rivals"][0]["log_likelihood"] == pytest.approx(-638.308, abs=0.02)


def test_an_orbit_that_shows_first_at_half_its_period(shared):
    assert thinned_period(0.3, 15)[0]


def test_the_ready_configs(shared):
    report = celcli.fit(CONFIGS / "rv.yaml", *SYSTEMS["HD 80606"].paths, threads=1).report
    assert [report["parameters"][f"b.{x}"]["value"] for x in ("period", "e")] == pytest.approx(
        [111.4366, 0.932], abs=2e-3
    )
    report = celcli.fit(CONFIGS / "planet.yaml", *SYSTEMS["K2-140"].paths, threads=1).report
    assert [report["parameters"][f"b.{x}"]["value"] for x in ("ror", "K")] == pytest.approx([0.1145, 104.8], rel=0.03)
    assert (report["verdict"], report["warnings"]) == ("good", [])
