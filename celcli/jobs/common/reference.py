"""A result that a command is given in place of `CONFIG DATA...`: its config, its inputs, and how its chain goes on."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from celcli.config import Config, GivenConfig, parse_config
from celcli.config.given import is_text
from celcli.data import Data, datasets
from celcli.errors import CelcliError
from celcli.files import check_output, is_config
from celcli.jobs.common.listener import Listener
from celcli.jobs.common.options import Options
from celcli.results.destination import Destination, OutputExists, claim, holding_request
from celcli.results.identity import differences
from celcli.results.naming import usual_name
from celcli.results.opening import is_result
from celcli.results.reading import read_result
from celcli.results.result import Result


def as_result(first: Result | GivenConfig, data: Sequence[Data]) -> Result | None:
    """Return the result that a command was given, or None if it was given a config and its data."""
    path = Path(first) if isinstance(first, str | os.PathLike) and not is_text(first) else None
    if isinstance(first, Result):
        result = first
    elif path and is_result(path):
        result = read_result(path)
    elif data:
        return None
    else:
        raise CelcliError(
            f"{first if path else 'config'}: {_why_no_result(path)}. "
            "Give a RESULT that 'celcli fit' or 'sample' wrote, or CONFIG DATA..."
        )
    if data:
        raise CelcliError(f"{datasets(data)[0]}: a result holds its own data. Give one RESULT alone, or CONFIG DATA...")
    return result


def _why_no_result(path: Path | None) -> str:
    """Say what is wrong with a lone argument that is no result. It has no `path` if it is a config in memory."""
    if path and not path.exists():
        return "no such file"
    if path and not is_config(path):
        return "this is not a celcli result"
    return "a config needs data after it"


def about(result: Result, more_warnings: Sequence[str] = ()) -> dict[str, Any]:
    """Return what every report on a result repeats from it."""
    keys = "result", "target", "n", "unit", "series", "converged", "gave_up", "verdict"
    return {key: result.report.get(key) for key in keys} | {"warnings": [*result.report["warnings"], *more_warnings]}


def config_of(result: Result) -> Config:
    """Parse the config that a result holds, with the overrides that it was made with."""
    return parse_config(result.config_text, result.config_name, result.overrides, result.problem.model.files)


def inputs_of(result: Result) -> list[str | Path]:
    """Return the files that nothing derived from a result may replace."""
    result_file = [result.path] if result.path else []
    return [*result_file, result.config_name, *result.curve.paths]


def add_to_file(result: Result, listener: Listener, otherwise: str, **fields: Any) -> None:
    """Store further fields in the result's file, if it has one. If that cannot be done, say so and go on."""
    if path := result.path:
        try:
            with claim(path):  # a chain may have grown meanwhile
                if not os.access(path, os.W_OK) or (now := read_result(path)).request != result.request:
                    raise CelcliError(f"{path} is read-only, or has changed")
                Destination(path, now.request).save(replace(now, **fields))
        except CelcliError as error:
            listener.note(f"{otherwise}: {error}")


def require_few_signals(result: Result, name: str, job: str, most: int) -> None:
    """Raise an error if the result has counted more signals than a job can take. `job` is as in "ln Z is found for"."""
    if (count := len(result.verdict.signals or ())) > most:
        raise CelcliError(
            f"{name}: {job} at most {most} counted signals, and this fit has {count}. Its table of signals has the "
            "errors and the score of each; for the largest alone, lower max_count."
        )


def refuse_settings(result: Result, options: Options) -> None:
    """Raise an error if the options would change the config of a finished result."""
    if options.changes():
        flag = "--set" if options.overrides else "--seed"
        raise CelcliError(
            f"{result.name}: {flag} cannot change a finished result. "
            "Leave it out, or give CONFIG DATA... in place of the result."
        )


def config_to_go_on(result: Result, options: Options) -> Config:
    """Return the config under which a result's chain goes on, with any `sample` keys that the options change.

    A run that was cut off keeps its aim. One that took the `--steps` that it was given now aims to converge.
    """
    changes = options.changes()
    for change in changes:
        section = change.partition("=")[0].strip().partition(".")[0]
        if section != "sample":
            raise CelcliError(
                f"{result.name}: {change} would change its model, data or seed. A result takes only the `sample` keys; "
                "for any other, give CONFIG DATA... in place of it."
            )
    kept = [override for override in result.overrides if not override.replace(" ", "").startswith("sample.steps=")]
    if result.chain and result.sample_options:
        last_run = dict(result.sample_options)
        if result.is_finished and last_run.get("steps"):
            del last_run["steps"]
        kept += [f"sample.{key}={'null' if value is None else value}" for key, value in last_run.items()]
    return config_of(replace(result, overrides=(*kept, *changes)))


@contextmanager
def holding_result(result: Result, options: Options) -> Iterator[Destination]:
    """Lock the file into which a result's chain goes on: its own, or the `output`.

    The destination holds whichever of the two has got further. With `overwrite` it holds only the fit.
    """
    path = result.path if options.output is None else Path(options.output)
    if path and path.is_dir():
        path /= result.path.name if result.path else usual_name(result.config_name, result.curve.paths)
    if path:
        check_output(path, [x for x in inputs_of(result) if x != result.path])
    with holding_request(result.request, path, options.overwrite) as (destination, other):
        if other and differences(other.request, result.request):
            raise OutputExists(f"{path} holds another result")
        if options.overwrite:
            stored = replace(result, chain=None)
        elif other and _steps_of(other) >= _steps_of(result):
            stored = other
        else:
            stored = result
        yield replace(destination, stored=replace(stored, path=path), is_outdated=stored is not other)


def _steps_of(result: Result) -> int:
    return result.chain.steps if result.chain else 0
