"""What the views of an orbit share: the values that follow from it and from the star (Winn 2010; Hilditch 2001)."""

from collections.abc import Iterator, Mapping

import numpy as np

from celcli.analysis.signals.kind import Derived, every_signal
from celcli.analysis.signals.significance import significance
from celcli.analysis.signals.strictly_periodic import StrictlyPeriodic
from celcli.analysis.solution import Solution
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.parts import eclipses, orbits, phase_curve
from celcli.model.parts.parameters import Dimension
from celcli.posterior.fit import Fit
from celcli.solver import Values

# The IAU's nominal values.
_SUN = 1.3271244e20  # G M, in m³/s²
_EARTH = 3.986004e14
_EARTH_RADIUS = 6.3781e6
_AU = 1.495978707e11
_DAY = 86400.0  # s

_CLEAR_OVERLAP = 0.03  # of two orbits, in ln distance: the prior alone leaves less
_MASS_STEPS = 30  # each cuts the error by a third or more, even beside a companion as heavy as the star
_UNITS = {
    "a": "",
    "inclination": "deg",
    "duration": "d",
    "depth": "",
    "density": Dimension.DENSITY.value,
    "radius": "R_earth",
    "tp": "d",
    "mass": "M_earth",
    "msini": "M_earth",
    "planet_density": Dimension.DENSITY.value,
    "semimajor_axis": "au",
    "teq": "K",
    "nightside": "ppm",
    "t_secondary": "d",
    **dict.fromkeys(("ecosw", "esinw", "r1", "r2", "depth1", "depth2", "light_ratio", "mass_ratio"), ""),
    **dict.fromkeys(("mass1", "mass2", "m1sin3i", "m2sin3i", "mass_function"), "M_sun"),
    **dict.fromkeys(("radius1", "radius2"), "R_sun"),
}


class Orbit(StrictlyPeriodic):
    """The base of the kinds that are a view of an orbit. It has no `type`, and so takes nothing itself."""

    abreast = 2

    def timescale(self, answer: Answer) -> float:
        """Return 0: a transit is too brief for detrending to bias, and each spectrograph needs its own offset."""
        return 0.0

    @property
    def is_alike_in_every_series(self) -> bool:
        return True

    def stronger_orbits(self, solution: Solution) -> Iterator["Orbit"]:
        """Yield the leading view of each orbit that has a higher score."""
        score = significance(solution, self.name).score
        for other in every_signal(self.model, self.theta):
            if isinstance(other, Orbit) and other.is_lead and significance(solution, other.name).score > score:
                yield other

    def crossing_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if it is a counted orbit that crosses a stronger one, though its prior is against that."""
        for other in self.stronger_orbits(solution) if self.first.counted_as else ():
            if orbits.overlaps([self.values, other.values]).max() > _CLEAR_OVERLAP:
                message = (
                    f"the orbit of {self.name} crosses that of {other.name} or nearly does, which few pairs could "
                    "survive; it may be what the other's fit leaves, or have another period"
                )
                yield Finding(Reason.CROSSING_ORBITS, message, self.name, other.period)
                return

    def derived(self, fit: Fit, thetas: Floats, star: Mapping[str, Floats]) -> Iterator[Derived]:
        """Yield the quantities of the whole orbit, from the leading view. One that its copies differ in is each's."""
        if not self.is_lead:
            return
        columns = self.model.columns(thetas)
        of_other_views = {key: slot for view in self.views()[1:] for key, slot in view.first.slots.items()}
        by_copy: dict[str, dict[str, Floats]] = {}
        for copy in self.copies:
            orbit = {
                key: columns[slot] + np.zeros(len(thetas)) for key, slot in {**of_other_views, **copy.slots}.items()
            }
            with np.errstate(all="ignore"):
                for key, values in self.quantities(orbit, star).items():
                    by_copy.setdefault(key, {})[copy.name] = values

        for key, copies in by_copy.items():
            first, *others = copies.values()
            is_shared = len(copies) == len(self.copies) and all(np.array_equal(first, x, True) for x in others)
            for name, values in ({self.name: first} if is_shared else copies).items():
                yield Derived(f"{name}.{key}", values, _UNITS[key])

    def size_at(self, periods: Floats, amplitudes: Floats) -> Derived | None:
        orbit = {key: self.values[key] for key in self.values if key not in ("e", "omega")}
        orbit |= {"period": periods, self.amplitude_key: amplitudes}
        star = {key: np.array(median) for key, median in self.model.spec.star.medians().items()}
        with np.errstate(all="ignore"):
            quantities = self.quantities(orbit, star)
        key = next((key for key in ("msini", "radius") if key in quantities), None)
        return Derived(key, np.asarray(quantities[key]), _UNITS[key]) if key else None

    def quantities(self, p: orbits.Orbit, star: Mapping[str, Floats]) -> dict[str, Values]:
        """Return all that follows from the values of its views and from the star, in the units of `_UNITS`."""
        return _planet_quantities(p, star)


