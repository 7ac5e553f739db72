"""Arrays whose magnets are not on a grid."""

from __future__ import annotations

import contextlib
import copy
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from .._base.docstrings import Shared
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
from .._model.keywords import (
    CopyKeywords,
    FreeFormKeywords,
    LatticeKeywords,
    TableKeywords,
    describe_lattice,
)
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

if TYPE_CHECKING:
    from typing_extensions import Unpack

_describe = Shared(
    """
    angles : float or array_like, optional
        The direction of each magnet's state +1, anticlockwise from x [rad]. Without these or a
        `tilt`, the magnets are out of plane.
    tilt : float or array_like, optional
        The angle of each axis above the plane, from -pi/2 to pi/2 [rad]. The axis is then
        (cos tilt cos angle, cos tilt sin angle, sin tilt).
    pattern : str or array_like, optional
        The first state: "uniform", "vortex", a grid of +1 and -1, or by default "random".
    """,
    base=describe_lattice,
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


def _sample_of(mm: Magnets, keywords: Mapping[str, Any]) -> dict[str, Any]:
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


@_describe
class Tiling(Magnets):
    """A rectangular cell with magnets at any positions, repeated along x and y.

    Use it for a periodic design that no built-in lattice has, also with several layers. It is as
    fast as a built-in lattice with as many magnets per cell. For Q magnets per cell, grids have the
    shape (ny, nx·Q), cell by cell.

    Parameters
    ----------
    x, y : array_like
        The positions of the magnets of one cell [m]. They must span less than the `period`.
    period : float or (float, float)
        The width and height of the cell [m].
    n : int, optional
        The number of cells along x and y. Give this, or both `nx` and `ny`.
    nx, ny : int, optional
        The number of cells along x and along y. Each overrides `n`.

    Notes
    -----
    Neighbours, vertices and domains are inferred from the positions, as for a `FreeForm`. There is
    no `dx`, `dy`, "AFM" pattern or `autocorrelation`; use `observables.correlation_function`.

    Examples
    --------
    Two crossed layers, 50 nm apart:

    >>> mm = hotspice.ASI.Tiling(
    ...     [0, 0], [0, 0], [0, np.pi / 2], z=[0, 50e-9], period=500e-9, n=10, seed=1
    ... )
    >>> mm.shape
    (10, 20)
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        angles: ArrayLike | None = None,
        *,
        period: ArrayLike,
        n: int | None = None,
        nx: int | None = None,
        ny: int | None = None,
        tilt: ArrayLike | None = None,
        **keywords: Unpack[LatticeKeywords],
    ) -> None:
        positions, cells = checked_positions(x, y), checked_cells("Tiling", n, nx, ny)
        period = checked_period("period", period, positions)
        turn = checks.number("angle", keywords.pop("angle", 0))
        self._set_up(
            off_grid(type(self).__name__, positions, angles, tilt, period, cells, turn),
            dict(keywords),
        )


@_describe
class FreeForm(Magnets):
    """Magnets at any positions: a measured sample, a disordered lattice, or an amorphous array.

    Grids have the shape (1, N), in the order given, and a flat list of N values serves too.
    `from_csv` reads the magnets from a table, and `from_magnets` takes them from a lattice. If a
    cell repeats, `Tiling` is quicker.

    Parameters
    ----------
    x, y : array_like
        The positions [m], of up to four million magnets.
    box : float or (float, float), optional
        The width and height that repeat [m]. Periodic boundaries need it.
    z : float or array_like, optional
        The heights [m], by default 0.
    neighbour_distance : float, optional
        Magnets within this distance [m], before any disorder, are neighbours. By default the
        closest pairs are.
    position_std : float, default 0
        The standard deviation of Gaussian disorder in x and in y [m]. Neighbours, vertices and
        domains stay those of the ideal array.
    angle_std : float, default 0
        The same for the angles in the plane [rad].

    Notes
    -----
    There is no `dx`, `dy`, "AFM" pattern or `autocorrelation`; use
    `observables.correlation_function`.

    Up to 3,000 magnets, all pairs are in a table. Above that, far pairs are summed on meshes, in
    linear memory. Every pair still counts, a switch costs about √N, and the measured error of each
    field is under 1e-7 of the strongest pair's. Some settings need the table, and so at most 20,000
    magnets; among them are a GPU and a `decay_exponent` other than -3. ``PBC=True`` in a long,
    narrow box takes at most 100,000; use "ewald" there.

    The structure is inferred when it is first needed, with a warning if it is in doubt:

    - Neighbours are the closest pairs, with distances within 1% taken as one. For measured
      positions they are all pairs up to the first clear gap. If those leave the array in pieces,
      they are the magnets that share a vertex.
    - Vertices lie where axes first cross, or midway between magnets that face each other. For a
      pinwheel, give the angles of the square ice and ``angle=-np.pi / 4``. A few large faces read
      as missing islands, so build such a design as a `Network`.
    - Domains refer to the state in which all neighbours attract. For parallel magnets and
      pinwheels, or if there is no such state, they refer to the uniform one.

    Examples
    --------
    A ring of twelve magnets, head to tail:

    >>> phi = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    >>> x, y = 1e-6 * np.cos(phi), 1e-6 * np.sin(phi)
    >>> ring = hotspice.ASI.FreeForm(x, y, phi + np.pi / 2, pattern="vortex", seed=1)
    >>> ring.shape, ring.relax()
    ((1, 12), 0)
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        angles: ArrayLike | None = None,
        *,
        box: ArrayLike | None = None,
        z: ArrayLike | None = None,
        tilt: ArrayLike | None = None,
        neighbour_distance: float | None = None,
        position_std: float = 0,
        angle_std: float = 0,
        seed: int | None = None,
        **keywords: Unpack[FreeFormKeywords],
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
        given: dict[str, Any] = dict(keywords)
        structure: Structure = given.pop("_structure", Structure())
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
        if angle_std and angles is not None:
            angles = angles + generator.normal(0, angle_std, len(positions))
        period = period or roomy_period(positions)
        if (vertices := structure.vertices) is not None:  # `_inherited` gives offsets in metres.
            structure = replace(
                structure, vertices=replace(vertices, offset=vertices.offset / period)
            )
        lattice = off_grid(type(self).__name__, positions, angles, tilt, period, (1, 1), turn)
        self._set_up(
            replace(lattice, has_box=has_box, structure=structure),
            given | {"seed": seed, "z": heights},
        )

    @classmethod
    def from_magnets(cls, mm: Magnets, **keywords: Unpack[CopyKeywords]) -> FreeForm:
        """Copies a simulation into a free-form array, to add disorder in the positions and angles.

        The copy has the magnets in reading order, with their states, parameters, heights, islands
        and boundaries, and any unreadable islands. Its neighbours, vertices and ordered state stay
        those of `mm`. Energy terms, `params`, the seed and the clock are not copied, but islands
        that were dumbbells stay so.

        Parameters
        ----------
        mm : Magnets
            The simulation, which stays as it is.
        **keywords
            Those of `FreeForm`, above all `position_std` [m], `angle_std` [rad], `tilt` [rad] and
            `seed`. They override what is copied.

        Returns
        -------
        FreeForm
            With grids of shape (1, N), in the order of ``mm.nonzero``.

        Examples
        --------
        >>> lattice = hotspice.ASI.IP_Pinwheel(600e-9, 11, pattern="uniform")
        >>> mm = hotspice.ASI.FreeForm.from_magnets(lattice, position_std=10e-9, seed=1)
        >>> mm.shape
        (1, 60)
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
        settings: dict[str, Any] = copied | {"pattern": mm.m[where], **keywords}
        if checked_boundary(settings["PBC"]):
            replace(lattice, boundary=True).check(magnetostatic=False)
            settings.setdefault("box", lattice.layout.box)
        # The twist is passed as `angle`, so that the copy can still find its vertices.
        turn = checks.number("angle", settings.get("angle", 0))
        settings["angle"] = lattice.twist + turn
        positions = checked_positions(mm.xx[where], mm.yy[where])
        angles = mm.angles[where] - lattice.twist if mm.in_plane else None
        settings["_structure"] = _inherited(model.geometry, settings.get("box"), turn)
        free = cls(positions[:, 0], positions[:, 1], angles, **settings)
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
        **keywords: Unpack[TableKeywords],
    ) -> FreeForm:
        """Builds an array from a text table with a header, and a row per island.

        To read a state onto an array that exists, use `Magnets.read_state`.

        Parameters
        ----------
        path : str or os.PathLike
            A table with the columns x and y. The Notes list the others.
        length_unit : str or float
            "m", "mm", "um" or "nm"; or a length [m], such as that of a pixel.
        angle_unit : {"deg", "rad"}, optional
            Needed if there are angles.
        ignore : str or list of str, default ()
            Headings to pass over. Other unknown ones warn, unless they look like labels or error
            bars.
        columns : dict, optional
            Renames headings, as in ``{"Centre X": "x"}``.
        y_down : bool, default False
            Whether y runs down the image. It is then negated, as are the y components of
            directions. Angles stay anticlockwise as seen on the screen.
        islands : Islands, optional
            The sizes and the material that the table does not give.
        **keywords
            Those of `FreeForm`, such as `T`, `E_B` and `seed`. A `pattern` replaces the table's
            states.

        Returns
        -------
        FreeForm
            With the magnets in the order of the rows.

        Raises
        ------
        ValueError
            With the line and the cause, where the reader would have to guess: no header, a missing
            or extra value, mixed decimal marks, a number like 1,250 whose mark could group
            thousands, a unit that is unknown or contradicts the one given, two magnets in one
            place, states that are all 0 or 1, or a column that a keyword gives too.

        Notes
        -----
        The columns may come in any order and letter case:

        x, y, z (also posx, x_centre and the like)
            The position.
        angle (also theta, phi, orientation), tilt
            The axis. Without one, the magnets are out of plane.
        state (also spin)
            +1 or -1; or 0, ?, NaN or nothing for an island that is `unreadable`. Without a state or
            a direction, the state is random.
        direction
            The angle of the moment, in place of angle and state. Without a state, angles that go
            beyond both 0 to 180° and ±90° count as directions, with a warning.
        mx, my, mz (also sx, m_x and so on)
            The direction of the moment, which must agree with any angle and state; zero or empty if
            unreadable.
        ux, uy, uz (also dx and so on)
            The same; or the axis, if there is a state.
        length, width, thickness
            The sizes of the islands.

        Units may stand in the headings or in a row below them, and heights and sizes may state a
        unit of their own. The reader takes UTF-8, 16 or 32 and Windows code pages; commas,
        semicolons, tabs, bars or spaces; decimal commas; a title above the header; empty rows; and
        comments after "# ".

        Examples
        --------
        >>> with open("sample.csv", "w") as file:
        ...     print("x,y,angle,state", "250,0,0,1", "0,250,90,-1", sep="\\n", file=file)
        >>> mm = hotspice.ASI.FreeForm.from_csv("sample.csv", length_unit="nm", angle_unit="deg")
        >>> mm.m.tolist()
        [[1.0, -1.0]]
        """
        table = read_magnets(path, length_unit, angle_unit, ignore, columns, y_down, MOST_SCATTERED)
        for line in table["line"][np.isnan(table.get("angle", 0 * table["x"]))][:1]:
            raise ValueError(
                f"{path}, line {line:.0f}: the direction is zero or unreadable, so this island has "
                "no axis; add a column angle, or read the state onto a lattice"
            )
        given: dict[str, Any] = dict(keywords)
        for name in table.keys() & {"z", "tilt"}:
            if given.get(name) is not None:
                raise ValueError(f"{name} is both in the file and a keyword; see ignore=")
            given[name] = table[name]
        states = table.get("state")
        if states is not None:
            if given.get("pattern") is None:
                given["pattern"] = np.where(states == 0, 1, states)
        elif given.get("pattern") is None and angles_are_directions(table):
            checks.warn(
                "the angles go beyond the range of axes and there is no column state, so they "
                "were taken as the directions of the moments; give pattern= if they are mere axes"
            )
            given["pattern"] = np.ones(len(table["x"]))
        given["islands"] = _with_sizes(islands, table)
        mm = cls(table["x"], table["y"], table.get("angle"), **given)
        if states is not None and not states.all():
            model_of(mm).handle.assign("unreadable", states == 0)
            warn_of_unreadable(np.count_nonzero(states == 0), len(states))
        return mm
