"""Which rows are kept, what unit they come in, and how files combine."""

import numpy as np
import pytest

HEADER = "time,flux,flux_err\n"
GOOD = HEADER + "".join(f"{day},{1000 + day % 3},2\n" for day in range(1, 13))
MAGS = "time,mag,mag_err\n1,12.0,0.01\n2,14.5,0.01\n3,9.5,0.02\n"
BANDS = "time,mag,band\n1,12.0,r\n2,12.5,R\n3,12.1,r\n4,13.0,g\n"


def said(messages, words):
    return any(words in message for message in messages)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("20,1001,nan", "missing error"),
        ("20,1001,0", "non-positive error"),
        ("20,1001,-1", "non-positive error"),
        ("20,0,0", "sentinel value"),
        ("20,99.99,2", "sentinel value"),
        ("20,-9999,2", "sentinel value"),
        ("20,1001,99.99", "sentinel value"),
        ("20,<990,2", "upper limit"),
        ("-999,1001,2", "missing time"),
    ],
)
def test_a_row_without_a_measurement_is_counted_under_its_reason(row, reason, read):
    curve = read(GOOD + row)
    assert len(curve) == 12 and curve.sources[0].dropped == {reason: 1}


def test_a_measurement_that_looks_like_a_sentinel_is_kept(read):
    assert read(HEADER + "1,99.2,1\n2,99.99,1\n3,100.4,1\n4,99,1\n").value.tolist() == [
        99.2,
        99.99,
        100.4,
        99,
    ]
    assert len(read(HEADER + "".join(f"{day},{day % 3},1\n" for day in range(30)))) == 30


def test_a_column_can_mark_upper_limits(read):
    assert read("jd,mag,fainterThan\n1,12,0\n2,15,1\n3,13,0\n").sources[0].dropped == {"upper limit": 1}


def test_rows_are_sorted_with_their_regressors(read, refusal):
    text = "time,flux,airmass\n3,30,1.3\n1,10,1.1\n4,40,\n2,20,1.2\n"
    curve = read(text, regressors=["Airmass"])
    assert (curve.value.tolist(), curve.regressors["Airmass"].tolist()) == ([10, 20, 30], [1.1, 1.2, 1.3])
    assert said(curve.notes, "sorted") and curve.sources[0].dropped == {"missing Airmass": 1}
    assert "Did you mean 'airmass'" in refusal(text, regressors=["airmas"])


def test_ties_are_kept_and_named_if_they_have_no_errors(read):
    assert not read(HEADER + "1,5,1\n1,6,1\n").warnings
    curve = read(HEADER + "2,5,0\n1,6,0\n2,7,0\n")
    assert len(curve) == 3 and said(curve.warnings, "line 2 and line 4")


@pytest.mark.parametrize("text", ["time,flux\n1,5\n2,6\n", HEADER + "1,5,\n2,6,\n", HEADER + "1,5,0\n2,6,0\n"])
def test_no_errors_are_zeros_and_a_note(text, read):
    curve = read(text)
    assert curve.error.tolist() == [0, 0] and curve.sources[0].columns["error"] is None
    assert said(curve.notes, "errors are zero")


def test_one_row_is_read_and_constant_flux_is_warned_of(read):
    assert read(HEADER + "1,5,1").value.tolist() == [5]
    assert said(read(HEADER + "1,5,1\n2,5,1\n", unit="auto").warnings, "every value is the same")


@pytest.mark.parametrize(
    ("mission", "quality", "kept"),
    [
        ("Kepler", "default", [0, 16, 64, 128]),
        ("Kepler", "hard", [0, 16, 64]),
        ("TESS", "default", [0, 64, 256]),
        ("TESS", "hard", [0, 256]),
        ("TESS", "strict", [0]),
        ("TESS", "none", [0, 1, 16, 64, 128, 256]),
        ("TESS", 65, [0, 16, 128, 256]),
        ("unknown", "default", [0, 16, 64, 128, 256]),
    ],
)
def test_quality_masks(mission, quality, kept, save_fits, read):
    flags = np.array([0, 1, 16, 64, 128, 256])
    path = save_fits({"TIME": flags + 1000.0, "FLUX": flags + 0.5, "QUALITY": flags}, TELESCOP=mission)
    assert (read(path, quality=quality).time - 1000).tolist() == kept


def test_a_mask_that_drops_everything_is_named(refusal):
    assert "data.quality" in refusal("time,flux,quality\n1,5,1\n2,6,1\n")


def test_bands_and_stars_are_never_pooled_in_silence(read, refusal):
    assert "r (2), R (1), g (1)" in refusal(BANDS)
    assert "select: {2: r}" in refusal(BANDS.partition("\n")[2])
    assert "several stars" in refusal("time,mag,object\n1,12,Mira\n2,9,Vega\n")
    assert read(BANDS, select={"band": "R"}).time.tolist() == [2]
    assert read(BANDS, select={"2": "G"}).sources[0].dropped == {"not selected": 3}
    assert "It holds: r (2)" in refusal(BANDS, select={"band": "z"})


def test_long_ids_are_selected_by_every_digit(read):
    text = "source_id,time,flux\n5707485527450614656,1,5\n5707485527450614657,2,6\n"
    assert read(text, select={"source_id": "5707485527450614657"}).value.tolist() == [6]


