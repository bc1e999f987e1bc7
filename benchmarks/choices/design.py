"""The trials behind the ready configs and the verdict's thresholds. They use the tuning stars alone."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from multiprocessing import get_start_method
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.accuracy.populations import HEAD, outcomes, summary
from benchmarks.measuring import print_table
from celcli.analysis.outliers import OUTLIERS
from celcli.analysis.signals.second_signal import SECOND_SIGNAL
from celcli.analysis.signals.strictly_periodic import SINUSOID_CHECKS
from celcli.findings import Reason
from celcli.model.parts.searches import HARMONIC_PRIOR
from tests.support import periodograms
from tests.support.populations import Outcome, fit, hyad, samples
from tests.support.settings import varied

FAST_GRANULATION = "kernel.flicker={type: granulation, rho: {log_uniform: [0.05, 1]}}"
# A name; the samples; changes to the config; and changes to fields of the code's settings.
Trial = tuple[str, Sequence[str], Sequence[str], dict[tuple[Any, str], float]]
ROTATORS, PULSATORS = ("hyades", "spotted", "smooth", "blended"), ("rrlyrae-g", "rrlyrae-ugriz")
OF_NO_SIGNAL = Reason.NO_SIGNAL, Reason.WEAK_SIGNAL
COLUMNS = [0, 1, 3, 4, 5]
TRIALS: list[Trial] = [
    ("as it is", ROTATORS + PULSATORS, [], {}),
    ("no clipping", ROTATORS, ["data.clip=off"], {}),
    ("`clip: 4`", ROTATORS, ["data.clip=4"], {}),
    ("no second scale", ROTATORS, ["kernel.flicker=null"], {}),
    ("granulation as the second scale", ROTATORS, [FAST_GRANULATION], {}),
    ("the default prior on `Q0`", ROTATORS, ["spots.Q0=null"], {}),
    ("the default prior on `f`", ROTATORS, ["spots.f=null"], {}),
    ("a narrower prior on `f`", ROTATORS, ["spots.f={log_normal: [-1.6, 1.5]}"], {}),
    ("no lines set aside", ROTATORS, ["fit.lines=0"], {}),
    *((f"flares from {x} sigma", ROTATORS, [], {(OUTLIERS, "flare_sigma"): x}) for x in (3.0, 5.0)),
    *((f"their tails down to {x} sigma", ROTATORS, [], {(OUTLIERS, "flare_tail_sigma"): x}) for x in (0.5, 3.5)),
    ("no search for two stars", ROTATORS, [], {(SECOND_SIGNAL, "two_stars_gain"): np.inf}),
    *(
        (f"a lead of {x} over an alias", PULSATORS, [], {(SINUSOID_CHECKS, "lead_over_an_alias"): x})
        for x in (0.0, 20.0)
    ),
    ("a random walk beside the sinusoid", PULSATORS, ["kernel.wander={type: drw}"], {}),
    *((f"{x} harmonics", PULSATORS, [f"wave.harmonics={x}"], {}) for x in (1, 3, 10)),
    *((f"each harmonic {x} of the last", PULSATORS, [], {(HARMONIC_PRIOR, "decay"): x}) for x in (0.35, 0.8)),
]


def designs() -> Iterator[list[str]]:
    tuning = samples(is_tuning=True)
    for name, chosen, overrides, numbers in TRIALS:
        with ExitStack() as stack:
            for (settings, field), value in numbers.items():
                stack.enter_context(varied(settings, **{field: value}))
            stack.enter_context(mock.patch.object(periodograms, "pulsation_period", lambda _: np.nan))  # it is slow
            for sample in chosen:
                yield [name, *np.take(summary(sample, outcomes(*tuning[sample], overrides)), COLUMNS)]


def without_a_planet(row: dict[str, str], overrides: Sequence[str]) -> Outcome:
    return Outcome(row["star"], fit("transit", hyad(row), overrides))


def scores() -> Iterator[list[str]]:
    """What the score reaches with no signal, where no other check objects."""
    tuning = samples(is_tuning=True)
    trials = {name: (trial, cases[: len(cases) // 2]) for name, (trial, cases) in tuning.items() if "noise" in name}
    for name, trial in (trials | {"hyades, `transit`": (without_a_planet, tuning["hyades"][1])}).items():
        reports = [x.report for x in outcomes(*trial)]
        found = [x["score"] for x in reports if all(one["code"] in OF_NO_SIGNAL for one in x["findings"])]
        yield [name, f"{len(found)} of {len(reports)}", *(f"{x:.1f}" for x in np.quantile(found, [0.5, 0.9, 1]))]


def main() -> None:
    if get_start_method() != "fork":
        raise SystemExit("The workers must be forked, to see the changed numbers.")
    print_table(("trial", *np.take(HEAD, COLUMNS)), designs())
    print_table(("stars with no signal", "counted", "median score", "90th percentile", "highest"), scores())
