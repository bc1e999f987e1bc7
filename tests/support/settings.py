"""Give celcli's tuned numbers other values, for the length of a test or a trial."""

import contextlib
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


@contextlib.contextmanager
def surrogate_from(work: float) -> Iterator[None]:
    """Make the optimiser and the sampler use the surrogate wherever it suits a likelihood of at least so much work."""
    with varied(SURROGATE, min_work=work), varied(WARM_UP, min_work=work):
        yield


always_surrogate, without_surrogate = partial(surrogate_from, 1.0), partial(surrogate_from, math.inf)
