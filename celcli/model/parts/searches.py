"""What a part may have searched for in the data, and what comes back. `celcli.search` does the searching."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

from celcli.containers import Floats
from celcli.model.parts.scales import Scales

Ranges: TypeAlias = Mapping[str, tuple[float, float]]  # what each parameter's prior allows
Guess: TypeAlias = dict[str, float]  # values for some parameters of one part
# Rival explanations, such as a period and its half, the likeliest first. Each lists guesses, of which the best is used.
Candidates: TypeAlias = list[list[Guess]]
Curve: TypeAlias = Callable[[Mapping[str, Floats], Floats, Floats], Floats]  # of parameters, times and exposures


@dataclass(frozen=True)
class HarmonicPrior:
    """The prior on a sinusoid's harmonics, which its search shares. `python -m benchmarks design` varies it."""

    decay: float = 0.55  # each one's usual amplitude over that of the one before: about an RR Lyrae star's


HARMONIC_PRIOR = HarmonicPrior()
USUAL_DURATIONS = 0.01, 1.5  # days, of a transit


class Peak(NamedTuple):
    """A sinusoid that a periodogram found, with any harmonics."""

    period: float
    amplitude: float  # of the fundamental
    epoch: float  # a time of its maximum
    harmonics: tuple[complex, ...] = ()  # from the second: (the cosine's + i the sine's) / amplitude


class Box(NamedTuple):
    """A periodic transit, as a trapezium. Boxes sort by their power."""

    power: float  # the square of its signal-to-noise ratio
    period: float
    epoch: float
    duration: float
    depth: float  # in relative flux


class EclipsePair(NamedTuple):
    """The two eclipses of a binary, the deeper first. One that is not seen has a depth of about 0."""

    primary: Box
    secondary: Box
    phase_terms: tuple[float, float, float]  # ellipsoidal, reflection and beaming, in relative flux
    power: float  # of them all together

    def exchanged(self) -> "EclipsePair":
        """Return the same light curve, with the other eclipse first."""
        ellipsoidal, reflection, beaming = self.phase_terms
        return EclipsePair(self.secondary, self.primary, (ellipsoidal, -reflection, -beaming), self.power)


class Comb(NamedTuple):
    """Evenly spaced modes under a Gaussian envelope. Frequencies are in cycles a day."""

    numax: float  # the centre of the envelope
    dnu: float  # the spacing of the radial modes
    epsilon: float  # from numax to the nearest of them
    width: float  # the envelope's sigma
    variance: float  # of all the modes


class Searches(Protocol):
    """The searches of one part's data, within the `ranges` of its priors. Each gives the likeliest first."""

    scales: Scales
    ranges: Ranges

    def within(self, **ranges: tuple[float, float]) -> "Searches":
        """Return the same searches, with these ranges in the place of the priors'."""

    def sinusoids(self, harmonics: int) -> list[Peak]:
        """Return strictly periodic signals, each a Fourier series with so many harmonics, the fundamental included."""

    def periods(self, shortest: float, longest: float) -> list[Peak]:
        """Return well separated peaks of the periodogram between two periods, for a signal that need not last."""

    def red_noise(self) -> list[list[tuple[float, float]]]:
        """Return pairs of a sigma and a timescale for noise with no period, in three groups: fast, middling, slow."""

    def white_noise(self) -> list[float]:
        """Return values for the sigma of a jitter."""

    def transits(self) -> list[Box]:
        """Return transits at distinct periods."""

    def eclipses(self) -> list[list[EclipsePair]]:
        """Return the eclipses of a binary at distinct periods. Each period has several estimates of their shapes."""

    def orbits(self) -> Candidates:
        """Return Keplerian orbits in velocities. Each candidate has a circular guess, and then an eccentric one."""

    def combs(self, *, has_dipoles: bool) -> list[Comb]:
        """Return combs of solar-like oscillations, of radial modes alone or with those of higher degree."""

    def extremes(self) -> Floats:
        """Return the times at which the noise explains the data least, as trial epochs of an event."""

    def shapes(
        self, curve: Curve, groups: Sequence[Sequence[Guess]], positive: Sequence[str], signed: Sequence[str]
    ) -> Candidates:
        """Return the best trials of each group for any curve, with its `positive` or `signed` amplitudes solved for."""
