"""The geometry of two spherical stars. Each eclipse is a transit of one star across the other.

Star 1 is behind at `t0`, and `omega` is its own. Each function takes a binary's natural values as `p`: numbers, or
arrays of one shape.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts import orbits, phase_curve
from celcli.model.parts.transit_shape import covered_fraction, flux_change
from celcli.solver import Values

PHASE_TERMS = "ellipsoidal", "reflection", "beaming"
_NODES = 48  # in each stage of an eclipse, which keeps that of a star by its twin within 1e-6
_HALVINGS = 30  # of the search for an impact parameter
_CENTRAL_INTENSITY = 1.15  # of a usual star, over its mean
_MIN_IMPACT = 0.02  # over that of a grazing eclipse, as an optimiser cannot leave an inclination of exactly 90°


def as_transits(p: orbits.Orbit) -> tuple[dict[str, Values], dict[str, Values]]:
    """Return the parameters of a `transit` for the eclipse of star 1, and those for the eclipse of star 2."""
    orbit = {key: p[key] for key in ("period", "t0", "e", "omega") if key in p}
    a = (1 + p["radius_ratio"]) / p["radius_sum"]
    impact = a * np.cos(np.radians(p["inclination"])) * orbits.at_conjunction(p)
    first = orbit | {"ror": p["radius_ratio"], "a": a, "b": impact}
    second = orbits.seen_from_behind(first)
    return first | {"q1": p["q1_1"], "q2": p["q2_1"]}, second | {"q1": p["q1_2"], "q2": p["q2_2"]}


def light_ratio(p: orbits.Orbit) -> Values:
    """Return the flux of star 2 over that of star 1."""
    return p["brightness_ratio"] * p["radius_ratio"] ** 2


def _light_fractions(p: orbits.Orbit) -> tuple[Values, Values]:
    """Return each star's fraction of the flux, the third light included."""
    first = (1 - p.get("third_light", 0.0)) / (1 + light_ratio(p))
    return first, first * light_ratio(p)


def light_curve(p: Mapping[str, Floats], time: Floats, exposures: Floats) -> tuple[Integers, Floats]:
    """Return the rows at which the relative flux may differ from 1, and that difference as (rows, walkers).

    A walker whose stars touch at periastron gets NaN.
    """
    eclipses = [flux_change(transit, time, exposures, nodes=_NODES) for transit in as_transits(p)]
    if any(p[key].any() for key in PHASE_TERMS):
        rows, change = np.arange(len(time)), phase_curve.of_two_stars(p, time, exposures)
    else:
        rows = np.union1d(eclipses[0][0], eclipses[1][0])
        change = np.zeros((len(rows), len(p["period"])))
    places = [np.searchsorted(rows, own) if len(rows) < len(time) else own for own, _ in eclipses]
    uneclipsed = [1 + change[own] for own in places]
    for own, (_, dimming), fraction, flux in zip(places, eclipses, _light_fractions(p), uneclipsed, strict=True):
        change[own] += flux * fraction * dimming
    return rows, change


def one_eclipse(p: Mapping[str, float], star: int, time: Floats, exposures: Floats) -> tuple[Integers, Floats]:
    """Return the rows near the eclipse of the star at this index, and the change in relative flux that it makes."""
    one_walker = {key: np.array([value], dtype=float) for key, value in p.items()}
    with np.errstate(all="ignore"):
        rows, dimming = flux_change(as_transits(one_walker)[star], time, exposures)
    return rows, _light_fractions(p)[star] * dimming[:, 0]


def covered_fractions(p: orbits.Orbit, ratio: Floats, impact: Floats) -> tuple[Floats, Floats]:
    """Return the fraction of each star's flux that is hidden at its conjunction, for these ratios of the radii.

    `impact` is the first eclipse's impact parameter over that of a grazing one. `p` has the orbit and the darkening.
    """
    e, omega = orbits.shape(p)
    e_sine, apart = e * np.sin(omega), impact * (1 + ratio)
    behind = {"ror": 1 / ratio, "b": apart / ratio * (1 + e_sine) / (1 - e_sine), "q1": p["q1_2"], "q2": p["q2_2"]}
    return covered_fraction({"ror": ratio, "b": apart, "q1": p["q1_1"], "q2": p["q2_1"]}), covered_fraction(behind)


def depths(p: orbits.Orbit) -> tuple[Values, Values]:
    """Return the fraction of the flux that each eclipse takes away at its conjunction."""
    first, second = map(covered_fraction, as_transits(p))
    of_first, of_second = _light_fractions(p)
    return first * of_first, second * of_second


