"""A model as a config states it, before the data have scaled its default priors."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from celcli.model.parameters import Parameter
from celcli.model.parts import Mean, Term, discover
from celcli.model.priors import Prior


@dataclass(frozen=True)
class Fixed:
    value: float


@dataclass(frozen=True)
class Free:
    prior: Prior | None = None  # None: the default
    init: float | None = None
    place: str = ""  # of the init, for a message


@dataclass(frozen=True)
class Tied:
    target: str


Setting: TypeAlias = Fixed | Free | Tied


@dataclass(frozen=True)
class PartSpec:
    name: str  # the whole path: "qp.envelope" for a factor of a product
    part: Any  # a Term in the kernel, and a Mean in the mean
    settings: Mapping[str, Setting] = field(default_factory=dict)
    factors: tuple["PartSpec", ...] = ()
    place: str = ""  # file and line, for a message

    def entries(self, files: int) -> list[tuple[Parameter, Setting]]:
        """Each parameter in use and its setting: those that the config gives, in its order, then the rest."""
        known = {parameter.name: parameter for parameter in self.part.parameters(files)}
        taken = {known[name].instead_of or name for name in self.settings}
        left_out = [name for name, parameter in known.items() if not parameter.instead_of and name not in taken]
        return [(known[name], self.settings.get(name, Free())) for name in (*self.settings, *left_out)]

    def walk(self) -> Iterator["PartSpec"]:
        yield self
        for factor in self.factors:
            yield from factor.walk()


@dataclass(frozen=True)
class ModelSpec:
    kernel: tuple[PartSpec, ...]
    mean: tuple[PartSpec, ...]

    def walk(self) -> Iterator[PartSpec]:
        for spec in (*self.kernel, *self.mean):
            yield from spec.walk()

    def entries(self, files: int) -> dict[str, tuple[Parameter, Setting]]:
        """Every parameter and its setting, by name."""
        return {f"{part.name}.{x.name}": (x, setting) for part in self.walk() for x, setting in part.entries(files)}

    def columns_needed(self) -> list[str]:
        return list(dict.fromkeys(column for spec in self.mean for column in spec.part.columns_needed()))


@functools.cache
def term_types() -> dict[str, type[Any]]:
    return discover("celcli.model.terms", Term)


@functools.cache
def mean_types() -> dict[str, type[Any]]:
    return discover("celcli.model.means", Mean)
