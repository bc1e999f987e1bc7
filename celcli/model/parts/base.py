"""The interface of a part: a `Term` of the kernel, or a `Mean`, which is a part of the mean function.

To add a part, write a subclass in a file of `terms/` or `means/`, where it is found without being registered. It needs:

- a docstring, which is its entry in the manual: a summary, then its formula, then any remarks;
- a `type`, by which a config names it, and its `PARAMETERS`;
- for a term, `blocks`, `white` or `nights`; for a mean, `design` or `curve`.

Everything else has a default, and is grouped below by its purpose: evaluation, the search for starts, the ephemeris,
symmetries, and sampling coordinates. The rest of celcli learns about a part only through this interface.

A part holds no values. Its methods get them as `p`, by name and in natural units: days, degrees and the data's unit.
"""

import importlib
import pkgutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Candidates, Guess, Ranges, Searches
from celcli.model.priors import Prior, Priors
from celcli.solver import Block, Values
from celcli.solver.spectrum import spectrum

# The natural values of a part's parameters, by name. Each is one number, or has shape (walkers,).
ParameterValues: TypeAlias = Mapping[str, Values]
OfValues: TypeAlias = Callable[[ParameterValues], Values]


class Ridge(NamedTuple):
    """A line along which one parameter can change a lot, if some others follow it."""

    key: str  # of that parameter
    followers: tuple[str, ...]  # the others
    guesses: list[Guess]  # along it, in ascending order; a follower that they lack starts at the optimum's value
    # Whether the posterior's width across it is measured in the first follower, or is that of `log_peak_width`.
    is_width_measured: bool = True


def option(meaning: str, default: Any, *, is_automatic: bool = False) -> Any:
    """Return a dataclass field that a config may set. An option shapes the part, and is not fitted.

    A stored model that lacks an option is read with its default. So the default of an option that is added to a
    released type must leave the part as it was. An automatic one is set by the fit unless a config gives it.
    """
    return field(default=default, metadata={"meaning": meaning, "is_automatic": is_automatic})


@dataclass(frozen=True, kw_only=True)
class Part:
    """What terms and means have in common.

    A subclass with options is a frozen dataclass itself, and its `__post_init__` raises ValueError on a bad one.
    """

    # --- Description

    type: ClassVar[str]  # its name in a config
    PARAMETERS: ClassVar[tuple[Parameter, ...]] = ()
    papers: ClassVar[tuple[str, ...]] = ()  # to cite where it is used
    observables: ClassVar[tuple[Observable, ...]] = ()  # what it can be seen in; with none, any series
    is_nuisance: ClassVar[bool] = False  # whether the verdict leaves it out, unless a config names it as the answer
    takes_factors: ClassVar[bool] = False  # whether it is the product of other terms

    # The names of the parameters that have these roles. A part that has no parameter of that name lacks the role.
    period_key: ClassVar[str] = "period"
    epoch_key: ClassVar[str] = "t0"
    amplitude_key: ClassVar[str] = "sigma"  # what it is proportional to, in the data's unit
    error_scale_key: ClassVar[str] = ""  # its factor on the stated errors
    offset_key: ClassVar[str] = ""  # its value, if it is a constant

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        """Return its parameters. Override this where they depend on an option, or on the number of data files."""
        return self.PARAMETERS

    @property
    def joins_its_copies(self) -> bool:
        """Whether its copies in several series are one process, and not one each."""
        return False

    def has_data_unit(self, parameter: Parameter) -> bool:
        """Return whether this parameter scales with the data, so that only series in like units can share it."""
        return parameter.dimension.has_data_unit

    def view(self, observable: Observable, names: Collection[str] = ()) -> Any:
        """Return the part that a series of this observable sees, such as a planet's transit in photometry.

        `names` are those by which a config may mean the series. Only a part with several `observables` overrides this.
        Each of its views is evaluated and judged on its own.
        """
        return self

    @property
    def named_series(self) -> tuple[str, ...]:
        """The series that its options name."""
        return ()

    def sized_for(self, p: ParameterValues) -> Self:
        """Return the part with its automatic options as large as these values need, and no smaller than they are.

        `p` has only the parameters whose values are known.
        """
        return self

    def log_joint_prior(self, slots: Mapping[str, int], priors: Sequence[Prior]) -> OfValues | None:
        """Return the log of a factor by which the prior of one of its parameters depends on another, if there is one.

        The factor leaves the priors normalised. `slots` has the column of each parameter; the free ones index `priors`.
        """
        return None

    # --- The search for starts

    searched: ClassVar[tuple[str, ...]] = ()  # the parameters with many optima, among which a search must choose

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return where the optimiser should start. With none, it starts from typical values and from the prior."""
        return []

    def joint_guesses(self, searches: Sequence[Searches]) -> Candidates:
        """Return where the optimiser should start for a part with several views, given a search of each in order."""
        return []

    def restated(self, guess: Guess, ranges: Ranges) -> Guess:
        """Return a guess in the parameterisation that the config chose, whose names are the keys of `ranges`."""
        return guess

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        """Return changes to an optimum that leave nearly the same model, such as twice a spotted star's period.

        The best fit is optimised again from each, so that the sampler does not miss a mode there.
        """
        return []

    def ridge(self, p: ParameterValues) -> Ridge | None:
        """Return the ridge along which its posterior may be far from a Gaussian, given an optimum."""
        return None

    def log_peak_width(self, slots: Mapping[str, int], priors: Sequence[Prior]) -> OfValues | None:
        """Return what gives the log of how much wider than usual a peak of the posterior is, if that varies.

        Of two equally high peaks, the wider holds more probability. The fit adds this to the log posterior, so that it
        reports the likelier. Widths in a period are dealt with for every part that is nearly a `sinusoid`. The
        arguments are those of `log_joint_prior`.
        """
        return None

    # --- The ephemeris

    def period(self, p: ParameterValues) -> float | None:
        """Return the days after which the part repeats, exactly or roughly, at one vector of parameters."""
        return float(p[self.period_key]) if self.period_key in p else None

    # --- Symmetries and equivalent forms

    can_imitate: ClassVar[str] = ""  # a type that this one can imitate, given that type's `in_all_parameterisations`

    def interchangeable(self) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Return the pairs of sets of its parameters that can swap values and leave the part as it was."""
        return []

    def in_all_parameterisations(self, p: ParameterValues, files: int) -> Guess:
        """Return one vector of values in every parameterisation: its own, and those of parts that can imitate it."""
        return dict(p)

    # --- Sampling coordinates

    def coordinates(self, slots: Mapping[str, int], priors: Priors, p: ParameterValues) -> list[Reparameterisation]:
        """Return the changes of coordinates under which the posterior of its parameters is nearer to a Gaussian.

        `slots` has the column of each parameter. Those of the free ones index `priors`. `p` is the MAP.
        """
        return []


