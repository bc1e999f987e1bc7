"""Whether the tests notice a wrong program. Each of `wrong_programs` is tried alone, in a copy of the checkout.

`python -m benchmarks.accuracy.mutants WORD...` tries only those whose file or fault holds one of the words.
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.accuracy.wrong_programs import WRONG_PROGRAMS, WrongProgram
from benchmarks.cases.stars import ROOT, SHARED
from benchmarks.measuring import print_table, run

OUTCOMES = "caught", "survived", "stale", "timed out", "broken"
_LONGEST, _SLOWER, _GRACE = 1800.0, 3, 30.0  # seconds for right tests; wrong ones get so many times theirs, and more
# One build of the core is enough, and it compiles several times sooner with less optimisation.
_QUICK_BUILD = {"if not flags or targets_x86_alone()": "if not flags", '"-O3"': '"-O1"'}
_EVERY_TEST = "-x", "-q", "-m", ""  # the trials too
_BUILD = "setup.py", "--quiet", "build_ext", "--inplace", "--force"


class Copy:
    """The checkout as it stands, with its compiled core. With `rebuilds`, the core is compiled for each program."""

    def __init__(self, folder: Path, rebuilds: bool) -> None:
        self._folder, self._rebuilds = folder, rebuilds
        self._seconds: dict[str, float] = {}
        names = run("git", "-C", ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")
        for path in filter(Path.is_file, [*(ROOT / name for name in names), *ROOT.glob("celcli/*.so")]):
            (target := folder / path.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)
        paths = os.pathsep.join(map(str, (folder, folder / "tools")))
        self._environment = os.environ | {"PYTHONPATH": paths, "CELCLI_SHARED": str(SHARED.resolve())}
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)
        if rebuilds:
            self._prepare_builds()
        imported = self._must("-P", "-c", "import celcli; print(celcli.__file__)").strip()
        if not Path(imported).is_relative_to(folder):
            sys.exit(f"The tests would import {imported}, and not the copy.")

    def check(self, tests: Sequence[str]) -> None:
        """A test that fails on the right program would seem to catch every wrong one."""
        for path in tests:
            start = time.perf_counter()
            self._must("-m", "pytest", *_EVERY_TEST, path)
            self._seconds[path] = time.perf_counter() - start

    def judge(self, program: WrongProgram) -> tuple[str, str]:
        """The outcome, and the test that failed."""
        path = self._folder / "celcli" / program.file
        right = path.read_text(encoding="utf-8") if path.exists() else ""
        if right.count(program.old) != 1:
            return "stale", ""
        limit = _SLOWER * sum(self._seconds[tests] for tests in program.tests) + _GRACE
        try:
            _rewrite(path, right.replace(program.old, program.new))
            if self._rebuilds and self._python(*_BUILD)[0] != 0:
                return "broken", ""
            status, output = self._python("-m", "pytest", *_EVERY_TEST, "--tb=no", *program.tests, limit=limit)
        finally:
            _rewrite(path, right)
        if status == 1 and (failed := re.search(r"^(?:FAILED|ERROR) tests/(\S+::\w+)", output, re.MULTILINE)):
            return "caught", failed[1]
        return {0: "survived", None: "timed out"}.get(status, "broken"), ""

    def _prepare_builds(self) -> None:
        setup = self._folder / "setup.py"
        for old, new in _QUICK_BUILD.items():
            setup.write_text(setup.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
        self._environment["CELCLI_SIMD"] = "baseline"
        self._must("-m", "pip", "install", "--quiet", "--target", "tools", "cython", "setuptools")
        self._must(*_BUILD)

    def _must(self, *arguments: str) -> str:
        status, output = self._python(*arguments)
        if status != 0:
            sys.exit(f"{output}\n'python {' '.join(arguments)}' fails with nothing changed, so nothing can be judged.")
        return output

    def _python(self, *arguments: str, limit: float = _LONGEST) -> tuple[int | None, str]:
        """The exit status, or None past the limit, and the output."""
        with subprocess.Popen(
            [sys.executable, *arguments],
            cwd=self._folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                output = process.communicate(timeout=limit)[0]
            except subprocess.TimeoutExpired:
                return None, ""
            finally:
                if process.returncode is None:  # the tests may have started others
                    with contextlib.suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
        return process.returncode, output


def _rewrite(path: Path, text: str) -> None:
    """Bytecode is known by its source's size and second, which two programs may share."""
    path.write_text(text, encoding="utf-8")
    for cached in path.parent.glob(f"__pycache__/{path.stem}.*"):
        cached.unlink()


def rows(programs: Sequence[WrongProgram], totals: Counter[str]) -> Iterator[list[str]]:
    for rebuilds in False, True:
        if some := [program for program in programs if program.file.endswith(".py") != rebuilds]:
            with tempfile.TemporaryDirectory() as folder:
                copy = Copy(Path(folder).resolve(), rebuilds)
                copy.check(sorted({path for program in some for path in program.tests}))
                for program in some:
                    start, (outcome, test) = time.perf_counter(), copy.judge(program)
                    totals[outcome] += 1
                    yield [program.file, program.fault, outcome, test, f"{time.perf_counter() - start:.0f}"]


def main(words: Sequence[str] = ()) -> None:
    programs = [x for x in WRONG_PROGRAMS if not words or any(word in f"{x.file} {x.fault}" for word in words)]
    if not programs:
        sys.exit(f"No wrong program has any of these in its file or its fault: {', '.join(words)}")
    totals, start = Counter[str](), time.perf_counter()
    print_table(("file", "fault", "outcome", "by", "seconds"), rows(programs, totals))
    minutes = f"{(time.perf_counter() - start) / 60:.0f}"
    print_table(("tried", *OUTCOMES, "minutes"), [(len(programs), *(totals[x] for x in OUTCOMES), minutes)])


if __name__ == "__main__":
    main(sys.argv[1:])
