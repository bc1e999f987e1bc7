"""YAML as a tree of untyped text in which every node knows its place.

PyYAML only composes here. Its constructors would read `1e-5` as text, `no` as False and `010` as 8, and
would let a repeated key win in silence.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NoReturn

import yaml

from celcli.errors import MAX_CONFIG_DEPTH, MAX_CONFIG_NODES, CelcliError, did_you_mean

NAME = re.compile(r"\w[\w +-]*")  # of a part or a series
_STANDARD_TAGS = {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "map", "seq", "timestamp", "merge", "value")
}
# What word processors and web pages put where a config needs plain ASCII.
_LOOK_ALIKES = str.maketrans({"\u00a0": " ", "\u2212": "-", "\u200b": None, "“": '"', "”": '"', "‘": "'", "’": "'"})
# PyYAML refuses even the tabs that end a line or line up a comment.
_HARMLESS_TABS = re.compile(r"(?<![ \t])[ \t]++(?=#|$)", re.MULTILINE)


@dataclass
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    place: str  # "star.yaml:14:12"
    key_place: str = ""  # of the key that it stands under

    def fail(self, message: str) -> NoReturn:
        raise CelcliError(f"{self.place}: {message}")

    def fail_at_key(self, message: str) -> NoReturn:
        raise CelcliError(f"{self.key_place or self.place}: {message}")

    def describe(self) -> str:
        if isinstance(self.value, str):
            return repr(self.value if len(self.value) < 60 else self.value[:57] + "...")
        return "empty" if self.value is None else "a list" if isinstance(self.value, list) else "a mapping"

    def mapping(self, what: str, keys: Collection[str] | None = None) -> dict[str, "Node"]:
        """Return the entries, which must be among `keys` if those are given. An empty node has none."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            self.fail(f"{what} is {self.describe()}, but must be 'key: value' lines, indented beneath it.")
        for key, node in self.value.items():
            if keys is not None and key not in keys:
                hint = "Put a space after the colon. " if ":" in key else did_you_mean(key, keys)
                node.fail_at_key(f"unknown key {key!r} in {what}. {hint}It takes: {', '.join(keys)}.")
        return self.value

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            self.fail(f"{what} is {self.describe()}, but must be a single value.")
        return self.value

    def texts(self, what: str) -> tuple[str, ...]:
        """Return one value, or a list of one or more. An empty node has none."""
        if self.value == []:
            self.fail(f"{what} is an empty list. Give one or more values, or leave it out.")
        items = self.value if isinstance(self.value, list) else [] if self.value is None else [self]
        return tuple(dict.fromkeys(item.text(what) for item in items))

    def pair(self, what: str, form: str) -> list["Node"]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            self.fail(f"{what} needs two values, as in {form}.")
        return self.value


def parse_tree(text: str, name: str, *, with_lines: bool = True) -> Node:
    def place(mark: yaml.Mark | None) -> str:
        return f"{name}:{mark.line + 1}:{mark.column + 1}" if mark and with_lines else name

    text = _HARMLESS_TABS.sub(lambda match: " " * len(match[0]), text.translate(_LOOK_ALIKES))
    try:
        _check_size(text, name)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise CelcliError(f"{place(error.problem_mark)}: {_explain(error)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise CelcliError(f"{name}:{line}: a control character is not allowed in YAML. Delete it.") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise CelcliError(f"{name}: this is not valid YAML: {error}.") from None

    count = 0

    def convert(node: yaml.Node, depth: int) -> Node:
        nonlocal count
        count += 1
        out = Node(None, place(node.start_mark))
        if count > MAX_CONFIG_NODES or depth > MAX_CONFIG_DEPTH:
            out.fail(f"its aliases expand past {MAX_CONFIG_NODES:,} values or {MAX_CONFIG_DEPTH} levels. Use fewer.")
        if node.tag not in _STANDARD_TAGS:
            out.fail(f"the tag {node.tag!r} is not allowed: a config is plain data. Remove it.")
        if isinstance(node, yaml.SequenceNode):
            out.value = [convert(item, depth + 1) for item in node.value]
        elif isinstance(node, yaml.MappingNode):
            out.value = _entries([(convert(key, depth + 1), convert(value, depth + 1)) for key, value in node.value])
        elif not node.tag.endswith(":null"):
            out.value = node.value
        return out

    return Node(None, name) if root is None else convert(root, 0)


def _check_size(text: str, name: str) -> None:
    """Refuse from the stream of events, before composing can recurse too deep or take too long."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, Loader=yaml.SafeLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_CONFIG_DEPTH or count > MAX_CONFIG_NODES:
            raise CelcliError(
                f"{name}: a config may have {MAX_CONFIG_DEPTH} levels and {MAX_CONFIG_NODES:,} values, and this has "
                "more. Check that it is the file you meant."
            )


def _entries(pairs: list[tuple[Node, Node]]) -> dict[str, Node]:
    entries: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    for key, value in pairs:
        name = key.text("a key")
        value.key_place = key.place
        if name == "<<":
            for source in value.value if isinstance(value.value, list) else [value]:
                merged |= {own: node for own, node in source.mapping("a merge").items() if own not in merged}
        elif name in entries:
            key.fail(f"duplicate key {name!r}, first given at {entries[name].key_place}. Remove or rename one.")
        else:
            entries[name] = value
    return merged | entries


def _explain(error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or "it cannot be read"
    if "'\\t'" in problem:
        return "a tab is not allowed here in YAML. Use spaces."
    if "'`'" in problem:
        return "a backtick cannot start anything in YAML. Remove the ``` lines that came with a copied config."
    if "another document" in problem:
        return "a second YAML document starts here. Remove the '---'."
    opened = f" (in what opens on line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"this is not valid YAML: {problem}{opened}. Check the indentation, colons and brackets."
