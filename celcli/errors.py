"""The errors that a user can mend, and the wording they share."""

import difflib
from collections.abc import Iterable


class CelcliError(Exception):
    """Bad usage, config or data. The text gives the place, the cause and the remedy."""


class NoFiniteLikelihood(CelcliError):
    """The input was in order, but no parameter values gave a finite likelihood."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return "Did you mean 'x'? " for the nearest spelling, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
