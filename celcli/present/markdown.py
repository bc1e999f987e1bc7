"""The table of priors and results in Markdown, as GitHub and Jupyter read it."""

import re

from celcli.present.paper_table import HEADER, PaperTable, TableRow
from celcli.present.symbols import Symbol, unit_symbol
from celcli.wording import printable

# An underscore within a word is plain, and a colon or a dot matters only where it would start a link.
_SPECIAL = re.compile(r"[\\`*\[\]<>|&$~#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", re.IGNORECASE)


def as_markdown(table: PaperTable) -> str:
    rows = [list(HEADER), ["---"] * len(HEADER)]
    for title, own in table.sections.items():
        rows += [[f"**{_escaped(title)}**", *[""] * (len(HEADER) - 1)], *map(_cells, own)]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([f"**{_escaped(table.title)}**", "", *lines, "", _escaped(" ".join(table.notes)), ""])


def _cells(row: TableRow) -> list[str]:
    value = f"{row.estimate or ''} {f'({row.remark})' if row.remark else ''}"
    return [
        _escaped(row.name),
        _symbol(row.symbol),
        _symbol(unit_symbol(row.unit)),
        _escaped(str(row.prior)),
        value.strip(),
    ]


def _symbol(symbol: Symbol) -> str:
    return "".join(_escaped(text) + (f"<sub>{_escaped(below)}</sub>" if below else "") for text, below in symbol)


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", printable(text.strip()))
