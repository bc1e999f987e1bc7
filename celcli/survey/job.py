"""What a batch does to each star, checked once before any is begun."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from celcli.config import Config
from celcli.config.config import read_config_text
from celcli.config.several import ConfigFile, with_foreign_parts
from celcli.errors import CelcliError
from celcli.jobs.sample_options import within_limits
from celcli.model.spec import Free
from celcli.paths import stem_of
from celcli.survey.folder import CHAIN_SUFFIX, COMPARISON_SUFFIXES
from celcli.survey.targets import Target

KINDS = ("fit", "sample", *COMPARISON_SUFFIXES)
_ROWS_TRIED = 3


@dataclass(frozen=True)
class Job:
    """The work that gives one result for each star: one config's fit or chain, or a comparison of all."""

    kind: str
    configs: tuple[ConfigFile, ...]
    overrides: tuple[str, ...]
    option: Any  # of a comparison: the oscillators of `bic`, or the precision of `evidence`

    @property
    def config_names(self) -> str:
        return "; ".join(config.name for config in self.configs)

    @property
    def suffix(self) -> str:
        return COMPARISON_SUFFIXES.get(self.kind) or f".{stem_of(self.configs[0].name)}{CHAIN_SUFFIX}"

    def configs_for(self, target: Target) -> list[Config]:
        """With the star's own settings, and a seed made of the config's seed and the star's name."""
        overrides = [*self.overrides, *(f"{key}={value}" for key, value in target.settings.items())]
        try:
            configs = [config.parse(overrides, len(target.files)) for config in self.configs]
        except CelcliError as error:
            if not target.settings:
                raise
            raise CelcliError(f"{target.place}: {str(error).removeprefix('--set ')}") from None
        seeds = [int(digest([config.seed, target.name])[:8], 16) for config in configs]
        return [
            replace(config, seed=seed, overrides=(*config.overrides, f"seed={seed}"))
            for config, seed in zip(configs, seeds, strict=True)
        ]


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def plan_jobs(
    kind: str, paths: Sequence[str | Path], overrides: Sequence[str], option: Any, targets: Sequence[Target]
) -> list[Job]:
    """Raises for whatever would fail every star alike."""
    files = max(len(target.files) for target in targets)
    configs = _read_configs(paths, files)
    groups = [configs] if kind in COMPARISON_SUFFIXES else [(config,) for config in configs]
    jobs = [Job(kind, group, tuple(overrides), option) for group in groups]
    for job in jobs:
        for config in job.configs:
            parsed = config.parse(overrides, files)
            if kind == "sample":
                within_limits(parsed, sum(isinstance(x.setting, Free) for x in parsed.outline.stated(files).values()))
        _check_manifest_columns(job, targets)
    return jobs


def _read_configs(paths: Sequence[str | Path], files: int) -> tuple[ConfigFile, ...]:
    by_stem: dict[str, ConfigFile] = {}
    for path in paths:
        config = ConfigFile(str(path), read_config_text(path))
        if (twin := by_stem.setdefault(stem_of(path).casefold(), config)) is not config:
            raise CelcliError(f"{twin.name} and {path}: results are named after their config. Rename one of these.")
    return with_foreign_parts(list(by_stem.values()), files)


def _check_manifest_columns(job: Job, targets: Sequence[Target]) -> None:
    """A column that fails on each of its first rows is itself at fault. A bad cell elsewhere fails its star alone."""
    users: defaultdict[str, list[Target]] = defaultdict(list)
    for target in targets:
        for key in target.settings:
            if len(users[key]) < _ROWS_TRIED:
                users[key].append(target)
    for tried in users.values():
        errors = []
        for target in tried:
            try:
                job.configs_for(target)
            except CelcliError as error:
                errors.append(error)
        if len(errors) == len(tried):
            raise errors[0]
