"""A result to the bytes of its HDF5 file."""

import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from celcli.analysis.verdict.verdict import NOT_JUDGED, Verdict
from celcli.mcmc.chain import Chain
from celcli.results import schema
from celcli.results.result import Result
from celcli.wording import distinct_titles


def encode(result: Result) -> memoryview:
    """Return the bytes of a result's file.

    HDF5 changed in place does not survive a kill or a full disk, so the file is built in memory.
    """
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update({schema.VERSION: schema.FORMAT_VERSION, schema.SEED: result.seed})
        file[schema.CONFIG] = result.config_text
        run = schema.RUN_KEYS.store(result) | {
            schema.VERDICT: _stored_verdict(result.verdict),
            schema.LEFT_OUT: result.left_out,
            schema.NEXT_SIGNAL: result.next_signal and schema.NEXT_SIGNAL_KEYS.store(result.next_signal),
            schema.LIMITS: result.limits and schema.LIMITS_KEYS.store(result.limits),
            schema.SAMPLE_OPTIONS: result.sample_options,
            schema.EVIDENCE: result.evidence and schema.EVIDENCE_KEYS.store(result.evidence),
        }
        texts = {
            schema.RUN: run,
            schema.MODEL: result.model,
            schema.REQUEST: result.request,
            schema.REPORT: result.report,
        }
        file.update({path: json.dumps(content) for path, content in texts.items()})

        curve, data = result.curve, file.create_group(schema.DATA)
        data.update(schema.DATA_COLUMNS.store(curve))
        about: dict[str, list[Any]] = {schema.SOURCES: [*map(schema.SOURCE.store, curve.sources)]}
        for key, columns in (schema.REGRESSORS, curve.regressors), (schema.INDICATORS, curve.indicators):
            data[key] = np.reshape(list(columns.values()), (-1, len(curve)))
            about[key] = [*columns]
        about[schema.SERIES] = [schema.SERIES_MEANING.store(x) | schema.SERIES_OFFSETS.store(x) for x in curve.series]
        about[schema.WARNINGS] = [*map(schema.FINDING.store, curve.warnings)]
        data[schema.ABOUT] = json.dumps(schema.ABOUT_KEYS.store(curve) | about)

        best = file.create_group(schema.MAP)
        best.attrs[schema.NAMES] = np.array(result.description.names, dtype=h5py.string_dtype())
        best.update(schema.MAP_ARRAYS.store(result.fit))
        if result.chain:
            write_chain(file, result.chain, result.description.names)
    return image.getbuffer()


def _stored_verdict(verdict: Verdict) -> dict[str, Any] | None:
    if verdict.word == NOT_JUDGED:
        return None
    stored = schema.VERDICT_KEYS.store(verdict) | {schema.REASONS: [*map(schema.FINDING.store, verdict.reasons)]}
    stored[schema.UPPER_LIMITS] = verdict.upper_limits
    if verdict.signals is not None:
        stored[schema.SIGNALS] = {name: schema.SIGNAL_SCORE.store(score) for name, score in verdict.signals.items()}
    return stored


def write_chain(file: h5py.File, chain: Chain, names: Sequence[str]) -> None:
    group, state = file.create_group(schema.MCMC), file.create_group(schema.SAMPLER)
    group.update(schema.MCMC_ARRAYS.store(chain), accepted=chain.accepted().astype(float))
    group.attrs.update(schema.MCMC_ATTRIBUTES.store(chain) | {schema.NAMES: names}, ndim=len(names), has_blobs=False)
    group.attrs.update(zip(schema.RANDOM_STATE, chain.random_state, strict=True))
    state.update(schema.SAMPLER_ARRAYS.store(chain))
    state.attrs.update(schema.SAMPLER_ATTRIBUTES.store(chain))

    # HDF5 would take a slash in a name for a subgroup.
    titles = distinct_titles({name: name.replace("/", "_") for name in names})
    columns = {title: (index,) for index, title in enumerate(titles.values())}
    _link(file.create_group(schema.POSTERIOR), group["chain"], columns, chain.burn)
    _link(file.create_group(schema.STATISTICS), group["log_prob"], {"lp": ()}, chain.burn)


def _link(group: h5py.Group, source: h5py.Dataset, columns: Mapping[str, tuple[int, ...]], burn: int) -> None:
    """Show columns of `source` to ArviZ as virtual datasets of shape (chain, draw), with no second copy."""
    steps, walkers = source.shape[:2]
    sizes = {"chain": walkers, "draw": steps - burn}
    axes = [group.create_dataset(name, data=np.arange(size)) for name, size in sizes.items()]
    for name, axis in zip(sizes, axes, strict=True):
        axis.make_scale(name)
    shown, stored = h5py.h5s.create_simple((walkers, steps - burn)), source.id.get_space()
    path, block = source.name.encode(), (steps - burn, 1, 1)[: source.ndim]
    for name, column in columns.items():
        # A mapping cannot transpose, so each walker needs its own. h5py's VirtualLayout takes ten times as long.
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        for walker in range(walkers):
            shown.select_hyperslab((walker, 0), (1, 1), block=(1, steps - burn))
            stored.select_hyperslab((burn, walker, *column), (1,) * len(block), block=block)
            layout.set_virtual(shown, b".", path, stored)
        shown.select_all()
        variable = h5py.Dataset(h5py.h5d.create(group.id, None, h5py.h5t.IEEE_F64LE, shown, dcpl=layout))
        group[name] = variable
        for dimension, axis in zip(variable.dims, axes, strict=True):
            dimension.attach_scale(axis)
