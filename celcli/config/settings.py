"""One parameter in a config: a number, a prior, or a tie to another."""

import math
from collections.abc import Mapping

from celcli.config.numbers import read_number, units_of
from celcli.config.tree import Node
from celcli.model.parts.parameters import Observable, Parameter
from celcli.model.priors import PRIOR_KINDS, Prior
from celcli.model.spec import Fixed, Free, Setting, Tied

SETTING_KEYS = (*PRIOR_KINDS, "init", "bounds", "same_as")
_SHAPES = 0.05, 1e6  # of a beta: past them its density overflows


def read_setting(node: Node, name: str, parameter: Parameter, data_unit: str) -> Setting:
    units = units_of(parameter.dimension, "m/s" if parameter.observable is Observable.VELOCITY else data_unit)
    if isinstance(node.value, list):
        node.fail(f"{name} is a list. For a range, name the prior, as in {{uniform: [low, high]}}.")
    if isinstance(node.value, str):
        return Fixed(_read_value(node, name, parameter, units))
    keys = node.mapping(name, SETTING_KEYS)
    if "same_as" in keys:
        if len(keys) > 1:
            node.fail(f"{name} has same_as, so it takes nothing else. Put the prior on the other parameter.")
        return Tied(keys["same_as"].text("same_as"), node.place)
    kinds = [key for key in keys if key in PRIOR_KINDS]
    if len(kinds) > 1:
        keys[kinds[1]].fail_at_key(f"{name} has two priors, {kinds[0]} and {kinds[1]}. Keep one.")
    if "bounds" in keys and not (kinds and kinds[0].endswith("normal")):
        keys["bounds"].fail_at_key(f"bounds go with normal or log_normal. For {name}, use {{uniform: [low, high]}}.")
    prior = _read_prior(kinds[0], keys, name, parameter, units) if kinds else None
    if "init" not in keys:
        return Free(prior)
    init = _read_value(keys["init"], f"init of {name}", parameter, units)
    init = float(prior.wrap(init)) if prior else init
    if prior and not (prior.support[0] <= init <= prior.support[1] and (init > 0 or not prior.is_log)):
        keys["init"].fail(
            f"init {init:.12g} of {name} is outside its prior, {prior}. Move it inside, or widen the prior."
        )
    return Free(prior, init, keys["init"].place)


def _read_value(node: Node, what: str, parameter: Parameter, units: Mapping[str, float]) -> float:
    value = read_number(node, what, units)
    if not parameter.allows(value):
        node.fail(f"{what} is {value:.12g}, but must be {parameter.domain_text}.")
    return value


def _read_prior(
    kind: str, keys: Mapping[str, Node], name: str, parameter: Parameter, units: Mapping[str, float]
) -> Prior:
    node, what = keys[kind], f"{kind} of {name}"
    if kind == "beta":
        alpha, beta = (read_number(item, what) for item in node.pair(what, "[α, β]"))
        if not _SHAPES[0] <= min(alpha, beta) <= max(alpha, beta) <= _SHAPES[1]:
            node.fail(f"{what} is [{alpha:g}, {beta:g}], but both must be from {_SHAPES[0]:g} to {_SHAPES[1]:g}.")
        return Prior(kind, (alpha, beta))
    if kind.endswith("uniform"):
        low, high = _read_limits(node, what, units)
        if parameter.is_angle and abs(high - low - 2 * math.pi) < 0.01:
            node.fail(f"{what} is [{low:g}, {high:g}], but it is in degrees. Write [0, 360], or put 'rad' after each.")
        if kind == "log_uniform" and low <= 0:
            remedy = f"Did you mean [exp({low:g}), exp({high:g})]?" if low else "Raise the first, or use uniform."
            node.fail(
                f"{what} is [{low:g}, {high:g}], but its limits are values, not their logs, and must be above 0. "
                + remedy
            )
        if low < parameter.domain[0] or high > parameter.domain[1]:
            node.fail(
                f"{what} is [{low:.12g}, {high:.12g}], but {name} must be {parameter.domain_text}. Narrow the prior."
            )
        prior = Prior(kind, (low, high), is_angle=parameter.is_angle)
        if not prior.mass > 0:
            node.fail(f"{what} is too narrow for a number. To fix the value, write the number alone.")
        return prior

    pair = node.pair(what, "[mean, standard deviation]")
    mean, sigma = (read_number(item, what, units if kind == "normal" else None) for item in pair)
    if sigma <= 0:
        pair[1].fail(f"the standard deviation in {what} is {sigma:g}, but must be above 0. To fix it, write a number.")
    if kind == "log_normal" and abs(mean) > 300:
        pair[0].fail(f"the mean in {what} is {mean:g}, but it is that of the natural log. Give the log.")
    low, high = parameter.domain
    if "bounds" in keys:
        bounds = _read_limits(keys["bounds"], f"bounds of {name}", units, finite=False)
        low, high = max(low, bounds[0]), min(high, bounds[1])
    prior = Prior(kind, (mean, sigma), (low, high), parameter.is_angle)
    if mean + sigma == mean:
        pair[1].fail(
            f"the standard deviation in {what} is too small beside its mean. To fix the value, write the number alone."
        )
    if not (
        prior.support[0] < high and -math.inf < prior.window[0] < prior.window[1] < math.inf and prior.mass > 1e-12
    ):
        node.fail(f"{what} has no weight between {low:.12g} and {high:.12g}, where {name} must lie. Move the prior.")
    return prior


def _read_limits(node: Node, what: str, units: Mapping[str, float], finite: bool = True) -> tuple[float, float]:
    low, high = (read_number(item, what, units, finite=finite) for item in node.pair(what, "[low, high]"))
    if low >= high:
        remedy = f"For an arc through 0, write [{low - 360:g}, {high:g}]" if "deg" in units else "Swap them"
        remedy = remedy if low > high else "To fix the value, write the number alone"
        node.fail(f"{what} is [{low:.12g}, {high:.12g}], but the lower limit must come first and be smaller. {remedy}.")
    if finite and not math.isfinite(high - low):
        node.fail(f"{what} is too wide for a number. Narrow it.")
    return low, high
