"""Observed less calculated: how early or late each transit came."""

import numpy as np
from matplotlib.figure import Figure

from celcli.plots.style import ACCENT, DATA, literal, new_figure, time_axis, title
from celcli.results.result import Result

_MINUTES = 1440


def draw_timing(result: Result) -> Figure:
    """Return the O − C diagram of each part whose transits have their own times."""
    tables = result.report["timing"]
    origin, label = time_axis(result.curve)
    figure = new_figure(0.5 + 2.4 * len(tables))
    every = figure.subplots(len(tables), squeeze=False, sharex=True)[:, 0]
    for axes, (name, rows) in zip(every, tables.items(), strict=True):
        column = {key: np.array([row[key] for row in rows], dtype=float) for key in rows[0]}
        delay = column.get("median", column["delay"])
        bars = np.array([delay - column["p16"], column["p84"] - delay]) if result.chain else column["error"]
        axes.axhline(0, color=DATA, linewidth=0.6)
        axes.errorbar(column["calculated"] - origin, _MINUTES * delay, _MINUTES * bars, fmt="o", color=ACCENT, ms=3.5)
        axes.set(ylabel="Observed − calculated (min)", title=title(result.curve, literal(name)))
    every[-1].set_xlabel(label)
    return figure
