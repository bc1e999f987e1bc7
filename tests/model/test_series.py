"""Many series in one model, from files and a config, against a dense matrix."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import celcli
from celcli.analysis.predict import predict_at
from celcli.errors import CelcliError
from celcli.model.covariance import joined_series
from celcli.model.problem import Problem
from celcli.results.stored_model import load_model, store_model
from tests import oracles
from tests.making import write_rows

NAMES = "ABCD"
# Each takes its sigma, which may be a series' own.
KERNELS = {
    "{type: drw, tau: 0.3}": lambda sigma: lambda lag: sigma**2 * np.exp(-lag / 0.3),
    "{type: drw, tau: 0.004}": lambda sigma: lambda lag: sigma**2 * np.exp(-lag / 0.004),
    "{type: sho, rho: 0.7, Q: 6}": lambda sigma: oracles.sho(sigma, 0.7, 6),
    "{type: granulation, rho: 0.2}": lambda sigma: oracles.sho(sigma, 0.2, np.sqrt(0.5)),
    "{type: matern52, rho: 0.9}": lambda sigma: oracles.matern52(sigma, 0.9),
}
SUBSETS = st.sets(st.sampled_from(NAMES), min_size=1)


@st.composite
def models(draw):
    """Points on a coarse grid, so that times tie and exposures overlap; and terms over some of the series."""
    names = sorted(draw(SUBSETS))
    ticks = {name: sorted(draw(st.sets(st.integers(0, 14), min_size=1, max_size=7))) for name in names}
    lengths = {name: draw(st.sampled_from([0, 0.003, 0.02, 0.04])) for name in names}
    shifts = {name: draw(st.sampled_from([0, 0, 0.011])) for name in names}
    points = [(0.04 * tick + shifts[name], name, lengths[name]) for name in names for tick in ticks[name]]
    term = st.tuples(st.sampled_from(list(KERNELS)), SUBSETS, st.sampled_from([False, True, ["sigma"]]))
    terms = [(text, sorted(some & set(names)) or names, each) for text, some, each in draw(st.lists(term, max_size=3))]
    return names, points, terms, draw(st.booleans())


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(model=models())
def test_ln_l_and_predictions_agree_with_a_dense_matrix(model, build):
    names, points, terms, is_tied = model
    rng = np.random.default_rng(len(points))
    time, label, exposure = map(np.array, zip(*points, strict=True))
    value, error = rng.normal(size=len(time)), rng.uniform(0.2, 0.4, len(time))
    write_rows("star.csv", time=time, flux=value, flux_err=error, band=label)
    kernel = {f"k{n}": yaml.safe_load(text) | {"series": x, "each": each} for n, (text, x, each) in enumerate(terms)}
    kernel["noise"] = {"type": "jitter", "each": True} | ({"sigma": {"same_as": "wave.amplitude"}} if is_tied else {})
    wave = {"type": "sinusoid", "period": 0.3, "t0": 0.1, "each": ["amplitude"]}
    config = {
        "data": {"unit": "raw"},
        "series": {name: {"select": {"band": name}, "exposure": float(exposure[label == name][0])} for name in names},
        "kernel": kernel,
        "mean": {"level": {"type": "constant", "each": True}, "wave": wave},
    }
    if not np.ptp(exposure):
        config |= {"data": {"unit": "raw", "split": "band", "exposure": float(exposure[0])}, "series": None}
    Path("c.yaml").write_text(yaml.safe_dump(config))
    problem = celcli.load("c.yaml", "star.csv")
    theta = np.tile(problem.start, (5, 1))
    is_drawn = [name.endswith(("sigma", "value", "amplitude")) for name in problem.names]
    theta[:, is_drawn] = rng.uniform(0.3, 1.5, (5, sum(is_drawn)))

    def dense(row):
        given, matrix = dict(zip(problem.names, row, strict=True)), np.zeros((len(time),) * 2)
        for n, (text, series, each) in enumerate(terms):
            for seen, key in [([x], f"k{n}.{x}.sigma") for x in series] if each else [(series, f"k{n}.sigma")]:
                sees = np.isin(label, seen)
                matrix += np.outer(sees, sees) * oracles.covariance(KERNELS[text](given[key]), time, time, exposure)
        own = {key: np.array([given[key.format(x)] for x in label]) for key in ("level.{}.value", "wave.{}.amplitude")}
        white = own["wave.{}.amplitude"] if is_tied else np.array([given[f"noise.{x}.sigma"] for x in label])
        wave = own["wave.{}.amplitude"] * np.sinc(exposure / 0.3) * np.cos(2 * np.pi * (time - 0.1) / 0.3)
        return matrix, np.diag(error**2 + white**2), own["level.{}.value"] + wave

    expected = [oracles.log_likelihood(matrix + noise, value - mean) for matrix, noise, mean in map(dense, theta)]
    assert problem.log_likelihood(theta) == pytest.approx(expected, rel=1e-10, abs=1e-10)

    (matrix, noise, mean), found = dense(theta[0]), predict_at(problem, theta[0])
    gain, order = matrix @ np.linalg.inv(matrix + noise), np.argsort(time, kind="stable")
    assert found.mean == pytest.approx((mean + gain @ (value - mean))[order], abs=1e-8)
    assert found.std**2 == pytest.approx(np.diag(matrix - gain @ matrix)[order], abs=1e-8)
    stored = Problem(load_model(store_model(problem.model)), problem.curve)
    assert stored.names == problem.names
    assert stored.log_likelihood(theta[0]) == problem.log_likelihood(theta[0])


def load(model, data="data: {unit: raw, split: band}", overrides=(), bands=("g", "r", "b")):
    rng, band = np.random.default_rng(0), np.tile(bands, 30)
    size = 10.0 ** np.tile(np.arange(len(bands)), 30)
    columns = {"flux": size * (50 + rng.normal(size=len(band))), "flux_err": size / 10}
    write_rows(
        "star.csv", time=np.arange(len(band)) / 10, **columns, band=band, sky=np.where(band == "g", size, np.nan)
    )
    Path("c.yaml").write_text(f"{data}\n{model}")
    return celcli.load("c.yaml", "star.csv", overrides=overrides)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("kernel: {n: {type: jitter, each: true}}\nmean: 0", "n.b.sigma n.g.sigma n.r.sigma"),
        ("kernel: {}", "mean.b.value mean.g.value mean.r.value"),
        ("mean: {type: constant}", "mean.value"),
        ("mean: {p: {type: polynomial, each: [c0], series: [g, r]}}", "p.c1 p.g.c0 p.r.c0"),
        ("kernel: {n: {type: jitter, each: true, g: {sigma: 1}}}\nmean: 0", "n.b.sigma n.r.sigma"),
        ("kernel: {n: {type: jitter, each: true, sigma: 1, g: {sigma: {}}}}\nmean: 0", "n.g.sigma"),
        ("kernel: {n: {type: jitter, each: true, sigma: {same_as: n.r.sigma}}}\nmean: 0", "n.r.sigma"),
        ("kernel: {s: {type: sho, sigma: 1, rho: 1, each: [tau], series: g}}\nmean: 0", "s.g.tau"),
        ("kernel: {s: {type: sho, sigma: 1, rho: 1, Q: 2, each: true, r: {tau: {}}}}\nmean: 0", "s.r.tau"),
        (
            "mean: {p: {type: transit, each: [q1], b: {q1: 0.3}, q2: 0.1}}",
            "p.period p.t0 p.ror p.duration p.b p.g.q1 p.r.q1",
        ),
        ("mean: {x: {type: regressors, columns: [sky], series: g}}", "x.sky"),
        (
            "mean: 0\nkernel: {p: {type: product, series: [g, r], factors: "
            "{a: {type: drw, each: [sigma]}, e: {type: drw, sigma: 1}}}}",
            "p.a.tau p.a.g.sigma p.a.r.sigma p.e.tau",
        ),
        (
            "mean: 0\nkernel: {p: {type: product, series: g, each: true, factors: "
            "{a: {type: drw, g: {tau: 1}}, e: {type: drw, sigma: 1}}}}",
            "p.a.g.sigma p.e.g.tau",
        ),
    ],
)
def test_the_names_of_the_parameters(model, names):
    problem = load(model)
    assert problem.names == names.split() and len(problem.curve) == 90
    for twin in pickle.loads(pickle.dumps(problem)), Problem(load_model(store_model(problem.model)), problem.curve):
        assert twin.names == problem.names
        assert twin.log_likelihood(problem.start) == problem.log_likelihood(problem.start) > -np.inf


def test_each_changes_nothing_where_the_data_are_one_series():
    plain, copied = (
        load(f"kernel: {{n: {{type: drw{each}}}}}", "data: {unit: raw, select: {band: g}}")
        for each in ("", ", each: true")
    )
    assert copied.names == plain.names == ["n.sigma", "n.tau", "mean.value"]
    assert store_model(copied.model) == store_model(plain.model)


def test_set_reaches_a_copy_and_an_entry():
    entries = "series: {blue: {select: {band: b}}, rest: {select: {band: [g, r]}, split: band}}"
    changes = ["n.rest.sigma=2", "n.r.sigma=3", "mean.blue.value=4", "series.blue.unit=raw"]
    problem = load("kernel: {n: {type: jitter, each: true}}", entries, changes)
    assert problem.model.fixed == {"n.g.sigma": 2, "n.r.sigma": 3, "mean.blue.value": 4}
    assert [series.unit for series in problem.curve.series] == ["raw", "ppt", "ppt"]


def test_words_of_series_may_still_name_a_part_and_a_regressor():
    write_rows("old.csv", time=[1, 2, 3], flux=[1, 3, 2], flux_err=[1, 1, 1], each=[1, 0, 2], series=[0, 1, 5])
    Path("c.yaml").write_text("mean: {series: {type: regressors, columns: [each, series], each: 2}}")
    assert celcli.load("c.yaml", "old.csv", overrides=["series.series=3"]).model.fixed == {
        "series.each": 2,
        "series.series": 3,
    }


def test_a_number_with_a_unit_is_in_that_of_its_series():
    entries = "series: {g: {select: {band: g}, unit: ppt}, r: {select: {band: r}, unit: ppm}}"
    problem = load("kernel: {n: {type: jitter, each: true, g: {sigma: 200 ppm}, r: {sigma: 2 ppt}}}", entries)
    assert problem.model.fixed == pytest.approx({"n.g.sigma": 0.2, "n.r.sigma": 2000})
    assert [variable.unit for variable in problem.model.variables] == ["ppt", "ppm"]


def test_default_priors_follow_each_series_as_if_it_were_alone():
    model = "kernel: {d: {type: drw, each: true}, n: {type: jitter, each: true}}"
    priors = {variable.name: variable.prior for variable in load(model).model.variables}
    for band in "grb":
        for variable in load(model, f"data: {{unit: raw, select: {{band: {band}}}}}").model.variables:
            assert priors[variable.name.replace(".", f".{band}.")] == variable.prior


def test_only_series_that_a_process_joins_are_solved_together():
    model = "kernel: {one: {type: drw, series: [b, r]}, own: {type: sho, each: true}, n: {type: jitter}}"
    assert joined_series(load(model).model) == [(0, 2), (1,)]
    combs = "kernel: {m: {type: oscillations, orders: 51, numax: 4, dnu: 0.1, each: true}}"
    assert len(joined_series(load(combs).model)) == 3  # together they would pass the limit of rank


def test_a_transit_is_in_the_photometry_alone_and_in_the_unit_of_each():
    entries = {"ppt": "unit: ppt", "mmag": "value_unit: mmag", "pc": "value_unit: percent, unit: raw", "rv": "kind: rv"}
    data = "series:\n" + "".join(f"  {x}: {{select: {{band: g}}, {keys}}}\n" for x, keys in entries.items())
    problem = load("mean: {type: transit, period: 3, t0: 3, ror: 0.1, duration: 0.2, b: 0, q1: 0, q2: 0}", data)
    depths = problem.mean.parts(np.empty(0), problem.mean.queries(np.array([3.0]), range(4)))["mean"]
    assert depths == pytest.approx([-10, -2500 * np.log10(0.99), -1, 0], abs=1e-5)


def test_offsets_are_those_of_the_files_in_its_series():
    for place, name in enumerate(["rv.csv", "a.csv", "b.csv"]):
        write_rows(name, time=place + np.arange(3) / 3, value=[5, 7, 6], error=[0.01] * 3)
    Path("c.yaml").write_text(
        "series: {rv: {files: rv.csv, kind: rv}, lc: {files: '?.csv', unit: raw}}\n"
        "mean: {o: {type: offsets, series: lc}}"
    )
    problem = celcli.load("c.yaml", "rv.csv", "a.csv", "b.csv")
    assert problem.names == ["o.level2", "o.level3"]
    assert problem.mean.parts(np.array([2.0, 3.0]))["o"].tolist() == [0, 0, 0, 2, 2, 2, 3, 3, 3]
    every = celcli.load("c.yaml", "rv.csv", "a.csv", "b.csv", overrides=["o.series=null"])
    assert [variable.unit for variable in every.model.variables] == ["m/s", "mag", "mag"]


def test_a_series_without_errors_gets_a_jitter_of_its_own():
    entries = (
        "series: {g: {select: {band: g}}, r: {select: {band: r}, error: none}, b: {select: {band: b}, error: none}}"
    )
    assert load("kernel: {n: {type: jitter, series: b}}\nmean: 0", entries).names == ["n.sigma", "jitter.r.sigma"]


UNLIKE = "series: {lc: {select: {band: g}}, rv: {select: {band: r}, kind: rv}}"


@pytest.mark.parametrize(
    ("model", "data", "said"),
    [
        ("kernel: {d: {type: drw}}", UNLIKE, r"c.yaml:2:\d+: d.sigma would be one .*'rv' \(m/s\).*`each: true`"),
        ("kernel: {d: {type: drw, each: [tau]}}", UNLIKE, "d.sigma would be one amplitude"),
        ("mean: {type: polynomial, each: [c0]}", UNLIKE, "mean.c1 would be one amplitude"),
        ("mean: {type: transit, series: rv}", UNLIKE, "'rv' is no flux or magnitude"),
        ("mean: {type: constant, series: lcc}", UNLIKE, "names the series 'lcc'.*Did you mean 'lc'"),
        ("mean: {type: constant, each: true, series: lc, rv: {value: 1}}", UNLIKE, "does not apply to it"),
        ("mean: {type: constant, series: g}", "", "Make some with `data.split`"),
        ("kernel: {n: {type: jitter, each: true, i: {sigma: 1}}}", None, "series 'i'.*The series are: b, g, r"),
        ("kernel: {n: {type: jitter, g: {sigma: 1}}}", None, "Add `each: true`"),
        ("kernel: {n: {type: drw, each: [sigma], g: {tau: 1}}}", None, "list tau under `each`"),
        ("kernel: {n: {type: drw, each: [sigam]}}", None, "Did you mean 'sigma'"),
        ("kernel: {n: {type: drw, each: true, sigam: {uniform: [0, 1]}}}", None, "unknown key 'sigam'"),
        ("kernel: {n: {type: drw, each: []}}", None, "empty list"),
        (
            "kernel: {a: {type: drw, each: true}, z: {type: drw, tau: {same_as: a.tau}}}",
            None,
            "each series has its own",
        ),
        ("kernel: {n: {type: drw, each: true, g: {sgma: 1}}}", None, "Did you mean 'sigma'"),
        (
            "kernel: {d: {type: drw}}",
            "data: {kind: other, error: none, select: {band: g}}\nseries: {a: {value: flux}, s: {value: sky}}",
            r"'a' \(flux\) and 's' \(sky\)",
        ),
        ("mean: 0", "series: {a.b: {}}", "a dot parts"),
        ("mean: 0", "series: [a, b]", "must give each a name"),
        ("mean: 0", "series: {a: {file: x}}", "Did you mean 'files'"),
        ("mean: 0", "data: {kind: mag, value_unit: km/s}", "no unit of `kind: mag`"),
        ("mean: 0", "data: {bin: -1}", "must be a width"),
    ],
)
def test_a_mistake_is_named(model, data, said):
    with pytest.raises(CelcliError, match=said):
        load(model, *[data] * (data is not None))


def test_unlike_series_may_share_a_period_and_a_mean_of_zero():
    problem = load("kernel: {s: {type: sho, each: [sigma]}}\nmean: 0", UNLIKE)
    assert problem.names == ["s.rho", "s.Q", "s.lc.sigma", "s.rv.sigma"]
