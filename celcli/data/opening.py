"""A file, or data in memory, to its table, as its archive means it."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from celcli.data.archives import with_quirks_mended
from celcli.data.formats.detect import read_container
from celcli.data.formats.files import display_name, read_bytes
from celcli.data.formats.memory.tables import InMemory
from celcli.data.formats.table import Table
from celcli.data.given import Dataset
from celcli.data.options import DataOptions
from celcli.errors import CelcliError


class Opened:
    """Read once, and made a table once for each way of reading it."""

    def __init__(self, dataset: Dataset) -> None:
        self.name = display_name(str(dataset))
        self._content = dataset if isinstance(dataset, InMemory) else read_bytes(dataset)
        self._tables: dict[tuple[object, ...], Table] = {}

    def table(self, options: DataOptions) -> Table:
        if (form := (options.decimal, options.encoding, options.hdu)) not in self._tables:
            content = self._content
            table = content.table() if isinstance(content, InMemory) else read_container(content, self.name, options)
            self._tables[form] = with_quirks_mended(table)
        return self._tables[form]

    @cached_property
    def sha256(self) -> str:
        return (
            self._content.sha256 if isinstance(self._content, InMemory) else hashlib.sha256(self._content).hexdigest()
        )


@contextmanager
def guarded(dataset: Dataset) -> Iterator[None]:
    """Guard the reading of one dataset, and report a lack of memory as an error.

    Files hold infinities and NaNs as a matter of course, so arithmetic on them warns of nothing.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except MemoryError:
        raise CelcliError(
            f"{display_name(str(dataset))}: there is not enough memory to read the data. Keep only the columns "
            "and rows to be fitted."
        ) from None
