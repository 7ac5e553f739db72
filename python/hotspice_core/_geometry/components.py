"""The connected parts of a graph."""

from __future__ import annotations

import numpy as np

from .._base.checks import Ints


def lowest_connected(count: int, first: Ints, second: Ints) -> Ints:
    """For each of `count` nodes, the lowest that the edges (first, second) join it to."""
    roots = np.arange(count)
    # Hang the higher root of each edge on the lower, and flatten the trees, until none differ.
    while (apart := roots[first] != roots[second]).any():
        first, second = roots[first[apart]], roots[second[apart]]
        roots[np.maximum(first, second)] = np.minimum(first, second)
        while not np.array_equal(above := roots[roots], roots):
            roots = above
    return roots
