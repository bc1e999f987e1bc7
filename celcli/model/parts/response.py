"""The parameters of a term's `response`, which say how one series sees a process that several share."""

from collections.abc import Sequence

from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter
from celcli.model.parts.scales import CADENCE, SCATTER, SPAN

# Placeholders for series whose names a config cannot know.
FIRST = "first"
OTHERS = "others"

# In these default priors the scales are the series' own, and its scatter is divided by that of the process.
GAIN = Parameter(
    "gain",
    "weight of the process, of either sign",
    Dimension.VALUE,
    Default("uniform", -10 * SCATTER, 10 * SCATTER, SCATTER),
    ANY,
    acts_as_amplitude=True,
)
SLOPE = Parameter(
    "slope",
    "weight of its derivative",
    Dimension.SLOPE,
    Default("normal", 0, SCATTER * SPAN / 4, 0),
    ANY,
    otherwise=0.0,
)
# The prior keeps two thirds of a campaign overlapping the other series. Past half of the span, a false lag fits better
# than the true one (Grier and others 2017).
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


def is_placeholder(name: str, series: Sequence[str]) -> bool:
    """Return whether a name is a placeholder: it is `first` or `others`, and no series has that name."""
    return name in (FIRST, OTHERS) and name not in series


def distinguishes_modes(parameter: Parameter) -> bool:
    """Return whether two optima that differ in this parameter are two answers.

    That holds for a positive parameter and for a lag. An epoch or a sign may differ within one answer.
    """
    return parameter.domain[0] >= 0 or parameter == LAG
