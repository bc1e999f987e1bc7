"""Writing a light curve, and reading times alone."""

import numpy as np
import pytest

from celcli import tables
from celcli.data import DataOptions, read_times, write_light_curve
from celcli.errors import CelcliError
from tests.making import curve_at

TIME = np.cumsum(np.random.default_rng(3).uniform(0.1, 1, 40))
NOISE = np.random.default_rng(4).normal(size=40)
ERROR = np.full(40, 0.1)


def write(path, value=NOISE, error=0.1, **fields):
    write_light_curve(path, curve_at(TIME, value, error, **fields), [DataOptions()])


@pytest.mark.parametrize("name", ["draw.csv", "draw.FITS"])
@pytest.mark.parametrize("unit", ["auto", "raw", "ppt", "ppm", "relative"])
@pytest.mark.parametrize("level", [0, 12, 1000])
def test_a_written_curve_reads_back_exactly(name, unit, level, tmp_path, read):
    path, value, exposure = tmp_path / name, level + NOISE, 0.1 / 3
    write(path, value, unit=unit, exposure=exposure, regressors={"x, y": NOISE**2})
    for read_as in unit, "auto":
        curve = read(path, unit=read_as, exposure="auto", regressors=["x, y"])
        actual = curve.time, curve.value, curve.error, curve.regressors["x, y"]
        assert np.array_equal(actual, [TIME, value, ERROR, NOISE**2]) and curve.exposure == exposure
        assert curve.unit == unit.replace("auto", "raw") and not curve.warnings
    assert np.array_equal(read_times(path)[""], TIME) and list(tmp_path.iterdir()) == [path]


def test_zero_errors_read_back(tmp_path, read):
    write(tmp_path / "draw.csv", error=0, unit="ppt")
    assert read(tmp_path / "draw.csv", unit="ppt").error.tolist() == [0] * 40


def test_a_failed_write_leaves_the_old_file(tmp_path, save, monkeypatch):
    def fill_the_disk(_):
        yield "time,"
        raise OSError(28, "No space left on device")

    path = save("old", "draw.csv")
    monkeypatch.setattr(tables, "csv_lines", fill_the_disk)
    with pytest.raises(CelcliError, match="No space left"):
        write(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "said"), [("draw.png", r"\.csv or \.fits"), ("absent/draw.csv", "folder")])
def test_an_impossible_output_is_refused(name, said, tmp_path):
    with pytest.raises(CelcliError, match=said):
        write(tmp_path / name)


@pytest.mark.parametrize(
    "text",
    [
        "3.5\n1\n2\n",
        "# nights\nwhen\n3.5\n1\nnan\n2",
        "time (h)\n84\n24\n48\n",
        "flux,time\n,3.5\n5,1\n6,2\n",
    ],
)
def test_times_keep_the_order_of_the_file(text, save):
    assert read_times(save(text))[""].tolist() == [3.5, 1, 2]


def test_times_take_the_options_that_fit_the_file(save):
    options = DataOptions(time="when", value="v", select={"band": "g"})
    assert read_times(save("when,v,band\n1,5,g\n2,6,r\n"), options)[""].tolist() == [1]
    assert read_times(save("7\n8\n"), options)[""].tolist() == [7, 8]


def test_a_list_of_dates_is_mjd(save):
    assert read_times(save("2020-03-01 06:00\n2020-03-02 06:00\n"))[""].tolist() == [58909.25, 58910.25]


def test_a_mistyped_time_is_refused_with_its_line(save):
    with pytest.raises(CelcliError, match="line 3: '3x' is not a time"):
        read_times(save("1\n2\n3x\n4\n"))
