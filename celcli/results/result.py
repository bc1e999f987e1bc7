"""Everything that a run found, and all that is needed to work on from it."""

import textwrap
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from celcli.analysis.derived import derived_values, describe_derived, describe_timing
from celcli.analysis.verdict.verdict import Verdict
from celcli.analysis.warnings import convergence_warnings, missed_optimum_warnings, rejection_warnings
from celcli.containers import Floats, plain
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.findings import DataReason
from celcli.integrate.evidence import Evidence
from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import diagnose
from celcli.model.model import Model
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit
from celcli.present.paper_table import PaperTable, paper_table
from celcli.present.text import answer_lines, result_lines, state_lines
from celcli.results.stored_model import load_model
from celcli.results.stored_plugins import changed, described_types, installed_types
from celcli.wording import printable

_WIDTH = 79


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What `fit`, `sample` and `read_result` give. `report` is what `--json` prints, `samples` has the chain by name,
    and `problem` is the model on the data as fitted.
    """

    config_name: str
    config_text: str
    overrides: tuple[str, ...]
    seed: int
    request: dict[str, Any]  # what was asked, by content: see `identity`
    model: dict[str, Any]  # the kernel and mean, with every default resolved
    curve: LightCurve  # as fitted: scaled, masked and clipped
    fit: Fit
    fit_warnings: tuple[str, ...]
    verdict: Verdict | None = None  # of the fit; None in a file from before there were verdicts
    chain: Chain | None = None
    evidence: Evidence | None = None
    ess_wanted: int = 0
    max_steps: int | None = None  # None for a chain of fixed length
    sample_options: dict[str, Any] | None = None  # the `sample` keys of the chain's last run; none in format 1
    is_finished: bool = True  # False while a chain that was asked for is yet to be run, and at a checkpoint
    seconds: float = 0.0  # of all the runs that made it
    versions: dict[str, str] = field(default_factory=dict)
    path: Path | None = None

    def __repr__(self) -> str:
        said = [f"Note: {x}" for x in self.curve.notes] + [f"Warning: {x}" for x in self.all_warnings]
        folded = [line for x in said for line in textwrap.wrap(x, _WIDTH, subsequent_indent="  ")]
        return "\n".join(map(printable, [*result_lines(self.report), *folded]))

    def _repr_html_(self) -> str:
        from celcli.present.html import render

        return render("present/notebook.html", **self.as_shown())

    def as_shown(self) -> dict[str, Any]:
        """What a notebook and a page both show."""
        report = self.report
        shown = {"answers": answer_lines(report), "warnings": self.all_warnings, "state": state_lines(report)}
        return shown | {"report": report, "table": self.table, "notes": self.curve.notes}

    @property
    def all_warnings(self) -> list[str]:
        return [*self.report["warnings"], *filter(None, [self.plugin_trouble])]

    @cached_property
    def table(self) -> PaperTable:
        return paper_table(self.report, self.description, self.curve.time_system, self.curve.star_name)

    @cached_property
    def problem(self) -> Problem:
        plugins = self.model.get("plugins", {})
        problem = Problem(load_model(self.model, installed_types(plugins, self.name)), self.curve)
        if plugins and not np.isclose(problem.log_likelihood(self.fit.theta), self.fit.log_likelihood, 1e-8, 1e-4):
            raise changed(plugins, self.name)
        return problem

    @cached_property
    def description(self) -> Model:
        """The parameters, their units and their priors. Unlike `problem`, it needs no plug-in."""
        if "problem" in vars(self):
            return self.problem.model
        return Model(load_model(self.model, described_types(self.model.get("plugins", {}))), self.curve)

    @property
    def asked(self) -> tuple[str, ...]:
        """The config's `answer`."""
        return self.verdict.asked if self.verdict else ()

    @property
    def name(self) -> str:
        """For a message."""
        return str(self.path or "the result")

    @property
    def plugin_trouble(self) -> str:
        """Why the model cannot be evaluated here, and what to install; nothing if it can."""
        try:
            if "plugins" in self.model:
                _ = self.problem
        except CelcliError as error:
            return str(error)
        return ""

    @cached_property
    def samples(self) -> dict[str, Floats]:
        """Of each parameter and each derived value, by name, and then `log_posterior`. The burn-in is left out."""
        if self.chain is None:
            raise CelcliError(f"{self.name}: it has no chain, and so no samples. 'celcli sample' on it makes one.")
        theta, model = self.chain.samples(), self.description
        own = dict(zip(model.names, theta.T, strict=True))
        derived = {x.name: x.values[1:] for x in derived_values(model, self.fit, theta) if x.name not in own}
        return own | derived | {"log_posterior": self.chain.log_posterior[self.chain.burn :].ravel()}

    @cached_property
    def report(self) -> dict[str, Any]:
        model, fit, chain = self.description, self.fit, self.chain
        parameters: dict[str, dict[str, Any]] = {
            variable.name: {
                "value": fit.theta[index],
                "error": fit.error[index],
                "at_bound": bool(fit.bound[index]),
                "unit": variable.unit,
            }
            for index, variable in enumerate(model.variables)
        }
        verdict = self.verdict
        # A fault of the data is among the reasons if it may have changed the answer, and is no warning if it cannot.
        unjudged = [x for x in self.curve.warnings if not (verdict and x.code in set(DataReason))]
        warnings = [*map(str, (*unjudged, *(verdict.reasons if verdict else ()))), *self.fit_warnings]
        report: dict[str, Any] = {
            "result": None if self.path is None else str(self.path),
            "target": self.curve.target,
            "config": self.config_name,
            "files": self.curve.paths,
            "n": len(self.curve),
            "clipped": sum(source.dropped.get("clipped", 0) for source in self.curve.sources),
            "unit": self.curve.unit,
            "series": self.curve.describe_series(),
            "seed": self.seed,
            "log_likelihood": fit.log_likelihood,
            "log_posterior": fit.log_posterior,
            "starts": fit.starts,
            "starts_at_best": fit.starts_at_best,
            "rivals": [
                {"log_likelihood": log_likelihood, "values": dict(zip(model.names, rival, strict=True))}
                for rival, log_likelihood in zip(fit.secondary, fit.secondary_log_likelihood, strict=True)
            ],
        }
        if known := self.evidence:
            report |= {"log_evidence": known.log_evidence, "log_evidence_error": known.error, "evidence_n": known.n}
        if chain:
            found = diagnose(chain, self.ess_wanted)
            columns = *model.priors.percentiles(chain.samples(), [16, 50, 84]), found.tau, found.ess, found.rhat
            for entry, row in zip(parameters.values(), np.transpose(columns), strict=True):
                entry.update(zip(("p16", "median", "p84", "tau", "ess", "rhat"), row, strict=True))
            doubts = convergence_warnings(list(model.names), chain, found) + missed_optimum_warnings(model, fit, chain)
            warnings += [*map(str, doubts), *rejection_warnings(chain)]
            verdict = verdict and verdict.with_doubts(doubts)
            report |= {
                "converged": found.converged,
                "gave_up": not found.converged and chain.steps >= (self.max_steps or np.inf),
                "steps": chain.steps,
                "steps_needed": found.steps_needed,
                "burn": chain.burn,
                "walkers": chain.walkers,
                "acceptance": chain.accepted().mean() / max(chain.steps - 1, 1),
                "rejected": chain.rejected,
            }
        reasons = verdict.reasons if verdict else ()
        report |= {
            "finished": self.is_finished,
            "verdict": verdict and verdict.word,
            "reasons": list(map(str, reasons)),
            "findings": list(map(asdict, reasons)),
            "assumptions": self.curve.assumptions,
            "answer": verdict.names if verdict else [],
            "score": verdict and verdict.score,
        }
        samples = chain.samples() if chain else None
        report |= {"derived": describe_derived(model, fit, samples), "timing": describe_timing(model, fit, samples)}
        return plain(report | {"seconds": self.seconds, "warnings": warnings, "parameters": parameters})
