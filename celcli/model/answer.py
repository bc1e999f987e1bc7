"""The answer that a config asks for: the parameters that the verdict judges, and the parts that they belong to."""

from collections.abc import Iterable, Sequence

from celcli.model.components import copies_of
from celcli.model.model import Model
from celcli.model.parts.base import Mean, Term
from celcli.model.parts.parameters import Dimension
from celcli.model.spec import ModelSpec, ParameterSpec


def meant_by(name: str, spec: ModelSpec, files: int) -> dict[str, ParameterSpec]:
    """Return the parameters that an entry of `answer` covers: one, all the copies of one, or all those of a part.

    The name of a part with a `count` covers all its signals.
    """
    meant = {}
    for full_name, stated in spec.parameter_specs(files).items():
        without_series = stated.part.full_name("", stated.parameter.name)
        names = [full_name, without_series]
        if count := stated.part.count:
            names += [count.name + own.removeprefix(stated.part.name) for own in names]
        if any(f"{own}.".startswith(f"{name}.") for own in names):
            meant[full_name] = stated
    return meant


class Answer:
    """What the entries of a config's `answer` come to. With none, it is the `usual_answer`.

    `parts` has the copies of each part that is involved, by its name. `names` and `slots` are those of the free
    parameters, and `essential` the slots that the data must constrain.
    """

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self._entries = entries = names or usual_answer(model)
        meant: dict[str, ParameterSpec] = {}
        for entry in entries:
            meant |= meant_by(entry, model.spec, model.files)
        part_names = {stated.part.name.partition(".")[0] for stated in meant.values()}
        self.parts = copies_of(component for component in model.components if component.origin in part_names)
        untied = dict.fromkeys(model.ties.get(name, name) for name in meant)
        self.names = tuple(name for name in untied if name in model.names)
        self.slots = [model.names.index(name) for name in self.names]
        # Quality factors, limb darkening and the like are seldom what a user came for, and seldom well constrained.
        self.essential = [
            slot for slot in self.slots if model.names[slot] in names or not is_shape_parameter(model, slot)
        ]

    def left_out(self, names: Iterable[str]) -> list[str]:
        """Return those of these optional parts, which the model lacks, that an entry names."""
        return [name for name in names if any(f"{entry}.".startswith(f"{name}.") for entry in self._entries)]


def usual_answer(model: Model) -> list[str]:
    """Return the parts that a config with no `answer` is taken to ask for.

    Jitters and offsets never are, and nor is optional noise. Regressors and trends are only if there is nothing else.
    Beside a transit, an orbit or a sinusoid, a kernel term with no period is only its background.
    """
    firsts = [copies[0] for copies in copies_of(model.components).values() if not copies[0].part.is_nuisance]
    firsts = [x for x in firsts if x.searched_slots() or not model.spec.part(x.origin).is_optional]
    nonlinear = [x for x in firsts if isinstance(x.part, Mean) and not x.part.is_linear]
    terms = [x for x in firsts if isinstance(x.part, Term) and (x.searched_slots() or x.responses or not nonlinear)]
    return [first.origin for first in [*terms, *nonlinear] or firsts]


def is_shape_parameter(model: Model, slot: int) -> bool:
    """Return whether a free parameter describes only a signal's shape, and neither its amplitude nor its timing."""
    parameter = model.variables[slot].parameter
    return (
        parameter.dimension in (Dimension.NUMBER, Dimension.ANGLE, Dimension.DENSITY)
        and not parameter.acts_as_amplitude
    )