class Term(Part):
    """A part of the kernel.

    It overrides `blocks` to add correlated noise, `white` to add white noise, or both. For an error that sets of points
    share, it overrides `nights` and `nightly_sigma`.
    """

    # --- Evaluation

    def blocks(self, p: ParameterValues) -> list[Block]:
        """Return the solver's blocks whose sum is the term's covariance function."""
        return []

    def white(self, p: ParameterValues) -> Values:
        """Return the variance that the term adds to each point."""
        return 0.0

    def error_scale(self, p: ParameterValues) -> Values:
        """Return the factor by which a term with white noise multiplies the stated errors."""
        return 1.0

    def nights(self, time: Floats) -> Integers:
        """Return a number from 0 for each of these ascending times, which is the same for those that share an error."""
        raise NotImplementedError(f"a {self.type} has no nights")

    def nightly_sigma(self, p: ParameterValues) -> Values:
        """Return the standard deviation of the error that a night's points share."""
        return 0.0

    def is_valid(self, p: ParameterValues) -> Values:
        """Return whether the term is a covariance on its own. Where it is not, the whole kernel's spectrum decides."""
        return True

    @property
    def has_derivative(self) -> bool:
        """Whether k′(0) = 0 at all values, so that a series may see its `slope`. Each factor must have one too."""
        return self.takes_factors

    # --- The power spectrum

    def spectrum(self, p: ParameterValues, frequency: Floats) -> Floats:
        """Return the one-sided power spectral density. `frequency` is in cycles a day, with shape (frequencies, 1)."""
        return spectrum(self.blocks(p), frequency)

    def fine_structure(self, p: ParameterValues) -> tuple[float, float] | None:
        """Return the frequencies between which a plot of the spectrum needs a close view, if there are any."""
        return None

    # --- What follows from the methods that a subclass overrides

    @property
    def is_correlated(self) -> bool:
        """Whether it adds correlated noise."""
        return self.takes_factors or type(self).blocks is not Term.blocks

    @property
    def has_white_noise(self) -> bool:
        """Whether it adds white noise."""
        return type(self).white is not Term.white

    @property
    def is_nightly(self) -> bool:
        """Whether it adds an error that sets of points share."""
        return type(self).nights is not Term.nights

    @property
    def may_be_invalid(self) -> bool:
        """Whether it is no covariance at some values of its parameters."""
        return type(self).is_valid is not Term.is_valid


class Points(Protocol):
    """The points of one series at which a mean is wanted. Each array has shape (points,). A light curve is one such."""

    @property
    def time(self) -> Floats: ...
    @property
    def file_index(self) -> Integers: ...
    @property
    def offset_index(self) -> Integers: ...
    @property
    def regressors(self) -> Mapping[str, Floats]: ...
    @property
    def exposures(self) -> Floats: ...


class SinusoidForm(NamedTuple):
    """How a part that is nearly a sinusoid maps onto one. Its amplitude is that of the part's `amplitude_key`."""

    maximum: float  # the cycles from the part's reference phase to its maximum


