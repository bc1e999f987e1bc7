"""Files to series: `split`, entries, units, one median, and bins."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from celcli.config import parse_config
from celcli.data import read_light_curve, read_times
from celcli.errors import CelcliError
from tests.data.samples import said
from tests.making import write_rows

RVS = "1 1.5 0.01 HARPS\n2 30.2 0.02 FIES\n3 1.6 0.01 HARPS\n3 30.1 0.02 FIES\n5 7 0.03 PFS\n"


def read_as(config, *paths):
    return read_light_curve(paths, parse_config(config, "c.yaml").entries)


def by_series(curve, column="value"):
    return {
        x.name: getattr(curve, column)[rows].tolist() for x, rows in zip(curve.series, curve.series_rows, strict=True)
    }


def test_a_column_splits_the_rows(save):
    curve = read_as("data: {split: 3, kind: rv, value_unit: km/s, select: {3: [harps, FIES]}}", save(RVS))
    assert by_series(curve) == {"FIES": [30200, 30100], "HARPS": [1500, 1600]}
    assert curve.error.tolist() == [10, 20, 10, 20] and curve.unit == "m/s" and not curve.warnings
    assert [(source.kept, source.dropped) for source in curve.sources] == [(4, {"not selected": 1})]


def test_a_column_of_labels_is_not_taken_for_the_error(save):
    curve = read_as("data: {split: 2, unit: raw}", save("1 50 10.0\n2 60 9\n3 70 10\n"))
    assert by_series(curve, "error") == {"9": [0], "10": [0, 0]}
    assert [series.name for series in curve.series] == ["9", "10"]


def test_each_series_is_judged_and_normalised_on_its_own():
    flux, error = [100, 102, 101, 9999, 9990, 9999, 10001], [1, 1, 1, 0, 0, 0, 0]
    path = write_rows("a.csv", time=range(7), flux=flux, flux_err=error, band=list("gggrrrr"))
    curve = read_as("data: {split: band, unit: relative}", path)
    assert by_series(curve)["g"] == pytest.approx([100 / 101 - 1, 102 / 101 - 1, 0])
    assert by_series(curve)["r"] == pytest.approx(np.array(flux[3:]) / 9999 - 1)
    assert not curve.warnings and any("all zero for 'r'" in note for note in curve.notes)


def test_rows_without_a_label_and_labels_without_rows_are_told(save):
    path = save("time,flux,flux_err,tel\n1,5,1,a\n2,6,1,\n3,7,1,a\n4,nan,1,b\n5,7,1,c\n")
    curve = read_as("data: {split: tel, unit: raw}", path)
    assert list(by_series(curve)) == ["a", "c"]
    assert curve.sources[0].dropped == {"missing tel": 1, "missing value": 1}
    assert said(curve.notes, "line 3") and said(curve.notes, "no row for 'b' is usable")
    assert said(read_as("data: {unit: raw, select: {tel: [a, z]}}", path).notes, "no row has 'z'")


def test_entries_take_files_by_pattern_and_may_share_one(save):
    rvs = save("time,rv,rv_err,s,s_err,inst\n1,5,1,0.2,0.1,H\n2,6,1,0.3,0.1,P\n3,7,1,,,H\n", "star/rvs.csv")
    sectors = [save(f"time,flux\n{n},100\n{n}.5,102\n", f"tess{n}.csv") for n in (1, 2)]
    config = """
    data: {unit: ppm}
    series:
      tess: {files: "tess*", split: file}
      rv: {files: [nothing, star/*.csv], kind: rv, split: inst}
      s: {files: rvs.csv, kind: other, value: s, split: inst}
    """
    curve = read_as(config, sectors[1], rvs, sectors[0])
    assert {series.name: series.unit for series in curve.series} == {
        **dict.fromkeys(["tess2", "tess1"], "ppm"),
        **dict.fromkeys(["rv_H", "rv_P"], "m/s"),
        **dict.fromkeys(["s_H", "s_P"], "raw"),
    }
    assert by_series(curve, "file_index") | {"rv_H": [1, 1], "s_H": [1], "tess1": [2, 2]} == by_series(
        curve, "file_index"
    )
    assert curve.paths == [str(sectors[1]), str(rvs), str(sectors[0])] and curve.unit == "mixed" and not curve.warnings


def test_stated_zeros_land_on_one_axis(save):
    heads = {"kepler": ("BKJD", 2454833), "tess": ("BTJD", 2457000), "ground": ("BMJD", 2400000.5)}
    paths = [
        save(f"{head},flux\n{2457100 + n - zero},50\n{2457200 + n - zero},51\n", f"{name}.csv")
        for n, (name, (head, zero)) in enumerate(heads.items())
    ]
    curve = read_as("data: {split: file}", *paths)
    assert by_series(curve, "time") == {"kepler": [2267, 2367], "tess": [2268, 2368], "ground": [2269, 2369]}
    assert not curve.warnings
    assert read_times(paths[2], system=curve.time_system)[""].tolist() == [2269, 2369]
    assert read_times(paths[0], system="BMJD")[""].tolist() == [57099.5, 57199.5]


@pytest.mark.parametrize(
    ("head", "keys", "values", "expected", "unit"),
    [
        ("rv (km/s),rv_err (km/s)", "kind: rv", [1, 2], [1000, 2000, 100], "m/s"),
        ("rv (km/s),rv_err (m/s)", "kind: rv", [1, 2], [1000, 2000, 0.1], "m/s"),
        ("rv (m/s),rv_err", "value_unit: km/s", [1, 2], [1, 2, 0.1], "m/s"),
        ("rv_kms,error", "kind: rv", [1, 2], [1000, 2000, 100], "m/s"),
        ("rv (km/s),rv_err (km/s)", "", [1, 2], [1, 2, 0.1], "raw"),
        ("y,dy", "value_unit: km/s, kind: other", [1, 2], [1000, 2000, 100], "m/s"),
        ("y,dy", "value_unit: ppm, unit: ppt", [-300, 500], [-0.3, 0.5, 1e-4], "ppt"),
        ("y,dy", "value_unit: ppt", [3, 5], [3, 5, 0.1], "ppt"),
        ("y,dy", "value_unit: percent", [-1, 2], [-10, 20, 1], "ppt"),
        ("y,dy", "value_unit: percent, unit: ppm", [99, 102], [-1e4, 2e4, 1e3], "ppm"),
        ("y,dy", "value_unit: relative, unit: ppt", [0.98, 0.99], [-20, -10, 100], "ppt"),
        ("y,dy", "value_unit: relative", [-0.02, 0.01], [-0.02, 0.01, 0.1], "relative"),
        ("y,dy", "value_unit: mmag, unit: ppt", [-1, 1], [0.92103, -0.92103, 0.09219], "ppt"),
        ("y,dy", "value_unit: mag", [-1, 1], [-1, 1, 0.1], "raw"),
    ],
)
def test_the_unit_of_the_values(head, keys, values, expected, unit, save):
    curve = read_as(f"data: {{{keys}}}", save(f"time,{head}\n1,{values[0]},0.1\n2,{values[1]},0.1\n"))
    assert [*curve.value, curve.error[0]] == pytest.approx(expected, rel=1e-4)
    assert curve.unit == unit and not curve.warnings


@pytest.mark.parametrize("split", ["no", "file"])
@pytest.mark.parametrize("kind", ["flux", "mag"])
def test_files_may_take_one_median(split, kind):
    flux = np.array([90.0, 100, 110, 120, 130])
    value = flux if kind == "flux" else 20 - 2.5 * np.log10(flux)
    paths = [write_rows(f"n{x[0]}.csv", time=x, **{kind: value[x]}) for x in ([0, 1], [2, 3, 4])]
    together, apart = (
        read_as(f"data: {{unit: relative, normalise: {x}, split: {split}}}", *paths) for x in ("together", "file")
    )
    assert together.value == pytest.approx(flux / 110 - 1)
    assert apart.value == pytest.approx(flux / [95, 95, 120, 120, 120] - 1)


def test_bins_are_weighted_means_within_a_series():
    columns = {"flux": [1, 4, 9, 2, 7], "flux_err": [1, 2, 1, 1, 3], "sky": [0, 5, 0, 1, 2]}
    path = write_rows("a.csv", time=[0, 0.5, 0.25, 1, 3.5], **columns, band=list("ggrgg"))
    entries = parse_config("data: {unit: raw, split: band, bin: 24 h}", "c.yaml").entries
    curve = read_light_curve([path], entries, {"sky": ()})
    assert curve.time == pytest.approx([0.1, 0.25, 1, 3.5]) and curve.value == pytest.approx([1.6, 9, 2, 7])
    assert curve.error == pytest.approx([0.8**0.5, 1, 1, 3]) and curve.regressors["sky"] == pytest.approx([1, 0, 1, 2])
    assert (curve.sources[0].kept, curve.sources[0].dropped) == (4, {"merged into bins": 1})


def test_a_bin_of_unbroken_exposures_is_one_long_exposure():
    path = write_rows("a.csv", time=2458000.1 + np.arange(300) / 720, flux=np.arange(300.0), flux_err=np.ones(300))
    curve = read_as("data: {unit: raw, exposure: 2 min, bin: 30 min}", path)
    assert curve.value == pytest.approx(7 + 15 * np.arange(20)) and curve.exposures == pytest.approx(1 / 48)


def test_bins_of_a_day_keep_nights_whole():
    time = [0.9, 0.95, 1.7, 1.8, 1.93, 2.75, 2.99]
    curve = read_as("data: {unit: raw, bin: 1}", write_rows("a.csv", time=time, flux=[1, 1, 2, 2, 2, 3, 3]))
    assert curve.value == pytest.approx([1, 2, 3])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.floats(0, 9), min_size=1, max_size=40), st.sampled_from([0.01, 0.4, 3, 100]))
def test_bins_keep_the_weighted_sum_and_do_not_overlap(time, width):
    rng = np.random.default_rng(len(time))
    value, error = rng.normal(size=len(time)), rng.uniform(0.1, 2, len(time))
    path = write_rows("a.csv", time=time, flux=value, flux_err=error)
    curve = read_as(f"data: {{unit: raw, bin: {width}, repeats: keep}}", path)
    assert np.sum(curve.error**-2) == pytest.approx(np.sum(error**-2))
    assert np.sum(curve.value / curve.error**2) == pytest.approx(np.sum(value / error**2))
    assert (np.diff(curve.time) >= (curve.exposures[1:] + curve.exposures[:-1]) / 2).all()


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ("series: {a: {files: a.csv}, b: {files: 'tess*'}}", r"c.yaml:1:\d+: the series 'b' has no points"),
        ("series: {a: {files: a.csv}}", "b.v2.csv: no series takes this file"),
        ("series: {a: {}, b: {select: {tel: z}}}", "no row has 'z'.*the series 'b'"),
        ("series: {a: {}, b: {time_range: [900, 901]}}", "no point lies between.*the series 'b'"),
        ("data: {split: file}", "b.v2.csv: .*'b.v2', but a dot"),
        ("data: {split: scope}", "'1.5m', but a dot"),
        ("data: {split: frame}", "column 'frame', which has 300 values.*limit is 100"),
        ("data: {split: tle}", "no column 'tle', which `data.split` asks for. Did you mean 'tel'"),
        ("data: {kind: rv, unit: ppt}", "is not a flux"),
    ],
)
def test_a_mistake_is_named(config, said):
    for start, name in enumerate(["a.csv", "b.v2.csv"]):
        rows = np.arange(300)
        write_rows(name, time=300 * start + rows, flux=100 + rows, tel=["x"] * 300, scope=["1.5m"] * 300, frame=rows)
    with pytest.raises(CelcliError, match=said):
        read_as(config, "a.csv", "b.v2.csv")


def test_two_files_of_one_stem_cannot_each_be_a_series(save):
    with pytest.raises(CelcliError, match="one name"):
        read_as("data: {split: file}", save("1 50\n2 51\n", "a/lc.dat"), save("3 50\n4 51\n", "b/lc.dat"))


def test_labels_as_people_type_them(save):
    def split(*labels):
        rows = "".join(f"{row},{50 + row},{label}\n" for row, label in enumerate(labels))
        return read_as("data: {split: tel}", save("time,flux,tel\n" + rows))

    assert list(by_series(split("Pic\u00e9", "Pice\u0301", "'-a", "r", "R"))) == ["-a", "Pic\u00e9", "R", "r"]
    assert not split("r", "R").warnings
    assert said(split("HARPS", "Harps").notes, "'HARPS' and 'Harps' are fitted as separate series")
    with pytest.raises(CelcliError, match="blank in every row"):
        split("", "")


def test_an_index_does_not_take_the_errors_of_the_velocities(save):
    config = "series: {rv: {kind: rv}, s: {kind: other, value: svalue}}"
    rows = "\n1 5 2 0.15\n2 6 2 0.16\n"
    assert by_series(read_as(config, save("time mnvel errvel svalue" + rows)), "error") == {"rv": [2, 2], "s": [0, 0]}
    with pytest.raises(CelcliError, match="column 'err' would be the error of column 'rv' and of column 'svalue'"):
        read_as(config, save("time rv err svalue" + rows))


@pytest.mark.parametrize(
    ("heads", "expected"), [(("dmag", "dmag (mmag)"), [3, 0.003]), (("rv (m/s)", "rv (km/s)"), [3, 3000])]
)
def test_files_that_state_different_units_are_brought_to_one(heads, expected, save):
    curve = read_as("data: {}", *(save(f"time,{head}\n{n},3\n", f"{n}.csv") for n, head in enumerate(heads)))
    assert curve.value.tolist() == expected and not curve.warnings


def test_a_column_that_states_any_unit_keeps_it(save):
    curve = read_as("data: {value_unit: km/s}", save("time,flux (e-/s)\n1,990\n2,1010\n"))
    assert curve.value == pytest.approx([-10, 10]) and "does not apply" in curve.notes[0]


def test_a_list_of_bands_is_not_pooled_in_silence(save):
    path = save("time,flux,band\n1,50,g\n2,90,r\n3,51,g\n")
    assert said(read_as("data: {select: {band: [g, r]}}", path).warnings, "the bands g, r are fitted as one")
    curve = read_as("data: {select: {band: [g, r]}, split: band, time_range: [0, 1.5]}", path)
    assert not curve.warnings and any("'r' is left out" in note for note in curve.notes)
