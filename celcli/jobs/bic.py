"""`celcli bic`."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from celcli.analysis.clipping import solve
from celcli.analysis.compare.families import check_oscillators, oscillator_families, white_noise
from celcli.analysis.compare.points import clipped_like
from celcli.analysis.compare.scores import Score, compare
from celcli.analysis.transit_timing import timed, wants_timing
from celcli.analysis.verdict.zero_points import with_needed_zero_points
from celcli.config import Config
from celcli.containers import Floats, Report
from celcli.data.prepare.calibration import with_own_zero_points
from celcli.jobs.common.comparing import (
    Comparison,
    Files,
    Input,
    named_rivals,
    paths_of,
    report_on,
    stars_of_configs,
    stars_of_results,
)
from celcli.jobs.common.listener import Listener
from celcli.jobs.common.options import Keywords, Options, with_options
from celcli.jobs.common.prepare import BoundConfig
from celcli.jobs.fit import solve_star
from celcli.model.answer import is_shape
from celcli.results.result import Result
from celcli.runtime import one_blas_thread

_COLUMNS = ("name", "k", "log_likelihood", "bic", "delta_bic", "aic", "at_bound", "loo")
_USUAL_OSCILLATORS = 2


@with_options
def bic(*inputs: Input, sho: int | None = None, plot: str | Path | None = None, **keywords: Unpack[Keywords]) -> Report:
    """Compare models by their maximum likelihood on the same points: BIC (Schwarz 1978), AIC and leave-one-out.

    Args: `inputs` are configs and the data of one star, or else results. A config is a file that ends in .yaml or
        .yml, or a dictionary; a dictionary of those names each. `sho` adds sums and products of up to that many
        oscillators; one model alone is compared with white noise and `sho=2`.
        `output` names a table to write, and `plot` a figure.
    Returns: what `--json` prints, with the best model first under "models".
    """
    options = Options(**keywords)
    of_configs, of_results = (partial(job, sho=sho, options=options) for job in (bic_of_star, _of_results))
    return Comparison("bic", _COLUMNS, of_configs, of_results).run(inputs, plot, options)


def bic_of_star(configs: Sequence[Config], data: Files, sho: int | None, options: Options) -> Report:
    """Compare configs on one star's files, and return what `--json` prints.

    The first config says which points are clipped, and whether the files need their own zero points.
    """
    check_oscillators(sho)
    started, paths, listener = time.monotonic(), [config.name for config in configs], options.listener
    stars = stars_of_configs(configs, data, options)
    known: list[list[Floats]] = [[] for _ in stars]
    for config in configs[1:]:
        if config.clips != configs[0].clips:
            listener.note(f"{config.name} is scored on the points that {paths[0]} keeps, whatever its own data.clip")
    whole = stars[0].problem.curve
    if configs[0].clips or any(series.may_have_steps for series in whole.series):
        with one_blas_thread():
            solution = solve_star(stars[0], listener)
            final = with_needed_zero_points(solution, configs[0])
        curves = [clipped_like(x.problem.curve, whole, solution.problem.curve) for x in stars]
        if final is not solution:
            listener.note(final.problem.curve.notes[-1])
            curves = [parted.curve if (parted := with_own_zero_points(curve)) else curve for curve in curves]
        known[0] = [final.fit.theta]
        stars = [BoundConfig(x.config, x.problem.on(curve)) for x, curve in zip(stars, curves, strict=True)]
    for place, star in enumerate(stars):
        if wants_timing(star.config.model):
            with one_blas_thread():
                problem, best, _ = timed(
                    solve(star.problem, {}, star.config.seed, star.config.starts), star.config.seed
                )
            stars[place], known[place] = BoundConfig(star.config, problem), [best.theta]
    return _report(stars, paths, known, sho, started, listener)


def _of_results(results: Sequence[Result], sho: int | None, options: Options) -> Report:
    check_oscillators(sho)
    started, paths, known = time.monotonic(), paths_of(results), [[result.fit.theta] for result in results]
    return _report(stars_of_results(results, paths, options), paths, known, sho, started, options.listener)


def _report(
    stars: Sequence[BoundConfig],
    paths: Sequence[str],
    known: Sequence[Sequence[Floats]],
    sho: int | None,
    started: float,
    listener: Listener,
) -> Report:
    base, families = stars[0].problem, {}
    if len(stars) == 1 and sho is None:
        families["white"], sho = white_noise(base.model), _USUAL_OSCILLATORS
    rivals = named_rivals(stars, paths, known, families | (oscillator_families(base.model, sho) if sho else {}))
    with one_blas_thread():
        scores = compare(rivals, lambda done, name: listener.progress("comparing", done, len(rivals), name))
    models, warnings, count = [_entry(score, scores[0]) for score in scores], [], len(base.curve)
    if bounded := [f"{score.rival.name} ({', '.join(names)})" for score in scores if (names := _held_back(score))]:
        warnings.append(f"on a bound: {'; '.join(bounded)}; a wider prior may fit better")
    if lone := [model["name"] for model in models if model["starts_at_best"] == 1 and model["starts"] > 2]:
        warnings.append(
            f"lone optimum: one start alone reached the best of {', '.join(lone)}, so a better may exist; "
            "try --set fit.starts=100"
        )
    scored = {score.rival for score in scores}
    if lost := [rival.name for rival in rivals if rival not in scored]:
        warnings.append(f"no finite likelihood: left out {', '.join(lost)}; a jitter term may mend that")
    if count <= 2 * max(score.k for score in scores):
        warnings.append(f"few points: the BIC needs many more points than parameters, and there are {count}")
    return report_on(rivals, scores, {"models": models, "warnings": warnings}, started, listener)


def _held_back(score: Score) -> list[str]:
    """The sizes and timescales that a stated prior stops. A default one stops only what the data do not need."""
    model = score.rival.problem.model
    slots = (slot for slot, side in enumerate(score.fit.bound) if side and not is_shape(model, slot))
    return [model.names[slot] for slot in slots if not model.variables[slot].is_default]


def _entry(score: Score, best: Score) -> Report:
    fit, names = score.fit, score.rival.problem.names
    values = score.rival.name, score.k, score.log_likelihood, score.bic, score.bic - best.bic, score.aic
    at_bound = [names[index] for index in np.flatnonzero(fit.bound)]
    return dict(zip(_COLUMNS, (*values, at_bound, score.loo), strict=True)) | {
        "unit": score.rival.problem.curve.unit,
        "starts": fit.starts,
        "starts_at_best": fit.starts_at_best,
        "parameters": dict(zip(names, fit.theta, strict=True)),
    }
