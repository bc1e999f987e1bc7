"""The schema accepts what the reader does, and refuses the slips that an editor can see."""

import dataclasses
import json
import random
import re
from contextlib import suppress
from pathlib import Path

import jsonschema
import pytest
import yaml

import celcli
from celcli import CelcliError
from celcli.config import read_config
from celcli.config.config import FIT_KEYS, SAMPLE_KEYS
from celcli.config.data_section import DATA_KEYS
from celcli.config.star import STAR_KEYS
from celcli.model.spec import mean_types, term_types
from tests.making import CONFIGS
from tests.model.manual import DOCS

PAGES = "".join(path.read_text(encoding="utf-8") for path in sorted(DOCS.glob("*.md")))
TEXTS = [path.read_text(encoding="utf-8") for path in sorted(CONFIGS.glob("*.yaml"))]
TEXTS += re.findall(r"^```yaml\n(.*?)^```", PAGES, re.DOTALL | re.MULTILINE)
VALUES = [None, True, False, 0, 2, 0.5, -1, "1e-3", "exp(-2)", "3 h", "2 uHz", "auto", "off", "PPT", "MJD", "0x1f"]
VALUES += [[1, 2], ["-inf", 5], ["sigma"], {}, {"uniform": [1, 2]}, {"sigma": 1}, {"g": {"lag": None}}, {"x": [1]}]


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json.dumps(celcli.schema(), allow_nan=False))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def loaded(text):
    """As an editor has it, with every key as text."""
    return json.loads(json.dumps(yaml.safe_load(text)))


def test_the_ready_configs_and_those_of_the_manual_pass(validator):
    for text in TEXTS:
        validator.validate(loaded(text))


def assert_agree(validator, configs, least):
    accepted = 0
    for config in configs:
        with suppress(CelcliError):
            read_config(config)
            validator.validate(config)
            accepted += 1
    assert accepted > least


def test_every_value_that_a_section_takes_passes(validator):
    sections = {"data": DATA_KEYS, "fit": FIT_KEYS, "sample": SAMPLE_KEYS, "star": STAR_KEYS}
    assert_agree(validator, ({x: {key: y}} for x, keys in sections.items() for key in keys for y in VALUES), 150)


def test_whatever_a_part_takes_passes(validator):
    rng, configs = random.Random(0), []
    types = [("kernel", x) for x in term_types().values()] + [("mean", x) for x in mean_types().values()]
    for section, kind in rng.choices(types, k=500):
        keys = [
            *(x.name for x in (*kind.PARAMETERS, *dataclasses.fields(kind))),
            "each",
            "series",
            "response",
            "c1",
            "g",
        ]
        part = {"type": kind.type, "each": rng.random() < 0.5, rng.choice(keys): rng.choice(VALUES)}
        configs.append({"data": {"split": "band"}, section: {"x": part}})
    assert_agree(validator, configs, 80)


@pytest.mark.parametrize(
    "text",
    [
        "kernal: {}",
        "data: {unit: ppb}",
        "data: {clip: lots}",
        "data: {time_system: JDX}",
        "series: {a: {file: x}}",
        "sample: {walkers: 2}",
        "star: {mas: 1}",
        "kernel: {x: {sigma: 1}}",
        "kernel: {x: {type: dwr}}",
        "kernel: {x: {type: transit}}",
        "kernel: {x: {type: drw, sigam: 1}}",
        "kernel: {x: {type: drw, sigma: -1}}",
        "kernel: {x: {type: drw, tau: 3 uHz}}",
        "kernel: {x: {type: drw, tau: [1, 2]}}",
        "kernel: {x: {type: drw, tau: {uniform: [1]}}}",
        "kernel: {x: {type: drw, tau: {uniform: [1, 2], normal: [1, 2]}}}",
        "kernel: {x: {type: drw, each: [period]}}",
        "kernel: {x: {type: drw, g: {tau: 1}}}",
        "kernel: {x: {type: drw, each: true, g: {tua: 1}}}",
        "kernel: {x: {type: drw, response: {g: {lags: 1}}}}",
        "kernel: {x: {type: product, factors: {a: {type: drw}, b: {type: sho, tua: 1}}}}",
        "mean: {type: polynomial, degree: 1.5}",
        "mean: {b: {type: keplerian, e: 2}}",
    ],
)
def test_both_refuse(validator, text):
    assert not validator.is_valid(loaded(text))
    with pytest.raises(CelcliError):
        read_config(loaded(text))


def test_the_command_prints_it_or_writes_it(run):
    assert json.loads(run("schema").stdout) == json.loads(run("schema", "--json").stdout) == celcli.schema()
    for _ in range(2):
        run("schema", "-o", "celcli.schema.json")
    assert json.loads(Path("celcli.schema.json").read_text()) == celcli.schema()
    Path("mine.json").write_text("{}")
    assert "--overwrite" in run("schema", "-o", "mine.json", status=2).stderr
