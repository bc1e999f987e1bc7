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
    """The setting of a parameter that has one value."""

    value: float


@dataclass(frozen=True)
class Free:
    """The setting of a parameter that is fitted."""

    prior: Prior | None = None  # None for the default prior
    init: float | None = None  # the start value, if the config gives one
    place: str = ""  # the file and line of the init, for a message


@dataclass(frozen=True)
class Tied:
    """The setting of a parameter that is the `same_as` another."""

    target: str  # the other's full name
    place: str = field(default="", compare=False)


Setting: TypeAlias = Fixed | Free | Tied


class Count(NamedTuple):
    """How many signals a part with a `count` stands for. Each is a part of its own, named as in "planet2"."""

    name: str  # the part's, in the config
    least: int
    most: int


@dataclass(frozen=True)
class PartSpec:
    """A term or a part of the mean, with the settings of its parameters and the series that it applies to."""

    name: str  # the whole path: "qp.envelope" for a factor of a product
    part: Any  # a Term in the kernel, and a Mean in the mean
    settings: Mapping[str, Setting] = field(default_factory=dict)
    factors: tuple["PartSpec", ...] = ()
    place: str = ""  # file and line, for a message
    series: tuple[str, ...] = ()  # those that it applies to; with none, all that it can
    each: bool | tuple[str, ...] = False  # the parameters that each series has for itself, beside those in `copies`
    copies: Mapping[str, Mapping[str, Setting]] = field(default_factory=dict)  # settings by series
    response: Mapping[str, Mapping[str, Setting]] = field(default_factory=dict)  # how each series sees a term
    is_optional: bool = False  # whether the fit keeps it only if the data need it
    is_automatic: bool = False  # whether the fit sets the part's automatic options
    count: Count | None = None  # if it is one of the signals of a part with a `count`

    def walk(self) -> Iterator["PartSpec"]:
        """Yield this part and then its factors, depth first."""
        yield self
        for factor in self.factors:
            yield from factor.walk()

    def full_name(self, series: str, key: str) -> str:
        """Return the name in results of one of its parameters. `series` is empty for one that the series share."""
        return f"{self.name}.{series}.{key}" if series else f"{self.name}.{key}"

    def sized_for(self, values: Mapping[str, float]) -> "PartSpec":
        """Return the part with its automatic options as large as its fixed values and these, by full name, need."""
        part = self.part
        for series, settings in (self.copies or {"": {}}).items() if self.is_automatic else ():
            named = {self.full_name("", key): (key, setting) for key, setting in self.settings.items()}
            named |= {self.full_name(series, key): (key, setting) for key, setting in settings.items()}
            known = {key: values[name] for name, (key, _) in named.items() if name in values}
            known |= {key: setting.value for key, setting in named.values() if isinstance(setting, Fixed)}
            part = part.sized_for(known)
        return replace(self, part=part, factors=tuple(factor.sized_for(values) for factor in self.factors))

    def with_settings(self, change: Callable[[str, Setting], Setting]) -> "PartSpec":
        """Return the part with every setting changed, its factors' too. `change` gets a full name and its setting."""

        def changed(series: str, settings: Mapping[str, Setting]) -> dict[str, Setting]:
            return {key: change(self.full_name(series, key), setting) for key, setting in settings.items()}

        return replace(
            self,
            settings=changed("", self.settings),
            copies={series: changed(series, settings) for series, settings in self.copies.items()},
            response={series: changed(series, settings) for series, settings in self.response.items()},
            factors=tuple(factor.with_settings(change) for factor in self.factors),
        )


class ParameterSpec(NamedTuple):
    """One parameter of one part, with the setting that the config gives it."""

    part: PartSpec
    series: str  # empty for one that the part's series share
    parameter: Parameter
    setting: Setting

    @property
    def is_response(self) -> bool:
        """Whether it is a parameter of a term's response, such as a gain or a lag."""
        return self.series in self.part.response


