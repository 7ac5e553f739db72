"""The vertices of a whole array."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base.checks import Bools, Floats, Ints
from ..layout import Layout
from .vertices import CellVertices


@dataclass(frozen=True, eq=False)
class VertexGraph:
    ends: Ints
    """[cell_y][cell_x][q][end]: the vertex at the head and tail of each site, or -1 if empty."""
    kind: Ints
    """Per vertex, its number within the unit cell."""
    positions: Floats
    """(V, 2) [m]."""
    coordination: Ints
    """Per vertex, the magnets that meet there."""

    @classmethod
    def build(
        cls, layout: Layout, cell: CellVertices, magnets: Bools, periodic: bool
    ) -> VertexGraph:
        cells_y, cells_x = layout.cells
        y = np.arange(cells_y)[:, None, None, None] + cell.shift[..., 0]
        x = np.arange(cells_x)[:, None, None] + cell.shift[..., 1]
        y, x = (y % cells_y, x % cells_x) if periodic else (y - y.min(), x - x.min())
        labels = (y * (x.max() + 1) + x) * cell.count + cell.vertex
        present = np.broadcast_to(
            np.append(magnets, False)[layout.grid_indices][..., None], labels.shape
        )

        counts = np.bincount(labels[present])
        used = np.flatnonzero(counts)
        ends = np.where(present, (np.cumsum(counts > 0) - 1)[np.where(present, labels, 0)], -1)
        corners = np.stack(np.meshgrid(np.arange(cells_x), np.arange(cells_y)), axis=-1)
        tips = (corners[:, :, None, None] + cell.offset) * layout.period + layout.positions[:, None]
        positions = np.empty((len(used), 2))
        # Across a periodic edge a vertex has several places, and the first is as good as any.
        positions[ends[present][::-1]] = tips[present][::-1]
        return cls(ends, used % cell.count, positions, counts[used])
