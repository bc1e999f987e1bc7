"""A result file to a result, by way of an upgrade for each earlier format."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from celcli.analysis.limits import Limits
from celcli.analysis.solution import NextSignal
from celcli.analysis.verdict.verdict import NOT_JUDGED, SignalScore, Verdict
from celcli.data.options import DataOptions
from celcli.data.series import LightCurve, Series, Source
from celcli.findings import Finding
from celcli.integrate.evidence import Evidence
from celcli.mcmc.chain import Chain
from celcli.posterior.fit import Fit
from celcli.results import schema
from celcli.results.identity import meaning_of
from celcli.results.opening import finding_of_text, open_result, read_json
from celcli.results.result import Result
from celcli.results.stored_model import with_default_options


def read_result(path: str | PathLike[str]) -> Result:
    """Read a result file of any release, whole.

    Args: `path` is a file that `fit` or `sample` wrote. One that is still being written gives its last checkpoint.
    Returns: the result, as they returned it.
    """
    with open_result(Path(path)) as file:
        data = file[schema.DATA]
        texts = (read_json(data, schema.ABOUT), read_json(file, schema.REQUEST), read_json(file, schema.RUN))
        stored = _Stored(dict(data), *texts)
        for version in range(file.attrs[schema.VERSION], schema.FORMAT_VERSION):
            _UPGRADES[version](stored)
        return _assemble(file, Path(path), stored)


class _Stored(NamedTuple):
    """The parts of a file whose layout has changed between formats."""

    data: dict[str, Any]
    about: dict[str, Any]
    request: dict[str, Any]
    run: dict[str, Any]


def _upgrade_format_1(stored: _Stored) -> None:
    """Bring format 1 to format 2. It had one series, with one exposure, and knew none of the keys that make more."""
    data, about, request, _ = stored
    size = len(data["time"])
    data |= {"series_index": np.zeros(size, np.intp), "exposure": np.full(size, float(about["exposure"]))}
    about[schema.SERIES] = [{"name": "", "entry": "", "value_unit": "", "quantity": ""} | about]
    for index, source in enumerate(about[schema.SOURCES]):
        source |= {"file_index": index, "entry": ""}
    request["series"] = {}


def _upgrade_format_2(stored: _Stored) -> None:
    """Bring format 2 to format 3.

    It had no offsets within a series and no assumptions, and kept reasons and warnings as text.
    """
    data, about, request, run = stored
    for keys in request["data"], *request["series"].values():  # two keys had other defaults
        keys |= {"normalise": "auto"} if keys.get("normalise") == "file" else {}
        keys["exposure"] = keys["exposure"] or None
    data["offset_index"] = np.zeros(len(data["time"]), np.intp)
    about |= {"assumptions": [], schema.WARNINGS: list(map(finding_of_text, about[schema.WARNINGS]))}
    for series in about[schema.SERIES]:
        series |= {"offsets": [], "level_span": 0.0, "may_have_steps": False}
    for source in about[schema.SOURCES]:
        source |= {"own_light": source.get("own_light", 1.0), "time_error": 0.0, "is_zero_assumed": False}
    if verdict := run.get(schema.VERDICT):
        verdict[schema.REASONS] = list(map(finding_of_text, verdict[schema.REASONS]))


def _findings(stored: Sequence[Mapping[str, Any]]) -> tuple[Finding, ...]:
    return tuple(Finding(**schema.FINDING.load(finding)) for finding in stored)


def _verdict(stored: Mapping[str, Any] | None) -> Verdict:
    """Return the stored verdict. A fit of format 1 may have none, even where its file has since been saved again."""
    if stored is None:
        return Verdict(word=NOT_JUDGED, reasons=(), asked=(), names=(), score=None)
    signals = stored.get(schema.SIGNALS)
    if signals:
        signals = {name: SignalScore(**schema.SIGNAL_SCORE.load(score)) for name, score in signals.items()}
    return Verdict(
        **schema.VERDICT_KEYS.load(stored),
        reasons=_findings(stored[schema.REASONS]),
        signals=signals,
        upper_limits=stored.get(schema.UPPER_LIMITS, {}),
    )


def _assemble(file: h5py.File, path: Path, stored: _Stored) -> Result:
    data, about, request, run = stored
    chain = _read_chain(file[schema.MCMC], file[schema.SAMPLER]) if schema.MCMC in file else None
    curve = LightCurve(
        **schema.DATA_COLUMNS.load(data) | schema.ABOUT_KEYS.load(about),
        regressors=dict(zip(about[schema.REGRESSORS], data[schema.REGRESSORS][()], strict=True)),
        indicators=dict(zip(about.get(schema.INDICATORS, ()), data.get(schema.INDICATORS, ()), strict=True)),
        series=tuple(
            Series(**schema.SERIES_MEANING.load(series) | schema.SERIES_OFFSETS.load({"baseline": 1.0} | series))
            for series in about[schema.SERIES]
        ),
        sources=tuple(Source(**schema.SOURCE.load(source)) for source in about[schema.SOURCES]),
        warnings=_findings(about[schema.WARNINGS]),
    )
    return Result(
        **schema.RUN_KEYS.load(run),
        verdict=_verdict(run.get(schema.VERDICT)),
        left_out=run.get(schema.LEFT_OUT, {}),
        next_signal=NextSignal(**schema.NEXT_SIGNAL_KEYS.load(x)) if (x := run.get(schema.NEXT_SIGNAL)) else None,
        limits=Limits(**schema.LIMITS_KEYS.load(run[schema.LIMITS])) if run.get(schema.LIMITS) else None,
        evidence=Evidence(**schema.EVIDENCE_KEYS.load(run[schema.EVIDENCE])) if run.get(schema.EVIDENCE) else None,
        sample_options=_sample_options(run, chain),
        config_text=file[schema.CONFIG][()].decode(),
        seed=int(file.attrs[schema.SEED]),
        request=_completed(request, curve) | {"model": with_default_options(request["model"])},
        model=with_default_options(read_json(file, schema.MODEL)),
        curve=curve,
        fit=Fit(**schema.MAP_ARRAYS.load(file[schema.MAP])),
        chain=chain,
        path=path,
    )


def _completed(request: dict[str, Any], curve: LightCurve) -> dict[str, Any]:
    """Return the request with every key that there is now.

    A key that came after the file was written had its default.
    """
    defaults = schema.REQUEST_DATA.store(DataOptions())
    series = {name: defaults | keys for name, keys in request["series"].items()}
    return {"lines": 0, "meaning": meaning_of(curve)} | request | {"data": defaults | request["data"], "series": series}


def _sample_options(run: Mapping[str, Any], chain: Chain | None) -> dict[str, Any] | None:
    """Return the `sample` keys of the chain's last run.

    A chain that was made in format 1 has none stored, even where its file has since been saved in a later format.
    They then follow from its aims and its moves.
    """
    options = run.get(schema.SAMPLE_OPTIONS)
    if chain and not options:
        options = {"ess": run["ess_wanted"], "moves": chain.moves}
        if run["max_steps"]:
            options["max_steps"] = run["max_steps"]
    return options


def _read_chain(group: h5py.Group, state: h5py.Group) -> Chain:
    arrays = schema.MCMC_ARRAYS.load(group) | schema.SAMPLER_ARRAYS.load(state)
    random_state = tuple(group.attrs[key] for key in schema.RANDOM_STATE)
    return Chain(**arrays, **schema.SAMPLER_ATTRIBUTES.load(state.attrs), random_state=random_state)


_UPGRADES = {1: _upgrade_format_1, 2: _upgrade_format_2}  # each to the next
