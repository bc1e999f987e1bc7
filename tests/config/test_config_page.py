"""docs/config.md against the code."""

import dataclasses
import re

import pytest

from celcli import errors
from celcli.config import SampleOptions, parse_config
from celcli.config.config import MOVES
from celcli.config.numbers import units_of
from celcli.config.overrides import SECTIONS
from celcli.config.settings import SETTING_KEYS
from celcli.data import DataOptions
from celcli.data.formats.text import layout
from celcli.errors import CelcliError
from celcli.model.parts.parameters import Dimension
from tests.making import kernel_config
from tests.model.manual import DOCS


def table(heading, page="config.md"):
    """The rows of the table under a heading, by their first cell."""
    section = (DOCS / page).read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    rows = [line.strip("| ").split(" |") for line in section.splitlines() if line.startswith("| ")][1:]
    return {first: [cell.strip() for cell in rest] for first, *rest in rows}


def quoted(text):
    return re.findall("`([^`]+)`", text)


def test_every_key_and_its_default():
    rows = {key.strip("`"): cells for key, cells in table("Keys").items()}
    config = parse_config("mean: 0", "c.yaml")
    defaults = {f"sample.{key}": value for key, value in dataclasses.asdict(config.sample).items()}
    defaults |= {"fit.starts": config.starts, "fit.lines": config.lines, "seed": config.seed}
    assert {key.partition(".")[0] for key in rows} == set(SECTIONS)
    assert {key: cells[0] for key, cells in rows.items() if cells[0]} == {
        key: f"`{'auto' if value is None else value}`" for key, value in defaults.items()
    }
    assert quoted(rows["sample.moves"][1]) == list(MOVES)
    assert SampleOptions().walkers_for(15) == 32 < SampleOptions().walkers_for(16)
    data_keys = {field.name for field in dataclasses.fields(DataOptions)}
    assert set(quoted(rows["data"][1])) == data_keys
    assert set(quoted("".join(table("The `data:` keys", "formats.md")))) == data_keys


def test_every_form_of_a_parameter():
    assert set(re.findall(r"(\w+):", "".join(table("Parameters and priors")))) == set(SETTING_KEYS)


@pytest.mark.parametrize(
    ("row", "dimension"),
    [("time", Dimension.TIME), ("frequency", Dimension.FREQUENCY), ("amplitude or offset", Dimension.VALUE)],
)
def test_every_unit(row, dimension):
    units = units_of(dimension, "ppt")
    listed = [name for name in quoted(table("Numbers and units")[row][1]) if name != "data.unit"]
    assert {units[name] for name in listed} == set(units.values())


LIMITS = {
    "signals of one part": "MAX_COUNT",
    "counted signals in a chain": "MAX_SAMPLED_SIGNALS",
    "counted signals in `evidence`": "MAX_INTEGRATED_SIGNALS",
    "stars on the page": "MAX_REPORT_STARS",
    "bytes in a config": "MAX_CONFIG_BYTES",
    "levels": "MAX_CONFIG_DEPTH",
    "keys and values": "MAX_CONFIG_NODES",
    "rank": "MAX_RANK",
    "free parameters": "MAX_PARAMETERS",
    "series": "MAX_SERIES",
    "offsets": "MAX_OFFSETS",
    "starts": "MAX_STARTS",
    "lines": "MAX_LINES",
    "walkers": "MAX_WALKERS",
    "values in a chain": "MAX_CHAIN_VALUES",
    "rows of a light curve": "MAX_POINTS",
    "bytes in a data file": "MAX_UNPACKED_BYTES",
    "rows of a simulation": "MAX_OUTPUT_ROWS",
    "values in a simulation": "MAX_SIMULATED_VALUES",
}


def test_every_limit():
    stated = {what: int(cells[0].replace(",", "")) for what, cells in table("Limits").items()}
    found = {
        name: most for opening, name in LIMITS.items() for what, most in stated.items() if what.startswith(opening)
    }
    assert found == {name: value for name, value in vars(errors).items() if name.startswith("MAX_")}
    assert stated["columns of a text table"] == layout._MAX_COLUMNS
    options = {tuple(quoted(what)): most for what, most in stated.items() if what.startswith("`")}
    assert len(options) == 4
    for (option, kind), most in options.items():
        parts = [f"{{type: {kind}, {option}: {value}}}" for value in (most, most + 1)]
        fits, too_large = (
            f"mean: {part}" if kind in ("polynomial", "sinusoid") else kernel_config(part) for part in parts
        )
        parse_config(fits, "c.yaml")
        with pytest.raises(CelcliError, match=str(most)):
            parse_config(too_large, "c.yaml")
