"""A whole config."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from celcli.config.counts import check_answer
from celcli.config.data_section import DATA_KEYS, read_data_options, read_entries
from celcli.config.keys import Key, integer_key, word_key
from celcli.config.outline import ANY_LABEL, outline_series
from celcli.config.overrides import SECTIONS, apply_override
from celcli.config.parts import name_the_mean, read_model
from celcli.config.tree import Node, parse_tree
from celcli.data.options import Clip, DataOptions, Entry
from celcli.errors import MAX_CHAIN_VALUES, MAX_LINES, MAX_STARTS, MAX_WALKERS, CelcliError, did_you_mean
from celcli.files import is_config
from celcli.model.answer import meant_by
from celcli.model.counts import counted_parts
from celcli.model.parts.parameters import Observable
from celcli.model.resolve import resolve
from celcli.model.spec import ModelSpec

DEFAULT_SEED = 42
MOVES = ("auto", "de", "stretch")
ARGUMENT_ORDER = "The config comes first, then the data: CONFIG DATA..."
SEED = integer_key("of all random numbers", 0, 2**63 - 1)
FIT_KEYS = {
    "starts": integer_key("starts of the optimiser", 1, MAX_STARTS),
    "lines": integer_key("how many weaker periodic signals may be set aside", 0, MAX_LINES),
}
SAMPLE_KEYS = {
    "ess": integer_key("effective samples wanted of every parameter", 1, MAX_CHAIN_VALUES),
    "max_steps": integer_key("steps after which sampling stops, unconverged", 1, MAX_CHAIN_VALUES),
    "steps": integer_key("a fixed total of steps, in place of `ess`", 1, MAX_CHAIN_VALUES),
    "walkers": integer_key("at least twice the parameters", 4, MAX_WALKERS),
    "burn": integer_key("steps to leave out", 0, MAX_CHAIN_VALUES),
    "moves": word_key("how the walkers move", MOVES),
    "without_signal": word_key("what is sampled where the fit finds no signal", ("limit", "all")),
}


@dataclass(frozen=True, kw_only=True)
class SampleOptions:
    walkers: int | None = None  # None: 32, or more for a model with many parameters
    ess: int = 1000
    max_steps: int = 20_000
    steps: int | None = None  # a fixed total, in place of `ess`
    burn: int | None = None  # None: found from the chain
    moves: str = "auto"
    without_signal: str = "limit"

    def walkers_for(self, parameters: int) -> int:
        """Return the number of walkers for so many free parameters.

        Each half of the ensemble must span the space, and is best a whole number of vectors.
        """
        return self.walkers or max(32, 16 * (parameters // 8 + 1))


@dataclass(frozen=True, kw_only=True)
class Config:
    name: str  # the file's path
    is_file: bool  # or else a dictionary, of which `text` is the YAML
    text: str
    overrides: tuple[str, ...]
    data: DataOptions  # what the entries share
    entries: tuple[Entry, ...]
    model: ModelSpec  # as written
    outline: ModelSpec  # and resolved for the series that the config alone shows
    starts: int | None  # None: as many as suit the model
    lines: int  # weaker periodic signals that may be set aside
    answer: tuple[str, ...]
    sample: SampleOptions
    seed: int

    @property
    def clips(self) -> dict[str, Clip]:
        """`clip` by the name of each entry that has it."""
        return {entry.name: entry.data.clip for entry in self.entries if entry.data.clip}


def parse_config(text: str, name: str, overrides: Sequence[str] = (), files: int = 1, is_file: bool = True) -> Config:
    """Read and check a config's text, after applying the overrides.

    `files` is the number of data files, which the parameters of `offsets` depend on.
    """
    tree = _parse_root(text, name, is_file)
    root = tree.mapping("the config", SECTIONS)
    name_the_mean(root, name)
    written, written_answer = _part_names(root), root.get("answer")
    for override in overrides:
        apply_override(root, override, {"data": DATA_KEYS, "fit": FIT_KEYS, "sample": SAMPLE_KEYS})
        name_the_mean(root, name)
    absent = Node(None, name)
    data = read_data_options(root.get("data", absent))
    fit = _read_section(root.get("fit", absent), "fit", FIT_KEYS)
    seed = root.get("seed", absent)
    entries = read_entries(root.get("series", absent), data)
    model = read_model(root, entries, files)
    entries = tuple(_for_orbits(entry, model, len(entries) == 1) for entry in entries)
    entries = tuple(_for_model(entry, model, len(entries) == 1) for entry in entries)
    outline = resolve(model, outline_series(model, entries, files), files)
    answer = _read_answer(root.get("answer", absent), outline, files, removed=written - _part_names(root))
    if root.get("answer") is written_answer:
        answer += _answer_of_added(answer, outline, files, added=_part_names(root) - written)
    return Config(
        name=name,
        is_file=is_file,
        text=text,
        overrides=tuple(overrides),
        data=data,
        entries=entries,
        model=model,
        outline=outline,
        starts=fit.get("starts"),
        lines=fit.get("lines", 0),
        answer=answer or tuple(counted_parts(model)),
        sample=_read_sample_options(root.get("sample", absent)),
        seed=DEFAULT_SEED if seed.value is None else SEED.read(seed, "seed"),
    )


def _for_orbits(entry: Entry, model: ModelSpec, is_alone: bool) -> Entry:
    """Tell an entry whether the model's orbits make its values velocities.

    A series that a Keplerian is plainly meant for holds velocities. Beside an orbit, so does a column named so.
    """
    seeing = [part for part in model.mean if part.part.observables]
    own = [part for part in seeing if is_alone or entry.name in part.series]
    if own and not entry.data.stated_kind and all(part.part.observables == (Observable.VELOCITY,) for part in own):
        return replace(entry, data=replace(entry.data, kind="rv"))
    return replace(entry, seeks_velocities=any(Observable.VELOCITY in part.part.observables for part in seeing))


def _for_model(entry: Entry, model: ModelSpec, is_alone: bool) -> Entry:
    """Tell the reader what else the model needs of it."""
    means = [x.part for x in model.mean if not x.series or entry.name in x.series or entry.data.split]
    return replace(
        entry,
        needs_several=is_alone and any(term.response for term in model.kernel),
        has_transit=any(Observable.PHOTOMETRY in part.observables for part in means),
        has_two_stars=any(part.has_two_stars for part in means),
        has_file_offsets=any(x.file is not None for part in means for x in part.parameters(1)),
    )


def _parse_root(text: str, name: str, is_file: bool) -> Node:
    not_a_config = CelcliError(f"{name}: this is not a YAML config, with keys such as 'kernel:'. {ARGUMENT_ORDER}")
    try:
        tree = parse_tree(text, name, with_lines=is_file)
    except CelcliError:
        if not is_file or is_config(name) or any(f"{key}:" in text for key in ("kernel", "mean")):
            raise
        raise not_a_config from None
    if not tree.value:
        raise CelcliError(f"{name}: the config is empty. Start from a ready one: celcli init")
    if not isinstance(tree.value, dict):
        raise not_a_config
    return tree


def _part_names(root: Mapping[str, Node]) -> set[str]:
    sections = (root[key].value for key in ("kernel", "mean") if key in root)
    return {name for parts in sections if isinstance(parts, dict) for name in parts}


def _read_answer(node: Node, outline: ModelSpec, files: int, removed: set[str]) -> tuple[str, ...]:
    """Return the names under `answer`, each of which must be a parameter's.

    A part that `--set` has removed is no longer asked for.
    """
    names = tuple(name for name in node.texts("answer") if name.partition(".")[0] not in removed)
    for name in names:
        check_answer(node, name, outline)
        # A label of a split is known only from the data.
        steps = name.split(".")
        as_any = ".".join([*steps[:-2], ANY_LABEL, steps[-1]])
        if not (meant_by(name, outline, files) or meant_by(as_any, outline, files)):
            known = list(outline.parameter_specs(files))
            node.fail(
                f"answer names {name!r}, which is no parameter. {did_you_mean(name, known)}"
                "Name one as part.parameter, or leave `answer` out."
            )
    return names


def _answer_of_added(answer: Sequence[str], outline: ModelSpec, files: int, added: set[str]) -> tuple[str, ...]:
    """Return what to ask of the means that `--set` has added: the same as is asked of any other of their type."""
    types = {part.name: part.part.type for part in outline.mean}
    entries = []
    for entry in answer:
        asked, dot, rest = entry.partition(".")
        entries += [name + dot + rest for name in types if name in added and types[name] == types.get(asked)]
    return tuple(entry for entry in dict.fromkeys(entries) if meant_by(entry, outline, files))


def _read_section(section: Node, what: str, keys: Mapping[str, Key]) -> dict[str, Any]:
    """Return the values of the keys that are neither empty nor `auto`."""
    given = section.mapping(what, keys).items()
    return {key: keys[key].read(node, f"{what}.{key}") for key, node in given if node.value not in (None, "auto")}


def _read_sample_options(section: Node) -> SampleOptions:
    options = SampleOptions(**_read_section(section, "sample", SAMPLE_KEYS))
    total = options.steps or options.max_steps
    if options.burn is not None and options.burn >= total:
        section.mapping("sample")["burn"].fail(
            f"sample.burn is {options.burn}, which leaves none of the {total} steps. Lower it."
        )
    return options
