"""How the ready configs fare on files that are easy to misread.

`python -m benchmarks misreading` reports on the seeds from 2000.
`python -m benchmarks.accuracy.misreading [--tuning] [--seeds N] [KIND...]` takes some kinds, or the seeds from 0.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from benchmarks.measuring import print_table
from tests.support.misread import KINDS
from tests.support.misreading import OUTCOMES, draw, outcome
from tests.support.populations import HELD_OUT_SEEDS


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
