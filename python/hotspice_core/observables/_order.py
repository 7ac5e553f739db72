"""Order parameters. Each is a sum of weights times states."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._geometry import patterns
from .._geometry.array import Geometry
from .._geometry.topology.order import satisfying_state
from .._model import Simulation, model_of
from ._stacks import states_of
from ._vertices import whole_vertices


def _staggered_weights(mm: Simulation, array: Geometry) -> Floats:
    model = model_of(mm)
    if (pattern := model.known_staggered()) is None:
        pattern = model.order()
        if abs(np.sum((pattern * patterns.uniform(array))[array.present])) > 0.9 * array.n > 8:
            checks.warn(
                "no antiferromagnetic pattern is known for this array, so its staggered order is "
                "the overlap with a uniform state; FreeForm.from_magnets keeps that of a lattice"
            )
    return np.where(array.present, pattern / array.n, 0.0)


def _alternating_signs(array: Geometry) -> Floats | None:
    """[cell_y][cell_x][q][end]: the sign of the vertex there, opposite at a magnet's two ends."""
    ends = array.vertex_graph.ends
    pairs = ends[ends[..., 0] >= 0].T
    signs = satisfying_state(len(array.vertex_graph.kind), pairs, np.ones(pairs.shape[1], bool))
    return None if signs is None else signs[ends]


def _charge_weights(mm: Simulation, array: Geometry) -> Floats:
    # Gaps must not cut the array into pieces, each of which would get a sign of its own.
    for magnets in (array.layout.sites, model_of(mm).handle.islands()):
        if (signs := _alternating_signs(Geometry(array.lattice, magnets))) is not None:
            break
    else:
        raise ValueError(
            "charges cannot alternate on this array, which has loops of an odd number of magnets"
        )
    counted = whole_vertices(array) & (array.vertex_graph.coordination > 1)
    if not counted.any():
        raise ValueError("this array is too small to hold a whole vertex")
    ends = array.vertex_graph.ends
    present = ends[..., 0] >= 0
    weights = np.zeros(array.present.size)
    shares = (signs * counted[ends])[present] / np.count_nonzero(counted)
    weights[array.layout.grid_indices[present]] = shares @ (1, -1)
    return weights.reshape(array.shape)


def order_weights(mm: Simulation, order: Any) -> Floats:
    """A grid, from a name; or from a grid, scaled so that the order reaches 1."""
    array = model_of(mm).geometry
    if isinstance(order, str):
        return checks.choice(
            "order", order, {"staggered": _staggered_weights, "charge": _charge_weights}
        )(mm, array)
    present = array.present
    weights = (
        checks.per_magnet("order", checks.grid("order", order, present.shape), present) * present
    )
    if not weights.any():
        raise ValueError("the weights of the order are all zero")
    return weights / np.abs(weights).sum()  # type: ignore[no-any-return]


def _overlap(
    mm: Simulation, m: Any, weights_of: Callable[[Simulation, Geometry], Floats], name: str
) -> Any:
    states = states_of(mm, m)
    found = states.each(
        lambda array, spins: (
            (weights_of(states.mm, array) * spins).reshape(len(spins), -1).sum(axis=1)
        )
    )
    return states.labelled(found, name, name.replace("_", " "))


def staggered_order(mm: Simulation, m: Any = None) -> Any:
    """The overlap, from -1 to 1, with the "AFM" pattern.

    A free-form copy of a lattice has that lattice's pattern. On bare positions it is the state in
    which all neighbours attract, as for `get_domains`.
    """
    return _overlap(mm, m, _staggered_weights, "staggered_order")


def charge_order(mm: Simulation, m: Any = None) -> Any:
    """The mean charge of whole vertices, with signs that alternate from each to the next.

    It is ±1 in the charge-ordered phases of kagome ice.
    """
    return _overlap(mm, m, _charge_weights, "charge_order")
