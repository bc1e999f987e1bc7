"""The `star` of a config."""

from celcli.config.settings import read_setting
from celcli.config.tree import Node
from celcli.model.parts.parameters import Default, Dimension, Parameter
from celcli.model.priors import Prior
from celcli.model.spec import Fixed, Free
from celcli.model.star import Star

# Each key's unit, and the values past which it must be in another.
STAR_KEYS = {"mass": ("solar masses", 1e-3, 300), "radius": ("solar radii", 1e-3, 3000), "teff": ("K", 200, 3e5)}


def read_star(section: Node | None) -> Star:
    keys = section.mapping("star", STAR_KEYS) if section else {}
    return Star(**{key: _read(key, node) for key, node in keys.items() if node.value is not None})


def star_parameter(key: str) -> Parameter:
    (unit, low, high), dimension = STAR_KEYS[key], Dimension.TEMPERATURE if key == "teff" else Dimension.NUMBER
    return Parameter(
        key, f"a number or a prior, in {unit}", dimension, Default("log_uniform", low, high, low), may_be_zero=False
    )


def _read(key: str, node: Node) -> Prior | float:
    (unit, low, high), name = STAR_KEYS[key], f"star.{key}"
    setting = read_setting(node, name, star_parameter(key), "raw")
    known = setting.value if isinstance(setting, Fixed) else setting.prior if isinstance(setting, Free) else None
    if known is None:
        node.fail(f"{name} must be a number, or a prior such as {{normal: [value, error]}}.")
    if not low <= (usual := known.quantile(0.5) if isinstance(known, Prior) else known) <= high:
        node.fail(f"{name} is about {usual:g}, which no star has. Give it in {unit}.")
    return known
