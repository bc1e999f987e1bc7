"""How often the ready configs are right, and how often the verdict is, on real and on simulated stars.

`python -m benchmarks populations` reports on every second real star and on the seeds from 2000; docs/validation.md
says how far they were kept out of tuning.
`python -m benchmarks.accuracy.populations [--tuning] [--each] [SAMPLE...]` takes some
samples, or the other stars.
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import print_table
from tests.support.populations import Outcome, samples


def outcomes(trial: Callable[..., Outcome], cases: Sequence[Any], overrides: Sequence[str] = ()) -> list[Outcome]:
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        return list(pool.map(partial(trial, overrides=overrides), cases))


def share(marks: Iterable[bool]) -> str:
    marks = list(marks)
    return f"{sum(marks)} of {len(marks)} ({np.mean(marks):.0%})" if marks else ""


HEAD = ("sample", "right", "periodogram", "of the `good`, right", "of the right, `good`", "of the `good`, no warning")
HEAD += ("not `good`", "`none`")


def summary(name: str, found: Sequence[Outcome]) -> list[str]:
    good, verdicts = [x for x in found if x.report["verdict"] == "good"], [x.report["verdict"] for x in found]
    if found[0].truth is None:
        return [name, *[""] * 5, share(x != "good" for x in verdicts), share(x == "none" for x in verdicts)]
    return [
        name,
        share(x.is_right for x in found),
        share(x.is_peer_right for x in found),
        share(x.is_right for x in good),
        share(x.report["verdict"] == "good" for x in found if x.is_right),
        share(not x.report["warnings"] for x in good),
        *[""] * 2,
    ]


def describe(x: Outcome) -> str:
    report, mark = x.report, "" if x.truth is None else f"{'right' if x.is_right else 'WRONG'} {x.truth:.6g}"
    values = " ".join(f"{report['parameters'][name]['value']:.6g}" for name in report["answer"])
    words = f"{report['verdict']} {report['score']:.1f}, {report['seconds']:.1f} s"
    remarks = [" ".join(report.get("kept", ())), *report["warnings"]]
    return f"{x.star} {mark}{' (peer right)' * x.is_peer_right}: {values} {words}; {' | '.join(remarks)}"


def parser_of_samples() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser()
    parser.add_argument("samples", nargs="*")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--each", action="store_true", help="print a line for each star")
    parser.add_argument("--first", type=int, help="take only so many of each sample")
    parser.add_argument("--set", action="append", default=[])
    return parser


def main(arguments: Sequence[str] = ()) -> None:
    given, rows = parser_of_samples().parse_args(arguments), []
    for name, (trial, cases) in samples(given.tuning).items():
        if name in given.samples or not given.samples:
            rows.append(summary(name, found := outcomes(trial, cases[: given.first], given.set)))
            if given.each:
                print(*map(describe, found), sep="\n", flush=True)
    print_table(HEAD, rows)


if __name__ == "__main__":
    import sys

    main(sys.argv[1:])
