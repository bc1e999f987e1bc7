"""HTML from templates, in which every value is escaped unless it is marked as markup."""

import functools
from pathlib import Path
from typing import Any

import jinja2

from celcli.present.paper_table import HEADER
from celcli.present.symbols import unit_symbol
from celcli.wording import printable


def render(template: str, **values: Any) -> str:
    """Fill a template with these values. `template` is a path within the package."""
    return _environment().get_template(template).render(**values)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"header": HEADER, "unit_symbol": unit_symbol}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _visible(value: Any) -> Any:
    """Escape the control characters of a text.

    A control character could hide a name, or turn the text after it round.
    """
    return "\n".join(map(printable, value.replace("\t", "    ").splitlines())) if type(value) is str else value
