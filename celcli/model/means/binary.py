"""A binary star, whose one orbit gives two eclipses in photometry and each star's Keplerian in velocities."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.means.keplerian import ECCENTRICITY, PERIASTRON, SEMI_AMPLITUDE, UNBOUND, Keplerian, periods_near
from celcli.model.means.sinusoid import ephemeris, epoch, time_system_objection
from celcli.model.parts import eclipses, orbits, papers
from celcli.model.parts.base import Mean, OfValues, ParameterValues, Part, Points, Ridge, SinusoidForm, option
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.eclipse_coordinates import eccentricity_vector, eclipse_shapes, squared_cosine
from celcli.model.parts.orbit_coordinates import limb_darkening
from celcli.model.parts.parameters import Default, Dimension, Observable, Parameter, duration
from celcli.model.parts.phase_curve import PPM, in_ppm
from celcli.model.parts.scales import MIDWAY, Scale, Scales
from celcli.model.parts.searches import Candidates, EclipsePair, Guess, Ranges, Searches
from celcli.model.priors import Prior, Priors
from celcli.solver import Values

_LONGEST_PERIOD = Scale("max(2 span, 10)", lambda scales: max(2 * scales.span, 10))
_TRIAL_RATIOS = np.array([0.05, 0.1, 0.18, 0.3, 0.5, 0.7, 0.9, 1.3, 2, 3.3, 5.5, 10])  # of the radii
_MAX_E_SINE = 0.6  # of a guess, as the durations of shallow eclipses are poorly known
_LARGE_E_SINE = 0.15
_DISTINCT_RATIO = 0.08  # in ln radius_ratio: starts that are nearer lead to one optimum
# The changes in ln radius_ratio at which its ridge is followed, to each side.
_RIDGE_STEPS = np.array([0.004, 0.01, 0.02, 0.04, 0.07, 0.11, 0.16, 0.23, 0.32, 0.45, 0.65, 0.9, 1.3, 1.8])
TYPICAL_DARKENING = {"q1_1": 0.4, "q2_1": 0.3, "q1_2": 0.4, "q2_2": 0.3}


def _ratio(name: str, meaning: str, sigma: float) -> Parameter:
    """Return a ratio of star 2 to star 1, whose prior stays the same if the stars exchange their numbers."""
    return Parameter(name, meaning, Dimension.NUMBER, Default("log_normal", 0, sigma, 0.8), may_be_zero=False)


def _darkening(name: str, meaning: str) -> Parameter:
    """Return a coefficient of limb darkening. Its default prior holds those of real stars, and avoids the extremes."""
    default = Default("beta", 2, 3, TYPICAL_DARKENING[name])
    return Parameter(name, meaning, Dimension.NUMBER, default, (0.0, 1.0), depends_on_band=True)


_ORBIT = (
    duration("period", "orbital period", Default("log_uniform", 0.05, _LONGEST_PERIOD, 2 * MIDWAY)),
    epoch("a time of the deeper eclipse, that of star 1: of its conjunction"),
    replace(ECCENTRICITY, default=Default("beta", 2, 4, 0.01)),
    replace(PERIASTRON, meaning="argument of periastron of star 1"),
)
_OF_THE_LIGHT = (
    Parameter(
        "radius_sum",
        "(R1 + R2) / a",
        Dimension.NUMBER,
        Default("log_uniform", 1e-3, 0.95, 0.1),
        (0.0, 1.0),
        None,
        False,
    ),
    _ratio("radius_ratio", "R2 / R1", 1.0),
    replace(_ratio("brightness_ratio", "mean surface brightness of star 2 over star 1", 2.0), depends_on_band=True),
    Parameter("inclination", "inclination of the orbit", Dimension.ANGLE, Default("uniform", 20, 90, 89), (0.0, 90.0)),
    Parameter(
        "third_light",
        "fraction of the flux that is from other stars",
        Dimension.NUMBER,
        Default("beta", 1, 3, 0.01),
        (-1.0, 1.0),
        otherwise=0.0,
        depends_on_band=True,
    ),
    _darkening("q1_1", "strength of the limb darkening of star 1"),
    _darkening("q2_1", "shape of the limb darkening of star 1"),
    _darkening("q1_2", "strength of the limb darkening of star 2"),
    _darkening("q2_2", "shape of the limb darkening of star 2"),
    in_ppm("ellipsoidal", "semi-amplitude from the stars' tidal distortion", Default("normal", 0, 5e4, 0)),
    in_ppm("reflection", "peak to peak, from the lit side of star 2 less that of star 1", Default("normal", 0, 5e4, 0)),
    in_ppm("beaming", "semi-amplitude from Doppler beaming, or from spots", Default("normal", 0, 2e4, 0)),
)
_AMPLITUDES = [
    replace(SEMI_AMPLITUDE, name=f"K{x}", meaning=f"semi-amplitude of the velocity of star {x}") for x in "12"
]


class _View:
    """What one observable sees of a `binary`. A config cannot name it."""

    type = "binary"

    def log_peak_width(self, slots: Mapping[str, int], priors: Sequence[Prior]) -> OfValues | None:
        """Return the width in omega, if e's prior vanishes at 0 only as the area of a disc does.

        The default one does, so that it is flat in e cos omega and e sin omega. It must not hold the fit away from 0.
        """
        prior = priors[slots["e"]] if max(slots["e"], slots.get("omega", len(priors))) < len(priors) else None
        return _log_width_in_omega if prior and prior.kind == "beta" and prior.arguments[0] >= 2 else None


def _log_width_in_omega(p: ParameterValues) -> Values:
    return -np.log(np.maximum(p["e"], 1e-300))


class Eclipses(_View, Mean):
    """What photometry sees of a `binary`."""

    papers = papers.TRANSIT, papers.EXOPLANET, papers.LIMB_DARKENING
    searched = ("period", "t0")
    observables = (Observable.PHOTOMETRY,)
    is_ill_conditioned = True
    work = 2e5
    PARAMETERS = (*_ORBIT, *_OF_THE_LIGHT)

    def curve(self, p: Mapping[str, Floats], points: Points, scales: Scales) -> tuple[Integers, Floats]:
        rows, change = eclipses.light_curve(p, points.time, points.exposures)
        return rows, scales.in_data_unit(change)

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return the guesses for each period that the search found.

        Priors may give the deeper eclipse to star 2, and so may velocities. So each pair is tried both ways round.
        """
        candidates = []
        for pairs in search.eclipses():
            both_ways = (*(pair.exchanged() for pair in pairs), *pairs)
            candidates.append([x for pair in both_ways for x in guesses_for(pair, search.scales, search.ranges)])
        return candidates

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        """Return binaries of the same appearance: with the other star the larger, and with either eclipse total.

        A large e sin omega can mimic a faint companion, as it makes one eclipse grazing. So 0 is tried too.
        """
        appearance = eclipses.Appearance.of(p)
        if not appearance.duration > 0:
            return []
        guesses = [eclipses.with_sizes_exchanged(p)] if "third_light" in p else []
        totals = appearance.ratios_of_total_eclipses(p)
        ratios = [p["radius_ratio"]]
        for ratio in *totals, 1 / p["radius_ratio"]:
            ratios += [ratio] * bool(np.abs(np.log(ratio / np.array(ratios))).min() > _DISTINCT_RATIO)
        guesses += _each(appearance.binaries(p, np.array(ratios)))[1:]
        e, omega = orbits.shape(p)
        if abs(e * np.sin(omega)) > _LARGE_E_SINE:
            orbit = eclipses.eccentric_orbit(float(orbits.reversed_orbit(p)["t0"] - p["t0"]) / p["period"] % 1, 0.0)
            guesses += [orbit | shape for shape in _each(appearance.binaries({**p, **orbit}, totals))]
        return guesses

    def ridge(self, p: ParameterValues) -> Ridge | None:
        """Return binaries of the same appearance at other radius ratios, which partial eclipses hardly tell apart."""
        appearance = eclipses.Appearance.of(p)
        if not appearance.duration > 0:
            return None
        ratios = p["radius_ratio"] * np.exp(np.r_[-_RIDGE_STEPS[::-1], 0, _RIDGE_STEPS])
        followers = "radius_sum", "brightness_ratio", "inclination", "third_light", "e", "omega", *TYPICAL_DARKENING
        guesses = _each(appearance.binaries(p, ratios))
        return Ridge("radius_ratio", (*followers, "t0", *eclipses.PHASE_TERMS), guesses, is_width_measured=False)

    def at_period(self, p: ParameterValues, period: Floats, shared: Collection[str] = ()) -> dict[str, Floats]:
        """Return the sum of the radii and the inclination that keep the eclipses' duration and depth."""
        shrinking = p["period"] / period
        cosine = np.minimum(np.cos(np.radians(p["inclination"])) * shrinking, 1)
        return {"radius_sum": p["radius_sum"] * shrinking, "inclination": np.degrees(np.arccos(cosine))}

    def coordinates(self, slots: Mapping[str, int], priors: Priors, p: ParameterValues) -> list[Reparameterisation]:
        darkening = [x for star in "12" for x in limb_darkening(slots[f"q1_{star}"], slots[f"q2_{star}"], priors)]
        return [*eclipse_shapes(slots, priors, p), *darkening, *self.least_squares_coordinates(slots, priors)]

    def least_squares_coordinates(self, slots: Mapping[str, int], priors: Priors) -> list[Reparameterisation]:
        return [*eccentricity_vector(slots, priors), *squared_cosine(slots["inclination"], priors)]

    def in_all_parameterisations(self, p: ParameterValues, files: int) -> Guess:
        return orbits.CIRCULAR | {"third_light": 0.0} | dict(p)

    def objection(self, ranges: Ranges, time: Floats) -> str | None:
        if ranges["e"][0] >= 1:
            return UNBOUND
        if ranges["radius_sum"][0] >= 1 - ranges["e"][0]:
            return "radius_sum is 1 − e or more, so the stars run into each other. Lower one of the two"
        if ranges.get("third_light", (0.0, 0.0))[0] >= 1:
            return "third_light is 1, which leaves the binary no light. It is a fraction of the whole flux"
        return time_system_objection(ranges, time)


