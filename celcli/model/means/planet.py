"""A planet, whose one orbit gives transits in photometry and a Keplerian in velocities."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from celcli.model.means.keplerian import ECCENTRICITY, PERIASTRON, SEMI_AMPLITUDE, Keplerian, periods_near
from celcli.model.means.transit import Timed, Transit
from celcli.model.parts.base import Part
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.parts.searches import Candidates, Guess, Searches


@dataclass(frozen=True, kw_only=True)
class Planet(Timed):
    """One orbit, seen in photometry and in velocities.

    m(t) = a `transit` in each photometric series, and a `keplerian` in each series of velocities

    A parameter that none of the series can show is dropped. Planets that say nothing of `density`, `q1` or `q2` share
    them, as they are the star's. `each: [q1, q2]` gives each band its own limb darkening.
    """

    type = "planet"
    observables = (Observable.PHOTOMETRY, Observable.VELOCITY)

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        """Return the ephemeris, then what only a transit shows, and then K and the orbit's shape."""
        period, epoch, *others = self.view(Observable.PHOTOMETRY).parameters(files)
        photometric = {
            parameter.name: replace(parameter, observable=Observable.PHOTOMETRY)
            for parameter in others
            if parameter.name not in ("e", "omega")
        }
        # The orbit's size is given by the star's density, unless a config states one of the other two.
        photometric["density"] = replace(photometric["density"], instead_of=None)
        for name in "duration", "a":
            photometric[name] = replace(photometric[name], instead_of="density")
        for name in "q1", "q2":
            photometric[name] = replace(photometric[name], is_stellar=True)
        return period, epoch, *photometric.values(), SEMI_AMPLITUDE, ECCENTRICITY, PERIASTRON

    def view(self, observable: Observable, names: Collection[str] = ()) -> Part:
        return Transit(ttv=self.ttv, events=self.events) if observable is Observable.PHOTOMETRY else Keplerian()

    def joint_guesses(self, searches: Sequence[Searches]) -> Candidates:
        """Return each candidate transit, with the K, e and omega that the velocities give at its period.

        Last comes the velocities' own best period, unless the likeliest transit has it already: the photometry may
        hold only one transit, or none.
        """
        photometry, velocities = searches
        transit = self.view(Observable.PHOTOMETRY)
        transits = transit.initial_guesses(photometry) or [[{}]]
        candidates = [self._with_velocities(guesses, velocities) for guesses in transits]

        orbit = self._orbit_guesses(velocities)[-1]
        shortest, longest = periods_near(orbit["period"], velocities)
        transit_period = transits[0][0].get("period")
        if transit_period is not None and not shortest <= transit_period <= longest:
            at_that_period = transit.initial_guesses(photometry.within(period=(shortest, longest)))
            shapes = at_that_period[0] if at_that_period else []
            without_transit = orbit | {"ror": 0.0}
            with_transit_ephemeris = [orbit | shape for shape in shapes]
            with_orbit_ephemeris = [shape | orbit for shape in shapes]
            candidates.append([without_transit, *with_transit_ephemeris, *with_orbit_ephemeris])
        return candidates

    def _with_velocities(self, transit_guesses: Sequence[Guess], velocities: Searches) -> list[Guess]:
        """Return each guess at one transit with each guess at the orbit of its period. The transit's epoch is kept."""
        if period := transit_guesses[0].get("period"):
            velocities = velocities.within(period=(period, period))
        orbits = reversed(self._orbit_guesses(velocities))
        return [orbit | transit for orbit in orbits for transit in transit_guesses]

    def _orbit_guesses(self, velocities: Searches) -> list[Guess]:
        """Return the guesses of the likeliest orbit in the velocities alone, with the best last."""
        return self.view(Observable.VELOCITY).initial_guesses(velocities)[0]
