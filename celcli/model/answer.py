"""What a config is for: the parameters that the verdict judges, and the parts that they belong to."""

from collections.abc import Sequence

from celcli.model.components import copies_of
from celcli.model.model import Model
from celcli.model.parts.parameters import Dimension
from celcli.model.spec import ModelSpec, Stated


def meant_by(name: str, spec: ModelSpec, files: int) -> dict[str, Stated]:
    """The parameters that an entry of `answer` stands for: one, all its copies, or all those of a part."""
    return {
        full: one
        for full, one in spec.stated(files).items()
        if name in (full, one.part.full_name("", one.parameter.name)) or full.startswith(f"{name}.")
    }


class Answer:
    """With no `names`, it is every part but the jitters and the levels."""

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        components = model.components
        listed = names or [name for name, copies in copies_of(components).items() if not copies[0].part.is_nuisance]
        meant = {full: one for name in listed for full, one in meant_by(name, model.spec, model.files).items()}
        owners = {one.part.name.partition(".")[0] for one in meant.values()}
        self.parts = copies_of(component for component in components if component.origin in owners)
        self.names = tuple(dict.fromkeys(x for x in (model.ties.get(x, x) for x in meant) if x in model.names))
        self.slots = [model.names.index(name) for name in self.names]
        # Quality factors, limb darkening and the like are seldom what a user came for, and seldom settled.
        self.essential = [slot for slot in self.slots if model.names[slot] in names or not is_shape(model, slot)]


def is_shape(model: Model, slot: int) -> bool:
    parameter = model.variables[slot].parameter
    return parameter.dimension in (Dimension.NUMBER, Dimension.ANGLE, Dimension.DENSITY) and not parameter.is_size
