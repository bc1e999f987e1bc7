"""`celcli bic`."""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from celcli.analysis.compare.families import check_oscillators, oscillator_families, white_noise
from celcli.analysis.compare.points import clipped_like
from celcli.analysis.compare.scores import Rival, Score, compare
from celcli.analysis.pipeline import is_settled_by_fit, refine, solve
from celcli.analysis.zero_points import with_needed_zero_points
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
from celcli.model.answer import is_shape_parameter
from celcli.model.edits import carried_over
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
    of_configs = partial(bic_of_star, sho=sho, options=options)
    of_results = partial(_of_results, sho=sho, options=options)
    return Comparison("bic", _COLUMNS, of_configs, of_results).run(inputs, plot, options)


def bic_of_star(configs: Sequence[Config], data: Files, sho: int | None, options: Options) -> Report:
    """Compare configs on one star's files, and return what `--json` prints.

    The first config says which points are clipped, and whether the files need their own zero points.
    """
    check_oscillators(sho)
    started = time.monotonic()
    listener = options.listener
    paths = [config.name for config in configs]
    stars = stars_of_configs(configs, data, options)
    for config in configs[1:]:
        if config.clips != configs[0].clips:
            listener.note(f"{config.name} is scored on the points that {paths[0]} keeps, whatever its own data.clip")
    known: list[list[Floats]] = [[] for _ in stars]  # the optima of each model that have been found already
    with one_blas_thread():
        if configs[0].clips or any(series.may_have_steps for series in stars[0].problem.curve.series):
            stars, known[0] = _on_points_of_the_first(stars, listener)
        for place, star in enumerate(stars):
            if is_settled_by_fit(star.config.model):
                refined = refine(solve(star.problem, star.config, {}))
                stars[place] = BoundConfig(star.config, refined.problem)
                known[place] = [refined.fit.theta]
    return _report(stars, paths, known, sho, started, listener)


def _on_points_of_the_first(stars: Sequence[BoundConfig], listener: Listener) -> tuple[list[BoundConfig], list[Floats]]:
    """Fit the first model. Return them all with its clipping and its zero points, and its best values as a start."""
    whole = stars[0].problem.curve
    clipped = solve_star(stars[0], listener)
    final = with_needed_zero_points(clipped, stars[0].config)
    has_zero_points = final is not clipped
    if has_zero_points:
        listener.note(final.problem.curve.notes[-1])
    moved = []
    for star in stars:
        curve = clipped_like(star.problem.curve, whole, clipped.problem.curve)
        if has_zero_points and (parted := with_own_zero_points(curve)):
            curve = parted.curve
        moved.append(BoundConfig(star.config, star.problem.on(curve)))
    return moved, [carried_over(final.problem.model, final.fit.theta, moved[0].problem.model, moved[0].problem.start)]


def _of_results(results: Sequence[Result], sho: int | None, options: Options) -> Report:
    """Compare stored results, and return what `--json` prints."""
    check_oscillators(sho)
    started = time.monotonic()
    paths = paths_of(results)
    known = [[result.fit.theta] for result in results]
    return _report(stars_of_results(results, paths, options), paths, known, sho, started, options.listener)


def _report(
    stars: Sequence[BoundConfig],
    paths: Sequence[str],
    known: Sequence[Sequence[Floats]],
    sho: int | None,
    started: float,
    listener: Listener,
) -> Report:
    """Score these models and the families that `sho` adds, and return what `--json` prints."""
    base = stars[0].problem
    families = {}
    if len(stars) == 1 and sho is None:
        families["white"] = white_noise(base.model)
        sho = _USUAL_OSCILLATORS
    if sho:
        families |= oscillator_families(base.model, sho)
    rivals = named_rivals(stars, paths, known, families)
    with one_blas_thread():
        scores = compare(rivals, lambda done, name: listener.progress("comparing", done, len(rivals), name))
    models = [_entry(score, scores[0]) for score in scores]
    warnings = list(_warnings(rivals, scores))
    return report_on(rivals, scores, {"models": models, "warnings": warnings}, started, listener)


def _warnings(rivals: Sequence[Rival], scores: Sequence[Score]) -> Iterator[str]:
    """Yield each reason why the ranking may be wrong."""
    bounded = [f"{score.rival.name} ({', '.join(_held_back(score))})" for score in scores if _held_back(score)]
    if bounded:
        yield f"on a bound: {'; '.join(bounded)}; a wider prior may fit better"
    if lone := [score.rival.name for score in scores if score.fit.starts_at_best == 1 and score.fit.starts > 2]:
        yield (
            f"lone optimum: one start alone reached the best of {', '.join(lone)}, so a better may exist; "
            "try --set fit.starts=100"
        )
    scored = {score.rival for score in scores}
    if lost := [rival.name for rival in rivals if rival not in scored]:
        yield f"no finite likelihood: left out {', '.join(lost)}; a jitter term may mend that"
    count = len(rivals[0].problem.curve)
    if count <= 2 * max(score.k for score in scores):
        yield f"few points: the BIC needs many more points than parameters, and there are {count}"


def _held_back(score: Score) -> list[str]:
    """Return the amplitudes and timescales that a stated prior stops. A default stops only what is not needed."""
    model = score.rival.problem.model
    slots = (slot for slot, side in enumerate(score.fit.bound) if side and not is_shape_parameter(model, slot))
    return [model.names[slot] for slot in slots if not model.variables[slot].is_default]


def _entry(score: Score, best: Score) -> Report:
    """Return one model's entry in the report."""
    fit, names = score.fit, score.rival.problem.names
    return {
        "name": score.rival.name,
        "k": score.k,
        "log_likelihood": score.log_likelihood,
        "bic": score.bic,
        "delta_bic": score.bic - best.bic,
        "aic": score.aic,
        "at_bound": [names[index] for index in np.flatnonzero(fit.bound)],
        "loo": score.loo,
        "unit": score.rival.problem.curve.unit,
        "starts": fit.starts,
        "starts_at_best": fit.starts_at_best,
        "parameters": dict(zip(names, fit.theta, strict=True)),
    }
