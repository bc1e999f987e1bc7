"""The typed face of the Cython core."""

from celcli.solver.blocks import Block, Values, exponential, multiply, oscillator
from celcli.solver.likelihood import Likelihood, usable_cores
from celcli.solver.process import NotPositiveDefinite, Process
from celcli.solver.spectrum import has_valid_spectrum, resonances, spectrum

__all__ = [
    "Block",
    "Likelihood",
    "NotPositiveDefinite",
    "Process",
    "Values",
    "exponential",
    "has_valid_spectrum",
    "multiply",
    "oscillator",
    "resonances",
    "spectrum",
    "usable_cores",
]
