"""RadVel and juliet, each run as its tutorial does, and started at the answer.

python -m benchmarks.peers.planets radvel|juliet FOLDER    prints the seconds of sampling, and the effective samples
python -m benchmarks.peers.planets toi1|toi2 FOLDER        prints juliet's seconds and ln Z for TOI-141
python -m benchmarks.peers.planets curves FILE             writes RadVel's velocities for tests/model/test_orbits.py
"""

import contextlib
import itertools
import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

RADVEL_WALKERS, RADVEL_STEPS = 50, 6500  # as in the reference fit; it has not converged by then
LIVE_POINTS = 300  # as in juliet's tutorials
K2_EXPOSURE = 0.020434


def _table(path: Path, skipped: int = 0) -> tuple[np.ndarray, np.ndarray]:
    options = {"skiprows": skipped, "unpack": True}
    return np.loadtxt(path, usecols=(0, 1, 2), **options), np.loadtxt(path, usecols=3, dtype=str, **options)


def with_radvel(folder: Path) -> dict[str, float]:
    import radvel

    from celcli.mcmc.diagnostics import autocorrelation_time, normal_scores

    columns, labels = _table(folder / "hd164922/164922_fixed.txt", 1)
    start = radvel.Parameters(2, basis="per tc secosw sesinw k")
    planets = (1198.5, 2455567.0, -0.2, 0.1, 7.3), (75.73, 2456280.0, -0.2, 0.4, 2.2)
    for number, values in enumerate(planets, 1):
        for key, value in zip(("per", "tc", "secosw", "sesinw", "k"), values, strict=True):
            start[f"{key}{number}"] = radvel.Parameter(value=value)
    start["dvdt"], start["curv"] = (radvel.Parameter(value=0.0, vary=False) for _ in range(2))
    for name in "kja":
        start[f"gamma_{name}"], start[f"jit_{name}"] = radvel.Parameter(value=0.5), radvel.Parameter(value=2.0)
    model = radvel.RVModel(start, time_base=2456778)
    parts = [radvel.likelihood.RVLikelihood(model, *columns[:, labels == x], suffix=f"_{x}") for x in "kja"]
    posterior = radvel.posterior.Posterior(radvel.likelihood.CompositeLikelihood(parts))
    posterior.priors += [radvel.prior.EccentricityPrior(2), radvel.prior.PositiveKPrior(2)]
    posterior.priors += [radvel.prior.HardBounds(f"jit_{name}", 0, 100) for name in "kja"]
    posterior = radvel.fitting.maxlike_fitting(posterior, verbose=False)
    began = time.process_time()
    radvel.mcmc(posterior, nwalkers=RADVEL_WALKERS, nrun=RADVEL_STEPS, ensembles=1, serial=True, headless=True)
    seconds = time.process_time() - began
    chain = sys.modules["radvel.mcmc"].statevars.samplers[0].get_chain()
    return {"seconds": seconds, "ess": chain[..., 0].size / autocorrelation_time(normal_scores(chain)).max()}


