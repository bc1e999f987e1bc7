"""What a batch does to each star, checked once before any is begun."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from celcli.config import Config
from celcli.config.given import ConfigText
from celcli.config.several import with_foreign_parts
from celcli.data import Entry
from celcli.data.stars import is_mission_id
from celcli.errors import CelcliError
from celcli.files import stem_of
from celcli.jobs.common.options import within_limits
from celcli.model.counts import injected_part
from celcli.model.plugins.bases import Plugin
from celcli.model.plugins.finding import find_offer
from celcli.model.spec import Free
from celcli.results.origin import Origin
from celcli.survey.folder import CHAIN_SUFFIX, COMPARISON_SUFFIXES
from celcli.survey.targets import Target

KINDS = ("fit", "sample", "limits", *COMPARISON_SUFFIXES)
_ROWS_TRIED = 3


@dataclass(frozen=True)
class Job:
    """The work that gives one result for each star: one config's fit, chain or limits, or a comparison of all."""

    kind: str
    configs: tuple[ConfigText, ...]
    overrides: tuple[str, ...]
    option: Any  # of a comparison: the oscillators of `bic`, or the precision of `evidence`
    plugins: Mapping[str, str] = field(default_factory=dict)  # the package and version of each type that is one
    entries: tuple[Entry, ...] = ()  # how the configs read the data of a star that has no settings of its own

    @property
    def config_names(self) -> str:
        return "; ".join(config.name for config in self.configs)

    @property
    def suffix(self) -> str:
        return COMPARISON_SUFFIXES.get(self.kind) or f".{stem_of(self.configs[0].name)}{CHAIN_SUFFIX}"

    def origin_of(self, target: Target, is_hashed: bool = False) -> Origin:
        """Return which star this is. Unless `is_hashed`, its files are known by location alone."""
        entries = self.entries
        with suppress(CelcliError):  # a bad setting fails the star later, with its cause
            if any(key.startswith(("data.", "series.")) for key in target.settings):
                entries = tuple(entry for config in self.configs_for(target) for entry in config.entries)
        origin = Origin.of_data(target.files, entries, is_hashed)
        return replace(origin, target=target.name if is_mission_id(target.name) else None)

    def configs_for(self, target: Target) -> list[Config]:
        """Return the configs with the star's own settings, and a seed made of the config's seed and the star's name."""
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
    kind: str, given: Sequence[ConfigText], overrides: Sequence[str], option: Any, targets: Sequence[Target]
) -> list[Job]:
    """Return the jobs of a batch, or raise an error for whatever would fail every star alike."""
    files = max(len(target.files) for target in targets)
    _require_distinct_stems(given)
    configs = with_foreign_parts(given, files)
    groups = [configs] if kind in COMPARISON_SUFFIXES else [(config,) for config in configs]
    jobs = [Job(kind, group, tuple(overrides), option) for group in groups]
    for place, job in enumerate(jobs):
        for config in job.configs:
            parsed = config.parse(overrides, files)
            used = (x.part.type for x in parsed.model.walk() if isinstance(x.part, Plugin))
            plugins = {**jobs[place].plugins, **{x: str(find_offer(x)) for x in used}}
            jobs[place] = replace(job, plugins=plugins, entries=(*jobs[place].entries, *parsed.entries))
            if kind == "limits":
                injected_part(parsed.model, parsed.name)
            if kind == "sample":
                within_limits(
                    parsed, sum(isinstance(x.setting, Free) for x in parsed.outline.parameter_specs(files).values())
                )
        _check_manifest_columns(job, targets)
    return jobs


def _require_distinct_stems(configs: Sequence[ConfigText]) -> None:
    by_stem: dict[str, ConfigText] = {}
    for config in configs:
        if (twin := by_stem.setdefault(stem_of(config.name).casefold(), config)) is not config:
            raise CelcliError(
                f"{twin.name} and {config.name}: results are named after their config. Rename one of these."
            )


def _check_manifest_columns(job: Job, targets: Sequence[Target]) -> None:
    """Refuse a column of a manifest that is no valid setting.

    A column that fails on each of its first rows is itself at fault. A bad cell elsewhere fails its star alone.
    """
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
