"""One job on one star: where its result goes, and whether that is already there."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from celcli._version import VERSION
from celcli.data.formats.memory.tables import InMemory
from celcli.results.origin import Origin, location_of
from celcli.survey.folder import DONE, FAILED, Record, read_record, stamp
from celcli.survey.job import Job, digest
from celcli.survey.targets import Target, in_shard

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

    def record(self, is_hashed: bool = False) -> Record:
        """Return a pending record for the config and the data as they are now.

        With `is_hashed`, it knows the data if they move.
        """
        job, target = self.job, self.target
        configs = [(config.name, config.text, sorted(config.foreign_parts)) for config in job.configs]
        data = [(str(x), x.sha256 if isinstance(x, InMemory) else stamp(x)) for x in target.files]
        asked = [VERSION, job.kind, configs, job.overrides, job.option, target.name, target.settings, data]
        request = digest([*asked, *job.plugins.items()])
        origin, files = asdict(job.origin_of(target, is_hashed)), [name for name, _ in data]
        return Record(target=target.name, config=job.config_names, files=files, origin=origin, request=request)

    def is_finished(self) -> bool:
        """Return whether the result is up to date, as told from sizes and dates.

        Where it errs, a worker compares by content and keeps the result.
        """
        kept = read_record(self.result)
        if kept is None or kept.status != DONE:
            return False
        return kept.result_stamp == stamp(self.result) and kept.request == self.record().request

    def fail(self, failure: Failure) -> None:
        record = replace(self.record(), status=FAILED, cause=failure.cause, seconds=failure.seconds)
        replace(record, traceback=failure.traceback).save(self.result)


def plan_tasks(run: Run, jobs: Sequence[Job], targets: Sequence[Target], shard: tuple[int, int]) -> Iterator[Task]:
    """Yield the shard's tasks, in the catalogue's order. Names are chosen in view of all the shards."""
    uses = Counter((_safe_stem(target.name) + job.suffix).casefold() for target in targets for job in jobs)
    for target in in_shard(targets, shard):
        tasks = [Task(run, job, target, _result_name(target, job, run.output, uses)) for job in jobs]
        yield from sorted(tasks, key=lambda task: task.result_name)


def _safe_stem(name: str) -> str:
    """Return one name on any file system and in any shell, which is neither hidden nor taken for an option."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.+-]+", "_", letters).lstrip("._+-")[:_LONGEST_STEM] or "target"


def _result_name(target: Target, job: Job, folder: Path, uses: Counter[str]) -> str:
    """Return the plain name, or one with a digest where that is another star's. A star keeps the name that it had."""
    stem, origin = _safe_stem(target.name), job.origin_of(target)
    marks = digest(target.name), digest([target.name, origin.files, origin.selection])
    plain, *marked = stem + job.suffix, *(f"{stem}-{mark[:10]}{job.suffix}" for mark in marks)
    free = []
    for name in plain, *marked:
        record = read_record(folder / name)
        holds_nothing = record is None or (record.status == FAILED and record.target == target.name)
        if holds_nothing and not (folder / name).exists():
            free += [name] if name != plain or uses[plain.casefold()] == 1 else []
        elif record is None or record.target == target.name:
            for owner in _origins(folder / name, record):
                if owner.is_same_star(origin) or owner.is_same_star(job.origin_of(target, is_hashed=True)):
                    return name
    return next(iter(free), marked[-1])


def _origins(result: Path, record: Record | None) -> Iterator[Origin]:
    """Yield what is known of the star that a result is of, beginning with what is quickest to read."""
    if record and record.origin:
        yield Origin(**record.origin)
    if stored := Origin.of_result(result):
        yield stored
    elif record and not record.origin:
        yield Origin([[location_of(path), ""] for path in record.files], [])
