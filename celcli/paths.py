"""What a path says of its file, and what a glance at that does."""

import os
from contextlib import suppress
from pathlib import Path


def stem_of(path: str | Path) -> str:
    return "stdin" if str(path) == "-" else Path(Path(path).name.removesuffix(".gz")).stem


def is_config(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (".yaml", ".yml")


def first_bytes(path: Path, count: int) -> bytes:
    """Nothing from what cannot be read, nor from a pipe, since looking would use it up."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(count)
    return b""
