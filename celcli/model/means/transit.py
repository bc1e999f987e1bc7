import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from celcli.arrays import Floats, Integers
from celcli.model.means.sinusoid import ephemeris, epoch
from celcli.model.parameters import Default, Dimension, Parameter, duration, number, period
from celcli.model.parts import Mean, Points
from celcli.model.scales import Scale, Scales
from celcli.model.searches import Candidates, Ranges, Searches
from celcli.model.transit_shape import flux_change

# One night may hold only the start of a transit, or its end.
_BEYOND_A_NIGHT = Scale("max(1 − span, 0) / 2", lambda scales: max(1 - scales.span, 0) / 2)


def _share(name: str, meaning: str, typical: float, domain: tuple[float, float] = (0.0, 1.0)) -> Parameter:
    return Parameter(name, meaning, Dimension.NUMBER, Default("uniform", 0, 1, typical), domain)


class Transit(Mean):
    """A planet on a circular orbit, crossing a star with quadratic limb darkening (Agol and others 2020).

    m(t) = the change in relative flux, in the data's unit; 0 out of transit

    The limb darkening is u1 = 2 √q1 q2 and u2 = √q1 (1 − 2 q2) (Kipping 2013). A grazing transit needs a
    prior that lets `b` pass 1. Under `unit: raw`, values about 0 or 1 are taken as relative flux, others are
    scaled by their median, and magnitudes stay magnitudes; `data.value_unit` settles it.
    """

    type = "transit"
    searched = ("period", "t0")
    is_eclipse = is_light_only = True
    PARAMETERS = (
        period("period", "orbital period"),
        epoch("a time of mid-transit", _BEYOND_A_NIGHT),
        replace(number("ror", "planet's radius over the star's", 0.002, 0.5, 0.1), is_size=True),
        duration("duration", "first to fourth contact", Default("log_uniform", 0.01, 1.5, 0.12)),
        _share("b", "impact parameter", 0.3, (0.0, math.inf)),
        _share("q1", "strength of the limb darkening", 0.4),
        _share("q2", "shape of the limb darkening", 0.3),
    )

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        rows, change = flux_change(p, points.time, points.exposures)
        return rows, scales.full_flux * change if scales.full_flux else -2.5 * scales.magnitude * np.log10(1 + change)

    def initial_guesses(self, search: Searches) -> Candidates:
        start, middle = search.scales.start, search.scales.middle
        return [
            [
                ephemeris(box.epoch, box.period, start + box.period / 2, search.ranges, middle)
                | {"ror": math.sqrt(box.depth / 1.1), "duration": stretch * box.duration, "b": impact}
                for stretch in (1.0, 1.15, 1.4)
                for impact in (0.3, 0.7)
            ]
            for box in search.transits()
        ]

    def objection(self, ranges: Ranges, time: Floats) -> str | None:
        (early, late), (shortest, longest) = ranges["t0"], ranges["period"]
        if ranges["b"][0] >= 1 + ranges["ror"][1]:
            return "b is 1 + ror or more, so the planet misses the star. Lower b"
        if ranges["duration"][0] >= longest / 2:
            return "the duration is half the period or more. Both are in days, unless written as in '3.9 h'"
        # An exposure may catch a transit that its middle misses.
        cadence = np.median(np.diff(time)) if len(time) > 1 else 0.0
        first, last, margin = time[0], time[-1], (ranges["duration"][1] + cadence) / 2
        where = f"The data run from {first:.10g} to {last:.10g}, and t0 from {early:.10g} to {late:.10g}"
        remedy = "Give t0 in the data's time system (JD, MJD, BKJD and BTJD differ), or leave it out"
        # No real ephemeris is carried further than this; an epoch in another time system is.
        if max(first - late, early - last) > 30_000:
            return f"t0 is in another time system, which puts no transit in the data. {where}. {remedy}"
        # A point can be in transit if a whole number of periods lies between it and an allowed epoch.
        near = np.maximum(np.maximum(time - late, early - time) - margin, 0)
        far = np.maximum(time - early, late - time) + margin
        if not np.any(np.ceil(near / longest) * shortest <= far):
            return f"the priors put no transit in the data. {where}. {remedy}"
        return None
