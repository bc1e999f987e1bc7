"""The chain in a result file, laid out as emcee and ArviZ each expect it."""

from collections.abc import Mapping, Sequence

import h5py
import numpy as np

from celcli.mcmc.chain import Chain


def write_chain(file: h5py.File, chain: Chain, names: Sequence[str]) -> None:
    group = file.create_group("mcmc")
    theta, log_posterior = (
        group.create_dataset(name, data=data)
        for name, data in (("chain", chain.theta), ("log_prob", chain.log_posterior))
    )
    group["accepted"] = chain.accepted().astype(float)
    group.attrs.update(
        iteration=chain.steps,
        nwalkers=chain.walkers,
        ndim=len(names),
        has_blobs=False,
        parameter_names=list(names),
        burn=chain.burn,
        **{f"random_state_{index}": part for index, part in enumerate(chain.random_state)},
    )
    state = file.create_group("sampler")
    state["position"], state["height"] = chain.position, chain.height
    state.attrs.update(moves=chain.moves, burn_in_end=chain.burn_in_end, rejected=chain.rejected)

    # HDF5 would take a slash in a name for a subgroup.
    columns = {name.replace("/", "_"): (index,) for index, name in enumerate(names)}
    _link(file.create_group("posterior"), theta, columns, chain.burn)
    _link(file.create_group("sample_stats"), log_posterior, {"lp": ()}, chain.burn)


def read_chain(file: h5py.File) -> Chain:
    group, state = file["mcmc"], file["sampler"]
    return Chain(
        theta=group["chain"][()],
        log_posterior=group["log_prob"][()],
        moves=state.attrs["moves"],
        burn_in_end=int(state.attrs["burn_in_end"]),
        rejected=int(state.attrs["rejected"]),
        position=state["position"][()],
        height=state["height"][()],
        random_state=tuple(group.attrs[f"random_state_{index}"] for index in range(5)),
    )


def _link(group: h5py.Group, source: h5py.Dataset, columns: Mapping[str, tuple[int, ...]], burn: int) -> None:
    """Show columns of `source` to ArviZ as virtual datasets of shape (chain, draw), with no second copy."""
    steps, walkers = source.shape[:2]
    sizes = {"chain": walkers, "draw": steps - burn}
    axes = [group.create_dataset(name, data=np.arange(size)) for name, size in sizes.items()]
    for name, axis in zip(sizes, axes, strict=True):
        axis.make_scale(name)
    shown, stored = h5py.h5s.create_simple((walkers, steps - burn)), source.id.get_space()
    for name, column in columns.items():
        # A mapping cannot transpose, so each walker needs its own. h5py's VirtualLayout takes ten times as long.
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        for walker in range(walkers):
            shown.select_hyperslab((walker, 0), (1, 1), block=(1, steps - burn))
            stored.select_hyperslab(
                (burn, walker, *column), (1,) * source.ndim, block=(steps - burn, 1, 1)[: source.ndim]
            )
            layout.set_virtual(shown, b".", source.name.encode(), stored)
        shown.select_all()
        variable = h5py.Dataset(h5py.h5d.create(group.id, None, h5py.h5t.IEEE_F64LE, shown, dcpl=layout))
        group[name] = variable
        for dimension, axis in zip(variable.dims, axes, strict=True):
            dimension.attach_scale(axis)
