"""What a part may have searched for in the data, and what comes back. `celcli.search` does the searching."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from celcli.containers import Floats
from celcli.model.parts.scales import Scales

Ranges: TypeAlias = Mapping[str, tuple[float, float]]  # what each parameter's prior allows
Guess: TypeAlias = dict[str, float]  # values for some parameters of one part
# Rival explanations, such as a period and its half, the likeliest first. Each lists guesses, of which the best is used.
Candidates: TypeAlias = list[list[Guess]]
Curve: TypeAlias = Callable[[Mapping[str, Floats], Floats, Floats], Floats]  # of parameters, times and exposures

# Each harmonic's usual size beside the one before: about an RR Lyrae star's. `python -m benchmarks design` varies it.
HARMONIC_DECAY = 0.55
USUAL_DURATIONS = 0.01, 1.5  # days, of a transit


class Peak(NamedTuple):
    period: float
    amplitude: float  # of the sinusoid
    epoch: float  # a time of its maximum
    harmonics: tuple[complex, ...] = ()  # from the second: the weights of cosine and sine, over the amplitude


class Box(NamedTuple):
    power: float  # the square of its signal over the noise
    period: float
    epoch: float
    duration: float
    depth: float  # in relative flux


class Comb(NamedTuple):
    numax: float
    dnu: float
    epsilon: float
    width: float
    variance: float  # of all the modes


class Searches(Protocol):
    """The searches of one part's data, within the `ranges` of its priors. Each gives the likeliest first."""

    scales: Scales
    ranges: Ranges

    def within(self, **ranges: tuple[float, float]) -> "Searches":
        """Return the same searches, with these ranges in the place of some."""

    def sinusoids(self, harmonics: int) -> list[Peak]: ...
    def periods(self, shortest: float, longest: float) -> list[Peak]: ...
    def red_noise(self) -> list[list[tuple[float, float]]]: ...
    def white_noise(self) -> list[float]: ...
    def transits(self) -> list[Box]: ...
    def orbits(self) -> Candidates: ...
    def combs(self, *, has_dipoles: bool) -> list[Comb]: ...
    def extremes(self) -> Floats: ...
    def shapes(
        self, curve: Curve, groups: Sequence[Sequence[Guess]], positive: Sequence[str], signed: Sequence[str]
    ) -> Candidates: ...