def with_juliet(folder: Path) -> dict[str, float]:
    import juliet

    (light, bands), (speeds, spectrographs) = (_table(folder / f"k2-140/K2-140_{x}.dat") for x in ("lc", "rvs"))
    speeds[1:] *= 1e3
    ranges = {"P_p1": [6.56, 6.58], "t0_p1": [2457588.25, 2457588.32], "p_p1": [0, 0.3], "b_p1": [0, 1]}
    ranges |= {"a_p1": [1, 30], "K_p1": [0, 300]}
    fixed = {"ecc_p1": 0.0, "omega_p1": 90.0}
    for band in set(bands):
        ranges |= {f"q1_{band}": [0, 1], f"q2_{band}": [0, 1], f"mflux_{band}": [-0.01, 0.01]}
        ranges[f"sigma_w_{band}"], fixed[f"mdilution_{band}"] = [0, 5000], 1.0
    for name in set(spectrographs):
        ranges |= {f"mu_{name}": [1000, 1400], f"sigma_w_{name}": [0, 100]}
    priors = {name: {"distribution": "uniform", "hyperparameters": x} for name, x in sorted(ranges.items())}
    priors |= {name: {"distribution": "fixed", "hyperparameters": x} for name, x in fixed.items()}
    data = {
        f"{key}_{kind}": {str(name): column[labels == name] for name in set(labels)}
        for kind, columns, labels in (("lc", light, bands), ("rv", speeds, spectrographs))
        for key, column in zip(("t", "y", "yerr"), columns, strict=True)
    }
    exposures = {"lc_instrument_supersamp": ["K2"], "lc_n_supersamp": [15], "lc_exptime_supersamp": [K2_EXPOSURE]}
    with tempfile.TemporaryDirectory() as scratch:
        dataset = juliet.load(priors=priors, out_folder=scratch, **data, **exposures)
        began = time.process_time()
        found = dataset.fit(sampler="dynesty", n_live_points=LIVE_POINTS).posteriors["dynesty_output"]
        seconds = time.process_time() - began
    weights = np.exp(found.logwt - found.logwt.max())
    return {"seconds": seconds, "ess": weights.sum() ** 2 / (weights @ weights)}  # Kish (1965)


def toi_141_by_juliet(planets: int, folder: Path) -> dict[str, float]:
    import juliet

    columns, labels = _table(folder / "toi141/rvs_toi141.dat")
    given = {"P_p1": ("normal", [1.007917, 0.000073]), "t0_p1": ("normal", [2458325.5386, 0.0011])}
    given |= {"P_p2": ("uniform", [1, 10]), "t0_p2": ("uniform", [2458325, 2458330])} if planets > 1 else {}
    for p in ("p1", "p2")[:planets]:
        given |= {f"K_{p}": ("uniform", [0, 100]), f"ecc_{p}": ("fixed", 0.0), f"omega_{p}": ("fixed", 90.0)}
    for name in sorted(set(labels)):
        given |= {f"mu_{name}": ("uniform", [-100, 100]), f"sigma_w_{name}": ("loguniform", [0.001, 100])}
    priors = {name: {"distribution": kind, "hyperparameters": x} for name, (kind, x) in given.items()}
    data = {
        f"{key}_rv": {str(name): column[labels == name] for name in set(labels)}
        for key, column in zip(("t", "y", "yerr"), columns, strict=True)
    }
    with tempfile.TemporaryDirectory() as scratch:
        dataset = juliet.load(priors=priors, out_folder=scratch, **data)
        began = time.process_time()
        found = dataset.fit(sampler="dynesty", n_live_points=LIVE_POINTS).posteriors
    return {"seconds": time.process_time() - began, "log_evidence": found["lnZ"], "error": found["lnZerr"]}


def write_curves(path: Path) -> None:
    from radvel.kepler import rv_drive
    from radvel.orbit import timetrans_to_timeperi

    period, t0, K, cases = 11.3, 2.5, 1.0, []
    for e, omega in itertools.product((0.0, 0.3, 0.93, 0.99), (20.0, 135.0, 301.0)):
        periastron = timetrans_to_timeperi(t0, period, e, np.radians(omega))
        times = np.round(periastron + 3 * period + period / 2 * np.linspace(-1, 1, 12) ** 5, 6)
        velocity = rv_drive(times, np.array([period, periastron, e, np.radians(omega), K]))
        orbit = {"period": period, "t0": t0, "K": K, "e": e, "omega": omega}
        cases.append({"orbit": orbit, "time": times.tolist(), "velocity": velocity.round(12).tolist()})
    path.write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n")


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        jobs = {"radvel": with_radvel, "juliet": with_juliet, "curves": write_curves}
        jobs |= {f"toi{planets}": partial(toi_141_by_juliet, planets) for planets in (1, 2)}
        outcome = jobs[sys.argv[1]](Path(sys.argv[2]))
    print(json.dumps(outcome))
