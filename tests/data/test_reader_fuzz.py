"""Damaged files end in a sound light curve or in a user's error. CELCLI_FUZZ_RUNS lengthens the run."""

import os
import random

import numpy as np
import pytest

from celcli.data import DataOptions, Entry, read_light_curve, read_times
from celcli.errors import CelcliError

RUNS = int(os.environ.get("CELCLI_FUZZ_RUNS", 300))
ROWS = [(2458000.5 + day, 12 + day % 3 / 7, 0.01 * (1 + day % 2)) for day in range(9)]
TEXTS = [
    header + "".join(form.format(*row, day=day + 1) + "\n" for day, row in enumerate(ROWS))
    for header, form in [
        ("time,flux,flux_err,quality,band,exptime\n", "{},{},{},0,V,30"),
        ("", "{} {} {}"),
        ("", "{}"),
        ("# star\n#HJD\tmag\terr\n---\t---\t---\n", "{}\t{}\t{}"),
        ("Date;Time;Mag;Name\n", '2020-03-0{day};10:00;12,{day};"a b"'),
        ("|mjd         |mag    |\n|double      |double |\n", " {:12.2f} {:7.3f}"),
    ]
]
PIECES = [
    *",;|\t \n\r\"'#%\\<>-+.e09:()\x00\xa0\x85é１²",
    *[
        "nan",
        "inf",
        "1e999",
        "1e-320",
        "99.99",
        "time",
        "flux",
        "err",
        "2020-13-45",
        "01/02/03",
        "\n\n",
        ",,,",
    ],
]
OPTIONS = {
    "unit": ["ppt", "raw"],
    "quality": ["strict", "hard", 3],
    "time": [0, 1, "time"],
    "value": [1, 2, 9, "flux"],
    "error": [2, "none"],
    "kind": ["mag", "flux", "other"],
    "time_unit": ["s"],
    "decimal": ["comma", "point"],
    "encoding": ["utf-16", "cp1251"],
    "select": [{"band": "V"}, {"1": "12"}],
    "time_range": [(2458002, 2458006)],
    "exposure": ["auto", 0.5],
}


def damage(content, pieces, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        chosen = content[start : start + rng.choice([0, 1, 1, 3, 30, 1000])]
        piece = rng.choice([*rng.sample(pieces, 2), content[:0], chosen * 2])
        if chosen and rng.random() < 0.2:
            content = content.replace(chosen, piece)
        else:
            content = content[:start] + piece + content[start + len(chosen) :]
    return content


def is_read(path, rng):
    options = DataOptions(**{key: rng.choice(values) for key, values in OPTIONS.items() if rng.random() < 0.07})
    try:
        if rng.random() < 0.2:
            assert np.isfinite(read_times(path, options)[""]).all()
            return True
        curve = read_light_curve([path], [Entry(data=options)])
    except CelcliError as error:
        assert str(path) in str(error)
        return False
    (source,) = curve.sources
    assert 0 < len(curve) == source.kept == source.rows - sum(source.dropped.values())
    for array in curve.time, curve.value, curve.error:
        assert array.shape == (len(curve),) and array.flags.c_contiguous and np.isfinite(array).all()
    assert (np.diff(curve.time) >= 0).all() and (curve.error >= 0).all()
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(len(TEXTS)))
def test_damaged_text(seed, save):
    rng = random.Random(seed)
    outcomes = {is_read(save(damage(TEXTS[seed], PIECES, rng)), rng) for _ in range(RUNS)}
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("error")
def test_damaged_fits(save, save_fits):
    rng = random.Random(0)
    columns = dict(zip(["TIME", "FLUX", "FLUX_ERR"], np.transpose(ROWS), strict=True))
    whole = save_fits(columns, TELESCOP="TESS", TICID=7, BJDREFI=2457000, TIMEDEL=0.5).read_bytes()
    used = [index for index, byte in enumerate(whole) if byte not in b" \x00"]
    outcomes = set()
    for _ in range(RUNS // 2):
        content = bytearray(whole)
        for index in rng.sample(used, 2):
            content[index] = rng.choice(b"019AEJL' -=\x00\xff")
        outcomes.add(is_read(save(bytes(content)), rng))
    assert outcomes == {True, False}
