"""How a text table is laid out: its separator, its header and where its rows begin."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from celcli.data.formats import names
from celcli.data.formats.dates import is_date
from celcli.data.formats.names import Name
from celcli.data.formats.numerals import is_missing, is_number
from celcli.data.formats.table import quoted
from celcli.data.formats.text.comments import commented_names, commented_units, numbered_columns
from celcli.data.formats.text.header import count_known_roles, find_header, is_ignored_header
from celcli.data.formats.text.lines import RULE, WHITESPACE, Line, is_filler, split_cells, without_comment_mark
from celcli.errors import CelcliError
from celcli.findings import DataReason, Finding

# The comma comes late, because the others may stand between numbers that have decimal commas.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_SAMPLE_LINES = 300
_SAMPLE_SIZE = 300_000  # characters
_LONGEST_PREAMBLE = 100_000  # lines
_MAX_COLUMNS = 2_000
_LONGEST_LINE = 100_000
_HEADER_SEARCH_LINES = 200


@dataclass(frozen=True, kw_only=True)
class Layout:
    separator: str
    titles: list[str]  # one for each column; "" where there is none
    units: list[str]
    numeric: list[bool]  # whether each column of the sample holds numbers
    sample: list[list[str]]  # the first rows
    first: Line  # of the rows
    notes: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    commented_units: Mapping[str, str] = field(default_factory=dict)
    commented_names: Mapping[str, str] = field(default_factory=dict)


def find_layout(text: str, path: str, decimal: str) -> Layout:
    lines = list(_first_lines(text, path))
    content = [line for line in lines if not is_filler(line.text)]
    separator = _find_separator([line.text for line in content], decimal)
    rows = {line: split_cells(line.text, separator) for line in content}
    body = [cells for cells in rows.values() if any(map(_is_datum, cells))]
    if not body:
        raise _no_rows(path, lines)
    body = body[len(body) // 3 :]  # clear of any details listed above the table
    width = Counter(map(len, body)).most_common(1)[0][0]
    if width > _MAX_COLUMNS:
        raise CelcliError(f"{path}: the rows have {width:,} columns, too many. Write one point on each line.")
    full = [cells for cells in body if len(cells) == width]
    data_columns = [index for index in range(width) if _mostly(_is_datum, [row[index] for row in full])]
    first = next((line for line, cells in rows.items() if _is_row(cells, data_columns)), None)
    if first is None:
        raise _no_rows(path, lines)

    above = [line for line in lines if line.number < first.number][-_HEADER_SEARCH_LINES:]
    header, titles = find_header(above, separator, full, path)
    units: list[str] = []
    notes, warnings = [], []
    if header:
        for line in (line for line in above if line.number > header.number):
            cells = split_cells(without_comment_mark(line.text), separator)
            if line in rows and any(map(_is_datum, cells)):
                first = line  # a damaged first row is still a row
                break
            if not units and len(cells) == len(titles) and not RULE.fullmatch(without_comment_mark(line.text)):
                units = [cell.strip("()[]") if not is_missing(cell) else "" for cell in cells]
    elif above and is_ignored_header(above[-1]):
        message = (
            f"line {above[-1].number} looks like a header, but does not fit {width} columns, so they were taken in the "
            "usual order; mend it, or give `data.time` and `data.value` their indices"
        )
        warnings.append(Finding(DataReason.UNUSED_HEADER, message))
    elif skipped := [line for line in above if line in rows]:
        notes.append(f"took the text above line {first.number} for a title: {quoted(skipped[-1].text)}")
    elif len(content) > 1 and _numbers_the_columns(rows[first], rows[content[1]]):
        notes.append(f"took line {first.number} for column numbers, not data")
        first = content[1]

    sample = [cells for line, cells in rows.items() if line.number >= first.number]
    comments = [without_comment_mark(x.text) for x in above if x.number < first.number and x is not header]
    described = numbered_columns(comments, width)
    if not header and count_known_roles(described) >= 2:
        titles = described
    layout = _layout(separator, _padded(titles, width), units, sample, first)
    return replace(
        layout,
        notes=tuple(notes),
        warnings=tuple(warnings),
        commented_units=commented_units(comments),
        commented_names=commented_names(comments),
    )


def layout_of_rows(text: str, titles: Sequence[str], path: str, decimal: str) -> Layout:
    """Return the layout of text whose every line is a row or empty, and whose columns have these titles or none."""
    lines = list(_first_lines(text, path))
    if not lines:
        raise _no_rows(path, lines)
    separator = _find_separator([line.text for line in lines], decimal)
    rows = [split_cells(line.text, separator) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width != (len(titles) or min(width, _MAX_COLUMNS)):
        raise CelcliError(
            f"{path}: the header names {len(titles)} columns, but the rows from line {lines[0].number} have {width}. "
            "Give every column one name."
        )
    return _layout(separator, _padded(list(titles), width), [], rows, lines[0])


def _layout(separator: str, titles: list[str], units: list[str], rows: list[list[str]], first: Line) -> Layout:
    sample = [_padded(cells, len(titles)) for cells in rows]
    numeric = [_mostly(is_number, [row[index] for row in sample]) for index in range(len(titles))]
    units = _padded(units, len(titles))
    return Layout(separator=separator, titles=titles, units=units, numeric=numeric, sample=sample, first=first)


def _first_lines(text: str, path: str) -> Iterator[Line]:
    """Yield the lines up to a sample's worth of those that begin like a row of data."""
    offset = number = rows = size = 0
    while offset < len(text) and number < _LONGEST_PREAMBLE and rows < _SAMPLE_LINES and size < _SAMPLE_SIZE:
        end = text.find("\n", offset)
        end = len(text) if end < 0 else end
        number += 1
        if end - offset > _LONGEST_LINE:
            raise CelcliError(
                f"{path}: line {number} has {end - offset:,} characters, too many for a row of a table. "
                "Write one point on each line."
            )
        line = text[offset:end]
        if line.strip():
            yield Line(number, offset, line)
        if not is_filler(line):
            rows, size = rows + 1, size + len(line)
        offset = end + 1


