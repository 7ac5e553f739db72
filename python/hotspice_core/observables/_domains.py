"""Connected regions of one order."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import core
from .._base.checks import Ints
from .._geometry.array import Geometry
from .._model import model_of
from ._shared import shared
from ._stacks import GRID, Spins, states_of

if TYPE_CHECKING:
    import xarray as xr

    from .._ensemble import Ensemble
    from .._magnets import Magnets


@shared
def domain_labels(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None
) -> NDArray[np.int64] | xr.DataArray:
    """Numbers the domains, so that you can count them or measure their sizes.

    A domain is a connected set of neighbours that all agree, or all disagree, with the ordered
    pattern of `Magnets.get_domains`.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        The number of each magnet's domain as (ny, nx), from 1 up, with 0 in empty cells.
        {stacks}

    See Also
    --------
    hotspice_core.Magnets.domain_sizes, hotspice_core.plottools.show_domains

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 6, pattern="AFM")
    >>> mm.m[:, 3:] *= -1
    >>> int(hotspice.observables.domain_labels(mm).max())
    2
    """
    states = states_of(mm, m)
    pattern = model_of(states.mm).order().astype(np.int8)

    def labels(array: Geometry, spins: Spins) -> Ints:
        order = (spins * pattern).reshape(len(spins), -1)
        return core.domain_labels(order, array.pairs(), states.mm.threads).reshape(spins.shape)

    return states.labelled(states.each(labels), "domain", "number of the domain", axes=GRID)
