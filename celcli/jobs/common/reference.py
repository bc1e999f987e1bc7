"""The result that `RESULT` or `CONFIG DATA...` stands for."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from celcli.config import Config, GivenConfig, parse_config
from celcli.config.given import is_text
from celcli.data import Data, datasets, files_among
from celcli.errors import CelcliError
from celcli.files import is_config
from celcli.jobs.common.listener import recall
from celcli.jobs.common.options import Options
from celcli.jobs.common.prepare import BoundConfig, prepare
from celcli.results.destination import OutputExists, holding
from celcli.results.opening import is_result
from celcli.results.reading import read_result
from celcli.results.result import Result


@dataclass(frozen=True)
class ResultReference:
    """What a command was given. Nothing is fitted until `result` is called, so outputs can be checked first."""

    given: Result | BoundConfig
    path: Path | None  # of the result file
    inputs: list[str | Path]  # the files that nothing derived from it may replace
    options: Options

    @property
    def config(self) -> Config:
        return config_of(self.given) if isinstance(self.given, Result) else self.given.config

    def result(self, needs: Literal["fit", "chain", "either"]) -> Result:
        """With "either", a stored fit will do, but where there is none a chain is made. One that was cut off goes on.

        `overwrite` gives up a file that holds another run, but never one that holds this.
        """
        if isinstance(self.given, Result):
            recall(self.options.listener, self.given.report["warnings"])
            return self.given
        star, options = self.given, replace(self.options, overwrite=False)
        try:
            with holding(star.config, star.problem, self.path, False) as destination:
                stored = destination.stored
        except OutputExists as error:
            if not self.options.overwrite:  # here -o names the table or the figures, so it is no remedy
                raise OutputExists(error.cause, "Work in another folder") from None
            stored, options = None, self.options
        if stored:
            recall(options.listener, stored.report["warnings"])
        finished = stored if stored and stored.is_finished else None
        is_enough = needs == "fit" or (finished is not None and (needs == "either" or finished.chain is not None))
        asks_for_more = needs != "fit" and any(key.lstrip().startswith("sample") for key in star.config.overrides)
        if (is_enough and not asks_for_more) or not star.problem.names:
            from celcli.jobs.fit import fit_star  # SciPy takes half a second to load

            return fit_star(star, self.path, options)
        from celcli.jobs.sample import sample_star  # emcee takes a second to load

        return sample_star(star, self.path, options)


def refer_to(first: Result | GivenConfig, data: Sequence[Data], options: Options) -> ResultReference:
    if result := as_result(first, data):
        refuse_settings(result, options)
        return ResultReference(result, result.path, inputs_of(result), options)
    assert not isinstance(first, Result)
    star = prepare(first, data, options)
    path = star.result_path() if star.is_of_files else None
    return ResultReference(star, path, [star.config.name, *files_among(star.data), *filter(None, [path])], options)


def as_result(first: Result | GivenConfig, data: Sequence[Data]) -> Result | None:
    """None if these are a config and its data."""
    path = Path(first) if isinstance(first, str | os.PathLike) and not is_text(first) else None
    if result := first if isinstance(first, Result) else read_result(path) if path and is_result(path) else None:
        if data:
            raise CelcliError(
                f"{datasets(data)[0]}: a result holds its own data. Give one RESULT alone, or CONFIG DATA..."
            )
        return result
    if not data:
        what = "a config needs data after it" if not path or is_config(path) else "this is not a celcli result"
        what = what if not path or path.exists() else "no such file"
        raise CelcliError(
            f"{first if path else 'config'}: {what}. "
            "Give a RESULT that 'celcli fit' or 'sample' wrote, or CONFIG DATA..."
        )
    return None


def about(result: Result, more_warnings: Sequence[str] = ()) -> dict[str, Any]:
    """What every report on a result repeats from it."""
    keys = "result", "target", "n", "unit", "series", "converged", "gave_up", "verdict"
    return {key: result.report.get(key) for key in keys} | {"warnings": [*result.report["warnings"], *more_warnings]}


def config_of(result: Result) -> Config:
    return parse_config(result.config_text, result.config_name, result.overrides, result.problem.model.files)


def inputs_of(result: Result) -> list[str | Path]:
    own = [result.path] if result.path else []
    return [*own, result.config_name, *result.curve.paths]


def refuse_settings(result: Result, options: Options) -> None:
    if options.changes():
        flag = "--set" if options.overrides else "--seed"
        raise CelcliError(
            f"{result.name}: {flag} cannot change a finished result. "
            "Leave it out, or give CONFIG DATA... in place of the result."
        )
