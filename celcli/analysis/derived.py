"""What follows from each planet's parameters and the star's (Winn 2010). The constants are the IAU's nominal ones."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from celcli.analysis.timing import mean_ephemerides
from celcli.containers import Floats
from celcli.model.components import Component, copies_of, views_of
from celcli.model.model import Model
from celcli.model.parts import orbits
from celcli.model.parts.base import Mean
from celcli.model.parts.parameters import Dimension
from celcli.posterior.fit import Fit
from celcli.solver import Values

_SUN, _EARTH = 1.3271244e20, 3.986004e14  # G M, in m³/s²
_SOLAR_RADIUS, _EARTH_RADIUS, _AU, _DAY = 6.957e8, 6.3781e6, 1.495978707e11, 86400.0
_MOST_SAMPLES = 8000
_MASS_STEPS = 30  # each cuts the error by a third or more, even beside a companion as heavy as the star
_UNITS = {"a": "", "inclination": "deg", "duration": "d", "depth": "", "density": Dimension.DENSITY.value, "tp": "d"}
_UNITS |= {"radius": "R_earth", "mass": "M_earth", "msini": "M_earth", "planet_density": Dimension.DENSITY.value}
_UNITS |= {"semimajor_axis": "au", "teq": "K", "mean_period": "d", "mean_t0": "d"}


def describe_derived(model: Model, fit: Fit, samples: Floats | None) -> dict[str, dict[str, Any]]:
    """Each `value` is at the fit and the star's medians. The percentiles carry the star's errors too."""
    some = (
        np.empty((0, len(fit.theta)))
        if samples is None
        else samples[np.random.default_rng(0).permutation(len(samples))[:_MOST_SAMPLES]]
    )
    report = {}
    for name, values, error in derived_values(model, fit, some):
        report[name] = {"value": values[0], "unit": _UNITS[name.rpartition(".")[2]]} | (
            {"error": error} if error else {}
        )
        if len(some):
            report[name] |= zip(("p16", "median", "p84"), np.percentile(values[1:], [16, 50, 84]), strict=True)
    return report


def derived_values(model: Model, fit: Fit, samples: Floats) -> list[tuple[str, Floats, float]]:
    """Each one's name, its values at the fit and then at the samples, and any error of the fit."""
    theta, draws = np.vstack([fit.theta, samples]), model.spec.star.draws(len(samples))
    star = {key: np.r_[median, draws[key]] for key, median in model.spec.star.medians().items()}
    return [*mean_ephemerides(model, fit, theta), *((x, y, 0.0) for x, y in _derive(model, theta, star).items())]


def _derive(model: Model, theta: Floats, star: Mapping[str, Floats]) -> dict[str, Floats]:
    """The first row is the fit's. A quantity that differs between a part's copies is given for each."""
    columns, found = model.columns(theta), dict[str, Floats]()
    for name, copies in copies_of(mean for mean in model.means if mean.part.observables).items():
        each: dict[str, dict[str, Floats]] = {}
        for copy, slots in _orbits(copies):
            with np.errstate(all="ignore"):
                for key, values in _quantities({x: columns[slots[x]] + np.zeros(len(theta)) for x in slots}, star):
                    each.setdefault(key, {})[copy.name] = values
        for key, own in each.items():
            first, *others = own.values()
            is_shared = len(own) == len(views_of(copies)[0]) and all(np.array_equal(first, x, True) for x in others)
            found |= {f"{name}.{key}": first} if is_shared else {f"{copy}.{key}": x for copy, x in own.items()}
    return found


def _orbits(copies: list[Component[Mean]]) -> Iterator[tuple[Component[Mean], dict[str, int]]]:
    """Each copy with all that is known of its orbit: a transit has the K of the first Keplerian."""
    first, *later = views_of(copies)
    for copy in first:
        yield copy, {key: slot for view in (*later, [copy]) for key, slot in view[0].slots.items()}


def _quantities(p: orbits.Orbit, star: Mapping[str, Floats]) -> Iterator[tuple[str, Values]]:
    a = sine = axis = None
    if "ror" in p:
        a = orbits.semimajor_axis(p)
        inclination = np.arccos(p["b"] / (a * orbits.at_conjunction(p)))
        sine = np.sin(inclination)
        yield from (("a", a), ("inclination", np.degrees(inclination)), ("duration", orbits.duration(p)))
        yield from (("depth", p["ror"] ** 2), ("density", orbits.density(p)))
        if "radius" in star:
            yield "radius", (radius := p["ror"] * star["radius"] * _SOLAR_RADIUS) / _EARTH_RADIUS
            axis = a * star["radius"] * _SOLAR_RADIUS
    if "omega" in p:  # the periastron that is nearest the best fit's, which is the nearest to its t0
        periastron = p["t0"] - orbits.since_periastron(p)
        best = periastron[0] + p["period"][0] * np.rint((p["t0"][0] - periastron[0]) / p["period"][0])
        yield "tp", periastron + p["period"] * np.rint((best - periastron) / p["period"])
    if "mass" in star:
        mass = _companion(p, star["mass"] * _SUN, 1.0 if sine is None else sine) if "K" in p else 0.0
        axis = np.cbrt((star["mass"] * _SUN + mass) * (p["period"] * _DAY / (2 * np.pi)) ** 2)
        if "K" in p:
            yield "msini" if sine is None else "mass", mass / _EARTH
        if "K" in p and sine is not None and "radius" in star:
            yield "planet_density", mass / orbits.GRAVITATION / (4 / 3 * np.pi * radius**3) / 1e3
    if axis is not None:
        yield "semimajor_axis", axis / _AU
    if a is None and axis is not None and "radius" in star:
        a = axis / (star["radius"] * _SOLAR_RADIUS)
    if a is not None and "teff" in star:  # of a black planet that spreads its heat evenly
        yield "teq", star["teff"] / np.sqrt(2 * a)


def _companion(p: orbits.Orbit, star: Values, sine: Values) -> Values:
    """G times its mass, from the mass function. It is not taken to be small beside the star's."""
    root = p["K"] * np.sqrt(1 - orbits.shape(p)[0] ** 2) * np.cbrt(p["period"] * _DAY / (2 * np.pi)) / sine
    mass = 0.0
    for _ in range(_MASS_STEPS):
        mass = root * np.cbrt(star + mass) ** 2
    return mass
