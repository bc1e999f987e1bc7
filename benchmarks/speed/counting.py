"""The time to count a star's planets, and the count, beside kima for velocities and TLS for transits.

kima has only white noise, so it is also held against `rv_search` without its optional parts.
`python -m benchmarks.speed.counting [--alone] [WORD...]` leaves out the peers, or takes the stars that a word names.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.measuring import print_table, run
from benchmarks.speed.budget import gauged, unit
from tests.support.counts import PUBLISHED
from tests.support.populations import as_read
from tests.support.stars import ROOT, shared

PEERS = {"rv_search": "kima", "transit_search": "tls"}
PULSATOR = "KIC 9651065", ("frequencies", "systems/kic9651065/kic9651065_lc.txt.gz", ())
HEAD = ("star", "config", "published", "celcli finds", "seconds", "U", "peer", "it finds", "seconds", "times celcli's")


def of_the_peer(config: str, path: Path, folder: Path) -> dict[str, Any]:
    curve = as_read(config, [path])
    np.savez(folder / "star.npz", time=curve.time, value=curve.value, error=curve.error, series=curve.series_index)
    printed = run(sys.executable, "-m", "benchmarks.peers.counts", PEERS[config], folder / "star.npz")
    return json.loads(next(line for line in reversed(printed.splitlines()) if line.startswith("{")))


def with_white_noise(config: Path, folder: Path) -> Path:
    tree = yaml.safe_load(config.read_text())
    for section in "kernel", "mean":
        tree[section] = {name: part for name, part in tree[section].items() if not part.get("optional")}
    (path := folder / "white_noise.yaml").write_text(yaml.safe_dump(tree))
    return path


def rows(words: Sequence[str], is_alone: bool) -> Iterator[list[object]]:
    for star, (config, file, periods) in (*PUBLISHED.items(), PULSATOR):
        if words and not any(word in star for word in words):
            continue
        with tempfile.TemporaryDirectory() as name:
            folder, path, ready = Path(name), shared(file), ROOT / "configs" / f"{config}.yaml"
            peer = of_the_peer(config, path, folder) if config in PEERS and not is_alone else None
            for own in [ready, with_white_noise(ready, folder)] if config == "rv_search" else [ready]:
                units, _, report = gauged(folder, "fit", own, path)
                seconds, cells = units * unit(), [""] * 4
                if peer:
                    found = f"{peer['count']} ({peer['remark']})"
                    cells = [PEERS[config], found, f"{peer['seconds']:.0f}", f"{peer['seconds'] / seconds:.1f}"]
                count = len(report["signals"])
                yield [star, own.stem, len(periods) or "", count, f"{seconds:.1f}", f"{units:.0f}", *cells]


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*")
    parser.add_argument("--alone", action="store_true")
    given = parser.parse_args(arguments)
    print_table(HEAD, rows(given.words, given.alone))


if __name__ == "__main__":
    main(sys.argv[1:])
