"""The commands that `budget` times: real stars under the ready configs, or else simulated ones.

Each sample has a half that was used for tuning, and a half that was not.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from tests.support import four_years, noise_traps, populations, simulated, systems
from tests.support.populations import HELD_OUT_SEEDS, rows_of
from tests.support.published import SYSTEMS
from tests.support.stars import ROOT, example, shared

MAGNITUDES, VELOCITIES = "mjd,mag,magerr", "time,rv (m/s),rv_err (m/s)"

# The priors of the EPRV3 evidence challenge (Nelson and others 2020), as nearly as a config can state them.
EPRV3 = """
data: {kind: rv}
kernel:
  activity: {type: quasi_periodic, sigma: 1.7320508, period: 20, timescale: 50, harmonic_scale: 0.5}
  noise: {type: jitter, sigma: {log_uniform: [0.1, 99]}}
mean:
  level: {type: constant, value: {uniform: [-1000, 1000]}}
"""
EPRV3_PLANET = "{type: keplerian, period: {log_uniform: [1.25, 10000]}, K: {log_uniform: [0.1, 999]}}"


class Star(NamedTuple):
    name: str
    config: Path
    files: Sequence[Path]
    overrides: Sequence[str] = ()


class Workload(NamedTuple):
    """A row of the table. `stars` takes a folder for the files that it writes."""

    name: str
    command: str  # as typed after `celcli`
    stars: Callable[[Path], Iterator[Star]]


def ready(name: str) -> Path:
    return ROOT / "configs" / f"{name}.yaml"


def written(path: Path, header: str, *columns: Sequence[object] | Floats) -> Path:
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]))
    return path


def labelled(config: str, rows: Sequence[dict[str, str]], _folder: Path) -> Iterator[Star]:
    for row in rows:
        yield Star(row["target"], ready(config), sorted(shared("populations").glob(row["file"])))


def catalina(rows: Sequence[dict[str, str]], folder: Path) -> Iterator[Star]:
    for row in rows:
        yield Star(row["id"], ready("variable"), [populations.catalina_file(row, folder)])


def hyades(rows: Sequence[dict[str, str]], _folder: Path) -> Iterator[Star]:
    for row in rows:
        yield Star(row["star"], ready("rotation"), [shared(f"populations/hyades/{row['star']}.csv.gz")])


def example_four(seeds: range, folder: Path) -> Iterator[Star]:
    config, *files = example(4, folder)
    return (Star(str(seed), config, files, [f"seed={seed}"]) for seed in seeds)


def made(config: str, draw: Callable[[int], tuple], seeds: range, folder: Path, *overrides: str) -> Iterator[Star]:
    for seed in seeds:
        yield Star(str(seed), ready(config), [simulated.write(folder / f"{seed}.csv", draw(seed)[0])], overrides)


def without_signal(quiet_stars: Sequence[dict[str, str]], seeds: range, folder: Path) -> Iterator[Star]:
    """Kepler dwarfs with no catalogued period, and noise in the form that each of the other configs takes."""
    for config in "rotation", "transit", "variable", "asteroseismic":
        for star in labelled(config, quiet_stars, folder):
            yield star._replace(name=f"{config}-{star.name}")
    for seed in seeds:
        rng = np.random.default_rng([seed, 21])
        time = systems.nights(rng)
        rv, level, errors = rng.normal(0, 3, len(time)), rng.normal(15, 0.02, (2, len(time))), np.ones(len(time))
        days, *fluxes = simulated.red_noise(seed)
        light = simulated.write(folder / f"light{seed}.csv", (systems.START + days - days[0], *fluxes))
        velocities = written(folder / f"rv{seed}.csv", VELOCITIES, time, rv, 2 * errors)
        with_index = time, rv, 2 * errors, level[0], 0.02 * errors
        bands = [
            written(folder / f"{band}{seed}.csv", MAGNITUDES, time, values, 0.02 * errors)
            for band, values in zip("gr", level, strict=True)
        ]
        files = {
            "rv": [velocities],
            "activity": [written(folder / f"index{seed}.csv", f"{VELOCITIES},fwhm,fwhm_err", *with_index)],
            "planet": [light, velocities],
            "granulation": [light],
            "quasar": bands[:1],
            "variable": bands[:1],
            "lag": bands,
        }
        yield from (Star(f"{config}-{seed}", ready(config), paths) for config, paths in files.items())


def many_instruments(seeds: range, folder: Path, count: int = 30) -> Iterator[Star]:
    """Twenty velocities from each, with an offset and a jitter of its own."""
    for seed in seeds:
        rng = np.random.default_rng([seed, 22])
        time = systems.nights(rng, 20 * count)
        instrument, error = rng.permutation(len(time)) % count, rng.uniform(1, 2.5, len(time))
        value = systems.velocity(time, simulated.log_uniform(rng, 3, 100), systems.START, 12, 0.2, 60)
        value += rng.normal(rng.normal(0, 20, count)[instrument], np.hypot(error, rng.uniform(0, 4, count)[instrument]))
        labels = np.array([f"S{index}" for index in instrument])
        yield Star(
            str(seed), ready("rv"), [systems.write_velocities(folder / f"{seed}.csv", time, value, error, labels)]
        )


def hd_10180(seeds: range, _folder: Path) -> Iterator[Star]:
    planets = [f"mean.{name}={{type: keplerian}}" for name in "cdefg"]
    for seed in seeds:
        yield Star(str(seed), ready("rv"), [shared("systems/hd10180/HD10180.kms.rv")], [*planets, f"seed={seed}"])


def grazing(seeds: range, folder: Path) -> Iterator[Star]:
    """Both planets of K2-141, of which c grazes, and simulated ones."""
    second = "mean.c={type: transit, period: {log_uniform: [1, 20]}}"
    yield Star("K2-141", ready("transit"), [shared("systems/k2-141/k2sff_c12.txt")], [second, f"seed={seeds[0]}"])
    yield from made(
        "transit", lambda seed: noise_traps.grazing_transit(np.random.default_rng(seed)).files, seeds, folder
    )


def pulsator(seed: int) -> tuple[simulated.Curve]:
    """Six months at two minutes' cadence, with four harmonics."""
    rng = np.random.default_rng([seed, 23])
    time = 1400 + np.flatnonzero(np.arange(125_000) % 10_000 < 8700)[:110_000] / 720
    phase = 2 * np.pi * time / simulated.log_uniform(rng, 0.1, 3)
    signal = sum(0.02 * 0.35**order * np.cos((order + 1) * phase + rng.uniform(0, 7)) for order in range(4))
    return ((time, 1 + signal + rng.normal(0, 1.1e-3, len(time)), np.full(len(time), 1e-3)),)


