"""One job on one star: where its result goes, and whether that is already there."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from celcli._version import VERSION
from celcli.data.formats.memory.tables import InMemory
from celcli.survey.folder import DONE, FAILED, Record, read_record, stamp
from celcli.survey.job import Job, digest
from celcli.survey.shards import share_of
from celcli.survey.targets import Target

_LONGEST_STEM = 80


@dataclass(frozen=True)
class Run:
    """What the tasks of one batch share."""

    identifier: str
    working_folder: str  # which relative paths start from, on any machine
    output: Path
    overwrite: bool
    timeout: float | None


@dataclass(frozen=True)
class Failure:
    cause: str
    seconds: float
    traceback: str | None = None
    is_worker_lost: bool = False  # its process ended with no word of why


@dataclass(frozen=True, slots=True)
class Task:
    run: Run
    job: Job
    target: Target
    result_name: str

    @property
    def result(self) -> Path:
        return self.run.output / self.result_name

    def record(self) -> Record:
        """Pending, for the config and the data as they are now."""
        job, target = self.job, self.target
        configs = [(config.name, config.text, sorted(config.foreign_parts)) for config in job.configs]
        data = [(str(x), x.sha256 if isinstance(x, InMemory) else stamp(x)) for x in target.files]
        asked = [VERSION, job.kind, configs, job.overrides, job.option, target.name, target.settings, data]
        request = digest([*asked, *job.plugins.items()])
        return Record(target=target.name, config=job.config_names, files=[name for name, _ in data], request=request)

    def is_finished(self) -> bool:
        """Told from sizes and dates. Where it errs, a worker compares by content and keeps the result."""
        kept = read_record(self.result)
        if kept is None or kept.status != DONE:
            return False
        return kept.result_stamp == stamp(self.result) and kept.request == self.record().request

    def fail(self, failure: Failure) -> None:
        record = replace(self.record(), status=FAILED, cause=failure.cause, seconds=failure.seconds)
        replace(record, traceback=failure.traceback).save(self.result)


def plan_tasks(run: Run, jobs: Sequence[Job], targets: Sequence[Target], shard: tuple[int, int]) -> Iterator[Task]:
    """The shard's tasks, in the catalogue's order. Names are chosen in view of all the shards."""
    uses = Counter((_safe_stem(target.name) + job.suffix).casefold() for target in targets for job in jobs)
    for target in share_of(targets, shard):
        tasks = [Task(run, job, target, _result_name(target.name, job.suffix, run.output, uses)) for job in jobs]
        yield from sorted(tasks, key=lambda task: task.result_name)


def _safe_stem(name: str) -> str:
    """One name on any file system and in any shell, which is neither hidden nor taken for an option."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.+-]+", "_", letters).lstrip("._+-")[:_LONGEST_STEM] or "target"


def _result_name(target: str, suffix: str, folder: Path, uses: Counter[str]) -> str:
    """The plain name, or one with a digest where that is another star's. A star keeps the name it had."""
    stem = _safe_stem(target)
    plain, marked = stem + suffix, f"{stem}-{digest(target)[:10]}{suffix}"
    if owner := read_record(folder / plain):
        return plain if owner.target == target else marked
    return marked if uses[plain.casefold()] > 1 or read_record(folder / marked) else plain
