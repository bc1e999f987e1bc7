"""What `bic` and `evidence` share: their inputs, brought to the same points, and their outputs."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard

from celcli.analysis.compare.points import log_jacobian, on_common_points
from celcli.analysis.compare.scores import Rival, Score
from celcli.analysis.pipeline import wants_refining
from celcli.config import Config, GivenConfig
from celcli.config.several import parse_configs, split_configs
from celcli.containers import Floats, Report, plain
from celcli.data import Data, Dataset, datasets, files_among
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.files import stem_of
from celcli.jobs.common.listener import SILENT, Listener
from celcli.jobs.common.options import Options
from celcli.jobs.common.outputs import check_figure, check_table
from celcli.jobs.common.prepare import BoundConfig, bind
from celcli.jobs.common.reference import config_of, inputs_of, refuse_settings
from celcli.model.counts import counted_parts, with_signals
from celcli.model.edits import leaving_out
from celcli.model.lags import is_in_a_gap, lags_of
from celcli.model.problem import Problem
from celcli.model.spec import ModelSpec, PartSpec
from celcli.results.identity import data_differences, describe_request
from celcli.results.opening import is_result
from celcli.results.reading import read_result
from celcli.results.result import Result
from celcli.tables import write_table

Files: TypeAlias = Sequence[Dataset]
Input: TypeAlias = GivenConfig | Data | Result


@dataclass(frozen=True)
class Comparison:
    """One way to compare models. `columns` are the keys of each model that its table has."""

    command: str
    columns: Sequence[str]
    of_configs: Callable[[Sequence[Config], Files], Report]
    of_results: Callable[[Sequence[Result]], Report]

    def run(self, inputs: Sequence[Input], plot: str | Path | None, options: Options) -> Report:
        """Compare the inputs, write the table and the figure that are asked for, and return what `--json` prints."""
        configs, others = split_configs(inputs)
        stored = [other for other in others if _is_stored(other)]
        data = datasets([other for other in others if not any(other is result for result in stored)])
        command = f"celcli {self.command}"
        usage = f"Give configs and data ({command} a.yaml b.yaml lc.fits), or results alone ({command} a.h5 b.h5)."
        names = [config.name for config in configs]
        if stored and (configs or data):
            raise CelcliError(f"{[*names, *data][0]}: this is not a result, but other inputs are. {usage}")
        if not stored and not (configs and data):
            raise CelcliError(f"no {'data file' if configs else 'config (.yaml or .yml)'} was given. {usage}")
        results = [each if isinstance(each, Result) else read_result(Path(each)) for each in stored]
        protected = [*names, *files_among(data), *(path for result in results for path in inputs_of(result))]
        check_table(options, self.columns, protected)
        check_figure(plot, protected)
        if results:
            refuse_settings(results[0], options)
            report = self.of_results(results)
        else:
            report = self.of_configs(parse_configs(configs, options.changes(), len(data)), data)
        if options.output is not None:
            write_table(options.output, {key: [_cell(x[key]) for x in report["models"]] for key in self.columns})
        if plot is not None:
            from celcli.plots.comparison import draw_comparison
            from celcli.plots.style import save

            save(lambda: draw_comparison(report), Path(plot))
        return report


def _is_stored(item: object) -> TypeGuard[Result | str | PathLike[str]]:
    return isinstance(item, Result) or (isinstance(item, str | PathLike) and is_result(Path(item)))


def _cell(value: Any) -> Any:
    return " ".join(value) if isinstance(value, list) else value


def stars_of_configs(configs: Sequence[Config], data: Files, options: Options) -> list[BoundConfig]:
    """Return each config on the same points, before any clipping. How the files were read is said once."""
    quiet = replace(options, listener=SILENT)
    stars = [bind(configs[0], data, options), *(bind(config, data, quiet) for config in configs[1:])]
    stars[0].require_points()
    _require_same_points(stars, [x.name for x in configs], [describe_request(x.config, x.problem) for x in stars])
    for star in stars[1:]:
        for note in star.problem.notes:
            options.listener.note(f"{star.config.name}: {note}")
    return stars


def paths_of(results: Sequence[Result]) -> list[str]:
    """Return what a message calls each result."""
    return [str(result.path or f"result {number}") for number, result in enumerate(results, 1)]


def stars_of_results(results: Sequence[Result], paths: Sequence[str], options: Options) -> list[BoundConfig]:
    """Return each result's model as its config and its optional parts have it, on the points that none clipped."""
    stars = []
    curves = [result.curve for result in results]
    if all(_points_read(curve) == _points_read(curves[0]) for curve in curves):
        common = on_common_points(curves)
        if len(common[0]) < max(map(len, curves)) < 2 * len(common[0]):
            options.listener.note(f"all are scored on the {len(common[0])} points that none of them clipped")
            curves = common
    for result, curve in zip(results, curves, strict=True):
        config = config_of(result)  # unlike the stored model, it tells stated priors from default ones
        spec = result.problem.model.spec if wants_refining(config.model) else config.model
        problem = _with_choices_of(result, Problem(spec, curve, options.threads))
        stars.append(BoundConfig(config, _with_lags_of(result.problem, problem)))
    _require_same_points(stars, paths, [result.request for result in results])
    for star, path, result in zip(stars, paths, results, strict=True):
        if len(result.problem.model.spec.kernel) > len(star.problem.model.spec.kernel):
            options.listener.note(f"{path} is scored as its config has it, without the signal that its fit set aside")
    return stars


