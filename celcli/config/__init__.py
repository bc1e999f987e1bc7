"""YAML, or a dictionary, to a checked description of data and model."""

from celcli.config.config import Config, SampleOptions, parse_config
from celcli.config.given import GivenConfig, read_config

__all__ = ["Config", "GivenConfig", "SampleOptions", "parse_config", "read_config"]
