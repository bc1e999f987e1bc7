"""The sensitivity of ln Z to the default priors."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats
from celcli.model.ephemeris import repeating_epochs
from celcli.model.model import Model, Variable
from celcli.model.priors import Priors

_WIDER = 10.0
_EDGE = 0.05  # of a flat prior, at either end: the posterior's density there is taken to go on beyond


def if_wider(model: Model, theta: Floats, weights: Floats) -> dict[str, float]:
    """Return about how far ln Z would move with each default prior ten times as wide in its coordinate.

    `theta` are weighted samples of the posterior, with shape (count, k). An epoch has no entry, and nor has a prior
    that already holds every possible value.
    """
    x = model.priors.to_coordinates(theta)
    epochs = [epoch.slot for epoch in repeating_epochs(model)]
    shifts = {}
    for slot, variable in enumerate(model.variables):
        if not variable.is_default or slot in epochs or variable.prior.is_circle:
            continue
        if variable.prior.is_normal:
            shifts[variable.name] = _of_gaussian(variable, x[:, slot], weights)
        elif variable.prior.is_flat and (shift := _of_flat(variable, x[:, slot], weights)) is not None:
            shifts[variable.name] = shift
    return shifts


def _of_flat(variable: Variable, x: Floats, weights: Floats) -> float | None:
    """Return the shift for a flat prior that is widened at both ends, as far as the parameter's domain allows."""
    low, high = variable.prior.window
    least, most = Priors([variable.prior]).to_coordinates(np.array(variable.parameter.domain)[:, None])[:, 0]
    room = np.array([low - least, most - high]) / (high - low)
    added = np.minimum(room, np.maximum((_WIDER - 1) / 2, _WIDER - 1 - room[::-1]))  # in widths, at each end
    if not added.any():
        return None
    is_at_end = np.array([x - low, high - x]) / (high - low) < _EDGE
    return float(np.log1p(added @ (is_at_end @ weights) / _EDGE) - np.log1p(added.sum()))


def _of_gaussian(variable: Variable, x: Floats, weights: Floats) -> float:
    """Return the shift for a Gaussian prior, as if the likelihood were Gaussian too."""
    standard = (x - variable.prior.arguments[0]) / variable.prior.arguments[1]
    mean = weights @ standard
    variance = float(np.clip(weights @ (standard - mean) ** 2, 1e-12, 1))
    shrinking = 1 + (_WIDER**2 - 1) * (1 - variance)
    return float((mean**2 * (_WIDER**2 - 1) / shrinking - np.log(shrinking)) / 2)


def unshared_defaults(models: Sequence[Model]) -> list[list[str]]:
    """Return each model's parameters under a default prior that some other model lacks, by that name or by any."""
    meanings = [_meanings_of_defaults(model) for model in models]
    counts = [Counter(by_name.values()) for by_name in meanings]

    def is_shared(name: str, meaning: object, count: int) -> bool:
        return all(name in other or theirs[meaning] >= count for other, theirs in zip(meanings, counts, strict=True))

    return [
        [name for name, meaning in by_name.items() if not is_shared(name, meaning, count[meaning])]
        for by_name, count in zip(meanings, counts, strict=True)
    ]


def _meanings_of_defaults(model: Model) -> dict[str, object]:
    """Return, for each parameter under a default prior, what it has in common with its like in another model."""
    leaves = [leaf for component in model.components for leaf in component.walk()]
    types = {slot: leaf.part.type for leaf in leaves for slot in leaf.slots.values()}
    return {
        variable.name: (types.get(slot), variable.parameter.name)
        for slot, variable in enumerate(model.variables)
        if variable.is_default
    }
