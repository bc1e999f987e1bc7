"""Real binaries and phase curves, with the values that `systems/manifest.json` among the shared files cites."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import celcli
from tests.support.stars import ROOT, shared


class Published(NamedTuple):
    """A value, with its error or else with how far from it a fit may lie."""

    value: float
    error: float = 0.0
    tolerance: float = 0.0

    def allowance(self, own_error: float) -> float:
        return self.tolerance or 2 * float(np.hypot(self.error, own_error))


class System(NamedTuple):
    folder: str
    config: str
    published: dict[str, Published]  # by the parameter's key
    overrides: tuple[str, ...] = ()

    @property
    def files(self) -> list[Path]:
        return sorted(shared(f"systems/{self.folder}").iterdir())

    def fit(self) -> celcli.Result:
        return celcli.fit(ROOT / "configs" / f"{self.config}.yaml", *self.files, overrides=self.overrides, threads=1)

    def measured(self, report: dict[str, Any]) -> dict[str, tuple[float, float]]:
        """The value and the error of each quantity that is published. A fit gives a derived one no error."""
        part = "binary" if self.config == "binary" else "planet"
        entries = report["derived"] | report["parameters"]
        found = {key: entries[f"{part}.{key}"] for key in self.published}
        return {key: (entry["value"], entry.get("error", 0.0)) for key, entry in found.items()}


def _eclipses(period: float, radius_sum: float, radius_ratio: float, ecosw: float) -> dict[str, Published]:
    return {
        "period": Published(period, tolerance=1e-4 * period),
        "radius_sum": Published(radius_sum, tolerance=0.01 * radius_sum),
        "radius_ratio": Published(radius_ratio, tolerance=0.03 * radius_ratio),
        "ecosw": Published(ecosw, tolerance=0.001),
    }


SYSTEMS = {
    "CW Eri": System("cw_eri", "binary", _eclipses(2.728371, 0.30662, 0.7037, 0.00502)),
    "AN Cam": System("an_cam", "binary", _eclipses(20.999147, 0.10665, 1.2256, 0.45176)),
    "CM Dra": System("cm_dra", "binary", _eclipses(1.268389, 0.13064, 0.945, -0.00163)),
    # The deeper eclipse is the dwarf's, so that is star 1.
    "KIC 8430105": System(
        "kic8430105",
        "binary",
        {
            "mass1": Published(0.83, 0.01),
            "radius1": Published(0.77, 0.005),
            "mass2": Published(1.31, 0.02),
            "radius2": Published(7.65, 0.05),
        },
    ),
    "TIC 172900988": System(
        "tic172900988", "binary", {"K1": Published(58549, tolerance=60), "e": Published(0.448, tolerance=0.001)}
    ),
    # These data are folded already, and so hold no period.
    "WASP-18 b": System(
        "wasp18",
        "phase_curve",
        {
            "occultation": Published(341.9, 15),
            "reflection": Published(288.6, 11.2),
            "ellipsoidal": Published(192.2, 5.9),
            "beaming": Published(22.1, 4.5),
        },
        ("planet.period=0.9414576",),
    ),
    "WASP-121 b": System("wasp121", "phase_curve", {"occultation": Published(489, 16)}),
}
