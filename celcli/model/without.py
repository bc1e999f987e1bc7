"""A model less some of its parts: the noise that a search works under, and what a signal is judged against."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from celcli.arrays import Floats
from celcli.model.model import Component, Model
from celcli.model.problem import Problem
from celcli.model.spec import PartSpec, Setting, Tied
from celcli.model.terms.granulation import Granulation


def is_searched(model: Model, component: Component[Any]) -> bool:
    """Whether some free parameter of it has many optima."""
    slots = (leaf.slots.get(key, np.inf) for leaf in component.walk() for key in leaf.part.searched)
    return any(slot < len(model.names) for slot in slots)


def without(problem: Problem, removed: Collection[str], smoothed: Collection[str] = ()) -> Problem:
    """The parts are given by name. A `smoothed` term gives way to red noise, which may hold its power but no period."""
    model = problem.model
    stated = model.spec.stated(model.files)
    gone = {leaf.name for part in model.spec.walk() if part.name in (*removed, *smoothed) for leaf in part.walk()}

    def untied(_: str, setting: Setting) -> Setting:
        is_loose = isinstance(setting, Tied) and stated[setting.target].part.name in gone
        return stated[setting.target].setting if isinstance(setting, Tied) and is_loose else setting

    def left_of(parts: tuple[PartSpec, ...]) -> tuple[PartSpec, ...]:
        return tuple(
            PartSpec(part.name, Granulation(), place=part.place, series=part.series, each=bool(part.copies))
            if part.name in smoothed
            else part.with_settings(untied)
            for part in parts
            if part.name not in removed
        )

    return problem.with_model(replace(model.spec, kernel=left_of(model.spec.kernel), mean=left_of(model.spec.mean)))


def carried_over(source: Model, theta: Floats, target: Model) -> Floats:
    """The values of the parameters that two such models share, in the order of `target`; NaN for its others."""
    values = dict(zip(source.names, theta, strict=True))
    return np.array([values.get(name, np.nan) for name in target.names])
