"""Gaussian-process inference on light curves. The names in `__all__` are the public interface."""

import importlib

from celcli._version import VERSION as __version__

# Each is imported on first use, so that `celcli --help` loads nothing heavy.
_HOMES = {
    "CelcliError": "errors",
    "batch": "survey.batch",
    "bic": "jobs.bic",
    "check": "jobs.check",
    "evidence": "jobs.evidence",
    "fit": "jobs.fit",
    "init": "jobs.init",
    "load": "jobs.prepare",
    "plot": "jobs.plot",
    "predict": "jobs.predict",
    "psd": "jobs.psd",
    "read_result": "results.reading",
    "sample": "jobs.sample",
    "simulate": "jobs.simulate",
    "summary": "survey.summary",
}
__all__ = ["__version__", *_HOMES]

TYPE_CHECKING = False  # type checkers take this as true, and it saves importing `typing`
if TYPE_CHECKING:
    from celcli.errors import CelcliError as CelcliError
    from celcli.jobs.bic import bic as bic
    from celcli.jobs.check import check as check
    from celcli.jobs.evidence import evidence as evidence
    from celcli.jobs.fit import fit as fit
    from celcli.jobs.init import init as init
    from celcli.jobs.plot import plot as plot
    from celcli.jobs.predict import predict as predict
    from celcli.jobs.prepare import load as load
    from celcli.jobs.psd import psd as psd
    from celcli.jobs.sample import sample as sample
    from celcli.jobs.simulate import simulate as simulate
    from celcli.results.reading import read_result as read_result
    from celcli.survey.batch import batch as batch
    from celcli.survey.summary import summary as summary
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'celcli' has no attribute {name!r}")
        return getattr(importlib.import_module(f"celcli.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
