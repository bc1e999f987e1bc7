"""Writing a file so that it is whole or not there, and never over what the user gave."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from celcli.errors import CelcliError


@contextmanager
def replacing(path: Path, *, is_locked: bool = False) -> Iterator[IO[bytes]]:
    """Write beside `path`, and rename over it once the bytes are on the disk.

    Under a lock the partial file always has the same name, so the next run clears what a killed one left.
    """
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            with path.open("wb") as stream:  # a device or a pipe, such as /dev/stdout, must not be replaced
                yield stream
            return
        target = path.resolve()
        partial = target.with_name(f".{target.name}{'' if is_locked else f'.{os.getpid()}'}.partial")
        try:
            with partial.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as failure:
        raise cannot_write(path, failure) from None


def cannot_write(path: Path, failure: OSError) -> CelcliError:
    return CelcliError(
        f"{path}: cannot be written ({failure.strerror or failure}). Check that the folder exists, "
        "is writable and has room."
    )


def check_output(path: Path, inputs: Iterable[str | Path] = (), *, overwrite: bool = True) -> None:
    """Refuse, before any work is done, to write over an input, or over any file unless `overwrite`."""
    try:
        if not path.parent.is_dir():
            raise CelcliError(f"{path}: there is no folder {path.parent}. Make it, or choose another output.")
        if path.is_dir():
            raise CelcliError(f"{path}: this is a folder. Name a file to write.")
        if not path.is_file():
            return
        if any(Path(given).exists() and path.samefile(given) for given in inputs):
            raise CelcliError(f"{path}: this is one of the inputs. Choose another output.")
    except OSError as failure:
        raise cannot_write(path, failure) from None
    if not overwrite:
        raise CelcliError(f"{path}: the file exists. Choose another output, or add --overwrite.")
