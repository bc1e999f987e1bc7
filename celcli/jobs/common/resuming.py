"""What `celcli sample RESULT` goes on with: the model, the data and the aims that the result itself holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from celcli.config import Config
from celcli.errors import CelcliError
from celcli.files import check_output
from celcli.jobs.common.options import Options
from celcli.jobs.common.reference import config_of, inputs_of
from celcli.results.destination import Destination, OutputExists, holding_request
from celcli.results.identity import differences
from celcli.results.naming import usual_name
from celcli.results.result import Result


def config_to_go_on(result: Result, options: Options) -> Config:
    """A run that was cut off keeps its aim. One that took the `--steps` that it was given now aims to converge."""
    asked = options.changes()
    if other := next((x for x in asked if x.partition("=")[0].strip().partition(".")[0] != "sample"), None):
        raise CelcliError(
            f"{result.name}: {other} would change its model, data or seed. A result takes only the `sample` keys; "
            "for any other, give CONFIG DATA... in place of it."
        )
    kept = [x for x in result.overrides if not x.replace(" ", "").startswith("sample.steps=")]
    if chain := result.chain:
        older = {"ess": result.ess_wanted, "moves": chain.moves} | ({"max_steps": x} if (x := result.max_steps) else {})
        last = {**(result.sample_options or older)}
        if result.is_finished and last.get("steps"):
            del last["steps"]
        kept += [f"sample.{key}={'null' if value is None else value}" for key, value in last.items()]
    return config_of(replace(result, overrides=(*kept, *asked)))


@contextmanager
def holding_result(result: Result, options: Options) -> Iterator[Destination]:
    """Its own file, or the `output`, with whichever of the two has got further. `overwrite` keeps only the fit."""
    path = result.path if options.output is None else Path(options.output)
    if path and path.is_dir():
        path /= result.path.name if result.path else usual_name(result.config_name, result.curve.paths)
    if path:
        check_output(path, [x for x in inputs_of(result) if x != result.path])
    with holding_request(result.request, path, options.overwrite) as (destination, other):
        if other and differences(other.request, result.request):
            raise OutputExists(f"{path} holds another result")
        found = [x for x in (other, result) if x] if not options.overwrite else [replace(result, chain=None)]
        stored = max(found, key=lambda x: x.chain.steps if x.chain else 0)
        yield replace(destination, stored=replace(stored, path=path), is_outdated=stored is not other)
