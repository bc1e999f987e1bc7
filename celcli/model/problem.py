"""A model bound to a light curve: its likelihood, its posterior, and the parts that the data make necessary."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from celcli.containers import Floats, Mask, grouped
from celcli.data.series import LightCurve, Series
from celcli.errors import MAX_PARAMETERS, MAX_RANK, CelcliError
from celcli.model.components import Columns, Component, copies_of, kernel_of, rank_of, series_of, views_of
from celcli.model.covariance import Covariance, Group, joined_series
from celcli.model.likelihood import GroupLikelihood
from celcli.model.mean_function import MeanFunction
from celcli.model.means.offsets import Offsets
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.parts.scales import Scales
from celcli.model.priors import Natural
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting
from celcli.model.terms.jitter import Jitter
from celcli.solver.spectrum import has_valid_spectrum
from celcli.wording import listed

_FEW_POINTS = 300  # of a series whose likelihood takes less time than Python needs to ask for it
_IGNORED_ERROR = 1e4  # the error of a point that is to be ignored, over the largest value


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
        checks_means: bool = True,
    ) -> None:
        self.curve = curve
        self.threads = threads
        self._measure = measure
        spec, jitter_notes = _with_needed_jitter(spec, curve)
        spec = _with_needed_offsets(spec, curve)
        self.model = model = Model(spec, curve, measure)
        self.notes = (*jitter_notes, *_degeneracy_notes(model), *_speed_notes(model))
        self.names = list(model.names)
        self.start = model.start

        domains = np.reshape([variable.parameter.domain for variable in model.variables], (-1, 2))
        self._lowest, self._highest = np.nan_to_num(domains).T  # finite, so that infinity itself is outside
        self._sums_to_validate = _sums_to_validate(model)
        self.groups = [Group(model, curve, series) for series in joined_series(model)]
        self.mean = MeanFunction(model, curve)

        start = model.columns(self.start)
        with np.errstate(all="ignore"):
            self._check_size(start)
            self._check_fixed_kernels(start)
            if checks_means:
                self._check_means()
            likelihoods = [GroupLikelihood(group, self.mean, curve, start, threads) for group in self._swept_groups()]
        self._first_likelihood, *self._other_likelihoods = likelihoods
        self.work = sum(likelihood.work for likelihood in likelihoods) + sum(mean.part.work for mean in model.means)
        self._max_walkers = min(likelihood.max_walkers for likelihood in likelihoods)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.model.spec, self.curve, self.threads, self._measure)

    def __repr__(self) -> str:
        return f"<celcli problem on {len(self.curve)} points: {', '.join(self.names) or 'no free parameter'}>"

    def with_model(self, spec: ModelSpec) -> "Problem":
        """Return the problem of another model on the same data."""
        return Problem(spec, self.curve, self.threads, self._measure)

    def on(self, curve: LightCurve) -> "Problem":
        """Return the problem of the same model on other points, with its default priors scaled to them."""
        return Problem(self.model.spec, curve, self.threads, self._measure)

    def holding(self, theta: Natural, slots: Collection[int]) -> "Problem":
        """Return the problem of the other parameters, under their present priors, with these held as in `theta`."""
        return Problem(self._spec_holding(theta, slots), self.curve, self.threads, self._measure, checks_means=False)

    def of_residuals(self, theta: Natural) -> "Problem":
        """Return the problem of the noise and the linear means, under their present priors, in what the rest leave."""
        nonlinear = {mean.origin for mean in self.model.means if not mean.part.is_linear}
        return self.less(nonlinear, self.mean.nonlinear_at_data(theta[None])[:, 0])

    def less(self, names: Collection[str], values: Floats) -> "Problem":
        """Return the problem of the other parts, under their present priors, in the data less these parts' `values`."""
        curve = replace(self.curve, value=self.curve.value - values)
        return Problem(self._spec_holding(self.start, ()).without(*names), curve, self.threads, self._measure)

    def _spec_holding(self, theta: Natural, slots: Collection[int]) -> ModelSpec:
        """Return the model with these parameters fixed as in `theta`, and with the others' priors spelt out."""
        settings: dict[str, Setting] = {
            variable.name: Fixed(float(theta[slot])) if slot in slots else Free(variable.prior)
            for slot, variable in enumerate(self.model.variables)
        }
        return self.model.spec.with_settings(settings.get)

    def log_likelihood(self, theta: ArrayLike) -> Any:
        """Return ln L, which is -inf where a value is meaningless or the kernel is not a covariance."""
        theta = self._as_parameters(theta)
        walkers = len(theta) if theta.ndim == 2 else 1
        if walkers > self._max_walkers:
            batches = np.split(theta, range(self._max_walkers, walkers, self._max_walkers))
            return np.concatenate([self.log_likelihood(batch) for batch in batches])
        if walkers == 0:
            return np.empty(0)
        columns = self.model.columns(theta)
        with np.errstate(all="ignore"):
            total = self._first_likelihood(columns, walkers)
            for likelihood in self._other_likelihoods:
                total += likelihood(columns, walkers)
            for kernel in self._sums_to_validate:
                total[~kernel.is_covariance(columns, walkers)] = -np.inf
        total[~self.is_in_domain(theta)] = -np.inf
        return total if theta.ndim == 2 else float(total[0])

    def is_in_domain(self, theta: Natural) -> Any:
        """Return whether no parameter of a vector, or of each of several, lies outside the values that it can take."""
        return ~((theta < self._lowest) | (theta > self._highest)).any(axis=-1)

    def log_prior(self, theta: ArrayLike) -> Any:
        """Return the log of the prior density in natural units.

        It is normalised, unless the mass and radius under `star` bear on a transit.
        """
        theta = self._as_parameters(theta)
        log_density = self.model.priors.log_natural_density(theta)
        return log_density if theta.ndim == 2 else float(log_density)

    def log_posterior(self, theta: ArrayLike) -> Any:
        """Return ln L plus `log_prior`. It is a density in natural units, which any sampler can take."""
        return self.log_likelihood(theta) + self.log_prior(theta)

    def process(self, theta: Natural, term: str | None = None, ignored: Mask | None = None) -> Covariance:
        """Return the covariance at one vector of parameters: the whole, or that of the named term and the white noise.

        Points that are `ignored` get so much noise that they say nothing of the others.
        """
        extra_variance = None
        if ignored is not None:
            extra_variance = np.where(ignored, (_IGNORED_ERROR * np.abs(self.curve.value).max()) ** 2, 0.0)
        return Covariance(self.groups, self.model.columns(theta), term, extra_variance)

    def residual(self, theta: Natural) -> Floats:
        """Return the data less the mean function, at one vector of parameters."""
        return self.curve.value - self.mean.total(theta)

    def leave_one_out(self, theta: Natural) -> Floats:
        """Return each point less its prediction from the others, in standard deviations of that difference.

        It follows Rasmussen and Williams (2006, eq. 5.12).
        """
        process = self.process(theta)
        return process.solve(self.residual(theta)) / np.sqrt(process.inverse_diagonal())

    def _swept_groups(self) -> list[Group]:
        """Return the groups, with the short ones of white noise as one. A call would cost more than their points."""
        is_plain = [not (x.terms or x.schedule.nights.size) and len(x.rows) < _FEW_POINTS for x in self.groups]
        if sum(is_plain) < 2:
            return self.groups
        series = tuple(index for group in compress(self.groups, is_plain) for index in group.series)
        others = [group for group, plain in zip(self.groups, is_plain, strict=True) if not plain]
        return [*others, Group(self.model, self.curve, series)]

    def _as_parameters(self, theta: ArrayLike) -> Natural:
        """Return a caller's values as an array, or raise ValueError if their shape is wrong."""
        values = np.asarray(theta, dtype=float)
        if values.ndim not in (1, 2) or values.shape[-1] != len(self.names):
            k = len(self.names)
            raise ValueError(f"theta has shape {values.shape}, but must be ({k},) or (walkers, {k}): {self.names}")
        return values

    def _check_size(self, columns: Columns) -> None:
        """Raise an error if the model has too many free parameters, or a kernel of too high a rank."""
        if len(self.names) > MAX_PARAMETERS:
            raise CelcliError(f"the model has {len(self.names)} free parameters; the limit is {MAX_PARAMETERS}.")
        for group in self.groups:
            rank = sum(rank_of(term, columns) for term in group.terms)
            if rank > MAX_RANK:
                raise CelcliError(
                    f"{group.terms[0].place}: the kernel has rank {rank}; the limit is {MAX_RANK}. "
                    "Use fewer terms, orders or factors."
                )

    def _check_fixed_kernels(self, columns: Columns) -> None:
        """Raise an error if a sum of terms with no free parameter is not a covariance."""
        for kernel in self._sums_to_validate:
            slots = [slot for leaf in _leaves(kernel.terms) for slot in leaf.slots.values()]
            if any(map(self.model.is_free, slots)) or kernel.is_covariance(columns, 1)[0]:
                continue
            culprit = next(leaf for leaf in kernel.suspects if not leaf.part.is_valid(leaf.values(columns)))
            raise CelcliError(
                f"{culprit.place}: the kernel is not a valid covariance: term '{culprit.name}' makes its power "
                "spectrum negative at some frequencies. Keep a ≥ 0 and |b d| ≤ a c, or add a term that fills it."
            )

    def _check_means(self) -> None:
        """Raise an error if a part of the mean objects that its priors cannot describe the data."""
        for copies in copies_of(self.model.means).values():
            for view in views_of(copies):
                # The times are those of all the copies, as one night's series need not hold a transit that others do.
                time = self.curve.time[self.curve.rows_of(series_of(view))]
                for mean in view:
                    if objection := mean.part.objection(self.model.ranges(mean), time):
                        raise CelcliError(f"{mean.place}: in '{mean.origin}', {objection}.")


