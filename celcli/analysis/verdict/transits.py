"""The usual vetting of a transit (Coughlin and others 2016), with every test made under the fitted noise."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.special import chdtrc

from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.components import Component, series_of
from celcli.model.parts.base import Mean
from celcli.model.parts.orbits import UNIT_DENSITY
from celcli.model.problem import Problem
from celcli.search.residuals import Residuals
from celcli.search.transit import find_transits

_SURE = 4.0  # deviations
_ALTERNATE, _SECONDARY, _BETWEEN = 0.1, 0.1, 0.6  # as shares of the depth. A hot planet's own eclipse is under a tenth
_UNIQUE = 2.5  # deviations by which the dip must beat any other feature at its period
_CHANCE, _WANDER = 1e-4, 0.03  # of so large a scatter in timing; and that scatter over the duration
_DENSITIES, _CLOSEST = (0.01, 200.0), 1.5  # from a red giant's to a late M dwarf's; and in stellar radii
_AT_ODDS = 3.0  # deviations of the star's density, though its prior has pulled the fit towards it
_LARGEST = 0.35  # ror: a Jupiter before a late M dwarf
_OWN_LIGHT = 0.95  # below it, ror is over 2.5% too small
_AT_ONCE = 16  # phases, which bounds the memory
_MOST_PHASES = 300
_FASTEST, _CLEAR = 0.1, 7.1  # days, under any known planet's period; and deviations, as Kepler asks


def transit_doubts(
    problem: Problem, theta: Floats, copies: Sequence[Component[Mean]], is_confirmed: bool = False
) -> Iterator[Finding]:
    """Velocities that confirm the orbit give its period, and may be all of its signal."""
    dips = _Dips(problem, theta, copies)
    if is_confirmed and dips.depth < _CLEAR:
        yield Finding(
            Reason.NO_TRANSIT,
            f"the velocities show {dips.name}, but its dip is only {dips.depth:.1f} sigma, so ror may mean "
            "nothing; if it does not transit, make it a keplerian",
            dips.name,
            dips.depth,
        )
        return
    if dips.depth > 0:
        is_timed = copies[0].part.ttv or copies[0].part.events
        lone = [] if is_confirmed else dips.too_few()
        yield from lone or [*dips.alternating(), *(() if is_timed else dips.wandering()), *dips.elsewhere()]
    yield from _impossible(dips.name, dips.given)
    if known := problem.model.spec.star.log_density:
        yield from _unlike_the_star(dips.name, dips.given["density"], *known)
    curve = problem.curve
    files = set(curve.file_index[curve.rows_of(series_of(copies))])
    diluted = [x for x in curve.sources if x.file_index in files and x.own_light < _OWN_LIGHT]
    if diluted and not any("dilution" in copy.slots for copy in copies):
        share = min(source.own_light for source in diluted)
        yield Finding(
            Reason.DILUTED,
            f"by its header (CROWDSAP), only {share:.0%} of the light in {diluted[0].path} is the star's. "
            f"Other stars dilute the transit, so ror is about {1 - math.sqrt(share):.0%} too small; "
            "use PDCSAP_FLUX",
            dips.name,
            share,
        )
    if any(_is_unscaled(problem, index) for index in series_of(copies)):
        yield Finding(
            Reason.UNKNOWN_SCALE,
            "the values lie about zero and state no unit, so they were taken as relative flux. "
            "ror rests on that; set data.value_unit to relative, ppt, ppm, percent or mmag",
            dips.name,
        )


def faster_transits(problem: Problem, theta: Floats, copies: Sequence[Component[Mean]]) -> Iterator[Finding]:
    """Dips that come too often for the prior are taken up by a periodic term, and the part then finds nothing."""
    model, series = problem.model, series_of(copies)
    ranges = model.ranges(copies[0])
    data = Residuals(problem, problem.residual(theta), problem.process(theta), copies[0], series)
    for term in model.terms_in(series):
        period = term.part.period(term.values(model.columns(theta)))
        if period and _FASTEST < period < ranges["period"][0]:
            near = {**ranges, "period": (max(0.45 * period, _FASTEST), min(2.1 * period, ranges["period"][0]))}
            for box in find_transits(data, near)[:1]:
                if box.power > _CLEAR**2:
                    yield Finding(
                        Reason.TRANSITS_BETWEEN,
                        f"dips come every {box.period:.5g} d, which the prior of "
                        f"{copies[0].origin}'s period leaves out; widen it",
                        copies[0].origin,
                        box.period,
                    )
                    return


class _Dips:
    """Each event's depth and time, to first order about the fit. A depth of 1 is the model's."""

    def __init__(self, problem: Problem, theta: Floats, copies: Sequence[Component[Mean]]) -> None:
        self.name, self._shifted = copies[0].origin, partial(problem.mean.delayed, theta, copies)
        self.given = copies[0].in_every_form(problem.model, theta)
        self._has_free_period = copies[0].slots["period"] < len(theta)
        self._process = problem.process(theta)
        self._left = self._process.solve(problem.residual(theta))
        cycle = np.rint((problem.curve.time - self.given["t0"]) / self.given["period"])
        self._cycles, self._event = np.unique(cycle, return_inverse=True)
        self._excess, self._weight = self._by_event(self._shifted(0.0))
        self.depth = math.sqrt(max(self._weight.sum(), 0))  # in deviations

    def _by_event(self, template: Floats) -> tuple[Floats, Floats]:
        """What is left of the data along it, times the weight; and the weight."""
        products = template * self._left, template * self._process.solve(template)
        excess, weight = (np.bincount(self._event, column).astype(float) for column in products)
        return excess, weight

    def too_few(self) -> list[Finding]:
        """With the period given, one event is enough."""
        signal = self._excess + self._weight
        others = np.arange(len(signal)) != np.argmax(signal)
        if not self._has_free_period or signal[others].sum() > _SURE * math.sqrt(abs(self._weight[others].sum())):
            return []
        time = self.given["t0"] + self._cycles[np.argmax(signal)] * self.given["period"]
        return [
            Finding(
                Reason.ONE_EVENT,
                f"{self.name} rests on the dip at {time:.3f} alone, which gives no period and may be a glitch",
                self.name,
                time,
            )
        ]

    def alternating(self) -> Iterator[Finding]:
        odd = (self._cycles % 2).astype(np.intp)
        excess, weight = (np.bincount(odd, column, 2) for column in (self._excess, self._weight))
        if weight.min() > 0:
            difference, error = np.ptp(excess / weight), math.sqrt(np.sum(1 / weight))
            if difference > max(_SURE * error, _ALTERNATE):
                yield Finding(
                    Reason.ALTERNATE_DIPS_DIFFER,
                    f"by {difference:.0%} in {self.name} ({difference / error:.0f} sigma), "
                    "as in an eclipsing binary at twice the period",
                    self.name,
                    difference,
                )

    def wandering(self) -> Iterator[Finding]:
        step = self.given["duration"] / 20
        excess, weight = self._by_event((self._shifted(step) - self._shifted(-step)) / (2 * step))
        is_seen = weight > 0.2 * weight.max()
        if (freedom := is_seen.sum() - 2) > 0:
            misfit = np.sum(excess[is_seen] ** 2 / weight[is_seen])
            scatter = math.sqrt(max(misfit - freedom, 0) / weight[is_seen].sum())
            if (
                misfit > 2 * freedom
                and chdtrc(freedom, misfit) < _CHANCE
                and scatter > _WANDER * self.given["duration"]
            ):
                yield Finding(
                    Reason.TIMING_VARIES,
                    f"the transits of {self.name} come early and late, by {1440 * scatter:.0f} minutes "
                    "or more, which blurs the fitted one; give it `ttv: true`",
                    self.name,
                    scatter,
                )

    def elsewhere(self) -> Iterator[Finding]:
        """The same dip, tried at other phases."""
        period, duration = self.given["period"], self.given["duration"]
        count = min(12 * math.ceil(period / duration / 4), _MOST_PHASES)
        shifts = [x for x in period * np.arange(count) / count if 1.5 * duration < x < period - 1.5 * duration]
        if not shifts:
            return
        size, ratio = np.empty((2, len(shifts)))
        for some in (slice(first, first + _AT_ONCE) for first in range(0, len(shifts), _AT_ONCE)):
            dips = np.column_stack([self._shifted(shift) for shift in shifts[some]])
            size[some] = np.linalg.norm(self._process.whiten(dips), axis=0) + 1e-150
            ratio[some] = self._left @ dips / size[some]
        best = int(np.argmax(ratio))
        share, phase = ratio[best] / size[best], shifts[best] / period
        if ratio[best] > _SURE + 0.5 and share > _BETWEEN:
            yield Finding(
                Reason.TRANSITS_BETWEEN,
                f"others as deep fall between those fitted for {self.name}, at phase {phase:.2f}. "
                f"The period may be a half or a third of {period:.5g} d, or less; widen its prior",
                self.name,
                share,
            )
        elif ratio[best] > _SURE + 0.5 and share > _SECONDARY:
            yield Finding(
                Reason.SECONDARY_ECLIPSE,
                f"{self.name} has one {share:.0%} as deep at phase {phase:.2f}, as a binary would",
                self.name,
                share,
            )
        elif self.depth - np.abs(ratio).max() < _UNIQUE:
            yield Finding(
                Reason.NOT_UNIQUE,
                f"other phases vary as much, so the dip of {self.name} may be the star's variability",
                self.name,
            )


def _impossible(name: str, given: dict[str, float]) -> Iterator[Finding]:
    """The star's density follows from the orbit (Seager and Mallén-Ornelas 2003)."""
    period, duration, ror = (given[key] for key in ("period", "duration", "ror"))
    central = given["a"] if given["e"] else (1 + ror) / math.sin(math.pi * duration / period)
    if central < _CLOSEST or UNIT_DENSITY * central**3 / period**2 < _DENSITIES[0]:
        yield Finding(
            Reason.IMPOSSIBLE_DURATION,
            f"{24 * duration:.3g} hours is too long for a transit every {period:.4g} d, "
            f"so the dip of {name} may be the star's variability",
            name,
            duration,
        )
    elif given["density"] > _DENSITIES[1]:
        yield Finding(
            Reason.IMPOSSIBLE_DURATION,
            f"{24 * duration:.3g} hours is too short for a transit every {period:.4g} d",
            name,
            duration,
        )
    if ror > _LARGEST:
        yield Finding(
            Reason.TOO_DEEP, f"{name} has {ror:.2f} of the star's radius, and is likely a star itself", name, ror
        )


def _unlike_the_star(name: str, density: float, usual: float, spread: float) -> Iterator[Finding]:
    if abs(math.log(density) - usual) > _AT_ODDS * spread:
        yield Finding(
            Reason.ANOTHER_DENSITY,
            f"the transit of {name} wants {density:.3g} g/cm³, against the {math.exp(usual):.3g} of "
            "`star`; check those values, or free e. A blend would do this too",
            name,
            density,
        )


def _is_unscaled(problem: Problem, index: int) -> bool:
    series, scales = problem.curve.series[index], problem.model.scales_of([index])
    return (series.unit, series.kind, series.value_unit) == ("raw", "flux", "") and abs(
        scales.median
    ) < 0.5 < scales.full_flux
