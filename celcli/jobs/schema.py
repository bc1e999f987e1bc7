"""`celcli schema`."""

import json
from pathlib import Path
from typing import Any

from celcli.config.schema import config_schema
from celcli.errors import CelcliError
from celcli.files import check_output, first_bytes, replacing
from celcli.jobs.common.listener import SILENT, Listener
from celcli.model.plugins.finding import find_offer, offered_types
from celcli.model.spec import mean_types, term_types

_OPENING = 80  # bytes, which hold the title


def schema(*, output: str | Path | None = None, overwrite: bool = False, listener: Listener = SILENT) -> dict[str, Any]:
    """Give the JSON Schema (draft 7) by which an editor completes and checks a config. It has the installed plug-ins.

    Args: `output` names a file to write it to; `overwrite` is needed only to replace one that is not an older schema.
    Returns: the schema.
    """
    types = term_types() | mean_types()
    for word in (word for word in offered_types() if word not in types):
        try:
            types |= {word: offer.part} if (offer := find_offer(word)) else {}
        except CelcliError as error:
            listener.note(f"left out, as {error}")
    found = config_schema(types)
    if output is not None:
        path, text = Path(output), json.dumps(found, indent=1).encode() + b"\n"
        check_output(path, overwrite=overwrite or first_bytes(path, _OPENING) in (b"", text[:_OPENING]))
        with replacing(path) as stream:
            stream.write(text)
    return found
