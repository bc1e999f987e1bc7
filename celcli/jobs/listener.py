"""How a job tells of its work while it runs."""


class Listener:
    """This one ignores it all. Warnings that concern an answer come with that answer instead."""

    def note(self, text: str) -> None:
        """A choice made for the user, or a step taken."""

    def progress(self, task: str, done: float, total: float, detail: str = "") -> None:
        """`total` may be an estimate that changes."""


SILENT = Listener()