# --- Kernels that may not be covariances


class _KernelSum(NamedTuple):
    """Terms that the same series see in the same way. Their sum must be a covariance, though each need not be."""

    terms: list[Component[Term]]
    suspects: list[Component[Term]]  # those of the terms and their factors that may be invalid on their own

    def is_covariance(self, columns: Columns, walkers: int) -> Mask:
        """Return, for each walker, whether every term is valid or else their summed spectrum is nowhere negative."""
        is_valid = np.ones(walkers, dtype=bool)
        for leaf in self.suspects:
            is_valid &= leaf.part.is_valid(leaf.values(columns))
        if is_valid.all():
            return is_valid
        return is_valid | has_valid_spectrum(kernel_of(self.terms, columns), walkers)


def _leaves(terms: Sequence[Component[Term]]) -> list[Component[Term]]:
    """Return these terms and all of their factors."""
    return [leaf for term in terms for leaf in term.walk()]


def _sums_to_validate(model: Model) -> list[_KernelSum]:
    """Return the sums of terms that are not covariances at all values. A term with a response is a sum by itself."""
    sums = []
    for terms in grouped(
        model.correlated_terms, lambda term: (term.series, term.name if term.responses else "")
    ).values():
        if suspects := [leaf for leaf in _leaves(terms) if leaf.part.may_be_invalid]:
            sums.append(_KernelSum(terms, suspects))
    return sums


