import os
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

import celcli
from benchmarks.stars import SHARED
from celcli.cli import main
from celcli.solver.builds import available_builds
from tests.making import CONFIGS, REFERENCE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which is not part of the repository."""
    if not (SHARED / "lightcurves").is_dir():
        message = f"real light curves not found in {SHARED}; set CELCLI_SHARED"
        if os.environ.get("CI"):
            pytest.fail(message)
        pytest.skip(message)
    return SHARED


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
