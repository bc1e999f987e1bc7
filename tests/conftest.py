import os

import pytest
from hypothesis import settings

from benchmarks.stars import SHARED
from celcli.solver.builds import available_builds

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
