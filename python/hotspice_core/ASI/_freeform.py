"""Arrays whose magnets are not on a grid."""

from __future__ import annotations

import contextlib
import copy
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.seeds import checked_seed
from .._geometry.array import Geometry
from .._geometry.islands.properties import SIZES, Islands, checked_islands, properties_of
from .._geometry.lattice import checked_boundary
from .._geometry.layout import MOST_SCATTERED, Layout
from .._geometry.topology.proximity import bonds_within, check_distinct
from .._geometry.topology.structure import (
    Structure,
    unrolled_bonds,
    unrolled_sublattices,
    unrolled_vertices,
)
from .._magnets import Magnets
from .._model import model_of
from .._model.images import warn_of_unreadable
from .._model.parameters import PARAMETERS
from .._tables.columns import angles_are_directions
from .._tables.text import read_magnets
from ..energies import DiMonopolarEnergy
from ._off_grid import (
    check_count,
    checked_cells,
    checked_period,
    checked_positions,
    listed,
    off_grid,
    roomy_period,
)


def _inherited(array: Geometry, box: Any, turn: float) -> Structure:
    """The structure that a free-form copy in this `box` keeps, with vertex offsets in metres."""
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
            structure, vertices=replace(vertices, offset=vertices.offset * layout.box)
        )
    return structure


def _sample_of(mm: Magnets, keywords: dict[str, Any]) -> dict[str, Any]:
    """Keywords that give a free-form copy the parameters, heights, tilts and islands of `mm`."""
    array, handle = model_of(mm).geometry, model_of(mm).handle
    found: dict[str, Any] = {
        name: handle.hand_out(name)[array.nonzero] for name in ("z", *PARAMETERS)
    }
    if array.tilted:
        found["tilt"] = array.tilt[array.nonzero]
    if array.islands is not None:
        known: Any = properties_of(array.islands) | ({"Msat": None} if "Msat" in keywords else {})
        found["islands"] = Islands(
            **{k: v[array.nonzero] if np.ndim(v) else v for k, v in known.items()}
        )
        if mm.has_energy("dimonopolar") and not mm.has_energy("dipolar"):
            found["energies"] = [DiMonopolarEnergy()]
    return found


def _with_sizes(islands: Islands | None, columns: dict[str, Floats]) -> Islands | None:
    sizes = {name: columns[name] for name in SIZES if name in columns}
    if islands is None and len(sizes) < len(SIZES):
        if sizes:
            missing = ", ".join(f"{name}=..." for name in SIZES if name not in sizes)
            warnings.warn(
                f"the columns {list(sizes)} were not read; give the rest as "
                f"islands=Islands({missing}), or pass ignore={list(sizes)}",
                stacklevel=3,
            )
        return None
    islands = Islands() if islands is None else checked_islands(islands)
    for name in sizes:
        if getattr(islands, name) is not None:
            raise ValueError(f"the {name} is both in the file and in islands=; see ignore=")
    return replace(islands, **sizes)


