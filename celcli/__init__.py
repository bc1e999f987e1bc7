"""Gaussian-process inference on time series. The names in `__all__`, and `celcli.extend`, are the public interface."""

import importlib

from celcli._version import VERSION as __version__

# Each is imported on first use, so that `celcli --help` loads nothing heavy.
_HOMES = {
    "CelcliError": "errors",
    "Problem": "model.problem",
    "Result": "results.result",
    "batch": "survey.batch",
    "bic": "jobs.bic",
    "check": "jobs.check",
    "evidence": "jobs.evidence",
    "export": "jobs.export",
    "fit": "jobs.fit",
    "init": "jobs.init",
    "limits": "jobs.limits",
    "load": "jobs.load",
    "plot": "jobs.plot",
    "predict": "jobs.predict",
    "psd": "jobs.psd",
    "read_result": "results.reading",
    "report": "pages.report",
    "sample": "jobs.sample",
    "schema": "jobs.schema",
    "simulate": "jobs.simulate",
    "summary": "survey.summary",
}

TYPE_CHECKING = False  # type checkers take this as true, and it saves importing `typing`
if TYPE_CHECKING:
    from celcli.errors import CelcliError as CelcliError
    from celcli.jobs.bic import bic as bic
    from celcli.jobs.check import check as check
    from celcli.jobs.evidence import evidence as evidence
    from celcli.jobs.export import export as export
    from celcli.jobs.fit import fit as fit
    from celcli.jobs.init import init as init
    from celcli.jobs.limits import limits as limits
    from celcli.jobs.load import load as load
    from celcli.jobs.plot import plot as plot
    from celcli.jobs.predict import predict as predict
    from celcli.jobs.psd import psd as psd
    from celcli.jobs.sample import sample as sample
    from celcli.jobs.schema import schema as schema
    from celcli.jobs.simulate import simulate as simulate
    from celcli.model.problem import Problem as Problem
    from celcli.pages.report import report as report
    from celcli.results.reading import read_result as read_result
    from celcli.results.result import Result as Result
    from celcli.survey.batch import batch as batch
    from celcli.survey.summary import summary as summary
else:
    __all__ = ["__version__", *_HOMES]

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'celcli' has no attribute {name!r}")
        return getattr(importlib.import_module(f"celcli.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
