"""How the ready configs fare on files that are easy to misread.

`python -m benchmarks misreading` reports on the seeds from 2000.
`python -m benchmarks.accuracy.misreading [--tuning] [--seeds N] [KIND...]` takes some kinds, or the seeds from 0.
"""

import argparse
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

import celcli
from benchmarks.accuracy.populations import HELD_OUT_SEEDS
from benchmarks.measuring import print_table
from tests.support.misread import KINDS, Case, Table, write

OUTCOMES = ("right and good", "right, not good", "wrong, not good", "refused", "wrong and good")
# Those that will do for each kind of case.
ACCEPTED = {"right": OUTCOMES[:2], "not good": OUTCOMES[:3], "refused": OUTCOMES[3:4]}


def draw(kind: Callable[[Generator], Case], seed: int) -> Case:
    return kind(np.random.default_rng([seed, 5]))


def fit(case: Case, files: Mapping[str, Table]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        paths = write(Path(folder), files)
        return celcli.fit(celcli.init(case.config), *paths, overrides=case.overrides, threads=1).report


def outcome(case: Case) -> str:
    try:
        report = fit(case, case.files)
    except celcli.CelcliError:
        return "refused"
    clean = fit(case, {"clean.csv": case.clean})["parameters"] if case.clean else {}
    truth = {name: entry["value"] for name, entry in clean.items()} or case.truth
    is_right = bool(case.tolerances) and all(
        abs(report["parameters"][name]["value"] / truth[name] - 1) < share for name, share in case.tolerances.items()
    )
    return f"{'right' if is_right else 'wrong'}{' and good' if report['verdict'] == 'good' else ', not good'}"


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("kinds", nargs="*")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args(arguments)
    first = 0 if given.tuning else HELD_OUT_SEEDS
    kinds = [kind for kind in KINDS if kind.__name__ in given.kinds or not given.kinds]
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        counts = (
            (kind, Counter(pool.map(outcome, [draw(kind, seed) for seed in range(first, first + given.seeds)])))
            for kind in kinds
        )
        rows = ([kind.__name__.replace("_", " "), *(count[word] or "" for word in OUTCOMES)] for kind, count in counts)
        print_table(("kind", *OUTCOMES), rows)


if __name__ == "__main__":
    main(sys.argv[1:])
