"""Writes docs/terms.md from the classes: python -m tests.model.manual"""

import dataclasses
import inspect
from pathlib import Path

from celcli.model.spec import mean_types, term_types

DOCS = Path(__file__).parents[2] / "docs"
# Options under which a part shows every kind of parameter that it has.
SHOWN_WITH = {
    "carma": {"p": 3, "q": 2},
    "oscillations": {"degrees": (0, 1, 2, 3)},
    "polynomial": {"degree": 2},
    "regressors": {"columns": ("airmass",)},
}
OPENING = """\
# Kernel terms and means

<!-- Written by `python -m tests.model.manual` from the classes in celcli/model. Edit those, not this page. -->

The kernel is the sum of its terms, and the mean the sum of its parts. τ is the lag in days, and y stands for the unit
of the data. [Configs](config.md) says how to fix a parameter or give it a prior, and [Choosing a model](models.md)
which terms suit which star.

A parameter that a config leaves out is free under the default prior below. The defaults are written in these scales of
the light curve, and `celcli check CONFIG DATA` prints what they come to.

| Scale | Meaning |
|---|---|
| cadence | the median spacing of the points |
| shortest | 2 cadences; for uneven times, which have no Nyquist limit, the longer of 0.1 d and a tenth of a cadence if that is less |
| start, span | the first time, and the time from it to the last |
| median | the median value |
| scatter | the standard deviation of the values, or their median error if that is larger; 1 in each factor of a product after the first |
| noise | the scatter from one point to the next |
| error | the median of the stated errors |
| reach | the scatter, widened by as much as any regressors could move the offset, and under an orbit by the scatter of all the velocities |
"""  # noqa: E501


def as_yaml(value):
    return f"[{', '.join(map(str, value))}]" if isinstance(value, tuple) else str(value).lower()


def option_default(option):
    return "auto" if option.metadata["is_automatic"] else as_yaml(option.default)


def default_of(parameter):
    return parameter.default if parameter.otherwise is None else f"fixed at {parameter.otherwise:g}"


def entry(name, part_type):
    summary, formula, *remarks = inspect.getdoc(part_type).split("\n\n")
    yield from (f"### `{name}`", summary, f"```text\n{formula}\n```", *remarks)
    if options := dataclasses.fields(part_type):
        rows = [f"| `{x.name}` | {x.metadata['meaning']} | `{option_default(x)}` |" for x in options]
        yield "\n".join(["| Option | Meaning | Default |", "|---|---|---|", *rows])
    shown = SHOWN_WITH.get(name, {})
    if shown:
        yield "With " + " and ".join(f"`{key}: {as_yaml(value)}`" for key, value in shown.items()) + ":"
    rows = [
        f"| `{x.name}`{f', in place of `{x.instead_of}`' if x.instead_of else ''} | {x.meaning} "
        f"| {x.dimension.label('y')} | {x.domain_text} | {default_of(x)} |"
        for x in part_type(**shown).parameters(2)
    ]
    if rows:
        yield "\n".join(["| Parameter | Meaning | Unit | Values | Default prior |", "|---|---|---|---|---|", *rows])


def terms_page():
    paragraphs = [OPENING.strip()]
    for title, types in ("Kernel terms", term_types()), ("Means", mean_types()):
        paragraphs += [f"## {title}", ", ".join(f"[`{name}`](#{name})" for name in types)]
        paragraphs += [paragraph for name, part_type in types.items() for paragraph in entry(name, part_type)]
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    (DOCS / "terms.md").write_text(terms_page(), encoding="utf-8")
