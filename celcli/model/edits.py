"""Simpler forms of a term, a model's optional parts, and the values that two forms of a model share.

`ModelSpec` has the edits themselves: `adding`, `without`, `replacing`, `with_prior` and `fixing`.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from celcli.containers import Floats
from celcli.model.model import Model
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec
from celcli.model.terms.granulation import Granulation
from celcli.model.terms.jitter import Jitter


def as_red_noise(term: PartSpec) -> PartSpec:
    """Return red noise in the series of this term, which can hold its power but no period.

    Where the gains of a response hold the scale, the amplitude stays fixed.
    """
    noise = Granulation()
    amplitude = term.settings.get(term.part.amplitude_key)
    settings = {noise.amplitude_key: amplitude} if term.response and isinstance(amplitude, Fixed) else {}
    return replace(
        term, part=noise, settings=settings, factors=(), each=bool(term.copies), copies={}, is_automatic=False
    )


def as_jitter(spec: ModelSpec, names: Collection[str]) -> ModelSpec:
    """Return the model with white noise in the place of these terms, whose only parameter must be `sigma`."""
    kernel = [replace(term, part=Jitter()) if term.name in names else term for term in spec.kernel]
    return replace(spec, kernel=tuple(kernel))


def as_independent(term: PartSpec) -> PartSpec:
    """Return the term without its response: each series has a process of the same shape, and its own amplitude."""
    if term.factors:
        return replace(term, factors=(as_independent(term.factors[0]), *term.factors[1:]), response={})
    amplitudes = tuple(
        parameter.name
        for parameter in term.part.parameters(1)
        if parameter.name in term.settings and parameter.dimension.has_data_unit
    )
    return replace(term, settings={**term.settings, **dict.fromkeys(amplitudes, Free())}, each=amplitudes, response={})


def optional_names(spec: ModelSpec) -> list[str]:
    """Return the name of each optional part of a resolved model, or of each of its copies if they are independent."""
    names = []
    for part in (*spec.kernel, *spec.mean):
        if part.is_optional:
            names += [f"{part.name}.{series}" for series in _independent_copies(part)] or [part.name]
    return names


def _independent_copies(part: PartSpec) -> list[str]:
    """Return the series of a part's copies, if it has several and they share no process and no free parameter."""
    is_shared = any(not isinstance(setting, Fixed) for setting in part.settings.values())
    if is_shared or part.factors or part.part.joins_its_copies or len(part.copies) < 2:
        return []
    return list(part.copies)


def leaving_out(spec: ModelSpec, names: Collection[str]) -> ModelSpec:
    """Return a resolved model less these parts, and less these copies of parts, which are named as in "own.B"."""
    for part in (*spec.kernel, *spec.mean):
        copies = {series: keys for series, keys in part.copies.items() if f"{part.name}.{series}" not in names}
        if part.name in names or (part.copies and not copies):
            spec = spec.without(part.name)
        elif len(copies) < len(part.copies):
            spec = spec.replacing(part.name, replace(spec.part(part.name), series=tuple(copies), copies=copies))
    return spec


def carried_over(source: Model, theta: Floats, target: Model, otherwise: Floats | float = np.nan) -> Floats:
    """Return the values of the parameters that two models share, in the order of `target`.

    Its other parameters take `otherwise`, which is a number or has shape (k,).
    """
    values = dict(zip(source.names, theta, strict=True))
    is_shared = [name in values for name in target.names]
    return np.where(is_shared, [values.get(name, 0.0) for name in target.names], otherwise)
