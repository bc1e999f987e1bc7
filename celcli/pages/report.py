"""`celcli report`."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from celcli.containers import Report
from celcli.errors import CelcliError
from celcli.jobs.common.listener import SILENT, Listener, recall
from celcli.jobs.common.outputs import check_document, write_document
from celcli.jobs.common.reference import about, inputs_of
from celcli.pages.survey import read_stars, survey_page
from celcli.results.opening import is_result
from celcli.results.reading import read_result
from celcli.results.result import Result
from celcli.survey.summary import GivenResult


def report(
    results: GivenResult | Sequence[GivenResult],
    output: str | PathLike[str],
    *,
    shard: str | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    listener: Listener = SILENT,
) -> Report:
    """Write one HTML file: the page of a star, or the page on which a survey is vetted.

    Args: `results` is a result or its path, for the first; or a folder of results, or a list of any of those, for the
        second, of which `shard`, as in "2/8", shows a share, read on `jobs` cores. `output` ends in .html.
        `overwrite` is needed only to replace a file that is not a report as celcli wrote it.
    Returns: what `--json` prints.
    """
    path = Path(output)
    given: list[Any] = list(results) if isinstance(results, list | tuple | Iterator) else [results]
    if path.suffix.lower() not in (".html", ".htm"):
        raise CelcliError(f"{path}: a report is a web page. End the name in .html.")
    if len(given) == 1 and shard is None and (result := _lone_result(given[0])):
        from celcli.pages.star import star_page  # matplotlib takes half a second to load

        check_document(path, inputs_of(result), overwrite)
        recall(listener, result.report["warnings"])
        write_document(path, star_page(result, listener))
        missing = [f"no figures: {result.plugin_trouble}"] if result.plugin_trouble else []
        return about(result, missing) | {"output": str(path), "stars": 1}
    check_document(path, [Path(x) for x in given if isinstance(x, str | PathLike)], overwrite)
    stars = read_stars(given, shard, jobs, listener)
    write_document(path, survey_page(stars, given, listener))
    troubles = [star.trouble for star in stars if star.trouble]
    missing = [f"no figures: {len(troubles)} of the results lack some; {trouble}" for trouble in troubles[:1]]
    return {"output": str(path), "stars": len(stars), "warnings": missing}


def _lone_result(given: GivenResult) -> Result | None:
    if not isinstance(given, str | PathLike):
        return given if isinstance(given, Result) else None
    return read_result(given) if is_result(Path(given)) and not Path(given).is_dir() else None
