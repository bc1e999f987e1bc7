"""Run the sections that are named, or all those on speed and memory, and print Markdown."""

import importlib
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from celcli.runtime import usable_cores

FOLDERS = {
    "speed": (
        *("budget", "likelihood", "gradients", "series", "responses", "sampling", "growth", "threads", "startup"),
        *("reading", "prediction", "survey", "report", "nested", "counting"),
    ),
    "accuracy": (
        *("examples", "calibration", "populations", "traps", "nyquist", "planets", "orbits", "lags", "activity"),
        *("agreement", "binaries", "counts", "limits", "optional", "evidence", "misreading"),
    ),
    "choices": ("design", "surrogate", "tuning", "variables", "zero_points"),
}
SECTIONS = {section: folder for folder, sections in FOLDERS.items() for section in sections}
USUAL = [section for section in FOLDERS["speed"] if section not in ("nested", "counting")]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    sections = sys.argv[1:] or USUAL
    if not set(sections) <= SECTIONS.keys():
        sys.exit(f"Name any of: {', '.join(SECTIONS)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "emcee"))
    print(f"{processor()}, {usable_cores()} cores; Python {platform.python_version()}, {libraries}")
    for section in sections:
        print(f"\n## {section}\n", flush=True)
        importlib.import_module(f"benchmarks.{SECTIONS[section]}.{section}").main()


if __name__ == "__main__":
    main()
