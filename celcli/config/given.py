"""A config as it is given, in a file or in a dictionary, to its text."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from celcli.config.config import ARGUMENT_ORDER, Config, parse_config
from celcli.config.dictionary import as_yaml, holds_data
from celcli.config.templates import list_templates
from celcli.data.formats.text.decode import decode
from celcli.errors import MAX_CONFIG_BYTES, CelcliError

GivenConfig: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class ConfigText:
    """Read once, so that an edit during a batch cannot give two stars different models."""

    name: str
    text: str
    is_file: bool = True
    foreign_parts: frozenset[str] = frozenset()  # terms and mean parts that only the other configs have

    def parse(self, overrides: Sequence[str], files: int) -> Config:
        own = [override for override in overrides if override.split(".")[0] not in self.foreign_parts]
        return parse_config(self.text, self.name, own, files, self.is_file)


def read_config(config: GivenConfig, overrides: Sequence[str] = (), files: int = 1) -> Config:
    return config_text(config).parse(overrides, files)


def config_text(config: GivenConfig, name: str = "config") -> ConfigText:
    """Return the text of a config that is given in any form.

    `name` is for one that is no file: a dictionary, or lines of YAML such as `init` gives.
    """
    if is_text(config):
        return ConfigText(name, str(config), is_file=False)
    if isinstance(config, str | os.PathLike):
        return ConfigText(str(config if isinstance(config, str) else Path(config)), _read_file(Path(config)))
    if not isinstance(config, Mapping) or holds_data(config):
        raise CelcliError(f"the config must be a YAML file's path, or a dictionary of its keys. {ARGUMENT_ORDER}")
    return ConfigText(name, as_yaml(config, name), is_file=False)


def is_text(config: object) -> bool:
    return isinstance(config, str) and "\n" in config and ":" in config


def _read_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
    except FileNotFoundError:
        is_ready = path.stem in list_templates()
        remedy = f"Write it with: celcli init {path.stem} -o {path.stem}.yaml" if is_ready else "Check the path."
        raise CelcliError(f"{path}: no such config file. {remedy}") from None
    except OSError as error:
        raise CelcliError(f"{path}: cannot read the config: {error.strerror}. Name a YAML file.") from None
    if raw.startswith((b"SIMPLE  =", b"\x1f\x8b", b"\x89HDF")):
        raise CelcliError(f"{path}: this is a data or result file, not a YAML config. {ARGUMENT_ORDER}")
    if len(raw) > MAX_CONFIG_BYTES:
        raise CelcliError(f"{path}: a config may have {MAX_CONFIG_BYTES:,} bytes, and this has more. {ARGUMENT_ORDER}")
    return decode(raw, str(path))
