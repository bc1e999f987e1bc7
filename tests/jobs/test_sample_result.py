"""`celcli sample RESULT` gives the chain that the config and the data would."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import celcli
from celcli.jobs.common.listener import Listener


class Interrupting(Listener):
    def progress(self, task, done, total, detail=""):
        if task == "sampling":
            raise KeyboardInterrupt


def chain(path):
    return celcli.read_result(path).chain


def test_it_needs_neither_the_config_nor_the_data(example1, run):
    expected = celcli.sample(*example1, seed=7, overrides=["data.clip=3"])
    run("fit", *example1, "--seed", 7, "--set", "data.clip=3", "-o", "alone.h5")
    for path in example1:
        Path(path).unlink()
    run("sample", "alone.h5", "--steps", 30)
    assert chain("alone.h5").steps == 30
    assert json.loads(run("sample", "alone.h5", "--json").stdout)["converged"]
    np.testing.assert_array_equal(chain("alone.h5").theta, expected.chain.theta)
    finished = Path("alone.h5").read_bytes()
    run("sample", "alone.h5")
    assert Path("alone.h5").read_bytes() == finished
    assert [path.name for path in Path().iterdir()] == ["alone.h5"]


def test_a_run_that_was_cut_off_keeps_its_aim(example1):
    keys = {"steps": 400, "walkers": 12, "overrides": ["sample.burn=10", "sample.moves=de"]}
    celcli.fit(*example1, output="cut.h5")
    with pytest.raises(KeyboardInterrupt):
        celcli.sample(*example1, **keys, output="cut.h5", listener=Interrupting())
    assert chain("cut.h5").steps < 400
    np.testing.assert_array_equal(celcli.sample("cut.h5").chain.theta, celcli.sample(*example1, **keys).chain.theta)


def test_a_listener_needs_only_the_released_methods(example1):
    notes = []
    listener = SimpleNamespace(note=notes.append, progress=lambda *_: None)
    for steps in 5, 8:
        result = celcli.sample(*example1, steps=steps, output=".", listener=listener)
    for job in celcli.sample, celcli.predict:
        job(result, listener=listener, overrides=["sample.steps=9"] * (job is celcli.sample))
    celcli.export(result, "table.md", listener=listener)
    assert {"going on from its 5 steps", "going on from its 8 steps"} <= set(notes)


def test_a_result_in_memory_and_another_output(example1):
    first = celcli.sample(celcli.fit(*example1), steps=10)
    assert (first.path, first.chain.steps) == (None, 10)
    assert celcli.sample(first, steps=10, output="a.h5").path == Path("a.h5")
    celcli.sample("a.h5", steps=20, output="b.h5")
    assert (chain("a.h5").steps, chain("b.h5").steps) == (10, 20)
    assert celcli.sample("a.h5", steps=15, output="b.h5").chain.steps == 20
    assert celcli.sample("b.h5", steps=5, walkers=8, overwrite=True).chain.theta.shape[:2] == (5, 8)


def test_what_cannot_change_is_refused_and_nothing_is_lost(example1, run):
    celcli.sample(*example1, steps=10, output="a.h5")
    celcli.fit(*example1, seed=1, output="other.h5")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for more, words in [
        (["--set", "data.clip=3"], "takes only the `sample` keys"),
        (["--seed", 1], "takes only the `sample` keys"),
        (["--walkers", 64], "sample.walkers was 32 and is now 64"),
        (["-o", "other.h5"], "other.h5 holds another result"),
        (["-o", example1[1], "--overwrite"], "one of the inputs"),
        ([example1[1]], "a result holds its own data"),
    ]:
        assert words in run("sample", "a.h5", *more, status=2).stderr
    assert "a config needs data" in run("sample", example1[0], status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("name", ["chain", "clipped", "transit"])
def test_a_released_file_goes_on(name):
    before = celcli.read_result(shutil.copy(Path(__file__).parents[1] / "results" / "format1" / f"{name}.h5", "."))
    steps = before.chain.steps if before.chain else 0
    after = celcli.sample(before.path, steps=steps + 3)
    assert chain(before.path).steps == steps + 3
    assert before.report["verdict"] is None is not celcli.read_result(before.path).report["verdict"]
    np.testing.assert_array_equal(after.curve.value, before.curve.value)
    assert not steps or np.array_equal(after.chain.theta[:steps], before.chain.theta)
