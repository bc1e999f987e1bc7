"""The pages, in a real browser."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli import CelcliError
from celcli.jobs.common.listener import SILENT
from celcli.pages import survey
from celcli.wording import printable
from tests.making import HOSTILE, write_rows
from tests.results.running import run_cli

CONFIG = "answer: [wave.period]\nmean: {level: {type: constant}, wave: {type: sinusoid}}\nfit: {starts: 1}\n"
TIME, PERIODS = np.arange(150) * 0.1, {"s1": 3.0, "s2": 1.0, "s10": 2.0, "quiet": None}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A batch of three waves, a star with none, one that fails, and waves under hostile names."""
    folder, rng = tmp_path_factory.mktemp("survey"), np.random.default_rng(0)
    (folder / "wave.yaml").write_text(CONFIG)
    (folder / "empty.csv").touch()
    with (folder / "stars.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [["target", "file"], ["broken", "empty.csv"]]
        for number, (name, period) in enumerate((PERIODS | dict.fromkeys(HOSTILE[:6], 0.7)).items()):
            flux = 1000 + (5 * np.cos(2 * np.pi * TIME / period) if period else 0) + rng.normal(size=len(TIME))
            rows.append([name, write_rows(folder / f"{number}.csv", time=TIME, flux=flux, flux_err=1 + 0 * TIME)])
        csv.writer(file).writerows(rows)
    celcli.batch("fit", folder / "wave.yaml", folder / "stars.csv", output=folder / "<i>out", jobs=1)
    celcli.report(folder / "<i>out", folder / "survey.html")
    return folder


def names(page):
    return page.locator("#rows td:nth-child(2)").all_text_contents()


def saved(page):
    with page.expect_download() as download:
        page.keyboard.press("s")
    download.value.save_as("marks.csv")
    with Path("marks.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_the_page_of_a_star(visit, run):
    Path("wave.yaml").write_text(f"# {HOSTILE[0]}\nkernel: {{walk: {{type: drw, tau: 9}}}}\n{CONFIG}")
    flux = np.r_[np.nan, 1000 + 5 * np.cos(2 * TIME[1:]) + np.random.default_rng(0).normal(size=len(TIME) - 1)]
    name = write_rows("<img src=x onerror=alert(1)>.csv", time=TIME, flux=flux, flux_err=1 + 0 * TIME)
    report = json.loads(run("fit", "wave.yaml", name, "-o", "star.h5", "--json").stdout)
    assert run("report", "star.h5", "-o", "star.html").stderr == ""
    page = visit("star.html")
    assert page.inner_text("h1") == name
    assert f"wave.period = {report['parameters']['wave.period']['value']:.3f}"[:-1] in page.inner_text(".answer")
    assert page.inner_text(".verdict") == "good"
    assert [width > 500 for width in page.eval_on_selector_all("img", "all => all.map(x => x.naturalWidth)")] == [
        True
    ] * 4
    text = page.inner_text("body")
    assert all(words in text for words in (HOSTILE[0], "149 of 150", "1 missing value", "AJ, 154, 220", "2009, ApJ"))
    assert "PASP, 125, 306" not in text
    assert page.locator("script").count() == 0


def test_names_stay_text_and_every_star_has_its_picture(visit, folder):
    page = visit(folder / "survey.html")
    assert sorted(names(page)) == sorted(
        [*PERIODS, "broken", *(printable(name.replace("\n", " ")) for name in HOSTILE[:6])]
    )
    assert page.inner_text("h1") == "<i>out"
    assert page.locator("img, i, b").count() == 0
    is_drawn = "all => all.map(x => x.getContext('2d').getImageData(0, 0, x.width, x.height).data.some(Boolean))"
    assert page.eval_on_selector_all("#rows canvas", is_drawn) == [name != "broken" for name in names(page)]
    page.click("#rows >> text=broken")
    assert "the file is empty" in page.inner_text("#reasons")


@pytest.mark.parametrize(
    ("survey_folder", "expected"),
    [
        ("format1/batch-fit", ["", ""]),
        ("format2/survey", ["not converged", "lower limit, not converged"]),
        ("format3/survey", ["not converged", "rounded times, not converged"]),
    ],
)
def test_the_reasons_are_labelled_by_their_codes_in_every_format(visit, survey_folder, expected):
    celcli.report(Path(__file__).parents[1] / "results" / survey_folder, "old.html")
    assert visit("old.html").locator("#rows tr td:last-child").all_inner_texts() == expected


def test_sorting_filtering_and_the_plot(visit, folder):
    page = visit(folder / "survey.html")
    page.click("#titles >> text=wave.period")
    page.click("#titles >> text=wave.period")
    assert names(page)[-1] == "broken"
    page.uncheck("#verdicts [value=none]")
    assert names(page)[:3] == ["s1", "s10", "s2"]
    page.select_option("#add-range", "wave.period")
    page.fill(".range .low", "0.9")
    assert names(page) == ["s1", "s10", "s2"]
    page.fill(".range .high", "2.5")
    assert names(page) == ["s10", "s2"]
    page.select_option("#add-column", "n")
    assert page.locator("#rows td:nth-last-child(2)").all_text_contents() == ["150", "150"]
    page.select_option("#x", "wave.period")
    page.select_option("#y", "wave.period")
    box = page.locator("#ring").bounding_box()
    assert page.eval_on_selector("#points", "x => x.height") == pytest.approx(box["height"], abs=1)
    for share, name in (0.0, "s2"), (1.0, "s10"):
        x, y = page.evaluate("name => [plot.x, plot.y].map(x => x[state.view.findIndex(s => s.name === name)])", name)
        assert [x / box["width"], 1 - y / box["height"]] == pytest.approx([share, share], abs=0.2)
        page.mouse.click(box["x"] + x, box["y"] + y)
        assert page.inner_text("#name") == name
    page.fill("#search", "nothing is called so")
    press(page, "Escape", "y", "u", "End")
    assert names(page) == []


def test_vetting_by_the_keyboard(visit, folder):
    page = visit(folder / "survey.html")
    order = names(page)
    press(page, "y", "n", "j", "m", "k", "x", "y", "c")
    page.keyboard.type('=sum("y,n")')
    press(page, "Enter", "u", "u")
    assert page.inner_text("#name") == order[6]
    page.reload()
    rows = saved(page)
    marks = {row["target"].removeprefix("'"): (row["mark"], row["note"]) for row in rows}
    assert marks == {
        order[0]: ("yes", ""),
        order[1]: ("no", ""),
        order[3]: ("yes", ""),
        order[4]: ("", '\'=sum("y,n")'),
    }
    assert not [cell for row in rows for cell in row.values() if cell.startswith(("=", "+", "-", "@"))]
    assert all((folder / "<i>out" / row["result"]).name == row["result"] for row in rows)

    page.evaluate("localStorage.clear()")
    page.reload()
    for text, words in (("a,b\n1,2", "no columns named"), ("result;mark\nx;perhaps", "Nothing was loaded")):
        Path("wrong.csv").write_text(text)
        page.set_input_files("#file", "wrong.csv")
        page.wait_for_selector(f"#message >> text={words}")
    page.set_input_files("#file", "marks.csv")
    page.wait_for_selector("#message >> text=Loaded 4 marks")
    assert saved(page) == rows
    page.select_option("#marked", "yes")
    assert names(page) == [order[0], order[3]]


def test_only_the_rows_in_view_are_drawn(visit, folder):
    star = survey.read_stars([folder / "<i>out" / "s1.wave.h5"], None, 1, SILENT)[0]
    stars = [
        star._replace(key=f"{n}.h5", cells=star.cells | {"target": f"KIC {n}"}, pictures=star.pictures[-1:])
        for n in range(10_000)
    ]
    Path("many.html").write_text(survey.survey_page(stars, [folder], SILENT), encoding="utf-8")
    page = visit("many.html")
    press(page, "End", "k", "y")
    assert len(shown := names(page)) < 20
    assert shown[-2:] == ["KIC 9998", "KIC 9999"]
    last, scroller = page.locator("#rows tr").last.bounding_box(), page.locator("#scroller").bounding_box()
    assert last["y"] + last["height"] == pytest.approx(scroller["y"] + scroller["height"], abs=20)
    assert page.inner_text("#count") == "10000 of 10000 stars shown, 1 marked"


def test_several_configs_are_told_apart_and_a_shared_failure_is_said_once(visit, folder):
    for name in "one.yaml", "two.yaml":
        Path(name).write_text(CONFIG)
    printed = run_cli(
        "batch", "fit", "one.yaml", "two.yaml", f"{folder}/0.csv", f"{folder}/empty.csv", "-o", "both", "-j", "1"
    )
    assert "2 failed" in printed.stdout and printed.stdout.count("  empty: ") == 1
    assert run_cli("summary", "both").stdout.count("empty: ") == 1
    celcli.report("both", "both.html")
    rows = visit(Path("both.html").resolve()).locator("#rows tr").all_text_contents()
    assert [("one.yaml" in row, "two.yaml" in row) for row in rows] == [(True, False), (False, True)] * 2


def test_workers_shards_and_limits(folder, monkeypatch):
    results, alone = folder / "<i>out", (folder / "survey.html").read_bytes()
    monkeypatch.setattr(survey, "_WORTH_A_WORKER", 1)
    monkeypatch.setattr(survey, "_AT_ONCE", 4)
    celcli.report(results, "workers.html", jobs=2)
    assert Path("workers.html").read_bytes() == alone
    monkeypatch.setattr(survey, "MAX_REPORT_STARS", 10)
    with pytest.raises(CelcliError, match="--shard 1/"):
        celcli.report(results, "all.html")
    assert [celcli.report(results, "share.html", shard=f"{n}/2", jobs=1)["stars"] for n in (1, 2)] == [6, 5]


def test_refusals(run, sampled):
    Path("mine.html").write_text("<p>mine")
    Path("nothing").mkdir()
    for arguments, words in [
        ([sampled.path, "-o", "x.pdf"], "End the name in .html"),
        ([sampled.path, "-o", "mine.html"], "--overwrite"),
        (["absent.h5", "-o", "x.html"], "no such result file"),
        (["nothing", "-o", "x.html"], "no results here"),
        (["mine.html", "-o", "x.html"], "not a celcli result"),
    ]:
        assert words in run("report", *arguments, status=2).stderr


@pytest.mark.parametrize("name", ["batch-sample", "batch-bic"])
def test_a_released_survey_has_its_page(visit, name):
    celcli.report(Path(__file__).parents[1] / "results" / "format1" / name, "old.html")
    assert names(visit("old.html")) == ["a", "b"]
