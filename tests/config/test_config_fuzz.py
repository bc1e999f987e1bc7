"""Set CELCLI_FUZZ to a number of rounds for a longer run."""

import os
import random
import re

import numpy as np
import pytest

from celcli.config import parse_config
from celcli.errors import CelcliError
from celcli.model.problem import Problem
from celcli.model.spec import mean_types, term_types
from celcli.optimise.multistart import fit_background
from celcli.optimise.objective import Posterior
from celcli.optimise.optimisers import optimiser_for
from celcli.optimise.starts import Starts
from tests.making import CONFIGS, curve_at, times

ROUNDS = int(os.environ.get("CELCLI_FUZZ", 160))
TEXTS = [re.sub(" *#.*", "", path.read_text(encoding="utf-8")) for path in sorted(CONFIGS.glob("*.yaml"))]
NUMBERS = ["0", "-1", "1e-300", "1e-9", "0.01", "0.5", "1", "3", "40", "2459000.5", "1e12", "1e300"]
WORDS = [
    *NUMBERS,
    *"{}[]:,-?&*!|>'\"%@`#\t\n\x00\x85\u2028\ud800é٣²",
    *("null", "no", "inf", ".nan", "exp(999)", "1 uHz", "0x1f", "2001-13-45", "&a", "*a", "<<", "=", "{}", "[]", "''"),
    *(
        "type",
        "factors",
        "init",
        "bounds",
        "same_as",
        "normal",
        "log_normal",
        "mean",
        "value",
        "select",
        "spots.period",
    ),
    *("!!int", "!!set", '"\\U99999999"', "%YAML 9.9\n---", "[[1]]", "{a: 1}", *term_types(), *mean_types()),
]
CURVES = [curve_at(times(kind, n), unit="ppt") for kind, n in (("cadence", 150), ("tied", 30), ("irregular", 3))]


def test_damaged_text_gives_a_model_or_an_error():
    rng, outcomes = random.Random(1), set()
    for _ in range(ROUNDS):
        tokens = re.findall(r"[\w.+-]+|\s+|.", rng.choice(TEXTS))
        for _ in range(rng.choice([0, 1, 1, 2, 4])):
            place = rng.choice([index for index, token in enumerate(tokens) if token.strip()])
            tokens[place : place + rng.choice([0, 1, 1, 1, 3])] = [rng.choice(rng.choice([WORDS, tokens]))]
        keys = [".".join(rng.choices(tokens + WORDS[50:], k=rng.randint(0, 3))) for _ in range(rng.choice([0, 0, 1]))]
        overrides = [
            f"{rng.choice(['kernel', 'mean', 'data'])}.{key}".strip(".") + f"={rng.choice(WORDS)}" for key in keys
        ]
        try:
            problem = Problem(parse_config("".join(tokens), "c.yaml", overrides).model, CURVES[0])
            assert problem.log_likelihood(problem.start) < np.inf
            outcomes.add("model")
        except CelcliError:
            outcomes.add("error")
    assert outcomes == {"model", "error"}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_wild_priors_give_a_start_or_an_error():
    rng, starts = random.Random(2), 0
    types = [("kernel", x) for x in term_types().values()] + [("mean", x) for x in mean_types().values()]
    for _ in range(ROUNDS // 3):
        section, part = rng.choice([(section, x) for section, x in types if x.type not in ("product", "regressors")])
        entries = [f"type: {part.type}"]
        for parameter in rng.sample(part().parameters(1), min(2, len(part().parameters(1)))):
            low, high = sorted(rng.sample(NUMBERS, 2), key=float)
            kind = rng.choice(["uniform", "log_uniform", "normal", "log_normal", "beta"])
            entries.append(
                f"{parameter.name}: " + rng.choice([low, f"{{init: {low}}}", *[f"{{{kind}: [{low}, {high}]}}"] * 3])
            )
        text = f"{section}: {{x: {{{', '.join(entries)}}}}}"
        try:
            posterior = Posterior(Problem(parse_config(text, "c.yaml").model, rng.choice(CURVES)))
            background = fit_background(posterior.problem, 0)
            start = next(Starts(optimiser_for(posterior), np.random.default_rng(0), background).generate(lambda: None))
        except CelcliError:
            continue
        assert np.all((posterior.low <= start) & (start <= posterior.high)), text
        starts += 1
    assert starts > ROUNDS / 20
