"""The time to count a star's planets, and the count, beside kima for velocities and TLS for transits.

`python -m benchmarks.speed.counting [--alone] [WORD...]` takes the stars whose names hold a word, or leaves out the peers.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table, run
from benchmarks.speed.budget import gauged, unit
from tests.support.counts import PUBLISHED
from tests.support.populations import as_read
from tests.support.stars import ROOT, shared

PEERS = {"rv_search": "kima", "transit_search": "tls"}
PULSATOR = "KIC 9651065", ("frequencies", "systems/kic9651065/kic9651065_lc.txt.gz", ())
HEAD = ("star", "published", "celcli finds", "seconds", "U", "peer", "it finds", "seconds", "times celcli's")


def beside_a_peer(config: str, path: Path, folder: Path, own_seconds: float) -> list[object]:
    curve = as_read(config, [path])
    np.savez(folder / "star.npz", time=curve.time, value=curve.value, error=curve.error, series=curve.series_index)
    printed = run(sys.executable, "-m", "benchmarks.peers.counts", PEERS[config], folder / "star.npz")
    peer = json.loads(next(line for line in reversed(printed.splitlines()) if line.startswith("{")))
    seconds = peer["seconds"]
    return [PEERS[config], f"{peer['count']} ({peer['remark']})", f"{seconds:.0f}", f"{seconds / own_seconds:.0f}"]


def rows(words: Sequence[str], is_alone: bool) -> Iterator[list[object]]:
    for star, (config, file, periods) in (*PUBLISHED.items(), PULSATOR):
        if words and not any(word in star for word in words):
            continue
        with tempfile.TemporaryDirectory() as name:
            folder, path = Path(name), shared(file)
            units, _, report = gauged(folder, "fit", ROOT / "configs" / f"{config}.yaml", path)
            seconds = units * unit()
            own = [star, len(periods) or "", len(report["signals"]), f"{seconds:.1f}", f"{units:.0f}"]
            has_peer = config in PEERS and not is_alone
            yield own + (beside_a_peer(config, path, folder, seconds) if has_peer else [""] * 4)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*")
    parser.add_argument("--alone", action="store_true")
    given = parser.parse_args(arguments)
    print_table(HEAD, rows(given.words, given.alone))


if __name__ == "__main__":
    main(sys.argv[1:])
