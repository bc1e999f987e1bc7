"""Format 1 opens in every release. The file is written here by hand, as the first release did: never update it."""

import json

import h5py
import numpy as np
import pytest

import celcli
from tests import oracles

TIME, VALUE, ERROR = np.arange(30) * 0.1, np.sin(np.arange(30)), np.full(30, 0.2)
DRIFT = {"type": "drw", "sigma": {"log_uniform": [0.01, 100]}, "tau": {"log_uniform": [0.01, 100]}}
MODEL = {"kernel": {"drift": DRIFT}, "mean": {"mean": {"type": "constant", "value": 0.0}}}
NAMES, THETA = ["drift.sigma", "drift.tau"], [0.8, 0.3]
CHAIN = THETA * np.random.default_rng(0).lognormal(0, 0.1, (50, 8, 2))
SOURCE = {"path": "old.csv", "format": "text", "target": "007", "sha256": "0" * 64}
SOURCE |= {"rows": 30, "kept": 30, "dropped": {}, "columns": {"time": "t", "value": "y", "error": "dy"}}
ABOUT = {"unit": "raw", "kind": "flux", "label": "", "time_system": "", "exposure": 0.0, "notes": [], "warnings": []}
RUN = {"config_name": "old.yaml", "overrides": [], "fit_warnings": [], "ess_wanted": 1000, "max_steps": None}
RUN |= {"is_finished": True, "seconds": 1.0, "versions": {"celcli": "0.1.0"}}
REPORT = {"target": "007", "files": ["old.csv"], "warnings": []}
REPORT |= {"parameters": {"drift.tau": {"value": 0.3, "error": 0.1, "at_bound": False, "unit": "d"}}}


def write_format_one(path):
    with h5py.File(path, "w") as file:
        file.attrs.update(format_version=1, seed=42)
        file["config"] = json.dumps(MODEL)
        about = ABOUT | {"regressors": [], "sources": [SOURCE]}
        request = {"points": "0" * 64, "files": [], "data": {}, "model": MODEL, "names": NAMES, "seed": 42}
        texts = {"model": MODEL, "request": request, "report": REPORT, "run": RUN, "data/about": about}
        file.update({name: json.dumps(text) for name, text in texts.items()})
        file["data"].update(time=TIME, value=VALUE, error=ERROR, file_index=[0] * 30, regressors=np.empty((0, 30)))
        best = file.create_group("map")
        best.update(theta=THETA, error=[0.1, 0.1], bound=[0, 0], log_likelihood=-30.0, log_posterior=-33.0)
        best.update(starts=2, starts_at_best=2, rivals=np.empty((0, 2)), rival_log_likelihood=np.empty(0))
        chain = file.create_group("mcmc")
        chain.update(chain=CHAIN, log_prob=-np.sum(CHAIN**2, axis=2), accepted=np.full(8, 49.0))
        chain.attrs.update(iteration=50, nwalkers=8, ndim=2, has_blobs=False, parameter_names=NAMES, burn=10)
        chain.attrs.update({f"random_state_{i}": x for i, x in enumerate(np.random.RandomState(0).get_state())})
        sampler = file.create_group("sampler")
        sampler.update(position=np.log(CHAIN[-1]), height=np.zeros(8))
        sampler.attrs.update(moves="auto", burn_in_end=10, rejected=0)


def test_a_file_of_the_first_release_opens():
    write_format_one("old.h5")
    result = celcli.read_result("old.h5")
    matrix = 0.64 * np.exp(-np.abs(TIME[:, None] - TIME) / 0.3) + np.diag(ERROR**2)
    assert result.problem.log_likelihood(result.fit.theta) == pytest.approx(oracles.log_likelihood(matrix, VALUE))
    assert result.report["parameters"]["drift.tau"]["median"] == pytest.approx(np.median(CHAIN[10:, :, 1]))
    assert celcli.predict("old.h5")["mean"] == pytest.approx(VALUE - ERROR**2 * np.linalg.solve(matrix, VALUE))
    assert celcli.summary("old.h5")["drift.tau"] == [0.3]