# --- Notes for the user


def _degeneracy_notes(model: Model) -> Iterator[str]:
    """Yield a note for each response whose gains or lags the data cannot all determine."""
    for term in model.correlated_terms:
        responses = model.free_responses(term)
        slots = [slot for leaf in term.walk() for slot in leaf.slots.values()]
        variables = [model.variables[slot] for slot in slots if model.is_free(slot)]
        amplitudes = [
            variable.name
            for variable in variables
            if variable.parameter.dimension.has_data_unit and variable.is_default
        ]
        if responses and amplitudes and not term.references:
            yield f"only the products of {amplitudes[0]} and its gains can be measured; fix it at 1, or fix one gain"
        lag_slots = {response["lag"] for response in responses.values() if "lag" in response}
        if len(lag_slots) == len(term.series):
            yield f"only the differences between the lags of {term.name} can be measured; leave one of them out"


def _speed_notes(model: Model) -> Iterator[str]:
    """Yield a note for the first two terms that delay the same series differently, which slows the solver."""

    def delay_slots(term: Component[Term], series: int) -> tuple[int | None, int | None]:
        response = term.responses.get(series, {})
        return response.get("lag"), response.get("width")

    for one, other in combinations(model.correlated_terms, 2):
        common = set(one.series) & set(other.series)
        if len(common) > 1 and any(delay_slots(one, series) != delay_slots(other, series) for series in common):
            yield (
                f"{one.name} and {other.name} differ in their lags, which is exact but slow; "
                "`same_as` or `each` avoids that"
            )
            return


# --- Parts that the data make necessary


def jitter_per_series(spec: ModelSpec, name: str, series: Sequence[str]) -> PartSpec:
    """Return a term that gives each of these series a free jitter of its own, to add to this model."""
    return PartSpec(spec.unused_name(name), Jitter(), series=tuple(filter(None, series)), each=True)


def _applies_to(part: PartSpec, series: Series) -> bool:
    """Return whether a part, as the config has it, names this series or names none."""
    return not part.series or series.name in part.series or series.entry in part.series


def _with_needed_offsets(spec: ModelSpec, curve: LightCurve) -> ModelSpec:
    """Return the model with an offset for each file or instrument that needs one, unless it has that already."""
    stated_parts = spec.mean
    needed = [name for series in curve.series for name in series.offsets]
    for part in stated_parts:
        if unknown := [name for name in part.part.offset_groups if name not in needed]:
            remedy = f"Those that do are: {listed(needed, most=12)}" if needed else "None does, so remove this part"
            raise CelcliError(f"{part.place}: '{unknown[0]}' is no file or instrument that needs an offset. {remedy}.")
    for series in curve.series:
        covered = {name for part in stated_parts if _applies_to(part, series) for name in part.part.offset_groups}
        if missing := tuple(name for name in series.offsets if name not in covered):
            name = spec.unused_name(f"offset_{series.name}" if series.name else "offset")
            spec = spec.adding(PartSpec(name, Offsets(groups=missing), series=(series.name,) if series.name else ()))
    return spec


def _with_needed_jitter(spec: ModelSpec, curve: LightCurve) -> tuple[ModelSpec, tuple[str, ...]]:
    """Return the model with a jitter for each series that has neither errors nor white noise, and any note of that."""
    white_terms = [term for term in spec.kernel if term.part.has_white_noise]
    noiseless = []
    for series, rows in zip(curve.series, curve.series_rows, strict=True):
        if series.name:
            lacks_errors = bool(curve.sources) and not curve.error[rows].all()
        else:
            lacks_errors = any(source.columns.get("error") is None for source in curve.sources)
        if lacks_errors and not any(_applies_to(term, series) for term in white_terms):
            noiseless.append(series.name)
    if not noiseless:
        return spec, ()
    jitter = jitter_per_series(spec, "jitter", noiseless)
    names = ", ".join(jitter.full_name(series, jitter.part.amplitude_key) for series in noiseless)
    return spec.adding(jitter), (f"the data have no errors, so a jitter term was added: {names}",)
