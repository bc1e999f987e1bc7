"""The paper's five examples, beside answers from celerite2 and emcee, and beside the paper's own figures."""

import tempfile

import celcli
from benchmarks.measuring import print_table
from tests.support.stars import PERCENTILES, REFERENCE, example


def main() -> None:
    runs, rows = [], []
    for number, known in REFERENCE.items():
        with tempfile.TemporaryDirectory() as folder:
            report = celcli.sample(*example(int(number), folder), ess=known["paper_ess"]).report
        best, ess = f"{report['log_likelihood']:.3f}", min(entry["ess"] for entry in report["parameters"].values())
        effort = f"{ess:.0f}", known["paper_ess"], report["steps"], f"{report['seconds']:.1f}"
        runs.append((number, report["n"], best, known.get("log_likelihood", ""), *effort))
        for name, paper in known["paper"].items():
            ours = [report["parameters"][name][key] for key in PERCENTILES]
            cells = (" / ".join(f"{x:.5g}" for x in three) for three in (ours, known["percentiles"].get(name, ())))
            rows.append((number, f"`{name}`", *cells, paper))
    print_table(("example", "N", "best ln L", "reference", "effective samples", "paper's", "steps", "seconds"), runs)
    print_table(("example", "parameter", "16th / 50th / 84th percentile", "reference", "paper"), rows)
