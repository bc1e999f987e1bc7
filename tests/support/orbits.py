"""Search for orbits in simulated systems and in thinned real data, and say whether the true ones were found."""

import tempfile
from pathlib import Path

import numpy as np

import celcli
from celcli.config.templates import read_template
from celcli.posterior.maximum import find_map
from tests.support import systems
from tests.support.joint import SYSTEMS


def matched(truth: dict[str, float], found: dict[str, float]) -> dict[str, float]:
    """Two planets that are alike have no names of their own."""
    swapped = {{"b.": "c.", "c.": "b."}.get(name[:2], name[:2]) + name[2:]: x for name, x in truth.items()}
    options = [x for x in (truth, swapped) if x.keys() == found.keys()]
    return min(options, key=lambda x: sum(abs(np.log(x[n] / found[n])) ** 0.5 for n in x if n.endswith("period")))


def searched(kind: str, seed: int) -> tuple[bool, bool, str]:
    """Return whether the fit equals one started at the truth, whether its periods are true, and its verdict."""
    with tempfile.TemporaryDirectory() as folder:
        system = systems.draw(kind, seed, folder)
        result = celcli.fit(system.config, *system.files, threads=1)
    problem, priors = result.problem, result.problem.model.priors
    found = dict(zip(problem.names, result.fit.theta, strict=True))
    truth = matched(system.truth, found)
    from_truth = find_map(problem, 0, 0, also_from=[np.array([truth[name] for name in problem.names])]).theta
    best, theirs = (
        problem.log_likelihood(x) + priors.log_density(priors.to_coordinates(x)) for x in (result.fit.theta, from_truth)
    )
    is_right = all(abs(1 / found[n] - 1 / truth[n]) < 0.5 / systems.SPAN for n in truth if n.endswith("period"))
    return bool(best > theirs - 0.1), is_right, result.report["verdict"]


def thinned_period(share: float, seed: int) -> tuple[bool, str]:
    """Whether the ready config finds HD 80606's period in a share of its rows, and its verdict."""
    header, *rows = SYSTEMS["HD 80606"].paths[0].read_text().splitlines()
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "rv.yaml")).write_text(read_template("rv"))
        (data := Path(folder, "rv.csv")).write_text(
            "\n".join([header, *(x for x in sorted(set(rows)) if rng.random() < share)])
        )
        report = celcli.fit(config, data, threads=1).report
    return abs(report["parameters"]["b.period"]["value"] - 111.437) < 0.02, report["verdict"]
