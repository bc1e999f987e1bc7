"""What a batch has done, seen from outside."""

import csv
from pathlib import Path

from tests.results.running import write_star


def write_stars(*names):
    for seed, name in enumerate(names):
        write_star(Path("stars", f"{name}.csv"), seed)


def reads():
    """The process and the star of each reading of data by a worker."""
    lines = Path("reads.log").read_text().splitlines() if Path("reads.log").exists() else []
    return [(int(pid), name) for pid, name in (line.split(" ", 1) for line in lines)]


def readers_of(star):
    return [pid for pid, name in reads() if name == star]


def catalogue(path="out/summary.csv"):
    """The rows by target, without the time, which alone differs between runs."""
    with Path(path).open(newline="", encoding="utf-8") as stream:
        return {row["target"]: row | {"seconds": None} for row in csv.DictReader(stream)}


def counts(report):
    return report["done"], report["skipped"], report["failed"]
