"""Order parameters. Each is a sum of weights times states."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.checks import Floats
from .._geometry import patterns
from .._geometry.array import Geometry
from .._geometry.topology.order import satisfying_state
from .._model import Simulation, model_of
from ._shared import shared
from ._stacks import states_of
from ._vertices import whole_vertices

if TYPE_CHECKING:
    import xarray as xr

    from .._ensemble import Ensemble
    from .._magnets import Magnets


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
    mm: Magnets | Ensemble, m: Any, weights_of: Callable[[Simulation, Geometry], Floats], name: str
) -> float | NDArray[np.float64] | xr.DataArray:
    states = states_of(mm, m)
    found = states.each(
        lambda array, spins: (
            (weights_of(states.mm, array) * spins).reshape(len(spins), -1).sum(axis=1)
        )
    )
    return states.labelled(found, name, name.replace("_", " "))


@shared
def staggered_order(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None
) -> float | NDArray[np.float64] | xr.DataArray:
    """The antiferromagnetic order parameter: the overlap of the state with the "AFM" pattern.

    It is ±1 in the two ground states of square ice.

    Returns
    -------
    float, numpy.ndarray or xarray.DataArray
        From −1 to 1.
        {stacks}

    Notes
    -----
    A free-form copy of a lattice has that lattice's pattern. On bare positions it is the state in
    which all neighbours attract, as for `Magnets.get_domains`, with a warning if that is uniform.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 9, pattern="AFM")
    >>> hotspice.observables.staggered_order(mm, [mm.m, -mm.m]).round(6).tolist()
    [1.0, -1.0]
    """
    return _overlap(mm, m, _staggered_weights, "staggered_order")


@shared
def charge_order(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None
) -> float | NDArray[np.float64] | xr.DataArray:
    """The order parameter of a charge crystal, which is ±1 in charge-ordered kagome ice.

    It is the mean charge of the vertices that lack no magnet, with signs that alternate from each
    vertex to the next. An array with loops of an odd number of magnets has no such signs, and is
    refused.

    Parameters
    ----------
    mm : Magnets or Ensemble
        An in-plane array.

    Returns
    -------
    float, numpy.ndarray or xarray.DataArray
        In units of the charge of one magnet's end.
        {stacks}

    See Also
    --------
    vertices, hotspice_core.plottools.show_charges
    """
    return _overlap(mm, m, _charge_weights, "charge_order")