def test_time_range_may_leave_out_a_whole_file(read, refusal):
    curve = read(HEADER + "50,1,1\n", GOOD, time_range=(2, 4))
    assert curve.time.tolist() == [2, 3, 4] and curve.file_index.tolist() == [1, 1, 1]
    assert [source.dropped for source in curve.sources] == [{"outside time_range": n} for n in (1, 9)]
    assert "run from 1 to 12" in refusal(GOOD, time_range=(2450000, 2460000))


@pytest.mark.parametrize(("unit", "scale"), [("auto", 1e3), ("ppt", 1e3), ("ppm", 1e6), ("relative", 1)])
def test_flux_is_divided_by_its_median(unit, scale, read):
    curve = read(HEADER + "1,198,4\n2,200,4\n3,204,2\n", unit=unit)
    assert curve.value == pytest.approx(scale * np.array([-0.01, 0, 0.02]))
    assert curve.error == pytest.approx(scale * np.array([0.02, 0.02, 0.01]))


def test_magnitudes_stay_under_auto_and_become_flux_when_asked(read):
    assert read(MAGS, unit="auto").value.tolist() == [12, 14.5, 9.5]
    curve = read(MAGS, unit="relative")
    assert curve.value == pytest.approx([0, -0.9, 9]) and curve.kind == "flux"
    assert curve.error == pytest.approx([0.00921, 0.000921, 0.1842], rel=1e-3)


def test_values_that_may_be_magnitudes_need_their_kind(read, refusal):
    text = MAGS.partition("\n")[2]
    assert read(text, unit="auto").kind == "mag"
    assert "data.kind" in refusal(text, unit="ppt")
    assert read(text, unit="relative", kind="mag").value == pytest.approx([0, -0.9, 9])
    assert read(text, unit="auto", kind="flux").unit == "ppt"


def test_values_around_zero_are_never_divided_by_their_median(read, refusal):
    text = HEADER + "1,-2,1\n2,0.1,1\n3,3,1\n"
    assert read(text, unit="auto").value.tolist() == [-2, 0.1, 3]
    assert "Set `data.unit` to raw" in refusal(text, unit="ppt")
    assert read(text.replace("flux,", "flux (ppm),"), unit="ppt").value == pytest.approx([-2e-3, 1e-4, 3e-3])


def test_errors_are_brought_to_the_unit_of_the_value(read):
    assert read("bjd,rv (km/s),rv_err (m/s)\n1,30.5,4\n").error == pytest.approx([0.004])


def test_fluxes_and_magnitudes_combine_only_as_relative_flux(read, refusal):
    assert "data.unit" in refusal(GOOD, MAGS, unit="auto")
    assert "data.unit" in refusal(GOOD, MAGS, unit="raw")
    assert len(read(GOOD, MAGS, unit="ppt")) == 15


def test_the_same_file_is_refused_and_an_overlap_warned_of(read, refusal):
    assert "count twice" in refusal(GOOD, GOOD)
    assert said(read(GOOD, HEADER + "10.5,1000,2\n14,1001,2\n").warnings, "overlap from 10.5 to 12")


def test_files_share_one_time_system_or_are_refused(read, refusal):
    curve = read("BJD,flux\n2458001.5,6\n", "MJD,flux\n58000,5\n")
    assert (curve.time.tolist(), curve.time_system) == ([58000, 58001], "MJD")
    assert said(curve.warnings, "8 minutes")
    assert said(read("BTJD,flux\n1500,5\n", "time,flux\n1600,6\n").warnings, "does not say")
    assert "BJD - 2457000" in refusal("MJD,flux\n58000,5\n", "time,flux\n1600,6\n")


def test_one_star_in_two_catalogues_is_no_cause_for_warning(save_fits, read):
    columns = {"TIME": [100.0, 101.0], "FLUX": [5.0, 6.0]}
    kepler = save_fits(columns, "k.fits", TELESCOP="Kepler", KEPLERID=1, RA_OBJ=290.0, DEC_OBJ=40.0)
    tess = save_fits(columns, "t.fits", TELESCOP="TESS", TICID=2, RA_OBJ=290.0001, DEC_OBJ=40.0)
    assert not read(kepler, tess).warnings


def test_exposures_may_not_overlap(read, refusal):
    assert read(GOOD, exposure=1.0009).exposure == 1.0009
    assert "line 2 and line 3 are 1 d apart" in refusal(GOOD, exposure=1.002)
    assert "states none" in refusal(GOOD, exposure="auto")


@pytest.mark.parametrize("exposure", ["auto", 0.001])
def test_exposures_may_not_differ(exposure, save_fits, read, refusal):
    long = save_fits({"TIME": [1.0], "FLUX": [5.0]}, "long.fits", TIMEDEL=0.02)
    short = save_fits({"TIME": [2.0], "FLUX": [6.0]}, "short.fits", TIMEDEL=0.001)
    assert "cannot be integrated as one" in refusal(long, short, exposure=exposure)
    assert "in the same file" in refusal("time,flux,exptime\n1,5,30\n2,6,60\n", exposure=exposure)
    assert read(long, short).exposure == 0
