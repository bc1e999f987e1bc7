"""`celcli simulate`."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from celcli.config import Config, GivenConfig, read_config
from celcli.containers import Floats
from celcli.data import Data, LightCurve, read_light_curve, write_light_curve
from celcli.data.options import FLUX_SCALES
from celcli.errors import MAX_RANK, MAX_SERIES, MAX_SIMULATED_VALUES, CelcliError
from celcli.files import check_output, make_folder
from celcli.jobs.common.blank import Blank, Sampling, blank_curve, blank_series
from celcli.jobs.common.options import Options, Overrides
from celcli.model.answer import Answer
from celcli.model.components import rank_of, variance_of
from celcli.model.covariance import joined_series
from celcli.model.model import Model
from celcli.model.parts.parameters import Dimension
from celcli.model.parts.scales import Scales
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, Free, ModelSpec, ParameterSpec

_BACKGROUND = 0.2  # of the star's scatter, which is also granulation's typical fraction


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    time: Floats
    value: Floats
    error: Floats
    truth: dict[str, float]  # the value that each free parameter was given
    series: Any = None  # each point's, by name, where they have names
    files: tuple[str, ...] = ()  # that were written
    warnings: tuple[str, ...] = ()


def simulate(
    config: GivenConfig,
    *,
    n: int | None = None,
    cadence: float | None = None,
    start: float | None = None,
    times: Data | None = None,
    error: float | None = None,
    overrides: Overrides = (),
    seed: int | None = None,
    output: str | Path | None = None,
    overwrite: bool = False,
) -> Simulation:
    """Draw a light curve from a model. A free parameter takes its `init`, else its prior's middle or a typical value.

    An optional part is left out, unless one of its parameters has an `init` or a value other than 0.

    Args: each series has `n` points `cadence` days apart from `start`, or one at each of `times` (data, or days).
        `error` is each point's, by default a tenth of the kernel's standard deviation. `output` is a file, or a
        folder for the files that the config's series name. The others are as for `fit`.
    Returns: the points' `time`, `value`, `error` and `series`, the parameters' `truth`, and the `files` written.
    """
    is_folder = output is not None and (Path(output).is_dir() or str(output).endswith(os.sep))
    parsed = read_config(config, Options(overrides=overrides, seed=seed).changes(), MAX_SERIES if is_folder else 1)
    parsed = replace(parsed, model=_without_idle_options(parsed.model))
    if error is not None and not 0 <= error < math.inf:
        raise CelcliError(f"the error is {error:g}, but must be 0 or more.")
    blanks = blank_series(parsed, Sampling(n, cadence, start, times))
    is_folder = is_folder and bool(blanks[0].series.name)
    names = list(dict.fromkeys(blank.file for blank in blanks)) if is_folder else []
    paths = [] if output is None else [Path(output, name) for name in names] or [Path(output)]
    for path in (path for path in paths if not is_folder or path.parent.is_dir()):
        check_output(path, [parsed.name, *([times] if isinstance(times, str | Path) else [])], overwrite=overwrite)

    rng = np.random.default_rng([parsed.seed, 3])
    problem = _problem(parsed, blank_curve(parsed, blanks, {name: n for n, name in enumerate(names)}, rng), error)
    truth = _truth(problem.model, parsed.answer)
    if not np.isfinite(problem.log_likelihood(truth)):
        remedy = "With no errors, it may need a jitter term" if error == 0 else "Give others with 'init' or --set"
        raise CelcliError(f"{parsed.name}: the model is not valid at its start values. {remedy}.")
    noise = problem.process(truth).colour(rng.normal(size=len(problem.curve)))
    curve = replace(problem.curve, value=noise - problem.residual(truth))
    for place, path in enumerate(paths):
        _write(path, curve, blanks, [x for x, blank in enumerate(blanks) if not names or blank.file == names[place]])
    return Simulation(
        time=curve.time,
        value=curve.value,
        error=curve.error,
        truth=dict(zip(problem.names, truth.tolist(), strict=True)),
        series=np.take([series.name for series in curve.series], curve.series_index) if curve.is_named else None,
        files=tuple(map(str, paths)),
        warnings=_unreadable(parsed, curve, paths, is_folder) if paths and curve.is_named else (),
    )


def _without_idle_options(spec: ModelSpec) -> ModelSpec:
    """Return the model less the optional parts for which the config gives nothing to simulate."""

    correlated = [term for term in spec.kernel if term.part.is_correlated]

    def is_given(stated: ParameterSpec) -> bool:
        if not isinstance(setting := stated.setting, Fixed):
            return bool(isinstance(setting, Free) and setting.init)
        is_only_a_shape = stated.parameter.dimension is Dimension.NUMBER and stated.part in correlated
        return bool(setting.value) and not is_only_a_shape

    given = {x.part.name.partition(".")[0] for x in spec.parameter_specs(MAX_SERIES).values() if is_given(x)}
    return spec.without(*(part.name for part in spec.walk() if part.is_optional and part.name not in given))


def _typical_amplitude(curve: LightCurve) -> float:
    """Return the amplitude, in the curve's unit, of a star that varies by one part in a thousand."""
    return FLUX_SCALES.get(curve.series[0].value_unit or curve.series[0].unit, 1e3) / 1e3


