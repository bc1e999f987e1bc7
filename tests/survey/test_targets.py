"""Which stars a list of files, folders and manifests means."""

import shutil
from pathlib import Path

import pytest
from astropy.io import fits

import celcli
from celcli.errors import CelcliError
from celcli.jobs.common.listener import SILENT
from celcli.survey.targets import find_targets
from tests.results.running import write_star
from tests.survey.watching import counts, write_stars

MANIFEST = "target,file,drift.tau\n007,a.csv,2.5\nÉtoile,sub/b.csv,\n"


def found(*given, per_file=False):
    targets = find_targets([("", one) for one in given], Path("out"), per_file, SILENT)
    return {target.name: target.files for target in targets}


def test_files_are_grouped_by_the_id_in_their_header():
    for name, number in {"q1/x": 7, "q2/y": 7, "q2/z": 8}.items():
        Path("stars", name).parent.mkdir(parents=True, exist_ok=True)
        fits.PrimaryHDU(header=fits.Header({"KEPLERID": number})).writeto(f"stars/{name}.fits")
    expected = {"KIC 7": ["stars/q1/x.fits", "stars/q2/y.fits"], "KIC 8": ["stars/q2/z.fits"]}
    assert found("stars") == found("stars/q2", "stars/q1/x.fits", "stars") == expected
    assert list(found("stars", per_file=True)) == ["x", "y", "z"]


def test_files_of_one_name_stay_apart():
    write_stars("a/lc", "b/lc", "c")
    shutil.copy("stars/c.csv", "stars/c.txt")
    assert list(found("stars")) == ["a/lc.csv", "b/lc.csv", "c.csv", "c.txt"]


def test_a_folder_gives_its_light_curves_alone():
    write_stars("a", ".hidden", ".git/b")
    Path("stars/plot.png").touch()
    Path("stars/list.csv").write_text("file\na.csv\n")
    Path("stars/loop").symlink_to(".")
    assert found("stars") == {"a": ["stars/a.csv"]}


@pytest.mark.parametrize("output", ["stars/out", "stars"])
def test_a_batchs_own_folder_is_not_data(output, in_process):
    write_stars("a")
    celcli.batch("fit", "drw.yaml", "stars", output=output)
    celcli.summary(output, output=f"{output}/all.fits")
    assert counts(celcli.batch("fit", "drw.yaml", "stars", output=output)) == (0, 1, 0)
    assert list(found("stars")) == ["a"]


@pytest.mark.parametrize(
    "saved",
    [
        MANIFEST.encode(),
        MANIFEST.replace("\n", "\r\n").encode("utf-8-sig"),
        MANIFEST.replace("\n", "\r").encode("cp1252"),
        MANIFEST.replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + MANIFEST.replace(",", ";").replace("2.5", "2,5")).encode(),
        ("My stars,,\n,,\n" + MANIFEST + ",,\n# the end\n").encode(),
        MANIFEST.replace("target,file", '"Target" , "FILE"').replace("007", '="007"').replace("/", "\\").encode(),
        MANIFEST.replace("tau\n", "tau,ra,\n").replace("2.5", "2.5,19.1,").encode(),
        ("#" + MANIFEST).encode(),
    ],
)
def test_a_manifest_reads_however_it_was_saved(saved):
    write_stars("a", "sub/b")
    Path("stars/list.csv").write_bytes(saved)
    targets = find_targets([("", "stars/list.csv")], Path("out"), False, SILENT)
    assert [(target.name, target.files, target.settings) for target in targets] == [
        ("007", ["stars/a.csv"], {"drift.tau": "2.5"}),
        ("Étoile", ["stars/sub/b.csv"], {}),
    ]


def test_a_manifest_may_give_a_star_several_files():
    write_stars("a1", "a2", "b/x", "b/y", "c1", "c2", "d")
    rows = "A,a2.csv", "A,a1.csv", "B,b", "C,c*.csv", ",d.csv", "E,absent.csv"
    Path("stars/list.csv").write_text("\n".join(["target,file", *rows]))
    stems = {name: [Path(file).stem for file in files] for name, files in found("stars/list.csv").items()}
    assert stems == {"A": ["a1", "a2"], "B": ["x", "y"], "C": ["c1", "c2"], "d": ["d"], "E": ["absent"]}


@pytest.mark.parametrize("preamble", ["# file, as downloaded\n", "Observer,me\nFile,x.fits\n", "this file is mine\n"])
def test_a_light_curve_that_mentions_a_file_is_no_manifest(preamble):
    path = write_star(Path("lc.csv"))
    path.write_text(preamble + path.read_text())
    assert found("lc.csv") == {"lc": ["lc.csv"]}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("target,file\n", "list.csv: the manifest has a header but no rows"),
        ("target,file\nA,\n", "list.csv:2: the row names no file"),
        ("file,File\na,b\n", "list.csv:1: there are two columns 'file'"),
        ("file,a.b\nx,{uniform: [1, 2]}\n", "list.csv:2: 3 cells lie under 2 columns"),
        ('target,file\nA,"x\nB,y\n', "unclosed quote"),
        ("target,file,a.b\nA,x,1\nA,y,2\n", "list.csv:3: a.b of A is 2 here, and 1 at list.csv:2"),
    ],
)
def test_a_bad_manifest_is_refused_with_its_line(text, said):
    Path("list.csv").write_text(text)
    with pytest.raises(CelcliError, match=said):
        found("list.csv")
