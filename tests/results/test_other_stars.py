"""No star's result is replaced by another's, and `done` means that the work asked for was done."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import celcli
from celcli.errors import CelcliError
from celcli.jobs import sample as sample_job
from celcli.jobs.common.listener import Listener
from celcli.mcmc import sampler
from tests.making import CONFIGS, write_rows

TIME = np.arange(20.0)


def flux(level):
    return 100 * level + np.arange(20) % 3


def levels(folder="."):
    """The hundreds of each result's mean, which tell whose it is."""
    results = map(celcli.read_result, Path(folder).glob("*.h5"))
    return sorted(round(result.report["parameters"]["mean.value"]["value"] / 100) for result in results)


def in_fits(name, level, start=0, **keywords):
    table = fits.table_to_hdu(Table({"TIME": TIME + start, "FLUX": flux(level)}))
    table.header.update(keywords)
    Path(name).parent.mkdir(exist_ok=True)
    table.writeto(name)
    return name


@pytest.fixture(autouse=True)
def config():
    Path("c.yaml").write_text("data: {unit: raw}\nkernel: {noise: {type: jitter}}")


def by_selection():
    write_rows("all.csv", time=np.tile(TIME, 3), flux=np.concatenate([*map(flux, (1, 2, 3))]), star=sorted("abc" * 20))
    return "all.csv", [f"data.select={{star: {name}}}" for name in "abc"]


def by_extension():
    tables = [fits.table_to_hdu(Table({"TIME": TIME, "FLUX": flux(level)})) for level in (1, 2, 3)]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto("all.fits")
    return "all.fits", [f"data.hdu={number}" for number in (1, 2, 3)]


def by_column():
    write_rows("all.csv", time=TIME, **{f"star{level}": flux(level) for level in (1, 2, 3)})
    return "all.csv", [f"data.value=star{level}" for level in (1, 2, 3)]


@pytest.mark.parametrize("make", [by_selection, by_extension, by_column])
def test_stars_of_one_file_each_keep_a_result(make):
    path, choices = make()
    for _ in range(2):
        for choice in choices:
            celcli.fit("c.yaml", path, overrides=choice, output=".")
            assert celcli.batch("fit", "c.yaml", path, overrides=choice, output="survey", jobs=1)["failed"] == 0
        assert levels() == levels("survey") == [1, 2, 3]
    assert celcli.summary("survey")["status"] == ["done"] * 3


def test_stars_from_standard_input_each_keep_a_result(monkeypatch):
    for level in 1, 2, 1:
        text = Path(write_rows("piped", time=TIME, flux=flux(level))).read_bytes()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
        celcli.fit("c.yaml", "-", output=".")
    assert levels() == [1, 2]


def test_stars_in_memory_each_keep_a_result():
    for level in 1, 2, 1:
        celcli.fit("c.yaml", {"time": TIME, "flux": flux(level)}, output=".")
    assert levels() == [1, 2]


def test_an_output_that_ends_in_a_slash_is_a_folder():
    for level in 1, 2:
        celcli.fit("c.yaml", write_rows(f"{level}.csv", time=TIME, flux=flux(level)), output="new/")
    assert levels("new") == [1, 2]


def test_a_named_output_is_given_up_to_another_star_only_on_request(run):
    first, second = (write_rows(f"{level}.csv", time=TIME, flux=flux(level)) for level in (1, 2))
    run("fit", "c.yaml", first, "-o", "r.h5")
    run("fit", "c.yaml", first, "-o", "r.h5", "--set", "seed=1")
    assert "another star's" in run("fit", "c.yaml", second, "-o", "r.h5", status=2).stderr
    assert levels() == [1]
    run("fit", "c.yaml", second, "-o", "r.h5", "--overwrite")
    assert levels() == [2]


@pytest.mark.parametrize(("job", "more"), [("fit", {}), ("sample", {"steps": 5}), ("bic", {"sho": 1})])
def test_two_batches_with_like_names(job, more):
    for level, field in enumerate(["north", "south"], 1):
        Path(field).mkdir()
        write_rows(f"{field}/star1.csv", time=TIME, flux=flux(level))
    done = [celcli.batch(job, "c.yaml", x, output="all", jobs=1, **more)["done"] for x in ["north", "south"] * 2]
    assert done == [1, 1, 0, 0]
    shutil.move("north", "moved")
    celcli.batch(job, "c.yaml", "moved", output="all", jobs=1, **more)
    catalogue = celcli.summary("all")
    assert catalogue["status"] == ["done"] * 2 and len(set(catalogue["result"])) == 2
    assert job == "bic" or levels("all") == [1, 2]


