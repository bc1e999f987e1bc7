"""The tuned numbers of the surrogate likelihood."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FeatureScales:
    """The scale of each kind of feature in a correction, relative to ln S in a bin. A scale of 0 leaves a kind out."""

    linear: float  # of each parameter
    even: float  # of an even function of each parameter
    edges: float  # of the terms of ln L that come from the ends of a series
    inverse_spectrum: float  # of 1 / S in each bin


@dataclass(frozen=True)
class WhittleSettings:
    """Settings of the Whittle surrogate and of its corrections. `benchmarks.choices.surrogate` varies some."""

    oversampling: int = 2  # of the periodogram, for peaks and timescales that the span does not resolve

    # The initial-state correction
    max_decay_times: float = 10.0  # a component's initial state counts if fewer decay times than this fit in the span
    min_line_sharpness: float = 1.5  # the frequency over the damping from which a component is a spectral line

    # The first-order correction has no limits, so it leaves alone the terms that would run away if their signs changed.
    first_order_scales: FeatureScales = FeatureScales(linear=3.0, even=0.0, edges=0.0, inverse_spectrum=0.0)

    # The correction by ridge regression
    ridge_scales: FeatureScales = FeatureScales(linear=0.5, even=0.5, edges=0.5, inverse_spectrum=1.0)
    min_finite_fraction: float = 0.75  # of the errors that it is fitted to; with fewer, no correction is made
    max_overshoot: float = 1.0  # in ln L: how far it may pass the range of those errors


@dataclass(frozen=True)
class ReducedOrderSettings:
    """Settings of the reduced-order surrogate for non-linear means."""

    curves: int = 128  # that its basis is drawn from ...
    max_values: int = 6_000_000  # ... or fewer, if they would hold more values than this
    min_signal: float = 0.03  # in standard deviations of the noise: a shape in which they differ by less is left out
    max_rank: int = 40
    nodes_per_shape: int = 3


WHITTLE = WhittleSettings()
REDUCED_ORDER = ReducedOrderSettings()
