"""An ensemble as plain values, for pickles and files. docs/files.md describes the format."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.files import Arrays, PathLike, check_version, read_archive, write_archive
from .._magnets import Magnets
from .._storage import checkpoint, snapshot
from ..ASI._loading import simulation_from
from .members import OWN_PARAMETERS, Members

FORMAT = "hotspice-core ensemble"
VERSION = 1
State = dict[str, Any]


def shortest(stack: checks.Floats, magnets: checks.Bools) -> checks.Floats:
    """A stack without the axes along which nothing changes."""
    stack = stack[:1] if (stack == stack[0]).all() else stack
    values = stack[:, magnets]
    if not (values == values[:, :1]).all():
        return stack
    return values[:, :1, None] if len(stack) > 1 else values[0, :1].reshape(())


def capture(members: Members) -> State:
    """Like a snapshot of one simulation, it clears the running sums, so that copies go on alike."""
    with members.locked() as ensemble:
        ensemble.forget_fields()
        present = members.model.geometry.present
        arrays = {"m": members.read("m").astype(np.int8)}
        for name in OWN_PARAMETERS:
            arrays[name] = np.array(shortest(members.read(name), present | (name == "T")))
        clocks = []
        for index in range(members.size):
            clock, scaling = snapshot.clock_of(ensemble.member(index))
            clocks.append(clock)
            if scaling["throttle"][0]:  # Only a run with a time resolution leaves these.
                arrays |= {f"{index}_{name}": values for name, values in scaling.items()}
        header = {"seed": members.seed, "sweep_point": members.sweep_point, "clocks": clocks}
        return {
            "version": VERSION,
            "template": members.template,
            "header": header,
            "arrays": arrays,
        }


def restore(state: State) -> Members:
    check_version("this", "pickled ensemble", state.get("version"), VERSION)
    header, arrays = state["header"], state["arrays"]
    if np.ndim(arrays["m"]) != 3 or not 0 < len(arrays["m"]) == len(header["clocks"]):
        raise ValueError("its arrays do not fit together")
    members = Members(state["template"], len(arrays["m"]), checks.count("seed", header["seed"], 0))
    members.sweep_point = header["sweep_point"]
    for name in ("m", *OWN_PARAMETERS):
        members.assign(name, arrays[name])
    for index, clock in enumerate(header["clocks"]):
        own = {k: arrays[f"{index}_{k}"] for k in snapshot.RATE_SCALING if f"{index}_{k}" in arrays}
        snapshot.restore_clock(members.core.member(index), clock, own)
    return members


def write(path: PathLike, members: Members) -> None:
    state, template = capture(members), members.template
    header, arrays = checkpoint.contents_of(type(template), Magnets.__getstate__(template))
    arrays |= {f"members_{name}": values for name, values in state["arrays"].items()}
    common = header | {"version": snapshot.VERSION}
    write_archive(path, FORMAT, VERSION, state["header"] | {"template": common}, arrays)


def read(path: PathLike, **keywords: Any) -> Members:
    """`keywords` are those of `load`."""
    header, arrays = read_archive(path, FORMAT, VERSION)
    own: Arrays = {
        k.removeprefix("members_"): arrays.pop(k) for k in list(arrays) if k.startswith("members_")
    }
    with checkpoint.as_damaged(path, "ensemble"):
        common = header["template"]
        version = common["version"]
    check_version(path, "checkpoint", version, snapshot.VERSION)
    template = simulation_from(path, common, arrays, **keywords)
    with checkpoint.as_damaged(path, "ensemble"):
        return restore(
            {"version": header["version"], "template": template, "header": header, "arrays": own}
        )
