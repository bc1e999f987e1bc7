import json
from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.plots.figures import drawings
from celcli.plots.fit import draw_fit, stretches
from tests.making import kernel_config, times

DRW = "{type: drw, sigma: 1, tau: 1}"


def test_a_chain_gives_four_figures_and_leaves_pyplot_alone(run, sampled):
    import matplotlib.pyplot as plt

    settings = dict(plt.rcParams)
    figures = json.loads(run("plot", sampled.path, "-o", "new/figures", "--json").stdout)["figures"]
    assert figures == {name: f"new/figures/example1.example1.{name}.png" for name in ("fit", "psd", "corner", "trace")}
    assert all(plt.imread(path)[..., :3].std() > 0.05 for path in figures.values())
    assert not plt.get_fignums()
    assert dict(plt.rcParams) == settings


@pytest.mark.parametrize(
    ("term", "count", "expected"),
    [(DRW, 1, ["fit", "psd"]), ("{type: jitter}", 30, ["fit", "psd", "corner", "trace"])],
)
def test_the_smallest_models_and_data_are_drawn(term, count, expected, star):
    files = star(kernel_config(term), np.arange(count) + 2457000.0, np.cos(np.arange(count)))
    figures = celcli.plot(*files, format="pdf", overrides=["sample.steps=20"])["figures"]
    assert list(figures) == expected
    assert all(Path(path).read_bytes().startswith(b"%PDF") for path in figures.values())


def test_only_long_gaps_are_cut_out():
    quarter = np.linspace(0, 90, 500)
    assert np.array(stretches(np.r_[quarter, quarter + 700])) == pytest.approx(np.array([[0, 90], [700, 790]]), abs=2)
    assert len(stretches(np.r_[quarter, quarter + 95, quarter + 190])) == 1
    assert len(stretches(np.r_[quarter, quarter + 700, quarter + 1400, 3000])) == 4


def test_magnitudes_run_downwards_and_every_point_is_shown(star):
    time = times("gaps", 90)
    files = star(kernel_config(DRW, mean="15"), time, 15 + np.sin(time), data="kind: mag")
    top = draw_fit(celcli.fit(*files)).axes[:3]
    assert top[0].get_ylabel() == "Magnitude (mag)"
    assert all(axes.yaxis_inverted() for axes in top)
    assert np.concatenate([axes.lines[0].get_xdata() for axes in top]) == pytest.approx(time)


def test_the_folded_transit_is_free_of_the_star(tmp_path):
    planet = "{type: transit, period: 2, t0: 0.5, ror: 0.1, duration: 0.2, b: 0, q1: 0, q2: 0}"
    config = kernel_config("{type: matern52, sigma: 20, rho: 5}", mean=f"{{planet: {planet}}}")
    (tmp_path / "m.yaml").write_text(config)
    celcli.simulate("m.yaml", n=1000, error=0.1, output="lc.csv")
    hours, value = drawings(celcli.fit("m.yaml", "lc.csv"), "1/d")["transit"]().axes[0].lines[0].get_data()
    assert value[np.abs(hours) < 1.7] == pytest.approx(-10, abs=0.5)
    assert value[np.abs(hours) > 2.4] == pytest.approx(0, abs=0.5)


def test_a_periodic_answer_is_folded_and_marked_among_its_aliases(star):
    rng = np.random.default_rng(1)
    time = np.arange(120) + rng.normal(0, 0.003, 120)
    value = 7 + np.cos(2 * np.pi * time / 2.7) + 0.3 * rng.normal(size=120)
    config = "mean: {level: {type: constant}, wave: {type: sinusoid, period: {log_uniform: [1.2, 9]}}}"
    figures = drawings(celcli.fit(*star(config, time, value)), "1/d")
    phase, folded = figures["folded"]().axes[0].lines[0].get_data()
    assert np.std(folded - np.cos(2 * np.pi * phase)) == pytest.approx(0.3, rel=0.2)
    power, answer, rivals = figures["periodogram"]().axes[0].lines[:3]
    marked = sorted([*answer.get_xdata(), *rivals.get_xdata()])
    assert marked == pytest.approx([1 / (1 - 1 / 2.7), 2.7], rel=0.005)
    assert np.interp(marked, *power.get_data()).min() > 0.9 * power.get_ydata().max()


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ("kernel: {k: {type: rotation}}", ["folded", "periodogram"]),
        ("mean: {type: sinusoid, period: 2}", ["folded"]),
        ("mean: {type: sinusoid, period: {uniform: [0, 5]}}", ["folded", "periodogram"]),
        ("mean: {type: transit, b: 0, q1: 0, q2: 0}", ["folded", "periodogram", "transit"]),
        ("answer: [k.tau]\nkernel: {k: {type: drw}}\nmean: {type: sinusoid}", []),
    ],
)
def test_which_answers_are_periodic(config, expected, star):
    time = times("irregular", 60)
    result = celcli.fit(*star(config, time, 100 + np.sin(3 * time)))
    assert sorted(set(drawings(result, "1/d")) - {"fit", "psd"}) == expected
    if expected:
        assert sorted(celcli.plot(result, only=expected)["figures"]) == expected
    else:
        with pytest.raises(celcli.CelcliError, match="its answer has no period"):
            celcli.plot(result, only="folded")


def test_a_name_is_never_read_as_mathtext(star):
    config, data = star(kernel_config(DRW, DRW).replace("k0", "_k"), np.arange(9.0), np.ones(9))
    data = Path(data).rename(r"$\nonsense{$ 星.csv")
    figure = Path(celcli.plot(config, data, only="psd", format="svg")["figures"]["psd"]).read_text()
    assert "nonsense{$ 星.csv" in figure
    assert "_k -->" in figure
