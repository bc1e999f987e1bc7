"""Archives' tables under their documented column names, and real files that are easy to misread."""

import numpy as np
import pytest
from astropy.io import fits

import celcli
from tests.data.samples import said
from tests.making import CONFIGS


@pytest.fixture
def layouts(shared):
    return shared / "traps" / "archive_layouts"


def load(config, *files, overrides=()):
    return celcli.load(CONFIGS / f"{config}.yaml", *files, overrides=overrides).curve


@pytest.mark.parametrize(
    ("name", "value", "count", "system"),
    [
        ("carmenes.csv", "AVC", 80, "BJD"),
        ("dace_query.csv", "spectro_ccf_rv", 72, "BJD - 2400000"),
        ("dace_sun.csv", "rv", 72, "BJD - 2400000"),
        ("dace_two_drs.csv", "rv", 80, "BJD - 2400000"),
        ("gaia_vizier.csv", "FG", 72, "BJD - 2455197.5"),
        ("rubin_forced.csv", "psfFlux", 72, "MJD"),
        ("AN2_STAR.fits", "FLUXBAR", 2700, "BJD - 2400000"),
        ("EN2_STAR.fits", "WHITEFLUX", 2700, "BJD - 2400000"),
    ],
)
def test_columns_flags_and_time_system(name, value, count, system, layouts, read):
    curve = read(layouts / name)
    assert (curve.sources[0].columns["value"], len(curve), str(curve.time_system)) == (value, count, system)
    assert not curve.warnings


def test_either_of_daces_reductions_can_be_selected(layouts, read):
    first, later = (read(layouts / "dace_two_drs.csv", select={"drs_version": x}) for x in ("3.5", "3.3.6"))
    assert len(first) == 80 and read(layouts / "dace_two_drs.csv").value.tolist() == later.value.tolist()


def test_rubins_times_are_in_tai(layouts, read):
    text = (layouts / "rubin_forced.csv").read_text()
    tai, utc = (read(x, barycentre="auto").time for x in (text, text.replace("expMidptMJD", "MJD")))
    assert 86400 * (utc - tai) == pytest.approx(37, abs=0.01)


def test_bintime_is_a_time(read):
    assert read("flux,bintime,flux_err\n5,1.5,1\n6,2.5,1\n").time.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("comment", "size"),
    [
        ("value_units = KM/S", 1e3),
        ("Velocities and their errors are in km/s", 1e3),
        ("RV [m/s]", 1),
        ("systemic velocity = 12 km/s", 1),
        ("mean velocity (km/s): 12", 1),
    ],
)
def test_a_unit_of_velocity_in_a_comment(comment, size, read):
    curve = read(f"# {comment}\nbjd,rv,rv_err\n2459001,5,0.5\n2459002,7,0.5\n", kind="rv")
    assert curve.error.tolist() == [0.5 * size] * 2
    assert bool(curve.assumptions) == (comment.endswith(("12 km/s", "12")))


def test_a_unit_of_time_in_a_comment(read):
    assert read("# times are in seconds\ntime,rate\n0,5\n43200,6\n").time.tolist() == [0, 0.5]


def test_real_files_that_state_their_unit_in_a_comment(shared):
    files = sorted((shared / "populations" / "velocities").rglob("*.*"))
    in_km = [path for path in files if "value_units = KM/S" in path.read_text(errors="replace")]
    assert in_km
    for path in in_km:
        curve = load("rv", path)
        assert said(curve.notes, "from km/s") and not said(curve.assumptions, "m/s"), path
    assert load("quasar", shared / "populations" / "oscillators" / "5111949.txt.gz").label == "ppm"


def test_pyorbits_instruments_each_get_a_zero_point(read):
    rows = "".join(f"{2459000 + day},{day % 5},1,0,{day % 2},-1\n" for day in range(40))
    curve = read("epoch,value,error,jitter,offset,subset\n" + rows, kind="rv")
    assert curve.series[0].offsets == ("offset_1",) and curve.offset_index.tolist() == [0, 1] * 20


