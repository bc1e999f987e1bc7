"""A model as a config states it, before the data have scaled its default priors."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from celcli.model.parts.base import Mean, Term, discover
from celcli.model.parts.parameters import Parameter
from celcli.model.parts.response import RESPONSE
from celcli.model.priors import Prior
from celcli.model.star import NO_STAR, Star
from celcli.wording import distinct_titles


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
    place: str = field(default="", compare=False)


Setting: TypeAlias = Fixed | Free | Tied


@dataclass(frozen=True)
class PartSpec:
    name: str  # the whole path: "qp.envelope" for a factor of a product
    part: Any  # a Term in the kernel, and a Mean in the mean
    settings: Mapping[str, Setting] = field(default_factory=dict)
    factors: tuple["PartSpec", ...] = ()
    place: str = ""  # file and line, for a message
    series: tuple[str, ...] = ()  # those that it applies to; with none, all that it can
    each: bool | tuple[str, ...] = False  # the parameters that each series has for itself, beside those in `copies`
    copies: Mapping[str, Mapping[str, Setting]] = field(default_factory=dict)  # settings by series
    response: Mapping[str, Mapping[str, Setting]] = field(default_factory=dict)  # likewise, of how each sees a term

    def walk(self) -> Iterator["PartSpec"]:
        yield self
        for factor in self.factors:
            yield from factor.walk()

    def full_name(self, series: str, key: str) -> str:
        return f"{self.name}.{series}.{key}" if series else f"{self.name}.{key}"

    def with_settings(self, change: Callable[[str, Setting], Setting]) -> "PartSpec":
        """`change` gets each setting under its parameter's full name, the factors' too."""

        def changed(own: Mapping[str, Mapping[str, Setting]]) -> dict[str, Mapping[str, Setting]]:
            return {
                series: {key: change(self.full_name(series, key), setting) for key, setting in settings.items()}
                for series, settings in own.items()
            }

        shared, copies, response = changed({"": self.settings})[""], changed(self.copies), changed(self.response)
        factors = tuple(factor.with_settings(change) for factor in self.factors)
        return replace(self, settings=shared, copies=copies, response=response, factors=factors)


class Stated(NamedTuple):
    """One parameter as the config has it."""

    part: PartSpec
    series: str  # none for one that the part's series share
    parameter: Parameter
    setting: Setting

    @property
    def is_response(self) -> bool:
        return self.series in self.part.response


@dataclass(frozen=True)
class ModelSpec:
    kernel: tuple[PartSpec, ...]
    mean: tuple[PartSpec, ...]
    star: Star = NO_STAR

    def walk(self) -> Iterator[PartSpec]:
        for spec in (*self.kernel, *self.mean):
            yield from spec.walk()

    def with_settings(self, change: Callable[[str, Setting], Setting]) -> "ModelSpec":
        kernel, mean = (tuple(part.with_settings(change) for part in parts) for parts in (self.kernel, self.mean))
        return replace(self, kernel=kernel, mean=mean)

    def unused_name(self, name: str) -> str:
        return distinct_titles({name: name}, {part.name for part in self.walk()})[name]

    def stated(self, files: int) -> dict[str, Stated]:
        """The parameters that have a setting, by name and in order. After `resolve`, that is all of them."""
        found: dict[str, Stated] = {}
        for part in self.walk():
            known = {parameter.name: parameter for parameter in part.part.parameters(files)}
            for series, settings in ("", part.settings), *part.copies.items():
                found |= {part.full_name(series, x): Stated(part, series, known[x], settings[x]) for x in settings}
            for series, settings in part.response.items():
                found |= {part.full_name(series, x): Stated(part, series, RESPONSE[x], settings[x]) for x in settings}
        return found

    def columns_needed(self) -> dict[str, tuple[str, ...]]:
        """Each further column of the data, with the series that need it; with none, all do."""
        needed: dict[str, tuple[str, ...]] = {}
        for spec in self.mean:
            for column in spec.part.columns_needed():
                is_for_all = not spec.series or needed.get(column) == ()
                needed[column] = () if is_for_all else (*needed.get(column, ()), *spec.series)
        return needed


@functools.cache
def term_types() -> dict[str, type[Any]]:
    return discover("celcli.model.terms", Term)


@functools.cache
def mean_types() -> dict[str, type[Any]]:
    return discover("celcli.model.means", Mean)
