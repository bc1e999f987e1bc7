"""Results and survey folders of every kind that a release wrote lose nothing. format1/write.py made them."""

import json
import shutil
from contextlib import nullcontext
from pathlib import Path

import h5py
import numpy as np
import pytest

import celcli
from tests.results.format1.write import BATCHES, CASES

FOLDER = Path(__file__).with_name("format1")
ANSWERS = json.loads((FOLDER / "answers.json").read_text())


@pytest.fixture(autouse=True)
def released(star):
    shutil.copytree(FOLDER, ".", dirs_exist_ok=True)


def assert_holds(new, old):
    """Every key of `old` is in `new`, with the same value but for rounding."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for one, other in zip(new, old, strict=True):
            assert_holds(one, other)
    else:
        assert new == (pytest.approx(old, rel=1e-9, abs=1e-12) if isinstance(old, float) else old)


@pytest.mark.parametrize("name", CASES)
def test_it_gives_the_answers_that_it_gave(name):
    result = celcli.read_result(f"{name}.h5")
    with h5py.File(f"{name}.h5") as file:
        assert file.attrs["format_version"] == 1
        report = json.loads(file["report"][()])
    assert_holds(result.report, report)
    assert result.problem.log_posterior(result.fit.theta) == pytest.approx(report["log_posterior"], rel=1e-10)
    columns = celcli.predict(f"{name}.h5", grid=9).columns
    assert list(columns) == list(ANSWERS["predictions"][name])
    assert_holds({key: column.tolist() for key, column in columns.items()}, ANSWERS["predictions"][name])
    assert (report["clipped"] > 0) == (name == "clipped")


@pytest.mark.parametrize("name", CASES)
def test_it_is_drawn_and_compared(name):
    figures = celcli.plot(f"{name}.h5", only=["fit", "transit" if name == "transit" else "psd"])["figures"]
    assert [Path(path).stat().st_size > 10_000 for path in figures.values()] == [True, True]
    scores = {model["name"]: model for model in celcli.bic(f"{name}.h5", sho=1)["models"]}
    assert scores[name]["log_likelihood"] >= celcli.read_result(f"{name}.h5").fit.log_likelihood - 1e-6


@pytest.mark.parametrize("name", CASES)
def test_its_fit_stands_and_its_chain_goes_on(name):
    _, files, steps = CASES[name]
    path, before = Path(f"{name}.h5"), celcli.read_result(f"{name}.h5")
    has_new_default = name == "transit"  # so its config now means another model, and the result itself goes on
    with pytest.raises(celcli.CelcliError, match="b was uniform") if has_new_default else nullcontext():
        celcli.fit(f"{name}.yaml", *files, output=path)
    assert path.read_bytes() == (FOLDER / path).read_bytes()
    celcli.sample(*([path] if has_new_default else [f"{name}.yaml", *files]), steps=steps + 5, output=path)
    after = celcli.read_result(path)
    assert after.chain.steps == steps + 5
    np.testing.assert_array_equal(after.fit.theta, before.fit.theta)
    np.testing.assert_array_equal(after.curve.value, before.curve.value)
    assert after.curve.sources == before.curve.sources
    if steps:
        np.testing.assert_array_equal(after.chain.theta[:steps], before.chain.theta)


@pytest.mark.parametrize("job", BATCHES)
def test_a_finished_survey_is_looked_over_once_and_keeps_its_results(job):
    folder = Path(f"batch-{job}")
    before = celcli.summary(folder)
    for done in 2, 0:
        report = celcli.batch(job, "drift.yaml", "a.csv", "b.csv", output=folder, jobs=1, **BATCHES[job])
        assert (report["done"], report["skipped"], report["failed"]) == (done, 2 - done, 0)
    after = celcli.summary(folder)
    assert after["result"] == before["result"] and after["status"] == ["done"] * 2
    for column in (column for column in before if "." in column):
        assert after[column] == pytest.approx(before[column], abs=0.01)
    assert all(path.read_bytes() == (FOLDER / path).read_bytes() for path in folder.glob("*.h5"))


@pytest.mark.parametrize("name", ["chain", "clipped"])
def test_it_loses_nothing_when_ln_z_is_stored_in_it(name):
    before = celcli.read_result(f"{name}.h5")
    (model,) = celcli.evidence(f"{name}.h5", precision=0.1)["models"]
    after = celcli.read_result(f"{name}.h5")
    assert_holds(after.report, before.report | {"log_evidence": model["log_evidence"]})
    assert np.array_equal(after.curve.value, before.curve.value)
    assert before.chain is None or np.array_equal(after.chain.theta, before.chain.theta)
