"""Imports point down only, and the public names stay."""

import ast
import inspect
import json
from pathlib import Path

import celcli
from tests.docs.command_reference import commands
from tests.making import REFERENCE

PACKAGE = Path(celcli.__file__).parent
# From the top down. A module at the package's root may be used by any of them, and uses none.
LAYERS = [
    *("cli", "pages", "survey", "jobs", "plots", "results", "present", "analysis", "integrate", "mcmc", "posterior"),
    *("optimise", "search", "config", "model", "data", "solver"),
]
FOR_TESTS_ONLY = {"celerite", "celerite2", "batman", "radvel", "juliet", "spleaf", "arviz", "tests", "benchmarks"}
FOR_TESTS_ONLY |= {"dynesty", "nautilus", "pandas", "lightkurve", "jsonschema"}
FACES = ("__init__.py", "__main__.py", "extend.py")  # of the whole package


def imports():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path.relative_to(PACKAGE), (prefix + name.name).split(".")) for name in node.names)


def depth(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def test_every_package_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} - {"configs"} == set(LAYERS)


def test_imports_point_down():
    own = [(path, name) for path, name in imports() if name[0] == "celcli" and str(path) not in FACES]
    assert len(own) > 100
    assert [(path, name) for path, name in own if depth(name[1]) < depth(path.parts[0])] == []


def test_the_peers_are_not_used_and_click_stays_in_its_layer():
    assert not FOR_TESTS_ONLY & {name[0] for _, name in imports()}
    assert {path.parts[0] for path, name in imports() if name[0] in ("click", "rich")} == {"cli"}


def public_names():
    """Each function's arguments, and each command's flags."""
    functions = {name: getattr(celcli, name) for name in celcli.__all__}
    names = {name: list(inspect.signature(x).parameters) for name, x in functions.items() if inspect.isfunction(x)}
    for name, context in commands():
        names[f"celcli {name}"] = [flag for option in context.command.params for flag in option.opts if flag[0] == "-"]
    return names


def test_released_arguments_and_flags_stay():
    released, now = json.loads((REFERENCE / "public.json").read_text()), public_names()
    assert released.keys() == now.keys()
    for name, words in released.items():
        assert set(words) <= set(now[name]), name
