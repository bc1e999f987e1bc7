"""What a kind of signal tells the verdict, the derived values and the figures, and how a model's signals are found.

To add a kind, subclass `SignalKind` or one of its subclasses in a file of this package, and give it a `type` and
`takes`. Every other method has a default. Every result that is read imports these files, so import SciPy's optimisers
only inside a function, and matplotlib not at all.
"""

import functools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from celcli.analysis.settings import COUNTING, DETECTION, Thresholds
from celcli.analysis.solution import Solution, search_cost
from celcli.config import Config
from celcli.containers import Floats, Mask, Report
from celcli.data.series import LightCurve
from celcli.findings import Finding
from celcli.model.answer import Answer
from celcli.model.components import Component, Copies, copies_of, series_of, views_of
from celcli.model.edits import as_red_noise
from celcli.model.model import Model
from celcli.model.parts.base import ParameterValues, Term, discover
from celcli.model.parts.searches import Guess
from celcli.model.priors import Prior
from celcli.model.problem import Problem
from celcli.model.spec import ModelSpec, PartSpec
from celcli.posterior.fit import Fit
from celcli.solver import Values


class Derived(NamedTuple):
    """A quantity that follows from the parameters."""

    name: str
    values: Floats  # at the fit, and then at each sample
    unit: str
    error: float = 0.0  # of the fit, where that is known


class Fold(NamedTuple):
    """Some times of a series, on the period of a signal."""

    period: float  # days
    cycles: Floats  # since the epoch, at each time, less the delay of any cycle that has its own
    epoch: float | None  # a time at which the model is at phase 0; None if the signal has no one shape to draw


class CloseView(NamedTuple):
    """A brief event of each cycle, which a figure should enlarge."""

    name: str  # as in "Time from mid-transit"
    phase: float  # of its middle, in cycles
    duration: float  # days
    reach: float = 0.0  # the days to show on either side, if they do not follow from its duration


class Periodogram(NamedTuple):
    """The statistic by which a period was searched for."""

    label: str
    unit: str
    pieces: Iterable[tuple[Floats, Floats]]  # periods in days, and the statistic at each


