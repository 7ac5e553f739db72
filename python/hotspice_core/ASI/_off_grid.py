"""What arrays that are not on a grid have in common."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._geometry.lattice import Lattice
from .._geometry.layout import MOST_SITES, Layout, check_scattered
from .._geometry.reshaping import with_tilts


def check_count(magnets: int) -> None:
    check_scattered(magnets, "this free-form array has", "use Tiling if it repeats")


def checked_positions(x: Any, y: Any) -> Floats:
    x, y = (checks.numbers(name, value) for name, value in (("x", x), ("y", y)))
    if x.shape != y.shape or x.size == 0 or x.size != max(x.shape, default=1):
        raise ValueError(
            f"x and y must be equally long, non-empty lists, got shapes {x.shape} and {y.shape}"
        )
    check_count(x.size)
    return np.column_stack([x.ravel(), y.ravel()])


def listed(name: str, value: Any, count: int) -> Floats:
    """One value for each of so many magnets."""
    mask = np.ones((1, count), dtype=bool)
    return np.broadcast_to(checks.per_magnet(name, value, mask), mask.shape)[0]  # type: ignore[no-any-return]


def checked_period(name: str, value: Any, positions: Floats) -> tuple[float, float]:
    period = checks.series(name, value, "positive")
    if len(period) > 2:
        raise ValueError(f"{name} must be one length or two, for x and y; got {len(period)}")
    period, span = np.resize(period, 2), np.ptp(positions, axis=0)
    if np.any(span >= period * (1 - 1e-9)):
        raise ValueError(
            f"the magnets span {span[0]:g} x {span[1]:g}, which must be less than the {name} "
            f"{period[0]:g} x {period[1]:g}, or they would overlap or coincide with their images"
        )
    return float(period[0]), float(period[1])


def roomy_period(positions: Floats) -> tuple[float, float]:
    """A placeholder period for an array without a box: twice its largest extent."""
    side = 2 * float(np.ptp(positions, axis=0).max()) or 1.0
    return side, side


def checked_cells(name: str, n: Any, nx: Any, ny: Any) -> tuple[int, int]:
    if n is None and (nx is None or ny is None):
        raise ValueError(f"{name} needs a number of cells: n, or both nx and ny")
    return checks.count("ny", n if ny is None else ny), checks.count("nx", n if nx is None else nx)


def off_grid(
    name: str,
    positions: Floats,
    angles: Any,
    tilt: Any,
    period: tuple[float, float],
    cells: tuple[int, int],
    turn: float,
) -> Lattice:
    """A lattice of freely placed sites. `with_heights` checks later that none coincide."""
    if cells != (1, 1) and len(positions) > MOST_SITES:
        raise MemoryError(
            f"a cell that repeats holds at most {MOST_SITES} magnets, and this has "
            f"{len(positions)}; use FreeForm"
        )
    mask = np.ones((1, len(positions)), dtype=bool)
    if angles is not None or tilt is not None:
        angles = listed("angles", 0 if angles is None else angles, len(positions)) + turn
    layout = Layout((cells[0], cells[1] * len(positions)), mask, positions, angles, period, None)
    lattice = Lattice(name, layout, (mask, None), twist=turn)
    lattice.check(magnetostatic=False)
    return lattice if tilt is None else with_tilts(lattice, tilt)
