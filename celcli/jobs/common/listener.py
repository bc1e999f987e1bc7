"""How a job tells of its work while it runs."""

from collections.abc import Sequence


class Listener:
    """This one ignores it all. Warnings that concern an answer come with that answer instead."""

    def note(self, text: str) -> None:
        """A choice made for the user, or a step taken."""

    def progress(self, task: str, done: float, total: float, detail: str = "") -> None:
        """`total` may be an estimate that changes."""


SILENT = Listener()


def recall(listener: Listener, warnings: Sequence[str]) -> None:
    """Tell a listener that prints warnings of those that come with a stored result, and so have been said.

    A user's own need have only the methods of `Listener`.
    """
    getattr(listener, "recall", lambda _: None)(warnings)


class Labelled(Listener):
    """Tells another, and says which of several models each note is about."""

    def __init__(self, other: Listener, label: str) -> None:
        self._other, self._label = other, label

    def note(self, text: str) -> None:
        self._other.note(f"{self._label}: {text}")

    def progress(self, task: str, done: float, total: float, detail: str = "") -> None:
        self._other.progress(task, done, total, detail)
