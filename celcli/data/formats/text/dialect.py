"""What the readers of text with a grammar of its own share. Each picks out its rows, to be read as any others."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from celcli.data.formats.table import Table
from celcli.data.formats.text.layout import layout_of_rows
from celcli.data.formats.text.lines import is_filler
from celcli.data.formats.text.rows import read_rows
from celcli.errors import CelcliError


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that holds anything, with its number, without the quotes and the empty cells that a spreadsheet
    adds.
    """
    lines = (line.replace('"', " ").strip().rstrip(",;") for line in text.split("\n"))
    return ((number, line) for number, line in enumerate(lines, 1) if line)


def words_of(line: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", line)


def is_row(line: str) -> bool:
    return not is_filler(line)


def table_of_rows(rows: Mapping[int, str], titles: Sequence[str], path: str, decimal: str, **about: Any) -> Table:
    """Make a table of the rows that a reader has picked out.

    `rows` are by the number of their line, and `about` are fields of the table.
    """
    if not rows:
        raise CelcliError(f"{path}: the table has a header but no rows of numbers. Export or download it again.")
    text = "\n".join(" ".join(rows.get(number, "").split()) for number in range(1, max(rows) + 1))
    table = read_rows(text, path, layout_of_rows(text, titles, path, decimal), decimal)
    if table.rows != len(rows):  # then the labels that a reader keeps beside its rows would be another row's
        raise table.error(
            f"only {table.rows} of the {len(rows)} lines from line {min(rows)} on are rows. Mend the others."
        )
    return replace(table, **about)
