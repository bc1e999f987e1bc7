"""Files on disk: what a path says of one, and how to write one whole and never over what the user gave."""

import os
import re
import signal
import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from celcli.errors import CelcliError


def stem_of(path: str | Path) -> str:
    return "stdin" if str(path) == "-" else Path(Path(path).name.removesuffix(".gz")).stem


def is_config(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (".yaml", ".yml")


def first_bytes(path: Path, count: int) -> bytes:
    """Return a file's first bytes.

    Nothing comes from what cannot be read, nor from a pipe, since looking would use it up.
    """
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(count)
    return b""


_ABANDONED_SECONDS = 3600  # no write pauses for so long


@contextmanager
def replacing(path: Path, *, is_durable: bool = True) -> Iterator[IO[bytes]]:
    """Write beside `path`, and rename over it once the bytes are on the disk.

    Each write has a partial file of its own, as a lock may not reach a writer on another node.
    Without `is_durable` the file is as safe from a kill, but not from a power cut.
    """
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            with path.open("wb") as stream:  # a device or a pipe, such as /dev/stdout, must not be replaced
                yield stream
            return
        target = path.resolve()
        partial = target.with_name(f".{target.name}.{_node()}-{os.getpid()}-{os.urandom(4).hex()}.partial")
        try:
            with partial.open("wb") as stream:
                yield stream
                stream.flush()
                if is_durable:
                    os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as failure:
        raise cannot_write(path, failure) from None


def clear_partial_files(target: Path) -> None:
    """Remove the partial files that killed writers left: this node's at once, and other nodes' once they are old."""
    partial_name = re.compile(rf"\.{re.escape(target.name)}\.(?P<node>\w{{4}})-(?P<process>\d{{1,9}})-\w{{8}}\.partial")
    with suppress(OSError):
        for path in target.parent.iterdir():
            if writer := partial_name.fullmatch(path.name):
                is_old = time.time() - path.stat().st_mtime > _ABANDONED_SECONDS
                if is_old or (writer["node"] == _node() and not _is_running(int(writer["process"]))):
                    path.unlink(missing_ok=True)


def _node() -> str:
    return f"{zlib.crc32(os.uname().nodename.encode()) % 0x10000:04x}"


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as failure:
        return not isinstance(failure, ProcessLookupError)
    return True


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until the block ends.

    Either would discard the file being written, and one that lands in h5py's clean-up code is swallowed there.
    """
    if threading.current_thread() is not threading.main_thread():
        yield  # Python interrupts no other thread
        return
    held: list[int] = []
    handlers = {number: handler for number in (signal.SIGINT, signal.SIGTERM) if (handler := signal.getsignal(number))}
    try:
        for number in handlers:
            signal.signal(number, lambda received, _: held.append(received))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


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


def make_folder(path: Path) -> None:
    """Make the folder and those above it, unless they are there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        raise cannot_write(path, failure) from None
