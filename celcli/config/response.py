"""The `response` of a term."""

from celcli.config.settings import read_setting
from celcli.config.tree import Node
from celcli.model.parts.response import RESPONSE
from celcli.model.spec import Fixed, PartSpec, Setting

_EXAMPLE = "response: {hbeta: {lag: {uniform: [0, 50]}}}"


def read_response(node: Node, term: PartSpec, whole: PartSpec | None) -> dict[str, dict[str, Setting]]:
    """By the names that it lists. `whole` is the product of which the term is a factor, if it is one."""
    what = f"the response of {term.name!r}"
    if whole:
        node.fail_at_key(f"a factor has no response of its own. Move it to the product, {whole.name!r}.")
    if not term.part.is_correlated:
        node.fail_at_key(f"{term.part.type} is white noise, which no two series share. Use `each: true`.")
    if isinstance(node.value, list | str):
        node.fail(f"{what} must name each series, as in '{_EXAMPLE}'.")
    if node.value and any(leaf.each or leaf.copies for leaf in term.walk()):
        node.fail_at_key(
            f"{term.name!r} has both `each`, which gives every series a process of its own, and a response, in which "
            "they share one. Keep one, or make it two terms."
        )
    response = {}
    for series, entry in node.mapping(what).items():
        if series in RESPONSE:
            entry.fail_at_key(f"{what} has {series} where a series' name belongs. Write it as in '{_EXAMPLE}'.")
        if isinstance(entry.value, list | str):
            entry.fail(f"{series} in {what} must name what it sets, as in '{series}: {{gain: 1}}'.")
        keys = entry.mapping(f"{series} in {what}", RESPONSE)
        own = {key: read_setting(x, term.full_name(series, key), RESPONSE[key], "raw") for key, x in keys.items()}
        rough = [leaf.part.type for leaf in term.walk() if not leaf.part.has_derivative]
        if rough and own.get("slope", Fixed(0.0)) != Fixed(0.0):
            keys["slope"].fail_at_key(
                f"{term.full_name(series, 'slope')} needs a derivative, but a {rough[0]} has none. Use quasi_periodic, "
                "matern32, matern52, sho, granulation, rotation_sho, or a carma with q under p − 1."
            )
        response[series] = own
    return response
