"""The choice of compiled core for this CPU."""

import functools
import importlib
import importlib.util
import os
import sys
from types import ModuleType

from celcli import _core
from celcli.errors import CelcliError

_MODULES = {"baseline": "celcli._core", "avx2": "celcli._core_avx2", "avx512": "celcli._core_avx512"}


@functools.cache
def available_builds() -> tuple[str, ...]:
    """Return the builds that are installed and that this CPU can run, fastest last."""
    return tuple(name for name in _core.instruction_sets() if importlib.util.find_spec(_MODULES[name]))


def chosen_build() -> str:
    forced = os.environ.get("CELCLI_SIMD", "").strip().lower()
    if forced and forced not in available_builds():
        raise CelcliError(
            f"CELCLI_SIMD is '{forced}', which this machine cannot run. "
            f"Unset it, or use one of: {', '.join(available_builds())}."
        )
    return forced or available_builds()[-1]


def load_core() -> ModuleType:
    name = _MODULES[chosen_build()]
    return sys.modules.get(name) or importlib.import_module(name)
