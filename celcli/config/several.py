"""Configs that one command takes together. A `--set` on a part goes to those that have it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from celcli.config.config import Config
from celcli.config.dictionary import holds_data
from celcli.config.given import ConfigText, config_text, is_text
from celcli.config.overrides import SECTIONS
from celcli.config.tree import NAME
from celcli.errors import CelcliError
from celcli.files import is_config

_OF_A_MODEL = frozenset(("kernel", "mean"))


def split_configs(inputs: Sequence[Any]) -> tuple[list[ConfigText], list[Any]]:
    """Return the configs among a command's inputs, and the rest. A dictionary of configs names them."""
    named: list[tuple[str, Any]] = []
    others = []
    for item in inputs:
        if isinstance(item, Mapping) and _names_configs(item):
            if wrong := [name for name in item if not (isinstance(name, str) and NAME.fullmatch(name))]:
                raise CelcliError(f"{wrong[0]!r} cannot name a model. Use letters, digits, '_' and '-'.")
            named += item.items()
        elif (is_text(item) or is_config(item)) if isinstance(item, str | os.PathLike) else _is_a_config(item):
            named.append(("", item))
        else:
            others.append(item)
    numbered = [name or f"config{place if len(named) > 1 else ''}" for place, (name, _) in enumerate(named, 1)]
    return [config_text(config, name) for (_, config), name in zip(named, numbered, strict=True)], others


def _is_a_config(item: Any) -> bool:
    return isinstance(item, Mapping) and not item.keys().isdisjoint(SECTIONS) and not holds_data(item)


def _names_configs(item: Mapping[Any, Any]) -> bool:
    is_model = (is_text(x) or (_is_a_config(x) and not _OF_A_MODEL.isdisjoint(x)) for x in item.values())
    return bool(item) and _OF_A_MODEL.isdisjoint(item) and all(is_model)


def with_foreign_parts(configs: Sequence[ConfigText], files: int) -> tuple[ConfigText, ...]:
    if len(configs) == 1:
        return tuple(configs)
    parts = [{part.name for part in config.parse((), files).model.walk()} for config in configs]
    return tuple(
        replace(config, foreign_parts=frozenset().union(*parts) - own - {"mean"})
        for config, own in zip(configs, parts, strict=True)
    )


def parse_configs(configs: Sequence[ConfigText], overrides: Sequence[str], files: int) -> list[Config]:
    """Parse several configs under one list of overrides.

    Each takes every override if all can: one may add a part, or mend a config that is not valid without it.
    """
    try:
        return [config.parse(overrides, files) for config in configs]
    except CelcliError:
        return [config.parse(overrides, files) for config in with_foreign_parts(configs, files)]