def guesses_for(pair: EclipsePair, scales: Scales, ranges: Ranges) -> list[Guess]:
    """Return binaries that look like this pair of eclipses, with several radius ratios and shapes of orbit.

    The ratio of the durations gives e sin omega only for central eclipses, so 0 is tried too.
    """
    first, second = pair.primary, pair.secondary
    common = ephemeris(first.epoch, first.period, scales.central, ranges, scales.middle)
    common |= {key: amplitude / PPM for key, amplitude in zip(eclipses.PHASE_TERMS, pair.phase_terms, strict=True)}
    usual = TYPICAL_DARKENING | {"third_light": 0.0}
    common |= {key: float(np.clip(value, *ranges[key])) for key, value in usual.items() if key in ranges}
    phase = (second.epoch - first.epoch) / first.period % 1
    by_durations = np.clip((second.duration - first.duration) / (second.duration + first.duration), -1, 1)
    ratios = np.unique(np.clip(_TRIAL_RATIOS, *ranges["radius_ratio"]))
    guesses = []
    for e_sine in {0.0, _MAX_E_SINE * np.tanh(by_durations / _MAX_E_SINE)}:
        orbit = common | eclipses.eccentric_orbit(phase, e_sine)
        orbit["e"] = float(np.clip(orbit["e"], *ranges["e"]))
        appearance = eclipses.Appearance((first.depth, second.depth), first.duration)
        guesses += [orbit | shape for shape in _each(appearance.binaries(orbit, ratios))]
    return sorted(guesses, key=lambda guess: -abs(np.log(guess["radius_ratio"])))


