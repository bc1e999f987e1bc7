"""Give celcli's tuned numbers other values, for the length of a test or a trial."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from celcli.mcmc.settings import WARM_UP
from celcli.optimise.settings import SURROGATE


@contextlib.contextmanager
def varied(settings: Any, **changes: Any) -> Iterator[None]:
    """Give some fields of one of celcli's frozen settings, such as `MULTISTART`, other values for a trial."""
    usual = {name: getattr(settings, name) for name in changes}
    vars(settings).update(changes)
    try:
        yield
    finally:
        vars(settings).update(usual)


def scaled(settings: Any, name: str, factor: float) -> contextlib.AbstractContextManager[None]:
    """Multiply one field of such settings by a factor: a number, or each number of a tuple or a dataclass."""
    return varied(settings, **{name: _times(getattr(settings, name), factor)})


def _times(value: Any, factor: float) -> Any:
    if dataclasses.is_dataclass(value):
        return type(value)(*(_times(number, factor) for number in vars(value).values()))
    if isinstance(value, tuple):
        numbers = [_times(number, factor) for number in value]
        return type(value)(*numbers) if hasattr(value, "_fields") else tuple(numbers)
    return type(value)(value * factor)


def label(settings: Any, name: str) -> str:
    """Return the name of a field of such settings, for a table."""
    return f"`{type(settings).__name__}.{name}`"


@contextlib.contextmanager
def surrogate_from(work: float) -> Iterator[None]:
    """Make the optimiser and the sampler use the surrogate wherever it suits a likelihood of at least so much work."""
    with varied(SURROGATE, min_work=work), varied(WARM_UP, min_work=work):
        yield


always_surrogate, without_surrogate = partial(surrogate_from, 1.0), partial(surrogate_from, math.inf)
