"""A light curve as it is fitted, and the options that say how to read one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from celcli.arrays import Floats, Integers, Mask

# What a flux of twice the median reads, in each normalised unit.
UNIT_SCALES = {"relative": 1.0, "ppt": 1e3, "ppm": 1e6}
# The values that each word-valued key of `data:` takes.
UNITS = ("auto", "ppt", "ppm", "relative", "raw")
QUALITIES = ("default", "hard", "strict", "none")
KINDS = ("auto", "flux", "mag", "other")
TIME_UNITS = ("auto", "d", "h", "min", "s")
DECIMALS = ("auto", "point", "comma")


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """The `data:` section of a config."""

    unit: str = "auto"
    quality: str | int = "default"
    time: str | int | None = None
    value: str | int | None = None
    error: str | int | None = None  # "none" ignores the file's errors
    kind: str = "auto"  # what the value column holds
    time_unit: str = "auto"  # of the time column
    decimal: str = "auto"
    encoding: str | None = None
    select: Mapping[str, str] = field(default_factory=dict)  # column name, or its index as text → value
    time_range: tuple[float, float] | None = None
    exposure: float | Literal["auto"] = 0.0
    clip: float | None = None


@dataclass(frozen=True, kw_only=True)
class Source:
    """What one file gave. Every field is plain JSON."""

    path: str
    format: str
    target: str | None  # the star's ID, where the file names it: "KIC 1430163"
    sha256: str
    rows: int
    kept: int
    dropped: dict[str, int]  # rows by reason
    columns: dict[str, str | int | None]  # time, value, error, quality


@dataclass(frozen=True, kw_only=True, eq=False)
class LightCurve:
    """One star's finite points, sorted by time, in C-contiguous float64 arrays."""

    time: Floats  # days
    value: Floats
    error: Floats  # zeros for the rows of a file that has no errors
    file_index: Integers  # each point's place in `sources`
    regressors: Mapping[str, Floats] = field(default_factory=dict)
    unit: str = "raw"  # a key of UNIT_SCALES, or "raw"
    kind: str = "flux"  # what `value` holds now: "flux", "mag" or "other"
    label: str = ""  # the unit of `value` for an axis or a table: "ppt", "mag", "m/s", or "" if unknown
    time_system: str = ""  # "BJD - 2454833", "MJD", or "" if unknown
    exposure: float = 0.0  # days over which the model is integrated
    sources: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()  # choices made for the user
    warnings: tuple[str, ...] = ()  # reasons to distrust the data

    def __len__(self) -> int:
        return len(self.time)

    @property
    def target(self) -> str | None:
        return next((source.target for source in self.sources if source.target), None)

    @property
    def paths(self) -> list[str]:
        return [source.path for source in self.sources]

    def without(self, drop: Mask, reason: str) -> "LightCurve":
        """Return the curve less the marked points, counted in each source under `reason`."""
        sources = []
        for index, source in enumerate(self.sources):
            count = int((drop & (self.file_index == index)).sum())
            counted = {reason: source.dropped.get(reason, 0) + count} if count else {}
            sources.append(replace(source, kept=source.kept - count, dropped=source.dropped | counted))
        keep = ~drop
        return replace(
            self,
            time=self.time[keep],
            value=self.value[keep],
            error=self.error[keep],
            file_index=self.file_index[keep],
            regressors={name: column[keep] for name, column in self.regressors.items()},
            sources=tuple(sources),
        )
