"""Files that are no light curve, or too large, and the ways a file can arrive."""

import gzip
import io
import re
import subprocess
import sys

import numpy as np
import pytest
from astropy.io import fits

from celcli import errors
from celcli.data import read_light_curve

CSV = "time,flux,flux_err\n1,5,1\n2,6,1\n3,7,1\n"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        ("time,flux,flux_err\n", "header but no rows"),
        ("time,flux,flux_err\n1,nan,1\n2,nan,1\n", "no row is usable (2 missing value)"),
        ("time,flux\nnan,nan\nnan,nan\n", "no row is usable (2 missing time)"),
        ("Dear colleague,\nhere are the data.\n", "no rows of numbers"),
        ("data:\n  unit: ppt\nkernel:\n  spots: {type: rotation}\n", "arguments swapped"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "arguments swapped"),
        (b"PK\x03\x04" + bytes(100), "workbook"),
        ("<!DOCTYPE html>\n<h1>404</h1>", "web page"),
        ('{"time": [1, 2, 3], "flux": [4, 5, 6]}', "JSON"),
        (bytes(range(256)) * 4, "binary"),
        (gzip.compress(CSV.encode())[:-10], "cut short"),
        ("# %ECSV 1.0\n# ---\n# datatype: [\n1 2\n", "ECSV table is damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_no_light_curve_is_named_for_what_it_is(content, said, save, refusal):
    path = save(content)
    message = refusal(path)
    assert message.startswith(f"{path}: ") and said in message.removeprefix(str(path))


def test_paths_that_are_no_file(tmp_path, refusal):
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "this is a folder" in refusal(tmp_path)
    assert "no data file" in refusal()


def test_fits_files_of_other_kinds(tmp_path, save_fits, refusal):
    fits.writeto(tmp_path / "sky.fits", np.zeros((4, 4)))
    assert "holds an image" in refusal(tmp_path / "sky.fits")
    assert "list of events" in refusal(save_fits({"TIME": [1.0], "PI": [7]}, "a.fits", EXTNAME="EVENTS"))
    assert "no rows" in refusal(save_fits({"TIME": [], "FLUX": []}, "b.fits"))
    assert "data.time" in refusal(save_fits({"WAVELENGTH": [1.0], "FLUX": [2.0]}, "c.fits"))


def test_path_with_spaces_and_accents(save, read):
    path = save(CSV, "mes données (2)/étoile 广.CSV")
    assert read(path).sources[0].path == str(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input_can_be_read_twice(pack, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(CSV.encode()))))
    assert [read_light_curve(["-"]).time.tolist() for _ in range(2)] == [[1, 2, 3]] * 2


def test_limit_on_points(monkeypatch, save_fits, read, refusal):
    monkeypatch.setattr(errors, "MAX_POINTS", 3)
    assert len(read(CSV)) == 3
    long_fits = save_fits({"TIME": np.arange(4.0), "FLUX": np.ones(4)})
    for files in [CSV + "4,8,1\n"], ["1 5\n2 6\n3 7\n4 8\n"], [long_fits], [CSV, "9 5\n"]:
        assert "limit of 3 points" in refusal(*files)


def test_too_many_rows_are_refused_before_any_file_is_parsed(monkeypatch, refusal):
    monkeypatch.setattr(errors, "MAX_POINTS", 5)
    monkeypatch.setattr("celcli.data.opening.read_container", None)
    for files in [CSV * 2], [CSV.replace("\n", "\r") * 2], [gzip.compress(CSV.encode() * 2)], [CSV, CSV + "9,5,1\n"]:
        assert "limit of 5 points" in refusal(*files)


def test_a_gzip_far_past_a_limit_is_refused_from_its_start_and_its_stated_size(monkeypatch, read, refusal):
    packed = gzip.compress("".join(f"{day},{day % 7}.5,1\n" for day in range(100_000, 160_000)).encode())
    monkeypatch.setattr("celcli.data.formats.files._BLOCK_SIZE", 300_000)
    monkeypatch.setattr(errors, "MAX_POINTS", 60_000)
    assert len(read(packed, time_unit="d")) == 60_000 and "cut short" in refusal(packed[:-100] + b"\xff" * 4)
    monkeypatch.setattr(errors, "MAX_POINTS", 40_000)
    assert re.search(r"about (59|60),\d+ rows", refusal(packed))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_limit_on_unpacked_size(pack, monkeypatch, refusal):
    monkeypatch.setattr(errors, "MAX_UNPACKED_BYTES", 10_000)
    assert "limit of 10,000 bytes" in refusal(pack(CSV.encode() * 1000))


def test_a_csv_is_read_without_heavy_imports(save):
    script = (
        "import sys, celcli.data as data; data.read_light_curve(sys.argv[1:]); data.read_target(sys.argv[1]);"
        "print(*{'astropy', 'scipy', 'h5py'} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", script, save(CSV)], capture_output=True, text=True, check=True)
    assert result.stdout.strip() == ""