class SignalKind:
    """One view of one part, at one vector of parameters: a planet has a transit and a Keplerian.

    This class itself is the kind of whatever no other takes, such as an offset or a jitter. A `model` may be a result's
    description, which has no likelihood and no plug-in's formula. Only the methods that are given a solution or a
    problem can count on those.
    """

    type: ClassVar[str]
    has_peak: ClassVar[bool] = False  # whether its spectrum has a peak, whose place is searched for
    may_be_red_noise: ClassVar[bool] = False  # whether the verdict must rule out that red noise imitates it

    def __init__(self, model: Model, theta: Floats, copies: Copies) -> None:
        self.model = model
        self.theta = theta
        self.copies = copies  # one for each series that has its own
        self.first = copies[0]
        self.name = self.first.origin  # the part's
        self.series = series_of(copies)
        self.is_term = isinstance(self.first.part, Term)
        self.values = self.first.values(model.columns(theta))

    # Which signals there are

    @classmethod
    def takes(cls, component: Component[Any], values: ParameterValues) -> bool:
        """Return whether a component with these values is of this kind. A subclass takes it before its base does."""
        return False

    @classmethod
    def features(cls, model: Model, theta: Floats) -> list["SignalKind"]:
        """Return the signals of this kind that are no view of a part, but belong to one, as a lag does to a term."""
        return []

    def views(self) -> list["SignalKind"]:
        """Return the signal of each view of its part. The first leads: it speaks for what they share."""
        copies = [component for component in self.model.components if component.origin == self.name]
        return signals_of(self.model, self.theta, {self.name: copies})[self.name]

    @property
    def is_lead(self) -> bool:
        """Whether it is the first view of its part."""
        return self.first is next(component for component in self.model.components if component.origin == self.name)

    @property
    def has_epoch(self) -> bool:
        """Whether it happens at a certain time, so that it can show a fault in the zero of time."""
        return self.first.part.epoch_key in self.first.slots

    def copy_in(self, series: int) -> Component[Any]:
        """Return the copy that this series sees."""
        return next(copy for copy in self.copies if series in copy.series)

    # Whether it is there

    def null_model(self, spec: ModelSpec) -> ModelSpec:
        """Return the model that it must beat: usually the one without it.

        A term with a peak must beat red noise in its place, or it might win as a better background.
        """
        if self.is_term and self._copies_with_a_peak():
            return spec.replacing(self.name, as_red_noise(spec.part(self.name)))
        return spec.without(self.name)

    def search_costs(self, solution: Solution) -> dict[int, float]:
        """Return, by slot, what the search for each of its free parameters would gain on noise, in ln L."""
        columns = self.model.columns(self.theta)
        searched = self._copies_with_a_peak() if self.is_term else self.copies
        costs = {}
        for leaf in (leaf for copy in searched for leaf in copy.walk()):
            for slot in filter(self.model.is_free, leaf.searched_slots()):
                repeat = leaf.part.period(leaf.values(columns)) if slot == leaf.epoch_slot else None
                costs[slot] = search_cost(solution, slot, repeat)
        return costs

    @property
    def thresholds(self) -> Thresholds:
        """The scores that it must reach, where something was searched for."""
        thresholds = DETECTION.of_an_ephemeris if self.first.part.searched and not self.is_term else DETECTION.usual
        count = self.model.spec.part(self.name).count if self.first.counted_as else None
        was_chosen = count and count.least < count.most  # and so is at worst weak
        return replace(thresholds, none=-math.inf) if was_chosen else thresholds

    def linear_gain(self, fit: Fit) -> float | None:
        """Return what it gains in ln L, if that follows from its errors and needs no fit of a null model."""
        return None

    def _copies_with_a_peak(self) -> list[Component[Any]]:
        """Return the copies that have a peak, or of which a factor has."""
        columns = self.model.columns(self.theta)
        return [
            copy for copy in self.copies if any(kind_of(leaf, leaf.values(columns)).has_peak for leaf in copy.walk())
        ]

    def confirms(self, fit: Fit) -> bool:
        """Return whether this view by itself shows that its part is real."""
        return False

    # Its checks. None of them changes the solution.

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        """Yield each reason to doubt that it is what it is taken for. It is asked only if its part is present."""
        yield from ()

    def doubts_if_weak(self, solution: Solution) -> Iterator[Finding]:
        """Yield what may have kept a true signal from it. It is asked only if its part is weak or absent."""
        yield from ()

    def remarks(self, solution: Solution) -> Iterator[Finding]:
        """Yield what a user should know of it, whatever the verdict. It is asked of every part of the model."""
        yield from ()

    def time_doubts(self, solution: Solution) -> Iterator[Finding]:
        """Yield a reason if it shows that the series do not count time from one zero."""
        yield from ()

    def own_scores(self, solution: Solution, answer: Answer) -> list[float]:
        """Return the scores of any tests of its significance beside that of its part."""
        return []

    def unmeasured_slots(self, solution: Solution, answer: Answer) -> list[int]:
        """Return the parameters of the answer that mean nothing, though its part is present."""
        return []

    def timescale(self, answer: Answer) -> float:
        """Return the period or the damping time that detrending could bias, in days; 0 if it has none."""
        slot = self.first.slots.get("tau", -1)
        return float(self.theta[slot]) if slot in answer.slots else 0.0

    # Its changes of the model

    def with_period_between(self, spec: ModelSpec, shortest: float, longest: float) -> ModelSpec | None:
        """Return the model with its free period kept between these, or None if its own prior allows none of them."""
        assert self.period_slot is not None
        low, high = self.model.limits()[self.period_slot]
        limits = max(shortest, low), min(longest, high)
        if limits[0] >= limits[1]:
            return None
        return spec.with_prior(self.model.names[self.period_slot], Prior("log_uniform", limits))

    def prepared(self, problem: Problem) -> Problem:
        """Return the problem with whatever must be in its model before this signal is searched for."""
        return problem

    def revised(self, solution: Solution, answer: Answer, config: Config, earlier: int) -> Solution | None:
        """Return the fit of a changed model that should take this one's place, if there is one.

        `earlier` counts the revisions that this kind has made. It is asked again after each, so it must come to an end.
        """
        return None

    def revised_if_absent(self, solution: Solution, answer: Answer) -> Solution | None:
        """Return a fit in which it has moved to where it is likeliest to be, if its best fit is only noise."""
        return None

    @classmethod
    def wants_refining(cls, part: PartSpec) -> bool:
        """Return whether a config asks for this part to be `refined`."""
        return False

    def refined(self, solution: Solution) -> Solution:
        """Return the fit with the further freedom that the config asks for, once the verdict has found a signal."""
        return solution

    # As one of the signals of a part with a `count`

    @property
    def cycle_length(self) -> float:
        """Its period in days, by which the signals are put in order."""
        return float(self.values[self.first.part.period_key])

    @property
    def amplitude_key(self) -> str:
        """The name of the parameter that says how large it is."""
        return self.first.part.amplitude_key

    @property
    def amplitude_unit(self) -> str:
        """The unit of that parameter."""
        key = self.amplitude_key
        return self.model.units.get(f"{self.name}.{key}") or self.model.units.get(f"{self.first.name}.{key}", "")

    @property
    def score_to_count(self) -> float:
        """The score from which it is counted. As with an optional part, one that is doubtful is kept."""
        return COUNTING.least_score

    def splits(self, fit: Fit) -> Iterator[tuple[Guess, Guess]]:
        """Yield its own values and those of one more signal, for each pair that it may have been mistaken for."""
        yield from ()

    def own_points(self, problem: Problem) -> Mask | None:
        """Return the points about its events, if it has any. What it leaves there is no other signal."""
        return None

    def as_residual(self, solution: Solution) -> Finding | None:
        """Return why it is only what another signal leaves, if it is. It is then not counted."""
        return None

    def marks(self, solution: Solution) -> list[str]:
        """Return how it is related to the other signals, where that is no reason to doubt it."""
        return []

    def row(self, fit: Fit) -> Report:
        """Return its entries in the table of signals."""
        row: Report = {}
        for title, key in ("period", self.first.part.period_key), ("amplitude", self.amplitude_key):
            slot = self.first.slots[key]
            row |= {title: self.values[key], f"{title}_error": fit.error[slot] if self.model.is_free(slot) else None}
        return row

    # As it is injected, for the limits on what else could have been seen

    amplitude_power: ClassVar[int] = 1  # of its amplitude, to which its curve is about proportional

    def injected(self, period: float, phases: Floats, draws: Floats, known: Collection[str]) -> dict[str, Values]:
        """Return the values of signals with this period and any one amplitude, at these phases from 0 to 1.

        `draws` are as many other numbers from 0 to 1. The parameters that are `known` from other signals stay as they
        are, and so does any that is left out.
        """
        part = self.first.part
        early, late = self.model.ranges(self.first)[part.epoch_key]
        central = np.clip(self.model.scales_of(self.series).central, early, late)
        has_any_phase = late - early > period
        first_epoch = np.clip(central - period / 2, early, max(late - period, early))
        epochs = first_epoch + phases * period if has_any_phase else (early + late) / 2
        return {part.period_key: period, part.epoch_key: epochs}

    def shows_its_period(self, curve: LightCurve, thetas: Floats, signals: Floats) -> Mask:
        """Return which injections could give their period, if large enough. `signals` has a column for each."""
        return np.ones(len(thetas), dtype=bool)

    def size_at(self, periods: Floats, amplitudes: Floats) -> Derived | None:
        """Return the mass or the radius of a body with these periods and amplitudes, if the star gives one."""
        return None

    # What follows from it

    def derived(self, fit: Fit, thetas: Floats, star: Mapping[str, Floats]) -> Iterator[Derived]:
        """Yield its derived values. `thetas` has a row for the fit and one for each sample, as each of `star` has."""
        yield from ()

    def event_times(self, fit: Fit, samples: Floats | None) -> list[Report]:
        """Return a row for each of its events that has a time of its own."""
        return []

    # How it is drawn

    abreast: ClassVar[int] = 1  # how many folded figures of such parts stand side by side
    pools_series: ClassVar[bool] = False  # whether all its series see one curve, so that one fold can hold them
    fold_caption: ClassVar[str] = "folded"

    @property
    def period_slot(self) -> int | None:
        """The column of the period on which it is folded. With None it has no `fold` and no `periodogram`."""
        return None

    def fold(self, series: int, time: Floats, start: float) -> Fold:
        """Return these times on its period in this series. Without an epoch, the cycles count from `start`."""
        raise NotImplementedError

    def periodogram(self, problem: Problem, shortest: float, longest: float) -> Periodogram:
        """Return its search between these periods, in the data less the rest of the mean."""
        raise NotImplementedError

    @property
    def has_whole_cycle(self) -> bool:
        """Whether it is worth drawing over its whole cycle, beside the other views of its part."""
        return True

    def close_views(self, series: int) -> list[CloseView]:
        """Return the events of its cycle that are too brief to be seen in the whole fold."""
        return []

    @property
    def marked_frequency(self) -> float | None:
        """The frequency that stands for it in a spectrum, in cycles a day."""
        return None

    def time_to_resolve(self, series: int) -> float:
        """Return the days in which it goes through a whole swing, if it must be drawn between the points."""
        return math.inf

    @property
    def is_alike_in_every_series(self) -> bool:
        """Whether one curve can be drawn for all the series of one unit."""
        return self.first.name == self.name


