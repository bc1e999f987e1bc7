"""How often the files that mislead a careless search come out right, or with the reason that belongs to their kind."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measuring import print_table
from tests.support import noise_traps
from tests.support.populations import HELD_OUT_SEEDS
from tests.support.traps import KINDS, outcome


def main() -> None:
    seeds, words = range(HELD_OUT_SEEDS, HELD_OUT_SEEDS + 20), ("right", "warned", "wrong")
    with ProcessPoolExecutor() as pool:
        counts = (
            (kind, Counter(pool.map(outcome, [kind] * len(seeds), seeds))) for kind in (*KINDS, *noise_traps.KINDS)
        )
        print_table(
            ("kind", *words), ([kind.__name__.replace("_", " "), *map(x.__getitem__, words)] for kind, x in counts)
        )
