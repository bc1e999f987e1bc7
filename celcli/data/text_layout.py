"""How a text table is laid out: its separator, its header and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from celcli.data import names
from celcli.data.dates import is_clock, is_date
from celcli.data.names import Name
from celcli.data.numerals import is_missing, is_number
from celcli.data.table import quoted
from celcli.errors import CelcliError

WHITESPACE = " "
# The comma comes late, because the others may stand between numbers that have decimal commas.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_SAMPLE_LINES = 300
_SAMPLE_SIZE = 300_000  # characters
_LONGEST_LINE = 100_000
_HEADER_SEARCH_LINES = 200
# A spreadsheet's #N/A or #DIV/0! in the first column does not begin a comment.
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|\\(?!N\b)|```|\"#\s)")
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
_RULE = re.compile(r"[-=+|:;,_\"\s]*")
_PROSE = {"and", "of", "the", "for", "from", "with", "vs", "versus", "against", "is", "are", "in"}
# A title with the unit or offset that follows it: "Time (d)", "BJD - 2454833".
_SPACED_TITLE = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[-−]\s*2\d{6}\S*)?(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]))*\S*')


@dataclass(frozen=True)
class Line:
    number: int  # from 1
    offset: int  # of its first character in the text
    text: str


@dataclass(frozen=True, kw_only=True)
class Layout:
    separator: str
    titles: list[str]  # one for each column; "" where there is none
    units: list[str]
    numeric: list[bool]  # whether each column of the sample holds numbers
    sample: list[list[str]]  # the first rows
    first: Line  # of the rows
    notes: tuple[str, ...]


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
    """Whether the line is a comment, blank, a rule or a row of bare separators."""
    return bool(COMMENT.match(line) or _RULE.fullmatch(line))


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
    full = [cells for cells in body if len(cells) == width]
    data_columns = [index for index in range(width) if _mostly(_is_datum, [row[index] for row in full])]
    first = next((line for line, cells in rows.items() if _is_row(cells, data_columns)), None)
    if first is None:
        raise _no_rows(path, lines)

    above = [line for line in lines if line.number < first.number][-_HEADER_SEARCH_LINES:]
    header, titles = _find_header(above, separator, full, path)
    units: list[str] = []
    notes = []
    if header:
        for line in (line for line in above if line.number > header.number):
            cells = split_cells(_bare(line.text), separator)
            if line in rows and any(map(_is_datum, cells)):
                first = line  # a damaged first row is still a row
                break
            if not units and len(cells) == len(titles) and not _RULE.fullmatch(_bare(line.text)):
                units = [cell.strip("()[]") if not is_missing(cell) else "" for cell in cells]
    elif skipped := [line for line in above if line in rows]:
        notes.append(f"took the text above line {first.number} for a title: {quoted(skipped[-1].text)}")
    elif len(content) > 1 and _numbers_the_columns(rows[first], rows[content[1]]):
        notes.append(f"took line {first.number} for column numbers, not data")
        first = content[1]

    width = max(width, len(titles))
    sample = [_padded(cells, width) for line, cells in rows.items() if line.number >= first.number]
    return Layout(
        separator=separator,
        titles=_padded(titles, width),
        units=_padded(units, width),
        numeric=[_mostly(is_number, [row[index] for row in sample]) for index in range(width)],
        sample=sample,
        first=first,
        notes=tuple(notes),
    )


def _first_lines(text: str, path: str) -> Iterator[Line]:
    """Yield the lines up to a sample's worth of those that begin like a row of data."""
    offset = number = rows = size = 0
    while offset < len(text) and rows < _SAMPLE_LINES and size < _SAMPLE_SIZE:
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
    candidates = [mark for mark in _SEPARATORS if not (mark == "," and decimal == "comma")]
    split = {mark: [split_cells(line, mark) for line in lines] for mark in candidates}
    for least in 2, 1:
        for mark, rows in split.items():
            good = [row for row in rows if len(row) > 1 and sum(map(_is_filled, row)) >= least]
            if 2 * len(good) >= len(rows) > 0 and not (mark == "\t" and _tabs_only_align(rows, split)):
                return mark
    # A single column, which a comma leaves whole even where it holds "2020-03-01 10:00".
    return ";" if decimal == "comma" else ","


def _is_filled(cell: str) -> bool:
    return _is_datum(cell) or (len(cell) > 1 and is_missing(cell) and cell[0].isalpha())


def _tabs_only_align(rows: list[list[str]], split: dict[str, list[list[str]]]) -> bool:
    """Whether tabs are mixed with spaces, or repeated, to line up a space-separated table."""
    if len(set(map(len, split[WHITESPACE]))) > 1:
        return False
    is_ragged = len(set(map(len, rows))) > 1
    return is_ragged or any(
        len(words := cell.split()) > 1 and all(map(is_number, words)) and not is_number(cell)
        for cell in rows[0][:3]
    )


