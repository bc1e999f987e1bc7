"""The benchmarks build on the tests' support package, and never the reverse."""

import ast
from pathlib import Path

TESTS = Path(__file__).parent


def imported_modules(path):
    """Yield the full name of each module that a file imports from, at its top or within a function."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


def test_no_test_imports_the_benchmarks():
    imports = [(path, module) for path in TESTS.rglob("*.py") for module in imported_modules(path)]
    assert len(imports) > 500
    assert [(path, module) for path, module in imports if module.partition(".")[0] == "benchmarks"] == []
