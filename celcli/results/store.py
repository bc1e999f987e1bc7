"""A result to its HDF5 file, and back."""

import dataclasses
import json
import uuid
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from celcli.data.series import LightCurve, Source
from celcli.optimise.fit import Fit
from celcli.output import replacing
from celcli.results.chain_groups import read_chain, write_chain
from celcli.results.opening import FORMAT_VERSION, open_result, read_json
from celcli.results.result import Result

_COLUMNS = ("time", "value", "error", "file_index")
_ABOUT_DATA = ("unit", "kind", "label", "time_system", "exposure", "notes", "warnings")
_ABOUT_RUN = (
    *("config_name", "overrides", "fit_warnings", "ess_wanted", "max_steps"),
    *("is_finished", "seconds", "versions"),
)


def write_result(result: Result, path: Path, *, is_locked: bool = False) -> None:
    """HDF5 changed in place does not survive a kill or a full disk, so the file is built in memory first."""
    with h5py.File(uuid.uuid4().hex, "w", driver="core", backing_store=False) as file:
        _fill(file, result)
        file.flush()
        image = file.id.get_file_image()
    with replacing(path, is_locked=is_locked) as stream:
        stream.write(image)


def _fill(file: h5py.File, result: Result) -> None:
    curve, names = result.curve, result.problem.names
    file.attrs.update(format_version=FORMAT_VERSION, seed=result.seed)
    file["config"] = result.config_text
    file["model"], file["request"], file["report"] = map(json.dumps, (result.model, result.request, result.report))
    file["run"] = json.dumps({name: getattr(result, name) for name in _ABOUT_RUN})

    data = file.create_group("data")
    for name in _COLUMNS:
        data[name] = getattr(curve, name)
    data["regressors"] = np.reshape(list(curve.regressors.values()), (-1, len(curve)))
    about = {name: getattr(curve, name) for name in _ABOUT_DATA}
    sources = [dataclasses.asdict(source) for source in curve.sources]
    data["about"] = json.dumps(about | {"regressors": list(curve.regressors), "sources": sources})

    best = file.create_group("map")
    best.attrs["parameter_names"] = np.array(names, dtype=h5py.string_dtype())
    for field in dataclasses.fields(Fit):
        best[field.name] = getattr(result.fit, field.name)
    if result.chain:
        write_chain(file, result.chain, names)


def read_result(path: str | Path) -> Result:
    """Read a result file whole: one that is still being written gives its last checkpoint."""
    with open_result(Path(path)) as file:
        about = _with_tuples(read_json(file, "data/about"))
        about["regressors"] = dict(zip(about["regressors"], file["data/regressors"][()], strict=True))
        about["sources"] = tuple(Source(**source) for source in about["sources"])
        best = {name: item[()] if item.ndim else item[()].item() for name, item in file["map"].items()}
        return Result(
            config_text=file["config"][()].decode(),
            seed=int(file.attrs["seed"]),
            request=read_json(file, "request"),
            model=read_json(file, "model"),
            curve=LightCurve(**{name: file["data"][name][()] for name in _COLUMNS}, **about),
            fit=Fit(**best),
            chain=read_chain(file) if "mcmc" in file else None,
            path=Path(path),
            **_with_tuples(read_json(file, "run")),
        )


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}
