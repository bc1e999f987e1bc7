"""One line of a text table: its cells, or the reason it has none."""

import csv
import re
from dataclasses import dataclass

WHITESPACE = " "  # as a separator, any run of it
# A spreadsheet's #N/A or #DIV/0! in the first column does not begin a comment.
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|\\(?!N\b)|```|\"#\s)")
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
RULE = re.compile(r"[-=+|:;,_\"\s]*")


@dataclass(frozen=True)
class Line:
    number: int  # from 1
    offset: int  # of its first character in the text
    text: str


def split_cells(line: str, separator: str) -> list[str]:
    if '"' in line:
        spaced = separator == WHITESPACE
        line = " ".join(line.split()) if spaced else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
        return [cell.strip() for cell in cells]
    if "#" in line:
        line = _TRAILING_COMMENT.sub("", line) if separator == WHITESPACE else _uncommented(line, separator)
    return line.split() if separator == WHITESPACE else [cell.strip() for cell in line.split(separator)]


def _uncommented(line: str, separator: str) -> str:
    rest, mark, last = line.rpartition(separator)
    return rest + mark + _TRAILING_COMMENT.sub("", last)


def is_filler(line: str) -> bool:
    """Return whether the line is a comment, blank, a rule or a row of bare separators."""
    return bool(COMMENT.match(line) or RULE.fullmatch(line))


def without_comment_mark(line: str) -> str:
    """Strip a comment's mark, and a lead-in such as "Columns:"."""
    if not COMMENT.match(line):
        return line
    return re.sub(r"^\s*[#%!/\\]+ *(?:(?:columns?|fields|format)\s*[:=]\s*)?", "", line, flags=re.IGNORECASE)