def _is_row(cells: list[str], data_columns: list[int]) -> bool:
    expected = [cells[index] for index in data_columns if index < len(cells)]
    count = sum(map(_is_datum, expected))
    if not count or any(names.time_rank(Name.parse(cell)) is not None for cell in expected):
        return False
    has_gaps_only = len(expected) == len(data_columns) and all(
        _is_datum(c) or is_missing(c) for c in expected
    )
    return has_gaps_only or 2 * count > len(data_columns)


def _numbers_the_columns(cells: list[str], following: list[str]) -> bool:
    """Whether the row is the 0,1,2 that pandas writes over unnamed columns."""
    labels = cells[1:] if cells[0] == "" else cells
    if len(labels) < 2 or labels != [str(index) for index in range(len(labels))]:
        return False
    # "0,1" may as well be a first point, unless the times that follow are far from zero.
    return len(cells) > 2 or re.match(r"\d{3}", following[0]) is not None


def _bare(line: str) -> str:
    """Strip a comment's mark, and a lead-in such as "Columns:"."""
    if not COMMENT.match(line):
        return line
    return re.sub(r"^\s*[#%!/\\]+ *(?:(?:columns?|fields|format)\s*[:=]\s*)?", "", line, flags=re.IGNORECASE)


def _find_header(
    above: list[Line], separator: str, rows: list[list[str]], path: str
) -> tuple[Line | None, list[str]]:
    """Return the line that best names the columns: the one with most known names, then the lowest."""
    best: tuple[int, Line | None, list[str]] = (-1, None, [])
    misfit = None
    for line in above:
        is_comment, text = bool(COMMENT.match(line.text)), _bare(line.text)
        if _RULE.fullmatch(text):
            continue
        titles = _fit_titles(text, separator, rows)
        if titles is None:
            if not is_comment and _recognised(split_cells(text, separator)) >= 2:
                misfit = line
            continue
        score = _recognised(titles)
        is_prose = any(title.casefold() in _PROSE or title.endswith((":", "=")) for title in titles)
        is_single_time = len(titles) == 1 and score == 1
        if (is_comment or is_prose) and (is_prose or not (score >= 2 or is_single_time)):
            continue
        if not score and any(map(is_number, titles)):
            continue
        # Uncommented names outrank a comment, but not so a row of units such as "BJD, mag, mag".
        score = 2 * score + (not is_comment)
        if score > best[0] or (score == best[0] and (is_comment or score < 2)):
            best = score, line, titles
    if misfit and best[0] < 4:
        count = len(split_cells(misfit.text, separator))
        raise CelcliError(
            f"{path}: line {misfit.number} names {count} columns, but the rows have {len(rows[0])}. Give "
            "every column one name, and put in quotes any name or number that holds the separator."
        )
    return best[1], best[2]


def _recognised(titles: list[str]) -> int:
    """Count the roles, of time, value and error, that these titles name."""
    parsed = [Name.parse(title) for title in titles]
    return (
        any(names.time_rank(name) is not None for name in parsed)
        + any(names.value_kind(name) is not None or name.key in names.PLAIN_VALUES for name in parsed)
        + any(map(names.is_error, parsed))
    )


def _fit_titles(text: str, separator: str, rows: list[list[str]]) -> list[str] | None:
    """Return one title for each column, if some way of splitting the line gives that."""
    width = len(rows[0])
    filled = [index for index in range(width) if any(row[index] for row in rows)]
    own = split_cells(text, separator)
    spaced = [title.strip('"') for title in _SPACED_TITLE.findall(text)]
    ways = [own] if separator != WHITESPACE else []
    if "," in text and separator != ",":
        ways.append(split_cells(text, ","))
    if separator == WHITESPACE or separator not in text:
        ways += [spaced, re.split(r"\s{2,}|\t", text.strip())]
    for titles in ways:
        is_own = titles is own
        if len(titles) == width or (is_own and len(titles) > max(filled[-1], 1)):
            return titles
        titles = [title for title in titles if title]
        # A date and its time of day often share one title.
        named = [i for i in filled if not (i and is_clock(rows[0][i]) and is_date(rows[0][i - 1]))]
        for columns in filled, named:
            if len(titles) == len(columns):
                by_column = dict(zip(columns, titles, strict=True))
                return [by_column.get(index, "") for index in range(width)]
    return None


def _no_rows(path: str, lines: list[Line]) -> CelcliError:
    if not lines:
        return CelcliError(f"{path}: the file is empty. Export or download it again.")
    if any(_recognised(re.split(r"[,;|\s]+", _bare(line.text))) >= 2 for line in lines[-3:]):
        return CelcliError(f"{path}: the table has a header but no rows of numbers. Export it again.")
    return CelcliError(
        f"{path}: found no rows of numbers; line {lines[0].number} is {quoted(lines[0].text)}. "
        "A light curve is a FITS table, or text with a time and a value on each line."
    )
