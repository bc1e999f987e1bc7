"""The page of one star."""

import base64

from celcli._version import VERSION
from celcli.jobs.common.listener import Listener
from celcli.model.parts.parameters import Dimension
from celcli.plots.figures import FIGURES, drawings
from celcli.plots.style import image_of
from celcli.present.citations import citations
from celcli.present.html import render
from celcli.results.result import Result

_DOTS_AN_INCH = 150
_MAX_IN_CORNER = 8  # parameters: more cannot be read at the width of a page


def star_page(result: Result, listener: Listener) -> str:
    """Return the HTML of a star's page."""
    request = result.request
    is_barycentred = any(keys["barycentre"] for keys in (request["data"], *request["series"].values()))
    return render(
        "pages/star.html",
        **result.as_shown(),
        title=result.curve.star_name or ", ".join(result.curve.paths),
        result=result,
        figures=[] if result.plugin_trouble else _figures(result, listener),
        papers=citations(result.description, result.chain is not None, is_barycentred),
        version=VERSION,
    )


def _figures(result: Result, listener: Listener) -> list[tuple[str, str]]:
    """Return each figure's caption, and its PNG in base 64."""
    is_seismic = any(x.parameter.dimension is Dimension.FREQUENCY for x in result.description.variables)
    drawers = drawings(result, "uHz" if is_seismic else "1/d", _MAX_IN_CORNER)
    figures = []
    for done, (name, draw) in enumerate(drawers.items()):
        listener.progress("drawing", done, len(drawers), name)
        figures.append((FIGURES[name].caption, base64.b64encode(image_of(draw, "png", _DOTS_AN_INCH)).decode()))
    return figures