def test_the_trap_of_two_batches(copy_trap):
    copy_trap("two_batches_with_like_names")
    celcli.batch("fit", CONFIGS / "variable.yaml", "north", output="all", jobs=1)
    kept = {path: path.read_bytes() for path in Path("all").glob("*.h5")}
    celcli.batch("fit", CONFIGS / "variable.yaml", "south", output="all", jobs=1)
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert len(celcli.summary("all")["result"]) == len([*Path("north").iterdir(), *Path("south").iterdir()])


@pytest.mark.parametrize("has_places", [False, True])
def test_stars_that_share_the_name_of_their_cluster(has_places):
    for level in 1, 2, 3:
        place = {"start": 30 * level, "RA_OBJ": 290.2 + level / 50, "DEC_OBJ": 37.8} if has_places else {}
        in_fits(f"stars/{level}.fits", level, OBJECT="NGC 6791", **place)
    assert celcli.batch("fit", "c.yaml", "stars", output="survey", jobs=1)["done"] == 3
    assert levels("survey") == [1, 2, 3]


def test_the_seasons_of_one_named_star_stay_together():
    for season in range(3):
        in_fits(f"stars/{season}.fits", 1, start=30 * season, OBJECT="RR Lyr")
    assert celcli.batch("fit", "c.yaml", "stars", output="survey", jobs=1)["done"] == 1


def test_a_file_of_one_row_is_not_done():
    path = write_rows("one.csv", time=[1.0], flux=[5.0], flux_err=[1.0])
    assert celcli.batch("fit", "c.yaml", path, output="survey", jobs=1)["failed"] == 1
    with pytest.raises(CelcliError, match="needs 3 points"):
        celcli.fit("c.yaml", path, output=".")


KILLED = """
import os, celcli
from celcli.mcmc.sampler import Sampler
Sampler.run = lambda *_: os._exit(9)
celcli.sample("c.yaml", "lc.csv", steps=10, output=".")
"""


@pytest.mark.parametrize("was_fitted", [False, True])
def test_a_sample_that_was_killed_before_its_first_checkpoint_is_not_done(was_fitted):
    write_rows("lc.csv", time=TIME, flux=flux(1))
    if was_fitted:
        celcli.fit("c.yaml", "lc.csv", output=".")
    assert subprocess.run([sys.executable, "-c", KILLED]).returncode == 9
    assert celcli.summary("lc.c.h5")["status"] == ["pending"]
    celcli.sample("c.yaml", "lc.csv", steps=10, output=".")
    assert celcli.summary("lc.c.h5")["status"] == ["done"]


class Watcher(Listener):
    """Notes the steps taken and the steps saved, and runs out of memory at step 200."""

    def __init__(self):
        self.seen = []

    def progress(self, task, done, total, detail=""):
        if task == "sampling":
            chain = celcli.read_result("lc.c.h5").chain
            self.seen.append((done, chain.steps if chain else 0))
            if done >= 200:
                raise MemoryError


def test_a_chain_that_runs_out_of_memory_keeps_its_steps_and_a_kill_would_lose_half_at_most(monkeypatch):
    monkeypatch.setattr(sample_job, "CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr(sample_job, "CHECKPOINT_FRACTION", 1e-9)  # as if every checkpoint took very long
    monkeypatch.setattr(sampler, "_BLOCK_SECONDS", 0.0)
    watcher = Watcher()
    with pytest.raises((MemoryError, CelcliError)):
        celcli.sample("c.yaml", write_rows("lc.csv", time=TIME, flux=flux(1)), steps=900, output=".", listener=watcher)
    taken, saved = np.transpose(watcher.seen)
    assert (taken[:-1] < 2 * saved[1:]).all() and len(set(saved)) < 12
    assert celcli.read_result("lc.c.h5").chain.steps == taken[-1]
