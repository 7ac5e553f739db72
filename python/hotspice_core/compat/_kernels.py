"""Hotspice's tables of pair energies, read off the engine's fields."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import core
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._geometry.layout import frozen, numbered
from .._model.handle import Handle
from .._model.parameters import PARAMETERS


def _with_images(table: Floats, ny: int, nx: int) -> Any:
    padded = np.pad(table, ((0, 0), (ny, ny), (nx, nx)))
    corners = itertools.product((0, ny, 2 * ny), (0, nx, 2 * nx))
    return np.sum([padded[:, y : y + 2 * ny - 1, x : x + 2 * nx - 1] for y, x in corners], axis=0)


def kernels(
    array: Geometry, kind: core.TermKind, settings: list[Any], axes: list[float]
) -> dict[str, Floats]:
    """Pair energies as [q, ny - 1 + dy, nx - 1 + dx], by which magnet of the pair is turned."""
    (ny, nx), (uy, ux), mask = array.shape, array.layout.mask.shape, array.layout.mask
    # An open array in which a whole cell has every offset around it.
    top, left = array.layout.cells[0] * uy, array.layout.cells[1] * ux
    layout = replace(array.layout, shape=(top + uy + ny, left + ux + nx))
    lattice = replace(array.lattice, layout=layout, boundary=False)
    lattice.check(magnetostatic=True)
    engine = Handle(array, lattice, layout.sites, 0).engine
    engine.set_parameter(PARAMETERS["moment"].place, 1.0)
    engine.axes = axes
    engine.set_term("pairs", kind, settings, None)
    before = np.array([engine.energies(across) for across in (False, True)])

    tables, numbers = [], []
    for y, x in np.add(np.argwhere(mask), (top, left)):
        spins = layout.sites.astype(np.int8)
        spins[y, x] = -1
        engine.set_spins(spins)
        pairs = (before - [engine.energies(across) for across in (False, True)]) / 2
        pairs[:, y, x] = 0
        around = slice(y - ny + 1, y + ny), slice(x - nx + 1, x + nx)
        tables.append(pairs[:, around[0], around[1]])
        numbers.append(layout.repeat(numbered(mask))[around])
    straight, other = np.moveaxis(np.array(tables), 1, 0)
    # With itself turned, a magnet is the turned partner of the other one.
    rows, columns = np.indices(straight.shape[1:])
    own = np.where(
        np.array(numbers) >= 0, other[:, ::-1, ::-1][np.array(numbers), rows, columns], 0
    )
    found = {"neither": straight, "other": other, "self": own}
    return {
        k: frozen(_with_images(table, ny, nx) if array.PBC else table) for k, table in found.items()
    }
