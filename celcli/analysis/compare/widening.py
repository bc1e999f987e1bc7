"""How much ln Z owes to the default priors."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats
from celcli.integrate.copies.epochs import epochs_of
from celcli.model.model import Model, Variable
from celcli.model.priors import Priors

_WIDER = 10.0
_EDGE = 0.05  # of a flat prior, at either end: the posterior's density there is taken to go on beyond


def if_wider(model: Model, theta: Floats, weights: Floats) -> dict[str, float]:
    """About how far ln Z would move with each default prior ten times as wide in its coordinate, from these samples.

    An epoch, and a prior that already holds every possible value, have no entry.
    """
    x, epochs, found = model.priors.to_coordinates(theta), [epoch.slot for epoch in epochs_of(model)], {}
    for slot, variable in enumerate(model.variables):
        if variable.is_default and slot not in epochs and not variable.prior.is_circle:
            if variable.prior.is_normal:
                found[variable.name] = _of_gaussian(variable, x[:, slot], weights)
            elif variable.prior.is_flat and (shift := _of_flat(variable, x[:, slot], weights)) is not None:
                found[variable.name] = shift
    return found


def _of_flat(variable: Variable, x: Floats, weights: Floats) -> float | None:
    low, high = variable.prior.window
    least, most = Priors([variable.prior]).to_coordinates(np.array(variable.parameter.domain)[:, None])[:, 0]
    room = np.array([low - least, most - high]) / (high - low)
    added = np.minimum(room, np.maximum((_WIDER - 1) / 2, _WIDER - 1 - room[::-1]))
    depths = np.array([x - low, high - x]) / (high - low)
    return (
        float(np.log1p(added @ ((depths < _EDGE) @ weights) / _EDGE) - np.log1p(added.sum())) if added.any() else None
    )


def _of_gaussian(variable: Variable, x: Floats, weights: Floats) -> float:
    """As if the likelihood were Gaussian too."""
    x = (x - variable.prior.arguments[0]) / variable.prior.arguments[1]
    mean = weights @ x
    variance = float(np.clip(weights @ (x - mean) ** 2, 1e-12, 1))
    shrinking = 1 + (_WIDER**2 - 1) * (1 - variance)
    return float((mean**2 * (_WIDER**2 - 1) / shrinking - np.log(shrinking)) / 2)


def unshared_defaults(models: Sequence[Model]) -> list[list[str]]:
    """Of each model, the parameters under a default prior that some other lacks, by that name or by any."""
    roles = [_default_roles(model) for model in models]
    counts = [Counter(own.values()) for own in roles]

    def is_shared(name: str, role: object, count: int) -> bool:
        return all(name in other or theirs[role] >= count for other, theirs in zip(roles, counts, strict=True))

    return [
        [name for name, role in own.items() if not is_shared(name, role, count[role])]
        for own, count in zip(roles, counts, strict=True)
    ]


def _default_roles(model: Model) -> dict[str, object]:
    """The type of each one's part, and its own name there."""
    types = {slot: leaf.part.type for x in model.components for leaf in x.walk() for slot in leaf.slots.values()}
    return {x.name: (types.get(slot), x.parameter.name) for slot, x in enumerate(model.variables) if x.is_default}
