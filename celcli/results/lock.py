"""One writer for each result file."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from celcli.errors import CelcliError
from celcli.output import cannot_write

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class Busy(CelcliError):
    """Another process holds the lock."""


@contextmanager
def claim(path: Path) -> Iterator[bool]:
    """Hold a lock beside `path`, and yield whether the file system could give one.

    The kernel drops the lock with its process, so a file left by a dead one blocks nothing. Where there are
    no locks, two runs still cannot corrupt a result, as each replaces it whole.
    """
    target = path.resolve()
    sidecar = target.with_name(f".{target.name}.lock")
    try:
        descriptor, is_locked = _acquire(sidecar)
    except BlockingIOError:
        raise Busy(f"{path}: another run is writing it. Wait for that, or choose another output.") from None
    except OSError as failure:
        raise cannot_write(path, failure) from None
    try:
        yield is_locked
    finally:
        with suppress(OSError):
            sidecar.unlink()
        os.close(descriptor)


def _acquire(sidecar: Path) -> tuple[int, bool]:
    while True:
        descriptor = os.open(sidecar, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as failure:
            if failure.errno in _UNSUPPORTED:
                return descriptor, False
            os.close(descriptor)
            raise
        # The last holder may have removed the file between our opening and our locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), sidecar.stat()):
                return descriptor, True
        os.close(descriptor)
