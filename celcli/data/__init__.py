"""Files to a light curve, with the count of what was dropped and why."""

from celcli.data.lightcurve import DataOptions, LightCurve, Source

__all__ = ["DataOptions", "LightCurve", "Source"]
