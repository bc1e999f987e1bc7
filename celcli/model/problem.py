"""A model bound to a light curve."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from celcli.containers import Floats, Mask, grouped
from celcli.data.series import LightCurve
from celcli.errors import MAX_PARAMETERS, MAX_RANK, CelcliError
from celcli.model.components import Columns, Component, copies_of, kernel_of, rank_of, series_of, views_of
from celcli.model.covariance import Covariance, Group, joined_series
from celcli.model.likelihood import GroupLikelihood
from celcli.model.mean_function import MeanFunction
from celcli.model.means.offsets import Offsets
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.parts.scales import Scales
from celcli.model.spec import ModelSpec, PartSpec
from celcli.model.terms.jitter import Jitter
from celcli.solver.spectrum import has_valid_spectrum
from celcli.wording import listed

_IGNORED = 1e4  # times the largest value


class Problem:
    """The likelihood and posterior of a model's free parameters, in natural units.

    `names` lists them in the config's order, and `start` holds their start values. A `theta` of shape (k,)
    gives a float; one of shape (walkers, k) gives an array, for much less time a walker.
    """

    def __init__(
        self,
        spec: ModelSpec,
        curve: LightCurve,
        threads: int | None = 1,
        measure: Callable[[LightCurve], Scales] = Scales.of,
    ) -> None:
        self.curve, self.threads, self._measure = curve, threads, measure
        spec, self.notes = _with_needed_jitter(spec, curve)
        self.model = model = Model(_with_needed_offsets(spec, curve), curve, measure)
        self.notes += tuple(_response_notes(model))
        self.names, self.start = list(model.names), model.start
        domains = np.reshape([variable.parameter.domain for variable in model.variables], (-1, 2))
        self._lowest, self._highest = np.nan_to_num(domains).T  # infinity itself is outside
        self._doubtful = _doubtful_sums(model)
        self.groups = [Group(model, curve, series) for series in joined_series(model)]
        self.mean, start = MeanFunction(model, curve), model.columns(self.start)
        with np.errstate(all="ignore"):
            self._check(start)
            self._first, *self._others = (GroupLikelihood(x, self.mean, curve, start, threads) for x in self.groups)
        self.work = sum(likelihood.work for likelihood in (self._first, *self._others))
        self._most_walkers = min(likelihood.most_walkers for likelihood in (self._first, *self._others))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.model.spec, self.curve, self.threads, self._measure)

    def __repr__(self) -> str:
        return f"<celcli problem on {len(self.curve)} points: {', '.join(self.names) or 'no free parameter'}>"

    def with_model(self, spec: ModelSpec) -> "Problem":
        return Problem(spec, self.curve, self.threads, self._measure)

    def on(self, curve: LightCurve) -> "Problem":
        """The same model, with its default priors scaled to these points."""
        return Problem(self.model.spec, curve, self.threads, self._measure)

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
            out = self._first(columns, walkers)
            for likelihood in self._others:
                out += likelihood(columns, walkers)
            for terms, leaves in self._doubtful:
                out[~_is_covariance(terms, leaves, columns, walkers)] = -np.inf
        is_outside = (theta < self._lowest) | (theta > self._highest)
        if np.count_nonzero(is_outside):
            out[is_outside.any(axis=-1)] = -np.inf
        return out if theta.ndim == 2 else float(out[0])

    def log_prior(self, theta: ArrayLike) -> Any:
        """The log of the prior density, for each natural unit of each parameter.

        It is normalised, unless the mass and radius under `star` bear on a transit.
        """
        out = self.model.priors.log_natural_density(theta := self._as_parameters(theta))
        return out if theta.ndim == 2 else float(out)

    def log_posterior(self, theta: ArrayLike) -> Any:
        """ln L plus `log_prior`: a density in natural units, which any sampler can take."""
        return self.log_likelihood(theta) + self.log_prior(theta)

    def process(self, theta: Floats, term: str | None = None, ignored: Mask | None = None) -> Covariance:
        """The covariance at one vector of parameters: the whole, or that of one term and the noise.

        Points that are `ignored` get so much noise that they say nothing of the others.
        """
        noise = None if ignored is None else ignored * (_IGNORED * np.abs(self.curve.value).max()) ** 2
        return Covariance(self.groups, self.model.columns(theta), term, noise)

    def residual(self, theta: Floats) -> Floats:
        """The data less the mean."""
        return self.curve.value - sum(self.mean.parts(theta).values())

    def leave_one_out(self, theta: Floats) -> Floats:
        """Each point less its prediction from the others, in deviations (Rasmussen and Williams 2006, eq. 5.12)."""
        process = self.process(theta)
        return process.solve(self.residual(theta)) / np.sqrt(process.inverse_diagonal())

    def _as_parameters(self, theta: ArrayLike) -> Floats:
        values = np.asarray(theta, dtype=float)
        if values.ndim not in (1, 2) or values.shape[-1] != len(self.names):
            k = len(self.names)
            raise ValueError(f"theta has shape {values.shape}, but must be ({k},) or (walkers, {k}): {self.names}")
        return values

    def _check(self, columns: Columns) -> None:
        model = self.model
        if len(self.names) > MAX_PARAMETERS:
            raise CelcliError(f"the model has {len(self.names)} free parameters; the limit is {MAX_PARAMETERS}.")
        for group in self.groups:
            if (rank := sum(rank_of(term, columns) for term in group.terms)) > MAX_RANK:
                raise CelcliError(
                    f"{group.terms[0].place}: the kernel has rank {rank}; the limit is {MAX_RANK}. "
                    "Use fewer terms, orders or factors."
                )
        for terms, leaves in self._doubtful:
            is_fixed = all(slot >= len(self.names) for x in terms for leaf in x.walk() for slot in leaf.slots.values())
            if is_fixed and not _is_covariance(terms, leaves, columns, 1)[0]:
                culprit = next(leaf for leaf in leaves if not leaf.part.is_valid(leaf.values(columns)))
                raise CelcliError(
                    f"{culprit.place}: the kernel is not a valid covariance: term '{culprit.name}' makes its power "
                    "spectrum negative at some frequencies. Keep a ≥ 0 and |b d| ≤ a c, or add a term that fills it."
                )
        for copies in (view for whole in copies_of(model.means).values() for view in views_of(whole)):
            # One night's series need not hold a transit that the others do.
            time = self.curve.time[self.curve.rows_of(series_of(copies))]
            for mean in copies:
                if objection := mean.part.objection(model.ranges(mean), time):
                    raise CelcliError(f"{mean.place}: in '{mean.origin}', {objection}.")


Terms = list[Component[Term]]


def _doubtful_sums(model: Model) -> list[tuple[Terms, Terms]]:
    """Terms that the same series see as they are, with those of their leaves that may need the others to be valid."""
    sums = grouped(model.correlated_terms, lambda term: (term.series, term.name if term.responses else ""))
    found = [(terms, [leaf for x in terms for leaf in x.walk() if leaf.part.may_be_invalid]) for terms in sums.values()]
    return [(terms, leaves) for terms, leaves in found if leaves]


def _is_covariance(terms: Terms, leaves: Terms, columns: Columns, walkers: int) -> Mask:
    is_valid = np.ones(walkers, dtype=bool)
    for leaf in leaves:
        is_valid &= leaf.part.is_valid(leaf.values(columns))
    return is_valid if is_valid.all() else is_valid | has_valid_spectrum(kernel_of(terms, columns), walkers)


def _response_notes(model: Model) -> Iterator[str]:
    count, delays = len(model.names), []
    for term in model.correlated_terms:
        free = model.free_responses(term)
        variables = [model.variables[x] for leaf in term.walk() for x in leaf.slots.values() if x < count]
        sizes = [x.name for x in variables if x.parameter.dimension.has_data_unit and x.is_default]
        if free and not term.references and sizes:
            yield f"only the products of {sizes[0]} and its gains can be measured; fix it at 1, or fix one gain"
        if len({own["lag"] for own in free.values() if "lag" in own}) == len(term.series):
            yield f"only the differences between the lags of {term.name} can be measured; leave one of them out"
        own = {index: term.responses.get(index, {}) for index in term.series}
        delays.append((term.name, {index: (x.get("lag"), x.get("width")) for index, x in own.items()}))
    for (one, first), (other, second) in combinations(delays, 2):
        both = first.keys() & second.keys()
        if len(both) > 1 and any(first[index] != second[index] for index in both):
            yield f"{one} and {other} differ in their lags, which is exact but slow; `same_as` or `each` avoids that"
            return


def own_jitters(spec: ModelSpec, name: str, series: Sequence[str]) -> PartSpec:
    """A free jitter for each of these series, to add to a model."""
    return PartSpec(spec.unused_name(name), Jitter(), series=tuple(filter(None, series)), each=True)


def _with_needed_offsets(spec: ModelSpec, curve: LightCurve) -> ModelSpec:
    """Return the model with an offset for each file or instrument that needs one, unless it has that already."""
    stated = [part for part in spec.mean if isinstance(part.part, Offsets) and part.part.groups]
    known = [name for series in curve.series for name in series.offsets]
    for part in stated:
        if unknown := [name for name in part.part.groups if name not in known]:
            remedy = f"Those that do are: {listed(known, most=12)}" if known else "None does, so remove this part"
            raise CelcliError(f"{part.place}: '{unknown[0]}' is no file or instrument that needs an offset. {remedy}.")
    for series in curve.series:
        own = [part for part in stated if not part.series or {series.name, series.entry} & set(part.series)]
        if missing := tuple(name for name in series.offsets if not any(name in part.part.groups for part in own)):
            name = spec.unused_name(f"offset_{series.name}" if series.name else "offset")
            part = PartSpec(name, Offsets(groups=missing), series=(series.name,) if series.name else ())
            spec = replace(spec, mean=(*spec.mean, part))
    return spec


def _with_needed_jitter(spec: ModelSpec, curve: LightCurve) -> tuple[ModelSpec, tuple[str, ...]]:
    whites = [term.series for term in spec.kernel if term.part.has_white_noise]
    lacks_errors = any(source.columns.get("error") is None for source in curve.sources)
    bare = [
        series.name
        for series, rows in zip(curve.series, curve.series_rows, strict=True)
        if (bool(curve.sources) and not curve.error[rows].all() if series.name else lacks_errors)
        and not any(not names or {series.name, series.entry}.intersection(names) for names in whites)
    ]
    if not bare:
        return spec, ()
    jitter = own_jitters(spec, "jitter", bare)
    names = ", ".join(jitter.full_name(series, "sigma") for series in bare)
    return replace(spec, kernel=(*spec.kernel, jitter)), (
        f"the data have no errors, so a jitter term was added: {names}",
    )
