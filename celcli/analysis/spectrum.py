"""The posterior of the kernel's power spectrum: one-sided, for each cycle a day, without the white noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from celcli.analysis.periodogram import Periodogram, periodogram
from celcli.containers import Floats
from celcli.errors import CelcliError
from celcli.mcmc.chain import Chain
from celcli.model.components import kernel_of, spectrum_of
from celcli.model.parts.parameters import MICROHERTZ
from celcli.model.problem import Problem
from celcli.solver.spectrum import resonances

FREQUENCY_UNITS = {"1/d": 1.0, "uHz": MICROHERTZ}  # each in cycles a day
PERCENTILES = {"p16": 16, "median": 50, "p84": 84}

_DRAWS = 2000  # from the chain
_PER_DECADE = 150  # frequencies
_PEAK_STEP = 0.12  # at a peak, in half-widths; further out, as a fraction of the distance to it
_ACROSS_POSTERIOR = 40  # frequencies over the range in which the chain puts a peak
_BLOCK = 200_000  # frequencies × draws at once


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The spectrum that one series sees, as credible bands. A band has a row for each of `PERCENTILES`."""

    series: int
    frequency: Floats
    whole: Floats  # the band of the whole kernel
    terms: dict[str, Floats]  # that of each term, by name
    data: Periodogram
    draws: int  # how many the bands were made from


def check_frequency_unit(unit: str) -> None:
    """Raise an error if the unit is not one of `FREQUENCY_UNITS`."""
    if unit not in FREQUENCY_UNITS:
        raise CelcliError(f"the frequency unit is {unit!r}, but must be {' or '.join(FREQUENCY_UNITS)}.")


def density_unit(data_unit: str, frequency_unit: str) -> str:
    """Return the unit of a spectral density, which is empty if the data's unit is not known."""
    if not data_unit:
        return ""
    squared = f"{data_unit}²" if data_unit.isalpha() else f"({data_unit})²"
    return f"{squared} d" if frequency_unit == "1/d" else f"{squared}/{frequency_unit}"


def posterior_spectrum(
    problem: Problem,
    theta: Floats,
    chain: Chain | None,
    frequency: Floats,
    series: int,
    on_progress: Callable[[int, int], None] = lambda *_: None,
) -> Spectrum:
    """Return the spectrum's bands at these frequencies. With no chain, each is the one curve at `theta`."""
    draws = _draws(theta, chain)
    columns = problem.model.columns(draws)
    terms = problem.model.terms_in([series])
    bands = np.zeros((1 + len(terms), len(PERCENTILES), len(frequency)))
    block_size = max(_BLOCK // len(draws), 1)
    for start in range(0, len(frequency) if terms else 0, block_size):
        on_progress(start, len(frequency))
        block = slice(start, start + block_size)
        densities = [spectrum_of(term, columns, frequency[block, None], series) for term in terms]
        for band, density in zip(bands, [sum(densities), *densities], strict=True):
            band[:, block] = np.percentile(np.sort(density, axis=1), list(PERCENTILES.values()), axis=1)
    by_term = {term.origin: band for term, band in zip(terms, bands[1:], strict=True)}
    observed = periodogram(problem, theta, frequency[-1], series)
    return Spectrum(series, frequency, bands[0], by_term, observed, len(draws))


def natural_range(problem: Problem, theta: Floats, series: int) -> tuple[float, float]:
    """Return the frequencies from where the spectrum is flat, to the Nyquist frequency or past the last sharp peak."""
    scales = problem.model.scales_of([series])
    centres, widths = _peaks(problem, theta[None], series)
    lowest_corner = np.hypot(centres, widths).min(initial=np.inf)
    lowest = np.clip(lowest_corner / 100, 0.01 / scales.span, 1 / scales.span)
    past_sharp_peaks = (centres + 10 * widths)[centres > 5 * widths].max(initial=0.0)
    return float(lowest), max(0.5 / scales.cadence, 1.05 * float(past_sharp_peaks))


def resolving_grid(
    problem: Problem, theta: Floats, chain: Chain | None, series: int, lowest: float, highest: float
) -> Floats:
    """Return frequencies that are evenly spaced in the logarithm, and closer about each peak however narrow it is."""
    decades = np.log10(highest) - np.log10(lowest)
    pieces = [np.geomspace(lowest, highest, max(int(_PER_DECADE * decades), 2 * _PER_DECADE))]
    relative_step = np.log(10) / _PER_DECADE  # of that grid
    centres, widths = _peaks(problem, theta[None], series)
    drawn_centres, _ = _peaks(problem, _draws(theta, chain), series)
    seen = set()
    for centre, width, drawn in zip(centres[:, 0], widths[:, 0], drawn_centres, strict=True):
        width = max(width, 1e-12 * centre)
        reach = relative_step * centre / _PEAK_STEP  # beyond which that grid is fine enough
        peak = f"{centre:.13g} {width:.3g}"  # each comes twice, with its complex conjugate
        if width < reach and peak not in seen:
            seen.add(peak)
            offsets = width * np.sinh(np.arange(0, np.arcsinh(reach / width) + _PEAK_STEP, _PEAK_STEP))
            pieces += [centre - offsets, centre + offsets]
            if chain:
                pieces.append(np.linspace(np.percentile(drawn, 1), np.percentile(drawn, 99), _ACROSS_POSTERIOR))
    frequency = np.unique(np.concatenate(pieces))
    return frequency[(frequency >= lowest) & (frequency <= highest)]


def _peaks(problem: Problem, draws: Floats, series: int) -> tuple[Floats, Floats]:
    """Return the centres and the half-widths of the kernel's resonances, each of shape (resonances, draws)."""
    blocks = kernel_of(problem.model.terms_in([series]), problem.model.columns(draws))
    return resonances(blocks, len(draws))


def _draws(theta: Floats, chain: Chain | None) -> Floats:
    """Return some of the chain's samples as rows, or `theta` alone if there is no chain."""
    if chain is None:
        return theta[None]
    samples = chain.samples()
    # At random, since an even stride could keep to one walker. The seed is fixed so that a result has one spectrum.
    return samples[np.random.default_rng(0).choice(len(samples), min(len(samples), _DRAWS), replace=False)]
