"""YAML to a checked description of data and model."""

from celcli.config.config import Config, SampleOptions, parse_config, read_config

__all__ = ["Config", "SampleOptions", "parse_config", "read_config"]
