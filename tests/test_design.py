"""The rules of the design: who may know what a part is, what may read a message, and which words the code uses."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import celcli
from celcli.findings import Caution, DataReason, Reason
from celcli.model.parts.response import RESPONSE
from celcli.model.spec import mean_types, term_types

PACKAGE = Path(celcli.__file__).parent
SOURCES = {str(path.relative_to(PACKAGE)): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
PARTS = {**term_types(), **mean_types()}

# A part, its search and its kind know each other.
OF_PARTS = ("model/terms/", "model/means/", "model/parts/", "model/plugins/", "analysis/signals/")
OF_PARTS += ("search/transit.py", "search/orbits.py", "search/comb.py", "search/harmonics.py", "search/eclipses.py")
# The first two know nothing of models, and the last only looks up a symbol, with the name itself as its default.
UNCONCERNED = ("data/", "solver/", "present/symbols.py")
# These bind a part to the series that can show it, by the `observables` that it declares.
BINDING = ("config/", "model/model.py", "model/resolve.py", "jobs/common/prepare.py", "search/residuals.py")
# Names of parameters that are also keys of a report, units or letters of a format.
ORDINARY_WORDS = {"value", "variance", "a", "b", "c", "d", "f", *RESPONSE}
# These read the report's tables of signals and of limits, whose columns have these names whatever the part.
OF_TABLES = ("analysis/limits.py", "jobs/export.py", "plots/limits.py", "survey/catalogue.py")
OF_TABLES += ("present/paper_table.py", "present/signals.py")
COLUMNS = {"period", "amplitude"}
ROLES = {"is_eclipse", "events", "ttv", "harmonics"}


def parameter_names():
    options = {"regressors": {"columns": ("airmass",)}}
    parts = [kind(**options.get(word, {})) for word, kind in PARTS.items()]
    return {parameter.name for part in parts for parameter in part.parameters(1)} - ORDINARY_WORDS - {"airmass"}


def questions_about_parts(source, may_bind=False, reads_tables=False):
    """Each place that asks for a part's type or role, or looks a parameter up by its name."""
    names = parameter_names() - COLUMNS if reads_tables else parameter_names()
    classes = {kind.__name__ for kind in PARTS.values()}

    def is_name(node):
        if isinstance(node, ast.Tuple | ast.List | ast.Set):
            return any(map(is_name, node.elts))
        return isinstance(node, ast.Constant) and str(node.value).lstrip(".") in names

    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Subscript(slice=key) | ast.comprehension(iter=key) | ast.For(iter=key) if is_name(key):
                yield key
            case ast.Call(func=ast.Attribute(attr="get" | "pop" | "endswith"), args=[key, *_]) if is_name(key):
                yield node
            case ast.Dict(keys=keys) if any(map(is_name, keys)):
                yield node
            case ast.Call(func=ast.Name(id="isinstance" | "issubclass"), args=[_, kinds]):
                if classes & {x.id for x in ast.walk(kinds) if isinstance(x, ast.Name)}:
                    yield node
            case ast.Call(func=ast.Name(id="type" | "getattr" | "hasattr"), args=[ast.Attribute(attr="part"), *_]):
                yield node
            case ast.Compare(left=left, comparators=others):
                sides = [left, *others]
                has_type = any(isinstance(x, ast.Attribute) and x.attr == "type" for x in sides)
                if any(map(is_name, sides)) or (has_type and any(isinstance(x, ast.Constant) for x in sides)):
                    yield node
            case ast.Attribute(value=ast.Attribute(attr="part") | ast.Name(id="part"), attr=role):
                if role in ROLES or (role == "observables" and not may_bind):
                    yield node


@pytest.mark.parametrize(
    "line",
    [
        *("mean.slots['period']", "given.get('t0')", "'K' in slots", "x.parameter.name in ('e', 'omega')"),
        *("x.part.is_eclipse", "x.part.observables", "x.part.type == 'sho'", "isinstance(x.part, Transit)"),
        *("type(x.part)", "name.endswith('.period')", "[p[key] for key in ('ror', 'b')]", "{'sigma': 1.0}"),
    ],
)
def test_a_question_about_a_part_is_noticed(line):
    assert list(questions_about_parts(line))


def test_only_a_part_and_its_kind_ask_what_it_is():
    found = [
        f"{path}:{node.lineno}: {ast.unparse(node)[:80]}"
        for path, source in SOURCES.items()
        if not path.startswith(OF_PARTS + UNCONCERNED) and path not in ("config/star.py", "config/numbers.py")
        for node in questions_about_parts(source, may_bind=path.startswith(BINDING), reads_tables=path in OF_TABLES)
    ]
    assert not found, "\n".join(found)


def test_no_code_parses_the_text_of_a_reason():
    """Only the reader of format 2 does, as that format kept reasons as text."""
    codes = "|".join(map(re.escape, [*Reason, *DataReason, *Caution]))
    patterns = [
        r"\b(reason|warning|finding|message)s?\"?[)\]?]*\.(startswith|endswith|partition|split|startsWith)\(",
        rf"(startswith|removeprefix)\(+[\"']({codes})\b",
        r"\bin (str\(\w*(reason|warning|finding)\)|\w+\.message\b)",
    ]
    sources = SOURCES | {path.name: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.js")}
    found = [f"{path}: {x[0]}" for path, text in sources.items() for x in re.finditer("|".join(patterns), text)]
    assert not found, "\n".join(found)


def test_there_is_no_import_cycle():
    """An import inside a function, or for a type checker, counts too."""
    modules = {
        ".".join(["celcli", *Path(path).with_suffix("").parts]).removesuffix(".__init__"): path for path in SOURCES
    }
    graph = {}
    for module, path in modules.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(SOURCES[path])):
            if isinstance(node, ast.ImportFrom) and node.module in modules:
                inner = [f"{node.module}.{name.name}" for name in node.names]
                graph[module] |= {name if name in modules else node.module for name in inner}
    graph["celcli"] = set()  # the face of the package, which loads each public name on its first use
    assert sum(map(len, graph.values())) > 1000
    graphlib.TopologicalSorter(graph).prepare()


# The field's words for these are in docs/glossary.md.
METAPHORS = (
    r"stand[-_ ]ins?|scout\w*|guided?|guiding|lessons?|climb\w*|summits?|fad(e[sd]?|ing)|plateaus?|loose\w*|teeth|tooth"
    r"|coldness|sights?|charts?|crest|curved[-_ ]means?"
)
# These have their plain meaning elsewhere, as in the height of a figure or of a stellar mode.
IN_INFERENCE = r"heights?|waves?|dips?|levels?|light(?![-_ ]curve)"
INFERENCE = ("optimise/", "posterior/", "mcmc/", "integrate/")


def test_the_code_and_the_manual_use_the_words_of_the_field():
    root = PACKAGE.parent
    texts = SOURCES | {path.name: path.read_text(encoding="utf-8") for path in root.glob("docs/*.md")}
    texts |= {
        path.name: path.read_text(encoding="utf-8") for path in [root / "README.md", *root.glob("configs/*.yaml")]
    }
    found = []
    for path, text in texts.items():
        words = f"{METAPHORS}|{IN_INFERENCE}" if path.startswith(INFERENCE) else METAPHORS
        for number, line in enumerate(text.splitlines(), 1):
            spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", line)
            if word := re.search(rf"(?<![a-z])({words})(?![a-z])", spaced, re.IGNORECASE):
                found.append(f"{path}:{number}: {word[0]}")
    assert not found, "\n".join(found)
