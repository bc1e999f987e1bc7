"""A term's `response`: the parameters with which a series sees it, and which series has which."""

from collections.abc import Sequence

from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import CADENCE, SCATTER, SPAN

FIRST, OTHERS = "first", "others"  # stand for series whose names a config cannot know

# Their scales are the series' own, with the scatter over that of the process. The lag's prior keeps two thirds of a
# campaign under the other series: past half, a false lag fits better than the true one (Grier and others 2017).
GAIN = Parameter(
    "gain",
    "weight of the process, of either sign",
    Dimension.VALUE,
    Default("uniform", -10 * SCATTER, 10 * SCATTER, SCATTER),
    ANY,
    is_size=True,
)
SLOPE = Parameter(
    "slope",
    "weight of its derivative",
    Dimension.SLOPE,
    Default("normal", 0, SCATTER * SPAN / 4, 0),
    ANY,
    otherwise=0.0,
)
LAG = Parameter(
    "lag",
    "mean delay; a positive one comes later",
    Dimension.TIME,
    Default("uniform", -SPAN / 3, SPAN / 3, 0),
    ANY,
    otherwise=0.0,
)
WIDTH = Parameter(
    "width",
    "decay time of an exponential transfer function",
    Dimension.TIME,
    Default("log_uniform", CADENCE / 10, SPAN / 5, CADENCE),
    otherwise=0.0,
)
RESPONSE = {parameter.name: parameter for parameter in (GAIN, SLOPE, LAG, WIDTH)}


def stands_in(name: str, series: Sequence[str]) -> bool:
    """Whether it is `first` or `others`, and no series has that name."""
    return name in (FIRST, OTHERS) and name not in series


def tells_apart(parameter: Parameter) -> bool:
    """Whether two optima that differ in it are two answers. An epoch or a sign may differ within one."""
    return parameter.domain[0] >= 0 or parameter == LAG
