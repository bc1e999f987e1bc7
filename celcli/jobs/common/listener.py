"""How a job tells of its work while it runs."""

from collections.abc import Sequence


class Listener:
    """What a job tells of its work. This one ignores it all, and any object with these two methods will do.

    Warnings that concern an answer come with that answer instead.
    """

    def note(self, text: str) -> None:
        """Hear of a choice made for the user, or of a step taken."""

    def progress(self, task: str, done: float, total: float, detail: str = "") -> None:
        """Hear how far a task has got. `total` may be an estimate that changes."""


SILENT = Listener()


class WarningPrinter(Listener):
    """A listener that also prints the warnings of the job's report, but for those that were printed before."""

    def __init__(self) -> None:
        self.printed_warnings: set[str] = set()


def recall(listener: Listener, warnings: Sequence[str]) -> None:
    """Keep the warnings of a stored result from being printed again, as the run that made it printed them."""
    if isinstance(listener, WarningPrinter):
        listener.printed_warnings.update(warnings)


class Labelled(Listener):
    """A listener that passes everything on to another, and says which of several models each note is about."""

    def __init__(self, other: Listener, label: str) -> None:
        self._other = other
        self._label = label

    def note(self, text: str) -> None:
        self._other.note(f"{self._label}: {text}")

    def progress(self, task: str, done: float, total: float, detail: str = "") -> None:
        self._other.progress(task, done, total, detail)
