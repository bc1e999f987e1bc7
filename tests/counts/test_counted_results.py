"""The other commands, on a result whose signals were counted."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from pytest import approx

import celcli
from celcli.errors import CelcliError
from celcli.plots.figures import drawings
from tests.counts.making import WHITE, column, star_with
from tests.making import CONFIGS


def test_the_terminal_leads_with_the_signals(two_planets, no_planet):
    head, first, second = repr(two_planets).splitlines()[:3]
    assert head.split() == ["signal", "period,", "d", "K,", "m/s", "score", "verdict"]
    assert first.startswith("planet1") and second.endswith("good")
    assert "planet.K < " in repr(no_planet) and "planet.K < " in no_planet._repr_html_().replace("&lt;", "<")


def test_a_chain_samples_the_model_that_was_chosen(two_planets):
    result = celcli.sample(shutil.copy(two_planets.path, "two.h5"))
    assert result.problem.names == two_planets.problem.names
    assert result.report["converged"] and column(result, "verdict") == ["good", "good"]
    assert result.samples["planet1.period"].max() < result.samples["planet2.period"].min()
    assert np.std(result.samples["planet2.K"]) == approx(column(result, "amplitude_error")[1], rel=0.3)


def test_a_chain_with_no_signal_samples_the_noise(no_planet):
    result = celcli.sample(shutil.copy(no_planet.path, "none.h5"))
    assert (result.report["verdict"], result.report["converged"]) == ("none", True)


def test_evidence_at_each_count_is_that_of_a_config_written_for_it():
    class Notes(list):
        note = list.append

        def progress(self, *_):
            pass

    data = star_with(np.random.default_rng(1), (9.0, 2.0), points=40, span=100.0)
    orbit = {"type": "keplerian", "e": 0, "period": {"log_uniform": [2, 50]}, "K": {"uniform": [0, 10]}}
    level, notes = {"level": {"type": "constant"}}, Notes()
    counted = celcli.evidence(
        {"n": WHITE | {"mean": level | {"planet": orbit | {"count": "auto"}}}}, data, listener=notes
    )
    configs = {f"n_{n}": WHITE | {"mean": level | dict.fromkeys("bc"[:n], orbit)} for n in range(3)}
    written = celcli.evidence(configs, data)

    assert [(x["name"], x["count"]) for x in counted["models"]] == [("n_1", 1), ("n_2", 2), ("n_0", 0)]
    values = [[x["log_evidence"] for x in report["models"]] for report in (counted, written)]
    assert values[0] == approx(values[1], abs=0.15)
    assert [note.split(":")[0][-1] for note in notes if "ln Z =" in note] == ["0", "1", "2"]


def test_bic_takes_the_chosen_count(two_planets, no_planet):
    for result in two_planets, no_planet:
        own = next(x for x in celcli.bic(result, sho=1)["models"] if x["name"] == "config")
        assert own["k"] == len(result.problem.names)
        assert own["log_likelihood"] == approx(result.fit.log_likelihood, abs=1.0)


def test_the_table_of_signals(two_planets, no_planet, sampled, run):
    run("export", two_planets.path, "--signals", "-o", "signals.ecsv")
    table = Table.read("signals.ecsv")
    assert (table["period"].tolist(), table["amplitude"].unit) == (column(two_planets, "period"), "m/s")
    assert celcli.export(no_planet, "signals.ecsv", signals=True)["rows"] == 0
    for result, keywords, cause in (two_planets, {}, "--signals"), (sampled, {"signals": True}, "`count`"):
        with pytest.raises(CelcliError, match=cause):
            celcli.export(result, "other.csv", **keywords)


def test_the_table_for_a_paper_gives_a_limit_where_there_is_no_signal(no_planet):
    *_, row = no_planet.table.sections["planet (not detected)"]
    assert row.name == "planet.K"
    assert float(row.estimate.value.removeprefix("< ")) == approx(no_planet.next_signal.upper_limit, rel=0.05)


def test_each_round_has_its_periodogram(two_planets):
    def peak(section):
        period, power = section.axes[0].lines[0].get_data()
        return period[np.argmax(power)], power.max()

    first, second, last = map(peak, drawings(two_planets, "1/d")["periodogram"]().subfigs)
    assert [first[0], second[0]] == approx([41.0, 7.3], rel=0.02)
    assert last[1] < second[1] / 10


def test_pages_and_figures(two_planets, no_planet):
    assert list(celcli.plot(two_planets)["figures"]) == ["fit", "psd", "folded", "periodogram"]
    assert list(celcli.plot(no_planet)["figures"]) == ["fit", "psd", "periodogram"]
    celcli.report(two_planets, output="two.html")
    assert b'class="signals"' in Path("two.html").read_bytes()


def test_check_and_simulate(run):
    assert "Signals like planet1: as many as the data need, up to 8." in run("check", CONFIGS / "rv_search.yaml").stdout
    run("simulate", CONFIGS / "rv_search.yaml", "-o", "fake.csv", "--set", "planet.period={init: 12}", "--n", 80)
    assert column(celcli.fit(CONFIGS / "rv_search.yaml", "fake.csv"), "period") == approx([12], rel=0.02)
