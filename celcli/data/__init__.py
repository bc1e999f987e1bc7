"""Files, or data in memory, to a light curve, with the count of what was dropped and why."""

from celcli.data.formats.targets import read_target
from celcli.data.given import Data, Dataset, datasets, files_among
from celcli.data.given_times import read_times
from celcli.data.options import DataOptions, Entry
from celcli.data.reader import read_light_curve
from celcli.data.series import LightCurve, Series, Source
from celcli.data.writer import write_light_curve

__all__ = [
    "Data",
    "DataOptions",
    "Dataset",
    "Entry",
    "LightCurve",
    "Series",
    "Source",
    "datasets",
    "files_among",
    "read_light_curve",
    "read_target",
    "read_times",
    "write_light_curve",
]
