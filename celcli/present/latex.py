"""The table of priors and results in LaTeX. It is ASCII and needs no package, so any journal's class takes it."""

import re
import unicodedata
from collections.abc import Iterator

from celcli.present.paper_table import HEADER, PaperTable, PriorCell, TableRow
from celcli.present.rounding import Estimate
from celcli.present.symbols import Symbol, unit_symbol

_ROWS_A_PAGE = 34  # a float cannot break, so a longer table goes on in another
_FLOATS = 10  # that may wait for a page; LaTeX once allowed 18
_LONGEST_TEXT = 200
_SPECIAL = {
    **{char: f"\\{char}" for char in "#%&_"},
    **{char: f"$\\{char}$" for char in "${}"},
    **{char: f"${char}$" for char in "<>|"},
    **{"\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}", '"': "''", "`": r"\`{}", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{"−": "$-$", "±": r"$\pm$", "²": "$^2$", "³": "$^3$", "°": r"$^\circ$", "′": "$'$", "–": "--", "—": "---"},
    **{"ø": r"{\o}", "Ø": r"{\O}", "ß": r"{\ss}", "æ": r"{\ae}", "Æ": r"{\AE}", "ł": r"{\l}", "Ł": r"{\L}"},
}
_MATH = {"⋆": r"\star", "⊕": r"\oplus", "⊙": r"\odot", "µ": r"\mu", "λ": r"\lambda", "Λ": r"\Lambda"}
_GREEK = dict.fromkeys("αβγδεζηθικμνξπρστυφχψω", str.lower) | dict.fromkeys("ΓΔΘΞΠΣΥΦΨΩ", str.capitalize)
_MATH |= {char: "\\" + case(unicodedata.name(char).split()[-1]) for char, case in _GREEK.items()}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def as_latex(table: PaperTable) -> str:
    """Return the table as one float for each page that it needs."""
    rows = list(_body(table))
    pages: list[list[str]] = [[]]
    for row in rows:
        is_heading = row.startswith(r"\multicolumn")  # which must not end a page
        if len(pages[-1]) + is_heading >= _ROWS_A_PAGE:
            pages.append([])
        pages[-1].append(row)
    lines = []
    for number, page in enumerate(pages):
        if number > 0 and number % _FLOATS == 0:
            lines.append(r"\clearpage")
        notes = table.notes if page is pages[-1] else []
        lines += _float(table.title, page, notes, is_continued=number > 0)
    return "\n".join([*lines, ""])


def _float(title: str, rows: list[str], notes: list[str], is_continued: bool) -> Iterator[str]:
    """Yield the lines of one `table*`. One that continues another keeps that one's number."""
    caption = _text(title[:_LONGEST_TEXT])
    yield r"\begin{table*}"
    yield r"\footnotesize"
    yield r"\renewcommand{\arraystretch}{1.25}"
    yield r"\setlength{\tabcolsep}{4pt}"
    if is_continued:
        yield r"\addtocounter{table}{-1}"
        caption += ", continued"
    yield rf"\caption{{{caption}.}}"
    yield r"\centerline{\begin{tabular}{lllll}"
    yield from (r"\hline", " & ".join(HEADER) + r" \\", r"\hline", *rows, r"\hline")
    yield r"\end{tabular}}"
    if notes:
        yield rf"\par\smallskip\noindent\parbox{{\linewidth}}{{{' '.join(map(_text, notes))}}}"
    yield r"\end{table*}"


def _body(table: PaperTable) -> Iterator[str]:
    for title, rows in table.sections.items():
        yield rf"\multicolumn{{{len(HEADER)}}}{{l}}{{\textit{{{_text(title[:_LONGEST_TEXT])}}}}} \\"
        yield from (" & ".join(_cells(row)) + r" \\" for row in rows)


def _cells(row: TableRow) -> list[str]:
    prior = _prior(row.prior) if isinstance(row.prior, PriorCell) else _text(row.prior)
    remark = f"({_text(row.remark)})" if row.remark else ""
    value = f"{estimate_as_math(row.estimate) if row.estimate else ''} {remark}".strip()
    return [rf"\quad {_text(row.name[:_LONGEST_TEXT])}", _symbol(row.symbol), _unit(row.unit), prior, value]


def _prior(prior: PriorCell) -> str:
    bounds = rf" in $[{', '.join(map(_number, prior.bounds))}]$" if prior.bounds else ""
    return rf"$\mathcal{{{prior.letters}}}({', '.join(map(_number, prior.arguments))})${bounds}"


def estimate_as_math(estimate: Estimate) -> str:
    value, below, above = map(_number, estimate)
    if below != above:
        return f"${{{value}}}^{{+{above}}}_{{-{below}}}$"
    return rf"${value} \pm {above}$" if above else f"${value}$"


def _number(text: str) -> str:
    power = re.sub(r"e([+-]\d+)", lambda found: rf" \times 10^{{{int(found[1])}}}", text)
    return re.sub(r"^(-?)1 \\times ", r"\1", power).replace("inf", r"\infty")


def _symbol(symbol: Symbol) -> str:
    pieces = (_math(text) + (f"_{{{_subscript(below)}}}" if below else "") for text, below in symbol)
    return f"${''.join(pieces)}$" if symbol else ""


def _math(text: str) -> str:
    """Write one of celcli's own symbols for math mode. A letter that LaTeX lacks is left to `_text`."""
    letters = (f"{_MATH[x]} " if x in _MATH else x if x.isascii() else rf"\mbox{{{_text(x)}}}" for x in text)
    return "".join(letters).replace(" sin ", r" \sin ").strip()


def _subscript(text: str) -> str:
    if re.fullmatch(rf"[A-Za-z0-9,{''.join(_MATH)}]+", text):
        return rf"\mathrm{{{_math(text)}}}"
    return rf"\mbox{{\tiny {_text(text[:_LONGEST_TEXT])}}}"


def _unit(unit: str) -> str:
    """Write a unit as journals do, a quotient with a negative power."""
    if (symbol := unit_symbol(unit)) and symbol[0][1] and symbol[0][0] in ("M", "R"):
        return _symbol(symbol)
    if found := re.fullmatch(r"(1|[A-Za-z]+) ?/ ?([A-Za-z]+)([²³]?)", unit):
        top, power = "" if found[1] == "1" else rf"{found[1]}\,", "²³".find(found[3] or "1") + 2
        return f"{top}{found[2]}$^{{-{power}}}$"
    return _text(unit[:_LONGEST_TEXT])


def _text(text: str) -> str:
    """Escape text. A character that the standard fonts lack is given by its code point."""
    return "".join(map(_character, re.sub("(?<=-)(?=-)", "\0", unicodedata.normalize("NFC", text).replace("\0", " "))))


def _character(char: str) -> str:
    if char == "\0":  # between two hyphens, which would else be a dash
        return "{}"
    if char in _SPECIAL or char in _MATH:
        return _SPECIAL.get(char) or f"${_MATH[char]}$"
    if char.isspace() or (char.isascii() and char.isprintable()):
        return " " if char.isspace() else char
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"