@dataclass(frozen=True)
class ModelSpec:
    """The terms of the kernel, the parts of the mean, and what is known of the star."""

    kernel: tuple[PartSpec, ...]
    mean: tuple[PartSpec, ...]
    star: Star = NO_STAR
    optional_series: tuple[str, ...] = ()  # names that parts may use though no series has them; none once resolved

    def walk(self) -> Iterator[PartSpec]:
        """Yield every term and every part of the mean, each followed by its factors."""
        for spec in (*self.kernel, *self.mean):
            yield from spec.walk()

    def with_settings(self, change: Callable[[str, Setting], Setting]) -> "ModelSpec":
        """Return the model with every setting changed. `change` gets a parameter's full name and its setting."""
        kernel = tuple(part.with_settings(change) for part in self.kernel)
        mean = tuple(part.with_settings(change) for part in self.mean)
        return replace(self, kernel=kernel, mean=mean)

    def part(self, name: str) -> PartSpec:
        """Return the term or the part of the mean that has this name."""
        return next(part for part in (*self.kernel, *self.mean) if part.name == name)

    def adding(self, part: PartSpec) -> "ModelSpec":
        """Return the model with this part last in its kernel or its mean. See `unused_name`."""
        if isinstance(part.part, Term):
            return replace(self, kernel=(*self.kernel, part))
        return replace(self, mean=(*self.mean, part))

    def without(self, *names: str) -> "ModelSpec":
        """Return the model less these parts."""
        unwanted = set(names)
        return self._with_parts(lambda part: None if part.name in unwanted else part)

    def replacing(self, name: str, other: PartSpec) -> "ModelSpec":
        """Return the model with another part in the place of the named one."""
        return self._with_parts(lambda part: other if part.name == name else part)

    def sized_for(self, values: Mapping[str, float]) -> "ModelSpec":
        """Return the model with its automatic options as large as its fixed values and these, by full name, need."""
        return self._with_parts(lambda part: part.sized_for(values))

    def with_prior(self, name: str, prior: Prior) -> "ModelSpec":
        """Return the model with this prior on the parameter of this full name."""
        return self.with_settings(lambda full, setting: Free(prior) if full == name else setting)

    def fixing(self, values: Mapping[str, float]) -> "ModelSpec":
        """Return the model with the parameters of these full names fixed at these values."""
        return self.with_settings(lambda full, setting: Fixed(float(values[full])) if full in values else setting)

    def _with_parts(self, change: Callable[[PartSpec], PartSpec | None]) -> "ModelSpec":
        """Return the model with each part changed, or left out where `change` gives None.

        If that takes away the target of a tie, the first parameter that was tied to it takes its setting, and any
        others are tied to that one.
        """
        kernel = tuple(filter(None, map(change, self.kernel)))
        mean = tuple(filter(None, map(change, self.mean)))
        changed = replace(self, kernel=kernel, mean=mean)
        remaining = changed._single_settings()
        lost = {name: setting for name, setting in self._single_settings().items() if name not in remaining}

        def retied(name: str, setting: Setting) -> Setting:
            if not isinstance(setting, Tied) or setting.target not in lost:
                return setting
            inherited = lost[setting.target]
            if isinstance(inherited, Free):
                lost[setting.target] = Tied(name)
            return inherited

        return changed.with_settings(retied)

    def _single_settings(self) -> dict[str, Setting]:
        """Return each setting by its full name, but for those that `each` is yet to copy for every series."""
        by_name: dict[str, Setting] = {}
        for part in self.walk():
            to_be_copied = part.settings if part.each is True else part.each or ()
            shared = {key: setting for key, setting in part.settings.items() if key not in to_be_copied}
            for series, settings in ("", shared), *part.copies.items(), *part.response.items():
                by_name |= {part.full_name(series, key): setting for key, setting in settings.items()}
        return by_name

    def unused_name(self, name: str) -> str:
        """Return this name for a new part, or a variant of it if a part has it already."""
        return distinct_titles({name: name}, {part.name for part in self.walk()})[name]

    def parameter_specs(self, files: int) -> dict[str, ParameterSpec]:
        """Return the parameters that have a setting, by full name and in order. After `resolve`, all have one."""
        stated = {}
        for part in self.walk():
            parameters = {parameter.name: parameter for parameter in part.part.parameters(files)}
            for series, settings in ("", part.settings), *part.copies.items():
                for key, setting in settings.items():
                    stated[part.full_name(series, key)] = ParameterSpec(part, series, parameters[key], setting)
            for series, settings in part.response.items():
                for key, setting in settings.items():
                    stated[part.full_name(series, key)] = ParameterSpec(part, series, RESPONSE[key], setting)
        return stated

    def columns_needed(self) -> dict[str, tuple[str, ...]]:
        """Return the series that need each further column of the data. Where none is listed, they all do."""
        needed: dict[str, tuple[str, ...]] = {}
        for spec in self.mean:
            for column in spec.part.columns_needed():
                is_for_all = not spec.series or needed.get(column) == ()
                needed[column] = () if is_for_all else (*needed.get(column, ()), *spec.series)
        return needed


@functools.cache
def term_types() -> dict[str, type[Any]]:
    """Return the class of each of celcli's own terms, by its `type`."""
    return discover("celcli.model.terms", Term)


@functools.cache
def mean_types() -> dict[str, type[Any]]:
    """Return the class of each of celcli's own means, by its `type`."""
    return discover("celcli.model.means", Mean)
