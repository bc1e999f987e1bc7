"""A result file to a result, with one reader for each version of the format."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from celcli.analysis.verdict.verdict import Verdict
from celcli.data.options import DataOptions
from celcli.data.series import LightCurve, Series, Source
from celcli.integrate.evidence import Evidence
from celcli.mcmc.chain import Chain
from celcli.optimise.fit import Fit
from celcli.results import schema
from celcli.results.identity import meaning_of
from celcli.results.opening import open_result, read_json
from celcli.results.result import Result


def read_result(path: str | PathLike[str]) -> Result:
    """Read a result file of any release, whole.

    Args: `path` is a file that `fit` or `sample` wrote. One that is still being written gives its last checkpoint.
    Returns: the result, as they returned it.
    """
    with open_result(Path(path)) as file:
        return _READERS[file.attrs[schema.VERSION]](file, Path(path))


def _read_format_1(file: h5py.File, path: Path) -> Result:
    """It had one series, with one exposure, and knew none of the keys that make more."""
    data, about = dict(file[schema.DATA]), read_json(file[schema.DATA], schema.ABOUT)
    size, request = len(data["time"]), read_json(file, schema.REQUEST)
    data |= {"series_index": np.zeros(size, np.intp), "exposure": np.full(size, float(about["exposure"]))}
    about[schema.SERIES] = [{"name": "", "entry": "", "value_unit": "", "quantity": ""} | about]
    for index, source in enumerate(about[schema.SOURCES]):
        source |= {"file_index": index, "entry": ""}
    return _assemble(file, path, data, about, request | {"series": {}})


def _read_format_2(file: h5py.File, path: Path) -> Result:
    data = file[schema.DATA]
    return _assemble(file, path, data, read_json(data, schema.ABOUT), read_json(file, schema.REQUEST))


def _assemble(
    file: h5py.File, path: Path, data: Mapping[str, Any], about: dict[str, Any], request: dict[str, Any]
) -> Result:
    curve = LightCurve(
        **schema.DATA_COLUMNS.load(data) | schema.ABOUT_KEYS.load(about),
        regressors=dict(zip(about[schema.REGRESSORS], data[schema.REGRESSORS][()], strict=True)),
        series=tuple(Series(**schema.ONE_SERIES.load(series)) for series in about[schema.SERIES]),
        sources=tuple(Source(**schema.SOURCE.load({"own_light": 1.0} | source)) for source in about[schema.SOURCES]),
    )
    run = read_json(file, schema.RUN)
    return Result(
        **schema.RUN_KEYS.load(run),
        verdict=Verdict(**schema.VERDICT_KEYS.load(run[schema.VERDICT])) if run.get(schema.VERDICT) else None,
        evidence=Evidence(**schema.EVIDENCE_KEYS.load(run[schema.EVIDENCE])) if run.get(schema.EVIDENCE) else None,
        sample_options=run.get(schema.SAMPLE_OPTIONS),
        config_text=file[schema.CONFIG][()].decode(),
        seed=int(file.attrs[schema.SEED]),
        request=_completed(request, curve),
        model=read_json(file, schema.MODEL),
        curve=curve,
        fit=Fit(**schema.MAP_ARRAYS.load(file[schema.MAP])),
        chain=_read_chain(file[schema.MCMC], file[schema.SAMPLER]) if schema.MCMC in file else None,
        path=path,
    )


def _completed(request: dict[str, Any], curve: LightCurve) -> dict[str, Any]:
    """A key that came after the file was written had its default."""
    defaults = schema.REQUEST_DATA.store(DataOptions())
    series = {name: defaults | keys for name, keys in request["series"].items()}
    return {"lines": 0, "meaning": meaning_of(curve)} | request | {"data": defaults | request["data"], "series": series}


def _read_chain(group: h5py.Group, state: h5py.Group) -> Chain:
    arrays = schema.MCMC_ARRAYS.load(group) | schema.SAMPLER_ARRAYS.load(state)
    random_state = tuple(group.attrs[key] for key in schema.RANDOM_STATE)
    return Chain(**arrays, **schema.SAMPLER_ATTRIBUTES.load(state.attrs), random_state=random_state)


_READERS = {1: _read_format_1, 2: _read_format_2}
