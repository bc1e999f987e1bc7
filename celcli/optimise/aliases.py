"""The optima that differ from the best only in the ephemeris of a strictly periodic part."""

import numpy as np

from celcli.arrays import Floats
from celcli.model.means.sinusoid import ephemeris
from celcli.model.model import copies_of
from celcli.optimise.objective import Posterior
from celcli.search.aliases import find_aliases


def aliases_of(posterior: Posterior, point: Floats) -> tuple[Floats, Floats]:
    """Points in the priors' coordinates, and their heights, highest first. They are found by geometry, not climbed."""
    problem, priors, model = posterior.problem, posterior.priors, posterior.problem.model
    theta, found = priors.to_natural(point), [np.empty((0, len(point)))]
    for name, copies in copies_of(mean for mean in model.means if "t0" in mean.slots).items():
        slots = {key: sorted({copy.slots[key] for copy in copies}) for key in ("period", "t0")}
        if len(slots["period"]) > 1 or slots["period"][0] >= len(point):
            continue
        given, ranges = copies[0].values(model.columns(theta)), model.ranges(copies[0])
        weight = problem.mean.parts(theta)[name] ** 2 / (problem.curve.error**2 + model.scales.noise**2)
        aliases = find_aliases(problem.curve.time, weight, given["period"], given["t0"], ranges["period"])
        for period, epoch in zip(*aliases, strict=True):
            alias, moved = ephemeris(epoch, period, given["t0"], ranges, model.scales.middle), theta.copy()
            moved[slots["period"]] = alias["period"]
            moved[[slot for slot in slots["t0"] if slot < len(point)]] += alias["t0"] - given["t0"]
            found.append(np.where(moved == theta, point, priors.to_coordinates(moved))[None])
    points = np.vstack(found)
    points = points[((points >= posterior.low) & (points <= posterior.high)).all(axis=1)]
    heights = posterior(points)
    return points[np.argsort(-heights)], -np.sort(-heights)
