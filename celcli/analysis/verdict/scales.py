"""Whether a timescale is measured, and whether a comb is a star's."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.components import Component, series_of, variance_of
from celcli.model.parts.base import Term
from celcli.model.parts.parameters import MICROHERTZ, Dimension
from celcli.model.problem import Problem
from celcli.search.comb import usual_height, usual_spacing, usual_width

_LONGER = 30  # spans of the data: as good as for ever
_EXCLUDED = 1.35  # in ln L: 95%, on one side
_SPACING, _WIDTH = 1.3, 3.0  # factors about the usual ones
# In the logarithm, among stars of one numax: mass moves the spacing, and activity or a neighbour's light the power.
_SPACING_SCATTER, _POWER_SCATTER = 0.07, 0.6
_CLEARLY = 4.0  # in χ²; `python -m benchmarks nyquist` tries it
_BLURRED = 0.3  # a mode's width over dnu


def timescale_doubts(
    problem: Problem, theta: Floats, copies: Sequence[Component[Term]], slot: int
) -> Iterator[Finding]:
    """Short of its timescale, a random walk fixes only sigma² / tau. tau is measured if no far longer one will do."""
    model, span = problem.model, problem.model.scales_of(series_of(copies)).span
    sizes = [x for copy in copies for x in copy.slots.values() if x < len(theta) and _is_amplitude(problem, x)]
    for copy in (copy for copy in copies if not sizes and not copy.references):  # the gains hold the scale
        sizes = [own["gain"] for own in model.free_responses(copy).values() if "gain" in own]
    trials, stretch = np.tile(theta, (9, 1)), max(_LONGER * span / theta[slot], 1)
    trials[:, slot] *= stretch
    trials[:, sizes] *= np.sqrt(stretch * np.geomspace(0.5, 2, 9))[:, None]
    # The level is lost in a walk that long, at a cost that says nothing of tau. So it is integrated out.
    if max(map(_without_levels(problem), trials)) > _without_levels(problem)(theta) - _EXCLUDED:
        yield Finding(
            Reason.LOWER_LIMIT,
            f"{model.names[slot]} is only a lower limit, as {span:.4g} days of data allow any longer one; "
            "they must span ten to twenty times it",
            copies[0].origin,
            parameters=(model.names[slot],),
        )


def _is_amplitude(problem: Problem, slot: int) -> bool:
    return problem.model.variables[slot].parameter.dimension is Dimension.VALUE


def _without_levels(problem: Problem) -> Callable[[Floats], float]:
    """The restricted likelihood (Patterson and Thompson 1971)."""
    levels = np.zeros((len(problem.curve), len(problem.curve.offset_rows)))
    for column, rows in enumerate(problem.curve.offset_rows):
        levels[rows, column] = 1.0

    def restricted(theta: Floats) -> float:
        if not np.isfinite(value := problem.log_likelihood(theta)):
            return value
        white = problem.process(theta).whiten(np.column_stack([levels, problem.residual(theta)]))
        normal, along = white[:, :-1].T @ white[:, :-1], white[:, :-1].T @ white[:, -1]
        return value + (along @ np.linalg.solve(normal, along) - np.linalg.slogdet(normal)[1]) / 2

    return restricted


def mirror_doubts(problem: Problem, theta: Floats, copies: Sequence[Component[Term]]) -> Iterator[Finding]:
    """On even times, modes above the Nyquist frequency fit as well as their image below it.

    Only the usual spacing and power of a star's modes can tell the two apart.
    """
    term, model = copies[0], problem.model
    scales, columns = model.scales_of(term.series), model.columns(theta)
    numax, dnu = (float(term.values(columns)[key]) for key in ("numax", "dnu"))
    image, slot = 1 / scales.cadence - numax, term.slots["numax"]
    is_told = slot >= len(theta) or not model.variables[slot].is_default
    if not scales.is_even or image <= numax or (is_told and model.ranges(term)["numax"][1] < image):
        return
    exposure = problem.curve.exposures[problem.curve.rows_of(term.series)].max()
    seen = variance_of(term, columns) * np.sinc(numax * exposure) ** 2

    def misfit(centre: float, spacing: float) -> Floats:
        """χ² of the spacing, and of that and the power."""
        usual = usual_height(centre, scales.full_flux) * np.sqrt(2 * np.pi) * usual_width(centre)
        is_known = all(model.series[index].unit != "raw" for index in term.series)
        power = np.log(seen / (usual * np.sinc(centre * scales.cadence) ** 2)) if is_known else 0.0
        return np.cumsum(
            np.square([np.log(spacing / usual_spacing(centre)) / _SPACING_SCATTER, power / _POWER_SCATTER])
        )

    # The search keeps near the usual spacing, so it takes the dipole modes of a wider comb for radial ones.
    by_spacing, by_both = np.minimum(misfit(image, dnu), misfit(image, 2 * dnu)) - misfit(numax, dnu)
    if by_both < _CLEARLY or by_spacing < -2 * _CLEARLY:
        yield Finding(
            Reason.MIRROR_IMAGE,
            f"{term.origin}.numax is {numax / MICROHERTZ:.4g} uHz, but modes at {image / MICROHERTZ:.4g} "
            "uHz, above the Nyquist frequency, would look the same; give numax a prior on the side that the star's "
            "gravity suggests, or use a shorter cadence",
            term.origin,
            image,
        )


def comb_doubts(name: str, given: dict[str, float]) -> Iterator[Finding]:
    numax, dnu = given["numax"], given["dnu"]
    if not 1 / _SPACING < (ratio := dnu / usual_spacing(numax)) < _SPACING:
        yield Finding(
            Reason.UNLIKE_A_STAR, f"{name}.dnu is {ratio:.2f} times the usual one for that numax", name, ratio
        )
    elif not 1 / _WIDTH < (ratio := given["width"] / usual_width(numax)) < _WIDTH:
        yield Finding(
            Reason.UNLIKE_A_STAR, f"{name}.width is {ratio:.2g} times the usual one for that numax", name, ratio
        )
    elif numax / given["Q"] > _BLURRED * dnu:
        yield Finding(
            Reason.UNLIKE_A_STAR, f"the modes of {name} are too broad to be told apart, so dnu is not measured", name
        )
