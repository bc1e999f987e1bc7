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

_DRAWS = 2000
_PER_DECADE = 150
_PEAK_STEP = 0.12  # at a peak, in half-widths; further out, as a share of the distance to it
_ACROSS_POSTERIOR = 40  # frequencies over the range in which the chain puts a peak
_BLOCK = 200_000  # frequencies × draws at once


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of one series. A band has a row for each of `PERCENTILES`."""

    series: int
    frequency: Floats
    whole: Floats
    terms: dict[str, Floats]
    data: Periodogram
    draws: int


def check_frequency_unit(unit: str) -> None:
    if unit not in FREQUENCY_UNITS:
        raise CelcliError(f"the frequency unit is {unit!r}, but must be {' or '.join(FREQUENCY_UNITS)}.")


def density_unit(data_unit: str, frequency_unit: str) -> str:
    """Nothing, if the data's unit is not known."""
    squared = f"{data_unit}²" if data_unit.isalpha() else f"({data_unit})²"
    return data_unit and (f"{squared} d" if frequency_unit == "1/d" else f"{squared}/{frequency_unit}")


def posterior_spectrum(
    problem: Problem,
    theta: Floats,
    chain: Chain | None,
    frequency: Floats,
    series: int,
    on_progress: Callable[[int, int], None] = lambda *_: None,
) -> Spectrum:
    """With no chain, each band is the one curve at `theta`."""
    draws, terms = _draws(theta, chain), problem.model.terms_in([series])
    columns, size = problem.model.columns(draws), max(_BLOCK // len(draws), 1)
    bands = np.zeros((1 + len(terms), len(PERCENTILES), len(frequency)))
    for start in range(0, len(frequency) if terms else 0, size):
        on_progress(start, len(frequency))
        some = slice(start, start + size)
        densities = [spectrum_of(term, columns, frequency[some, None], series) for term in terms]
        for band, density in zip(bands, [sum(densities), *densities], strict=True):
            band[:, some] = np.percentile(np.sort(density, axis=1), list(PERCENTILES.values()), axis=1)
    named = {term.origin: band for term, band in zip(terms, bands[1:], strict=True)}
    return Spectrum(series, frequency, bands[0], named, periodogram(problem, theta, frequency[-1], series), len(draws))


def natural_range(problem: Problem, theta: Floats, series: int) -> tuple[float, float]:
    """From where the spectrum has levelled off, to the Nyquist frequency or past the highest sharp peak."""
    scales, (centre, width) = problem.model.scales_of([series]), _peaks(problem, theta[None], series)
    slowest = np.hypot(centre, width).min(initial=np.inf)
    lowest = np.clip(slowest / 100, 0.01 / scales.span, 1 / scales.span)
    sharp = (centre + 10 * width)[centre > 5 * width]
    return float(lowest), max(0.5 / scales.cadence, 1.05 * float(sharp.max(initial=0.0)))


def resolving_grid(
    problem: Problem, theta: Floats, chain: Chain | None, series: int, lowest: float, highest: float
) -> Floats:
    """Evenly spaced in the logarithm, and closer about each peak however narrow it is."""
    decades = np.log10(highest) - np.log10(lowest)
    pieces = [np.geomspace(lowest, highest, max(int(_PER_DECADE * decades), 2 * _PER_DECADE))]
    ordinary = np.log(10) / _PER_DECADE  # the step of that grid, as a share of the frequency
    (centres, widths), drawn = _peaks(problem, theta[None], series), _peaks(problem, _draws(theta, chain), series)[0]
    seen = set()
    for centre, width, scattered in zip(centres[:, 0], widths[:, 0], drawn, strict=True):
        width, reach = max(width, 1e-12 * centre), ordinary * centre / _PEAK_STEP
        if width < reach and (peak := f"{centre:.13g} {width:.3g}") not in seen:  # each comes with its conjugate
            seen.add(peak)
            offsets = width * np.sinh(np.arange(0, np.arcsinh(reach / width) + _PEAK_STEP, _PEAK_STEP))
            pieces += [centre - offsets, centre + offsets]
            if chain:
                pieces.append(np.linspace(np.percentile(scattered, 1), np.percentile(scattered, 99), _ACROSS_POSTERIOR))
    frequency = np.unique(np.concatenate(pieces))
    return frequency[(frequency >= lowest) & (frequency <= highest)]


def _peaks(problem: Problem, draws: Floats, series: int) -> tuple[Floats, Floats]:
    return resonances(kernel_of(problem.model.terms_in([series]), problem.model.columns(draws)), len(draws))


def _draws(theta: Floats, chain: Chain | None) -> Floats:
    if chain is None:
        return theta[None]
    samples = chain.samples()
    # At random, since an even stride could keep to one walker. The seed is fixed so that a result has one spectrum.
    return samples[np.random.default_rng(0).choice(len(samples), min(len(samples), _DRAWS), replace=False)]