class Tiling(Magnets):
    """A rectangular cell with Q magnets at any positions, repeated nx by ny times.

    `x`, `y` [m] and `angles` [rad] describe the cell, as may `z` [m] and `tilt` [rad]. It is out of
    plane without angles or tilt. `period` [m] is its width and height. Arrays have shape
    (ny, nx·Q), cell by cell. It is as fast as a built-in lattice with as many magnets per cell.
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
        tilt: Any = None,
        **keywords: Any,
    ) -> None:
        positions, cells = checked_positions(x, y), checked_cells("Tiling", n, nx, ny)
        period = checked_period("period", period, positions)
        turn = checks.number("angle", keywords.pop("angle", 0))
        self._set_up(
            off_grid(type(self).__name__, positions, angles, tilt, period, cells, turn), keywords
        )


class FreeForm(Magnets):
    """Up to four million magnets at `x`, `y` [m], out of plane without `angles` [rad].

    Arrays have shape (1, N), in the order given. `tilt` [rad] lifts the axes out of the plane.
    `position_std` [m] and `angle_std` [rad] add Gaussian disorder within the plane.
    Periodic boundaries need the `box` [m], a width and a height.
    Neighbours are the closest pairs before any disorder, or all within `neighbour_distance` [m].
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        angles: Any = None,
        *,
        box: Any = None,
        z: Any = None,
        tilt: Any = None,
        neighbour_distance: float | None = None,
        position_std: float = 0,
        angle_std: float = 0,
        seed: int | None = None,
        **keywords: Any,
    ) -> None:
        positions, seed = checked_positions(x, y), checked_seed(seed)
        position_std = checks.number("position_std", position_std, "non-negative")
        angle_std = checks.number("angle_std", angle_std, "non-negative")
        if tilt is not None and angles is None:
            angles = 0
        if angle_std and angles is None:
            raise ValueError("angle_std needs in-plane magnets, so give angles")
        heights = listed("z", 0 if z is None else z, len(positions))
        if position_std or neighbour_distance is not None:
            check_distinct(np.column_stack([positions, heights]))
        has_box, turn = box is not None, checks.number("angle", keywords.pop("angle", 0))
        period = checked_period("box", box, positions) if has_box else None

        mask = np.ones((1, len(positions)), dtype=bool)
        if angles is not None:
            angles = listed("angles", angles, len(positions))
        structure: Structure = keywords.pop("_structure", Structure())
        if neighbour_distance is not None:
            distance = checks.number("neighbour_distance", neighbour_distance, "positive")
            cell = Layout(mask.shape, mask, positions, None, period or (1, 1), None, heights)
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
        period = period or roomy_period(positions)
        if (vertices := structure.vertices) is not None:  # `_inherited` gives offsets in metres.
            structure = replace(
                structure, vertices=replace(vertices, offset=vertices.offset / period)
            )
        lattice = off_grid(type(self).__name__, positions, angles, tilt, period, (1, 1), turn)
        self._set_up(
            replace(lattice, has_box=has_box, structure=structure),
            keywords | {"seed": seed, "z": heights},
        )

    @classmethod
    def from_magnets(cls, mm: Magnets, **keywords: Any) -> FreeForm:
        """A free-form copy of a simulation, to which `position_std` and `angle_std` add disorder.

        It takes the magnets in reading order, with their states, parameters, islands and
        boundaries. Its neighbours, vertices and ordered state stay those of `mm`. Energy terms and
        `params` are not copied, but islands that were dumbbells stay so. Keywords override.
        """
        model = model_of(mm)
        check_count(model.geometry.n)
        if (unreadable := model.handle.hand_out("unreadable")).any():
            whole = copy.copy(mm)
            model_of(whole).handle.assign("unreadable", False)
            free = cls.from_magnets(whole, **keywords)
            model_of(free).handle.assign("unreadable", unreadable[whole.nonzero][None])
            return free
        where, lattice = mm.nonzero, model.geometry.lattice
        copied = _sample_of(mm, keywords) | {
            name: getattr(mm, name) for name in ("PBC", "m_perp_factor", "major_axis", "minor_axis")
        }
        # A subclass may have properties of its own under these names.
        copied |= {name: getattr(mm, name)[where] for name in ("T", "E_B", "moment")}
        if keywords.keys() & {"islands", "Msat", "V"}:
            del copied["moment"]
        settings: dict[str, Any] = copied | {"pattern": mm.m[where]} | keywords
        if checked_boundary(settings["PBC"]):
            replace(lattice, boundary=True).check(magnetostatic=False)
            settings.setdefault("box", lattice.layout.box)
        # The twist is passed as `angle`, so that the copy can still find its vertices.
        turn = checks.number("angle", settings.get("angle", 0))
        settings["angle"] = lattice.twist + turn
        positions = checked_positions(mm.xx[where], mm.yy[where])
        angles = mm.angles[where] - lattice.twist if mm.in_plane else None
        structure = _inherited(model.geometry, settings.get("box"), turn)
        free = cls(positions[:, 0], positions[:, 1], angles, _structure=structure, **settings)
        with contextlib.suppress(ValueError, NotImplementedError):  # A hook may lack the pattern.
            if (order := model.known_order()) is not None:
                model_of(free).ordered = order[where][None]
            if (staggered := model.known_staggered()) is not None:
                model_of(free).staggered = staggered[where][None]
        return free

    @classmethod
    def from_csv(
        cls,
        path: str | os.PathLike[str],
        *,
        length_unit: str | float,
        angle_unit: str | None = None,
        ignore: str | Iterable[str] = (),
        columns: Mapping[str, str] | None = None,
        y_down: bool = False,
        islands: Islands | None = None,
        **keywords: Any,
    ) -> FreeForm:
        """Builds an array from a text table with a row per island. See docs/free-form.md.

        Parameters
        ----------
        path : path-like
            A table with the columns x and y, and optionally z, angle, tilt, state and sizes.
        length_unit : str or float
            "m", "mm", "um" or "nm"; or a length [m], such as that of a pixel.
        angle_unit : {"deg", "rad"}, optional
            Needed if there are angles.
        ignore : str or list of str, optional
            Headings to pass over.
        columns : dict, optional
            Renames headings, as in ``{"Centre X": "x"}``.
        y_down : bool, default False
            Whether y runs down the image. It is then negated, as are the y components of
            directions. Angles stay anticlockwise as seen on the screen.
        islands : Islands, optional
            The sizes and the material that the table does not give.
        **keywords
            Those of `FreeForm`.

        Returns
        -------
        FreeForm
            With the magnets in the order of the rows.
        """
        table = read_magnets(path, length_unit, angle_unit, ignore, columns, y_down, MOST_SCATTERED)
        for line in table["line"][np.isnan(table.get("angle", 0 * table["x"]))][:1]:
            raise ValueError(
                f"{path}, line {line:.0f}: the direction is zero or unreadable, so this island has "
                "no axis; add a column angle, or read the state onto a lattice"
            )
        for name in table.keys() & {"z", "tilt"}:
            if keywords.get(name) is not None:
                raise ValueError(f"{name} is both in the file and a keyword; see ignore=")
            keywords[name] = table[name]
        states = table.get("state")
        if states is not None:
            keywords.setdefault("pattern", np.where(states == 0, 1, states))
        elif keywords.get("pattern") is None and angles_are_directions(table):
            checks.warn(
                "the angles go beyond the range of axes and there is no column state, so they "
                "were taken as the directions of the moments; give pattern= if they are mere axes"
            )
            keywords["pattern"] = np.ones(len(table["x"]))
        keywords["islands"] = _with_sizes(islands, table)
        mm = cls(table["x"], table["y"], table.get("angle"), **keywords)
        if states is not None and not states.all():
            model_of(mm).handle.assign("unreadable", states == 0)
            warn_of_unreadable(np.count_nonzero(states == 0), len(states))
        return mm
