"""The papers to cite for the parts, the priors and the methods that a result used."""

from collections.abc import Iterator

from celcli.containers import grouped
from celcli.model.model import Model
from celcli.model.parts import papers


def citations(model: Model, has_chain: bool, is_barycentred: bool) -> dict[str, str]:
    """Return what each paper is cited for, by its reference."""
    uses = []
    if model.correlated_terms:
        uses.append((papers.CELERITE, "the likelihood"))
    if has_chain:
        uses.append((papers.EMCEE, "the sampler"))
    if is_barycentred:
        uses.append((papers.BARYCENTRE, "barycentric times"))
    uses += _papers_of_parts(model)
    uses += _papers_of_priors(model)
    by_paper = grouped(dict.fromkeys(uses), lambda use: use[0])
    return {paper: ", ".join(purpose for _, purpose in its_uses) for paper, its_uses in by_paper.items()}


def _papers_of_parts(model: Model) -> Iterator[tuple[str, str]]:
    """Yield each paper behind a part or its response, with what it is cited for."""
    leaves = [leaf for component in model.components for leaf in component.walk()]
    for leaf in leaves:
        for paper in leaf.part.papers:
            yield paper, leaf.part.type
        response_keys = [key for slots in leaf.responses.values() for key in slots]
        for key in response_keys:
            for paper in papers.OF_RESPONSES.get(key, ()):
                yield paper, f"a response's {key}"


def _papers_of_priors(model: Model) -> Iterator[tuple[str, str]]:
    """Yield the paper behind each published default prior that the model uses, with what it is cited for.

    The priors are compared by value, as a stored model spells out its defaults.
    """
    for variable in model.variables:
        default = variable.parameter.default
        if default.paper and variable.prior == default.prior(model.scales):
            yield default.paper, f"the prior on {variable.parameter.name}"
