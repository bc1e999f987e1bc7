from dataclasses import dataclass, replace

from celcli.model.means.keplerian import ECCENTRICITY, PERIASTRON, SEMI_AMPLITUDE, Keplerian
from celcli.model.means.transit import Timed, Transit
from celcli.model.parts.base import Part
from celcli.model.parts.parameters import Observable, Parameter


@dataclass(frozen=True, kw_only=True)
class Planet(Timed):
    """One orbit, seen in light and in velocities.

    m(t) = a `transit` in each series of light, and a `keplerian` in each series of velocities

    A parameter that none of the series can show is dropped. Planets that say nothing of `density`, `q1` or `q2` share
    them, as they are the star's. `each: [q1, q2]` gives each band its own limb darkening.
    """

    type = "planet"
    observables = (Observable.PHOTOMETRY, Observable.VELOCITY)

    def parameters(self, files: int) -> tuple[Parameter, ...]:
        period, epoch, *others = self.view(Observable.PHOTOMETRY).parameters(files)
        light = {x.name: replace(x, observable=Observable.PHOTOMETRY) for x in others if x.name not in ("e", "omega")}
        light |= {x: replace(light[x], instead_of=None if x == "density" else "density") for x in _SIZES}
        light |= {x: replace(light[x], is_the_stars=True) for x in ("q1", "q2")}
        return period, epoch, *light.values(), SEMI_AMPLITUDE, ECCENTRICITY, PERIASTRON

    def view(self, observable: Observable) -> Part:
        return Transit(ttv=self.ttv, events=self.events) if observable is Observable.PHOTOMETRY else Keplerian()


_SIZES = "duration", "a", "density"
