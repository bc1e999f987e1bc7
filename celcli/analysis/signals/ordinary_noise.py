"""The noise that real data often have and a config may lack. An answer that goes away under it is not good."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from celcli.analysis.outliers import outliers
from celcli.analysis.selection import as_required, select
from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.signals.significance import null_of, signals_named, significance
from celcli.analysis.solution import Significance, Solution, gain, rough
from celcli.containers import Floats, Mask
from celcli.data.options import AUTO_CLIP, Clip
from celcli.findings import Finding, Reason
from celcli.model.means.polynomial import Polynomial
from celcli.model.spec import Fixed, Free, PartSpec
from celcli.model.terms.drw import DampedRandomWalk
from celcli.model.terms.jitter import Jitter
from celcli.model.terms.nightly import Nightly
from celcli.wording import listed

_SHRUNK = 0.5  # an orbit that shrinks below this fraction without the outliers rested on them
_MIN_NIGHTS = 3  # with fewer, a nightly error cannot be told from an offset


class Noise(NamedTuple):
    """One kind of ordinary noise."""

    part: PartSpec
    description: str  # for a message
    as_config: str  # how a config would write it
    reason: Reason


class NoiseTrial(NamedTuple):
    """How a part fares when the model without it may have whatever ordinary noise it needs."""

    significance: Significance
    noises: Sequence[Noise]  # that it needs
    outliers: int  # points that it cannot explain, which were set aside
    amplitude_factor: float = 1.0  # the part's amplitude without those points, over that with them


def noise_trial(solution: Solution, name: str) -> NoiseTrial:
    """Return the trial of the named part."""
    return solution.cached(("noise trial", name), lambda: _trial(solution, name))


def _trial(solution: Solution, name: str) -> NoiseTrial:
    plain = significance(solution, name)
    views = signals_named(solution, [name])
    if views[0].linear_gain(solution.fit) is not None:  # so one fit serves all the signals of its count
        with_noise, noises = solution.cached(
            ("ordinary noise",), lambda: _with_ordinary_noise(solution, solution, views)
        )
        return NoiseTrial(significance(with_noise, name) if noises else plain, noises, 0)
    null = null_of(solution, name)
    if null is None:
        return NoiseTrial(plain, (), 0)
    null, noises = _with_ordinary_noise(solution, null, views)

    is_outlier = _outliers_in_velocities(null, views)
    if not (noises or is_outlier.any()):
        return NoiseTrial(plain, (), 0)
    curve = None
    if is_outlier.any():
        curve = solution.problem.curve.without(is_outlier, "clipped")
        null = null.refit(null.spec, rough(), curve=curve)
    else:
        # The noise can only help the model with the part, so a wide lead without it settles the matter.
        lead = gain(solution, null, plain.thresholds, plain.cost)
        if lead.is_sure:
            return NoiseTrial(lead, noises, 0)
    spec = solution.spec
    for noise in noises:
        spec = spec.adding(noise.part)
    with_noise = solution.refit(spec, rough(), curve=curve, guesses=[null.values | solution.values, null.values])
    lead = gain(with_noise, null, plain.thresholds, plain.cost)
    if curve is None:
        return NoiseTrial(lead, noises, 0)
    # On all the points, so that an orbit which is truly so eccentric keeps its size.
    whole = with_noise.problem.on(solution.problem.curve)
    before = np.ptp(solution.problem.mean.parts(solution.fit.theta).get(name, 0.0))
    after = np.ptp(whole.mean.parts(with_noise.fit.theta).get(name, 0.0))
    return NoiseTrial(lead, noises, int(is_outlier.sum()), float(after / before) if before else 1.0)


def _with_ordinary_noise(
    solution: Solution, fit: Solution, views: Sequence[SignalKind]
) -> tuple[Solution, list[Noise]]:
    """Return a fit with the noise that it needs, of the kinds that these views of the solution lack; and that noise."""
    offers: dict[str, Noise] = {}
    offered = as_required(fit.spec)
    for noise in (noise for view in views for noise in _lacking_noise(solution, view)):
        title = offered.unused_name(f"{views[0].name}_{noise.part.name}")
        offers[title] = noise._replace(part=replace(noise.part, name=title, is_optional=True))
        offered = offered.adding(offers[title].part)
    fit = select(fit, fit.problem_for(offered).model.spec)
    return fit, [offers[part.name] for part in fit.spec.walk() if part.name in offers]


def _lacking_noise(solution: Solution, signal: SignalKind) -> Iterator[Noise]:
    """Yield each kind of noise that may be in the series of this signal, and that the model has no part for."""
    model, curve = solution.problem.model, solution.problem.curve
    series = [model.series[index] for index in signal.series]
    names = tuple(one.name for one in series if one.name)
    are_unlike = not all(one.is_like(other) for one, other in combinations(series, 2))
    present = [part for part in model.components if set(signal.series) & set(part.series)]
    rows = curve.rows_of(signal.series)

    def lacks(part_type: type, key: str) -> bool:
        return not any(isinstance(x.part, part_type) and model.is_free(x.slots.get(key)) for x in present)

    if lacks(Jitter, "sigma"):
        jitter = PartSpec("jitter", Jitter(), series=names, each=True)
        yield Noise(jitter, "a jitter", "{type: jitter}", Reason.WRONG_ERRORS)
    if lacks(Jitter, "scale") and curve.error[rows].any():
        scale = PartSpec("errors", Jitter(), {"sigma": Fixed(0.0), "scale": Free()}, series=names)
        yield Noise(scale, "a factor on the errors", "{type: jitter, sigma: 0, scale: }", Reason.WRONG_ERRORS)
    if not signal.may_be_red_noise:
        return
    if lacks(Nightly, "sigma") and _has_nights(curve.time[rows]):
        nightly = PartSpec("night", Nightly(), series=names, each=("sigma",) * are_unlike)
        yield Noise(nightly, "an error for each night", "{type: nightly}", Reason.RED_NOISE)
    if lacks(DampedRandomWalk, "sigma"):
        random_walk = PartSpec("walk", DampedRandomWalk(), series=names, each=("sigma",) * are_unlike)
        yield Noise(random_walk, "a random walk", "{type: drw}", Reason.RED_NOISE)
    if series[0].kind == "rv" and not are_unlike and lacks(Polynomial, "c1") and lacks(Polynomial, "c2"):
        trend = PartSpec("trend", Polynomial(degree=2), {"c0": Fixed(0.0)}, series=names)
        yield Noise(trend, "a trend", "{type: polynomial, degree: 2, c0: 0}", Reason.RED_NOISE)


def _has_nights(time: Floats) -> bool:
    """Return whether these ascending times come in nights, of which some have several exposures."""
    nights = Nightly().nights(time)
    firsts = np.flatnonzero(np.diff(nights, prepend=-1))
    lengths = np.maximum.reduceat(time, firsts) - time[firsts]
    return bool(_MIN_NIGHTS <= len(firsts) < len(time) and np.median(lengths) < 1)


def _outliers_in_velocities(null: Solution, views: Sequence[SignalKind]) -> Mask:
    """Return the velocities that lie far from the model with no orbit. An eccentric one can pass through any two."""
    curve = null.problem.curve
    seen = {index for index in views[0].series if curve.series[index].kind == "rv"}
    none = np.zeros(len(curve), dtype=bool)
    limits: list[Clip] = [AUTO_CLIP if index in seen else None for index in range(len(curve.series))]
    return outliers(null.problem, null.fit.theta, limits, none) if seen else none


def noise_doubt(name: str, plain: Significance, trial: NoiseTrial) -> Finding | None:
    """Return a reason if ordinary noise takes away a part that was sure, or brings out one that was not."""
    if plain.is_sure and trial.significance.is_sure and trial.amplitude_factor < _SHRUNK:
        message = (
            f"without {trial.outliers} of the points, which may be outliers, {name} is only "
            f"{trial.amplitude_factor:.1%} as large; `data.clip: auto` sets outliers aside"
        )
        return Finding(Reason.FEW_POINTS, message, name, trial.amplitude_factor)
    if plain.is_sure == trial.significance.is_sure:
        return None
    gained = max(trial.significance.gain, 0)
    if trial.outliers:
        message = (
            f"without {trial.outliers} of the points, which may be outliers, {name} raises ln L by {gained:.1f} "
            f"and not {plain.gain:.1f}; `data.clip: auto` sets outliers aside"
        )
        code = Reason.FEW_POINTS if plain.is_sure else Reason.WEAK_SIGNAL
        return Finding(code, message, name, trial.significance.score)
    described = listed([noise.description for noise in trial.noises], " and ")
    consequence = "so it may be that noise" if plain.is_sure else "so the noise of this model hides it"
    message = (
        f"with {described}, {name} raises ln L by {gained:.1f} and not {max(plain.gain, 0):.1f}, {consequence}; "
        f"the model lacks {listed([f'`{noise.as_config}`' for noise in trial.noises], ' and ')}"
    )
    return Finding(trial.noises[-1].reason, message, name, trial.significance.score)
