"""Candidates for the aliases of one period. They come from geometry, so the likelihood must still judge them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component, series_of
from celcli.model.parts.base import Mean
from celcli.model.problem import Problem
from celcli.search.aliases import central_time, find_aliases, signal_weights

_MOST = 5000  # of those that the gaps or an even cadence make
_FIRST_FRINGES, _BLOCKS = 16, 14  # each block of those that a distant epoch makes is twice as long as the last


class Aliases:
    """Of the period in `slot`, at `theta`. Each method gives whole vectors of parameters."""

    def __init__(self, problem: Problem, theta: Floats, slot: int) -> None:
        model, curve = problem.model, problem.curve
        self._theta, self._slot, self._period, self._limits = theta, slot, theta[slot], model.limits()[slot]
        users: list[Component[Any]] = [y for x in model.components for y in x.walk() if y.slots.get("period") == slot]
        self._means = [x for x in users if isinstance(x.part, Mean) and "t0" in x.slots and not x.part.events]
        self._columns, rows = model.columns(theta), curve.rows_of(series := series_of(users))
        self._time, self._scales, self._weight = curve.time[rows], model.scales_of(series), np.ones(len(rows))
        self.epochs = sorted({x.slots["t0"] for x in self._means if x.slots["t0"] < len(theta)})
        if self._means:
            self._weight = signal_weights(problem, theta, self._means[0].origin)[rows]
        self._centre = central_time(self._time, self._weight)

    def of_gaps(self) -> Floats:
        if not self._means:
            return self._with(np.empty(0), 0.0)
        periods, events = find_aliases(self._time, self._weight, self._period, self._event(), self._limits, _MOST)
        return self._with(periods, events)

    def of_cadence(self) -> Floats:
        """Evenly spaced times show a frequency again on both sides of each multiple of their own."""
        scales = self._scales
        if not scales.is_even or any(not x.part.sinusoid for x in self._means):
            return self._with(np.empty(0), 0.0)
        rate = round(scales.span / scales.cadence) / scales.span
        multiples = np.setdiff1d(np.arange(-_MOST // 2, _MOST // 2) - round(1 / self._period / rate), 0)
        with np.errstate(divide="ignore"):
            signed = 1 / (1 / self._period + rate * multiples)
        to_crest = self._means[0].part.sinusoid.maximum if self._means else 0.0
        turns = (self._event() - self._centre) / self._period + to_crest
        return self._with(np.abs(signed), self._centre + turns * signed - to_crest * np.abs(signed))

    def of_epoch(self, theta: Floats) -> Iterator[Floats]:
        """Blocks, ever farther from this alias, with other numbers of cycles between the data and a `t0` that stays."""
        if not self._means:
            return
        slot, period = self._means[0].slots["t0"], theta[self._slot]
        epoch, moved = self._columns[slot], theta[slot] if slot in self.epochs else self._epoch_at_data()
        days = abs(moved + period * np.rint((self._centre - moved) / period) - epoch)
        cycles = round(days / period)
        for block in range(_BLOCKS * bool(cycles)):
            steps = np.arange(_FIRST_FRINGES * (2**block - 1), _FIRST_FRINGES * (2 ** (block + 1) - 1)) + 1
            others = np.r_[cycles - steps[steps < cycles], [cycles] * (not block), cycles + steps]
            out = self._with(days / others, 0.0)
            out[:, self.epochs] = self._theta[self.epochs]
            yield out

    def _epoch_at_data(self) -> float:
        epoch = self._columns[self._means[0].slots["t0"]]
        return float(epoch + self._period * np.rint((self._centre - epoch) / self._period))

    def _event(self) -> float:
        """The moment of the cycle that the data settle best, near their centre."""
        if not self._means:
            return float(self._centre)
        given = self._means[0].values(self._columns)
        return float(self._epoch_at_data() + self._period * self._means[0].part.reference_phase(given))

    def _with(self, periods: Floats, events: Floats | float) -> Floats:
        """Those that the period's prior holds. A transit keeps its duration."""
        is_held = (periods >= self._limits[0]) & (periods <= self._limits[1])
        periods, events = periods[is_held], np.broadcast_to(events, len(is_held))[is_held]
        out, event = np.tile(self._theta, (len(periods), 1)), self._event()
        out[:, self._slot] = periods
        for mean in self._means:
            if (slot := mean.slots["t0"]) in self.epochs:
                turns = (self._theta[slot] - event) / self._period
                out[:, slot] = events + periods * (turns - np.rint(turns))
            for slot in (mean.slots.get(key, len(out.T)) for key in ("a", "density")):
                if slot < len(self._theta):
                    out[:, slot] = self._theta[slot] * periods / self._period
        return out
