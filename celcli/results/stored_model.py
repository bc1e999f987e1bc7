"""A model as a result stores it: shaped like a config, with every default resolved."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from celcli.errors import CelcliError
from celcli.model.model import Model
from celcli.model.priors import PRIOR_KINDS, Prior
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, Tied, mean_types, term_types


def store_model(model: Model) -> dict[str, Any]:
    settings: dict[str, Any] = {variable.name: variable.prior.as_config() for variable in model.variables}
    settings |= model.fixed | {name: {"same_as": target} for name, target in model.ties.items()}

    def describe(specs: Sequence[PartSpec]) -> dict[str, Any]:
        return {
            spec.name.rpartition(".")[2]: {"type": spec.part.type}
            | {key: list(x) if isinstance(x, tuple) else x for key, x in dataclasses.asdict(spec.part).items()}
            | {x.name: settings[f"{spec.name}.{x.name}"] for x, _ in spec.entries(model.files)}
            | ({"factors": describe(spec.factors)} if spec.factors else {})
            for spec in specs
        }

    return {"kernel": describe(model.spec.kernel), "mean": describe(model.spec.mean)}


def load_model(stored: Mapping[str, Any]) -> ModelSpec:
    return ModelSpec(_load_parts(stored["kernel"], term_types()), _load_parts(stored["mean"], mean_types()))


def _load_parts(stored: Mapping[str, Any], types: Mapping[str, Any], prefix: str = "") -> tuple[PartSpec, ...]:
    specs = []
    for name, entry in stored.items():
        keys = dict(entry)
        if (kind := types.get(keys.pop("type"))) is None:
            raise CelcliError(f"the result's '{name}' has the type {entry['type']!r}, which this celcli lacks.")
        options = {option.name: keys.pop(option.name) for option in dataclasses.fields(kind)}
        part = kind(**{key: tuple(x) if isinstance(x, list) else x for key, x in options.items()})
        factors = _load_parts(keys.pop("factors"), types, f"{prefix}{name}.") if part.takes_factors else ()
        specs.append(PartSpec(prefix + name, part, {key: _load_setting(x) for key, x in keys.items()}, factors))
    return tuple(specs)


def _load_setting(stored: Any) -> Setting:
    if not isinstance(stored, dict):
        return Fixed(stored)
    if "same_as" in stored:
        return Tied(stored["same_as"])
    kind, (low, high) = next(key for key in stored if key in PRIOR_KINDS), stored.get("bounds", ("-inf", "inf"))
    return Free(Prior(kind, tuple(stored[kind]), (float(low), float(high))))
