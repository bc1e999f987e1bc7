"""The manual's commands run, its configs load, and its reference agrees with the code."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.config import parse_config
from celcli.findings import Caution, DataReason, Reason
from tests.counts.making import WHITE, star_with
from tests.docs import command_reference
from tests.making import CONFIGS
from tests.test_layers import LAYERS, PACKAGE

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
JOINT = {"planets.md": "k2-140", "lags.md": "mrk335", "activity.md": "k2-100"}  # the data that a page reads


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if language in languages]


def first_cells(page):
    return re.findall(r"^\| `([^`]+)`", text(page), re.MULTILINE)


@pytest.fixture(scope="module")
def stars(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stars")
    (folder / "stars").mkdir()
    celcli.init("rotation", output=folder / "rotation.yaml")
    for seed, name in enumerate(["lc", "stars/a", "stars/b", "stars/c"]):
        overrides, output = ["spots.period=2"], folder / f"{name}.fits"
        celcli.simulate(folder / "rotation.yaml", n=600, cadence=0.1, overrides=overrides, seed=seed, output=output)
    return folder


def run_block(language, code, run):
    """What it prints. Starting Python would take most of the time, so only what needs a shell gets one."""
    if language == "python":
        exec(code, {"__name__": "__main__"})
        return ""
    lines = code.splitlines()
    if all(re.fullmatch(r"celcli [^$*|>\\]*", line) for line in lines):
        return "".join(run(*shlex.split(line)[1:]).output for line in lines)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    outcome = subprocess.run(["bash", "-ec", code], env=environment, capture_output=True, text=True)
    assert outcome.returncode == 0, code + outcome.stderr
    return outcome.stdout + outcome.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")])
def test_every_command_runs(page, stars, tmp_path, request, run):
    shutil.copytree(stars, tmp_path, dirs_exist_ok=True)
    if page == "tutorial.md":
        shutil.copy(*request.getfixturevalue("shared").glob("lightcurves/kplr009726699*"), tmp_path / "gj1243.fits")
    if page in JOINT:
        for path in (request.getfixturevalue("shared") / "joint" / JOINT[page]).iterdir():
            shutil.copyfile(path, tmp_path / path.name)
    printed = "".join(run_block(language, code, run) for language, code in blocks(page, "sh", "python"))
    if page == "tutorial.md":
        assert all(line in printed for _, shown in blocks(page, "text") for line in shown.splitlines()), printed


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "yaml")])
def test_every_config_loads(page):
    for _, code in blocks(page, "yaml"):
        assert parse_config(code, page).model.kernel


def test_the_readme_lists_the_pages_in_the_order_of_the_site():
    listed = re.findall(r"^\|.*?\]\(docs/(.*?)\)", text("README.md").partition("## Manual")[2], re.MULTILINE)
    assert ["index.md", *listed, "CHANGELOG.md"] == re.findall(
        r"[\w-]+\.md$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE
    )


def test_the_site_builds_with_every_page_and_no_broken_link(tmp_path):
    """In strict mode, MkDocs fails on a page that its menu lacks, and on a link or an anchor that leads nowhere."""
    command = [sys.executable, "-m", "mkdocs", "build", "-f", ROOT / "mkdocs.yml", "-d", tmp_path / "site"]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr
    assert 'href="tutorial.html"' in (tmp_path / "site" / "index.html").read_text(encoding="utf-8")


def test_the_command_reference_is_current():
    assert text("commands.md") == command_reference.page(), "run python -m tests.docs.command_reference"


def test_the_json_keys_exist(stars, tmp_path):
    given = stars / "rotation.yaml", stars / "lc.fits"
    reports = {
        "check": celcli.check(*given),
        "fit": celcli.fit(*given, output=tmp_path).report,
        "sample": celcli.sample(*given, steps=10, output=tmp_path).report,
        "bic": celcli.bic(*given, sho=1),
        "evidence": celcli.evidence(celcli.fit(CONFIGS / "quasar.yaml", given[1])),
        "limits": celcli.limits(celcli.fit(WHITE, star_with(np.random.default_rng(0)))),
        "export": celcli.export(tmp_path / "lc.rotation.h5", "table.md"),
        "report": celcli.report(tmp_path, "page.html"),
        "batch": celcli.batch("fit", *given, output=tmp_path / "survey", jobs=1),
    }
    for name, report in reports.items():
        row = re.search(rf"^\| `{name}` \|(.*)\|(.*)\|$", text("commands.md"), re.MULTILINE)
        keys, parameter_keys = (set(re.findall(r"`(\w+)`", cell)) for cell in row.groups())
        assert keys <= report.keys(), name
        assert parameter_keys <= set(report.get("parameters", {}).get("spots.period", ())), name


def test_the_reasons_and_warnings_are_those_of_the_code():
    assert set(first_cells("verdict.md")) - {"good", "doubtful", "none"} == set(Reason)
    on_the_data = re.findall(r"^\| `([^`]+)`", text("warnings.md").partition("## On the data")[2], re.MULTILINE)
    assert set(on_the_data) == {*DataReason, Caution.UNREADABLE_ROW}
    sources = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    joined = re.sub(r'"\s+f?"', "", "".join(sources.values()))
    labels = set(re.findall(r'warnings(?:\.append\(| \+?= \[).*?\s*f?"([a-z ]+): ', joined))
    labels |= set(re.findall(r'"([a-z ]+): ', sources[PACKAGE / "analysis" / "warnings.py"]))
    listed = first_cells("warnings.md")
    assert len(labels) > 8 and {*labels, *Caution} <= {*listed, *Reason}
    assert [words for words in listed if words not in joined] == []


def test_the_public_names_and_the_layers_are_those_of_the_code():
    listed = set(re.findall(r"`celcli\.(\w+)`", text("python.md")))
    assert listed == {*celcli.__all__, "extend"} - {"__version__"}
    assert first_cells("contributing.md")[: len(LAYERS)] == LAYERS