def _with_choices_of(result: Result, problem: Problem) -> Problem:
    """Return the problem with the optional parts, the counts and the automatic options that the result's fit chose."""
    offered = counted_parts(problem.model.spec)
    spec = leaving_out(problem.model.spec, result.left_out.keys() - offered.keys())
    spec = spec.without(*(signal.name for signals in offered.values() for signal in signals))
    for name, signals in counted_parts(result.problem.model.spec).items():
        spec = with_signals(spec, offered[name][0], len(signals))
    for part in (*spec.kernel, *spec.mean):
        if any(leaf.is_automatic for leaf in part.walk()):
            spec = spec.replacing(part.name, _with_options_of(result.problem.model.spec.part(part.name), part))
    return problem if spec == problem.model.spec else problem.with_model(spec)


def _with_options_of(fitted: PartSpec, part: PartSpec) -> PartSpec:
    return replace(part, part=fitted.part, factors=tuple(map(_with_options_of, fitted.factors, part.factors)))


def _with_lags_of(fitted: Problem, problem: Problem) -> Problem:
    """Return the problem with the priors of the lags as fitted. A fit may narrow one, to keep it out of a gap."""
    spec = problem.model.spec
    for lag in lags_of(problem.model):
        name = problem.names[lag.slot]
        prior = fitted.model.priors.each[fitted.names.index(name)]
        if prior != problem.model.priors.each[lag.slot]:
            spec = spec.with_prior(name, prior)
    return problem if spec is problem.model.spec else problem.with_model(spec)


def _require_same_points(
    stars: Sequence[BoundConfig], paths: Sequence[str], requests: Sequence[dict[str, Any]]
) -> None:
    """Raise CelcliError unless every model has the points of the first, in whatever unit."""
    first = stars[0].problem.curve
    for star, path, request in zip(stars, paths, requests, strict=True):
        curve = star.problem.curve
        if log_jacobian(curve, first) is None:
            raise CelcliError(
                f"{path} has other points ({len(curve)}, unit {curve.unit}) than {paths[0]} ({len(first)}, unit "
                f"{first.unit}): {'; '.join(data_differences(requests[0], request))}. Likelihoods compare only on "
                "the same points: give the configs and the data, with the same 'data' section in each "
                "or with --set, as in --set data.quality=strict."
            )


def _points_read(curve: LightCurve) -> list[tuple[str, int]]:
    """Return each file's digest, and the number of its points before any were clipped."""
    return [(source.sha256, source.kept + source.dropped.get("clipped", 0)) for source in curve.sources]


def model_names(configs: Sequence[Config], paths: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """Return a name for each model: its config's stem, or the path where that is not enough."""
    stems = [stem_of(config.name) for config in configs]
    uses = Counter([*stems, *taken])
    names = [stem if uses[stem] == 1 else path for stem, path in zip(stems, paths, strict=True)]
    if twice := [name for name, count in Counter([*names, *taken]).items() if count > 1]:
        raise CelcliError(f"{twice[0]}: this model is given twice. Give it once.")
    return names


def named_rivals(
    stars: Sequence[BoundConfig],
    paths: Sequence[str],
    known: Sequence[Sequence[Floats]],
    added: Mapping[str, ModelSpec],
) -> list[Rival]:
    """Return the models to compare, each with its `known` optima. The `added` have the first one's points and seed."""
    config, base = stars[0].config, stars[0].problem
    names = model_names([star.config for star in stars], paths, list(added))
    rivals = []
    for name, star, optima in zip(names, stars, known, strict=True):
        jacobian = log_jacobian(star.problem.curve, base.curve) or 0.0
        rivals.append(Rival(name, star.problem, star.config.seed, star.config.starts, optima, jacobian))
    for name, spec in added.items():
        rivals.append(Rival(name, Problem(spec, base.curve, base.threads), config.seed, config.starts))
    return rivals


def report_on(
    rivals: Sequence[Rival], scores: Sequence[Score], own: Report, started: float, listener: Listener
) -> Report:
    """Return what `--json` prints. `own` has the models, and the warnings of one way of comparing them."""
    curve = rivals[0].problem.curve
    warnings = [*map(str, curve.warnings), *own["warnings"]]
    if others := [rival.name for rival in rivals if rival.log_jacobian]:
        listener.note(
            f"the score of {', '.join(others)} is given in the unit of {rivals[0].name}; parameters keep their own"
        )
    if apart := [score.rival.name for score in scores if is_in_a_gap(score.rival.problem, score.fit.theta)]:
        warnings.append(
            f"little overlap: at the best lag of {', '.join(apart)} the series hardly overlap, which alone can raise "
            "ln L; narrow its prior"
        )
    about: Report = {"target": curve.target, "files": curve.paths, "n": len(curve), "unit": curve.unit}
    about |= {"series": curve.describe_series(), "assumptions": curve.assumptions}
    return plain(about | own | {"seconds": time.monotonic() - started, "warnings": warnings})
