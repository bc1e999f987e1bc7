"""The line above a text table that names its columns."""

import re

from celcli.data.formats import names
from celcli.data.formats.dates import is_clock, is_date
from celcli.data.formats.names import Name
from celcli.data.formats.numerals import is_number
from celcli.data.formats.text.lines import COMMENT, RULE, WHITESPACE, Line, split_cells, without_comment_mark
from celcli.errors import CelcliError

_QUALIFIERS = {"normalized", "normalised", "relative", "corrected", "detrended", "raw", "julian"}
_PROSE = {"and", "of", "the", "for", "from", "with", "vs", "versus", "against", "is", "are", "in"}
# A title with the unit or offset that follows it: "Time (d)", "BJD - 2454833".
_SPACED_TITLE = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[-−]\s*2\d{6}\S*)?(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]))*\S*')


def find_header(above: list[Line], separator: str, rows: list[list[str]], path: str) -> tuple[Line | None, list[str]]:
    """Return the line that best names the columns: the one with most known names, then the lowest."""
    best: tuple[int, Line | None, list[str]] = (-1, None, [])
    misfit = None
    for line in above:
        is_comment, text = bool(COMMENT.match(line.text)), without_comment_mark(line.text)
        if RULE.fullmatch(text):
            continue
        titles = _fit_titles(text, separator, rows)
        if titles is None:
            if not is_comment and count_known_roles(split_cells(text, separator)) >= 2:
                misfit = line
            continue
        score = count_known_roles(titles)
        is_prose = any(title.casefold() in _PROSE or title.endswith((":", "=")) for title in titles)
        is_single_time = len(titles) == 1 and score == 1
        if (is_comment or is_prose) and (is_prose or not (score >= 2 or is_single_time)):
            continue
        is_title = len(titles) > 1 and (sum(map(bool, titles)) == 1 or separator not in (*text, WHITESPACE))
        if not score and (is_title or any(map(is_number, titles))):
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


def count_known_roles(titles: list[str]) -> int:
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
    if "|" in text and separator != "|":
        ways.append(split_cells(text, "|"))
    if separator == WHITESPACE or separator not in text:
        ways += [spaced, re.split(r"\s{2,}|\t", text.strip()), _joined_words(spaced)]
    for titles in ways:
        is_own = titles is own
        if len(titles) == width or (is_own and len(titles) > max(filled[-1], 1)):
            return titles
        if len(titles) == width - 1 and [row[0] for row in rows] == _row_numbers(rows):
            return ["", *titles]  # R leaves its row numbers without a title
        titles = [title for title in titles if title]
        # A date and its time of day often share one title.
        named = [i for i in filled if not (i and is_clock(rows[0][i]) and is_date(rows[0][i - 1]))]
        for columns in filled, named:
            if len(titles) == len(columns):
                by_column = dict(zip(columns, titles, strict=True))
                return [by_column.get(index, "") for index in range(width)]
    return None


def _row_numbers(rows: list[list[str]]) -> list[str]:
    first = rows[0][0]
    is_counter = len(rows) > 2 and first.isdecimal() and len(first) < 4
    return [str(int(first) + offset) for offset in range(len(rows))] if is_counter else []


def _joined_words(words: list[str]) -> list[str]:
    """Join the words of "Time Relative Flux Flux Error" into three titles."""
    titles: list[str] = []
    folded = [word.casefold() for word in words]
    for index, word in enumerate(words):
        previous = folded[index - 1] if index else ""
        # Only the repeated "Flux" shows that "Flux Error" is one title and not two.
        if previous in _QUALIFIERS or (folded[index] in names.PLAIN_ERRORS and folded.count(previous) > 1):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return titles


def is_ignored_header(comment: Line) -> bool:
    """Return whether a comment that fits no row still reads like names, in another order than time and value."""
    titles = re.split(r"[,;|\s]+", without_comment_mark(comment.text).strip())
    if count_known_roles(titles) < 2 or not count_known_roles(titles[:1]):
        return False
    first, second = map(Name.parse, [*titles, ""][:2])
    is_usual = names.time_rank(first) is not None and names.value_kind(second) is not None
    return not is_usual and not _PROSE.intersection(map(str.casefold, titles))
