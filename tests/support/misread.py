"""Simulated files that a careless reader would turn into a wrong answer. Each kind is drawn anew from a seed."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits
from numpy.random import Generator

from celcli.containers import Floats
from tests.support.simulated import log_uniform, transit

Table = Mapping[str, Any]  # columns by their titles; a key in capitals that holds one value is a FITS keyword
HALF_HOUR = 1 / 48


class Case(NamedTuple):
    config: str  # the name of a ready one
    files: Mapping[str, Table]  # by name
    tolerances: Mapping[str, float]  # how far each parameter may be off, as a share of its value
    truth: Mapping[str, float] = {}
    clean: Table | None = None  # if given, its fit stands for the truth
    overrides: Sequence[str] = ()
    expected: str = "right"  # or "not good" or "refused", where the right answer cannot be had


def write(folder: Path, files: Mapping[str, Table]) -> list[Path]:
    for name, table in files.items():
        columns = {title: np.asarray(column) for title, column in table.items() if np.ndim(column)}
        if name.endswith(".fits"):
            hdu = fits.BinTableHDU(np.rec.fromarrays(list(columns.values()), names=list(columns)))
            hdu.header.update({key: value for key, value in table.items() if key not in columns})
            hdu.writeto(folder / name)
        else:
            rows = zip(*(column.tolist() for column in columns.values()), strict=True)
            (folder / name).write_text("".join(",".join(map(str, row)) + "\n" for row in (columns, *rows)))
    return [folder / name for name in files]


def wave(rng: Generator, time: Floats, period: float) -> Floats:
    return np.sin(2 * np.pi * (time / period + rng.random()))


def walk(rng: Generator, time: Floats, tau: float) -> Floats:
    return np.linalg.cholesky(np.exp(-np.abs(time[:, None] - time) / tau) + 1e-10 * np.eye(len(time))) @ rng.normal(
        size=len(time)
    )


def measured(rng: Generator, titles: str, time: Floats, signal: Floats, error: float) -> dict[str, Floats]:
    columns = time, signal + error * rng.normal(size=len(time)), np.full(len(time), error)
    return dict(zip(titles.split(), columns, strict=True))


def rows_of(table: Table, rows: Any) -> dict[str, Any]:
    return {title: column[rows] for title, column in table.items()}


def joined(*tables: Table) -> dict[str, Any]:
    return {title: np.concatenate([table[title] for table in tables]) for title in tables[0]}


def quasar(rng: Generator, count: int = 500) -> dict[str, Floats]:
    time = 55000 + np.sort(rng.uniform(0, 5000, count))
    return measured(
        rng, "mjd mag magerr", time, 18 + rng.uniform(0.1, 0.25) * walk(rng, time, rng.uniform(50, 200)), 0.02
    )


def nights(rng: Generator, count: int, length: float) -> list[Floats]:
    days = np.sort(rng.choice(int(1.2 * count), count, replace=False))
    return [2459000.3 + day + rng.uniform(0, 0.05) + np.arange(0, length, 0.005) for day in days]


def by_night(table: Table, times: Sequence[Floats]) -> dict[str, dict[str, Any]]:
    night = np.repeat(range(len(times)), list(map(len, times)))
    return {f"night{n:02}.csv": rows_of(table, night == n) for n in range(len(times))}


def velocities_in_two_units(rng: Generator) -> Case:
    time, period, size = 2459000 + np.sort(rng.uniform(0, 400, 60)), log_uniform(rng, 3, 40), log_uniform(rng, 8, 80)
    signal, is_in_km = size * wave(rng, time, period), rng.random(60) < rng.uniform(0.3, 0.7)
    table = measured(rng, "time mnvel errvel", time, signal, rng.uniform(0.8, 3))
    table["mnvel"] = np.where(is_in_km, rng.uniform(-40, 40) + table["mnvel"] / 1e3, table["mnvel"])
    table["errvel"] = np.where(is_in_km, table["errvel"] / 1e3, table["errvel"])
    labels = {"tel": np.where(is_in_km, "harps", "hires")} if rng.random() < 0.7 else {}
    return Case("rv", {"rv.csv": table | labels}, {"b.period": 0.01, "b.K": 0.2}, {"b.period": period, "b.K": size})


def one_file_a_night(rng: Generator) -> Case:
    times, period = nights(rng, rng.integers(12, 25), rng.uniform(0.2, 0.35)), rng.uniform(2.3, 5.5)
    time, size = np.concatenate(times), rng.uniform(0.01, 0.04)
    if rng.random() < 0.5:
        table = measured(rng, "bjd flux flux_err", time, 1000 * (1 + size * wave(rng, time, period)), 3)
    else:
        table = measured(rng, "bjd mag mag_err", time, 12 + size * wave(rng, time, period), 0.003)
    return Case("rotation", by_night(table, times), {"spots.period": 0.03}, {"spots.period": period})


def nights_with_their_own_zero_points(rng: Generator) -> Case:
    times, period = nights(rng, rng.integers(6, 14), 0.3), rng.uniform(0.11, 0.24)
    time = np.concatenate(times)
    scale = np.repeat(np.exp(rng.normal(0, log_uniform(rng, 0.01, 0.3), len(times))), list(map(len, times)))
    table = measured(rng, "bjd flux flux_err", time, 1 + 0.02 * wave(rng, time, period), 0.003)
    table |= {"flux": scale * table["flux"], "flux_err": scale * table["flux_err"]}
    truth = {"wave.period": period, "wave.amplitude": 20.0}
    return Case("variable", by_night(table, times), {"wave.period": 1e-3, "wave.amplitude": 0.1}, truth)


def nights_that_were_normalised(rng: Generator) -> Case:
    """Each lost its median before it was saved, so the slow signal is gone."""
    case = one_file_a_night(rng)
    files = {}
    for name, table in case.files.items():
        title = list(table)[1]
        files[name] = {**table, title: table[title] - np.median(table[title]) + (1000 if title == "flux" else 0)}
    return case._replace(files=files, expected="not good")


def one_file_a_season(rng: Generator) -> Case:
    time = 55000 + np.sort(365 * np.repeat(np.arange(10), 50) + rng.uniform(0, 150, 500))
    table = measured(rng, "mjd flux flux_err", time, 100 + 8 * walk(rng, time, rng.uniform(100, 300)), 0.5)
    files = {f"season{n}.csv": rows_of(table, slice(50 * n, 50 * n + 50)) for n in range(10)}
    return Case("quasar", files, {"drw.tau": 0.01, "drw.sigma": 0.01}, clean=table)


def two_surveys_with_an_offset(rng: Generator) -> Case:
    clean = quasar(rng)
    is_new = clean["mjd"] + rng.choice([0, 1000]) * rng.normal(size=500) > rng.uniform(56500, 58500)
    table = clean | {"mag": clean["mag"] + rng.choice([-1, 1]) * rng.uniform(0.3, 1.0) * is_new}
    files = {"old.csv": rows_of(table, ~is_new), "new.csv": rows_of(table, is_new)}
    if rng.random() < 0.5:
        files = {"both.csv": table | {"instrument": np.where(is_new, "new", "old")}}
    return Case("quasar", files, {"drw.sigma": 0.1}, clean=clean)


def two_cadences_in_one_table(rng: Generator) -> Case:
    period, ror = rng.uniform(1.1, 1.9), rng.uniform(0.07, 0.12)
    shape = period, rng.uniform(0, period), ror, rng.uniform(0, 0.4), 2.0
    cadences = rng.permutation([HALF_HOUR, rng.choice([1 / 720, 1 / 144])])
    times = [
        start + np.arange(0, 20 if step == HALF_HOUR else 4, step)
        for start, step in zip((1325.3, 1352), cadences, strict=True)
    ]
    flux = np.concatenate([transit(time, *shape, step) for time, step in zip(times, cadences, strict=True)])
    table = measured(rng, "time flux flux_err", np.concatenate(times), flux, 1.5e-4)
    exposures = np.concatenate([np.full(len(time), np.diff(time).min()) for time in times])
    is_kept, overrides = rng.random(len(flux)) > 0.01, ["planet.period={uniform: [1, 2]}"]
    files, clean = {"lc.csv": rows_of(table, is_kept)}, rows_of(table | {"timedel": exposures}, is_kept)
    return Case("transit", files, {"planet.ror": 2e-3}, clean=clean, overrides=overrides)


def times_in_seconds(rng: Generator) -> Case:
    time = rng.choice([0, 5000]) + rng.choice([20, 50, 100, 200]) * np.arange(rng.integers(300, 900))
    table = measured(rng, "time rate error", time, 10 + walk(rng, time, 3000), 0.2)
    return Case("quasar", {"lc.csv": table}, {}, expected="refused")


def rounded_dates(rng: Generator) -> Case:
    time, period = 2458325.3 + np.arange(0, 27, HALF_HOUR * rng.choice([1, 2, 6])), rng.uniform(0.27, 0.45)
    table = measured(rng, "bjd flux flux_err", time, 1 + 0.01 * wave(rng, time, period), 0.001)
    table["bjd"] = time.astype(np.float32).astype(float)
    return Case("rotation", {"lc.csv": table}, {"spots.period": 0.01}, {"spots.period": period}, expected="not good")


def every_row_twice(rng: Generator) -> Case:
    clean = quasar(rng, 300)
    again = rows_of(clean, rng.random(300) < rng.choice([0.3, 1.0]))
    files = (
        {"lc.csv": joined(clean, again)}
        if rng.random() < 0.7
        else {"lc.csv": clean, "again.csv": rows_of(again, slice(1, None))}
    )
    return Case("quasar", files, {"drw.tau": 1e-3, "drw.sigma": 1e-3}, clean=clean)


def two_products_of_one_observation(rng: Generator) -> Case:
    time = 1325.3 + np.arange(0, 20, 1 / 288)[:5760]
    fine = measured(rng, "BTJD flux flux_err", time, 1 + 0.003 * wave(rng, time, rng.uniform(1, 4)), 0.002)
    coarse = {title: column.reshape(-1, 6).mean(axis=1) for title, column in fine.items()}
    coarse |= {"flux": 5000 * coarse["flux"], "flux_err": 5000 * coarse["flux_err"] / np.sqrt(6)}
    return Case(
        "variable", {"coarse.csv": coarse, "fine.csv": fine}, {"wave.period": 1e-6, "wave.amplitude": 1e-4}, clean=fine
    )


def difference_magnitudes(rng: Generator) -> Case:
    time, period = (
        58300.3 + np.sort(rng.choice(1200, 400, replace=False)) + rng.uniform(0, 0.3, 400),
        rng.uniform(0.3, 0.9),
    )
    flux = 150 * wave(rng, time, period) + rng.uniform(-30, 30) + 5 * rng.normal(size=400)
    signs = [("1", "-1"), ("t", "f"), ("1", "0")][rng.integers(3)]
    table = {"mjd": time, "magpsf": 23.9 - 2.5 * np.log10(np.abs(flux)), "sigmapsf": 1.0857 * 5 / np.abs(flux)}
    table["isdiffpos"] = np.where(flux > 0, *signs)
    return Case(
        "variable", {"alerts.csv": rows_of(table, np.abs(flux) > 25)}, {"wave.period": 1e-4}, {"wave.period": period}
    )


def jd_beside_bjd(rng: Generator) -> Case:
    period, late = rng.uniform(1.1, 1.9), rng.choice([-1, 1]) * rng.uniform(2, 8) / 1440
    shape, files = (period, 2459000 + rng.uniform(0, period), 0.1, 0.3, 1.0, 1 / 96), {}
    for title, start, shift in ("BJD", 2459000, 0.0), ("JD", 2459020, late):
        time = start + np.arange(0, 8, 1 / 96)
        files[f"{title}.csv"] = measured(rng, f"{title} flux flux_err", time + shift, transit(time, *shape), 3e-4)
    overrides = ["planet.period={uniform: [1, 2]}"]
    return Case("transit", files, {"planet.period": 2e-5}, {"planet.period": period}, None, overrides, "not good")


def velocities_half_a_day_off(rng: Generator) -> Case:
    period, size = rng.uniform(2, 5), rng.uniform(50, 150)
    epoch, time = 2459000 + rng.uniform(0, period), 2459000 + np.arange(0, 20, 1 / 96)
    light = measured(rng, "BJD flux flux_err", time, transit(time, period, epoch, 0.1, 0.3, 1.0, 1 / 96), 3e-4)
    time = 2459000 + np.sort(rng.uniform(0, 60, 30))
    speeds = measured(
        rng, "BJD rv(m/s) rv_err(m/s)", time - 0.5, -size * np.sin(2 * np.pi * (time - epoch) / period), 4
    )
    overrides = ["b.period={uniform: [2, 5]}", *["b.e=0"] * rng.integers(2)]
    return Case(
        "planet", {"lc.csv": light, "rv.csv": speeds}, {"b.K": 0.03}, {"b.K": size}, None, overrides, "not good"
    )


def two_stars_in_one_fit(rng: Generator) -> Case:
    names = [
        lambda n: {"TELESCOP": "Kepler", "KEPLERID": 1234567 + n},
        lambda n: {"TELESCOP": "TESS", "TICID": 25155310 + n},
        lambda n: {"OBJECT": f"HD {1234 + n}"},
        lambda n: {"OBJECT": "NGC 6791", "RA_OBJ": 290.22 + 0.01 * n, "DEC_OBJ": 37.77},
    ][rng.integers(4)]
    files = {}
    for number in range(2):
        time = 200 + 30 * number + np.arange(0, 27, HALF_HOUR)
        signal = 1e4 * (1 + 0.003 * wave(rng, time, rng.uniform(2, 6)))
        files[f"q{number}.fits"] = measured(rng, "TIME FLUX FLUX_ERR", time, signal, 3) | names(number)
    return Case("rotation", files, {}, expected="refused")


def indicators_in_long_file_names(rng: Generator) -> Case:
    time, period = 2459000 + np.sort(rng.uniform(0, 200, 70)), rng.uniform(3, 8)
    spots, name = wave(rng, time, 23), rng.choice(["logRHK", "BIS", "FWHM", "S_index", "Halpha", "log_RHK"])
    speeds = measured(rng, "epoch value error", time, 15 * wave(rng, time, period) + 4 * spots, 1.5)
    index = measured(rng, "epoch value error", time, -4.4 + 0.02 * spots, 0.004)
    files = {"star_RV_s1_final.csv": speeds, f"star_{name}_s1_final.csv": index}
    return Case(
        "activity", files, {"b.period": 0.01, "b.K": 0.1}, {"b.period": period, "b.K": 15.0}, overrides=["b.e=0"]
    )


KINDS: list[Callable[[Generator], Case]] = [
    velocities_in_two_units,
    one_file_a_night,
    nights_with_their_own_zero_points,
    nights_that_were_normalised,
    one_file_a_season,
    two_surveys_with_an_offset,
    two_cadences_in_one_table,
    times_in_seconds,
    rounded_dates,
    every_row_twice,
    two_products_of_one_observation,
    difference_magnitudes,
    jd_beside_bjd,
    velocities_half_a_day_off,
    two_stars_in_one_fit,
    indicators_in_long_file_names,
]
