"""The options that say how to read the data, and which files make each series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Final, Literal, TypeAlias

from celcli.data.sky import Place

# What a flux of twice the median reads: in each unit that is fitted, and in each that a file may hold.
UNIT_SCALES = {"relative": 1.0, "ppt": 1e3, "ppm": 1e6}
FLUX_SCALES = UNIT_SCALES | {"percent": 1e2}
KIND_OF_UNIT = {"m/s": "rv", "km/s": "rv", "mag": "mag", "mmag": "mag"} | dict.fromkeys(FLUX_SCALES, "flux")
METRES_A_SECOND = {"km/s": 1e3, "m/s": 1.0, "cm/s": 1e-2}
FINEST_VELOCITY = 0.1  # m/s: what ESPRESSO was built to reach (Pepe and others 2021)
# The values that each word-valued key of `data:` takes.
UNITS = ("auto", "ppt", "ppm", "relative", "raw")
VALUE_UNITS = ("auto", *KIND_OF_UNIT)
NORMALISATIONS = ("auto", "file", "together")
QUALITIES = ("default", "hard", "strict", "none")
KINDS = ("auto", "flux", "mag", "rv", "other")
TIME_UNITS = ("auto", "d", "h", "min", "s")
DECIMALS = ("auto", "point", "comma")
AUTO_CLIP: Final = "auto"  # a value of `clip`: flares and glitches
Clip: TypeAlias = float | Literal["auto"] | None
REPEATS = ("auto", "keep", "drop", "distinct")
# A column, the two above and below, or "none" to ignore the file's errors.
ErrorOption: TypeAlias = str | int | tuple[str | int, ...] | None
Barycentre: TypeAlias = Place | Literal["auto"] | None  # "auto" takes the place from the file
LABEL_JOINER = "_"  # between the labels of a `split` by several columns
BY_FILE = "file"  # a value of `split`
AUTO = "auto"  # another, and one of `files`
INDICATORS = "indicators"  # another: a series for each indicator of activity, if there are any


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """The `data:` section of a config. In `select` and `split`, a column is its name or its index as text."""

    unit: str = "auto"
    quality: str | int = "default"
    time: str | int | None = None
    value: str | int | None = None
    error: ErrorOption = None
    kind: str = "auto"  # what the value column holds
    time_unit: str = "auto"  # of the time column
    value_unit: str = "auto"  # of a value column that states none
    decimal: str = "auto"
    encoding: str | None = None
    select: Mapping[str, str | tuple[str, ...]] = field(default_factory=dict)
    split: str | tuple[str, ...] | None = None  # a tuple has two columns or more
    normalise: str = "auto"
    time_range: tuple[float, float] | None = None
    bin: float | None = None
    exposure: float | Literal["auto"] | None = None  # None: as the file states it if there is a transit, else 0
    clip: Clip = None
    hdu: str | int | None = None
    time_system: str | None = None  # of a time column that states none
    barycentre: Barycentre = None
    repeats: str = "auto"
    target: str | None = None  # the name of the star, which overrules those in the files

    @property
    def stated_kind(self) -> str | None:
        return KIND_OF_UNIT.get(self.value_unit) if self.kind == "auto" else self.kind

    @property
    def may_be_photometry(self) -> bool:
        return self.stated_kind not in ("rv", "other")

    @property
    def split_columns(self) -> tuple[str, ...]:
        """The columns that `split` names."""
        if self.split is None or self.split in (BY_FILE, AUTO, INDICATORS):
            return ()
        return self.split if isinstance(self.split, tuple) else (self.split,)

    @property
    def selected(self) -> dict[str, tuple[str, ...]]:
        return {key: (wanted,) if isinstance(wanted, str) else wanted for key, wanted in self.select.items()}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One entry under `series:`, which `data.split` may divide. A config with none has one without a name."""

    name: str = ""
    files: tuple[str, ...] = ()  # patterns; none takes every file
    data: DataOptions = field(default_factory=DataOptions)
    place: str = ""
    seeks_velocities: bool = False  # whether a column that is named as one is of `kind: rv`, as the model has an orbit
    needs_several: bool = False  # whether `split: auto` parts files of photometry too, as the model links its series
    has_transit: bool = False  # whether the model has one, whose shape depends on the exposure
    has_two_stars: bool = False  # whether the model has a binary, both of whose stars may have velocities
    is_optional: bool = False  # whether it may have no points
    has_file_offsets: bool = False  # whether the model gives each file an offset of its own

    @property
    def parts_files(self) -> bool:
        """Whether a file with no column of labels is a series of its own."""
        is_chosen = self.data.split == AUTO and (self.needs_several or not self.data.may_be_photometry)
        return is_chosen or self.data.split == BY_FILE

    @property
    def takes_by_kind(self) -> bool:
        return self.files == (AUTO,)
