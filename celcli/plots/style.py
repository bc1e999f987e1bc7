"""The look that the figures share, their labels, and saving them."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from celcli.containers import Floats
from celcli.data.options import UNIT_SCALES
from celcli.data.series import LightCurve, Series
from celcli.files import replacing

WIDTH = 7.2  # inches: two columns of a journal
# Okabe and Ito's colours, which colour-blind readers can tell apart.
MODEL, ACCENT = "#D55E00", "#0072B2"
TERMS = (ACCENT, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DATA, FAINT = "0.15", "0.72"

_LONGEST_NAME = 48
_SETTINGS: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "lines.linewidth": 1.0,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "agg.path.chunksize": 10_000,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
}


def save(draw: Callable[[], Figure], path: Path) -> None:
    """Draw a figure, and write it in the format that the extension names."""
    image = image_of(draw, path.suffix.lower()[1:])
    with replacing(path) as stream:
        stream.write(image)


def image_of(draw: Callable[[], Figure], format: str, dots_an_inch: int = 200) -> bytes:
    """Return the figure's bytes, drawn under these settings whatever the user's matplotlibrc says."""
    image = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(image, format=format, dpi=dots_an_inch)
    return image.getvalue()


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Return a user's text as it stands: never mathtext, and short enough to leave room for the figure."""
    text = "".join(char if char.isprintable() else " " for char in text)
    if len(text) > _LONGEST_NAME:
        text = f"{text[: _LONGEST_NAME // 2]}…{text[-_LONGEST_NAME // 2 :]}"
    return text.replace("$", r"\$")


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({literal(unit)})" if unit else quantity


def legible(name: str) -> str:
    """Return a name for a legend. That would pass over a leading underscore, so a zero-width space leads."""
    return f"\u200b{literal(name)}"


def value_label(series: Series) -> str:
    if series.unit in UNIT_SCALES:
        return with_unit("Relative flux", "" if series.unit == "relative" else series.label)
    other = literal(series.quantity) if series.is_indicator else "Value"
    return with_unit(
        {"flux": "Flux", "mag": "Magnitude", "rv": "Radial velocity"}.get(series.kind, other), series.label
    )


def title(curve: LightCurve, *names: str) -> str:
    """Return a title: the star, or its file if it has no name, and then these names."""
    files = curve.paths[: 1 if len(curve.paths) == 1 or not curve.is_named else 0]
    return ", ".join(filter(None, [literal(curve.target or "".join(Path(path).name for path in files)), *names]))


def time_axis(curve: LightCurve) -> tuple[float, str]:
    """Return what to take off each time, as Julian dates are too long for a tick; and the axis's label."""
    origin = 1000 * (curve.time[0] // 1000) if curve.time[0] > 1e5 else 0.0
    shift = f" − {origin:.0f}" if origin else ""
    return origin, f"{literal(curve.time_system.replace(' - ', ' − ')) or 'Time'}{shift} (d)"


def draw_bars(axes: Axes, x: Floats, value: Floats, error: Floats, colour: str) -> None:
    axes.vlines(x, value - error, value + error, color=colour, linewidth=0.6, alpha=0.7, rasterized=len(x) > 2000)


def dots(count: int) -> dict[str, Any]:
    """Return how to draw that many points, so that both their spread and their density show."""
    size = 3.0 if count <= 400 else 2.0 if count <= 2000 else 1.3 if count <= 20_000 else 0.7
    return {"linestyle": "none", "marker": "o", "markersize": size, "markeredgewidth": 0, "rasterized": count > 2000}
