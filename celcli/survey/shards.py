"""`--shard I/N`: every Nth of the stars, from the Ith."""

import re
from collections.abc import Sequence
from typing import TypeVar

from celcli.errors import CelcliError

Item = TypeVar("Item")


def read_shard(shard: str | None) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", "1/1" if shard is None else str(shard).strip())
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise CelcliError(f"--shard {shard}: write it as I/N with I from 1 to N, as in --shard 1/8.")
    return int(found[1]), int(found[2])


def share_of(items: Sequence[Item], shard: tuple[int, int]) -> Sequence[Item]:
    return items[shard[0] - 1 :: shard[1]]
