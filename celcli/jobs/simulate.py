"""`celcli simulate`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from celcli.arrays import Floats
from celcli.config import Config, read_config
from celcli.data import DataOptions, LightCurve, read_times, write_light_curve
from celcli.data.prepare.exposures import TOLERANCE
from celcli.data.series import UNIT_SCALES
from celcli.errors import CelcliError
from celcli.jobs.options import Options
from celcli.limits import MAX_OUTPUT_ROWS, MAX_RANK, MAX_SIMULATED_VALUES
from celcli.model.model import Model, rank_of, variance_of
from celcli.model.problem import Problem
from celcli.model.scales import Scales
from celcli.output import check_output

_KEPLER_CADENCE = 0.0204336  # days
_KEPLER_QUARTER = 4000  # points


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    time: Floats
    value: Floats
    error: Floats
    truth: dict[str, float]  # the value that each free parameter was given


def simulate(
    config: str | Path,
    *,
    n: int | None = None,
    cadence: float | None = None,
    start: float | None = None,
    times: str | Path | Floats | None = None,
    error: float | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    output: str | Path | None = None,
    overwrite: bool = False,
) -> Simulation:
    """Draw a light curve from a model. A free parameter takes its `init`, else its prior's middle or a typical value.

    Args: there are `n` points `cadence` days apart from `start`, or one at each of `times` (a file, or days). `error`
        is each point's, by default a tenth of the kernel's deviation. The others are as for `fit`.
    Returns: the points' `time`, `value` and `error`, and the parameters' `truth`.
    """
    parsed = read_config(config, Options(overrides=overrides, seed=seed).changes())
    if output is not None:
        check_output(Path(output), [config, times] if isinstance(times, str | Path) else [config], overwrite=overwrite)
    if error is not None and not 0 <= error < math.inf:
        raise CelcliError(f"the error is {error:g}, but must be 0 or more.")
    rng = np.random.default_rng([parsed.seed, 3])
    curve = _blank_curve(parsed, _times(parsed, n, cadence, start, times), rng)
    size = UNIT_SCALES.get(curve.unit, 1e3) / 1e3
    scales = replace(Scales.of(curve), scatter=size, noise=size / 10)
    _check_size(Model(parsed.model, scales, 1), len(curve))
    problem = Problem(parsed.model, curve, scales=scales)
    # In raw units a transit's depth goes with the level, which the reader will take from the data.
    level = -problem.residual(problem.start)
    scales = replace(scales, full_flux=Scales.of(replace(curve, value=level, error=level * 0 + size / 1e3)).full_flux)
    if error is None:
        variance = sum(variance_of(term, problem.model.columns(problem.start)) for term in problem.model.terms)
        error = (math.sqrt(variance) if variance > 0 else size) / 10
    curve = replace(curve, error=np.full(len(curve), float(error)))
    problem = Problem(parsed.model, curve, scales=scales)
    truth = dict(zip(problem.names, problem.start.tolist(), strict=True))
    if not np.isfinite(problem.log_likelihood(problem.start)):
        remedy = "Give others with 'init' or --set" if error else "With no errors, it may need a jitter term"
        raise CelcliError(f"{config}: the model is not valid at its start values. {remedy}.")
    value = problem.process(problem.start).colour(rng.normal(size=len(curve))) - problem.residual(problem.start)
    if output is not None:
        _write(replace(curve, value=value), parsed.data, output)
    return Simulation(time=curve.time, value=value, error=curve.error, truth=truth)


def _check_size(model: Model, n: int) -> None:
    with np.errstate(all="ignore"):
        rank = sum(rank_of(term, model.columns(model.start)) for term in model.terms)
    if rank <= MAX_RANK and n * (rank + 1) > MAX_SIMULATED_VALUES:
        raise CelcliError(
            f"{n:,} points of a kernel of rank {rank} pass the limit of {MAX_SIMULATED_VALUES:,} values in a "
            f"simulation. Ask for {MAX_SIMULATED_VALUES // (rank + 1):,} or fewer."
        )


def _write(curve: LightCurve, options: DataOptions, output: str | Path) -> None:
    value, error, unit = curve.value, curve.error, curve.unit
    if options.kind == "mag" and unit in UNIT_SCALES:
        # This config takes its file for magnitudes, and turns them into flux.
        flux = 1 + value / UNIT_SCALES[unit]
        if flux.min() <= 0:
            raise CelcliError("the simulated flux falls below zero, so it has no magnitude. Set data.unit to raw.")
        value, error, unit = -2.5 * np.log10(flux), 2.5 / math.log(10) * error / UNIT_SCALES[unit] / flux, "raw"
    write_light_curve(
        output,
        curve.time,
        value,
        error,
        unit=unit,
        exposure=curve.exposure,
        regressors=curve.regressors,
        options=options,
    )


def _times(
    config: Config, n: int | None, cadence: float | None, start: float | None, times: str | Path | Floats | None
) -> Floats:
    if times is not None:
        if (n, cadence, start) != (None, None, None):
            raise CelcliError("give either --times, or --n, --cadence and --start; not both.")
        given = read_times(times, config.data) if isinstance(times, str | Path) else np.asarray(times, dtype=float)
        if given.ndim != 1 or not len(given) or not np.isfinite(given).all():
            raise CelcliError("the times must be a list of one or more finite numbers.")
        if len(given) > MAX_OUTPUT_ROWS:
            raise CelcliError(f"there are {len(given):,} times, but the limit is {MAX_OUTPUT_ROWS:,}. Give fewer.")
        return np.sort(given)
    n = _KEPLER_QUARTER if n is None else n
    if not 1 <= n <= MAX_OUTPUT_ROWS:
        raise CelcliError(f"--n is {n:,}, but must be from 1 to {MAX_OUTPUT_ROWS:,}.")
    if cadence is None:
        cadence = max(_KEPLER_CADENCE, 0.0 if config.data.exposure == "auto" else config.data.exposure)
    if start is None:
        first = config.data.time_range[0] if config.data.time_range else 0.0
        start = first if math.isfinite(first) else 0.0
    if not (cadence > 0 and math.isfinite(start + n * cadence)):
        raise CelcliError(
            f"--cadence is {cadence:g} and --start {start:g}, but both must be finite, and the cadence above 0."
        )
    return start + cadence * np.arange(n, dtype=float)


def _blank_curve(config: Config, time: Floats, rng: np.random.Generator) -> LightCurve:
    closest = float(np.diff(time).min(initial=np.inf))
    exposure = config.data.exposure
    if exposure == "auto":
        exposure = closest if math.isfinite(closest) else _KEPLER_CADENCE
    if closest < exposure * (1 - TOLERANCE):
        raise CelcliError(
            f"{config.name}: data.exposure is {exposure:g} days, but points are {closest:g} apart, so exposures "
            "would overlap. Lengthen the cadence."
        )
    unit, kind = config.data.unit, "flux" if config.data.kind == "auto" else config.data.kind
    if unit == "auto":
        unit = "ppt" if kind == "flux" else "raw"
    zeros = np.zeros(len(time))
    return LightCurve(
        time=time,
        value=zeros,
        error=zeros,
        file_index=zeros.astype(np.intp),
        regressors={name: rng.normal(size=len(time)) for name in config.model.columns_needed()},
        unit=unit,
        kind=kind if unit == "raw" else "flux",
        exposure=exposure,
    )
