"""What to cite for the parts and the methods that a result used."""

from collections.abc import Iterator

from celcli.containers import grouped
from celcli.model.means.keplerian import ECCENTRICITY
from celcli.model.model import Model
from celcli.model.parts import papers


def citations(model: Model, has_chain: bool, is_barycentred: bool) -> dict[str, str]:
    """Each paper, and what it is cited for."""
    uses = [(papers.CELERITE, "the likelihood")] * bool(model.correlated_terms)
    uses += [(papers.EMCEE, "the sampler")] * has_chain + [(papers.BARYCENTRE, "barycentric times")] * is_barycentred
    by_paper = grouped(dict.fromkeys([*uses, *_of_parts(model)]), lambda use: use[0])
    return {paper: ", ".join(what for _, what in own) for paper, own in by_paper.items()}


def _of_parts(model: Model) -> Iterator[tuple[str, str]]:
    for leaf in (leaf for component in model.components for leaf in component.walk()):
        yield from ((paper, leaf.part.type) for paper in leaf.part.papers)
        for key in (key for slots in leaf.responses.values() for key in slots):
            yield from ((paper, f"a response's {key}") for paper in papers.OF_RESPONSES.get(key, ()))
    usual = ECCENTRICITY.default.prior(model.scales)
    if any(variable.parameter.name == "e" and variable.prior == usual for variable in model.variables):
        yield papers.ECCENTRICITY, "the prior on e"
