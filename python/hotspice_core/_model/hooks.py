"""Builds the lattice that a subclass defines with `_get_occupation` and `_get_angles`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Bools
from .._geometry.array import checked_occupation
from .._geometry.cell_search import detect_unit_cell
from .._geometry.grids import grid_layout
from .._geometry.lattice import Lattice
from .._geometry.layout import UnitCell, require_memory
from .model import Model
from .params import SimParams


def lattice_from_hooks(
    mm: Any, shape: tuple[int, int], dx: Any, dy: Any, in_plane: bool, angle: float, periodic: bool
) -> tuple[Lattice, Bools]:
    """The lattice of `mm`, and where its magnets are. Leaves `mm` with a provisional model."""
    require_memory(shape, UnitCell(1, 1), 1)
    # Spacings shorter than the grid repeat.
    dx, dy = (
        np.resize(steps, size)
        if len(steps := checks.series(name, value, "positive")) < size
        else steps
        for name, value, size in (("dx", dx, shape[1]), ("dy", dy, shape[0]))
    )
    # The hooks read a full grid at first, and then one with the magnets that they have named.
    motif = np.ones((1, 1), dtype=bool), np.zeros((1, 1)) if in_plane else None
    full = Lattice(type(mm).__name__, grid_layout(shape, dx, dy, *motif), motif)
    mm._model = Model(mm._Handle(mm, full, np.ones(shape, np.int8), 0), SimParams())
    present = checked_occupation(mm._get_occupation(), shape)
    mm._model.handle.assign("occupation", present)
    angles = checks.per_magnet("angles", mm._get_angles(), present) if in_plane else 0.0
    spec = mm._spec
    mask, cell_angles = detect_unit_cell(
        present,
        np.broadcast_to(angles, shape),
        periodic,
        None if spec is None else np.where(spec.mask(), spec.angles(), np.nan),
    )
    motif = mask, cell_angles + angle if in_plane else None
    twist = angle + (0 if spec is None else math.radians(spec.twist))
    return replace(
        full, layout=grid_layout(shape, dx, dy, *motif, periodic), motif=motif, twist=twist
    ), present