@functools.cache
def signal_kinds() -> list[type[SignalKind]]:
    """Return every kind in this package, each before its bases."""
    kinds = discover("celcli.analysis.signals", SignalKind)
    return sorted(kinds.values(), key=lambda kind: -len(kind.__mro__))


def kind_of(component: Component[Any], values: ParameterValues) -> type[SignalKind]:
    """Return the kind of a component at these values of its parameters."""
    return next((kind for kind in signal_kinds() if kind.takes(component, values)), SignalKind)


def signals_of(model: Model, theta: Floats, parts: Mapping[str, Copies] | None = None) -> dict[str, list[SignalKind]]:
    """Return, by the part's name, a signal for each view of these parts, or of all the model's."""
    columns = model.columns(theta)
    signals = {}
    for name, copies in (copies_of(model.components) if parts is None else parts).items():
        signals[name] = [kind_of(view[0], view[0].values(columns))(model, theta, view) for view in views_of(copies)]
    return signals


def every_signal(model: Model, theta: Floats, parts: Mapping[str, Copies] | None = None) -> list[SignalKind]:
    """Return the signals of `signals_of` in one list."""
    return [signal for views in signals_of(model, theta, parts).values() for signal in views]


def counted_signals(model: Model, theta: Floats, name: str | None = None) -> list[SignalKind]:
    """Return the leading view of each signal of the part with a `count` that has this name, or of every such part."""
    parts = copies_of(mean for mean in model.means if mean.counted_as and name in (None, mean.counted_as))
    return [views[0] for views in signals_of(model, theta, parts).values()]
