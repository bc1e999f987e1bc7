from pathlib import Path

import pytest

from tests.results.running import CONFIG, write_star


@pytest.fixture(autouse=True)
def star(in_empty_folder):
    """Work in a folder that holds drw.yaml and lc.csv."""
    Path("drw.yaml").write_text(CONFIG)
    write_star(Path("lc.csv"))
