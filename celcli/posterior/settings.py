"""The tuned numbers of the search for modes, and of the proposal densities that are fitted about them."""

import math
from dataclasses import dataclass

from celcli.optimise.settings import MULTISTART


@dataclass(frozen=True)
class ModeSearch:
    """How far below the best mode, and how long, the search for others goes. Depths are in log density."""

    depth: float  # of a secondary mode
    alias_depth: float  # deeper, since the many aliases of a family add up
    aliases_tried: int  # candidates for each period, the nearest first
    max_aliases: int  # so many are tried if the farthest of the first ones are still high
    max_secondary_modes: int = 8


# A fit reports what could be another answer.
REPORTED_MODES = ModeSearch(depth=MULTISTART.depth, alias_depth=7.0, aliases_tried=240, max_aliases=240)
# The chain and the evidence take every mode that the fit reported, and look further for aliases.
SAMPLED_MODES = ModeSearch(depth=math.inf, alias_depth=12.0, aliases_tried=240, max_aliases=5000)
INTEGRATED_MODES = ModeSearch(depth=math.inf, alias_depth=12.0, aliases_tried=5000, max_aliases=5000)


@dataclass(frozen=True)
class Modes:
    """Settings of how modes are told apart and approximated. `benchmarks.choices.tuning` varies some."""

    separation: float = 3.0  # standard deviations in a period, within which two optima are one peak
    tolerance: float = 0.02  # in log density, to which a mode is optimised again in the sampling coordinates
    optimised_aliases: int = 8  # of a part that is found in turn
    optimised_alias_depth: float = 25.0  # in log density: how far down such an alias may begin
    zero_amplitude_depth: float = 10.0  # likewise for a mode in which a term has vanished, which is low but wide
    room_to_vanish: float = 4.0  # e-folds of amplitude above its bound: halfway down, the variance is a fiftieth
    measured_aliases: int = 50  # of a family, whose widths are measured; the others' are interpolated


@dataclass(frozen=True)
class ProposalFit:
    """Settings of the proposal density that is fitted to samples. `benchmarks.choices.tuning` varies them."""

    degrees_of_freedom: float = 10.0  # of each Student-t component
    freedom_per_axis: float = 1.0  # on many axes, it has so many for each
    chance_correlation: float = 2.5  # over the root of the samples, which repeat each other: a weaker one is dropped
    defensive_weight: float = 0.15  # of a broad copy of each component, which leads walkers back from the tails
    defensive_reach: float = 1.3  # that copy is wider by this fraction, over the root of the number of axes
    pooled_samples: int = 10  # the worth of all the components' widths in those of each
    component_gain: float = 0.02  # in mean log density, that more components or a bend must bring
    max_samples: int = 7000  # that are fitted, which bounds the cost
    samples_per_axis: int = 10  # with fewer distinct ones, a mode keeps its Laplace approximation
    first_mode_weight: float = 0.05  # added to each mode's, against 1 for the heaviest, so that none starts empty
    min_mode_weight: float = 0.02  # added later, so that a mode that the walkers have left can be found again
    stray_sigma: float = 12.0  # a sample so far from its mode, in robust deviations along some axis, is fitted apart
    max_stray_fraction: float = 0.1  # of its samples; more than that are its ordinary tails
    too_thin: float = 3.0  # a log importance weight this far above the median calls for a patch
    max_patches: int = 20
    patch_entries: int = 3000  # in all their matrices: on many axes a patch covers little, and costs much
    patch_weight: float = 0.012
    patch_variance: float = 0.7  # over that of the nearest samples
    patch_neighbours: int = 100  # samples that give a patch its shape


@dataclass(frozen=True)
class Ridges:
    """Settings of the profile of the posterior along a ridge."""

    depth: float = 5.0  # in log density below the MAP, to which it is followed
    tolerance: float = 0.1  # likewise, to which each node is optimised
    first_scale: float = 0.02  # in strides: the guess at a standard deviation across it
    lag_nodes: tuple[float, ...] = (2.0, 3.5, 5.0, 7.0, 10.0)  # in errors, to each side of a lag


@dataclass(frozen=True)
class Pivots:
    """Settings of the coordinate that follows a term's power."""

    min_modes: float = 15.0  # Fourier modes that measure the power: with fewer, the ridge is not thin
    count: int = 4  # of the frequencies at which the power is taken
    frequencies: int = 300  # of the grid from which they are chosen


PIVOTS = Pivots()
RIDGES = Ridges()
MODES = Modes()
PROPOSAL_FIT = ProposalFit()