def _each(columns: Mapping[str, Floats]) -> list[Guess]:
    """Return a guess for each row of these columns."""
    return [dict(zip(columns, row.tolist(), strict=True)) for row in np.column_stack(list(columns.values()))]


class PrimaryVelocity(_View, Keplerian):
    """What the velocities of star 1 see of a `binary`."""

    amplitude_key = "K1"
    PARAMETERS = (*_ORBIT, _AMPLITUDES[0])

    def as_keplerian(self, p: orbits.Orbit) -> orbits.Orbit:
        return {**p, "K": p["K1"]}

    def initial_guesses(self, search: Searches) -> Candidates:
        return [[self._from_keplerian(x) for x in guesses] for guesses in super().initial_guesses(search)]

    def _from_keplerian(self, guess: Guess) -> Guess:
        return guess | {"K1": guess["K"]}

    def at_orbits(self, search: Searches, guesses: Sequence[Guess]) -> list[Guess]:
        """Return each guess at the orbit with the semi-amplitude that fits these velocities best."""

        def curve(p: Mapping[str, Floats], time: Floats, exposures: Floats) -> Floats:
            return orbits.velocities(self.as_keplerian(p), time, exposures)

        key, amplitudes = self.amplitude_key, {}
        elements = [tuple((name, x[name]) for name in ("period", "t0", "e", "omega") if name in x) for x in guesses]
        for orbit in set(elements):
            amplitudes[orbit] = search.shapes(curve, [[dict(orbit)]], [key], [])[0][-1][key]
        return [guess | {key: amplitudes[orbit]} for guess, orbit in zip(guesses, elements, strict=True)]