class Mean(Part):
    """A part of the mean function. It overrides `design` if it is linear in its parameters, and `curve` if not."""

    # --- Evaluation

    uses_scales: ClassVar[bool] = True  # whether `curve` reads them; if not, it may be given several series at once

    work: ClassVar[float] = 0.0  # of `curve` for one walker, as the solver counts its own, where that is not negligible

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        """Return the design matrix of a linear part, with shape (points, parameters) and averaged over exposures."""
        return np.empty((len(points.time), 0))

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        """Return the ascending rows at which a non-linear part may differ from 0, and its values there.

        Each parameter has shape (walkers,). The values have shape (rows, walkers), and are averaged over exposures.
        """
        walkers = max(map(len, p.values()), default=1)
        return np.empty(0, np.intp), np.empty((0, walkers))

    @property
    def is_linear(self) -> bool:
        """Whether it is linear in its parameters, so that least squares can solve for them."""
        return type(self).design is not Mean.design

    def has_data_unit(self, parameter: Parameter) -> bool:
        """Return whether this parameter scales with the data, as every weight of a linear part does."""
        return self.is_linear or super().has_data_unit(parameter)

    # --- What it needs of the data, and what it accounts for

    has_two_stars: ClassVar[bool] = False  # whether the reader is to look for the velocities of both

    def columns_needed(self) -> Sequence[str]:
        """Return the names of any further columns to read from the data files."""
        return ()

    def objection(self, ranges: Ranges, time: Floats) -> str | None:
        """Return why priors with these ranges cannot describe data at these times, or None if they can."""
        return None

    @property
    def offset_groups(self) -> tuple[str, ...]:
        """The files or instruments within a series to which it gives offsets. celcli adds a part for any others."""
        return ()

    # --- The search for starts

    sinusoid: ClassVar[SinusoidForm | None] = None  # if it is nearly one
    # Whether several such parts are found one after another, each in what the others leave. The offsets of sparse
    # series change with such a part's alias, so its aliases are optimised too.
    is_sought_in_turn: ClassVar[bool] = False
    # Whether its parameters are so correlated that only the Gauss-Newton method converges in good time.
    is_ill_conditioned: ClassVar[bool] = False

    def least_squares_coordinates(self, slots: Mapping[str, int], priors: Priors) -> list[Reparameterisation]:
        """Return changes of coordinates for that method, in which its curve is nearer to linear. See `coordinates`."""
        return []

    # --- The ephemeris

    ttv: bool = False  # whether a fit is to give each of its transits a time of its own
    events: tuple[int, ...] = ()  # the cycles from `t0` that have one, `dt<n>`; with none, every cycle is alike

    @property
    def repeats_exactly(self) -> bool:
        """Whether every cycle is like the next, so that its epoch can move by whole periods."""
        return not self.events

    def delays(self, p: ParameterValues, cycles: Integers) -> Floats:
        """Return how many days after its linear ephemeris each of these cycles comes."""
        return np.zeros(len(cycles))

    def reference_phase(self, p: ParameterValues) -> Values:
        """Return the cycles from its epoch to the moment that the data fix best, whatever its other parameters are."""
        return 0.0

    def at_period(self, p: ParameterValues, period: Floats, shared: Collection[str] = ()) -> dict[str, Floats]:
        """Return the other parameters that must change for each cycle to look the same at each of these periods.

        Those that are `shared` with another part cannot.
        """
        return {}

    # --- Several signals of its type

    may_be_counted: ClassVar[bool] = False  # whether it takes a `count`
    shared_when_counted: ClassVar[tuple[str, ...]] = ()  # the parameters that its signals then have in common
    is_brief: ClassVar[bool] = False  # whether it dims so few points that, until it is fitted, they pass for glitches

    @property
    def is_pure_sinusoid(self) -> bool:
        """Whether it is a cosine about its epoch, with no parameter but that, its period and its amplitude."""
        return False

    def log_prior_among(self, signals: Sequence[ParameterValues]) -> Values:
        """Return the log of a factor, at most 1, by which counted signals with these values are unlikely together."""
        return 0.0

    # --- What it implies about the star

    def stellar_density_key(self, keys: Collection[str]) -> str | None:
        """Return which of these parameters sets the star's density, or None if the part implies no density.

        A mass and a radius under `star` put a prior on that density, once for all the parts that share the parameter.
        """
        return None

    def stellar_density(self, p: ParameterValues) -> Values:
        """Return the star's mean density in g/cm³. A part that has a `stellar_density_key` overrides this."""
        raise NotImplementedError(f"a {self.type} implies no stellar density")


def discover(package: str, base: type[Any]) -> dict[str, type[Any]]:
    """Import every module of a package, and return its subclasses of `base` by their `type`, in alphabetical order."""
    classes = {}
    for entry in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{entry.name}")
        for member in vars(module).values():
            if isinstance(member, type) and issubclass(member, base) and "type" in vars(member):
                classes[vars(member)["type"]] = member
    return dict(sorted(classes.items()))
