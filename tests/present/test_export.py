"""Samples and tables for a paper."""

import csv
import re
import subprocess
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from astropy import constants, table, units
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import celcli
from celcli import CelcliError
from celcli.present.latex import as_latex
from celcli.present.paper_table import PaperTable, TableRow
from celcli.present.rounding import Estimate, estimate_of
from celcli.present.symbols import is_epoch, is_searched, symbols
from tests.conftest import program
from tests.making import HOSTILE


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "fits"])
def test_the_samples_read_back_with_their_derived_values(orbit, suffix):
    report = celcli.export(orbit, f"samples.{suffix}")
    with warnings.catch_warnings(action="ignore"):  # the FITS standard has no mass of the Earth
        read = table.Table.read(f"samples.{suffix}")
    assert read.colnames == [*orbit.problem.names, "b.msini", "b.semimajor_axis", "log_posterior"]
    theta = np.column_stack([read[name] for name in orbit.problem.names])
    np.testing.assert_array_equal(theta, orbit.chain.samples())
    np.testing.assert_allclose(read["log_posterior"], orbit.problem.log_posterior(theta), rtol=1e-9)
    mass, period = read["b.msini"].value * constants.GM_earth.value, read["b.period"].value * 86400
    speed = np.cbrt(2 * np.pi / period) * mass / np.cbrt(constants.GM_sun.value + mass) ** 2
    np.testing.assert_allclose(speed, read["b.K"].value, rtol=1e-6)
    assert report["rows"] == len(read)
    assert suffix == "csv" or [units.Unit(str(read[x].unit)) for x in ("b.K", "b.msini")] == ["m/s", "earthMass"]


def test_thinning_keeps_whole_steps(orbit):
    celcli.export(orbit, "thin.csv", thin=7)
    expected = orbit.chain.theta[orbit.chain.burn :: 7, :, 0].ravel()
    np.testing.assert_array_equal(np.loadtxt("thin.csv", delimiter=",", skiprows=1)[:, 0], expected)


def test_no_cell_is_a_formula(hostile):
    celcli.export(hostile, "samples.csv")
    with Path("samples.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:-1] == hostile.problem.names
    assert not [name for name in header if re.match(r"\s*[=+\-@]", name)]
    assert np.isfinite(np.array(rows, dtype=float)).all()


@given(st.floats(-1e7, 1e7), st.floats(1e-6, 1e5), st.floats(1, 30))
def test_a_value_has_the_digits_of_its_smaller_error(median, below, ratio):
    found = estimate_of({"p16": median - below, "median": median, "p84": median + ratio * below})
    value, low, high = map(Decimal, found)
    assert value.as_tuple().exponent == low.as_tuple().exponent == high.as_tuple().exponent
    assert 2 <= len(low.as_tuple().digits) <= 3 or below >= 100
    assert [float(x) for x in found] == pytest.approx([median, below, ratio * below], abs=0.051 * below)


def test_what_the_parts_declare_tells_epochs_and_searched_parameters():
    names = ["b.t0", "b.tess.t0", "b.tp", "b.period", "modes.numax", "modes.dnu", "granulation.rho", "b.ror"]
    assert [name for name in names if is_epoch(name)] == ["b.t0", "b.tess.t0", "b.tp"]
    assert [name for name in names if is_searched(name)] == ["b.period", "modes.numax", "modes.dnu"]
    assert [estimate_of({"value": 1325.123456}, name).value for name in ("b.t0", "b.period")] == [
        "1325.12346",
        "1325.1",
    ]


def test_symbols_that_would_be_alike_are_told_apart():
    names = ["b.period", "c.period", "b.a", "x.a", "n.A.sigma", "m.A.sigma", "n.B.sigma", "t.c2", "x.phi", "r.airmass"]
    found = [" ".join(f"{x}_{y}".strip("_") for x, y in symbol) for symbol in symbols(names, ["b", "c"]).values()]
    assert found == ["P_b", "P_c", "a/R_⋆", "a", "σ_n,A", "σ_m,A", "σ_B", "c_2", "φ", ""]


def test_the_table_has_symbols_units_priors_and_rounded_values(orbit):
    celcli.export(orbit, "table.tex")
    text, found = Path("table.tex").read_text(encoding="ascii"), orbit.report["parameters"]["b.K"]
    assert r"\quad b.period & $P$ & d & $\mathcal{LU}(5, 5.5)$ & $" in text
    assert r"\quad b.e & $e$ &  & fixed & $0$ \\" in text
    assert r"b.msini & $M_{\mathrm{p}}\sin i$ & $M_{\mathrm{\oplus}}$" in text
    assert re.search(rf"b\.K & \$K\$ & m\\,s\$\^{{-1}}\$ & .* & \${{?{found['median']:.2f}", text)
    assert "time system, BJD." in text
    assert "not converged" in text


def test_latex_compiles_whatever_the_names(orbit, hostile, sampled):
    for number, result in enumerate([orbit, hostile, sampled]):
        celcli.export(result, f"{number}.tex")
    every = "".join(map(chr, [*range(0x250), *range(0x370, 0x400), 0x2028, 0xD800, 0x1F600]))
    texts = [*HOSTILE, *(every[start : start + 4] for start in range(0, len(every), 4)), "x" * 100_000]
    rows = [
        TableRow(text, text, f"= {text[:9]}", Estimate("1e-08", "2.0e-09", "3.0e-09"), "", (("σ", text),))
        for text in texts
    ]
    Path("3.tex").write_text(as_latex(PaperTable(HOSTILE[6], {"[*": rows * 3}, HOSTILE)), encoding="ascii")
    inputs = "".join(rf"\input{{{number}}}" for number in range(4))
    Path("paper.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\begin{{document}}Text.{inputs}\end{{document}}"
    )
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper"]
    outcome = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert outcome.returncode == 0, outcome.stdout[-2000:]
    assert not re.search("Missing character|Float too large|LaTeX Font Warning", Path("paper.log").read_text("latin-1"))


def test_in_markdown_every_name_stays_text(hostile):
    celcli.export(hostile, "table.md")
    tokens = (
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(Path("table.md").read_text(encoding="utf-8"))
    )
    inline = [token.children for token in tokens if token.type == "inline"]
    assert set(hostile.problem.names) <= {"".join(x.content for x in children) for children in inline}
    markup = {x.content or x.type for children in inline for x in children if x.type != "text"}
    assert markup == {"strong_open", "strong_close", "<sub>", "</sub>"}
    assert sum(token.type == "table_open" for token in tokens) == 1


@pytest.mark.parametrize("name", ["table.tex", "table.md"])
def test_a_table_that_was_edited_is_kept(sampled, run, name):
    for _ in range(2):
        assert run("export", sampled.path, "-o", name).stderr == ""
    Path(name).write_text(edited := Path(name).read_text().replace("Priors", "Our priors"))
    assert "--overwrite" in run("export", sampled.path, "-o", name, status=2).stderr
    assert Path(name).read_text() == edited
    run("export", sampled.path, "-o", name, "--overwrite")


def test_refusals(example1):
    result = celcli.fit(*example1)
    for output, keys, words in [
        ("x.csv", {}, "it has no chain"),
        ("x.pdf", {}, "cannot tell what to write"),
        ("x.tex", {"thin": 2}, "for the samples alone"),
        ("absent/x.tex", {}, "there is no folder"),
    ]:
        with pytest.raises(CelcliError, match=words):
            celcli.export(result, output, **keys)
    with pytest.raises(CelcliError, match="one of the inputs"):
        celcli.export(celcli.sample(result, steps=4), example1[1], overwrite=True)
