"""Numbers, lists and names as messages and tables give them."""

import textwrap
from collections.abc import Collection, Mapping, Sequence

_MAX_LISTED = 3


def with_digits(value: float) -> str:
    """Return a value that has no error to be rounded to, with five digits or more."""
    return f"{value:.5g}" if abs(value) < 1e5 else f"{value:.9g}"


def epoch_digits(days: float) -> str:
    """Return an epoch that has no error to the second, however large it is."""
    return f"{days:.5f}"


def duration(days: float) -> str:
    """Return a length of time in the largest unit of which it is two or more."""
    units = {"days": 1, "hours": 24, "minutes": 1440}
    unit, per_day = next(((unit, size) for unit, size in units.items() if days * size >= 2), ("seconds", 86400))
    return f"{days * per_day:.3g} {unit}"


def listed(items: Sequence[str], separator: str = ", ", most: int = _MAX_LISTED) -> str:
    """Join the first few items, and count the rest."""
    text = separator.join(items[:most])
    return f"{text} and {len(items) - most} more" if len(items) > most else text


def wrapped(line: str, width: int, indent: str = "") -> list[str]:
    """Break a line at spaces alone, so that a path or a name can still be copied."""
    return textwrap.wrap(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file cannot drive a terminal, or hide."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def distinct_titles(wanted: Mapping[str, str], taken: Collection[str] = (), suffix: str = "_") -> dict[str, str]:
    """Return each name's title, lengthened while that is taken, or is another's own name."""
    titles: dict[str, str] = {}
    for name, title in wanted.items():
        while title in taken or title in titles.values() or (title != name and title in wanted):
            title += suffix
        titles[name] = title
    return titles
