"""Order parameters. Each is a sum of weights times states."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._geometry.order import satisfying_state
from .._model import Simulation, model_of, state_of
from ._vertices import whole_vertices


def _staggered_weights(mm: Simulation) -> Floats:
    model = model_of(mm)
    array = model.geometry
    pattern = model.pattern("AFM") if array.on_grid else model.order()
    return np.where(array.present, pattern / array.n, 0.0)


def _charge_weights(mm: Simulation) -> Floats:
    array = model_of(mm).geometry
    ends = array.vertex_graph.ends.reshape(-1, 2)
    present, count = ends[:, 0] >= 0, len(array.vertex_graph.kind)
    sides = satisfying_state(count, ends[present].T, np.ones(np.count_nonzero(present), bool))
    if sides is None:
        raise ValueError(
            "charges cannot alternate on this array, which has loops of an odd number of magnets"
        )
    counted = whole_vertices(array) & (array.vertex_graph.coordination > 1)
    if not counted.any():
        raise ValueError("this array is too small to hold a whole vertex")
    shares = sides * counted / np.count_nonzero(counted)
    weights = np.zeros(array.present.size)
    weights[array.layout.grid_indices.ravel()[present]] = shares[ends[present]] @ (1, -1)
    return weights.reshape(array.shape)


def order_weights(mm: Simulation, order: Any) -> Floats:
    """A grid, from a name; or from a grid, scaled so that the order reaches 1."""
    if isinstance(order, str):
        return checks.choice(
            "order", order, {"staggered": _staggered_weights, "charge": _charge_weights}
        )(mm)
    present = model_of(mm).geometry.present
    weights = (
        checks.per_magnet("order", checks.grid("order", order, present.shape), present) * present
    )
    if not weights.any():
        raise ValueError("the weights of the order are all zero")
    return weights / np.abs(weights).sum()  # type: ignore[no-any-return]


def staggered_order(mm: Simulation, m: Any = None) -> float:
    """The overlap, from -1 to 1, with the "AFM" pattern; off a grid, with that of `get_domains`."""
    return float(np.sum(_staggered_weights(mm) * state_of(mm, m)[1]))


def charge_order(mm: Simulation, m: Any = None) -> float:
    """The mean charge of whole vertices, with signs that alternate from each to the next.

    It is ±1 in the charge-ordered phases of kagome ice.
    """
    return float(np.sum(_charge_weights(mm) * state_of(mm, m)[1]))
