"""Red giants on both sides of the Nyquist frequency of Kepler's long cadence, 283 µHz, and what their verdicts say."""

import tempfile
from pathlib import Path

import numpy as np

import celcli
from benchmarks.measuring import print_table
from celcli.model.parts.parameters import MICROHERTZ
from tests.support.simulated import giant_spectrum

CADENCE, POINTS = 0.0204336, 4300
NUMAX = (40, 80, 120, 160, 190, 220, 250, 300, 320, 350, 380, 410, 450)


def giant(numax: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """In ppm, dimmed by the exposure and folded by the sampling."""
    rng = np.random.default_rng([int(numax), seed])
    dnu, strength = 0.275 * numax**0.764 * np.exp(0.05 * rng.normal()), np.exp(0.3 * rng.normal())
    below = np.fft.rfftfreq(POINTS, CADENCE)
    power = np.zeros(len(below))
    for frequency in below, 1 / CADENCE - below:
        density = giant_spectrum(frequency / MICROHERTZ, numax, dnu, strength) / MICROHERTZ
        power += density * np.sinc(frequency * CADENCE) ** 2
    white = np.fft.rfft(rng.normal(size=POINTS))
    value = np.fft.irfft(white * np.sqrt(power / (2 * CADENCE)), POINTS) + 20 * rng.normal(size=POINTS)
    return CADENCE * np.arange(POINTS), value


def main(seeds: int = 2) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        config, path = Path(folder, "asteroseismic.yaml"), Path(folder, "giant.csv")
        celcli.init("asteroseismic", output=config)
        for numax, seed in np.ndindex(len(NUMAX), seeds):
            columns = np.column_stack([*giant(NUMAX[numax], seed), np.full(POINTS, 20)])
            np.savetxt(path, columns, delimiter=",", header="time,flux_ppm,flux_err_ppm", comments="")
            report = celcli.fit(config, path, threads=1).report
            found = report["parameters"]["modes.numax"]["value"] / MICROHERTZ
            reasons = ", ".join(reason.partition(":")[0] for reason in report["reasons"])
            rows.append((NUMAX[numax], f"{found:.0f}", report["verdict"], reasons))
    print_table(("numax, µHz", "found", "verdict", "reasons"), rows)
