"""`celcli.load`."""

from celcli.config import GivenConfig
from celcli.data import Data
from celcli.jobs.common.options import Options, Overrides
from celcli.jobs.common.prepare import prepare
from celcli.model.problem import Problem


def load(config: GivenConfig, *data: Data, overrides: Overrides = (), threads: int | None = 1) -> Problem:
    """Bind a config to the data of one star, for an optimiser or a sampler of your own.

    Args: `config`, `data`, `overrides` and `threads` are as for `fit`. `data.clip` needs a fit, so it is not applied.
    Returns: the problem, with `names`, `start`, `log_likelihood`, `log_prior` and `log_posterior`.
    """
    return prepare(config, data, Options(overrides=overrides, threads=threads)).problem
