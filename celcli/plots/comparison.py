"""How far each model lies behind the best, in BIC or in ln Z."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from celcli.plots.style import ACCENT, FAINT, MODEL, literal, new_figure

_DECISIVE = 10.0  # the axis is linear up to this difference, and logarithmic beyond


def draw_comparison(report: Mapping[str, Any]) -> Figure:
    """Return the figure for the report of `bic` or of `evidence`."""
    models = report["models"]
    is_bic = "bic" in models[0]
    rows = range(len(models))
    gaps = [model["delta_bic"] if is_bic else abs(model["delta"]) for model in models]
    figure = new_figure(1.0 + 0.28 * len(models), 5.0)
    axes = figure.subplots()
    axes.hlines(rows, 0, gaps, color=FAINT)
    for row, model in zip(rows, models, strict=True):
        colour = ACCENT if row else MODEL
        place = gaps[row], row
        axes.plot(*place, "o", color=colour, markerfacecolor="white" if model.get("at_bound") else colour)
        axes.annotate(f"{place[0]:.1f}", place, (6, 0), textcoords="offset points", va="center", fontsize=8)
    if max(gaps) > 3 * _DECISIVE:
        axes.set_xscale("symlog", linthresh=_DECISIVE)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    scale = axes.xaxis.get_transform()
    reach = scale.transform([max(*gaps, 2.0)])[0]
    axes.set_xlim(*scale.inverted().transform([-0.04 * reach, 1.2 * reach]))
    axes.set_yticks(rows, [f"{literal(model['name'])} (k = {model['k']})" for model in models])
    axes.set_ylim(len(models) - 0.4, -0.6)
    bounded = " (open: a parameter on a bound)" if any(model.get("at_bound") for model in models) else ""
    axes.set_xlabel("ΔBIC" + bounded if is_bic else "ln Z under the best")
    axes.set_title(", ".join(filter(None, [literal(report["target"] or ""), f"{report['n']} points"])))
    return figure
