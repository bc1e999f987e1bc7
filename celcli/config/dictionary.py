"""A dictionary to the YAML that says the same, so that it is checked, and stored in a result, as a file is."""

import os
from collections.abc import Mapping
from itertools import count
from typing import Any

import numpy as np
import yaml

from celcli.data.given import is_dataset
from celcli.errors import MAX_CONFIG_DEPTH, MAX_CONFIG_NODES, CelcliError

_SOLAR = {"star.mass": "solMass", "star.radius": "solRad"}


def holds_data(mapping: Mapping[Any, Any]) -> bool:
    """Return whether a mapping is data and no config.

    No key at the top of a config takes a table, or a list of numbers.
    """
    return any(
        not isinstance(value, Mapping) and (is_dataset(value) or _is_numbers(value)) for value in mapping.values()
    )


def _is_numbers(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) or bool(getattr(value, "shape", ()))
    return is_list and not all(isinstance(item, str) for item in value[:1])


def as_yaml(value: Any, name: str, key: str = "") -> str:
    """Write a dictionary's value as YAML. With a `key`, it is that key's value, on one line as `--set` takes it."""
    counter = count()

    def plain(item: Any, path: tuple[str, ...]) -> Any:
        if len(path) > MAX_CONFIG_DEPTH or next(counter) > MAX_CONFIG_NODES:
            raise CelcliError(f"{name}: a config may have {MAX_CONFIG_DEPTH} levels and {MAX_CONFIG_NODES:,} values.")
        if isinstance(item, Mapping):
            return {str(inner): plain(x, (*path, str(inner))) for inner, x in item.items()}
        if isinstance(item, list | tuple | range) or (isinstance(item, np.ndarray) and item.ndim):
            return [plain(x, (*path, "")) for x in item]
        return _scalar(item, name, ".".join(filter(None, path)))

    content = plain(value, tuple(key.split(".")))
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=True if key else None, width=float("inf"))
    return text.removesuffix("...\n").strip() if key else text


def _scalar(item: Any, name: str, path: str) -> Any:
    if isinstance(item, np.ndarray) and hasattr(item, "unit"):
        solar = next((unit for key, unit in _SOLAR.items() if path.startswith(key)), None)
        if solar and item.unit.is_equivalent(solar):
            return float(item.to_value(solar))  # type: ignore[attr-defined]
        return f"{float(item.value)!r} {str(item.unit).replace(' ', '')}".strip()  # type: ignore[attr-defined]
    item = item.item() if isinstance(item, np.generic | np.ndarray) else item
    item = os.fspath(item) if isinstance(item, os.PathLike) else item
    if item is None:
        return None
    if kind := next((kind for kind in (bool, int, float, str) if isinstance(item, kind)), None):
        return kind(item)
    remedy = "Give numbers, quantities, text, lists and dictionaries"
    if hasattr(item, "jd1"):
        remedy = "Give days, on the time system that `check` shows"
    elif isinstance(item, type):
        remedy = "A part of your own goes by its `type`, once a package offers it: see `celcli.extend`"
    raise CelcliError(f"{name}: {path} is a {type(item).__name__}, which a config cannot hold. {remedy}.")