def test_an_ogip_file_with_its_zero_in_two_keywords_and_no_reference(save_fits, read):
    keywords = {"HDUCLASS": "OGIP", "TIMEUNIT": "d", "TIMEZERI": 55000, "TIMEZERF": 0.25, "TIMESYS": "MJD"}
    path = save_fits({"TIME": np.arange(5.0), "RATE": np.arange(5.0) + 1}, **keywords)
    assert (read(path).time[0], read(path).time_system) == (0, "JD - 2455000.75")
    fits.delval(path, "TIMESYS", ext=1)
    assert (read(path).time[0], read(path).time_system) == (0, "JD - 2455000.75")


def test_fluxes_without_a_header_are_not_taken_for_magnitudes(shared):
    curve = load("lag", shared / "systems" / "mcg08" / "MGC0811_opt.txt")
    assert {series.kind for series in curve.series} == {"flux"}


def test_rows_listed_twice_are_not_taken_for_rounded_times(shared):
    """Its times have three decimals, and 23 spectra have two reductions; neither moves the orbit by its error."""
    report = celcli.fit(CONFIGS / "rv.yaml", shared / "joint" / "hd80606" / "HD80606_RV.csv").report
    assert (report["n"] + report["clipped"], report["verdict"], report["warnings"]) == (287, "good", [])


def test_files_are_placed_by_the_instrument_in_their_names(shared):
    folder = shared / "systems" / "hd189733"
    curve = load("planet", folder / "HD189733_TESS_PyORBIT.dat", *folder.glob("*RV*"))
    assert curve.series[0].kind == "flux" and {series.kind for series in curve.series[1:]} == {"rv"}


def test_units_of_velocity_in_a_suffix_or_a_column(read):
    assert read("bjd,rv_kms,rv_err_ms\n2459001,5,1.5\n2459002,7,1.5\n", kind="rv").error.tolist() == [1.5, 1.5]
    rows = "".join(f"{2459000 + day},{day},{'km/s' if day % 2 else 'm/s'}\n" for day in range(4))
    assert read("bjd,rv,unit\n" + rows, kind="rv").value.tolist() == [0, 1000, 2, 3000]


def test_a_time_system_in_a_comment_or_a_column(read, refusal):
    rows = "2459001,5,{}\n2459002,6,{}\n"
    assert read("# Time system: BJD_TDB\ntime,flux,x\n" + rows.format(1, 2)).time_system == "BJD"
    assert read("time,flux,time_system\n" + rows.format("HJD", "HJD")).time_system == "HJD"
    assert "'BJD_TDB' and 'JD_UTC'" in refusal("time,flux,time_system\n" + rows.format("BJD_TDB", "JD_UTC"))


@pytest.mark.parametrize(("stated", "days"), [(29.4, 29.4 / 1440), (0.0204, 0.0204), (60, 60 / 86400)])
def test_an_exposure_with_no_unit_is_in_the_one_that_fills_the_cadence(stated, days, read):
    rows = "".join(f"{2459000 + step * 0.020434},{step % 3},{stated}\n" for step in range(40))
    assert read("bjd,flux,exptime\n" + rows, exposure="auto").exposure == pytest.approx(days)


@pytest.mark.parametrize(
    ("form", "one", "other"),
    [
        ("# OBJECT = {0}\ntime,flux\n{1},5\n{1}.5,6\n", "HD 1234", "HD 5678"),
        ("# Star: {0}, night {1}\ntime,flux\n{1},5\n{1}.5,6\n", "RR Lyr", "XZ Cyg"),
        ("# {0}\ntime,flux\n{1},5\n{1}.5,6\n", "TIC 12345678", "TIC 87654321"),
        ("time,flux,oid\n{1},5,{0}\n{1}.5,6,{0}\n", "686103400012345", "686103400067717"),
    ],
)
def test_text_files_that_name_two_stars_are_refused(form, one, other, read, refusal):
    assert len(read(form.format(one, 1), form.format(one, 2))) == 4
    message = refusal(form.format(one, 1), form.format(other, 2))
    assert one in message and other in message and "celcli batch" in message


def test_names_that_may_be_one_stars_are_accepted(read):
    names = "Star: RR Lyr", "Object = V* RR Lyr", "KIC 7198959"
    assert len(read(*(f"# {name}\ntime,flux\n{day},5\n{day}.5,6\n" for day, name in enumerate(names)))) == 6
