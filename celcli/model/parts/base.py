"""The base classes of kernel terms and means, and the lists of their types."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Candidates, Guess, Ranges, Searches
from celcli.model.priors import Priors
from celcli.solver import Block, Values
from celcli.solver.spectrum import spectrum

# A part's parameters by name: each one number, or one for each walker.
ParameterValues: TypeAlias = Mapping[str, Values]


def option(meaning: str, default: Any, is_always_stored: bool = True) -> Any:
    """A dataclass field that a config may set. It shapes the part, and is not fitted.

    One that a released type lacked is stored only where it is set, so that old results still match their configs.
    """
    return field(default=default, metadata={"meaning": meaning, "is_always_stored": is_always_stored})


@dataclass(frozen=True, kw_only=True)
class Part:
    """A subclass's docstring is its entry in the manual; `__post_init__` raises ValueError on a bad option."""

    type: ClassVar[str]
    PARAMETERS: ClassVar[tuple[Parameter, ...]] = ()
    stands_for: ClassVar[str] = ""  # a type that this one can imitate, given its `in_every_form`
    takes_factors: ClassVar[bool] = False
    is_eclipse: ClassVar[bool] = False  # whether it is a dip, with a `period`, a `t0` and a `duration` in every form
    observables: ClassVar[tuple[Observable, ...]] = ()  # with none, it can be seen in any series
    is_nuisance: ClassVar[bool] = False  # whether it is no answer, unless a config says so
    searched: ClassVar[tuple[str, ...]] = ()  # the parameters that a search must place, among many optima
    papers: ClassVar[tuple[str, ...]] = ()  # to cite where it is used
    # The parameters that hold its period, its epoch, its amplitude in the data's unit and its offset, if it has them.
    period_key: ClassVar[str] = "period"
    epoch_key: ClassVar[str] = "t0"
    amplitude_key: ClassVar[str] = "sigma"
    offset_key: ClassVar[str] = ""

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        """Override where they depend on an option, or on the number of data files."""
        return self.PARAMETERS

    def view(self, observable: Observable) -> Any:
        """What a series of this kind sees of it. The views of a part are evaluated and judged each on its own."""
        return self

    def has_data_unit(self, parameter: Parameter) -> bool:
        return parameter.dimension.has_data_unit

    def initial_guesses(self, search: Searches) -> Candidates:
        """Where the optimiser should start. With none, it starts from typical values and the prior."""
        return []

    def joint_guesses(self, searches: Sequence[Searches]) -> Candidates:
        """Return where the optimiser should start for a part with several views, given a search of each in order."""
        return []

    def restated(self, guess: Guess, ranges: Ranges) -> Guess:
        """A guess under the names that the config chose, which are those of `ranges`."""
        return guess

    def period(self, p: ParameterValues) -> float | None:
        """After which the part repeats, exactly or roughly, at one vector of parameters."""
        return float(p["period"]) if "period" in p else None

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        """Changes that leave nearly the same model. Each is climbed from the best, lest the sampler miss it."""
        return []

    def coordinates(self, slots: Mapping[str, int], priors: Priors) -> list[Reparameterisation]:
        """Return the changes of coordinates under which the posterior of its parameters is nearer to a Gaussian.

        `slots` has the column of each parameter. Those of the free ones index `priors`.
        """
        return []

    def interchangeable(self) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Pairs of sets of its parameters that could trade values, and leave it as it was."""
        return []

    def in_every_form(self, p: ParameterValues, files: int) -> Guess:
        """The values, under every name that a part which stands for this one may have for them."""
        return dict(p)


class Term(Part):
    """A part of the kernel. It adds blocks, white noise or both, by overriding those methods."""

    @property
    def is_correlated(self) -> bool:
        return self.takes_factors or type(self).blocks is not Term.blocks

    @property
    def has_white_noise(self) -> bool:
        return type(self).white is not Term.white

    @property
    def may_be_invalid(self) -> bool:
        return type(self).is_valid is not Term.is_valid

    @property
    def has_derivative(self) -> bool:
        """Whether k′(0) = 0 at all values, so that a series may see its `slope`. Each factor must have one too."""
        return self.takes_factors

    def blocks(self, p: ParameterValues) -> list[Block]:
        return []

    def white(self, p: ParameterValues) -> Values:
        """Variance added to the diagonal."""
        return 0.0

    def is_valid(self, p: ParameterValues) -> Values:
        """Whether the term is a covariance on its own. If not, the whole kernel's spectrum decides."""
        return True

    def spectrum(self, p: ParameterValues, frequency: Floats) -> Floats:
        return spectrum(self.blocks(p), frequency)

    def fine_structure(self, p: ParameterValues) -> tuple[float, float] | None:
        """The frequencies between which the spectrum needs a close view, if there are any."""
        return None


class Points(Protocol):
    """Where in one series a mean is wanted. A light curve is one such."""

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
    """A part of the mean function. It overrides `design` if it is linear in its parameters, else `curve`."""

    sinusoid: ClassVar[SinusoidForm | None] = None
    # Whether several such parts are found one after another, each in what the others leave. The offsets of sparse
    # series change with such a part's alias, so its aliases are optimised too.
    is_sought_in_turn: ClassVar[bool] = False
    ttv: bool = False  # whether a fit is to give each of its dips a time of its own
    events: tuple[int, ...] = ()  # the cycles from `t0` that have one, `dt<n>`; with none, every cycle is alike

    @property
    def is_linear(self) -> bool:
        return type(self).design is not Mean.design

    def has_data_unit(self, parameter: Parameter) -> bool:
        return self.is_linear or super().has_data_unit(parameter)

    def design(self, points: Points, scales: Scales, files: int) -> Floats:
        """A column for each parameter, in their order; none for a part that is not linear."""
        return np.empty((len(points.time), 0))

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        """The ascending rows where it may not be 0, and its values there: (rows, walkers). None for a linear part."""
        return np.empty(0, np.intp), np.empty((0, max(map(len, p.values()), default=1)))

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

    def at_period(self, p: ParameterValues, period: Floats) -> dict[str, Floats]:
        """Return the other parameters that must change for each cycle to look the same at each of these periods."""
        return {}

    def objection(self, ranges: Ranges, time: Floats) -> str | None:
        """Why these priors cannot describe data at these times, if they cannot."""
        return None

    def columns_needed(self) -> Sequence[str]:
        """Further columns to read from the data files."""
        return ()


def discover(package: str, base: type[Part]) -> dict[str, type[Any]]:
    """Import every module of a package, and return its subclasses of `base` by type."""
    found = {}
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        for item in vars(importlib.import_module(f"{package}.{module.name}")).values():
            if isinstance(item, type) and issubclass(item, base) and "type" in vars(item):
                found[item.type] = item
    return dict(sorted(found.items()))
