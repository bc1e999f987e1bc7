"""What the reader, the fit and the chain find wrong, as records that code can act on without reading their text."""

from dataclasses import dataclass
from enum import StrEnum


class Reason(StrEnum):
    """Why a fit or a chain is not `good`. Each value is the heading under which docs/verdict.md lists it."""

    NO_SIGNAL = "no signal"
    UNNEEDED_PART = "unneeded part"
    WEAK_SIGNAL = "weak signal"
    REDUNDANT = "redundant"
    RIVAL_OPTIMUM = "rival optimum"
    ON_A_BOUND = "on a bound"
    UNCONSTRAINED = "unconstrained"
    FEW_POINTS = "few points"
    RED_NOISE = "red noise"
    WRONG_ERRORS = "wrong errors"
    NOT_CONVERGED = "not converged"
    MISSED_OPTIMUM = "missed optimum"
    # Of a period
    DOUBTFUL_PERIOD = "doubtful period"
    FEW_CYCLES = "few cycles"
    ALTERNATE_CYCLES_DIFFER = "alternate cycles differ"
    UNRESOLVED = "unresolved"
    HALF_OR_DOUBLE = "half or double"
    # Of a transit
    ONE_EVENT = "one event"
    ALTERNATE_DIPS_DIFFER = "alternate dips differ"
    SECONDARY_ECLIPSE = "secondary eclipse"
    TRANSITS_BETWEEN = "transits between"
    NOT_UNIQUE = "not unique"
    TIMING_VARIES = "timing varies"
    IMPOSSIBLE_DURATION = "impossible duration"
    ANOTHER_DENSITY = "another density"
    GRAZING = "grazing"
    TOO_DEEP = "too deep"
    DILUTED = "diluted"
    UNKNOWN_SCALE = "unknown scale"
    ELLIPSOIDAL_VARIATION = "ellipsoidal variation"
    # Of a binary
    NO_ECLIPSE = "no eclipse"
    ONE_ECLIPSE = "one eclipse"
    TOO_CLOSE = "too close"
    # Of an orbit
    ACTIVITY = "activity"
    NO_TRANSIT = "no transit"
    UPPER_LIMIT = "upper limit"
    CROSSING_ORBITS = "crossing orbits"
    # Of a lag
    NO_LAG = "no lag"
    LITTLE_OVERLAP = "little overlap"
    # Of a timescale or a comb
    LOWER_LIMIT = "lower limit"
    MIRROR_IMAGE = "mirror image"
    UNLIKE_A_STAR = "unlike a star"
    # Of what the reader assumed, and the fit contradicts
    SLOW_SIGNAL_REMOVED = "slow signal removed"
    TIMES_DISAGREE = "times disagree"


class DataReason(StrEnum):
    """A fault of the data that the reader can neither mend nor leave to the model.

    Each makes an answer that it may have changed `doubtful`. docs/warnings.md lists them.
    """

    ROUNDED_TIMES = "rounded times"
    MIXED_TIME_SCALES = "mixed time scales"
    SHARED_TIMES = "shared times"
    POOLED = "pooled"
    DOUBTFUL_UNIT = "doubtful unit"
    ROWS_LOST = "rows lost"
    UNUSED_HEADER = "unused header"
    NO_GOOD_TIMES = "no good times"
    CONSTANT_SERIES = "constant series"


class Caution(StrEnum):
    """A warning that travels with the points, and leaves the verdict as it is."""

    UNREADABLE_ROW = "unreadable row"
    HEAVY_CLIPPING = "heavy clipping"
    NOT_TIMED = "not timed"
    TREND = "trend"
    MORE_SIGNALS = "more signals"


@dataclass(frozen=True)
class Finding:
    """One reason or warning. It prints as its code, a colon and its message."""

    code: str  # a Reason, a DataReason or a Caution; empty for a warning that a result of format 1 or 2 kept as text
    message: str
    part: str = ""  # the term or mean part that it is about, if it is about one
    value: float | None = None  # what was measured; a time is in days
    parameters: tuple[str, ...] = ()  # those that it names

    def __str__(self) -> str:
        return f"{self.code}: {self.message}" if self.code else self.message
