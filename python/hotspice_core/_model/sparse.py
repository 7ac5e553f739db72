"""Reads the matrices of `CouplingEnergy`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats, Ints


def _entries(name: str, matrix: Any) -> tuple[int, Ints, Floats]:
    """The size, and the flat index and the value of each entry that is not zero."""
    if hasattr(matrix, "tocoo"):
        listed = matrix.tocoo()
        shape, rows, columns, values = listed.shape, listed.row, listed.col, listed.data
    else:
        dense = checks.numbers(name, matrix)
        shape = dense.shape
        rows, columns = np.nonzero(dense) if dense.ndim == 2 else ((), ())
        values = dense[rows, columns] if dense.ndim == 2 else ()
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, sparse or dense, got shape {shape}")
    places, which = np.unique(np.asarray(rows, np.int64) * shape[0] + columns, return_inverse=True)
    sums = np.bincount(which, checks.numbers(name, values), len(places)).astype(np.float64)
    places, sums = places[sums != 0], sums[sums != 0]
    for own in places[places % (shape[0] + 1) == 0][:1] // shape[0]:
        raise ValueError(f"{name}[{own}, {own}] couples a magnet to itself; the diagonal must be 0")
    return shape[0], places, sums


def listed_pairs(matrix: Any, perp: Any) -> dict[str, Any]:
    """The settings of the term: each pair in both directions, with its two energies."""
    size, places, values = _entries("matrix", matrix)
    perp_size, perp_places, perp_values = (
        (size, places[:0], values[:0]) if perp is None else _entries("perp", perp)
    )
    if perp_size != size:
        raise ValueError(f"perp has {perp_size} rows and the matrix {size}")
    both = np.append(places, perp_places)
    pairs = np.unique(np.append(both, both % size * size + both // size))
    rows, columns = np.divmod(pairs, size)
    along, across = np.zeros((2, len(pairs)))
    along[np.searchsorted(pairs, places)] = values
    across[np.searchsorted(pairs, perp_places)] = perp_values
    back = along[np.searchsorted(pairs, columns * size + rows)]
    for k in np.flatnonzero(np.abs(along - back) > 1e-6 * np.abs(along).max(initial=0))[:1]:
        raise ValueError(
            f"the matrix must be symmetric, but [{rows[k]}, {columns[k]}] is {along[k]:g} and "
            f"[{columns[k]}, {rows[k]}] is {back[k]:g}; add the transpose if each pair is listed "
            "once, or take the mean with it"
        )
    return {
        "rows": rows.astype(float),
        "columns": columns.astype(float),
        "along": (along + back) / 2,
        "across": across,
        "magnets": float(size),
        "cells": 0.0,
    }
