"""Arrays whose magnets are not on a grid."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.seeds import checked_seed
from .._geometry.array import Geometry
from .._geometry.csv_text import read_magnets
from .._geometry.lattice import Lattice, checked_boundary
from .._geometry.layout import Layout
from .._geometry.proximity import bonds_within
from .._geometry.structure import Structure, unrolled_bonds, unrolled_sublattices, unrolled_vertices
from .._magnets import Magnets
from .._model import model_of

MOST_MAGNETS = 20_000
"""In one cell. Its table takes 8 N² bytes per field component."""


def _checked_positions(x: Any, y: Any) -> Floats:
    x, y = (checks.numbers(name, value) for name, value in (("x", x), ("y", y)))
    if x.shape != y.shape or x.size == 0 or x.size != max(x.shape, default=1):
        raise ValueError(
            f"x and y must be equally long, non-empty lists, got shapes {x.shape} and {y.shape}"
        )
    if x.size > MOST_MAGNETS:
        raise MemoryError(
            f"{x.size} freely placed magnets need about {16e-9 * x.size**2:.1f} GB of memory for "
            f"their couplings, and the limit is {MOST_MAGNETS}; use Tiling if the array repeats"
        )
    return np.column_stack([x.ravel(), y.ravel()])


def _check_distinct(positions: Floats) -> None:
    resolution = 1e-9 * np.ptp(positions, axis=0).max()
    # Two points this close share a square in at least one of the shifted grids.
    for shift in ((0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5)):
        squares = np.floor((positions - positions[0]) / (resolution or 1) + shift)
        order = np.lexsort(squares.T)
        for index in np.flatnonzero((np.diff(squares[order], axis=0) == 0).all(axis=1)):
            first, second = sorted(order[index : index + 2])
            x, y = positions[first]
            raise ValueError(f"magnets {first} and {second} coincide, at x = {x:g}, y = {y:g}")


def _checked_period(name: str, value: Any, positions: Floats) -> tuple[float, float]:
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


def _inherited(array: Geometry, box: Any, turn: float) -> Structure:
    """What a free-form copy in this `box` keeps, with the reaches to its vertices in metres."""
    layout, magnets, known = array.layout, array.present, array.lattice.structure
    structure = Structure()
    if known.sublattices is not None:
        structure = Structure(sublattices=known.sublattices[magnets[0]])
    elif layout.cells != (1, 1):
        structure = Structure(sublattices=unrolled_sublattices(layout, magnets))
    if known.ideal_positions is not None:
        angles = None if known.ideal_angles is None else known.ideal_angles[magnets[0]] + turn
        positions = known.ideal_positions[magnets[0]]
        structure = replace(structure, ideal_positions=positions, ideal_angles=angles)
    wraps = box is not None
    whole_cells = not any(np.mod(layout.shape, layout.mask.shape))
    if wraps and not (
        whole_cells and np.allclose(np.resize(checks.series("box", box), 2), layout.box, atol=0)
    ):
        return structure
    on_lattice = array.on_grid or layout.cells != (1, 1)
    if on_lattice or known.bonds is not None:
        structure = replace(
            structure, bonds=unrolled_bonds(layout, magnets, array.lattice.bonds(), wraps)
        )
    if array.in_plane and (on_lattice or known.vertices is not None):
        vertices = unrolled_vertices(layout, magnets, array.lattice.vertices, wraps)
        structure = replace(
            structure, vertices=replace(vertices, reach=vertices.reach * layout.box)
        )
    return structure


def _off_grid(
    mm: Magnets,
    positions: Floats,
    angles: Any,
    period: tuple[float, float],
    cells: tuple[int, int],
    turn: float,
) -> Lattice:
    _check_distinct(positions)
    mask = np.ones((1, len(positions)), dtype=bool)
    if angles is not None:
        angles = np.broadcast_to(checks.per_magnet("angles", angles, mask), mask.shape)[0] + turn
    layout = Layout((cells[0], cells[1] * len(positions)), mask, positions, angles, period, None)
    return Lattice(type(mm).__name__, layout, (mask, None), twist=turn)


class Tiling(Magnets):
    """A rectangular cell with Q magnets at any positions, repeated nx by ny times.

    `x`, `y` [m] and `angles` [rad] describe the cell, which is out of plane without angles.
    `period` [m] is its width and height. Arrays have shape (ny, nx·Q), cell by cell. It is as fast
    as a built-in lattice with as many magnets per cell.
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        angles: Any = None,
        *,
        period: Any,
        n: int | None = None,
        nx: int | None = None,
        ny: int | None = None,
        **keywords: Any,
    ) -> None:
        positions = _checked_positions(x, y)
        if n is None and (nx is None or ny is None):
            raise ValueError("Tiling needs a number of cells: n, or both nx and ny")
        cells = (
            checks.count("ny", n if ny is None else ny),
            checks.count("nx", n if nx is None else nx),
        )
        period = _checked_period("period", period, positions)
        turn = checks.number("angle", keywords.pop("angle", 0))
        self._set_up(_off_grid(self, positions, angles, period, cells, turn), keywords)