def _is_datum(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _mostly(fits: Callable[[str], bool], cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(fits, filled)) > len(filled)


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _find_separator(lines: list[str], decimal: str) -> str:
    """Return the first separator that gives most lines two numbers, or failing that one."""
    lines = [line for line in lines if re.search(r"\d|nan", line, re.IGNORECASE)]
    lines = lines[len(lines) // 3 :][-40:]
    is_decimal = decimal == "comma" or _mostly(_has_only_decimal_commas, lines)
    candidates = [mark for mark in _SEPARATORS if not (mark == "," and is_decimal)]
    split = {mark: [split_cells(line, mark) for line in lines] for mark in candidates}
    for least in 2, 1:
        for mark, rows in split.items():
            good = [row for row in rows if len(row) > 1 and sum(map(_is_filled, row)) >= least]
            if 2 * len(good) >= len(rows) > 0 and not (mark == "\t" and _tabs_only_align(rows, split)):
                return mark
    # A single column, which a comma leaves whole even where it holds "2020-03-01 10:00".
    return ";" if decimal == "comma" else ","


def _has_only_decimal_commas(line: str) -> bool:
    """Return whether the line is like "2171,86 15,48": several numbers apart, and no comma outside them."""
    words = line.split()
    return sum(map(_is_datum, words)) > 1 and all(is_number(word) for word in words if "," in word)


def _is_filled(cell: str) -> bool:
    return _is_datum(cell) or (len(cell) > 1 and is_missing(cell) and cell[0].isalpha())


def _tabs_only_align(rows: list[list[str]], split: dict[str, list[list[str]]]) -> bool:
    """Return whether tabs are mixed with spaces, or repeated, to line up a space-separated table."""
    if len(set(map(len, split[WHITESPACE]))) > 1:
        return False
    is_ragged = len(set(map(len, rows))) > 1
    return is_ragged or any(
        len(words := cell.split()) > 1 and all(map(is_number, words)) and not is_number(cell) for cell in rows[0][:3]
    )


def _is_row(cells: list[str], data_columns: list[int]) -> bool:
    expected = [cells[index] for index in data_columns if index < len(cells)]
    count = sum(map(_is_datum, expected))
    if not count or any(names.time_rank(Name.parse(cell)) is not None for cell in expected):
        return False
    has_gaps_only = len(expected) == len(data_columns) and all(_is_datum(c) or is_missing(c) for c in expected)
    return has_gaps_only or 2 * count > len(data_columns)


def _numbers_the_columns(cells: list[str], following: list[str]) -> bool:
    """Return whether the row is the 0,1,2 that pandas writes over unnamed columns."""
    labels = cells[1:] if cells[0] == "" else cells
    if len(labels) < 2 or labels != [str(index) for index in range(len(labels))]:
        return False
    # "0,1" may as well be a first point, unless the times that follow are far from zero.
    return len(cells) > 2 or re.match(r"\d{3}", following[0]) is not None


def _no_rows(path: str, lines: list[Line]) -> CelcliError:
    if not lines:
        return CelcliError(f"{path}: the file is empty. Export or download it again.")
    if any(count_known_roles(re.split(r"[,;|\s]+", without_comment_mark(line.text))) >= 2 for line in lines[-3:]):
        return CelcliError(f"{path}: the table has a header but no rows of numbers. Export it again.")
    return CelcliError(
        f"{path}: found no rows of numbers; line {lines[0].number} is {quoted(lines[0].text)}. "
        "A light curve is a FITS table, or text with a time and a value on each line."
    )
