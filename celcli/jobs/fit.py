"""`celcli fit`."""

import os
import platform
import time
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import h5py
import numpy as np
import scipy

from celcli._version import VERSION
from celcli.analysis.pipeline import conclude, solve
from celcli.analysis.solution import Solution
from celcli.analysis.verdict.judge import judge
from celcli.analysis.verdict.verdict import NONE, NOT_JUDGED, Verdict
from celcli.analysis.warnings import fit_warnings
from celcli.config import Config, GivenConfig
from celcli.data import Data
from celcli.files import make_folder
from celcli.jobs.common.listener import SILENT, Listener
from celcli.jobs.common.options import Keywords, Options, with_options
from celcli.jobs.common.prepare import BoundConfig, prepare
from celcli.model.answer import Answer
from celcli.model.problem import Problem
from celcli.optimise.multistart import fit_background
from celcli.posterior.fit import Fit
from celcli.results.destination import Destination, holding
from celcli.results.naming import usual_name
from celcli.results.result import Result
from celcli.results.stored_model import store_model
from celcli.runtime import one_blas_thread, reporting
from celcli.solver.builds import chosen_build


@with_options
def fit(config: GivenConfig, *data: Data, **keywords: Unpack[Keywords]) -> Result:
    """Find the MAP, by L-BFGS-B (Byrd, Lu, Nocedal and Zhu 1995) from many starts.

    Args: `config` is a YAML file or a dictionary. `data` are one star's: files, tuples (time, value, error), mappings
        of columns, tables, data frames or light curves. `output` is a file, or a folder for its default name. A result
        that is already there for the same model, data and seed is returned as it is.
    Returns: the result, whose `report` is what `--json` prints.
    """
    options = Options(**keywords)
    star = prepare(config, data, options)
    return fit_star(star, output_path(star, options), options)


def output_path(star: BoundConfig, options: Options) -> Path | None:
    """Return the file that the star's result goes to, if any. A folder that `output` names is made."""
    if options.output is None:
        return None
    if str(options.output).endswith(os.sep):
        make_folder(Path(options.output))
    path = star.result_path(options.output)
    usual = usual_name(star.config.name, star.data)
    if path.name != usual and Path(options.output).is_dir() and not path.exists():
        options.listener.note(f"{path.with_name(usual)} is another star's result, so this one is {path}")
    return path


def fit_star(star: BoundConfig, path: Path | None, options: Options) -> Result:
    """Return the star's fit, while holding the lock on its file."""
    with holding(star.config, star.problem, path, options.overwrite) as destination, one_blas_thread():
        return fitted(star, destination, options.listener)


def fitted(star: BoundConfig, destination: Destination, listener: Listener, is_finished: bool = True) -> Result:
    """Return the stored result if it answers this request, or else fit and save a new one.

    With `is_finished` false, the new one is saved as pending, since a chain is to follow.
    """
    stored, config = destination.stored, star.config
    if stored and stored.request["search"] == destination.request["search"]:
        listener.note(f"{destination.path} already holds this fit")
        return judged(stored, config, destination)
    if stored and stored.chain:
        listener.note(f"{destination.path} holds a chain, so its fit stands; --overwrite would use the new starts")
        return judged(stored, config, destination)
    star.require_points()
    started = time.monotonic()
    first = solve_star(star, listener)
    listener.progress("judging", 0, 1, "checks")
    with reporting(listener.progress):
        final, verdict = conclude(first, config)
    problem = final.problem
    _tell_new_notes(listener, first.problem, problem)
    libraries = {library.__name__: library.__version__ for library in (np, scipy, h5py)}
    result = Result(
        config_name=config.name,
        config_text=config.text,
        overrides=config.overrides,
        seed=config.seed,
        request=destination.request,
        model=store_model(problem.model),
        curve=problem.curve,
        fit=final.fit,
        fit_warnings=_warnings(problem, final.fit, verdict),
        verdict=verdict,
        left_out=dict(final.left_out),
        next_signal=final.next_signal,
        is_finished=is_finished,
        seconds=time.monotonic() - started,
        versions={"celcli": VERSION, "build": chosen_build(), "python": platform.python_version()} | libraries,
        path=destination.path,
    )
    destination.save(result)
    return result


def judged(stored: Result, config: Config, destination: Destination) -> Result:
    """Return a stored result with a verdict on the answer that is asked for now.

    The new verdict is saved, except that a file from before there were verdicts is left as it is.
    """
    if stored.verdict.is_about(config.answer) and not destination.needs_judging:
        if destination.is_outdated:
            destination.save(stored)
        return stored
    problem = stored.problem
    background = fit_background(problem, config.seed)
    solution = Solution(problem, stored.fit, background, config.seed, stored.left_out, stored.next_signal)
    verdict = judge(solution, config.answer)
    result = replace(stored, verdict=verdict, fit_warnings=_warnings(problem, stored.fit, verdict))
    if stored.verdict.word != NOT_JUDGED:
        destination.save(result)
    return result


def _warnings(problem: Problem, best: Fit, verdict: Verdict) -> tuple[str, ...]:
    """Return the warnings that stand beside the verdict's reasons. Where there is no signal, none matters."""
    return () if verdict.word == NONE else tuple(fit_warnings(problem, best, Answer(problem.model, verdict.asked)))


def solve_star(star: BoundConfig, listener: Listener = SILENT) -> Solution:
    """Return the first fit: the MAP, with the optional parts that it needs, on the points that `data.clip` leaves."""
    config = star.config
    listener.progress("seeding", 0, 1, "searches")
    with reporting(listener.progress):
        solution = solve(star.problem, config, config.clips)
    _tell_new_notes(listener, star.problem, solution.problem)
    return solution


def _tell_new_notes(listener: Listener, before: Problem, after: Problem) -> None:
    for note in after.curve.notes[len(before.curve.notes) :]:
        listener.note(note)
