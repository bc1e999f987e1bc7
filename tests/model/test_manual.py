import re
import sys

import numpy as np
import pytest

from celcli.model import terms
from celcli.model.spec import term_types
from celcli.optimise.multistart import optimise
from tests import oracles
from tests.making import curve_at, problem_of, times
from tests.model.manual import DOCS, terms_page


def test_the_list_of_terms_is_that_of_the_classes():
    assert (DOCS / "terms.md").read_text(encoding="utf-8") == terms_page(), "run: python -m tests.model.manual"


@pytest.fixture
def config_with_the_new_term(tmp_path, monkeypatch):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", (DOCS / "adding-a-term.md").read_text(encoding="utf-8"), re.S))
    (tmp_path / "qpo.py").write_text(blocks["python"], encoding="utf-8")
    monkeypatch.setattr(terms, "__path__", [*terms.__path__, str(tmp_path)])
    term_types.cache_clear()
    yield blocks["text"]
    term_types.cache_clear()
    sys.modules.pop("celcli.model.terms.qpo", None)


def test_the_example_of_adding_a_term_works(config_with_the_new_term):
    time = times("cadence", 400)
    lag = np.abs(time[:, None] - time)
    matrix = 4 * np.exp(-np.pi * lag / (20 * 0.4)) * np.cos(2 * np.pi * lag / 0.4) + 0.25 * np.eye(400)
    value = np.linalg.cholesky(matrix) @ np.random.default_rng(0).normal(size=400)
    problem = problem_of(config_with_the_new_term, curve_at(time, value, 0.3))
    assert problem.names == ["peak.sigma", "peak.period", "peak.Q", "noise.sigma", "mean.value"]
    assert problem.log_likelihood([2, 0.4, 20, 0.4, 0]) == pytest.approx(oracles.log_likelihood(matrix, value))
    assert optimise(problem, 0, 3).theta[1] == pytest.approx(0.4, rel=0.05)
    assert "### `qpo`" in terms_page()
