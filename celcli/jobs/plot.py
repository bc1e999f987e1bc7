"""`celcli plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

from celcli.analysis.spectrum import check_frequency_unit
from celcli.config import GivenConfig
from celcli.data import Data
from celcli.errors import CelcliError, did_you_mean
from celcli.files import cannot_write
from celcli.jobs.common.options import Keywords, Options, with_options
from celcli.jobs.common.outputs import FIGURE_FORMATS, check_figure
from celcli.jobs.common.reference import about
from celcli.jobs.source import refer_to
from celcli.plots.chain import MAX_IN_CORNER
from celcli.plots.figures import FIGURES, drawings
from celcli.plots.style import save
from celcli.results.naming import usual_name
from celcli.results.result import Result


@with_options
def plot(
    source: Result | GivenConfig,
    *data: Data,
    only: Sequence[str] = (),
    format: str = "png",
    frequency_unit: str = "1/d",
    **keywords: Unpack[Keywords],
) -> dict[str, Any]:
    """Draw a result's figures as `<result>.<figure>.<format>` in the folder `output`, or in this one.

    Args: `source` and `data` are as for `predict`, but are sampled if they have no result. `only` chooses among fit,
        psd, folded, periodogram, transit, timing, response, lag, limits, corner and trace. `format` is png, pdf or svg,
        and `frequency_unit` "1/d" or "uHz".
    Returns: what `--json` prints, with each figure's path under "figures".
    """
    only = [only] if isinstance(only, str) else only
    check_frequency_unit(frequency_unit)
    for word, choices in (format, FIGURE_FORMATS), *((name, tuple(FIGURES)) for name in only):
        if word not in choices:
            raise CelcliError(f"cannot draw {word!r}. {did_you_mean(word, choices)}Choose from: {', '.join(choices)}.")
    options = Options(**keywords)
    reference, listener = refer_to(source, data, options), options.listener
    stem = (reference.path or Path(usual_name(reference.config.name, reference.given.problem.curve.paths))).stem
    folder = _folder(Path(options.output or "."))
    paths = {name: folder / f"{stem}.{name}.{format}" for name in FIGURES if name in only or not only}
    for path in paths.values():
        check_figure(path, reference.inputs)
    result = reference.result("either")

    possible = drawings(result, frequency_unit)
    if missing := [name for name in only if name not in possible]:
        raise CelcliError(f"{result.name}: cannot draw {missing[0]!r}, as {FIGURES[missing[0]].why_none}.")
    if result.problem.names and not result.chain and not only:
        listener.note("this result has no chain, so there are no corner plot and traces; 'celcli sample' makes one")
    paths = {name: path for name, path in paths.items() if name in possible}
    if "corner" in paths and len(result.problem.names) > MAX_IN_CORNER:
        listener.note(f"the corner plot shows {MAX_IN_CORNER} of the {len(result.problem.names)} parameters")
    for done, (name, path) in enumerate(paths.items()):
        listener.progress("drawing", done, len(paths), name)
        save(possible[name], path)
    return about(result) | {"figures": {name: str(path) for name, path in paths.items()}}


def _folder(path: Path) -> Path:
    try:
        if not path.is_dir() and (path.exists() or path.suffix.lower()[1:] in FIGURE_FORMATS):
            raise CelcliError(f"{path}: there are several figures, so -o names a folder. Choose one with --only.")
        path.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        raise cannot_write(path, failure) from None
    return path
