"""One process in several series: its speed beside S+LEAF and a dense matrix, and how that grows with the points."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

from benchmarks.measuring import best_times, print_table
from benchmarks.speed.likelihood import check_agreement
from celcli.config import parse_config
from celcli.data import LightCurve, Series
from celcli.model.problem import Problem
from celcli.solver.likelihood import SHARED_SCHEDULES
from tests.support.settings import varied

WALKERS, NAMES = 32, "abcdef"
NOISE = "noise: {type: jitter, each: true}"
ACTIVITY = "sigma: 1, response: {others: {slope: }}"
# Each term, the name of its kernel in S+LEAF, and that one's arguments after the amplitude.
KERNELS = {
    "matern32": ("type: matern32", "Matern32Kernel", {"rho": 9.0}),
    "sho": ("type: sho", "SHOKernel", {"rho": 11.0, "Q": 4.0}),
    "matern52": ("type: matern52", "Matern52Kernel", {"rho": 9.0}),
    "quasi_periodic": ("type: quasi_periodic", "ESPKernel", {"period": 11.0, "timescale": 40.0, "harmonic_scale": 0.5}),
}
LAGGED = "kernel: {walk: {type: drw, response: {first: {gain: 1}, others: {lag: %s}}}, " + NOISE + "%s}"


def curve_of(series: int, each: int, is_tied: bool = False, exposure: float = 0.0) -> LightCurve:
    """About a point a day in each series."""
    rng = np.random.default_rng(0)
    times = np.cumsum(0.1 + rng.exponential(0.9, (1 if is_tied else series, each)), axis=1) * np.ones((series, 1))
    order, zeros = np.argsort(times.ravel(), kind="stable"), np.zeros(times.size)
    return LightCurve(
        time=times.ravel()[order],
        value=rng.normal(size=times.size),
        error=zeros + 0.3,
        exposures=zeros + exposure,
        file_index=zeros.astype(np.intp),
        offset_index=zeros.astype(np.intp),
        series_index=order // each,
        series=tuple(Series(name=name) for name in NAMES[:series]),
    )


def bound(config: str, curve: LightCurve, **given: float) -> tuple[Problem, np.ndarray]:
    """The walkers differ in every parameter."""
    problem = Problem(parse_config("data: {split: band}\n" + config, "benchmark").model, curve)
    usual = {"gain": 0.8, "slope": 1.5, "value": 0.1, "lag": 10.0, "width": 2.0, "tau": 50.0} | given
    centre = [usual.get(name.rpartition(".")[2], x) for name, x in zip(problem.names, problem.start, strict=True)]
    return problem, centre * np.exp(np.random.default_rng(1).normal(0, 0.05, (WALKERS, len(centre))))


def in_spleaf(problem: Problem, thetas: np.ndarray, kernel: str, shape: dict[str, float]) -> Callable[[], np.ndarray]:
    """One matrix, whose parameters are set anew for each walker, as its manual has it."""
    from spleaf import cov, term

    curve, options = problem.curve, {"nharm": 3} if kernel == "ESPKernel" else {}
    process = getattr(term, kernel)(1.0, *shape.values(), **options)
    jitters = {name: term.InstrumentJitter(rows, 1.0) for name, rows in zip(NAMES, curve.series_rows, strict=False)}
    several = term.MultiSeriesKernel(process, curve.series_rows, np.ones(3), np.ones(3))
    matrix = cov.Cov(curve.time, err=term.Error(curve.error), star=several, **jitters)
    ours = [f"star.{key}" for key in shape] + [f"star.{x}.{key}" for key in ("gain", "slope") for x in jitters]
    slots = [problem.names.index(name) for name in (*ours, *(f"noise.{x}.sigma" for x in jitters))]
    keys, levels = (
        [key for key in matrix.param if key != "star.sig"],
        [problem.names.index(f"mean.{x}.value") for x in jitters],
    )

    def one(theta: np.ndarray) -> float:
        matrix.set_param(theta[slots], keys)
        return matrix.loglike(curve.value - theta[levels][curve.series_index])

    return lambda: np.array([one(theta) for theta in thetas])


def in_dense(problem: Problem, thetas: np.ndarray) -> tuple[Callable[[], np.ndarray], Callable[[], object]]:
    """The whole likelihood, and its Cholesky factorisations alone."""
    curve, is_late = problem.curve, problem.curve.series_index

    def matrix_of(theta: np.ndarray) -> np.ndarray:
        sigma, tau, gain, lag, *jitters = theta[:6]
        time, size = curve.time - lag * is_late, sigma * np.where(is_late, gain, 1)
        matrix = np.exp(np.abs(time[:, None] - time) * (-1 / tau)) * np.outer(size, size)
        matrix[np.diag_indices(len(time))] += curve.error**2 + np.take(jitters, is_late) ** 2
        return matrix

    def one(theta: np.ndarray) -> float:
        factor = scipy.linalg.cholesky(matrix_of(theta).T, lower=True, overwrite_a=True, check_finite=False)
        white = scipy.linalg.solve_triangular(factor, curve.value - theta[6:][is_late], lower=True, check_finite=False)
        return -0.5 * (white @ white + len(white) * np.log(2 * np.pi)) - np.log(np.diag(factor)).sum()

    ready = matrix_of(thetas[0]).T
    return (
        lambda: np.array([one(theta) for theta in thetas]),
        lambda: [scipy.linalg.cholesky(ready, lower=True, check_finite=False) for _ in thetas],
    )


def microseconds(seconds: float) -> str:
    return f"{1e6 * seconds / WALKERS:.1f}"


def beside_spleaf() -> None:
    rows = []
    for name, (own, kernel, shape) in KERNELS.items():
        row = [f"`{name}`"]
        for is_tied in True, False:
            problem, thetas = bound(
                f"kernel: {{star: {{{own}, {ACTIVITY}}}, {NOISE}}}", curve_of(3, 300, is_tied), **shape
            )
            jobs = in_spleaf(problem, thetas, kernel, shape), partial(problem.log_likelihood, thetas)
            check_agreement(*jobs)
            theirs, ours = best_times(jobs[0], *[jobs[1]] * 2, seconds=3)[::2]
            row += [microseconds(theirs), microseconds(ours), f"{theirs / ours:.1f}×"]
        rows.append(row)
    print_table(
        ("3 × 300 points, µs a walker", "at one time: S+LEAF", "celcli", "", "each at its own", "celcli", ""), rows
    )


def beside_dense() -> None:
    problem, thetas = bound(LAGGED % ("", ""), curve_of(2, 500))
    thetas[:, 3] = np.random.default_rng(2).uniform(-100, 100, WALKERS)
    (whole, factors), ours = in_dense(problem, thetas), partial(problem.log_likelihood, thetas)
    check_agreement(whole, ours)
    times = best_times(whole, factors, ours, ours, repeats=3)
    cases = {
        "a dense matrix": times[0],
        "its Cholesky factorisation alone": times[1],
        "celcli, lags within ±100 d": times[3],
    }
    for name, config, curve in (
        ("with a `width`", LAGGED % (", width: ", ""), problem.curve),
        ("six bands", LAGGED % ("", ""), curve_of(6, 167)),
        ("with exposures, lags within 5%", LAGGED % ("", ""), curve_of(2, 500, exposure=0.02)),
        ("beside a term that is not lagged by those 10 d", LAGGED % ("", ", other: {type: drw}"), problem.curve),
    ):
        other, own = bound(config, curve)
        cases[name] = best_times(partial(other.log_likelihood, own), seconds=1)[0]
    rows = ([name, microseconds(x), f"{times[1] / x:.3g}×"] for name, x in cases.items())
    print_table(("a free lag on 1000 points", "µs a walker", "speed beside the factorisation"), rows)


def growth() -> None:
    sizes, rows = (1000, 10_000, 100_000, 1_000_000), []
    slopes = f"kernel: {{star: {{type: sho, {ACTIVITY}}}, {NOISE}}}"
    for name, config in ("a free lag", LAGGED % ("", "")), ("slopes", slopes):
        jobs = [
            partial(x.log_likelihood, y) for x, y in (bound(config, curve_of(2, size // 2), rho=11.0) for size in sizes)
        ]
        times = [best_times(job, seconds=1)[0] for job in jobs]
        rows.append([name, *(f"{1e9 * x / WALKERS / size:.1f}" for x, size in zip(times, sizes, strict=True))])
    print_table(("ns a point a walker", *(f"{size:,}" for size in sizes)), rows)


def sharing() -> None:
    """How near the lags of walkers that share a schedule should be."""
    counts, rows = (1, 2, 3, 6, 12), []
    for spread in 0.5, 5, 50:
        row = [spread]
        for count in counts:
            with varied(SHARED_SCHEDULES, points_between=count):
                problem, thetas = bound(LAGGED % ("", ""), curve_of(2, 500, exposure=0.02))
                thetas[:, 3] = np.random.default_rng(2).normal(0, spread, WALKERS)
                row.append(microseconds(best_times(partial(problem.log_likelihood, thetas), seconds=0.5)[0]))
        rows.append(row)
    print_table(("lags' deviation (d); µs a walker, with points between", *map(str, counts)), rows)


def main() -> None:
    with threadpool_limits(1):
        for section in beside_spleaf, beside_dense, growth, sharing:
            section()
