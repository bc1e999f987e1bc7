"""A config and data files to a problem."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from celcli.config import Config, GivenConfig
from celcli.config.given import config_text
from celcli.data import Data, Dataset, datasets, files_among, read_light_curve
from celcli.data.formats.files import display_name
from celcli.data.options import FLUX_SCALES
from celcli.data.series import Series
from celcli.errors import CelcliError
from celcli.jobs.common.options import Options
from celcli.model.parts.parameters import Observable
from celcli.model.problem import Problem
from celcli.results.identity import origin_of
from celcli.results.naming import result_path

_SLOW_TO_READ = 5_000_000  # bytes: a gzip of this size takes about a second
_MIN_POINTS = 3


@dataclass(frozen=True)
class BoundConfig:
    """A config bound to one star's data, as read: `data.clip` has not been applied."""

    config: Config
    problem: Problem
    data: Sequence[Dataset] = ()

    @property
    def is_of_files(self) -> bool:
        """Only then is a result kept unasked, as only then can a later command name it."""
        return self.config.is_file and len(files_among(self.data)) == len(self.data)

    def result_path(self, output: str | Path | None = None) -> Path:
        """Return the file that `output` names, or this star's own in that folder or the current one."""
        return result_path(self.config.name, self.data, origin_of(self.config, self.problem.curve), output)

    def require_points(self) -> None:
        """Refuse to fit a row or two, which would give numbers that mean nothing."""
        curve = self.problem.curve
        if len(curve) < _MIN_POINTS and len(curve) <= len(self.problem.names):
            raise CelcliError(
                f"{display_name(curve.paths[0])}: a fit needs {_MIN_POINTS} points or more, and this has "
                f"{len(curve)}. 'celcli check' counts the rows that were dropped."
            )


def prepare(config: GivenConfig, data: Sequence[Data], options: Options) -> BoundConfig:
    return bind(*read_inputs(config, data, options), options)


def read_inputs(config: GivenConfig, data: Sequence[Data], options: Options) -> tuple[Config, list[Dataset]]:
    """Return the parsed config and the list of datasets.

    The config is read first, as the likeliest slip is to swap the two.
    """
    text, given = config_text(config), datasets(data)
    return text.parse(options.changes(), max(len(given), 1)), given


def bind(config: Config, data: Sequence[Dataset], options: Options) -> BoundConfig:
    with suppress(OSError, ValueError):  # the reader says what is wrong with a path
        if sum(Path(path).stat().st_size for path in files_among(data)) > _SLOW_TO_READ:
            options.listener.progress("reading", 0, 1, "light curves")
    curve = read_light_curve(data, config.entries, config.model.columns_needed())
    if any(Observable.PHOTOMETRY in mean.part.observables for mean in config.model.mean):
        curve = replace(curve, series=tuple(map(_with_stated_unit, curve.series)))
    problem = Problem(config.model, curve, options.threads)
    for note in (*curve.notes, *problem.notes):
        options.listener.note(note)
    return BoundConfig(config, problem, data)


def _with_stated_unit(series: Series) -> Series:
    """Return the series with its label as the unit of its values, if it is one.

    The depth of a transit needs the unit that a column states. To any other model it is only a label.
    """
    is_stated = series.unit == "raw" and series.label in ("mmag", *FLUX_SCALES)
    return replace(series, value_unit=series.value_unit or series.label) if is_stated else series
