"""Run the sections that are named, or all those on speed and memory, and print Markdown."""

import importlib
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from celcli.cores import usable_cores

SPEED = (
    "budget",
    "likelihood",
    "gradients",
    "series",
    "responses",
    "sampling",
    "growth",
    "threads",
    "startup",
    "reading",
    "prediction",
    "survey",
)
OTHERS = (
    "examples",
    "calibration",
    "guiding",
    "tuning",
    "populations",
    "traps",
    "design",
    "nyquist",
    "mutants",
    "planets",
    "orbits",
    "lags",
    "activity",
    "evidence",
    "nested",
)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    sections = sys.argv[1:] or SPEED
    if not set(sections) <= {*SPEED, *OTHERS}:
        sys.exit(f"Name any of: {', '.join(SPEED + OTHERS)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "emcee"))
    print(f"{processor()}, {usable_cores()} cores; Python {platform.python_version()}, {libraries}")
    for section in sections:
        print(f"\n## {section}\n", flush=True)
        importlib.import_module(f"benchmarks.{section}").main()


if __name__ == "__main__":
    main()
