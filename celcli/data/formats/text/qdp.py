"""QDP, which the Swift XRT repository, lcurve and XSPEC write (Tennant's manual of QDP/PLT).

`READ SERR n` gives vector n one column of errors, and `READ TERR n` two. A row of NO ends a block.

astropy's `ascii.qdp` refuses a file with a plot command (`LABEL`, `@plot.pco`) or a continued row. Of several READ
lines for one vector it does not take the last, so in some of Swift's files it splits a pair of errors in silence.
"""

import re
from dataclasses import replace

import numpy as np

from celcli.data.formats.names import value_kind
from celcli.data.formats.numerals import is_number
from celcli.data.formats.table import Column, Measurement, Table
from celcli.data.formats.text.dialect import is_row, numbered_lines, table_of_rows, words_of
from celcli.data.formats.text.header import count_known_roles

MARK = re.compile(r'^[ \t"]*REA?D?[ \t,;]+[ST](?:ERR?)?[ \t,;]+\d', re.IGNORECASE | re.MULTILINE)
_DATA = re.compile(r"[-+]?[.,]?\d|(?:NO|nan)\b", re.IGNORECASE)  # any other line is a command for the plot
_NO = re.compile(r"\bNO\b", re.IGNORECASE)
_LIMITS = re.compile(r"\b(?:WT|PC|WTSLEW)?_?UL\b|[Uu]pper.?[Ll]imit")


def read(text: str, path: str, decimal: str) -> Table:
    errors: dict[int, int] = {}
    rows: dict[int, str] = {}
    comments: list[list[str]] = [[]]  # those above each block
    blocks: list[int] = []
    continued = 0
    for number, line in numbered_lines(text):
        line, _, comment = (part.strip() for part in line.partition("!"))
        has_rows = len(comments) in blocks[-1:]  # the block that is open
        if continued:
            rows[continued] = f"{rows[continued].removesuffix('-')}{_NO.sub('nan', line)}"
        elif MARK.match(line):
            _, kind, *vectors = words_of(line.upper())
            errors |= {int(x): 1 + kind.startswith("T") for x in vectors if re.fullmatch("[0-9]{1,4}", x)}
        elif line and set(words_of(line.upper())) == {"NO"}:
            if has_rows:
                comments.append([])
        elif is_row(line) and (_DATA.match(line) or (rows and _is_damaged_row(line))):
            rows[number] = _NO.sub("nan", line)
            blocks.append(len(comments))
        elif comment and not line and not has_rows:
            comments[-1].append(comment)
        continued = (continued or number) if line.endswith(" -") and (continued or number in rows) else 0
    table = table_of_rows(rows, (), path, decimal, format="QDP")
    return _with_blocks(_with_vectors(_titled(table, comments[0]), errors), blocks, comments)


def _is_damaged_row(line: str) -> bool:
    words = words_of(line)
    return sum(map(is_number, words)) > max(len(words) / 2, 2)


def _titled(table: Table, comments: list[str]) -> Table:
    for titles in map(words_of, reversed(comments)):
        if len(titles) == len(table.columns) and count_known_roles(titles[:1]):
            return replace(
                table, columns=[replace(x, title=title) for x, title in zip(table.columns, titles, strict=True)]
            )
    return table


def _with_vectors(table: Table, errors: dict[int, int]) -> Table:
    columns, start = list(table.columns), 0
    vectors: list[list[Column]] = []
    while start < len(columns):
        end = start + 1 + errors.get(len(vectors) + 1, 0)
        vectors.append(columns[start:end])
        start = end
    if start > len(columns) or len(vectors) < 2:
        raise table.error(
            f"its READ lines ask for more than the {len(columns)} columns that the rows have. Mend or remove them."
        )
    measurements = {
        value: Measurement(
            error=table.mean_size(*own) if len(own) == 2 else next(iter(own), None),
            kind=value_kind(value.name) or "flux",
        )
        for value, *own in vectors[1:]
    }
    return replace(table, time=vectors[0][0], value=vectors[1][0], measurements=measurements, declares_roles=True)


def _block_name(comment: str) -> str:
    """Return a block's name from its comment, such as WT_hard from "WT -- hard data"."""
    words = [word for word in re.findall(r"\w+", comment) if word != "data"]
    return "_".join(words) if len(words) <= 3 and not count_known_roles(words[:1]) else ""


def _with_blocks(table: Table, blocks: list[int], comments: list[list[str]]) -> Table:
    """Add to the table what the comments say of each block.

    Swift marks a block of upper limits in its comment, and gives them errors of 0.
    """
    is_limits = np.array([bool(_LIMITS.search(" ".join(own[-2:]))) for own in comments])[np.array(blocks) - 1]
    if table.value and (error := table.measurements[table.value].error):
        is_exact = error.numbers.values == 0
        is_limits = is_exact & (is_limits | ((table.value.numbers.values > 0) & (not is_exact.all())))
    table = table.with_derived("upper limit", is_limits)
    if len(set(blocks)) == 1:
        return table
    names = [next(filter(None, map(_block_name, reversed(own))), "") for own in comments]
    labels = names if len(set(filter(str.isidentifier, names))) == len(names) else range(1, len(names) + 1)
    return table.with_derived("block", np.array(list(map(str, labels)))[np.array(blocks) - 1])
