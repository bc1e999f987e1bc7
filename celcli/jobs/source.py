"""The result that `psd`, `predict` and `plot` work on: a stored one, or one that is fitted or sampled for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from celcli.config import Config, GivenConfig
from celcli.data import Data, files_among
from celcli.jobs.common.listener import recall
from celcli.jobs.common.options import Options
from celcli.jobs.common.prepare import BoundConfig, prepare
from celcli.jobs.common.reference import as_result, config_of, inputs_of, refuse_settings
from celcli.results.destination import OutputExists, holding
from celcli.results.result import Result

Needs = Literal["fit", "chain", "either"]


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

    def result(self, needs: Needs) -> Result:
        """Return the result, after fitting or sampling if the stored one lacks what the command `needs`.

        With "either", a stored fit will do, but where there is none a chain is made. One that was cut off goes on.
        """
        if isinstance(self.given, Result):
            recall(self.options.listener, self.given.report["warnings"])
            return self.given
        star = self.given
        stored, options = self._stored_result(star)
        if stored:
            recall(options.listener, stored.report["warnings"])
        if _must_sample(star, stored, needs):
            from celcli.jobs.sample import sample_star  # emcee takes a second to load

            return sample_star(star, self.path, options)
        from celcli.jobs.fit import fit_star  # SciPy takes half a second to load

        return fit_star(star, self.path, options)

    def _stored_result(self, star: BoundConfig) -> tuple[Result | None, Options]:
        """Return this run's result if the file holds it, and the options with which to go on.

        `overwrite` gives up a file that holds another run, but never one that holds this.
        """
        try:
            with holding(star.config, star.problem, self.path, False) as destination:
                return destination.stored, replace(self.options, overwrite=False)
        except OutputExists as error:
            if not self.options.overwrite:  # here -o names the table or the figures, so it is no remedy
                raise OutputExists(error.cause, "Work in another folder") from None
            return None, self.options


def _must_sample(star: BoundConfig, stored: Result | None, needs: Needs) -> bool:
    """Return whether a chain must be made, or carried on, to give what a command needs."""
    if needs == "fit" or not star.problem.names:
        return False
    sets_sample_keys = any(override.lstrip().startswith("sample") for override in star.config.overrides)
    if sets_sample_keys or stored is None or not stored.is_finished:
        return True
    return needs == "chain" and stored.chain is None


def refer_to(first: Result | GivenConfig, data: Sequence[Data], options: Options) -> ResultReference:
    """Read `RESULT`, or `CONFIG DATA...`, and fit nothing yet."""
    if result := as_result(first, data):
        refuse_settings(result, options)
        return ResultReference(result, result.path, inputs_of(result), options)
    assert not isinstance(first, Result)
    star = prepare(first, data, options)
    inputs: list[str | Path] = [star.config.name, *files_among(star.data)]
    if not star.is_of_files:
        return ResultReference(star, None, inputs, options)
    path = star.result_path()
    return ResultReference(star, path, [*inputs, path], options)
