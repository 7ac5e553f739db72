"""Connected regions of one order."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import core
from .._base.checks import Ints
from .._model import Simulation, model_of, state_of


def domain_labels(mm: Simulation, m: Any = None) -> Ints:
    """A grid that numbers the domains from 1, with 0 in empty cells.

    A domain is a connected set of neighbours that all agree, or all disagree, with the pattern of
    `Magnets.get_domains`.
    """
    array, spins = state_of(mm, m)
    order, (first, second) = (spins * model_of(mm).order()).ravel(), array.pairs()
    linked = order[first] == order[second]
    roots = core.lowest_connected(order.size, first[linked], second[linked])
    numbers = np.cumsum((roots == np.arange(order.size)) & (order != 0))
    return np.where(order != 0, numbers[roots], 0).reshape(array.shape)
