"""The standard rivals of a model: white noise, and the celerite paper's sums and products of oscillators."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from celcli.errors import MAX_RANK, CelcliError
from celcli.model.components import series_of
from celcli.model.model import Model
from celcli.model.priors import Prior
from celcli.model.problem import own_jitters
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, Tied
from celcli.model.terms.granulation import Granulation
from celcli.model.terms.product import Product
from celcli.model.terms.sho import Oscillator

MOST_OSCILLATORS = MAX_RANK.bit_length() - 1  # a product of J has rank 2^J
# Wider than the default: the likelihood of a coherent signal goes on rising with Q.
_ANY_QUALITY = {"Q": Free(Prior("log_uniform", (1e-2, 1e8)))}


def check_oscillators(count: int | None) -> None:
    if count is not None and not 1 <= count <= MOST_OSCILLATORS:
        raise CelcliError(f"--sho is {count}, but must be from 1 to {MOST_OSCILLATORS}. 2 or 3 is usual.")


def white_noise(base: Model) -> ModelSpec:
    """The mean and the jitter of `base`; a free jitter for each series that has none."""
    covered = series_of(term for term in base.terms if not term.part.is_correlated)
    bare = [series.name for index, series in enumerate(base.series) if index not in covered]
    return _with_kernel(base, [own_jitters(base.spec, "noise", bare)] if bare else [])


def oscillator_families(base: Model, most: int) -> dict[str, ModelSpec]:
    """`sho`, `sum2`… and `product2`…, each with the mean and the jitter of `base`.

    The paper fixes S0 = 1 in the later factors of a product. Fixing sigma = 1 gives the same kernels, in any
    unit, and lets a slow factor tend to 1.
    """
    summands = [
        PartSpec(base.spec.unused_name(f"sho{number + 1}"), Oscillator(), _ANY_QUALITY) for number in range(most)
    ]
    name = base.spec.unused_name("product")
    factors = [PartSpec(f"{name}.sho", Oscillator(), _ANY_QUALITY)]
    factors += [PartSpec(f"{name}.envelope{number}", Granulation(), {"sigma": Fixed(1.0)}) for number in range(1, most)]
    kernels = {"sho": summands[:1]}
    for count in range(2, most + 1):
        kernels[f"sum{count}"] = summands[:count]
        kernels[f"product{count}"] = [PartSpec(name, Product(), factors=tuple(factors[:count]))]
    return {name: _with_kernel(base, _sharing_delays([_placed(x, base) for x in own])) for name, own in kernels.items()}


def _placed(term: PartSpec, base: Model) -> PartSpec:
    """In the series of the base's first correlated term, with its copies or its response. Failing one, in all."""
    for original in base.spec.kernel:
        if original.part.is_correlated:
            placed = replace(term, series=original.series, each=bool(original.copies))
            return _with_response(placed, original) if original.response else placed
    return replace(term, each=not all(one.is_like(other) for one, other in combinations(base.series, 2)))


def _with_response(term: PartSpec, original: PartSpec) -> PartSpec:
    """The first series is the reference if none is."""
    response = {
        series: {key: Free() if isinstance(x, Tied) else x for key, x in own.items()}
        for series, own in original.response.items()
    }
    if len(response) == len(original.series) and not any(isinstance(x["gain"], Fixed) for x in response.values()):
        response = {
            series: {key: Free() if key in ("gain", "slope") else x for key, x in own.items()}
            for series, own in response.items()
        }
        response[original.series[0]]["gain"] = Fixed(1.0)
    return replace(term, response=response)


def _sharing_delays(terms: Sequence[PartSpec]) -> list[PartSpec]:
    def tied(name: str, setting: Setting) -> Setting:
        _, *rest = name.split(".")
        is_delay = rest[-1] in ("lag", "width") and isinstance(setting, Free)
        return Tied(".".join([terms[0].name, *rest])) if is_delay else setting

    return [terms[0], *(term.with_settings(tied) for term in terms[1:])]


def _with_kernel(base: Model, terms: Sequence[PartSpec]) -> ModelSpec:
    jitters = [term for term in base.spec.kernel if not term.part.is_correlated]
    kept = ModelSpec(tuple(jitters), base.spec.mean).stated(base.files)
    # What a kept parameter becomes if it was tied to a term that is left out.
    heirs: dict[str, Setting] = {variable.name: Free(variable.prior) for variable in base.variables}
    heirs |= {name: Fixed(value) for name, value in base.fixed.items()}

    def untied(name: str, setting: Setting) -> Setting:
        if not isinstance(setting, Tied) or setting.target in kept:
            return setting
        if isinstance(heir := heirs[setting.target], Free):
            heirs[setting.target] = Tied(name)
        return heir

    kernel = (*terms, *(jitter.with_settings(untied) for jitter in jitters))
    return ModelSpec(kernel, tuple(mean.with_settings(untied) for mean in base.spec.mean), base.spec.star)
