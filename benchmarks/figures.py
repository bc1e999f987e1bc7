"""Draws the README's figure and the picture of a survey's page again. The second needs chromium on the path."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import celcli
from celcli.plots.style import ACCENT, DATA, MODEL, TERMS, new_figure, save
from tests.support.stars import ROOT, SHARED

CONFIGS, FIGURES = ROOT / "configs", ROOT / "docs" / "figures"
DOTS = {"fmt": "o", "markersize": 2.2, "markeredgewidth": 0, "elinewidth": 0.5}


def answer(result: celcli.Result, name: str, words: str, digits: int) -> str:
    return words.format(f"{result.report['parameters'][name]['value']:.{digits}f}")


def draw_rotator(axes) -> None:
    result = celcli.fit(CONFIGS / "rotation.yaml", *SHARED.glob("lightcurves/kplr009726699*"))
    start, curve = 301.0, result.curve
    model, is_shown = celcli.predict(result, grid=600, start=start, end=start + 2), abs(curve.time - start - 1) < 1
    axes.plot(model["time"] - start, model["mean"], color=MODEL)
    axes.errorbar(curve.time[is_shown] - start, curve.value[is_shown], color=DATA, **DOTS)
    axes.set(title=answer(result, "spots.period", "GJ 1243: P = {} d", 5), xlabel="Days", ylabel="Flux (ppt)")


def draw_planet(light, velocities) -> None:
    folder = SHARED / "joint" / "k2-140"
    result = celcli.fit(CONFIGS / "planet.yaml", folder / "K2-140_lc.dat", folder / "K2-140_rvs.dat")
    period, epoch = (result.report["parameters"][name]["value"] for name in ("b.period", "b.t0"))
    data, model = (celcli.predict(result, times=x) for x in (None, epoch + period * np.linspace(-0.5, 0.5, 3001)))
    since, cleaned = (data["time"] - epoch + period / 2) % period - period / 2, data["data"] - data["mean"] + data["b"]
    for axes, names, scale in (light, ["K2"], 24), (velocities, ["CORALIE", "FIES", "HARPS"], 1 / period):
        rows = model["series"] == names[0]
        axes.plot(scale * (model["time"][rows] - epoch), model["b"][rows], color=MODEL)
        for name, colour in zip(names, TERMS if names[1:] else [DATA], strict=False):
            rows = data["series"] == name
            axes.errorbar(scale * since[rows], cleaned[rows], data["error"][rows], color=colour, **DOTS)
    light.set(
        title=answer(result, "b.period", "K2-140 b: P = {} d", 5), xlim=(-4, 4), xlabel="Hours", ylabel="Flux (ppt)"
    )
    velocities.set(
        title=answer(result, "b.K", "and K = {} m/s, in one fit", 0), xlabel="Phase", ylabel="Velocity (m/s)"
    )


def draw_echo(axes) -> None:
    files = (SHARED / "joint" / "mrk335" / f"Mrk335{name}.txt" for name in ("Conti", "Hbeta"))
    result = celcli.fit(CONFIGS / "lag.yaml", *files, overrides=["data.kind=flux"])
    data, model, start = celcli.predict(result), celcli.predict(result, grid=500), result.curve.time[0]
    for series, colour, label in zip(result.curve.series, (DATA, ACCENT), ("continuum", "Hβ"), strict=True):
        rows, line = (table["series"] == series.name for table in (data, model))
        axes.plot(model["time"][line] - start, model["mean"][line], color=MODEL, linewidth=0.7)
        axes.errorbar(data["time"][rows] - start, data["data"][rows], color=colour, label=label, **DOTS)
    axes.legend(handletextpad=0, borderpad=0, loc="upper left")
    axes.set(
        title=answer(result, "walk.Mrk335Hbeta.lag", "Mrk 335: a lag of {} d", 0), xlabel="Days", ylabel="Flux (ppt)"
    )


def overview() -> Figure:
    figure = new_figure(2.1, 10)
    first, second, third, fourth = figure.subplots(1, 4)
    draw_rotator(first)
    draw_planet(second, third)
    draw_echo(fourth)
    return figure


def picture_of_a_survey() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        results, path = Path(folder, "hyades"), Path(folder, "page.html")
        celcli.batch("fit", CONFIGS / "rotation.yaml", SHARED / "populations" / "hyades", output=results)
        celcli.report(results, path)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 760})
        page.goto(path.as_uri())
        for key in "mymyy":
            page.keyboard.press(key)
        page.screenshot(path=FIGURES / "survey.png")


if __name__ == "__main__":
    save(overview, FIGURES / "overview.png")
    picture_of_a_survey()
