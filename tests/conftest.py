import os
from pathlib import Path

import pytest
from hypothesis import settings

from celcli.solver.builds import available_builds

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which is not part of the repository."""
    folder = Path(os.environ.get("CELCLI_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "lightcurves").is_dir():
        message = f"real light curves not found in {folder}; set CELCLI_SHARED"
        if os.environ.get("CI"):
            pytest.fail(message)
        pytest.skip(message)
    return folder


@pytest.fixture(params=available_builds())
def build(request, monkeypatch):
    """Run the test once on each build of the core that this CPU allows."""
    monkeypatch.setenv("CELCLI_SIMD", request.param)
    return request.param
