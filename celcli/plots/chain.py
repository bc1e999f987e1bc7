"""The corner plot and the traces."""

import math
import warnings

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from celcli.containers import Floats
from celcli.mcmc.chain import Chain
from celcli.model.answer import Answer
from celcli.model.priors import about_mode
from celcli.model.problem import Problem
from celcli.plots.style import ACCENT, DATA, WIDTH, literal, new_figure
from celcli.present.latex import estimate_as_math
from celcli.present.rounding import estimate_of

MAX_IN_CORNER = 16

_MAX_TRACES = 40
_MAX_SAMPLES = 50_000
_MAX_STEPS = 600
_MAX_WALKERS = 32
_WIDE = 10  # a log-uniform parameter that spreads over this factor is shown by its logarithm
_PANEL = 1.25  # inches
_MARGIN = 1.0
_LEVELS = 1 - np.exp(-0.5 * np.array([1.0, 2.0]) ** 2)  # the mass within 1 and 2 sigma of a Gaussian in a plane


def draw_corner(problem: Problem, chain: Chain, answer: Answer, most: int) -> Figure:
    """Return the corner plot of at most so many parameters."""
    with warnings.catch_warnings(action="ignore"):  # it imports ArviZ if it can, which has news of its own to tell
        import corner

    shown = _chosen(problem, chain, answer, most)
    values, labels = zip(*(_for_axis(problem, chain, index) for index in shown), strict=True)
    samples = np.column_stack([column[chain.burn :].ravel() for column in values])
    samples = samples[np.random.default_rng(0).permutation(len(samples))[:_MAX_SAMPLES]]
    side = max(_PANEL * len(shown), 2.4) + _MARGIN + 0.3
    figure = Figure(figsize=(side, side))
    corner.corner(
        samples,
        fig=figure,
        bins=25,
        range=[_limits(column) for column in samples.T],
        color=ACCENT,
        smooth=1.1,
        levels=_LEVELS,
        quantiles=[0.16, 0.5, 0.84],
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        max_n_ticks=3,
        contour_kwargs={"linewidths": 0.7},
        quiet=True,
    )
    panels = np.array(figure.axes).reshape(len(shown), len(shown))
    for index, label in enumerate(labels):
        panels[-1, index].set_xlabel(label, fontsize=8)
        if index:
            panels[index, 0].set_ylabel(label, fontsize=8)
        panels[index, index].set_title(
            _interval(about_mode(chain.samples()[:, shown[index]], problem.model.priors.each[shown[index]])),
            fontsize=7,
            y=1.02,
        )
    for axes in panels[np.triu_indices(len(shown), 1)]:
        axes.remove()
    figure.align_labels([*panels[-1], *panels[:, 0]])
    edge = _MARGIN / side
    figure.subplots_adjust(edge, edge, 1 - 0.3 * edge, 1 - 0.3 * edge, 0.06, 0.06)
    return figure


def draw_traces(problem: Problem, chain: Chain, answer: Answer) -> Figure:
    """Return the figure of the walkers' paths, in each parameter and in the log posterior."""
    traces = [_for_axis(problem, chain, index) for index in _chosen(problem, chain, answer, _MAX_TRACES)]
    traces.append((chain.log_posterior, "ln posterior"))
    columns = 1 if len(traces) <= 6 else 2
    rows = math.ceil(len(traces) / columns)
    figure = new_figure(0.6 + 1.05 * rows, WIDTH)
    steps = np.arange(0, chain.steps, chain.steps // _MAX_STEPS + 1)
    for number, (values, label) in enumerate(traces):
        axes = figure.add_subplot(rows, columns, number + 1)
        walkers = values[steps, :_MAX_WALKERS].T
        lines = [np.column_stack([steps, walker]) for walker in walkers]
        axes.add_collection(LineCollection(lines, colors=DATA, linewidths=0.3, alpha=0.3, rasterized=True))
        axes.axvspan(0, chain.burn, color=ACCENT, alpha=0.15, linewidth=0)
        axes.set(xlim=(0, chain.steps), ylim=_limits(walkers.ravel()))
        axes.set_title(label.replace("\n", " "), loc="left", fontsize=8, pad=3)
        axes.yaxis.set_major_locator(MaxNLocator(3))
        is_lowest = number >= len(traces) - columns
        axes.tick_params(labelbottom=is_lowest)
        axes.set_xlabel("Step (shaded: burn-in)" if is_lowest else "")
    return figure


def _chosen(problem: Problem, chain: Chain, answer: Answer, most: int) -> list[int]:
    """Return the sampled parameters to show. Offsets and trends go first, and the answer and its parts last."""
    weights = set(problem.mean.linear(range(len(problem.curve.series)))[0])
    owned = {slot for copies in answer.parts.values() for copy in copies for slot in copy.every_slot()}
    sampled = np.flatnonzero(~chain.is_held).tolist()
    ranked = sorted(sampled, key=lambda x: (x not in answer.slots, x not in owned, x in weights))
    return sorted(ranked[:most])


def _for_axis(problem: Problem, chain: Chain, index: int) -> tuple[Floats, str]:
    """Return a parameter's values in a form whose ticks are short, and the label that says which form."""
    variable = problem.model.variables[index]
    values = about_mode(chain.theta[:, :, index], variable.prior)
    name, unit = literal(variable.name), literal(variable.unit)
    low, middle, high = np.percentile(values[chain.burn :], [5, 50, 95])
    remarks = []
    if variable.prior.is_log and high > _WIDE * low:
        return np.log10(values), f"{name}\n(log₁₀{f' {unit}' if unit else ''})"
    if 0 < high - low < 1e-3 * abs(middle):
        digits = -math.ceil(math.log10(high - low)) - 1
        origin = round(middle, digits)
        values = values - origin
        remarks.append(f"{'−' if origin > 0 else '+'} {abs(origin):.{max(digits, 0)}f}")
    size = np.abs(values[chain.burn :]).max()
    if size and not 1e-2 < size < 1e5:
        power = math.floor(math.log10(size))
        values = values / 10.0**power
        unit = f"$10^{{{power}}}$ {unit}".strip()
    if unit:
        remarks.append(f"({unit})")
    return values, f"{name}\n{' '.join(remarks)}".strip()


def _limits(values: Floats) -> tuple[float, float]:
    low, high = np.percentile(values, [0.2, 99.8])
    margin = 0.03 * (high - low) or 1e-3 * abs(low) or 1.0
    return low - margin, high + margin


def _interval(values: Floats) -> str:
    """Return the median and the 68% interval of the parameter itself, whatever form its axis has."""
    low, median, high = np.percentile(values, [16, 50, 84])
    return estimate_as_math(estimate_of({"p16": low, "median": median, "p84": high}))
