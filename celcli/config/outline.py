"""The series of a config, as far as they are known before any data are read."""

from collections.abc import Sequence

from celcli.data.columns.labels import listed_labels
from celcli.data.options import Entry
from celcli.model.parts.parameters import Observable
from celcli.model.parts.response import FIRST, is_placeholder
from celcli.model.resolve import Outline
from celcli.model.spec import ModelSpec, Tied

ANY_LABEL = "*"  # stands for the labels of a split that the config does not mention


def outline_series(spec: ModelSpec, entries: Sequence[Entry], files: int) -> list[Outline]:
    """Return the series that the entries and the model show.

    A name that the model uses and no entry has is taken for a label of some split.
    """
    all_files = frozenset(range(files))
    outlines = []
    for entry in entries:
        labels = (listed_labels(entry.data) or [f"{entry.name}{ANY_LABEL}"]) if entry.data.split else [entry.name]
        outlines += [Outline(label, (entry.name,), _observables([entry]), all_files) for label in labels]
    if split := [entry for entry in entries if entry.data.split]:
        known = {name for series in outlines for name in (series.name, *series.entries)}
        owners = tuple(entry.name for entry in split)
        unknown = [name for name in mentioned_series(spec, files) if name not in known]
        outlines += [Outline(name, owners, _observables(split), all_files) for name in unknown]
    has_placeholders = any(is_placeholder(name, ()) for part in spec.kernel for name in part.response)
    if has_placeholders and [series.name for series in outlines][:1] == [entries[0].name + ANY_LABEL]:
        outlines.insert(0, outlines[0]._replace(name=FIRST))  # so that `others` has some too
    return list({series.name: series for series in outlines}.values())


def _observables(entries: Sequence[Entry]) -> frozenset[Observable]:
    """Return what the series of these entries may hold."""
    observables = set()
    if any(entry.data.may_be_photometry for entry in entries):
        observables.add(Observable.PHOTOMETRY)
    if any(entry.data.stated_kind in (None, "rv") for entry in entries):
        observables.add(Observable.VELOCITY)
    return frozenset(observables)


def mentioned_series(spec: ModelSpec, files: int) -> list[str]:
    """Return the name of each series that the model mentions: in a part, an option, a response or a `same_as`."""
    names = [name for part in spec.walk() for name in (*part.series, *part.copies, *part.part.named_series)]
    names += [name for part in spec.kernel for name in part.response if not is_placeholder(name, ())]
    parts = {part.name for part in spec.walk()}
    for stated in spec.parameter_specs(files).values():
        if isinstance(stated.setting, Tied) and len(steps := stated.setting.target.rsplit(".", 2)) == 3:
            owner, series, _ = steps
            if owner in parts and f"{owner}.{series}" not in parts:  # the middle step may also name a factor
                names.append(series)
    return list(dict.fromkeys(names))
