"""Values rounded to their errors."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from celcli.present.symbols import is_epoch
from celcli.wording import epoch_digits, with_digits


class Estimate(NamedTuple):
    """A value and its errors, as text. The errors have no sign, and are empty where there are none."""

    value: str
    below: str = ""
    above: str = ""

    def __str__(self) -> str:
        if self.below != self.above:
            return f"{self.value} +{self.above} −{self.below}"
        return f"{self.value} ± {self.above}" if self.above else self.value


def rounded(value: float, error: float | None, name: str = "") -> str:
    """Round a value to the second digit of its error.

    With no error it keeps five digits, or five decimals if `name` is that of an epoch.
    """
    if not error:
        return epoch_digits(value) if name and is_epoch(name) else with_digits(value)
    place = math.floor(math.log10(error)) - 1
    if max(abs(value), error) < 1e-7 or error >= 1e7:
        exponent = math.floor(math.log10(abs(value) or error))
        return f"{value:.{max(exponent - place, 0)}e}"
    decimals = min(max(-place, 0), 15)
    return f"{round(value, -place):z.{decimals}f}"


def estimate_of(entry: Mapping[str, Any], name: str = "", factor: float = 1.0) -> Estimate:
    """Round a parameter's entry in a report, multiplied by `factor`.

    With a chain, that gives its median and the distances to its 16th and 84th percentiles, and else its fit's value.
    """
    if entry.get("median") is None:
        value = entry["value"] * factor
        error = (entry.get("error") or 0) * factor
        error_text = rounded(error, error) if error else ""
        return Estimate(rounded(value, error, name), error_text, error_text)
    low, median, high = (entry[key] * factor for key in ("p16", "median", "p84"))
    error = min(median - low, high - median) or high - low
    if not error:
        return Estimate(rounded(median, None, name))
    return Estimate(rounded(median, error), rounded(median - low, error), rounded(high - median, error))
