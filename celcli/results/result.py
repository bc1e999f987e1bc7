"""Everything that a run found, and all that is needed to work on from it."""

import textwrap
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from celcli.analysis.derived import derived_values, describe_derived, describe_signals, describe_timing
from celcli.analysis.limits import Limits
from celcli.analysis.solution import NextSignal, Solution
from celcli.analysis.upper_limits import upper_limits
from celcli.analysis.verdict.verdict import DOUBTFUL, GOOD, Verdict
from celcli.analysis.warnings import convergence_warnings, missed_optimum_warnings, rejection_warnings, weighed_by_chain
from celcli.containers import Floats, plain
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.findings import Caution, DataReason, Finding, Reason
from celcli.integrate.evidence import Evidence
from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import Diagnostics, diagnose
from celcli.model.edits import optional_names
from celcli.model.model import Model
from celcli.model.problem import Problem
from celcli.model.spec import ModelSpec
from celcli.posterior.fit import Fit
from celcli.present.paper_table import PaperTable, paper_table
from celcli.present.signals import signal_listings
from celcli.present.text import answer_lines, optional_lines, result_lines, state_lines, upper_limit_lines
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
    verdict: Verdict  # of the fit alone: see `overall_verdict`
    left_out: dict[str, float] = field(default_factory=dict)  # the score of each optional part that the model lacks
    next_signal: NextSignal | None = None  # if a part has a `count`
    chain: Chain | None = None
    evidence: Evidence | None = None
    limits: Limits | None = None
    ess_wanted: int = 0
    max_steps: int | None = None  # None for a chain of fixed length
    sample_options: dict[str, Any] | None = None  # the `sample` keys of the chain's last run; none in format 1
    is_finished: bool = True  # False while a chain that was asked for is yet to be run, and at a checkpoint
    seconds: float = 0.0  # of all the runs that made it
    versions: dict[str, str] = field(default_factory=dict)
    path: Path | None = None

    def __repr__(self) -> str:
        notes = [f"Note: {note}" for note in self.curve.notes]
        warnings = [f"Warning: {warning}" for warning in self.all_warnings]
        lines = list(result_lines(self.report))
        for remark in notes + warnings:
            lines += textwrap.wrap(remark, _WIDTH, subsequent_indent="  ")
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        from celcli.present.html import render

        return render("present/notebook.html", **self.as_shown())

    def as_shown(self) -> dict[str, Any]:
        """Return what a notebook and a page both show."""
        report = self.report
        shown = {"answers": answer_lines(report), "warnings": self.all_warnings, "state": state_lines(report)}
        shown["remarks"] = [*optional_lines(report), *upper_limit_lines(report)]
        return shown | {
            "signals": signal_listings(report),
            "report": report,
            "table": self.table,
            "notes": self.curve.notes,
        }

    @property
    def all_warnings(self) -> list[str]:
        return [*self.report["warnings"], *filter(None, [self.plugin_trouble])]

    @cached_property
    def table(self) -> PaperTable:
        return paper_table(self.report, self.description, self.curve.time_system, self.curve.star_name)

    @cached_property
    def problem(self) -> Problem:
        """The model on the data as fitted. It needs any plug-in that the model uses, as that was."""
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
    def solution(self) -> Solution:
        """The fit, from which other models can be fitted."""
        return Solution(self.problem, self.fit, None, self.seed, self.left_out, self.next_signal)

    @cached_property
    def offered(self) -> ModelSpec:
        """The config's model with every prior resolved: all its optional parts, and a signal of each with a `count`."""
        stored = self.request["model"]
        return load_model(stored, installed_types(stored.get("plugins", {}), self.name))

    @property
    def asked(self) -> tuple[str, ...]:
        """The config's `answer`."""
        return self.verdict.asked

    @property
    def name(self) -> str:
        """What a message calls it."""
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
        theta = self.chain.samples()
        samples = dict(zip(self.description.names, theta.T, strict=True))
        for derived in derived_values(self.description, self.fit, theta):
            samples.setdefault(derived.name, derived.values[1:])
        return samples | {"log_posterior": self.chain.log_posterior[self.chain.burn :].ravel()}

    @cached_property
    def overall_verdict(self) -> Verdict:
        """The fit's verdict, with any doubts about the chain, and without those that the chain has settled."""
        return self._weighed_verdict.with_doubts(self._chain_doubts)

    @cached_property
    def _weighed_verdict(self) -> Verdict:
        """The fit's verdict, once a converged chain has weighed its secondary modes."""
        verdict = self.verdict
        if not self.chain or self._chain_doubts or verdict.word != DOUBTFUL:
            return verdict
        reasons = []
        for reason in verdict.reasons:
            if reason.code == Reason.RIVAL_OPTIMUM:
                reasons += weighed_by_chain(reason, self.description, self.fit, verdict.names, self.chain)
            else:
                reasons.append(reason)
        return replace(verdict, word=GOOD, reasons=()).with_doubts(reasons)

    @cached_property
    def _diagnostics(self) -> Diagnostics:
        assert self.chain
        return diagnose(self.chain, self.ess_wanted)

    @cached_property
    def _chain_doubts(self) -> list[Finding]:
        if not self.chain:
            return []
        unconverged = convergence_warnings(list(self.description.names), self.chain, self._diagnostics)
        return unconverged + missed_optimum_warnings(self.description, self.fit, self.chain)

    @cached_property
    def report(self) -> dict[str, Any]:
        """What `--json` prints."""
        model, fit, verdict = self.description, self.fit, self.overall_verdict
        report = self._describe_fit()
        if evidence := self.evidence:
            report["log_evidence"] = evidence.log_evidence
            report["log_evidence_error"] = evidence.error
            report["evidence_n"] = evidence.n
        if self.chain:
            report |= self._describe_chain(self.chain)
        samples = self.chain.samples() if self.chain else None
        report |= {
            "finished": self.is_finished,
            "verdict": verdict.word_in_json,
            "reasons": list(map(str, verdict.reasons)),
            "findings": list(map(asdict, [*verdict.reasons, *self._cautions])),
            "kept": optional_names(model.spec),
            "left_out": self.left_out,
            "assumptions": self.curve.assumptions,
            "answer": verdict.names,
            "score": verdict.score,
            "derived": describe_derived(model, fit, samples),
            "upper_limits": upper_limits(model, self.verdict, samples),
            "timing": describe_timing(model, fit, samples),
            "seconds": self.seconds,
            "warnings": self._warnings(),
            "parameters": self._describe_parameters(samples),
        }
        if self.next_signal:
            report |= {"signals": describe_signals(model, fit, verdict), "next_signal": self.next_signal._asdict()}
        return plain(report | (self.limits.describe() if self.limits else {}))

    def _describe_fit(self) -> dict[str, Any]:
        """Return the report's entries on the data and the fit."""
        fit, names = self.fit, self.description.names
        return {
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
                {"log_likelihood": log_likelihood, "values": dict(zip(names, theta, strict=True))}
                for theta, log_likelihood in zip(fit.secondary, fit.secondary_log_likelihood, strict=True)
            ],
        }

    def _describe_chain(self, chain: Chain) -> dict[str, Any]:
        """Return the report's entries on the chain as a whole."""
        diagnostics = self._diagnostics
        return {
            "converged": diagnostics.converged,
            "gave_up": not diagnostics.converged and chain.steps >= (self.max_steps or np.inf),
            "steps": chain.steps,
            "steps_needed": diagnostics.steps_needed,
            "burn": chain.burn,
            "walkers": chain.walkers,
            "acceptance": chain.accepted().mean() / max(chain.steps - 1, 1),
            "rejected": chain.rejected,
            "held": list(compress(self.description.names, chain.is_held)),
        }

    def _describe_parameters(self, samples: Floats | None) -> dict[str, dict[str, Any]]:
        """Return the report's entry for each free parameter, with its percentiles and diagnostics from any chain."""
        model, fit = self.description, self.fit
        of_chain = {}
        if samples is not None:
            is_held = np.isnan(self._diagnostics.tau)
            low, median, high = np.where(is_held, np.nan, model.priors.percentiles(samples, [16, 50, 84]))
            columns = low, median, high, self._diagnostics.tau, self._diagnostics.ess, self._diagnostics.rhat
            of_chain = dict(zip(("p16", "median", "p84", "tau", "ess", "rhat"), columns, strict=True))
        return {
            variable.name: {
                "value": fit.theta[index],
                "error": fit.error[index],
                "at_bound": bool(fit.bound[index]),
                "unit": variable.unit,
                **{key: column[index] for key, column in of_chain.items()},
            }
            for index, variable in enumerate(model.variables)
        }

    @property
    def _cautions(self) -> list[Finding]:
        """What the fit and the reader found that leaves the verdict as it is."""
        return [warning for warning in self.curve.warnings if warning.code in set(Caution)]

    def _warnings(self) -> list[str]:
        """Return every warning: of the data, of the fit and its verdict, and of the chain."""
        # A fault of the data is among the reasons if it may have changed the answer, and is no warning if it cannot.
        of_data = [warning for warning in self.curve.warnings if warning.code not in set(DataReason)]
        warnings = list(map(str, [*of_data, *self._weighed_verdict.reasons, *self.fit_warnings, *self._chain_doubts]))
        return warnings + rejection_warnings(self.chain) if self.chain else warnings
