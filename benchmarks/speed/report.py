"""What the page of a survey costs to write, beside its catalogue, and to use, beside that of 1000 stars.

It needs chromium on the path. Past 10,000 stars the page is made from the same rows again, and only its use is timed.
"""

import os
import shutil
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import celcli
from benchmarks.measuring import CELCLI, best_times, print_table, run
from benchmarks.speed.survey import ROTATION, write_stars
from celcli.jobs.common.listener import SILENT
from celcli.pages.survey import read_stars, survey_page

FITTED, WRITTEN, SHOWN = 10, 10_000, (1000, 10_000, 100_000)
# Each action is timed in the page, to the end of the layout that it causes. The median of a few counts.
TIMED = """(action) => {
    const filter = () => ((state.sort = "target"), refilter());
    const actions = {mark: () => setMark("yes"), sort: () => sortBy("spots.period"), filter};
    const times = Array.from({length: 7}, () => {
        const start = performance.now();
        actions[action]();
        document.body.getBoundingClientRect();
        return performance.now() - start;
    });
    return times.sort((a, b) => a - b)[3];
}"""


def print_writing() -> None:
    fitted = sorted(Path("fitted").glob("*.h5"))
    Path("many").mkdir()
    for number in range(WRITTEN):
        os.link(fitted[number % FITTED], f"many/{number}.h5")
    commands = ("summary", "many", "-o", "many.csv"), ("report", "many", "-o", "many.html")
    catalogue, page = best_times(*(lambda words=words: run(*CELCLI, *words) for words in commands), repeats=1)
    row = f"{WRITTEN:,}", f"{page:.0f}", f"{catalogue:.0f}", f"{page / catalogue:.1f}"
    print_table(("stars", "`report`, seconds", "`summary`, seconds", "ratio"), [row])


def use(browser: Browser, path: Path) -> list[float]:
    page = browser.new_page(viewport={"width": 1440, "height": 860}, bypass_csp=True)
    start = time.perf_counter()
    page.goto(path.resolve().as_uri(), timeout=300_000)
    times = [1000 * (time.perf_counter() - start), *(page.evaluate(TIMED, x) for x in ("mark", "sort", "filter"))]
    page.close()
    return times


def print_use() -> None:
    stars, rows, path = read_stars(["fitted"], None, 1, SILENT), [], Path("page.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for count in SHOWN:
            many = [stars[n % FITTED]._replace(key=f"{n}.h5") for n in range(count)]
            many = [x._replace(cells=x.cells | {"target": f"KIC {n * 7919 % count}"}) for n, x in enumerate(many)]
            path.write_text(survey_page(many, [], SILENT), encoding="utf-8")
            rows.append((count, path.stat().st_size / 1e6, use(browser, path)))
    print_table(
        ("stars", "MB", "to open, ms", "to mark and show the next", "to sort", "to filter"),
        [
            (f"{count:,}", f"{size:.0f}", *(f"{x:.0f} ({x / y:.1f}×)" for x, y in zip(times, rows[0][2], strict=True)))
            for count, size, times in rows
        ],
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        celcli.batch("fit", ROTATION, *write_stars(FITTED), output="fitted")
        print_use()
        print_writing()
