"""Whether a stored result answers the same question: the same model, data and seed, by content."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from celcli.config import Config
from celcli.data.series import LightCurve
from celcli.model.priors import PRIOR_KINDS
from celcli.model.problem import Problem
from celcli.results import schema
from celcli.results.origin import Origin, location_of
from celcli.results.stored_model import store_model


def describe_request(config: Config, problem: Problem) -> dict[str, Any]:
    """Return what a run is asked for, by content. `problem` holds the data as read, before any clipping."""
    inits = {variable.name: variable.start for variable in problem.model.variables if variable.has_init}
    request = {
        "points": digest(problem.curve),
        "meaning": meaning_of(problem.curve),
        **_describe_data(config, problem.curve),
        "model": store_model(problem.model),
        "names": problem.names,
        "lines": config.lines,
        "seed": config.seed,
        "search": {"starts": config.starts, "init": inits},
    }
    return json.loads(json.dumps(request))


def origin_of(config: Config, curve: LightCurve) -> Origin:
    return Origin.of_request(_describe_data(config, curve), curve.target)


def _describe_data(config: Config, curve: LightCurve) -> dict[str, Any]:
    return {
        "files": [
            {"path": x.path, "sha256": x.sha256, "location": location_of(x.path) if x.is_file else ""}
            for x in curve.sources
        ],
        "data": schema.REQUEST_DATA.store(config.data),
        "series": {x.name: {"files": x.files} | schema.REQUEST_DATA.store(x.data) for x in config.entries if x.name},
    }


def meaning_of(curve: LightCurve) -> list[str]:
    """Return the kind and the unit of each series. The same numbers are other data as magnitudes than as fluxes."""
    return [f"{series.kind} {series.unit}" for series in curve.series]


def digest(curve: LightCurve) -> str:
    """Return the SHA-256 of a curve's points.

    Series, exposures and offsets count only where there are several, so that a digest in format 1 still holds.
    """
    hashed = hashlib.sha256(repr(curve.exposure).encode())
    several = [column for column in (curve.series_index, curve.exposures, curve.offset_index) if np.ptp(column)]
    named = [schema.SERIES_MEANING.store(series) for series in curve.series if series.name or series.value_unit]
    hashed.update(json.dumps(named).encode() if named else b"")
    for column in curve.time, curve.value, curve.error, curve.file_index, *curve.regressors.values(), *several:
        hashed.update(np.ascontiguousarray(column, dtype="<f8").data)
    return hashed.hexdigest()


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Return in words how two requests differ.

    How the optimum was searched for is no difference, nor is where the files lie.
    """
    if (old["points"], old["meaning"]) != (new["points"], new["meaning"]):
        # The default priors follow the data, so the models are not compared as well.
        found = data_differences(old, new)
    else:
        found = [*_changes(_clips(old), _clips(new), ""), *_changes(_parts(old["model"]), _parts(new["model"]), "")]
        if not found and old["names"] != new["names"]:
            found.append("the parameters are in another order")
    return [*found, *_changes(old["lines"], new["lines"], "fit.lines"), *_changes(old["seed"], new["seed"], "the seed")]


def data_differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Return why two requests read different points."""
    before, after = ({file["sha256"]: file["path"] for file in request["files"]} for request in (old, new))
    found = [
        f"the data file {path} {'has changed' if path in before.values() else 'is new'}"
        for key, path in after.items()
        if key not in before
    ]
    found += [
        f"the data file {path} is left out"
        for key, path in before.items()
        if key not in after and path not in after.values()
    ]
    changed = list(_changes(old["data"], new["data"], "data")) or list(_changes(old["series"], new["series"], "series"))
    if not found and list(before) != list(after):
        found.append("the data files are in another order")
    return found + changed or ["the data points differ"]


def _clips(request: dict[str, Any]) -> dict[str, float | None]:
    own = {f"series.{name}.clip": keys["clip"] for name, keys in request["series"].items()}
    return own or {"data.clip": request["data"]["clip"]}


def _parts(model: dict[str, Any]) -> dict[str, Any]:
    """Return each part, then its series and each setting of its copies, under the names that a user knows them by."""
    parts = model["kernel"] | model["mean"] | {f"the star's {key}": x for key, x in model.get("star", {}).items()}
    for name, own in model.get("series", {}).items():
        parts[f"the series of {name}"] = own["series"] or list(own["copies"])
        by_series = own["copies"] | own.get("response", {})
        parts |= {f"{name}.{series}.{key}": x for series, settings in by_series.items() for key, x in settings.items()}
    return parts


def _changes(old: Any, new: Any, name: str) -> Iterator[str]:
    if old == new:
        return
    is_part = isinstance(old, dict) and isinstance(new, dict) and old.get("type") == new.get("type")
    if is_part and not any(key in PRIOR_KINDS and isinstance(x, list) for key, x in old.items()):
        for key in old | new:
            inner = name if key == "factors" else f"{name}.{key}".lstrip(".")
            yield from _changes(old.get(key), new.get(key), inner)
    else:
        yield f"{name} was {_words(old)} and is now {_words(new)}"


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return value.get("type") or ", ".join(f"{key} {_words(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_words, value))}]"
    return "absent" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
