"""The verdict as a result keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from celcli.findings import Finding, Reason

GOOD = "good"
DOUBTFUL = "doubtful"
NONE = "none"
NOT_JUDGED = "not judged"  # only in a result of format 1
ABSENT = Reason.NO_SIGNAL, Reason.UNNEEDED_PART  # the reasons that say a part is not there


class SignalScore(NamedTuple):
    """What the verdict has found of one signal of a part with a `count`."""

    score: float
    marks: Sequence[str]  # how it is related to the others, as in "2 mode3"
    is_judged: bool  # whether the answer names it


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Whether the answer of a fit can be trusted, and if not, why."""

    word: str
    reasons: tuple[Finding, ...]  # why it is not good
    asked: tuple[str, ...]  # `answer`, as the config has it
    names: tuple[str, ...]  # of the free parameters that it stands for
    score: float | None  # the least of the parts' gains in ln L, each less what a search of noise would gain
    signals: Mapping[str, SignalScore] | None = None  # by name; None if no part has a `count`
    upper_limits: Mapping[str, float] = field(default_factory=dict)  # on each amplitude that is not detected

    @property
    def word_in_json(self) -> str | None:
        """The word as a report gives it, which is null for a result that was never judged."""
        return None if self.word == NOT_JUDGED else self.word

    def is_about(self, asked: tuple[str, ...]) -> bool:
        """Return whether it is a judgement of this `answer`."""
        return self.word != NOT_JUDGED and self.asked == asked

    def with_doubts(self, reasons: Sequence[Finding]) -> "Verdict":
        """Return the verdict with these further reasons. They make a good one doubtful; no signal stays no signal."""
        if not reasons or self.word not in (GOOD, DOUBTFUL):
            return self
        return replace(self, word=DOUBTFUL, reasons=(*self.reasons, *reasons))

    def on_signal(self, name: str) -> "Verdict":
        """Return the verdict on one counted signal, with the reasons that are about it or about the whole fit."""
        others = set(self.signals or ()) - {name}
        reasons = tuple(reason for reason in self.reasons if reason.part not in others)
        is_absent = any(reason.part == name and reason.code in ABSENT for reason in reasons)
        return replace(self, word=NONE if is_absent else DOUBTFUL if reasons else GOOD, reasons=reasons)
