"""What the integration finds."""

from dataclasses import dataclass

from celcli.errors import CelcliError

USUAL_PRECISION = 0.02  # in ln Z
_FINEST = 0.001


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """ln Z of one model, as a result stores it."""

    log_evidence: float  # a density in the data's own unit
    error: float
    precision: float  # the error that was aimed at
    n: int  # points
    points: str  # their digest: a comparison may leave out some that the fit kept
    best_log_posterior: float  # of the fit that it set out from
    if_wider: dict[str, float]  # by parameter, how far ln Z would move if its default prior were ten times as wide


def checked_precision(precision: float | None) -> float:
    """Return the error in ln Z to aim at, or refuse one that is out of range."""
    if precision is not None and not _FINEST <= precision <= 1:
        raise CelcliError(f"--precision is {precision:g}, but must be from {_FINEST} to 1. It is an error in ln Z.")
    return precision or USUAL_PRECISION
