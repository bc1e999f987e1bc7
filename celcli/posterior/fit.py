"""What a fit finds. Reading a result needs this record, and so it is apart from the optimiser and from SciPy."""

from dataclasses import dataclass, replace

from celcli.containers import Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """The MAP and the other modes. Parameters are in natural units, in the problem's order."""

    theta: Floats
    error: Floats  # from the curvature; NaN on a bound, or where the data do not constrain it
    bound: Integers  # -1 on the prior's lower bound, 1 on its upper, else 0
    log_likelihood: float
    log_posterior: float  # as `Problem.log_posterior` gives it
    starts: int
    starts_at_best: int
    secondary: Floats  # (count, k): the secondary modes and aliases that are nearly as good, best first
    secondary_log_likelihood: Floats

    def along(self, slots: Integers) -> "Fit":
        """Return it as the fit of these parameters alone, with the others held at the MAP."""
        columns = {name: getattr(self, name)[..., slots] for name in ("theta", "error", "bound", "secondary")}
        return replace(self, **columns)
