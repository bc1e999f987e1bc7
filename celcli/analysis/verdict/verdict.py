"""The verdict as a result keeps it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from celcli.findings import Finding

GOOD = "good"
DOUBTFUL = "doubtful"
NONE = "none"


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Whether the answer of a fit can be trusted, and if not, why."""

    word: str
    reasons: tuple[Finding, ...]  # why it is not good
    asked: tuple[str, ...]  # `answer`, as the config has it
    names: tuple[str, ...]  # of the free parameters that it stands for
    score: float | None  # the least of the parts' gains in ln L, each less what a search of noise would gain

    def with_doubts(self, reasons: Sequence[Finding]) -> "Verdict":
        """Return the verdict with these further reasons, which make it doubtful. No signal stays no signal."""
        if not reasons or self.word == NONE:
            return self
        return replace(self, word=DOUBTFUL, reasons=(*self.reasons, *reasons))
