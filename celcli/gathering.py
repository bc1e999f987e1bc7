"""Sorting things into groups, and giving them names that do not clash."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TypeVar

Item = TypeVar("Item")
Key = TypeVar("Key")


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """In the order in which they come."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def distinct_titles(wanted: Mapping[str, str], taken: Collection[str] = (), suffix: str = "_") -> dict[str, str]:
    """Each name's title, lengthened while that is taken, or is another's own name."""
    titles: dict[str, str] = {}
    for name, title in wanted.items():
        while title in taken or title in titles.values() or (title != name and title in wanted):
            title += suffix
        titles[name] = title
    return titles
