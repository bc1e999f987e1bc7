"""What a `response` names, the priors that it gets, and what is refused."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from celcli.config import parse_config
from celcli.data.series import Series
from celcli.errors import CelcliError
from celcli.model.problem import Problem
from celcli.model.symmetry import conventional, sign_symmetries
from celcli.model.terms.quasi_periodic import QuasiPeriodic
from celcli.results.stored_model import load_model, store_model
from celcli.solver import Process, Response, Schedule, Seen
from tests.making import curve_at

LAGGED = "response: {first: {gain: 1}, others: {lag: }}"


def bound(kernel, *overrides, names=("g", "r", "i"), entry=""):
    """The series' scatters are 1, 10 and 100, in unlike quantities."""
    index = np.arange(90) % len(names)
    value = np.resize([1.0, -1.0], 90)[np.arange(90) // len(names)] * 10.0**index
    series = tuple(
        Series(name=name, entry=entry, kind="other", label=f"unit{place}") for place, name in enumerate(names)
    )
    curve = curve_at(np.arange(90.0), value, series_index=index, series=series)
    head = f"series: {{{entry}: {{split: band}}}}" if entry else "data: {split: band}"
    return Problem(parse_config(f"{head}\nkernel: {{{kernel}}}\nmean: 0", "c.yaml", overrides).model, curve)


def test_the_names_of_the_interface():
    problem = bound(
        "walk: {type: drw, series: [g, r], response: {r: {lag: {uniform: [0, 50]}}}}, "
        "activity: {type: matern52, sigma: 1, series: [r, i], response: {i: {slope: {normal: [0, 50]}}, r: {}}}"
    )
    assert problem.names == [
        *("walk.sigma", "walk.tau", "walk.r.gain", "walk.r.lag"),
        *("activity.rho", "activity.i.gain", "activity.i.slope", "activity.r.gain"),
    ]
    units = [variable.unit for variable in problem.model.variables]
    assert units == ["unit0", "d", "unit1 / unit0", "d", "d", "unit2", "unit2 d", "unit1"]
    assert problem.notes == ()


def test_default_priors_follow_each_series_and_its_reference():
    model = bound(f"walk: {{type: drw, {LAGGED}}}").model
    priors = {variable.name: variable.prior.support for variable in model.variables}
    assert priors["walk.sigma"] == pytest.approx((1e-4, 100))
    assert priors["walk.i.gain"] == pytest.approx((-1000, 1000))
    assert priors["walk.r.lag"] == pytest.approx((-29, 29))
    assert bound("walk: {type: drw, sigma: 4, response: {others: {}}}").model.priors.natural_high[1:] == pytest.approx(
        [2.5, 25, 250]
    )


@pytest.mark.parametrize(
    ("response", "overrides", "names"),
    [
        (LAGGED, [], "r.gain r.lag i.gain i.lag"),
        ("response: {r: {gain: 1}, others: {lag: }}", [], "g.gain g.lag i.gain i.lag"),
        ("response: {bands: {}, g: {gain: 1}, i: {width: }}", [], "r.gain i.gain i.width"),
        ("response: {first: {gain: 1}, others: {lag: {same_as: walk.r.lag}}}", [], "r.gain r.lag i.gain"),
        (LAGGED, ["walk.i.width={}"], "r.gain r.lag i.gain i.lag i.width"),
        (LAGGED, ["walk.others.lag=null", "walk.i.gain=2"], "r.gain"),
        ("response: {r: {}}", ["kernel.walk.i.lag.uniform=[0, 5]"], "r.gain i.gain i.lag"),
    ],
)
def test_names_that_stand_for_series(response, overrides, names):
    problem = bound(f"walk: {{type: drw, {response}}}", *overrides, entry="bands")
    assert problem.names[2:] == [f"walk.{name}" for name in names.split()]
    for again in pickle.loads(pickle.dumps(problem)), Problem(load_model(store_model(problem.model)), problem.curve):
        assert again.names == problem.names
        assert again.log_likelihood(problem.start + 0.1) == problem.log_likelihood(problem.start + 0.1)


def test_a_series_may_be_named_like_those_names():
    problem = bound("walk: {type: drw, response: {first: {}}}", names=("g", "first"))
    assert problem.names[2:] == ["walk.first.gain"]
    assert problem.model.terms[0].references == (0,)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("type: drw, response: {r: {slope: 1}}", "c.yaml:2:.*k.r.slope needs a derivative, but a drw has none"),
        ("type: rotation, response: {r: {slope: }}", "a rotation has none"),
        ("type: carma, p: 2, q: 1, response: {r: {slope: }}", "a carma has none"),
        ("type: product, response: {r: {slope: }}, factors: {a: {type: sho}, b: {type: real}}", "a real has none"),
        ("type: product, factors: {a: {type: sho, response: {r: {}}}, b: {type: sho}}", "Move it to the product"),
        ("type: jitter, response: {r: {}}", "no process in time"),
        ("type: drw, each: true, response: {r: {}}", "both `each`"),
        ("type: drw, response: [r]", "must name each series"),
        ("type: drw, response: {lag: 3}", "where a series' name belongs"),
        ("type: drw, response: {r: 3}", "must name what it sets"),
        ("type: drw, response: {r: {lagg: 3}}", "Did you mean 'lag'"),
        ("type: drw, response: {r: {width: -1}}", "must be 0 or more"),
        ("type: drw, response: {z: {}}", "names the series 'z'"),
        ("type: drw, series: g, response: {r: {}}", "does not apply to it"),
        ("type: drw, series: g, response: {g: {lag: }}", "a lag needs two series"),
        ("type: drw, response: {r: {}}", "unlike.*give it `response: {i: {}}`"),
    ],
)
def test_what_is_refused(term, words):
    with pytest.raises(CelcliError, match=words):
        bound(f"k: {{{term}}}")