def hd_189733(seeds: range, _folder: Path) -> Iterator[Star]:
    for seed in seeds:
        yield Star(str(seed), ready("planet"), sorted(shared("systems/hd189733").iterdir()), [f"seed={seed}"])


def published(names: Sequence[str], _folder: Path) -> Iterator[Star]:
    for name in names:
        yield Star(name, ready(SYSTEMS[name].config), SYSTEMS[name].files, SYSTEMS[name].overrides)


def eprv3(seeds: range, folder: Path) -> Iterator[Star]:
    (config := folder / "three.yaml").write_text(EPRV3 + "".join(f"  {name}: {EPRV3_PLANET}\n" for name in "bcd"))
    for path in sorted(shared("systems/eprv3").iterdir()):
        yield Star(path.stem, config, [path], [f"seed={seeds[0]}"])


def workloads(is_tuning: bool) -> list[Workload]:
    first, half = (0, slice(0, None, 2)) if is_tuning else (HELD_OUT_SEEDS, slice(1, None, 2))
    one, three, four, eight = (range(first, first + count) for count in (1, 3, 4, 8))
    rows = {name: cases for name, (_, cases) in populations.samples(is_tuning).items()}
    clear = [row for tuning in (True, False) for row in populations.samples(tuning)["tess"][1]]
    planets = [*rows["tess"], *[row for row in rows_of("tess_labels.csv") if row not in clear][half]]
    quiet = [row for row in rows_of("kepler_labels.csv") if row["type"] == "no period"][half][:3]
    pulsators = [row for row in rows["catalina"] if row["type"] in populations.PULSATORS]
    blind = "planet.period={log_uniform: [0.5, 20]}"
    return [
        Workload("TESS planets", "sample", partial(labelled, "transit", planets)),
        Workload("Kepler rotators", "sample", partial(labelled, "rotation", rows["kepler"])),
        Workload("planet hosts' velocities", "batch sample", partial(labelled, "rv", rows["velocities"])),
        Workload("Catalina's pulsators", "batch sample", partial(catalina, pulsators[::2])),
        Workload("no signal, ten configs", "sample", partial(without_signal, quiet, range(first, first + 2))),
        Workload("30 instruments", "sample", partial(many_instruments, three)),
        Workload("HD 10180, six planets", "sample", partial(hd_10180, three)),
        Workload("grazing transits", "sample", partial(grazing, three)),
        Workload("rotators, four years", "sample", partial(made, "rotation", four_years.rotator, eight)),
        Workload("TESS planets", "fit", partial(labelled, "transit", planets)),
        Workload("planets, four years", "fit", lambda folder: made("transit", four_years.host, four, folder, blind)),
        Workload("pulsators, 110,000 points", "fit", partial(made, "variable", pulsator, three)),
        Workload("HD 189733, blind", "fit", partial(hd_189733, one)),
        Workload("TESS binaries, blind", "fit", partial(published, ["CW Eri", "AN Cam", "CM Dra"])),
        Workload("EPRV3, a needless third planet", "evidence --precision 0.1", partial(eprv3, one)),
        Workload("giants, four years", "fit", partial(made, "asteroseismic", four_years.giant, four)),
        Workload("giants, four years", "sample", partial(made, "asteroseismic", four_years.giant, four)),
        Workload("the Hyades", "batch sample", partial(hyades, rows["hyades"])),
        Workload("the celerite paper's example 4", "sample --ess 1443", partial(example_four, three)),
    ]
