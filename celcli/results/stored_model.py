"""A model as a result stores it: shaped like a config, with every default resolved."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from celcli.errors import CelcliError
from celcli.model.model import Model
from celcli.model.priors import PRIOR_KINDS, Prior
from celcli.model.spec import Count, Fixed, Free, ModelSpec, PartSpec, Setting, Tied, mean_types, term_types
from celcli.model.star import Star
from celcli.results.stored_plugins import store_plugins

_FLAGS = "is_optional", "is_automatic"  # of a `PartSpec`, which are stored only where they are true
_COUNT = "counted_as"


def store_model(model: Model) -> dict[str, Any]:
    """Return a model in a form that JSON can hold, with every option and every prior spelt out.

    "kernel" and "mean" hold what the series share. Where the series have names, "series" holds the rest, by part.
    """
    settings: dict[str, Any] = {variable.name: variable.prior.as_config() for variable in model.variables}
    settings |= model.fixed
    settings |= {name: {"same_as": target} for name, target in model.ties.items()}

    stored = {"kernel": _store_parts(model.spec.kernel, settings), "mean": _store_parts(model.spec.mean, settings)}
    if model.series[0].name:
        stored["series"] = {spec.name: _store_series(spec, settings) for spec in model.spec.walk()}
    if star := model.spec.star.known():
        stored["star"] = {key: value.as_config() if isinstance(value, Prior) else value for key, value in star.items()}
    if plugins := store_plugins(model.spec):
        stored["plugins"] = plugins
    return stored


def _store_parts(specs: Sequence[PartSpec], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return each part's type, options, shared settings and factors. `settings` has the stored ones by full name."""
    stored = {}
    for spec in specs:
        entry = {"type": spec.part.type}
        entry |= {option: _store_option(value) for option, value in dataclasses.asdict(spec.part).items()}
        entry |= {key: settings[spec.full_name("", key)] for key in spec.settings}
        entry |= {flag: True for flag in _FLAGS if getattr(spec, flag)}
        if spec.count:
            entry[_COUNT] = list(spec.count)
        if spec.factors:
            entry["factors"] = _store_parts(spec.factors, settings)
        short_name = spec.name.rpartition(".")[2]
        stored[short_name] = entry
    return stored


def _store_option(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _store_series(spec: PartSpec, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the series of a part, with the settings of its copies and of any response."""

    def store(keys_by_series: Mapping[str, Iterable[str]]) -> dict[str, Any]:
        return {
            series: {key: settings[spec.full_name(series, key)] for key in keys}
            for series, keys in keys_by_series.items()
        }

    stored = {"series": list(spec.series), "copies": store(spec.copies)}
    if spec.response:
        stored["response"] = store(spec.response)
    return stored


def with_default_options(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored model with the default for each option that it lacks, as `store_model` would now give it.

    A file lacks the options that came after it was written, and up to format 3 some that had their defaults.
    """
    return {**stored, "kernel": _with_default_options(stored["kernel"]), "mean": _with_default_options(stored["mean"])}


def _with_default_options(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Return stored parts, and their factors, with every option. A type that is not celcli's own is left as it is."""
    types = term_types() | mean_types()
    completed = dict(parts)
    for name, entry in parts.items():
        if part_type := types.get(entry["type"]):
            defaults = {option.name: _store_option(option.default) for option in dataclasses.fields(part_type)}
            completed[name] = {"type": entry["type"]} | defaults | entry
            if part_type.takes_factors:
                completed[name]["factors"] = _with_default_options(entry["factors"])
    return completed


def load_model(stored: Mapping[str, Any], plugins: Mapping[str, type[Any]] | None = None) -> ModelSpec:
    """Return the model that `store_model` stored. `plugins` has a class for each type that is not celcli's own."""
    types = {**term_types(), **mean_types(), **(plugins or {})}
    series = stored.get("series", {})
    star = {
        key: _load_prior(value) if isinstance(value, dict) else value for key, value in stored.get("star", {}).items()
    }
    kernel = _load_parts(stored["kernel"], types, series)
    mean = _load_parts(stored["mean"], types, series)
    return ModelSpec(kernel, mean, Star(**star))


def _load_parts(
    stored: Mapping[str, Any], types: Mapping[str, Any], series: Mapping[str, Any], prefix: str = ""
) -> tuple[PartSpec, ...]:
    """Return the parts of a kernel or of a mean, or the factors of the product whose name and a dot are `prefix`."""
    specs = []
    for name, entry in stored.items():
        settings = dict(entry)  # what is left once the type, the options and the factors are taken out
        part_type = types.get(settings.pop("type"))
        if part_type is None:
            raise CelcliError(f"the result's '{name}' has the type {entry['type']!r}, which this celcli lacks.")
        options = {}
        for option in dataclasses.fields(part_type):
            value = settings.pop(option.name)
            options[option.name] = tuple(value) if isinstance(value, list) else value
        part = part_type(**options)

        flags = {flag: settings.pop(flag, False) for flag in _FLAGS}
        count = Count(*settings.pop(_COUNT)) if _COUNT in settings else None
        full_name = prefix + name
        factors = _load_parts(settings.pop("factors"), types, series, f"{full_name}.") if part.takes_factors else ()
        by_series = series.get(full_name, {})
        spec = PartSpec(
            full_name,
            part,
            _load_settings(settings),
            factors,
            series=tuple(by_series.get("series", ())),
            copies={member: _load_settings(keys) for member, keys in by_series.get("copies", {}).items()},
            response={member: _load_settings(keys) for member, keys in by_series.get("response", {}).items()},
            count=count,
            **flags,
        )
        specs.append(spec)
    return tuple(specs)


def _load_settings(stored: Mapping[str, Any]) -> dict[str, Setting]:
    return {key: _load_setting(setting) for key, setting in stored.items()}


def _load_setting(stored: Any) -> Setting:
    """Return the setting that a stored number, tie or prior stands for."""
    if not isinstance(stored, dict):
        return Fixed(stored)
    if "same_as" in stored:
        return Tied(stored["same_as"])
    return Free(_load_prior(stored))


def _load_prior(stored: Mapping[str, Any]) -> Prior:
    """Return the prior whose `as_config` this is."""
    kind = next(key for key in stored if key in PRIOR_KINDS)
    low, high = stored.get("bounds", ("-inf", "inf"))
    return Prior(kind, tuple(stored[kind]), (float(low), float(high)))
