import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

import celcli
from celcli.cli import main
from celcli.model.plugins import finding
from celcli.solver.builds import available_builds
from tests.making import CONFIGS, REFERENCE
from tests.support.stars import SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

PLUGIN = Path(__file__).parent / "extend" / "package"


def lacking(message):
    """A test that cannot run says so, and in CI fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(message)


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or lacking(f"{names[0]} is not installed")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which is not part of the repository."""
    if not (SHARED / "lightcurves").is_dir():
        lacking(f"real light curves not found in {SHARED}; set CELCLI_SHARED")
    return SHARED


@pytest.fixture
def copy_trap(shared):
    """Copy the files of a shared trap, by its name, into the working folder."""
    return lambda name: shutil.copytree(shared / "traps" / name, ".", copy_function=shutil.copyfile, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def installed_plugin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    flags = "--quiet", "--no-index", "--no-build-isolation", "--target", folder / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *flags, shutil.copytree(PLUGIN, folder / "source")], check=True
    )
    return folder / "site"


@pytest.fixture
def plugin(installed_plugin, monkeypatch):
    """The example package, for this test and the processes that it starts."""
    monkeypatch.syspath_prepend(installed_plugin)
    monkeypatch.setenv("PYTHONPATH", str(installed_plugin), prepend=os.pathsep)
    yield installed_plugin
    finding._FOUND.clear()


@pytest.fixture(params=available_builds())
def build(request, monkeypatch):
    """Run the test once on each build of the core that this CPU allows."""
    monkeypatch.setenv("CELCLI_SIMD", request.param)
    return request.param


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run():
    def invoke(*arguments, status=0):
        outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return invoke


@pytest.fixture
def star(tmp_path):
    """Write a config, whose values are taken as they stand, and a light curve."""

    def write(config, time, value, error=0.3, *, name="model", data=""):
        columns = np.column_stack([time, value, np.broadcast_to(error, len(time))])
        np.savetxt("star.csv", columns, "%.17g", ",", header="time,flux,flux_err", comments="")
        (tmp_path / f"{name}.yaml").write_text(f"data: {{unit: raw, {data}}}\n{config}")
        return f"{name}.yaml", "star.csv"

    return write


@pytest.fixture
def example1():
    return shutil.copy(CONFIGS / "example1.yaml", "sho.yaml"), shutil.copy(REFERENCE / "example1.csv", "lc.csv")


@pytest.fixture(scope="session")
def sampled(tmp_path_factory):
    """Example 1 with a converged chain, in a file. Tests leave it as it is."""
    return celcli.sample(CONFIGS / "example1.yaml", REFERENCE / "example1.csv", output=tmp_path_factory.mktemp("chain"))