def _planet_quantities(p: orbits.Orbit, star: Mapping[str, Floats]) -> dict[str, Values]:
    """Return what follows from a transit, from a Keplerian, or from both."""
    quantities = _transit_quantities(p, star) if "ror" in p else {}
    if "omega" in p:
        quantities["tp"] = _periastron(p)

    axis = None  # the semi-major axis, in metres
    if "mass" in star:
        companion = 0.0
        if "K" in p:
            sine = np.sin(np.radians(quantities.get("inclination", 90.0)))
            companion = _companion_mass(p, star["mass"] * _SUN, sine)
            quantities["mass" if "inclination" in quantities else "msini"] = companion / _EARTH
            if "radius" in quantities:
                volume = 4 / 3 * np.pi * (quantities["radius"] * _EARTH_RADIUS) ** 3
                quantities["planet_density"] = companion / orbits.GRAVITATION / volume / 1e3
        axis = np.cbrt((star["mass"] * _SUN + companion) * (p["period"] * _DAY / (2 * np.pi)) ** 2)
    elif "a" in quantities and "radius" in star:
        axis = quantities["a"] * star["radius"] * orbits.SOLAR_RADIUS
    if axis is not None:
        quantities["semimajor_axis"] = axis / _AU

    scaled_axis = quantities.get("a")
    if scaled_axis is None and axis is not None and "radius" in star:
        scaled_axis = axis / (star["radius"] * orbits.SOLAR_RADIUS)
    if scaled_axis is not None and "teff" in star:  # of a black planet that spreads its heat evenly
        quantities["teq"] = star["teff"] / np.sqrt(2 * scaled_axis)
    return quantities


def _transit_quantities(p: orbits.Orbit, star: Mapping[str, Floats]) -> dict[str, Values]:
    """Return what follows from the shape of a transit."""
    a = orbits.semimajor_axis(p)
    quantities = {
        "a": a,
        "inclination": np.degrees(np.arccos(p["b"] / (a * orbits.at_conjunction(p)))),
        "duration": orbits.duration(p),
        "depth": p["ror"] ** 2,
        "density": orbits.density(p),
    }
    if "radius" in star:
        quantities["radius"] = p["ror"] * star["radius"] * orbits.SOLAR_RADIUS / _EARTH_RADIUS
    if "occultation" in p:
        quantities["t_secondary"] = orbits.reversed_orbit(p)["t0"] + orbits.light_time(p, star)
    if "occultation" in p and "reflection" in p:
        quantities["nightside"] = phase_curve.nightside(p)
    return quantities


def binary_quantities(p: orbits.Orbit, star: Mapping[str, Floats], has_radii: bool) -> dict[str, Values]:
    """Return what follows from a binary's eclipses and velocities. Without `has_radii`, nothing rests on its sizes.

    Where only one star has velocities, the mass under `star` is taken for its own.
    """
    e, omega = orbits.shape(p)
    quantities = {"t_secondary": orbits.reversed_orbit(p)["t0"]}
    if "omega" in p:
        quantities |= {"ecosw": e * np.cos(omega), "esinw": e * np.sin(omega), "tp": _periastron(p)}
    if has_radii:
        first = p["radius_sum"] / (1 + p["radius_ratio"])
        quantities |= {"r1": first, "r2": first * p["radius_ratio"], "light_ratio": eclipses.light_ratio(p)}
        quantities |= zip(("depth1", "depth2"), eclipses.depths(p), strict=True)

    sine = np.sin(np.radians(p["inclination"])) if has_radii else 1.0
    seconds = p["period"] * _DAY / (2 * np.pi)  # for a radian of mean anomaly
    amplitudes = [p[key] * np.sqrt(1 - e * e) for key in ("K1", "K2") if key in p]
    masses = None  # G times each
    if len(amplitudes) == 2:
        quantities["mass_ratio"] = p["K1"] / p["K2"]
        masses = [seconds * sum(amplitudes) ** 2 * other / sine**3 for other in reversed(amplitudes)]
    elif amplitudes:
        quantities["mass_function"] = seconds * amplitudes[0] ** 3 / _SUN
        if "mass" in star and has_radii:
            own = star["mass"] * _SUN
            other = _companion_mass({**p, "K": p["K1" if "K1" in p else "K2"]}, own, sine)
            masses = [own, other] if "K1" in p else [other, own]
    if masses:
        names = ("mass1", "mass2") if has_radii else ("m1sin3i", "m2sin3i")
        quantities |= {name: mass / _SUN for name, mass in zip(names, masses, strict=True)}
    if masses and has_radii:
        axis = np.cbrt(sum(masses) * seconds**2)
        quantities |= {f"radius{x}": quantities[f"r{x}"] * axis / orbits.SOLAR_RADIUS for x in "12"}
        quantities["semimajor_axis"] = axis / _AU
    return quantities


def _periastron(p: orbits.Orbit) -> Values:
    """Return each row's time of periastron that is nearest the first row's, which is the nearest to its t0."""
    periastron = p["t0"] - orbits.since_periastron(p)
    best = periastron[0] + p["period"][0] * np.rint((p["t0"][0] - periastron[0]) / p["period"][0])
    return periastron + p["period"] * np.rint((best - periastron) / p["period"])


def _companion_mass(p: orbits.Orbit, star: Values, sine: Values) -> Values:
    """Return G times the companion's mass, from the mass function. It is not taken to be small beside the star's."""
    root = p["K"] * np.sqrt(1 - orbits.shape(p)[0] ** 2) * np.cbrt(p["period"] * _DAY / (2 * np.pi)) / sine
    mass = 0.0
    for _ in range(_MASS_STEPS):
        mass = root * np.cbrt(star + mass) ** 2
    return mass
