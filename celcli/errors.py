"""The errors that a user can mend, and the sizes past which celcli refuses an input at once."""

import difflib
from collections.abc import Iterable

# These limits keep a slip from exhausting the machine.
MAX_CONFIG_BYTES = 1_000_000
MAX_CONFIG_DEPTH = 20
MAX_CONFIG_NODES = 10_000  # after aliases are expanded
MAX_RANK = 512
MAX_PARAMETERS = 2000
MAX_COUNT = 500  # signals of one part
MAX_SAMPLED_SIGNALS = 20  # counted ones, in a chain
MAX_INTEGRATED_SIGNALS = 10  # the same for ln Z, which is found at each count
MAX_SERIES = 100
MAX_OFFSETS = 100  # that the reader adds to one series
MAX_POINTS = 20_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_STARTS = 10_000
MAX_WALKERS = 10_000
MAX_CHAIN_VALUES = 250_000_000  # steps × walkers × (parameters + 1): 2 GB
MAX_OUTPUT_ROWS = 10_000_000
MAX_SIMULATED_VALUES = 100_000_000  # points × (rank + 1), the size of the Cholesky factor
MAX_LINES = 5
MIN_SCATTER = 1e-150  # of values, and the least error: a variance must fit in a double
MAX_REPORT_STARS = 100_000  # their JSON is half of the longest text that a browser can hold


class CelcliError(Exception):
    """Bad usage, config or data. The text gives the place, the cause and the remedy."""


class NoFiniteLikelihood(CelcliError):
    """The input was in order, but no parameter values gave a finite likelihood."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return "Did you mean 'x'? " for the nearest spelling, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
