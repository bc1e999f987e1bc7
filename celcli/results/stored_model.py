"""A model as a result stores it: shaped like a config, with every default resolved."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from celcli.errors import CelcliError
from celcli.model.model import Model
from celcli.model.parts.base import Part
from celcli.model.priors import PRIOR_KINDS, Prior
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, Tied, mean_types, term_types
from celcli.model.star import Star
from celcli.results.stored_plugins import store_plugins


def store_model(model: Model) -> dict[str, Any]:
    """Under "kernel" and "mean" is what the series share. Where they have names, "series" has the rest, by part."""
    settings: dict[str, Any] = {variable.name: variable.prior.as_config() for variable in model.variables}
    settings |= model.fixed | {name: {"same_as": target} for name, target in model.ties.items()}

    def describe(specs: Sequence[PartSpec]) -> dict[str, Any]:
        return {
            spec.name.rpartition(".")[2]: {"type": spec.part.type}
            | _options(spec.part)
            | {key: settings[spec.full_name("", key)] for key in spec.settings}
            | ({"factors": describe(spec.factors)} if spec.factors else {})
            for spec in specs
        }

    def by_series(spec: PartSpec) -> dict[str, Any]:
        copies, response = (
            {name: {key: settings[spec.full_name(name, key)] for key in own} for name, own in given.items()}
            for given in (spec.copies, spec.response)
        )
        return {"series": list(spec.series), "copies": copies} | ({"response": response} if response else {})

    stored = {"kernel": describe(model.spec.kernel), "mean": describe(model.spec.mean)}
    if model.series[0].name:
        stored["series"] = {x.name: by_series(x) for x in model.spec.walk()}
    if star := model.spec.star.known():
        stored["star"] = {key: x.as_config() if isinstance(x, Prior) else x for key, x in star.items()}
    if plugins := store_plugins(model.spec):
        stored["plugins"] = plugins
    return stored


def _options(part: Part) -> dict[str, Any]:
    given = ((option, getattr(part, option.name)) for option in dataclasses.fields(part))
    return {
        option.name: list(x) if isinstance(x, tuple) else x
        for option, x in given
        if x != option.default or option.metadata.get("is_always_stored", True)
    }


def load_model(stored: Mapping[str, Any], plugins: Mapping[str, type[Any]] | None = None) -> ModelSpec:
    """`plugins` has a class for each type that is not celcli's own."""
    series = stored.get("series", {})
    star = Star(**{key: _load_prior(x) if isinstance(x, dict) else x for key, x in stored.get("star", {}).items()})
    types = {**term_types(), **mean_types(), **(plugins or {})}
    return ModelSpec(_load(stored["kernel"], types, series), _load(stored["mean"], types, series), star)


def _load(
    stored: Mapping[str, Any], types: Mapping[str, Any], series: Mapping[str, Any], prefix: str = ""
) -> tuple[PartSpec, ...]:
    specs = []
    for name, entry in stored.items():
        keys, own = dict(entry), series.get(prefix + name, {"series": (), "copies": {}})
        if (kind := types.get(keys.pop("type"))) is None:
            raise CelcliError(f"the result's '{name}' has the type {entry['type']!r}, which this celcli lacks.")
        options = {option.name: keys.pop(option.name, option.default) for option in dataclasses.fields(kind)}
        part = kind(**{key: tuple(x) if isinstance(x, list) else x for key, x in options.items()})
        factors = _load(keys.pop("factors"), types, series, f"{prefix}{name}.") if part.takes_factors else ()
        copies, response = (
            {x: _load_settings(y) for x, y in own.get(key, {}).items()} for key in ("copies", "response")
        )
        spec = PartSpec(prefix + name, part, _load_settings(keys), factors, series=tuple(own["series"]))
        specs.append(dataclasses.replace(spec, copies=copies, response=response))
    return tuple(specs)


def _load_settings(stored: Mapping[str, Any]) -> dict[str, Setting]:
    return {key: _load_setting(setting) for key, setting in stored.items()}


def _load_setting(stored: Any) -> Setting:
    if not isinstance(stored, dict):
        return Fixed(stored)
    if "same_as" in stored:
        return Tied(stored["same_as"])
    return Free(_load_prior(stored))


def _load_prior(stored: Mapping[str, Any]) -> Prior:
    kind, (low, high) = next(key for key in stored if key in PRIOR_KINDS), stored.get("bounds", ("-inf", "inf"))
    return Prior(kind, tuple(stored[kind]), (float(low), float(high)))
