"""The standard rivals of a model: white noise, and the celerite paper's sums and products of oscillators."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from celcli.errors import MAX_RANK, CelcliError
from celcli.model.components import series_of
from celcli.model.model import Model
from celcli.model.parts.parameters import Dimension
from celcli.model.parts.response import GAIN, LAG, SLOPE, WIDTH
from celcli.model.priors import Prior
from celcli.model.problem import jitter_per_series
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, Tied
from celcli.model.terms.granulation import Granulation
from celcli.model.terms.product import Product
from celcli.model.terms.sho import Oscillator

_MAX_OSCILLATORS = MAX_RANK.bit_length() - 1  # a product of J has rank 2^J
# Wider than the default: the likelihood of a coherent signal goes on rising with the quality factor.
_ANY_QUALITY = Prior("log_uniform", (1e-2, 1e8))


def check_oscillators(count: int | None) -> None:
    """Raise an error if the solver cannot multiply so many oscillators."""
    if count is not None and not 1 <= count <= _MAX_OSCILLATORS:
        raise CelcliError(f"--sho is {count}, but must be from 1 to {_MAX_OSCILLATORS}. 2 or 3 is usual.")


def white_noise(base: Model) -> ModelSpec:
    """Return the mean and the jitter of `base`, with a free jitter for each series that has none."""
    with_jitter = series_of(term for term in base.terms if not term.part.is_correlated)
    lacking = [series.name for index, series in enumerate(base.series) if index not in with_jitter]
    return _with_kernel(base, [jitter_per_series(base.spec, "noise", lacking)] if lacking else [])


def oscillator_families(base: Model, max_count: int) -> dict[str, ModelSpec]:
    """Return the models `sho`, `sum2`… and `product2`…, each with the mean and the jitter of `base`."""
    summands = [_oscillator(base.spec.unused_name(f"sho{number}")) for number in range(1, max_count + 1)]
    product = base.spec.unused_name("product")
    envelopes = [_envelope(f"{product}.envelope{number}") for number in range(1, max_count)]
    factors = (_oscillator(f"{product}.sho"), *envelopes)

    kernels = {"sho": summands[:1]}
    for count in range(2, max_count + 1):
        kernels[f"sum{count}"] = summands[:count]
        kernels[f"product{count}"] = [PartSpec(product, Product(), factors=factors[:count])]

    families = {}
    for name, terms in kernels.items():
        placed = [_placed_like_base(term, base) for term in terms]
        families[name] = _with_kernel(base, _sharing_delays(placed))
    return families


def _oscillator(name: str) -> PartSpec:
    """Return an oscillator whose quality factor, which is its one pure number, may take any value."""
    part = Oscillator()
    (quality,) = (parameter for parameter in part.parameters(1) if parameter.dimension is Dimension.NUMBER)
    return PartSpec(name, part, {quality.name: Free(_ANY_QUALITY)})


def _envelope(name: str) -> PartSpec:
    """Return a later factor of a product, which has unit variance.

    The paper fixes S0 = 1 there. Fixing the variance gives the same kernels, in any unit, and lets a slow factor tend
    to 1.
    """
    part = Granulation()
    return PartSpec(name, part, {part.amplitude_key: Fixed(1.0)})


def _placed_like_base(term: PartSpec, base: Model) -> PartSpec:
    """Return the term in the series of the base's first correlated term, with copies or a response if that has them.

    If there is no such term, it applies to all the series, with a copy for each if their units differ.
    """
    for original in base.spec.kernel:
        if original.part.is_correlated:
            placed = replace(term, series=original.series, each=bool(original.copies))
            return _with_response(placed, original) if original.response else placed
    have_one_unit = all(one.is_like(other) for one, other in combinations(base.series, 2))
    return replace(term, each=not have_one_unit)


def _with_response(term: PartSpec, original: PartSpec) -> PartSpec:
    """Return the term with the original's response, in which what was tied is free.

    The term's amplitude is free, so some series must set its scale. If none does, the first becomes the reference.
    """
    response: dict[str, dict[str, Setting]] = {}
    for series, settings in original.response.items():
        response[series] = {key: Free() if isinstance(setting, Tied) else setting for key, setting in settings.items()}

    has_fixed_gain = any(isinstance(settings[GAIN.name], Fixed) for settings in response.values())
    if len(response) == len(original.series) and not has_fixed_gain:
        for settings in response.values():
            for key in settings.keys() & {GAIN.name, SLOPE.name}:
                settings[key] = Free()
        response[original.series[0]][GAIN.name] = Fixed(1.0)
    return replace(term, response=response)


def _sharing_delays(terms: Sequence[PartSpec]) -> list[PartSpec]:
    """Return the terms with each later one's free lags and widths tied to those of the first."""
    first, *later = terms

    def tied(name: str, setting: Setting) -> Setting:
        _, *path = name.split(".")
        is_free_delay = path[-1] in (LAG.name, WIDTH.name) and isinstance(setting, Free)
        return Tied(".".join([first.name, *path])) if is_free_delay else setting

    return [first, *(term.with_settings(tied) for term in later)]


def _with_kernel(base: Model, terms: Sequence[PartSpec]) -> ModelSpec:
    """Return the base with these terms in the place of its correlated ones, and its jitters after them."""
    correlated = [term.name for term in base.spec.kernel if term.part.is_correlated]
    kept = base.spec.without(*correlated).parameter_specs(base.files)

    # A parameter that was tied to a removed one inherits its prior, even a default, so it can reach the same values.
    spec = base.spec
    for variable in base.variables:
        if variable.name not in kept:
            spec = spec.with_prior(variable.name, variable.prior)
    spec = spec.without(*correlated)

    rival = replace(spec, kernel=())
    for term in *terms, *spec.kernel:
        rival = rival.adding(term)
    return rival
