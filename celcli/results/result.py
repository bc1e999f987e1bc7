"""Everything that a run found, and all that is needed to work on from it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from celcli.analysis.derived import describe_derived
from celcli.analysis.timing import describe_timing
from celcli.analysis.verdict.verdict import Verdict
from celcli.analysis.warnings import convergence_warnings, missed_optimum_warnings, rejection_warnings
from celcli.data.series import LightCurve
from celcli.integrate.evidence import Evidence
from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import diagnose
from celcli.model.problem import Problem
from celcli.optimise.fit import Fit
from celcli.results.stored_model import load_model
from celcli.strict_json import plain


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """`report` is what `--json` prints; `problem` is the model on the data as fitted."""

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
    is_finished: bool = True  # False at a checkpoint
    seconds: float = 0.0  # of all the runs that made it
    versions: dict[str, str] = field(default_factory=dict)
    path: Path | None = None

    @cached_property
    def problem(self) -> Problem:
        return Problem(load_model(self.model), self.curve)

    @cached_property
    def report(self) -> dict[str, Any]:
        model, fit, chain = self.problem.model, self.fit, self.chain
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
        warnings = [*self.curve.warnings, *(verdict.reasons if verdict else ()), *self.fit_warnings]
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
                for rival, log_likelihood in zip(fit.rivals, fit.rival_log_likelihood, strict=True)
            ],
        }
        if known := self.evidence:
            report |= {"log_evidence": known.log_evidence, "log_evidence_error": known.error, "evidence_n": known.n}
        if chain:
            found = diagnose(chain, self.ess_wanted)
            columns = *model.priors.percentiles(chain.samples(), [16, 50, 84]), found.tau, found.ess, found.rhat
            for entry, row in zip(parameters.values(), np.transpose(columns), strict=True):
                entry.update(zip(("p16", "median", "p84", "tau", "ess", "rhat"), row, strict=True))
            doubts = convergence_warnings(list(model.names), chain, found) + missed_optimum_warnings(
                self.problem, fit, chain
            )
            warnings += doubts + rejection_warnings(chain)
            verdict = verdict and verdict.with_doubts(doubts)
            report |= {
                "converged": found.converged,
                "finished": self.is_finished,
                "gave_up": not found.converged and chain.steps >= (self.max_steps or np.inf),
                "steps": chain.steps,
                "steps_needed": found.steps_needed,
                "burn": chain.burn,
                "walkers": chain.walkers,
                "acceptance": chain.accepted().mean() / max(chain.steps - 1, 1),
                "rejected": chain.rejected,
            }
        report |= {
            "verdict": verdict and verdict.word,
            "reasons": verdict.reasons if verdict else [],
            "answer": verdict.names if verdict else [],
            "score": verdict and verdict.score,
        }
        samples = chain.samples() if chain else None
        report |= {"derived": describe_derived(model, fit, samples), "timing": describe_timing(model, fit, samples)}
        return plain(report | {"seconds": self.seconds, "warnings": warnings, "parameters": parameters})
