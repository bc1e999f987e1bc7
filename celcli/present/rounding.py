"""Values rounded to their errors."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from celcli.wording import with_digits


class Estimate(NamedTuple):
    """The errors have no sign, and are empty where there are none."""

    value: str
    below: str = ""
    above: str = ""

    def __str__(self) -> str:
        if self.below != self.above:
            return f"{self.value} +{self.above} −{self.below}"
        return f"{self.value} ± {self.above}" if self.above else self.value


def rounded(value: float, error: float | None, name: str = "") -> str:
    """To the second digit of the error, or to five digits where there is none."""
    if not error:
        return with_digits(value, name)
    place = math.floor(math.log10(error)) - 1
    if max(abs(value), error) < 1e-7 or error >= 1e7:
        return f"{value:.{max(math.floor(math.log10(abs(value) or error)) - place, 0)}e}"
    return f"{round(value, -place):z.{min(max(-place, 0), 15)}f}"


def estimate_of(entry: Mapping[str, Any], name: str = "", factor: float = 1.0) -> Estimate:
    """Of an entry of a report: its median and the way to its 16th and 84th percentiles, or else its fit's value."""
    if entry.get("median") is None:
        value, error = entry["value"] * factor, (entry.get("error") or 0) * factor
        return Estimate(rounded(value, error, name), *[rounded(error, error)] * (2 if error else 0))
    low, median, high = (entry[key] * factor for key in ("p16", "median", "p84"))
    if not (step := min(median - low, high - median) or high - low):
        return Estimate(rounded(median, None, name))
    return Estimate(rounded(median, step), rounded(median - low, step), rounded(high - median, step))
