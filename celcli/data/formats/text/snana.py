"""SNANA's text, as sncosmo describes it: `KEY: value` lines, names after `VARLIST:`, and rows after `OBS:`."""

import re

import numpy as np

from celcli.data.formats.table import Table
from celcli.data.formats.text.dialect import numbered_lines, table_of_rows, words_of
from celcli.errors import CelcliError

MARK = re.compile(r'^[ \t"]*VAR(?:LIST|NAMES):', re.MULTILINE)
_KEYWORD = re.compile(r"#? ?(\w+):\s+(\S+)")


def read(text: str, path: str, decimal: str) -> Table:
    """Read an SNANA text file. `OBS:` stays as column 0, so that the columns have the indices that they show."""
    header: dict[str, str] = {}
    rows: dict[int, str] = {}
    titles: list[str] = []
    objects, count = [], 0
    for number, line in numbered_lines(text):
        if MARK.match(line):
            own = ["", *words_of(line.partition(":")[2].partition("#")[0])]
            if titles and own != titles:
                raise CelcliError(f"{path}: line {number} names other columns than the first VARLIST. Split the file.")
            titles, count = own, count + 1
        elif line.startswith("OBS:"):
            rows[number] = re.sub(r"^OBS:(?=\d)", "OBS: ", line)
            objects.append(count)
        elif found := _KEYWORD.match(line):
            header.setdefault(found[1].upper(), found[2])
    table = table_of_rows(rows, titles, path, decimal, format="SNANA", header=header)
    return table.with_derived("object", np.array(objects), about="one for each VARLIST") if count > 1 else table
