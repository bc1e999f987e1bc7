"""What follows from a fit's parameters and the star's, as each kind of signal gives it.

The model may be a result's description, which has no likelihood and needs no plug-in.
"""

import numpy as np

from celcli.analysis.signals.kind import Derived, counted_signals, every_signal
from celcli.analysis.verdict.verdict import Verdict
from celcli.containers import Floats, Report
from celcli.model.model import Model
from celcli.posterior.fit import Fit

_MAX_SAMPLES = 8000  # from which the percentiles are taken


def derived_values(model: Model, fit: Fit, samples: Floats) -> list[Derived]:
    """Return each derived value: at the fit and the star's medians, and then at each sample and a draw of the star."""
    thetas = np.vstack([fit.theta, samples])
    draws = model.spec.star.draws(len(samples))
    star = {key: np.r_[median, draws[key]] for key, median in model.spec.star.medians().items()}
    return [derived for signal in every_signal(model, fit.theta) for derived in signal.derived(fit, thetas, star)]


def describe_derived(model: Model, fit: Fit, samples: Floats | None) -> dict[str, Report]:
    """Return the report's entry for each derived value. The percentiles carry the star's errors too."""
    if samples is None:
        samples = np.empty((0, len(fit.theta)))
    samples = samples[np.random.default_rng(0).permutation(len(samples))[:_MAX_SAMPLES]]
    report = {}
    for name, values, unit, error in derived_values(model, fit, samples):
        entry = {"value": values[0], "unit": unit}
        if error:
            entry["error"] = error
        if len(samples):
            entry |= zip(("p16", "median", "p84"), np.percentile(values[1:], [16, 50, 84]), strict=True)
        report[name] = entry
    return report


def describe_timing(model: Model, fit: Fit, samples: Floats | None) -> dict[str, list[Report]]:
    """Return, by the part's name, the table of the events that each have a time of their own."""
    tables = {}
    for signal in every_signal(model, fit.theta):
        if rows := signal.event_times(fit, samples):
            tables[signal.name] = rows
    return tables


def describe_signals(model: Model, fit: Fit, verdict: Verdict) -> list[Report]:
    """Return a row for each signal of the parts with a `count`, in order of period."""
    scores, rows = verdict.signals or {}, []
    for signal in sorted(counted_signals(model, fit.theta), key=lambda signal: signal.cycle_length):
        own, (score, marks, is_judged) = verdict.on_signal(signal.name), scores[signal.name]
        judgement = {"verdict": own.word if is_judged else None, "reasons": list(map(str, own.reasons))}
        about = {"parameter": signal.amplitude_key, "unit": signal.amplitude_unit, "marks": marks}
        rows.append({"name": signal.name, **signal.row(fit), "score": score, **judgement, **about})
    return rows
