"""`celcli evidence`."""

import math
import os
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from celcli.analysis.compare.evidence import evidence_of, strength
from celcli.analysis.compare.scores import Rival, Score, refitted
from celcli.analysis.compare.widening import unshared_defaults
from celcli.analysis.residuals import misfit_warnings
from celcli.analysis.settings import WARNINGS
from celcli.config import Config
from celcli.containers import Report
from celcli.errors import CelcliError, NoFiniteLikelihood
from celcli.integrate.evidence import USUAL_PRECISION, Evidence, checked_precision
from celcli.jobs.common.comparing import (
    Comparison,
    Files,
    Input,
    model_names,
    named_rivals,
    paths_of,
    report_on,
    stars_of_configs,
    stars_of_results,
)
from celcli.jobs.common.listener import Labelled, Listener
from celcli.jobs.common.options import Keywords, Options, with_options
from celcli.jobs.common.prepare import BoundConfig
from celcli.jobs.fit import fitted
from celcli.present.text import default_priors_warning
from celcli.results.destination import Destination, OutputExists, claim, holding
from celcli.results.identity import digest
from celcli.results.reading import read_result
from celcli.results.result import Result
from celcli.results.stored_model import store_model
from celcli.runtime import one_blas_thread, reporting

_COLUMNS = ("name", "log_evidence", "error", "delta", "strength", "k")


@with_options
def evidence(
    *inputs: Input,
    precision: float | None = None,
    plot: str | Path | None = None,
    **keywords: Unpack[Keywords],
) -> Report:
    """Compare models by their Bayesian evidence on the same points, found by adaptive importance sampling.

    Args: `inputs` are as for `bic`. Where all are files, a config stands for its
        result in the current folder, which is fitted if need be. ln Z is stored in each result. `precision` is the
        error to aim at, 0.02 unless given. `output` names a table to write, and `plot` a figure.
    Returns: what `--json` prints, with the best model first under "models".
    """
    options = Options(**keywords)
    aim = checked_precision(precision)
    of_configs = partial(evidence_of_star, precision=aim, options=options, is_kept=True)

    def of_results(results: Sequence[Result]) -> Report:
        return _weigh(results, paths_of(results), aim, options, time.monotonic())

    return Comparison("evidence", _COLUMNS, of_configs, of_results).run(inputs, plot, options)


def evidence_of_star(
    configs: Sequence[Config], data: Files, precision: float, options: Options, is_kept: bool = False
) -> Report:
    """Return what `--json` prints. Each config is fitted as `fit` would, and if `is_kept` into the same file."""
    started = time.monotonic()
    paths = [config.name for config in configs]
    model_names(configs, paths)
    results = []
    for star in stars_of_configs(configs, data, options):
        path = star.result_path() if is_kept and star.is_of_files else None
        results.append(_fitted(star, path, Labelled(options.listener, star.config.name)))
    return _weigh(results, paths, precision, options, started)


def _fitted(star: BoundConfig, path: Path | None, listener: Listener) -> Result:
    """Return the star's fit, stored at `path` if that can take it. A file that cannot is no reason to stop."""
    with ExitStack() as stack, one_blas_thread():
        try:
            destination = stack.enter_context(holding(star.config, star.problem, path, False))
        except CelcliError as error:
            listener.note(f"ln Z is not stored: {error.cause if isinstance(error, OutputExists) else error}")
            destination = stack.enter_context(holding(star.config, star.problem, None, False))
        try:
            return fitted(star, destination, listener)
        except NoFiniteLikelihood as error:
            raise NoFiniteLikelihood(f"{star.config.name}: {error}") from None


def _weigh(
    results: Sequence[Result], paths: Sequence[str], precision: float, options: Options, started: float
) -> Report:
    """Find ln Z for each result on the points that they share, and return what `--json` prints."""
    listener = options.listener
    stars = stars_of_results(results, paths, options)
    rivals = named_rivals(stars, paths, [[result.fit.theta] for result in results], {})
    with one_blas_thread(), reporting(listener.progress):
        fits = [x.fit if _is_as_fitted(rival, x) else None for rival, x in zip(rivals, results, strict=True)]
        scores = refitted(rivals, fits)
        evidences = [_evidence(*pair, precision, listener) for pair in zip(scores, results, strict=True)]
    unshared = unshared_defaults([rival.problem.model for rival in rivals])
    models = [_entry(*each) for each in zip(scores, evidences, results, unshared, strict=True)]
    models.sort(key=lambda model: -model["log_evidence"])
    best = next(score for score in scores if score.rival.name == models[0]["name"])
    for model in models[1:]:
        model["delta"] = model["log_evidence"] - models[0]["log_evidence"]
        model["strength"] = strength(-model["delta"], math.hypot(model["error"], models[0]["error"]))
    misfits = misfit_warnings(best.rival.problem, best.fit.theta)
    ranking = {
        "models": models,
        "preference": models[1]["strength"] if len(models) > 1 else None,
        "warnings": misfits + _warnings(models, precision),
    }
    return report_on(rivals, scores, ranking, started, listener)


def _is_as_fitted(rival: Rival, result: Result) -> bool:
    """Return whether a model is compared as it was fitted, so that the result's fit still holds."""
    return len(rival.problem.curve) == len(result.curve) and (
        store_model(rival.problem.model) == store_model(result.problem.model)
    )


def _evidence(score: Score, result: Result, precision: float, listener: Listener) -> Evidence:
    """Return the result's stored ln Z if it will do, or else find a new one and store that."""
    rival, stored = score.rival, result.evidence
    points = digest(rival.problem.curve)
    lowest = score.fit.log_posterior - WARNINGS.stale_evidence
    is_from_here = stored and stored.points == points and stored.best_log_posterior > lowest
    if stored and is_from_here and stored.precision <= precision:
        return stored
    found = evidence_of(rival.problem, score.fit, rival.seed, precision, points)
    if path := result.path:
        try:
            with claim(path):  # a chain may have grown meanwhile
                if not os.access(path, os.W_OK) or (now := read_result(path)).request != result.request:
                    raise CelcliError(f"{path} is read-only, or has changed")
                Destination(path, now.request).save(replace(now, evidence=found))
        except CelcliError as error:
            listener.note(f"ln Z is not stored: {error}")
    return found


def _entry(score: Score, found: Evidence, result: Result, unshared: Sequence[str]) -> Report:
    """Return one model's entry in the report, as it is for the best. `unshared` names its default priors."""
    rival = score.rival
    values = rival.name, found.log_evidence + rival.log_jacobian, found.error, 0.0, "", score.k
    return dict(zip(_COLUMNS, values, strict=True)) | {
        "if_wider": {name: found.if_wider[name] for name in unshared if name in found.if_wider},
        "priors": {variable.name: variable.prior.as_config() for variable in rival.problem.model.variables},
        "unit": rival.problem.curve.unit,
        "result": result.path and str(result.path),
    }


def _warnings(models: Sequence[Report], precision: float) -> list[str]:
    """Return a warning if some ln Z is rough, and one if some rests on default priors that the models do not share."""
    warnings = []
    max_error = max(WARNINGS.rough_evidence, 2 * precision)
    if rough := [f"{model['name']} (± {model['error']:.2f})" for model in models if model["error"] > max_error]:
        warnings.append(
            f"rough evidence: ln Z of {', '.join(rough)} rests on a few draws, and may be too low by more than that; "
            f"--precision {min(precision, USUAL_PRECISION) / 2:g} works four times as long, and narrower priors help"
        )
    if default_priors := default_priors_warning(models):
        warnings.append(default_priors)
    return warnings
