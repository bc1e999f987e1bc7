"""The part of a file's name that results and series are named after."""

from pathlib import Path


def stem_of(path: str | Path) -> str:
    return "stdin" if str(path) == "-" else Path(Path(path).name.removesuffix(".gz")).stem