class FreeForm(Magnets):
    """Up to 20,000 magnets at any positions `x`, `y` [m], out of plane without `angles` [rad].

    Arrays have shape (1, N), in the order given. `position_std` [m] and `angle_std` [rad] add
    Gaussian disorder. Periodic boundaries need the `box` [m], a width and a height.
    Neighbours are the closest pairs before any disorder, or all within `neighbour_distance` [m].
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        angles: Any = None,
        *,
        box: Any = None,
        neighbour_distance: float | None = None,
        position_std: float = 0,
        angle_std: float = 0,
        seed: int | None = None,
        **keywords: Any,
    ) -> None:
        positions, seed = _checked_positions(x, y), checked_seed(seed)
        position_std = checks.number("position_std", position_std, "non-negative")
        angle_std = checks.number("angle_std", angle_std, "non-negative")
        if angle_std and angles is None:
            raise ValueError("angle_std needs in-plane magnets, so give angles")
        _check_distinct(positions)
        has_box, turn = box is not None, checks.number("angle", keywords.pop("angle", 0))
        period = _checked_period("box", box, positions) if has_box else None

        mask = np.ones((1, len(positions)), dtype=bool)
        if angles is not None:
            angles = np.broadcast_to(checks.per_magnet("angles", angles, mask), mask.shape)[0]
        structure: Structure = keywords.pop("_structure", Structure())
        if neighbour_distance is not None:
            distance = checks.number("neighbour_distance", neighbour_distance, "positive")
            cell = Layout(mask.shape, mask, positions, None, period or (1, 1), None)
            structure = replace(structure, bonds=bonds_within(cell, has_box, distance))
        if (position_std or angle_std) and structure.ideal_positions is None:
            ideal_angles = None if angles is None else angles + turn
            structure = replace(structure, ideal_positions=positions, ideal_angles=ideal_angles)

        generator = np.random.default_rng([seed, 0])
        if position_std:
            centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
            positions = positions + generator.normal(0, position_std, positions.shape)
            if period:
                # A magnet that leaves the box comes back on the other side.
                crossings = np.round((positions - centre) / period).astype(np.int64)
                positions -= crossings * period
                structure = structure.wrapped(crossings, period)
        if angle_std:
            angles = angles + generator.normal(0, angle_std, len(positions))
        if period is None:
            side = 2 * float(np.ptp(positions, axis=0).max()) or 1.0
            period = side, side
        if (vertices := structure.vertices) is not None:  # Its reaches come in metres.
            structure = replace(
                structure, vertices=replace(vertices, reach=vertices.reach / period)
            )
        lattice = _off_grid(self, positions, angles, period, (1, 1), turn)
        self._set_up(
            replace(lattice, has_box=has_box, structure=structure), keywords | {"seed": seed}
        )

    @classmethod
    def from_magnets(cls, mm: Magnets, **keywords: Any) -> FreeForm:
        """A free-form copy of a simulation, to which `position_std` and `angle_std` add disorder.

        It takes the magnets in reading order, with their states, T, E_B, moments and boundaries.
        Its neighbours, vertices and ordered state stay those of `mm`. Energy terms are not copied.
        Keywords override what is.
        """
        model = model_of(mm)
        where, lattice = mm.nonzero, model.geometry.lattice
        copied = {name: getattr(mm, name)[where] for name in ("T", "E_B", "moment")} | {
            name: getattr(mm, name) for name in ("PBC", "m_perp_factor", "major_axis", "minor_axis")
        }
        settings: dict[str, Any] = copied | {"pattern": mm.m[where]} | keywords
        if checked_boundary(settings["PBC"]):
            replace(lattice, boundary=True).check(magnetostatic=False)
            settings.setdefault("box", lattice.layout.box)
        # Turning the magnets last remembers how they point at their vertices.
        turn = checks.number("angle", settings.get("angle", 0))
        settings["angle"] = lattice.twist + turn
        positions = _checked_positions(mm.xx[where], mm.yy[where])
        angles = mm.angles[where] - lattice.twist if mm.in_plane else None
        structure = _inherited(model.geometry, settings.get("box"), turn)
        copy = cls(positions[:, 0], positions[:, 1], angles, _structure=structure, **settings)
        with contextlib.suppress(ValueError, NotImplementedError):  # A hook may lack the pattern.
            if (order := model.known_order()) is not None:
                model_of(copy).ordered = order[where][None]
        return copy

    @classmethod
    def from_csv(
        cls,
        path: str | os.PathLike[str],
        *,
        length_unit: str | float,
        angle_unit: str | None = None,
        ignore: str | Iterable[str] = (),
        **keywords: Any,
    ) -> FreeForm:
        """Reads x, y, and optionally an angle, a state or a direction. See docs/free-form.md.

        `length_unit` is "m", "mm", "um", "nm" or a length in metres. `angle_unit` is "deg" or
        "rad", and is needed if there are angles. `ignore` names columns that are to be passed over.
        """
        columns = read_magnets(path, length_unit, angle_unit, ignore)
        if "state" in columns:
            keywords.setdefault("pattern", columns["state"])
        return cls(columns["x"], columns["y"], columns.get("angle"), **keywords)
