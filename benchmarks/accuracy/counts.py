"""How often `rv_search` and `transit_search` find a star's planets, and how often a `good` signal is none of them.

`python -m benchmarks counts` reports on every second real star and on the seeds from 2000.
`python -m benchmarks.accuracy.counts [--tuning] [--each] [--vary KEY=VALUE] [SAMPLE...]` takes some samples, the other
stars, or another value for a field of `Counting`.
"""

import ast
from collections.abc import Sequence

import numpy as np

from benchmarks.accuracy.populations import outcomes, parser_of_samples, share
from benchmarks.measuring import print_table
from celcli.analysis.settings import COUNTING
from tests.support import counts
from tests.support.populations import HELD_OUT_SEEDS
from tests.support.settings import varied

HEAD = ("sample", "planets found", "right count", "`good` signals not listed", "stars with such a one", "median time")


def summary(name: str, found: Sequence[counts.Counted]) -> list[str]:
    return [
        name,
        share(mark for star in found for mark in star.found),
        share(len(star.report["signals"]) == len(star.periods) for star in found),
        share(not mark for star in found for mark in star.good_are_real),
        share(not all(star.good_are_real) for star in found),
        f"{np.median([star.report['seconds'] for star in found]):.1f} s",
    ]


def describe(star: counts.Counted) -> str:
    report, after = star.report, star.report["next_signal"]
    codes = {x["name"]: [y["code"] for y in report["findings"] if y["part"] == x["name"]] for x in report["signals"]}
    signals = [
        f"{x['period']:.5g}{'' if star.is_real(x['period']) else '?'} ({x['score']:.0f} {x['verdict']} "
        f"{', '.join(codes[x['name']])}".rstrip()
        + ")"
        for x in report["signals"]
    ]
    is_right = all(star.found) and all(star.is_real(x["period"]) for x in report["signals"])
    truth = " ".join(f"{period:.5g}" for period in star.periods)
    rest = f"next {after['period']:.5g} ({after['score']:.0f}); {' '.join(report['kept'])}; {report['seconds']:.0f} s"
    return f"{'right' if is_right else 'WRONG'} {star.star} n={report['n']} [{truth}]: {' '.join(signals)}; {rest}"


def main(arguments: Sequence[str] = ()) -> None:
    parser = parser_of_samples()
    parser.add_argument("--vary", action="append", default=[])
    given, rows = parser.parse_args(arguments), []
    first = 0 if given.tuning else HELD_OUT_SEEDS
    samples = {
        "velocities": (counts.host, counts.hosts(given.tuning)),
        "simulated": (counts.simulated_host, range(first, first + 200)),
        "tess": (counts.tess_host, counts.tess_hosts(given.tuning)),
    }
    changes = {key: ast.literal_eval(value) for key, value in (change.split("=") for change in given.vary)}
    for name, (trial, cases) in samples.items():
        if name in given.samples or not given.samples:
            with varied(COUNTING, **changes):
                rows.append(summary(name, found := outcomes(trial, cases[: given.first], given.set)))
            if given.each:
                print(*map(describe, found), sep="\n", flush=True)
    print_table(HEAD, rows)


if __name__ == "__main__":
    import sys

    main(sys.argv[1:])
