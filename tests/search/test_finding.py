"""The ready configs find their answers with no start values."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle

import celcli
from celcli.config import read_config
from celcli.model.problem import Problem
from celcli.posterior.maximum import find_map
from celcli.search.comb import find_combs
from tests.making import CADENCE, CONFIGS, curve_at, problem_of, residuals_of, times
from tests.model.test_transit import batman_change
from tests.support.simulated import giant_spectrum

MICROHERTZ = 0.0864


def ready(name, curve, *overrides):
    return Problem(read_config(CONFIGS / f"{name}.yaml", overrides).model, curve)


def best(problem, starts):
    return dict(zip(problem.names, find_map(problem, 0, starts).theta, strict=True))


def noise_with(density, n, rng):
    """Evenly spaced values with this one-sided spectrum."""
    frequency = np.fft.rfftfreq(4 * n, CADENCE)[1:]
    coefficients = np.sqrt(density(frequency) * n / CADENCE) * (rng.normal(size=(2 * n, 2)) @ [1, 1j])
    return np.fft.irfft(np.append(0, coefficients))[:n]


def test_a_real_red_giant(shared):
    problem = celcli.load(CONFIGS / "asteroseismic.yaml", *(shared / "lightcurves").glob("kplr009145861*"))
    found = best(problem, 1)
    assert found["modes.numax"] / MICROHERTZ == pytest.approx(133.0, rel=0.04)
    assert found["modes.dnu"] / MICROHERTZ == pytest.approx(10.87, rel=0.02)


def test_a_real_hot_jupiter(shared):
    files = (shared / "lightcurves").glob("kplr010666592*")
    found = best(celcli.load(CONFIGS / "transit.yaml", *files), 1)
    assert found["planet.period"] == pytest.approx(2.20479, rel=1e-4)
    assert found["planet.ror"] == pytest.approx(0.0779, rel=0.02)


def test_a_real_flare_star(shared):
    problem = celcli.load(CONFIGS / "rotation.yaml", *(shared / "lightcurves").glob("kplr009726699*"))
    assert best(problem, 2)["spots.period"] == pytest.approx(0.5926, rel=0.01)


def test_a_real_rotator_with_a_giant_flare(shared):
    problem = celcli.load(CONFIGS / "rotation.yaml", *(shared / "lightcurves").glob("ktwo211117077*"))
    curve = problem.curve
    frequency, power = LombScargle(curve.time, curve.value).autopower(maximum_frequency=5, samples_per_peak=20)
    # Four starts leave out the draws from the prior, so no seed can be lucky.
    assert best(problem, 4)["spots.period"] == pytest.approx(1 / frequency[power.argmax()], rel=0.01)


def spotted(time, period, rng):
    phase = 2 * np.pi * time / period + np.sin(time / 60)
    return np.sin(phase) + 0.3 * np.sin(2 * phase + 1) + 0.3 * rng.normal(size=len(time))


@pytest.mark.parametrize("period", [0.31, 0.54, 1.35, 17.0])
def test_a_nightly_survey_gives_periods_shorter_than_its_spacing(period):
    rng = np.random.default_rng(0)
    nights = np.sort(rng.choice(1100, 450, replace=False))
    time = nights[nights % 365 < 240] + rng.normal(0, 0.06, np.sum(nights % 365 < 240))
    problem = ready("rotation", curve_at(time, spotted(time, period, rng)))
    assert best(problem, 4)["spots.period"] == pytest.approx(period, rel=0.02)


@pytest.mark.parametrize(("numax", "spots"), [(30, 0), (70, 1500), (150, 1500), (220, 0)])
def test_the_comb_search_on_simulated_giants(numax, spots):
    rng, dnu = np.random.default_rng(numax), 0.275 * numax**0.764

    def density(frequency):
        """With slow activity."""
        nu = frequency / MICROHERTZ
        return (giant_spectrum(nu, numax, dnu) + (3382 * numax**-0.609) ** 2 / 2 / (1 + nu**2)) / MICROHERTZ

    def observed(frequency):
        """Dimmed by the exposure, with what lies above the Nyquist frequency folded back."""
        return sum(density(image) * np.sinc(image * CADENCE) ** 2 for image in (frequency, 1 / CADENCE - frequency))

    time, kept = CADENCE * np.arange(4300), rng.random(4300) > 0.04
    value = noise_with(observed, 4300, rng) + 60 * rng.normal(size=4300) + spots * np.sin(4 * time)
    error = np.where(rng.random(4300) < 0.02, 6000, 60)  # a few poor points, which the search must weigh
    value += (error - 60) * rng.normal(size=4300)
    problem = ready("asteroseismic", curve_at(time[kept], value[kept], error[kept], unit="ppm"))
    modes = problem.model.terms[0]
    comb = find_combs(residuals_of(problem, modes), problem.model.ranges(modes), has_dipoles=True)[0]
    # Near the Nyquist frequency the envelope merges with its image, and this start lies up to an envelope's width low.
    assert comb.numax / MICROHERTZ == pytest.approx(numax, rel=0.08 if numax < 200 else 0.15)
    assert comb.dnu / MICROHERTZ == pytest.approx(dnu, rel=0.015)


@pytest.mark.parametrize(
    ("period", "ror", "spots", "priors"),
    [
        (3.3, 0.014, 0, "period: {uniform: [2, 4]}"),
        (17.0, 0.03, 0, "period: {uniform: [10, 30]}, t0: {uniform: [0, 400]}"),
        (3.3, 0.025, 10, "period: {uniform: [2, 4]}"),
        (3.3, 0.03, 0, "period: {uniform: [3.29, 3.31]}, t0: {normal: [-1519.0, 0.001]}"),
    ],
    ids=["shallow", "long, with a wide epoch", "on a spotted star", "with an old epoch"],
)
def test_simulated_planets(period, ror, spots, priors):
    rng, time = np.random.default_rng(3), 130 + CADENCE * np.arange(2000)
    value = 1e3 * batman_change(time, period, 131, ror, 0.08 * period ** (1 / 3), 0.3, 0.4, 0.3)
    value += spots * np.sin(2.3 * time) * (1 + 0.3 * np.sin(time / 7)) + 0.1 * rng.normal(size=2000)
    planet = f"mean.planet={{type: transit, b: 0.3, q1: 0.4, q2: 0.3, {priors}}}"
    found = best(ready("transit", curve_at(time, value, 0.1, unit="ppt"), planet), 3)
    assert found["planet.period"] == pytest.approx(period, rel=2e-3)
    assert found["planet.ror"] == pytest.approx(ror, rel=0.15)


@pytest.mark.parametrize("period", ["", "period: 0.37", "t0: 100.1"])
@pytest.mark.parametrize("phase", [0, 0.5])
def test_a_sinusoid_at_any_phase(period, phase):
    time = 100.1 + 0.37 * phase + times("irregular", 300)
    value = 2 * np.cos(2 * np.pi * (time - 100.1) / 0.37) + 0.3 * np.random.default_rng(1).normal(size=300)
    problem = problem_of(f"mean: {{type: sinusoid, {period}}}", curve_at(time, value))
    assert np.std(problem.residual(find_map(problem, 0, 1).theta)) == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("flares", [0, 8])
def test_clip_removes_flares_and_says_how_many(tmp_path, flares):
    rng, time = np.random.default_rng(6), CADENCE * np.arange(1000)
    flux = 1 + 5e-3 * np.sin(2 * np.pi * time / 1.7) + 2e-4 * rng.normal(size=1000)
    hit = np.add.outer(50 + 110 * np.arange(flares), np.arange(3))
    flux[hit] += [0.02, 0.008, 0.003]
    np.savetxt(tmp_path / "lc.txt", np.c_[time, flux, np.full(1000, 2e-4)], header="time flux flux_err")
    result = celcli.fit(CONFIGS / "rotation.yaml", tmp_path / "lc.txt", overrides=["data.clip=5", "fit.starts=6"])
    assert result.curve.time == pytest.approx(np.delete(time, hit.ravel()))
    assert result.curve.sources[0].dropped.get("clipped", 0) == 3 * flares
    assert result.curve.notes[-1].startswith(f"clipped {3 * flares} of 1000 points")
    assert result.fit.theta[1] == pytest.approx(1.7, rel=0.01)