def _truth(model: Model, answer: Sequence[str]) -> Floats:
    """Return the values to simulate with, which are the start values.

    A term that is only the answer's background is kept faint, unless the config gives its amplitude.
    """
    truth = model.start.copy()
    asked = Answer(model, answer).parts
    for term in (term for term in model.terms if term.origin not in asked):
        slot = term.amplitude_slot
        if slot is None or not model.is_free(slot):
            continue
        if model.variables[slot].is_default and not model.variables[slot].has_init:
            truth[slot] = min(truth[slot], _BACKGROUND * model.scales_of(term.series).scatter)
    return truth


def _problem(config: Config, curve: LightCurve, error: float | None) -> Problem:
    """Bind the model to a blank curve, with the scales of a typical star and with errors on its points."""
    full_flux: dict[str, float] = {}

    def measure(points: LightCurve) -> Scales:
        scales = replace(Scales.of(points), scatter=_typical_amplitude(points), noise=_typical_amplitude(points) / 10)
        return replace(scales, full_flux=full_flux.get(points.series[0].name, scales.full_flux))

    _check_size(Model(config.model, curve, measure), curve)
    problem = Problem(config.model, curve, measure=measure)
    errors = []
    truth = _truth(problem.model, config.answer)
    noiseless = replace(curve, value=-problem.residual(truth))
    columns = problem.model.columns(truth)
    for index, series in enumerate(curve.series):
        # In raw units a transit's depth goes with the mean flux, which the reader will take from the data.
        own = noiseless.only([index])
        full_flux[series.name] = Scales.of(replace(own, error=own.error + _typical_amplitude(own) / 1e3)).full_flux
        variance = sum(variance_of(term, columns, index) for term in problem.model.terms_in([index]))
        errors.append(
            (math.sqrt(variance) if variance > 0 else _typical_amplitude(own)) / 10 if error is None else float(error)
        )
    return Problem(config.model, replace(curve, error=np.take(errors, curve.series_index)), measure=measure)


def _check_size(model: Model, curve: LightCurve) -> None:
    """Refuse a simulation that would need too much memory."""
    with np.errstate(all="ignore"):
        columns = model.columns(model.start)
        rank = max(sum(rank_of(term, columns) for term in model.terms_in(group)) for group in joined_series(model))
    if rank <= MAX_RANK and len(curve) * (rank + 1) > MAX_SIMULATED_VALUES:
        raise CelcliError(
            f"{len(curve):,} points of a kernel of rank {rank} pass the limit of {MAX_SIMULATED_VALUES:,} values in a "
            f"simulation. Ask for {MAX_SIMULATED_VALUES // (rank + 1):,} or fewer."
        )


def _write(path: Path, curve: LightCurve, blanks: Sequence[Blank], series: list[int]) -> None:
    """Write these series to one file. Those that the config could not tell apart get a column of their names."""
    own = [blanks[index] for index in series]
    is_told_apart = len({repr((blank.options.select, blank.options.value)) for blank in own}) == len(own)
    labels = [{} if is_told_apart else {"series": blank.series.name} for blank in own]
    options = [replace(x.options, select={**x.options.select, **label}) for x, label in zip(own, labels, strict=True)]
    make_folder(path.parent)
    write_light_curve(path, curve.only(series), options, by_name=path.name == Path(own[0].file).name)


def _unreadable(config: Config, curve: LightCurve, paths: list[Path], is_folder: bool) -> tuple[str, ...]:
    """Return a warning if the config does not read its own series back from the files that were written."""
    try:
        read = read_light_curve(paths, config.entries, config.model.columns_needed())
        has_same_series = {series.name for series in read.series} == {series.name for series in curve.series}
        if has_same_series and len(read) <= len(curve):
            return ()
    except CelcliError:
        pass
    remedy = "give each series its own `files`, `select` or `value`" if is_folder else "name a folder, as in -o fake/"
    return (
        f"other series: {config.name} will not read its own back from what was written; to have it do so, {remedy}",
    )
