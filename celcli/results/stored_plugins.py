"""What a result keeps of a plug-in: enough to give its samples and its table without it, and to ask for it."""

from collections.abc import Mapping
from typing import Any

from celcli.errors import CelcliError
from celcli.model.plugins.bases import Mean, Plugin, Term
from celcli.model.plugins.declaring import parameter
from celcli.model.plugins.finding import find_offer
from celcli.model.spec import ModelSpec


class PluginNeeded(CelcliError):
    """The plug-in that a result was made with is missing, or is no longer the same."""


def store_plugins(spec: ModelSpec) -> dict[str, Any]:
    """Return the package and the parameters of each plug-in that a model uses, by type."""
    used = {x.part.type: x.part for x in spec.walk() if isinstance(x.part, Plugin)}
    return {
        word: {
            "package": offer.package,
            "version": offer.version,
            "is_term": isinstance(part, Term),
            "papers": list(part.papers),
            "parameters": [x.arguments() for x in part.PARAMETERS],
        }
        for word, part in used.items()
        if (offer := find_offer(word))
    }


def described_types(stored: Mapping[str, Any]) -> dict[str, type[Any]]:
    """Return classes that have the parameters of the plug-ins, and no formula."""
    return {
        word: type(
            word,
            (Term if about["is_term"] else Mean,),
            {
                "type": word,
                "papers": tuple(about["papers"]),
                "PARAMETERS": tuple(parameter(**arguments) for arguments in about["parameters"]),
            },
        )
        for word, about in stored.items()
    }


def installed_types(stored: Mapping[str, Any], name: object) -> dict[str, type[Any]]:
    """Return the installed class of each stored plug-in, which must still be as it was. `name` is the result's."""
    found = {}
    for word, about in stored.items():
        if (offer := find_offer(word)) is None:
            raise PluginNeeded(
                f"{name}: its type {word!r} is from the package {about['package']}, which is not installed. Install "
                f"{about['package']} {about['version']} to work with the model; its samples and table need nothing."
            )
        own = [(x.name, x.kind) for x in offer.part.PARAMETERS]
        if (
            own != [(x["name"], x["kind"]) for x in about["parameters"]]
            or issubclass(offer.part, Term) != about["is_term"]
        ):
            raise changed({word: about}, name)
        found[word] = offer.part
    return found


def changed(stored: Mapping[str, Any], name: object) -> PluginNeeded:
    then = ", ".join(dict.fromkeys(f"{about['package']} {about['version']}" for about in stored.values()))
    return PluginNeeded(
        f"{name}: the installed {' or '.join(map(repr, stored))} is not the one that it was made with. "
        f"Install {then} as it was, or fit the star again."
    )
