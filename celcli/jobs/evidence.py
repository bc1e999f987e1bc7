"""`celcli evidence`."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack

from celcli.analysis.compare.evidence import evidence_of, strength
from celcli.analysis.compare.scores import Rival, Score, refitted
from celcli.analysis.compare.widening import unshared_defaults
from celcli.analysis.counting import counter_for
from celcli.analysis.residuals import misfit_warnings
from celcli.analysis.settings import WARNINGS
from celcli.analysis.solution import Solution
from celcli.config import Config
from celcli.containers import Report
from celcli.errors import MAX_INTEGRATED_SIGNALS, CelcliError, NoFiniteLikelihood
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
from celcli.jobs.common.reference import add_to_file, require_few_signals
from celcli.jobs.fit import fitted
from celcli.model.edits import optional_names
from celcli.model.problem import Problem
from celcli.present.text import default_priors_warning
from celcli.results.destination import OutputExists, holding
from celcli.results.identity import digest
from celcli.results.result import Result
from celcli.results.stored_model import store_model
from celcli.runtime import one_blas_thread, reporting

_COLUMNS = ("name", "log_evidence", "error", "delta", "strength", "k")


class _Weighed(NamedTuple):
    """A fitted model and its ln Z."""

    score: Score
    evidence: Evidence
    result: Result | None  # that holds them
    signals: int | None = None  # how many it has, if it is one of several models that differ in that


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
        error to aim at, 0.02 unless given. `output` names a table to write, and `plot` a figure. A model with
        `count: auto` is weighed at each count from 0 to one more than its fit found.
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
    for result, path in zip(results, paths, strict=True):
        require_few_signals(result, path, "ln Z is found for", MAX_INTEGRATED_SIGNALS)
    stars = stars_of_results(results, paths, options)
    rivals = named_rivals(stars, paths, [[result.fit.theta] for result in results], {})
    with one_blas_thread(), reporting(listener.progress):
        fits = [x.fit if _is_as_fitted(rival, x) else None for rival, x in zip(rivals, results, strict=True)]
        weighed = [
            each
            for score, star, result in zip(refitted(rivals, fits), stars, results, strict=True)
            for each in _at_each_count(score, star.config, result, precision, listener)
        ]
    scores = [each.score for each in weighed]
    unshared = unshared_defaults([score.rival.problem.model for score in scores])
    models = list(map(_entry, weighed, unshared))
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


def _at_each_count(
    score: Score, config: Config, result: Result, precision: float, listener: Listener
) -> Iterator[_Weighed]:
    """Yield a model with its ln Z. If the data chose a part's count, yield it at each count up to one more."""
    rival = score.rival
    offered = Problem(config.model, rival.problem.curve, rival.problem.threads).model if result.next_signal else None
    chosen = [x for x in offered.spec.mean if x.count and x.count.least < x.count.most] if offered else []
    if not (offered and chosen):
        yield _Weighed(score, _evidence(score, result, precision, listener), result)
        return
    best, points = Solution(rival.problem, score.fit, None, rival.seed), digest(rival.problem.curve)
    for count, solution in enumerate(counter_for(chosen[-1], offered).at_each_count(best)):
        own = Score(replace(rival, name=f"{rival.name}_{count}", problem=solution.problem), solution.fit)
        if solution is best:
            found = _evidence(own, result, precision, listener)
        else:
            found = evidence_of(solution.problem, solution.fit, rival.seed, precision, points)
        value = found.log_evidence + rival.log_jacobian
        listener.note(f"{rival.name} with a count of {count}: ln Z = {value:.2f} ± {max(found.error, 0.01):.2f}")
        yield _Weighed(own, found, result if solution is best else None, count)


def _evidence(score: Score, result: Result, precision: float, listener: Listener) -> Evidence:
    """Return the result's stored ln Z if it will do, or else find a new one and store that."""
    rival, stored = score.rival, result.evidence
    points = digest(rival.problem.curve)
    lowest = score.fit.log_posterior - WARNINGS.stale_evidence
    is_from_here = stored and stored.points == points and stored.best_log_posterior > lowest
    if stored and is_from_here and stored.precision <= precision:
        return stored
    found = evidence_of(rival.problem, score.fit, rival.seed, precision, points)
    add_to_file(result, listener, "ln Z is not stored", evidence=found)
    return found


def _entry(weighed: _Weighed, unshared: Sequence[str]) -> Report:
    """Return one model's entry in the report, as it is for the best. `unshared` names its default priors."""
    score, found, result, count = weighed
    rival = score.rival
    values = rival.name, found.log_evidence + rival.log_jacobian, found.error, 0.0, "", score.k
    return dict(zip(_COLUMNS, values, strict=True)) | {
        "if_wider": {name: found.if_wider[name] for name in unshared if name in found.if_wider},
        "priors": {variable.name: variable.prior.as_config() for variable in rival.problem.model.variables},
        "unit": rival.problem.curve.unit,
        "result": result and result.path and str(result.path),
        **({} if count is None else {"count": count, "kept": optional_names(rival.problem.model.spec)}),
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
