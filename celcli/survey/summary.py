"""`celcli summary`, and the finding of results that a survey's report shares with it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, Union

from celcli.errors import CelcliError
from celcli.files import is_config
from celcli.jobs.common.listener import SILENT, Listener
from celcli.results.naming import result_path
from celcli.results.origin import Origin
from celcli.survey.catalogue import (
    Entry,
    as_columns,
    column_names,
    commonest_answers,
    entry_in_folder,
    entry_of_file,
    entry_of_report,
    unreadable,
)
from celcli.survey.folder import check_catalogue_path, read_record, result_names
from celcli.tables import table_format, write_table

if TYPE_CHECKING:  # its import would double the time of a short catalogue
    from celcli.results.result import Result

GivenResult: TypeAlias = Union["Result", str, PathLike[str]]


class Found(NamedTuple):
    source: "Path | Result"
    shown: str | None  # its path, as the catalogue gives it
    is_named: bool  # outright, and not by its folder
    is_alone: bool = False


def summary(
    *results: GivenResult, output: str | Path | None = None, overwrite: bool = False, listener: Listener = SILENT
) -> dict[str, list[Any]]:
    """Gather results, their files, and folders of those, into a catalogue with one row for each, in order of target.

    Args: among `results`, a config file followed by data files stands for their result in the current folder. `output`
        names a CSV, ECSV or FITS file; `overwrite` is needed only to replace one that is not a catalogue.
    Returns: the catalogue's columns, with None for an empty cell.
    """
    return gather(results, output, overwrite, listener)[0]


def gather(
    results: Sequence[GivenResult], output: str | Path | None, overwrite: bool, listener: Listener
) -> tuple[dict[str, list[Any]], list[str]]:
    """Return the catalogue's columns, and the names of those that are answers."""
    paths = [Path(given) for given in results if isinstance(given, str | PathLike)]
    if output is not None:
        table_format(output)
        check_catalogue_path(Path(output), [*paths], overwrite)
    if len(paths) == len(results) > 1 and is_config(paths[0]):
        results = (_result_of(paths[0], paths[1:]),)
    found, entries = find_results(results), []
    for done, one in enumerate(found):
        listener.progress("reading", done, len(found), "results")
        entries.append(entry_of(one)._replace(report=None))
    rows = sorted((entry.cells for entry in entries), key=lambda row: row["target"])
    units = common_units((entry.units for entry in entries), listener)
    columns = as_columns(rows, column_names(name for row in rows for name in row))
    if output is not None:
        write_table(output, columns, units)
    return columns, commonest_answers(entry.asked for entry in entries)


def _result_of(config: Path, data: Sequence[Path]) -> Path:
    """Return the file in the current folder that `fit` gave, or would give, to this config and these data."""
    from celcli.config import read_config  # its import would double the time of a short catalogue

    return result_path(str(config), data, Origin.of_data(data, read_config(config, files=len(data)).entries))


def find_results(given: Sequence[GivenResult]) -> list[Found]:
    """Return each result once, in order of its file's name. Those in memory come last."""
    paths = [Path(one) for one in given if isinstance(one, str | PathLike)]
    files = {path.parent.resolve() / path.name: (path, is_named) for path, is_named in _files(paths)}
    found = [
        Found(path, path.name if len(given) == 1 and not is_named else str(path), is_named, len(given) == 1)
        for path, is_named in sorted(files.values(), key=lambda item: item[0].name)
    ]
    for one in (one for one in given if not isinstance(one, str | PathLike)):
        if not hasattr(one, "config_text"):
            raise CelcliError(
                f"a {type(one).__name__} is no result. Give what `fit` or `sample` returned, or its path."
            )
        found.append(Found(one, str(one.path) if one.path else None, True))
    if not found:
        raise CelcliError(
            f"{', '.join(map(str, paths)) or 'summary'}: no results here. Name result files, or the folder that "
            "'celcli batch' wrote."
        )
    return found


def _files(given: Sequence[Path]) -> Iterator[tuple[Path, bool]]:
    """Yield each result, and whether it was named outright."""
    for path in given:
        try:
            if path.is_dir():
                yield from ((path / name, False) for name in result_names(path))
            elif path.exists():
                yield path, True
            else:
                raise CelcliError(f"{path}: no such result file or folder. Check the path, or run 'celcli fit' first.")
        except OSError as error:
            raise CelcliError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None


def entry_of(found: Found) -> Entry:
    if not isinstance(path := found.source, Path):
        return entry_of_report(path.report, found.shown, None)
    if not found.is_named:
        return entry_in_folder(path, str(found.shown))
    record = read_record(path)
    try:
        return entry_of_file(path, str(path), record)
    except CelcliError as error:
        if found.is_alone:
            raise
        return unreadable(path, error, record)


def common_units(rows: Iterable[Mapping[str, str]], listener: Listener) -> dict[str, str]:
    """Return the unit of each column whose rows agree on one."""
    units = defaultdict(set)
    for name, unit in (pair for row in rows for pair in row.items()):
        units[name].add(unit)
    if mixed := [name for name, labels in units.items() if len(labels) > 1]:
        listener.note(f"the rows differ in the unit of {mixed[0]}; see the column 'unit'")
    return {name: labels.pop() for name, labels in units.items() if len(labels) == 1}
