"""Real lags beside the reference, whether the intervals are honest, and what the verdict makes of unrelated pairs.

    python -m benchmarks lags
    python -m benchmarks.accuracy.lags real|intervals|verdicts|thresholds|widths|numbers [FIRST SEED]

Seeds from 1000 were kept for the tables; the search and the thresholds were tuned on those below.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import celcli
from benchmarks.measuring import across, print_table
from celcli.optimise.settings import RESPONSE_SCAN
from tests.support import echoes
from tests.support.settings import scaled
from tests.support.stars import shared

FIRST, COUNT, MOST_STEPS = 1000, 200, 4000
READY, LAG = Path(__file__).parents[2] / "configs/lag.yaml", "walk.line.lag"
WITH_WIDTH = ["walk.others.width={}"]


def interval(parameter: dict[str, float], digits: int = 2) -> str:
    return " / ".join(f"{parameter[key]:.{digits}f}" for key in ("p16", "median", "p84"))


def real() -> None:
    rows = []
    for name, campaign in echoes.CAMPAIGNS.items():
        with tempfile.TemporaryDirectory() as folder:
            (config := Path(folder, "reference.yaml")).write_text(campaign.config())
            report = celcli.sample(config, *campaign.paths, ess=4000, threads=1).report
        lag, (low, median, high) = report["parameters"]["walk.two.lag"], campaign.lag
        row = [
            name,
            f"{low} / {median} / {high}",
            interval(lag),
            f"{abs(lag['median'] - median) * 2 / (high - low):.2f}",
        ]
        row.append(f"{report['log_likelihood'] - campaign.log_likelihood:+.2f}")
        for overrides in (), WITH_WIDTH:
            ready = celcli.sample(READY, *campaign.paths, overrides=overrides, threads=1).report
            row.append(
                f"{interval(ready['parameters'][ready['answer'][0]])}, {ready['verdict']}, {ready['seconds']:.1f} s"
            )
        rows.append(row)
    print_table(("", "reference", "its priors", "miss (σ)", "ln L less its", "`lag` as it is", "with `width`"), rows)
    six = celcli.sample(READY, *(shared("joint") / x for x in echoes.BANDS.values()), threads=1).report
    lags = [interval(six["parameters"][name]) for name in six["answer"]]
    print_table((*list(echoes.BANDS)[1:], "verdict", "seconds"), [[*lags, six["verdict"], f"{six['seconds']:.0f}"]])


def solved(
    kind: str, seed: int, overrides: Sequence[str] = (), has_chain: bool = False, seasons: int | None = None
) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        pair, job = echoes.draw(kind, seed, folder, seasons), celcli.sample if has_chain else celcli.fit
        result = job(READY, *pair.files, overrides=[*overrides, f"sample.max_steps={MOST_STEPS}"], threads=1)
    report = result.report
    lag, found = report["parameters"][LAG], {"seed": seed, "truth": pair.lag, "width": pair.width, "report": report}
    found["is_right"] = abs(lag["value"] - pair.lag) < max(4 * (lag["error"] or 0), pair.width / 2, 1.0)
    found["is_moved"] = any("was narrowed" in note for note in result.curve.notes)
    if has_chain:
        found["rank"] = np.mean(result.chain.samples()[:, result.problem.names.index(LAG)] < pair.lag)
    return found


def intervals(first: int = FIRST, count: int = COUNT) -> None:
    found = across(partial(solved, echoes.ECHO, has_chain=True), range(first, first + count))
    ranks, reports = np.array([x["rank"] for x in found]), [x["report"] for x in found]
    held = [f"{np.mean(np.abs(ranks - 0.5) < share / 2):.1%}" for share in (0.68, 0.95)]
    row = [count, *held, sum(x["converged"] for x in reports), f"{np.median([x['seconds'] for x in reports]):.1f}"]
    print_table(("pairs", "in the 68% interval", "in the 95%", "converged", "median seconds"), [row])


def verdicts(first: int = FIRST, count: int = COUNT) -> None:
    rows = []
    kinds = [(kind, None) for kind in (echoes.ECHO, echoes.TOP_HAT, echoes.IMPURE, echoes.UNRELATED)]
    for kind, seasons in (*kinds, (echoes.UNRELATED, 1)):
        found = across(partial(solved, kind, seasons=seasons), range(first, first + count))
        words, is_related = Counter(x["report"]["verdict"] for x in found), kind != echoes.UNRELATED
        right = sum(x["is_right"] for x in found) if is_related else ""
        wrong = sum(x["report"]["verdict"] == "good" and not (is_related and x["is_right"]) for x in found)
        highest = "" if is_related else f"{max(x['report']['score'] for x in found):.1f}"
        counts = (words[word] for word in ("good", "doubtful", "none"))
        rows.append(
            [
                kind + ", in one season" * bool(seasons),
                right,
                sum(x["is_moved"] for x in found),
                *counts,
                wrong,
                highest,
            ]
        )
    head = "right", "moved out of a gap", "`good`", "`doubtful`", "`none`", "`good` and wrong", "highest score"
    print_table((f"{count} pairs; the line is", *head), rows)


def thresholds(first: int = 0, count: int = COUNT) -> None:
    """The scores of unrelated pairs at lags where they overlap. The threshold for `good` lies above them."""
    rows = []
    for seasons in None, 1:
        found = across(partial(solved, echoes.UNRELATED, seasons=seasons), range(first, first + count))
        reports = [x["report"] for x in found if not any("overlap" in reason for reason in x["report"]["reasons"])]
        rows.append([seasons or "2 to 4", *(f"{x:.1f}" for x in sorted(x["score"] for x in reports)[:-7:-1])])
    print_table(("seasons", "the highest scores", *[""] * 5), rows)


def widths(first: int = FIRST, count: int = COUNT // 2) -> None:
    """How the fitted lag and width compare with the centre and the full width of a top hat."""
    rows = []
    for name, overrides in ("no width", ()), ("`width`", WITH_WIDTH):
        found = across(partial(solved, echoes.TOP_HAT, overrides=overrides), range(first, first + count))
        found = [x for x in found if x["report"]["verdict"] == "good"]
        lags, sizes = (
            [x["report"]["parameters"].get(key, {"value": np.nan})["value"] / x[true] for x in found]
            for key, true in ((LAG, "truth"), ("walk.line.width", "width"))
        )
        spreads = (" / ".join(f"{x:.2f}" for x in np.percentile(own, [16, 50, 84])) for own in (lags, sizes))
        rows.append([name, len(found), *("" if "nan" in x else x for x in spreads)])
    print_table((f"{count} top hats", "`good`", "lag over its centre", "width over its full width"), rows)


def numbers(first: int = 0, count: int = 60) -> None:
    rows = []
    for name in "lags_per_cadence", "peaks", "jitter":
        value, counts = getattr(RESPONSE_SCAN, name), []
        for factor in 0.5, 1, 2:
            with scaled(RESPONSE_SCAN, name, factor):
                counts.append(
                    sum(x["is_right"] for x in across(partial(solved, echoes.ECHO), range(first, first + count)))
                )
        rows.append([name, value, *counts])
    print_table(("number", "value", f"right of {count}, at half", "at it", "at twice"), rows)


def main() -> None:
    for section in real, intervals, verdicts, thresholds, widths, numbers:
        section()


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(int, sys.argv[2:]))
