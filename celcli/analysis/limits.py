"""What a search could have found, as a result keeps it. `completeness` works it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Report

PERCENTS = (50, 90)  # of the injected signals, at which the amplitude is given


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The amplitude from which each injected signal is recovered. It is None for one that never is."""

    part: str  # the name of the part that was injected
    parameter: str  # the name within it of what the amplitude is
    unit: str
    periods: Sequence[float]  # days
    thresholds: Sequence[Sequence[float | None]]  # for each period, of each injection
    size: str  # the name of the mass or the radius that follows from the amplitude; empty if the star gives none
    size_unit: str
    sizes: Mapping[str, Sequence[float | None]]  # at each period, by the percentage as text

    def amplitudes(self, percent: float) -> Floats:
        """Return the amplitude at which this percentage is recovered at each period; NaN where it never is."""
        return amplitudes_at(self._thresholds(), percent)

    def completeness(self, amplitudes: Floats) -> Floats:
        """Return the fraction that is recovered, with shape (amplitudes, periods)."""
        return np.asarray((self._thresholds() <= amplitudes[:, None, None]).mean(axis=2))

    def columns(self) -> dict[str, Floats]:
        """Return the table, which has a row for each period."""
        columns = {"period": np.array(self.periods)} | {f"amplitude_{x}": self.amplitudes(x) for x in PERCENTS}
        return columns | {f"{self.size}_{percent}": np.array(sizes, float) for percent, sizes in self.sizes.items()}

    def units(self) -> dict[str, str]:
        """Return the unit of each column."""
        units = ["d", *[self.unit] * len(PERCENTS), *[self.size_unit] * len(self.sizes)]
        return dict(zip(self.columns(), units, strict=True))

    def describe(self) -> Report:
        """Return the entries of a report."""
        columns = self.columns()
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {"limits": rows, "limits_on": f"{self.part}.{self.parameter}", "limit_units": self.units()}

    def _thresholds(self) -> Floats:
        return np.nan_to_num(np.array(self.thresholds, float), nan=np.inf, posinf=np.inf)


def amplitudes_at(thresholds: Floats, percent: float) -> Floats:
    """Return a percentile of each row of thresholds, or NaN where that is infinite."""
    amplitudes = np.percentile(thresholds, percent, axis=-1, method="inverted_cdf")
    return np.where(np.isfinite(amplitudes), amplitudes, np.nan)
