"""Configs that one command takes together. A `--set` on a part goes to those that have it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from celcli.config.config import Config, parse_config, read_config_text
from celcli.errors import CelcliError


@dataclass(frozen=True)
class ConfigFile:
    """Read once, so that an edit during the run cannot give two stars different models."""

    name: str
    text: str
    foreign_parts: frozenset[str] = frozenset()  # terms and mean parts that only the other configs have

    def parse(self, overrides: Sequence[str], files: int) -> Config:
        own = [override for override in overrides if override.split(".")[0] not in self.foreign_parts]
        return parse_config(self.text, self.name, own, files)


def with_foreign_parts(configs: Sequence[ConfigFile], files: int) -> tuple[ConfigFile, ...]:
    if len(configs) == 1:
        return tuple(configs)
    parts = [{part.name for part in config.parse((), files).model.walk()} for config in configs]
    return tuple(
        replace(config, foreign_parts=frozenset().union(*parts) - own - {"mean"})
        for config, own in zip(configs, parts, strict=True)
    )


def read_configs(paths: Sequence[str | Path], overrides: Sequence[str], files: int) -> list[Config]:
    """Each takes every override if all can: one may add a part, or mend a config that is not valid without it."""
    configs = [ConfigFile(str(path), read_config_text(path)) for path in paths]
    try:
        return [config.parse(overrides, files) for config in configs]
    except CelcliError:
        return [config.parse(overrides, files) for config in with_foreign_parts(configs, files)]
