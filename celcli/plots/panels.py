"""How series share a figure: a panel each if they are few, and else a colour each among those of one unit.

Velocities always share one, as every spectrograph sees the same curve.
"""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from celcli.data.series import LightCurve, Series
from celcli.plots.style import DATA, MODEL, TERMS, legible, literal

_MAX_APART = 4
_COLOURS = (*TERMS, MODEL, DATA, "#882255", "#999933", "#332288", "0.55", "#44AA99")  # the last are Paul Tol's


class Panel(NamedTuple):
    """The series that share one pair of axes."""

    series: tuple[int, ...]
    members: tuple[Series, ...]

    @property
    def is_shared(self) -> bool:
        return len(self.series) > 1

    @property
    def has_velocities(self) -> bool:
        return self.members[0].kind == "rv"

    @property
    def name(self) -> str:
        """What its title calls its series: nothing, where a legend names them."""
        if not self.is_shared:
            return literal(self.members[0].name)
        return f"{len(self.series)} series" if len(self.series) > len(_COLOURS) else ""

    def colours(self) -> list[tuple[int, str, str]]:
        """Return each series, with the colour of its data and that of its model."""
        if not self.is_shared:
            return [(self.series[0], DATA, MODEL)]
        return [
            (index, colour, DATA if self.has_velocities else colour)
            for index, colour in zip(self.series, cycle(_COLOURS))
        ]

    def add_legend(self, axes: Axes) -> None:
        if 1 < len(self.series) <= len(_COLOURS):
            marks = [
                Line2D([], [], color=colour, marker="o", markersize=4, ls="none") for _, colour, _ in self.colours()
            ]
            names = [legible(member.name) for member in self.members]
            axes.legend(marks, names, loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0.1)


def panels_of(curve: LightCurve, series: Sequence[int]) -> list[Panel]:
    """Return the panels that these series are drawn in."""
    groups: list[list[int]] = []
    others = sum(curve.series[index].kind != "rv" for index in series)
    for index in series:
        alike = [group for group in groups if all(curve.series[x].is_like(curve.series[index]) for x in group)]
        if alike and (curve.series[index].kind == "rv" or others > _MAX_APART):
            alike[0].append(index)
        else:
            groups.append([index])
    return [Panel(tuple(group), tuple(curve.series[index] for index in group)) for group in groups]
