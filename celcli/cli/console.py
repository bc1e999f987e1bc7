"""What a command prints: results to standard output; progress, notes and warnings to standard error."""

import json
import os
import shlex
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from celcli.jobs.common.listener import WarningPrinter
from celcli.wording import printable, wrapped

# Exit statuses. 1 is left to Python, for a bug.
BAD_INPUT = 2
NO_ANSWER = 3
SOME_FAILED = 4
INTERRUPTED = 130

# Off a terminal, progress is a line now and then. The gaps grow with the run, from the first of these to the second.
LINE_SECONDS = 10.0
MAX_LINE_SECONDS = 600.0


class Console(WarningPrinter):
    """The listener of a command. Use it in a `with` block, which takes the progress bar down."""

    def __init__(self, as_json: bool = False, quiet: bool = False) -> None:
        super().__init__()
        self.as_json = as_json
        self._quiet = quiet
        self._bar: Any = None
        self._task = ""
        self._began = 0.0, 0.0  # when the task was first heard of, and how much was done by then
        self._opened = time.monotonic()
        self._next_line = self._opened + LINE_SECONDS

    def __enter__(self) -> "Console":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop_bar()

    def note(self, text: str) -> None:
        if not self._quiet:
            self._tell("Note", text)

    def progress(self, task: str, done: float, total: float, detail: str = "") -> None:
        if self._quiet:
            return
        now = time.monotonic()
        if task != self._task or done <= self._began[1]:
            self._task, self._began = task, (now, done)
        # Rich's own estimate starts afresh whenever the total changes, as a chain's does all the time.
        seconds, gained = now - self._began[0], done - self._began[1]
        detail += f", {_duration(seconds * max(total - done, 0) / gained)} left" if gained > 0 else ""
        if sys.stderr.isatty():
            self._bar = self._bar or _start_bar()
            words = {"description": printable(task), "detail": printable(detail)}
            self._bar.update(self._bar.task_ids[0], completed=done, total=total, **words)
        elif now >= self._next_line:
            tell(f"Progress: {task}, {done:.0f}/{total:.0f} {detail}")
            self._next_line = now + min(max((now - self._opened) / 2, LINE_SECONDS), MAX_LINE_SECONDS)

    def finish(self, report: Mapping[str, Any], lines: Iterable[str], then: Sequence[object] = ()) -> None:
        """Print the report as JSON or its `lines` for people, its warnings, and the command to try next."""
        self.stop_bar()
        click.echo(json.dumps(report, indent=2, allow_nan=False) if self.as_json else "\n".join(map(printable, lines)))
        for warning in report.get("warnings", ()):
            if warning not in self.printed_warnings:
                self._tell("Warning", warning)
        if then and not self._quiet and not self.as_json:
            click.echo(printable(f"Next: celcli {shlex.join(map(str, then))}"), err=True)

    def _tell(self, label: str, text: str) -> None:
        self.stop_bar()
        tell(f"{label}: {text}")

    def stop_bar(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def tell(text: str) -> None:
    """Print one line on standard error, which is folded only for a terminal."""
    line = printable(text)
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        line = "\n".join(wrapped(line, width, indent="  "))
    click.echo(line, err=True)


@contextmanager
def until_reader_leaves() -> Iterator[None]:
    """Stop printing when standard output is closed, as under `| head`, which is no failure."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _start_bar() -> Any:
    """Start a progress bar on standard error.

    Its spinner turns from a thread, and so also through a step that has nothing to count.
    """
    from rich import console, progress

    bar = progress.Progress(
        progress.SpinnerColumn("line", finished_text=" "),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=15),
        progress.TextColumn("{task.completed:.0f}/{task.total:.0f} {task.fields[detail]}", markup=False),
        console=console.Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        redirect_stderr=False,  # in older versions of rich, the proxy for it says that it is no terminal
    )
    bar.add_task("", detail="")
    bar.start()
    return bar
