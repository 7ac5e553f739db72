"""Connected regions of one order."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import core
from .._base.checks import Ints
from .._geometry.array import Geometry
from .._model import Simulation, model_of
from ._stacks import GRID, Spins, states_of


def domain_labels(mm: Simulation, m: Any = None) -> Any:
    """A grid that numbers the domains from 1, with 0 in empty cells.

    A domain is a connected set of neighbours that all agree, or all disagree, with the pattern of
    `Magnets.get_domains`.
    """
    states = states_of(mm, m)
    pattern = model_of(states.mm).order().astype(np.int8)

    def labels(array: Geometry, spins: Spins) -> Ints:
        order = (spins * pattern).reshape(len(spins), -1)
        return core.domain_labels(order, array.pairs(), states.mm.threads).reshape(spins.shape)

    return states.labelled(states.each(labels), "domain", "number of the domain", axes=GRID)
