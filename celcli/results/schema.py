"""The stored format: every path and key of a result file, and the attribute that each is kept in.

Users' files hold these names, so none may change. docs/result-file.md gives their meanings.
"""

from collections.abc import Mapping
from typing import Any

FORMAT_VERSION = 3


class Record:
    """Stored keys. One that is given as key="attribute" has another name in the code."""

    def __init__(self, *keys: str, **renamed: str) -> None:
        self._attributes = {key: key for key in keys} | renamed

    def store(self, item: object) -> dict[str, Any]:
        return {key: getattr(item, attribute) for key, attribute in self._attributes.items()}

    def load(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Return the attributes from JSON, or from an HDF5 group or its attributes."""
        return {attribute: _native(stored[key]) for key, attribute in self._attributes.items()}


def _native(value: Any) -> Any:
    if hasattr(value, "shape"):
        content = value[()]
        return content if content.shape else content.item()
    return tuple(value) if isinstance(value, list) else value


# The root has the attributes VERSION and SEED, the config's text, and four texts of JSON.
VERSION = "format_version"
SEED = "seed"
CONFIG = "config"
MODEL = "model"
REQUEST = "request"
REPORT = "report"
RUN = "run"
RUN_KEYS = Record(
    *("config_name", "overrides", "fit_warnings", "ess_wanted", "max_steps", "is_finished", "seconds", "versions")
)
VERDICT = "verdict"  # in RUN; a result from before there were verdicts has none
VERDICT_KEYS = Record("word", "asked", "names", "score")
REASONS = "reasons"  # a list of FINDING, in VERDICT
WARNINGS = "warnings"  # a list of FINDING, in ABOUT
FINDING = Record("code", "message", "part", "value", "parameters")
LEFT_OUT = "left_out"  # in RUN: the score of each optional part that the model lacks
SIGNALS = "signals"  # in VERDICT, if a part has a `count`: a SIGNAL_SCORE by the name of each signal
SIGNAL_SCORE = Record("score", "marks", "is_judged")
UPPER_LIMITS = "upper_limits"  # in VERDICT, by the name of each amplitude that is not detected
LIMITS = "limits"  # in RUN, once they have been worked out
LIMITS_KEYS = Record("part", "parameter", "unit", "periods", "thresholds", "size", "size_unit", "sizes")
NEXT_SIGNAL = "next_signal"  # in RUN, likewise
NEXT_SIGNAL_KEYS = Record("name", "period", "amplitude", "upper_limit", "parameter", "unit", "score", "reasons")
SAMPLE_OPTIONS = "sample"  # in RUN: the `sample` keys of the chain's last run
EVIDENCE = "evidence"  # in RUN, once it has been worked out
EVIDENCE_KEYS = Record("log_evidence", "error", "precision", "n", "points", "best_log_posterior", "if_wider")
REQUEST_DATA = Record(
    *("unit", "quality", "time", "value", "error", "kind", "time_unit", "decimal", "encoding", "select"),
    *("time_range", "exposure", "clip", "value_unit", "split", "normalise", "bin"),
    *("hdu", "time_system", "barycentre", "repeats", "target"),
)

# ABOUT is JSON. Beside its own keys it lists the names of the rows of REGRESSORS and of INDICATORS, the SOURCES and the
# SERIES.
DATA = "data"
ABOUT = "about"
REGRESSORS = "regressors"
INDICATORS = "indicators"
SOURCES = "sources"
SERIES = "series"
DATA_COLUMNS = Record("time", "value", "error", "file_index", "series_index", "offset_index", exposure="exposures")
ABOUT_KEYS = Record("time_system", "notes", "assumptions")
SERIES_MEANING = Record("name", "entry", "unit", "kind", "label", "value_unit", "quantity")
SERIES_OFFSETS = Record("offsets", "may_have_steps", "baseline", level_span="offset_span")
SOURCE = Record(
    *("path", "format", "target", "sha256", "rows", "kept", "dropped", "columns", "file_index", "entry"),
    *("time_error", "is_zero_assumed"),
    own_light="own_flux_fraction",
)

MAP = "map"
NAMES = "parameter_names"
MAP_ARRAYS = Record(
    *("theta", "error", "bound", "log_likelihood", "log_posterior"),
    *("starts", "starts_at_best"),
    rivals="secondary",
    rival_log_likelihood="secondary_log_likelihood",
)

# MCMC is laid out for emcee, which fixes its other names. POSTERIOR and STATISTICS show it to ArviZ.
MCMC = "mcmc"
SAMPLER = "sampler"
POSTERIOR = "posterior"
STATISTICS = "sample_stats"
MCMC_ARRAYS = Record(chain="theta", log_prob="log_posterior")
MCMC_ATTRIBUTES = Record("burn", iteration="steps", nwalkers="walkers")
RANDOM_STATE = [f"random_state_{index}" for index in range(5)]
SAMPLER_ARRAYS = Record("position", height="log_density")
SAMPLER_ATTRIBUTES = Record("moves", "burn_in_end", "rejected")
