"""format2/series.h5 is the first 20 steps of 16 walkers for series.yaml, on the files of format1/."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import celcli
from tests.results.test_released_files import FOLDER, assert_holds


def test_it_opens_whole_and_goes_on():
    for folder in FOLDER, Path(__file__).with_name("format2"):
        shutil.copytree(folder, ".", dirs_exist_ok=True)
    with h5py.File("series.h5") as file:
        assert file.attrs["format_version"] == 2
        report = json.loads(file["report"][()])
    before = celcli.read_result("series.h5")
    assert_holds(before.report, report)
    assert before.problem.log_posterior(before.fit.theta) == pytest.approx(report["log_posterior"], rel=1e-10)
    assert list(celcli.predict(before, grid=1)["series"]) == ["a", "b", "speed"]
    after = celcli.sample("series.yaml", "a.csv", "b.csv", "flares.csv", steps=25, output="series.h5")
    assert after.chain.steps == 25 and np.array_equal(after.chain.theta[:20], before.chain.theta)
