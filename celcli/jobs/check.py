"""`celcli check`."""

import dataclasses
from typing import Any

from celcli.config import Config, GivenConfig
from celcli.containers import plain
from celcli.data import Data
from celcli.jobs.common.listener import SILENT, Listener
from celcli.jobs.common.options import Options, Overrides
from celcli.jobs.common.prepare import bind, read_inputs
from celcli.model.parts.scales import as_scale
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, Free, Tied


def check(
    config: GivenConfig,
    *data: Data,
    overrides: Overrides = (),
    seed: int | None = None,
    listener: Listener = SILENT,
) -> dict[str, Any]:
    """Show what is read and dropped, each parameter's prior and start, and ln L there.

    Args: all are as for `fit`. With no `data`, the default priors are given as formulas.
    Returns: what `--json` prints.
    """
    options = Options(overrides=overrides, seed=seed, threads=1, listener=listener)
    parsed, given = read_inputs(config, data, options)
    report = _of_problem(bind(parsed, given, options).problem) if data else _of_config(parsed)
    sample = dataclasses.replace(parsed.sample, walkers=parsed.sample.walkers_for(len(report["parameters"])))
    settings = {
        "data": dataclasses.asdict(parsed.data),
        "series": {x.name: {"files": x.files} | dataclasses.asdict(x.data) for x in parsed.entries if x.name},
        "fit": {"starts": parsed.starts, "lines": parsed.lines},
        "sample": dataclasses.asdict(sample),
    }
    shapes = {
        f"{part.name}.{key}": value
        for part in parsed.model.walk()
        for key, value in dataclasses.asdict(part.part).items()
    }
    report["optional"] = [part.name for part in parsed.model.walk() if part.is_optional]
    report["counts"] = {x.count.name: [x.count.least, x.count.most] for x in parsed.model.mean if x.count}
    return plain(report | {"answer": parsed.answer, "options": shapes, "settings": settings, "seed": parsed.seed})


def _of_problem(problem: Problem) -> dict[str, Any]:
    curve, model = problem.curve, problem.model
    return {
        "n": len(curve),
        "unit": curve.unit,
        "time_min": curve.time[0],
        "time_max": curve.time[-1],
        "time_system": curve.time_system,
        "cadence": model.scales.cadence,
        "scatter": model.scales.scatter,
        "exposure": curve.exposure,
        "log_likelihood": problem.log_likelihood(problem.start),
        "files": [dataclasses.asdict(source) for source in curve.sources],
        "series": {
            name: entry | {"cadence": scales.cadence, "scatter": scales.scatter}
            for index, (name, entry) in enumerate(curve.describe_series().items())
            for scales in [model.scales_of([index])]
        },
        "parameters": {
            variable.name: {
                "init": variable.start,
                "prior": variable.prior.as_config(),
                "prior_text": str(variable.prior),
                "is_default": variable.is_default,
                "unit": variable.unit,
            }
            for variable in model.variables
        },
        "fixed": model.fixed,
        "same_as": model.ties,
        "notes": [*curve.notes, *problem.notes],
        "assumptions": curve.assumptions,
        "warnings": list(map(str, curve.warnings)),
    }


def _of_config(config: Config) -> dict[str, Any]:
    entries = config.outline.parameter_specs(1)
    parameters = {}
    for name, (_, _, parameter, setting) in entries.items():
        if isinstance(setting, Free):
            prior, default = setting.prior, parameter.default
            formulas = [as_scale(limit).text for limit in (default.first, default.second)]
            parameters[name] = {
                "init": prior.quantile(0.5) if prior and setting.init is None else setting.init,
                "prior": prior.as_config() if prior else {default.kind: formulas},
                "prior_text": str(prior or default),
                "is_default": prior is None,
                "unit": parameter.dimension.label(""),
            }
    return {
        "n": 0,
        "unit": config.data.unit,
        **dict.fromkeys(("time_min", "time_max", "log_likelihood")),
        "files": [],
        "series": {},
        "parameters": parameters,
        "fixed": {name: setting.value for name, (*_, setting) in entries.items() if isinstance(setting, Fixed)},
        "same_as": {name: setting.target for name, (*_, setting) in entries.items() if isinstance(setting, Tied)},
        "notes": [],
        "assumptions": [],
        "warnings": [],
    }
