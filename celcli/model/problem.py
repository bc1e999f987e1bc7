"""A model bound to a light curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from celcli.arrays import Floats, Integers
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.limits import MAX_PARAMETERS, MAX_RANK
from celcli.model.model import Columns, Component, Model, blocks_of, rank_of
from celcli.model.parts import Mean, Points, Term
from celcli.model.scales import Scales
from celcli.model.spec import ModelSpec, PartSpec
from celcli.model.terms.jitter import Jitter
from celcli.solver import Block, Likelihood, Process, Schedule, Values
from celcli.solver.spectrum import has_valid_spectrum

_MAX_MEAN_VALUES = 2_000_000  # points × walkers of a mean that is not linear, at once


class Queries(NamedTuple):
    """Other times at which a mean is wanted."""

    time: Floats
    file_index: Integers
    regressors: Mapping[str, Floats]
    exposure: float


class Problem:
    """The likelihood and posterior of a model's free parameters, in natural units.

    `names` lists them in the config's order, and `start` holds their start values. A `theta` of shape (k,)
    gives a float; one of shape (walkers, k) gives an array, for much less time a walker.
    """

    def __init__(
        self, spec: ModelSpec, curve: LightCurve, threads: int | None = 1, scales: Scales | None = None
    ) -> None:
        self.curve, self.threads = curve, threads
        spec, self.notes = _with_needed_jitter(spec, curve)
        self.model = model = Model(spec, scales or Scales.of(curve), max(len(curve.sources), 1))
        self.names, self.start = list(model.names), model.start
        domains = np.reshape([variable.parameter.domain for variable in model.variables], (-1, 2))
        self._lowest, self._highest = np.nan_to_num(domains).T  # infinity itself is outside
        self._doubtful = [leaf for term in model.terms for leaf in term.walk() if leaf.part.may_be_invalid]
        self._check()

        self._curved = [mean for mean in model.means if not mean.part.is_linear]
        slots, design = self.linear_means()
        is_level = np.all(design == 1, axis=0)  # the core subtracts those for nothing
        self._levels, self._weights = list(compress(slots, is_level)), list(compress(slots, ~is_level))
        self._schedule = Schedule(curve.time, curve.exposure)
        self._likelihood = Likelihood(
            self._kernel_at_start()[1],
            self._schedule,
            curve.value,
            curve.error**2,
            design=design[:, ~is_level],
            threads=threads,
        )
        fitting, abreast = max(_MAX_MEAN_VALUES // len(curve), 1), self._likelihood.abreast
        self._most_walkers = (fitting // abreast * abreast or fitting) if self._curved else 1 << 14

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.model.spec, self.curve, self.threads, self.model.scales)

    def log_likelihood(self, theta: ArrayLike) -> Any:
        """ln L; -inf where a value is meaningless or the kernel is not a covariance."""
        theta = self._as_parameters(theta)
        walkers = len(theta) if theta.ndim == 2 else 1
        if walkers > self._most_walkers:
            cuts = range(self._most_walkers, walkers, self._most_walkers)
            return np.concatenate([self.log_likelihood(some) for some in np.split(theta, cuts)])
        if walkers == 0:
            return np.empty(0)
        columns = self.model.columns(theta)
        with np.errstate(all="ignore"):
            white, blocks = self.model.kernel(columns)
            level = sum([columns[slot] for slot in self._levels])
            weights = [columns[slot] for slot in self._weights]
            out = self._likelihood(walkers, blocks, [white, level, *weights], *self._curves(columns, walkers))
            if self._doubtful:
                out[~self._is_covariance(columns, blocks, walkers)] = -np.inf
        is_outside = (theta < self._lowest) | (theta > self._highest)
        if np.count_nonzero(is_outside):
            out[is_outside.any(axis=-1)] = -np.inf
        return out if theta.ndim == 2 else float(out[0])

    def log_prior(self, theta: ArrayLike) -> Any:
        """The log of the normalised prior density, for each natural unit of each parameter."""
        theta, priors = self._as_parameters(theta), self.model.priors
        x = priors.to_coordinates(theta)
        is_inside = np.all((theta >= priors.least) & (theta <= priors.most) & np.isfinite(x), axis=-1)
        with np.errstate(all="ignore"):
            out = np.where(is_inside, priors.log_density(x) + priors.log_jacobian(x), -np.inf)
        return out if theta.ndim == 2 else float(out)

    def log_posterior(self, theta: ArrayLike) -> Any:
        """ln L plus `log_prior`: a density in natural units, which any sampler can take."""
        return self.log_likelihood(theta) + self.log_prior(theta)

    def process(self, theta: Floats, terms: Sequence[Component[Term]] | None = None) -> Process:
        """The covariance at one vector of parameters: the whole, or that of some terms and the noise."""
        columns = self.model.columns(theta)
        white, blocks = self.model.kernel(columns)
        if terms is not None:
            blocks = [block for term in terms for block in blocks_of(term, columns)]
        return Process(blocks, self._schedule, self.curve.error**2 + white)

    def mean_parts(self, theta: Floats, time: Floats | None = None) -> dict[str, Floats]:
        """Each part of the mean at one vector of parameters, at the data's times or at others."""
        points: Points = self.curve if time is None else self._queries(time)
        columns, parts = self.model.columns(theta), {}
        for mean in self.model.means:
            parts[mean.name] = np.zeros(len(points.time))
            if mean.part.is_linear:
                weights = [columns[slot] for slot in self._weight_slots(mean)]
                parts[mean.name] = mean.part.design(points, mean.scales, self.model.files) @ weights
            elif len(points.time):
                rows, values = self._curve(mean, columns, 1, points)
                parts[mean.name][rows] = values[:, 0]
        return parts

    def residual(self, theta: Floats) -> Floats:
        """The data less the mean."""
        return self.curve.value - sum(self.mean_parts(theta).values())

    def leave_one_out(self, theta: Floats) -> Floats:
        """Each point less its prediction from the others, in deviations (Rasmussen and Williams 2006, eq. 5.12)."""
        process = self.process(theta)
        return process.solve(self.residual(theta)) / np.sqrt(process.inverse_diagonal())

    def linear_means(self) -> tuple[list[int], Floats]:
        """The slots of the means' linear weights, and the design with a column for each."""
        linear = [mean for mean in self.model.means if mean.part.is_linear]
        designs = [mean.part.design(self.curve, mean.scales, self.model.files) for mean in linear]
        slots = [slot for mean in linear for slot in self._weight_slots(mean)]
        return slots, np.hstack([np.empty((len(self.curve), 0)), *designs])

    def _weight_slots(self, mean: Component[Mean]) -> list[int]:
        return [mean.slots[parameter.name] for parameter in mean.part.parameters(self.model.files)]

    def _as_parameters(self, theta: ArrayLike) -> Floats:
        values = np.asarray(theta, dtype=float)
        if values.ndim not in (1, 2) or values.shape[-1] != len(self.names):
            k = len(self.names)
            raise ValueError(f"theta has shape {values.shape}, but must be ({k},) or (walkers, {k}): {self.names}")
        return values

    def _curve(self, mean: Component[Mean], columns: Columns, walkers: int, points: Points) -> tuple[Integers, Floats]:
        given = {key: np.full(walkers, value) for key, value in mean.values(columns).items()}
        with np.errstate(all="ignore"):
            return mean.part.curve(given, points, mean.scales)

    def _curves(self, columns: Columns, walkers: int) -> tuple[Any, ...]:
        """The rows and values of all the means that are not linear; a row may come once for each."""
        curves = [self._curve(mean, columns, walkers, self.curve) for mean in self._curved]
        if len(curves) <= 1:
            return curves[0] if curves else ()
        rows, values = (np.concatenate(arrays) for arrays in zip(*curves, strict=True))
        order = np.argsort(rows, kind="stable")
        return rows[order], values[order]

    def _queries(self, time: Floats) -> Queries:
        curve = self.curve
        nearest = np.searchsorted((curve.time[1:] + curve.time[:-1]) / 2, time)
        regressors = {name: np.interp(time, curve.time, column) for name, column in curve.regressors.items()}
        return Queries(time, curve.file_index[nearest], regressors, curve.exposure)

    def _is_covariance(self, columns: Columns, blocks: list[Block], walkers: int) -> Values:
        is_valid = np.ones(walkers, dtype=bool)
        for leaf in self._doubtful:
            is_valid &= leaf.part.is_valid(leaf.values(columns))
        return is_valid if is_valid.all() else is_valid | has_valid_spectrum(blocks, walkers)

    def _kernel_at_start(self) -> tuple[Values, list[Block]]:
        with np.errstate(all="ignore"):
            return self.model.kernel(self.model.columns(self.start))

    def _check(self) -> None:
        model, columns = self.model, self.model.columns(self.start)
        if len(self.names) > MAX_PARAMETERS:
            raise CelcliError(f"the model has {len(self.names)} free parameters; the limit is {MAX_PARAMETERS}.")
        with np.errstate(all="ignore"):
            rank = sum(rank_of(term, columns) for term in model.terms)
        if rank > MAX_RANK:
            raise CelcliError(
                f"{model.terms[0].place}: the kernel has rank {rank}; the limit is {MAX_RANK}. "
                "Use fewer terms, orders or factors."
            )
        shaping = [leaf for term in model.correlated_terms for leaf in term.walk()]
        if self._doubtful and all(slot >= len(self.names) for leaf in shaping for slot in leaf.slots.values()):
            with np.errstate(all="ignore"):
                is_valid = self._is_covariance(columns, self._kernel_at_start()[1], 1)[0]
            if not is_valid:
                culprit = next(leaf for leaf in self._doubtful if not leaf.part.is_valid(leaf.values(columns)))
                raise CelcliError(
                    f"{culprit.place}: the kernel is not a valid covariance: term '{culprit.name}' makes its power "
                    "spectrum negative at some frequencies. Keep a ≥ 0 and |b d| ≤ a c, or add a term that fills it."
                )
        for mean in model.means:
            if objection := mean.part.objection(model.ranges(mean), self.curve.time):
                raise CelcliError(f"{mean.place}: in '{mean.name}', {objection}.")


def _with_needed_jitter(spec: ModelSpec, curve: LightCurve) -> tuple[ModelSpec, tuple[str, ...]]:
    lacks_errors = any(source.columns.get("error") is None for source in curve.sources)
    if not lacks_errors or any(term.part.has_white_noise for term in spec.kernel):
        return spec, ()
    taken, name = {part.name for part in spec.walk()}, "jitter"
    while name in taken:
        name += "_"
    note = f"the data have no errors, so a jitter term was added: {name}.sigma"
    return replace(spec, kernel=(*spec.kernel, PartSpec(name, Jitter()))), (note,)
