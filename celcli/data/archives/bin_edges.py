"""Bins that are given by their edges, as by the gamma-ray data formats (GADF, "Light curves") and by astropy."""

from dataclasses import replace

from celcli.data.columns.systems import units_per_day
from celcli.data.formats.names import Name, time_rank
from celcli.data.formats.table import Column, Table

_EDGES = (("min", "max"), ("start", "stop"), ("start", "end"), ("begin", "end"), ("lo", "hi"), ("low", "high"))
_WIDTH = ("start", "size")
_BASES = ("t", "bin", "tbin", "timebin", "met")  # beside the names of times


def adapt(table: Table) -> Table:
    """Give the table the middles and the widths of its bins, unless a column gives the times themselves."""
    pairs = [
        (column, second, edges == _WIDTH)
        for edges in (*_EDGES, _WIDTH)
        for column in table.columns
        if _is_edge(column, edges[0])
        for second in table.known_as([_swapped(column.name.key, *edges)])
        if column.holds == second.holds == "numbers"
    ]
    every = [column for pair in pairs for column in pair[:2]]
    others = (x for x in table.columns if x not in every and time_rank(x.name) is not None and x.holds == "numbers")
    if not pairs or table.time or any(others):
        return table
    first, second, is_width = pairs[0]
    width = second.numbers.values - (0 if is_width else first.numbers.values)
    if is_width and (own := units_per_day(second.unit)):  # astropy gives it in seconds, beside a start in days
        width = width * (units_per_day(first.unit) or 1.0) / own
    if (width < 0).any():
        return table
    title = f"{first.title} + half of {second.title}" if is_width else f"middle of {first.title} and {second.title}"
    middle = replace(table.derived(title, first.numbers.values + width / 2, first.unit), is_single=first.is_single)
    return replace(table.with_column(middle), time=middle, widths=width)


def _is_edge(column: Column, word: str) -> bool:
    key = column.name.key
    base = key.removesuffix(word) if key.endswith(word) else key.removeprefix(word)
    return key == "start" == word or (base != key and (base in _BASES or time_rank(Name.parse(base)) is not None))


def _swapped(key: str, word: str, other: str) -> str:
    return key.removesuffix(word) + other if key.endswith(word) else other + key.removeprefix(word)
