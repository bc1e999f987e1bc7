import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import celcli
from tests import oracles
from tests.making import CADENCE, kernel_config, times

MEAN = """
  trend: {type: polynomial, degree: 1, c0: 0.4, c1: 1e-4}
  wave: {type: sinusoid, amplitude: 0.7, period: 1.3, t0: 0.2}"""


def mean_parts(at, time, exposure):
    wave = 0.7 * np.cos(2 * np.pi * (at - 0.2) / 1.3) * np.sinc(exposure / 1.3)
    return 0.4 + 1e-4 * (at - (time[0] + time[-1]) / 2), wave


@pytest.mark.parametrize("name", oracles.TERMS)
@pytest.mark.parametrize(("kind", "exposure"), [("gaps", 0), ("tied", 0), ("gaps", CADENCE)])
def test_every_column_matches_a_dense_solve(name, kind, exposure, star):
    rng, time = np.random.default_rng(3), times(kind, 24)
    value, error = rng.normal(size=24), rng.uniform(0.2, 0.4, 24)
    terms = oracles.TERMS[name], oracles.TERMS["real"]
    config = kernel_config(terms[0][0], terms[1][0], "{type: jitter, sigma: 0.2}", mean=MEAN)
    result = celcli.fit(*star(config, time, value, error, data=f"exposure: {exposure}"))
    kernel = oracles.total(terms[0][1], terms[1][1])
    matrix = oracles.covariance(kernel, time, time, exposure) + np.diag(error**2 + 0.04)
    residual = value - sum(mean_parts(time, time, exposure))
    elsewhere = rng.permutation(
        np.r_[time[::3], time[::3] + 0.007, time[0] - 500, time[-1] + 0.3, time.mean(), time[0]]
    )

    for query in elsewhere, None:
        table, at = celcli.predict(result, times=query), time if query is None else query
        crosses = [oracles.covariance(own, at, time, exposure) for _, own in terms]
        parts = [*(cross @ np.linalg.solve(matrix, residual) for cross in crosses), *mean_parts(at, time, exposure)]
        explained = np.sum(sum(crosses) * np.linalg.solve(matrix, sum(crosses).T).T, axis=1)
        variance = oracles.covariance(kernel, at[:1], at[:1], exposure)[0, 0] - explained
        assert list(table.columns)[:7] == ["time", "mean", "std", "k0", "k1", "trend", "wave"]
        assert np.array_equal(table["time"], at)
        actual = np.array(list(table.columns.values())[1:7])
        assert actual == pytest.approx(np.array([sum(parts), np.sqrt(variance), *parts]), abs=1e-8)

    assert table["detrended"] == pytest.approx(value - sum(parts[:3]) + parts[2].mean(), abs=1e-8)
    for point in range(len(time)):
        others = np.arange(len(time)) != point
        weights = np.linalg.solve(matrix[np.ix_(others, others)], matrix[point, others])
        deviation = np.sqrt(matrix[point, point] - weights @ matrix[point, others])
        expected = (residual[point] - weights @ residual[others]) / deviation
        assert table["loo_residual"][point] == pytest.approx(expected, abs=1e-8)


def test_gaps_of_thousands_of_timescales_do_not_overflow(star):
    time, value = 700.0 * np.arange(4), np.array([1.0, -2.0, 0.5, 3.0])
    config = kernel_config("{type: rotation, variance: 4, timescale: 0.2, period: 15, factor: 0.01}")
    table = celcli.predict(*star(config, time, value, 1.0), times=np.r_[time, time[:3] + 350])
    assert table["mean"] == pytest.approx(np.r_[0.8 * value, 0, 0, 0], abs=1e-12)
    assert table["std"] ** 2 == pytest.approx([0.8] * 4 + [4] * 3)


def test_forty_thousand_times_on_as_many_points_need_little_memory(star):
    time = CADENCE * np.arange(40_000)
    result = celcli.fit(*star(kernel_config(oracles.TERMS["sho"][0]), time, np.sin(time)))
    tracemalloc.start()
    table = celcli.predict(result, times=time + CADENCE / 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000 * 500

    # Far from the ends every query sees the same neighbours, and those far off do not matter.
    near, kernel = CADENCE * (np.arange(-200, 200) + 0.5), oracles.TERMS["sho"][1]
    cross, matrix = kernel(np.abs(near)), oracles.covariance(kernel, near, near) + 0.09 * np.eye(400)
    assert table["std"][500:-500] == pytest.approx(np.sqrt(1.21 - cross @ np.linalg.solve(matrix, cross)), abs=1e-8)


def test_times_of_a_file_keep_their_order(run, sampled):
    Path("times.txt").write_text("7.5\n-1\n3\n3\n")
    printed = np.genfromtxt(
        io.StringIO(run("predict", sampled.path, "--times", "times.txt").stdout), delimiter=",", names=True
    )
    assert printed["time"].tolist() == [7.5, -1, 3, 3]
    assert printed["mean"].tolist() == celcli.predict(sampled, times=[7.5, -1, 3, 3])["mean"].tolist()


def test_a_grid_spans_the_data_unless_told_otherwise(sampled):
    time = sampled.curve.time
    assert celcli.predict(sampled, grid=3)["time"] == pytest.approx([time[0], (time[0] + time[-1]) / 2, time[-1]])
    assert celcli.predict(sampled, grid=3, start=-2, end=20)["time"].tolist() == [-2, 9, 20]


def test_times_in_another_system_bring_a_warning(sampled):
    assert "time system" in celcli.predict(sampled, times=[2457000.0]).report["warnings"][-1]


def test_a_part_cannot_take_a_standard_column(star):
    config = "kernel: {std: {type: drw, sigma: 1, tau: 1}, std_part: {type: drw, sigma: 2, tau: 1}}\nmean: 3"
    table = celcli.predict(*star(config, np.arange(5.0), np.arange(5.0)), grid=4)
    assert table.report["parts"] == {"std": "std_part_part", "std_part": "std_part", "mean": "mean_part"}
    assert table["std_part"] == pytest.approx(4 * table["std_part_part"])
    assert table["mean_part"].tolist() == [3] * 4