def test_a_response_needs_series_with_names():
    with pytest.raises(CelcliError, match="all the data are one series"):
        parse_config(f"kernel: {{walk: {{type: drw, {LAGGED}}}}}", "c.yaml")


@pytest.mark.parametrize(
    ("kernel", "words"),
    [
        ("k: {type: drw, response: {others: {}}}", "only the products of k.sigma and its gains"),
        ("k: {type: drw, sigma: 1, response: {others: {lag: }}}", "only the differences between the lags"),
        (f"k: {{type: drw, {LAGGED}}}, q: {{type: drw, sigma: 1, response: {{others: {{}}}}}}", "exact but slow"),
    ],
)
def test_notes_on_what_cannot_be_measured_or_is_slow(kernel, words):
    (note,) = bound(kernel).notes
    assert words in note


def test_lags_that_differ_by_too_many_points_are_refused():
    problem = bound("k: {type: drw, response: {r: {lag: 1500}}}, q: {type: drw, response: {r: {}}}", names=("g", "r"))
    long = curve_at(np.arange(2000.0), series_index=np.arange(2000) % 2, series=problem.curve.series)
    with pytest.raises(CelcliError, match="differ in a series' lag by 1500 d"):
        problem.on(long).log_likelihood(problem.start)


@pytest.mark.parametrize(
    ("response", "is_mirrored"),
    [
        ("others: {slope: }", True),
        ("others: {}, r: {gain: {uniform: [0, 5]}}", False),
        ("others: {}, r: {slope: 2}", False),
        ("others: {}, r: {gain: 1}", False),
    ],
)
def test_a_process_has_no_sign_only_if_nothing_gives_it_one(response, is_mirrored):
    problem = bound(f"k: {{type: sho, sigma: 1, response: {{{response}}}}}")
    theta = np.r_[problem.start[:2], problem.start[2:] - 200]
    assert bool(sign_symmetries(problem.model)) == is_mirrored
    assert np.array_equal(conventional(problem, theta), theta) != is_mirrored
    assert problem.log_likelihood(conventional(problem, theta)) == pytest.approx(problem.log_likelihood(theta))


def test_the_quasi_periodic_kernel_is_as_close_as_the_manual_says():
    blocks = QuasiPeriodic().blocks({"sigma": 2.0, "period": 5.0, "timescale": 15.0, "harmonic_scale": 0.5})
    lag, step = np.linspace(0, 60, 900), 1e-3

    def exact(x):
        return 4 * np.exp(-(x**2) / (2 * 15**2) - np.sin(np.pi * x / 5) ** 2 / (2 * 0.5**2))

    bend = (2 * exact(lag) - exact(lag + step) - exact(lag - step)) / step**2
    for response, expected, share in (Response(), exact(lag), 0.01), (Response(0.0, 1.0), bend, 0.04):
        process = Process(blocks, Schedule(lag[:1]), np.zeros(1), [Seen(len(blocks), [response])])
        assert process.cross_dot(lag, np.ones(1)) == pytest.approx(expected, abs=share * expected[0])


def test_points_without_errors_at_one_time_are_two_things_if_their_slopes_differ():
    problem = bound("k: {type: sho, sigma: 1, rho: 9, Q: 2, response: {r: {gain: 2, slope: }}}", names=("g", "r"))
    bare = problem.on(replace(problem.curve, time=np.arange(90.0) // 2, error=np.zeros(90)))
    assert np.isfinite(bare.log_likelihood([1.0]))
    assert (
        bare.with_model(bound("k: {type: sho, response: {r: {}}}", names="gr").model.spec).log_likelihood(
            [1.0, 9, 2, 3]
        )
        == -np.inf
    )