class SecondaryVelocity(PrimaryVelocity):
    """What the velocities of star 2 see of a `binary`."""

    amplitude_key = "K2"
    sinusoid = SinusoidForm(maximum=0.25)
    PARAMETERS = (*_ORBIT, _AMPLITUDES[1])

    def as_keplerian(self, p: orbits.Orbit) -> orbits.Orbit:
        return {**p, "K": -p["K2"]}

    def _from_keplerian(self, guess: Guess) -> Guess:
        return guess | orbits.reversed_orbit(guess) | {"K2": guess["K"]}


@dataclass(frozen=True, kw_only=True)
class Binary(Mean):
    """Two spherical stars with quadratic limb darkening, seen in photometry and in the velocities of one or both.

    m(t) = (1 − eclipses) (1 + ellipsoidal + reflection + beaming) − 1 in relative flux, or a `keplerian` for each star

    A parameter that none of the series can show is dropped, and each band has its own brightness ratio, third light,
    limb darkening and phase terms. A third light that a config leaves out is fitted only if the data need it.
    [Binaries and phase curves](binaries.md) has the formulas and their limits.
    """

    type = "binary"
    observables = (Observable.PHOTOMETRY, Observable.VELOCITY)
    has_two_stars = True
    PARAMETERS = (
        *_ORBIT[:2],
        *(replace(parameter, observable=Observable.PHOTOMETRY) for parameter in _OF_THE_LIGHT),
        *_ORBIT[2:],
        *_AMPLITUDES,
    )
    secondary: tuple[str, ...] = option("the series that hold the velocities of star 2", (), is_automatic=True)

    @property
    def named_series(self) -> tuple[str, ...]:
        return self.secondary

    def view(self, observable: Observable, names: Collection[str] = ()) -> Part:
        if observable is Observable.PHOTOMETRY:
            return Eclipses()
        return PrimaryVelocity() if set(self.secondary).isdisjoint(names) else SecondaryVelocity()

    def joint_guesses(self, searches: Sequence[Searches]) -> Candidates:
        """Return the candidates of the eclipses, or else of each star's velocities, with the best K for each star.

        Eclipses are sought at the velocities' own period too, as the photometry may have seen too few to give it.
        """
        stars = [
            (view, search)
            for view, search in itertools.product((PrimaryVelocity(), SecondaryVelocity()), searches)
            if view.amplitude_key in search.ranges
        ]
        by_rank = itertools.zip_longest(*(view.initial_guesses(search) for view, search in stars))
        candidates = [guesses for of_one_rank in by_rank for guesses in of_one_rank if guesses]
        if len(stars) < len(searches):
            at_their_period = searches[0].within(period=periods_near(candidates[0][-1]["period"], searches[1]))
            candidates = Eclipses().initial_guesses(searches[0])
            candidates[1:1] = Eclipses().initial_guesses(at_their_period)[:1]
        for view, search in stars:
            candidates = [view.at_orbits(search, guesses) for guesses in candidates]
        return [_in_phase(guesses, [view.amplitude_key for view, _ in stars]) for guesses in candidates]


def _in_phase(guesses: list[Guess], amplitude_keys: Sequence[str]) -> list[Guess]:
    """Return the guesses whose orbits the velocities follow. With the stars exchanged, the light fits just as well."""
    amplitudes = [sum(guess[key] for key in amplitude_keys) for guess in guesses]
    return [guess for guess, own in zip(guesses, amplitudes, strict=True) if own >= max(amplitudes) / 2]
