"""The series of a config, as far as they are known before any data are read."""

from collections.abc import Sequence

from celcli.data.columns.labels import listed_labels
from celcli.data.options import Entry
from celcli.model.parts.parameters import Observable
from celcli.model.parts.response import FIRST, stands_in
from celcli.model.resolve import Outline
from celcli.model.spec import ModelSpec, Tied

ANY_LABEL = "*"  # stands for the labels of a split that the config does not mention


def outline_series(spec: ModelSpec, entries: Sequence[Entry], files: int) -> list[Outline]:
    """A name that the model uses and no entry has is taken for a label of some split."""
    every, found = frozenset(range(files)), []
    for entry in entries:
        labels = (listed_labels(entry.data) or [f"{entry.name}{ANY_LABEL}"]) if entry.data.split else [entry.name]
        found += [Outline(label, (entry.name,), _sights([entry]), every) for label in labels]
    if split := [entry for entry in entries if entry.data.split]:
        known = {name for series in found for name in (series.name, *series.entries)}
        observables, owners = _sights(split), tuple(x.name for x in split)
        unknown = [name for name in mentioned_series(spec, files) if name not in known]
        found += [Outline(name, owners, observables, every) for name in unknown]
    has_stand_ins = any(stands_in(name, ()) for part in spec.kernel for name in part.response)
    if has_stand_ins and [series.name for series in found][:1] == [entries[0].name + ANY_LABEL]:
        found.insert(0, found[0]._replace(name=FIRST))  # so that `others` has some too
    return list({series.name: series for series in found}.values())


def _sights(entries: Sequence[Entry]) -> frozenset[Observable]:
    light = [Observable.PHOTOMETRY for entry in entries if entry.data.may_be_photometry]
    return frozenset([*light, *(Observable.VELOCITY for entry in entries if entry.data.stated_kind in (None, "rv"))])


def mentioned_series(spec: ModelSpec, files: int) -> list[str]:
    names = [name for part in spec.walk() for name in (*part.series, *part.copies)]
    names += [name for part in spec.kernel for name in part.response if not stands_in(name, ())]
    parts = {part.name for part in spec.walk()}
    for stated in spec.stated(files).values():
        if isinstance(stated.setting, Tied) and len(steps := stated.setting.target.rsplit(".", 2)) == 3:
            names += [steps[1]] * (steps[0] in parts and ".".join(steps[:2]) not in parts)
    return list(dict.fromkeys(names))
