"""A config and data files to a problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from celcli.config import Config, read_config
from celcli.data import read_light_curve
from celcli.jobs.listener import SILENT, Listener
from celcli.model.problem import Problem


@dataclass(frozen=True)
class Star:
    """A config bound to one star's data, as read: `data.clip` has not been applied."""

    config: Config
    problem: Problem


def load(config: str | Path, *data: str | Path, overrides: Sequence[str] = (), threads: int | None = 1) -> Problem:
    """Bind a config to the files of one star.

    `overrides` are as `--set` takes them: "data.quality=strict". `threads` splits the walkers of one call
    over cores; None lets the size of the problem decide. `data.clip` needs a fit, so it is not applied.
    """
    return prepare(config, data, overrides, threads=threads).problem


def prepare(
    config: str | Path,
    data: Sequence[str | Path],
    overrides: Sequence[str] = (),
    seed: int | None = None,
    threads: int | None = 1,
    listener: Listener = SILENT,
) -> Star:
    return bind(configure(config, overrides, seed, len(data)), data, threads, listener)


def configure(config: str | Path, overrides: Sequence[str], seed: int | None, files: int) -> Config:
    overrides = [overrides] if isinstance(overrides, str) else overrides
    return read_config(config, [*overrides, *([] if seed is None else [f"seed={seed}"])], max(files, 1))


def bind(config: Config, data: Sequence[str | Path], threads: int | None = 1, listener: Listener = SILENT) -> Star:
    problem = Problem(config.model, read_light_curve(data, config.data, config.model.columns_needed()), threads)
    for note in (*problem.curve.notes, *problem.notes):
        listener.note(note)
    return Star(config, problem)


def stem_of(path: str | Path) -> str:
    return "stdin" if str(path) == "-" else Path(Path(path).name.removesuffix(".gz")).stem


def result_path(config: str | Path, data: Sequence[str | Path], output: str | Path | None = None) -> Path:
    """`output` if it names a file; else `<first data stem>.<config stem>.h5`, in that folder or this one."""
    if output is not None and not Path(output).is_dir():
        return Path(output)
    return Path(output or ".") / f"{stem_of(data[0])}.{stem_of(config)}.h5"