def with_stars_exchanged(p: orbits.Orbit) -> dict[str, Values]:
    """Return the values that give the same light curve and velocities if the stars exchange their numbers."""
    exchanged = dict(p) | {key: value for key, value in orbits.reversed_orbit(p).items() if key in p}
    exchanged |= {key: 1 / p[key] for key in ("radius_ratio", "brightness_ratio") if key in p}
    exchanged |= {key: -p[key] for key in ("reflection", "beaming") if key in p}
    for first, second in ("q1_1", "q1_2"), ("q2_1", "q2_2"), ("K1", "K2"):
        exchanged = {key: value for key, value in exchanged.items() if key not in (first, second)}
        exchanged |= {other: p[own] for own, other in ((first, second), (second, first)) if own in p}
    return exchanged


def with_sizes_exchanged(p: Mapping[str, float]) -> dict[str, float]:
    """Return the radius ratio and the third light with which uniform discs of exchanged sizes look the same."""
    squared, brightness = p["radius_ratio"] ** 2, p["brightness_ratio"]
    own_light = (1 - p["third_light"]) * (squared + brightness) / (1 + brightness * squared)
    return {"radius_ratio": 1 / p["radius_ratio"], "third_light": 1 - own_light}


class Appearance(NamedTuple):
    """What a light curve shows most plainly of a binary, beside its ephemeris."""

    depths: tuple[float, float]  # of the two eclipses, in relative flux
    duration: float  # of the first, in days

    @classmethod
    def of(cls, p: orbits.Orbit) -> "Appearance":
        first, second = depths(p)
        with np.errstate(all="ignore"):
            return cls((float(first), float(second)), float(orbits.duration(as_transits(p)[0])))

    def ratios_of_total_eclipses(self, p: orbits.Orbit) -> Floats:
        """Return about the radius ratio at which the second eclipse is total, and that at which the first is."""
        depths = np.clip(np.array(self.depths) / (1 - p.get("third_light", 0.0)), 1e-4, 0.99)
        smaller = np.sqrt(np.minimum(depths / (1 - depths[::-1]), 1) / _CENTRAL_INTENSITY)
        return smaller ** np.array([1, -1])

    def binaries(self, p: orbits.Orbit, radius_ratios: Floats) -> dict[str, Floats]:
        """Return the sizes, the brightness ratio and the inclination that look like this at each radius ratio.

        `p` gives the orbit, the limb darkening and the third light. The stars must supply all the other light, which
        settles how much of each is covered. Where even central eclipses are too shallow, those are taken.
        """

        def needed_fluxes(impact: Floats) -> list[Floats]:
            # An eclipse that is missed altogether says nothing of its star's flux.
            covered = covered_fractions(p, radius_ratios, impact)
            return [(depth + 1e-9) / (fraction + 1e-8) for depth, fraction in zip(self.depths, covered, strict=True)]

        impact, step = np.full(len(radius_ratios), _MIN_IMPACT), 1 - _MIN_IMPACT
        for _ in range(_HALVINGS):
            step /= 2
            impact += step * (sum(needed_fluxes(impact + step)) < 1 - p.get("third_light", 0.0))
        first, second = needed_fluxes(impact)

        b = impact * (1 + radius_ratios)
        with np.errstate(all="ignore"):
            orbit = {key: p[key] + 0 * b for key in ("period", "e", "omega") if key in p}
            a = orbits.semimajor_axis(orbit | {"ror": radius_ratios, "b": b, "duration": self.duration})
        a = np.fmax(a, 1.1 * (1 + radius_ratios) / (1 - p.get("e", 0.0)))
        return {
            "radius_sum": (1 + radius_ratios) / a,
            "radius_ratio": radius_ratios,
            "brightness_ratio": second / first / radius_ratios**2,
            "inclination": np.degrees(np.arccos(b / (a * orbits.at_conjunction(p)))),
        }


def eccentric_orbit(secondary_phase: float, e_sine: float) -> dict[str, float]:
    """Return the e and omega that put the second eclipse at this phase, given e sin omega (Kopal 1959)."""
    angle = 2 * np.pi * secondary_phase  # which is ψ − sin ψ
    grid = np.linspace(0, 2 * np.pi, 2001)
    psi = np.interp(angle, grid - np.sin(grid), grid)
    e_cosine = np.sqrt(1 - e_sine**2) * np.sin((psi - np.pi) / 2)
    return {"e": float(np.hypot(e_cosine, e_sine)), "omega": float(np.degrees(np.arctan2(e_sine, e_cosine)) % 360)}
