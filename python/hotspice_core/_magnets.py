"""The Magnets class: short members that forward to the model, to analysis and to storage."""

from __future__ import annotations

import contextlib
import copy
import math
import os
import warnings
import weakref
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import config, observables
from ._base import checks, machine
from ._geometry.islands.properties import Islands
from ._geometry.lattice import Lattice, checked_boundary
from ._geometry.layout import UnitCell, frozen
from ._geometry.unit_cells import CellSpec
from ._model import Model, kB, state_of
from ._model.diagnostics import MCSTEPS_MAX, T_MAX
from ._model.handle import Handle
from ._model.hooks import lattice_from_hooks
from ._model.images import matched_states, read_onto
from ._model.keywords import (
    MagnetsKeywords,
    ProgressKeywords,
    UpdateKeywords,
    describe_lattice,
    describe_run,
)
from ._model.members import (
    History,
    Member,
    PathTaken,
    editable,
    fixed,
    mean_of,
    of_engine,
    of_geometry,
    overridable,
    parameter,
    path_taken,
)
from ._model.parameters import PARAMETERS
from ._model.params import SimParams
from ._model.setup import (
    Keywords,
    checked_params,
    new_model,
    with_islands_and_heights,
)
from ._model.switching import StonerWohlfarth
from ._storage import checkpoint, ovf, snapshot
from ._tables.columns import Fault, metres_per
from ._tables.text import read_magnets
from .energies import DiMonopolarEnergy, DipolarEnergy, Energy, ExchangeEnergy, ZeemanEnergy
from .observables._correlations import checked_shell

if TYPE_CHECKING:
    from typing_extensions import Unpack


@describe_lattice
class Magnets:
    """A simulation: an array of Ising-like nanomagnets, with its state, energies and clock.

    Every lattice in `ASI` is a `Magnets` and has these members, so start with one such as
    `ASI.IP_Square`. For a lattice of your own, subclass `ASI.IP_ASI` or `ASI.OOP_ASI`. Called
    directly, this class fills a rectangular grid with parallel magnets, in a random state.

    Values per magnet are *grids*: arrays of shape (ny, nx), indexed as [iy, ix], with y upwards.
    Cells without a magnet read 0. `m` is the state, `progress` runs the dynamics, `relax` finds a
    local minimum, `add_energy` adds a field or a coupling, and `save` writes a checkpoint.

    Parameters
    ----------
    {bare grid}
    in_plane : bool, default True
        Whether the magnets lie in the plane, or point up and down.

    Attributes
    ----------
    a : float or None
        The lattice parameter [m]; None for an array that was built without one.
    history : History
        The lists `E` [J], `T` [K], `t` [s] and `m`, which `history_save` fills. ``history.clear()``
        empties them.

    Notes
    -----
    Grids that can be set may also be edited in place, through any view. The edit takes effect by
    the next call or read; an invalid one is undone, and raises there. While you hold such an array,
    each call compares it with a copy, so drop it before a loop of many small steps on a large
    array. Assigning the attribute detaches the old array.

    Bad input raises `ValueError`, `TypeError`, `IndexError` or `MemoryError`, and changes nothing.
    Parameters must be below 1e60 in size, and a masked entry is refused except in an empty cell. An
    array that would not fit is refused before it is allocated. The limit is the least of the
    machine's memory, the process's cgroup (SLURM, containers), ``ulimit -v`` and ``ulimit -d``.

    Runs release the GIL, and Ctrl-C stops them in a consistent state. Calls on one simulation from
    several threads take turns. A simulation can be pickled and copied, and every copy is deep. It
    is freed as soon as it is dropped.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(400e-9, 9, moment=4e-17, E_B=1e-19, seed=1)
    >>> mm.n, mm.shape
    (40, (9, 9))
    >>> mm.m[0, 1] *= -1  # flips a magnet
    >>> mm.occupation[4, 3] = 0  # removes one
    >>> mm.T = 350
    >>> elapsed, steps = mm.progress(t_max=1.0, MCsteps_max=np.inf)
    >>> mm.n, round(mm.t, 9)
    (39, 1.0)
    """

    a: float | None = None
    """The lattice parameter [m], where the lattice has one."""
    history: History
    _model: Model
    _spec: CellSpec | None = None
    _Handle = Handle

    shape: Member[tuple[int, int]] = fixed("shape", "(ny, nx), the shape of every grid.")
    nx: Member[int] = fixed("nx", "The number of columns of the grid, empty cells included.")
    ny: Member[int] = fixed("ny", "The number of rows of the grid, empty cells included.")
    in_plane: Member[bool] = fixed(
        "in_plane", "False for an array without angles or tilts, whose magnets point up or down."
    )
    ixx: Member[NDArray[np.int64]] = fixed("ixx", "The column of each cell, as a read-only grid.")
    iyy: Member[NDArray[np.int64]] = fixed("iyy", "The row of each cell, as a read-only grid.")
    n: Member[int] = of_geometry("n", "The number of magnets, without vacancies.")
    unitcell: Member[UnitCell] = of_geometry(
        "unitcell", "The size of the unit cell in grid cells, as a named tuple (x, y)."
    )
    xx: Member[NDArray[np.float64]] = of_geometry(
        "xx", "The x of each cell [m], as a read-only grid."
    )
    yy: Member[NDArray[np.float64]] = of_geometry(
        "yy", "The y of each cell [m], as a read-only grid."
    )
    x: Member[NDArray[np.float64]] = of_geometry(
        "x", "The x of each column [m]; off a grid, of the first row's magnets."
    )
    y: Member[NDArray[np.float64]] = of_geometry(
        "y", "The y of each row [m]; off a grid, of the first row's magnets."
    )
    x_min: Member[float] = of_geometry("x_min", "The smallest x of a cell [m].")
    x_max: Member[float] = of_geometry("x_max", "The largest x of a cell [m].")
    y_min: Member[float] = of_geometry("y_min", "The smallest y of a cell [m].")
    y_max: Member[float] = of_geometry("y_max", "The largest y of a cell [m].")
    nonzero: Member[tuple[NDArray[np.int64], ...]] = of_geometry(
        "nonzero",
        "The rows and the columns of the magnets: ``mm.m[mm.nonzero]`` lists their states.",
    )
    angles: Member[NDArray[np.float64]] = of_geometry(
        "angles",
        """The direction of each magnet's state +1 [rad], as a read-only grid.

        It runs anticlockwise from x, and is 0 out of plane.
        """,
    )
    orientation: Member[NDArray[np.float64]] = of_geometry(
        "orientation",
        "The x and y of each magnet's unit axis, as a read-only array of (ny, nx, 2).",
    )
    tilt: Member[NDArray[np.float64]] = overridable(
        "tilt",
        of_geometry("tilt", "The angle of each axis above the plane [rad], as a read-only grid."),
    )
    islands: Member[Islands | None] = overridable(
        "islands", of_geometry("islands", "The `Islands` that the array was built with, or None.")
    )

    T: Member[NDArray[np.float64]] = parameter("T", "Empty cells have a value too.")
    E_B: Member[NDArray[np.float64]] = parameter(
        "E_B", "`E_barrier` gives the barriers with the field and the interactions."
    )
    moment: Member[NDArray[np.float64]] = parameter("moment")
    pinned: Member[NDArray[np.bool_]] = overridable(
        "pinned",
        parameter(
            "pinned",
            """No sampler or rule switches a pinned magnet, but `m` and `initialize_m` do.
        Metropolis counts an attempt on it, which takes no time. A Wolff cluster that holds
        one stays as it is.
        """,
        ),
    )
    attempt_freq: Member[NDArray[np.float64]] = overridable(
        "attempt_freq", parameter("attempt_freq", "Empty cells have a value too.")
    )
    occupation: Member[NDArray[np.int64]] = editable(
        "occupation",
        """A grid with 1 on the magnets. Edit or assign it: 0 makes a vacancy, and 1 refills it.

        Only sites of the lattice can be filled. A refilled one has the state +1, and the `E_B` and
        `moment` that it had when it was removed, unless one number has since been assigned for all.
        Edits of `m`, `E_B` and `moment` in empty cells have no effect.
        """,
    )
    dx: Member[NDArray[np.float64]] = editable(
        "dx",
        """The distance from each column to the next [m]. Edit it, or assign a number or nx values.

        Arrays that are not on a grid, such as an `ASI.FreeForm`, have none.
        """,
    )
    dy: Member[NDArray[np.float64]] = editable(
        "dy", "The distance from each row to the next [m]. It can be set, as `dx` can."
    )
    z: Member[NDArray[np.float64]] = overridable(
        "z",
        editable(
            "z",
            """The height of each magnet [m], as a grid.

        Edit it, or assign a number, a grid, or the values of one unit cell. The unit cell
        grows until the heights repeat with it, and the tables with the square of its size.
        Heights that seldom repeat, such as a step edge, cost what an `ASI.FreeForm` does. On
        a grid, neighbours stay those of the flat lattice.
        """,
        ),
    )
    unreadable: Member[NDArray[np.bool_]] = overridable(
        "unreadable",
        editable(
            "unreadable",
            """A grid that is True for measured islands of unknown state. Edit it, or assign it.

            They count as vacant: runs and statistics leave them out, and their vertices too. Their
            `E_B` and `moment` read 0, and keep any other value that is assigned. Their `z` reads 0
            too; they follow heights that repeat with the lattice, and otherwise keep their own.
            """,
        ),
    )
    T_avg, E_B_avg, moment_avg = map(mean_of, ("T", "E_B", "moment"))
    last_path: Member[PathTaken | None] = overridable("last_path", path_taken())
    switches: Member[int] = of_engine(
        "switches", "The number of switches so far. `reset_stats` sets it to 0."
    )
    attempted_switches: Member[int] = of_engine(
        "attempts",
        "The number of attempts so far. A Néel attempt is a switch, or a wait that `t_max` ends.",
    )

    def __init__(
        self,
        nx: int,
        ny: int,
        dx: ArrayLike,
        dy: ArrayLike,
        *,
        in_plane: bool = True,
        angle: float = 0,
        **keywords: Unpack[MagnetsKeywords],
    ) -> None:
        shape = checks.count("ny", ny), checks.count("nx", nx)
        in_plane, angle = checks.flag("in_plane", in_plane), checks.number("angle", angle)
        periodic = bool(checked_boundary(keywords.get("PBC", False)))
        lattice, present = lattice_from_hooks(self, shape, dx, dy, in_plane, angle, periodic)
        self._set_up(lattice, dict(keywords), present)

    def _set_up(
        self, lattice: Lattice, keywords: dict[str, Any], present: NDArray[np.bool_] | None = None
    ) -> None:
        given = Keywords.of(keywords)
        energies = [DipolarEnergy()] if given.energies is None else given.energies
        terms = [energies] if isinstance(energies, Energy) else list(energies)
        lattice = self._completed(replace(lattice, boundary=checked_boundary(given.PBC)))
        magnetostatic = any(isinstance(term, DipolarEnergy | DiMonopolarEnergy) for term in terms)
        lattice.check(magnetostatic)
        present = lattice.layout.sites if present is None else present
        lattice = with_islands_and_heights(lattice, present, given)
        lattice.check(magnetostatic)
        if given.device is None:
            given.device = machine.default_device(vars(config).get("USE_GPU"))
        self._model = new_model(self, lattice, present, given)
        self.history = History()
        for name in ("T", "E_B", "moment"):
            if getattr(type(self), name) is not getattr(Magnets, name):  # A subclass's own setter.
                setattr(self, name, self._model.handle.engine.parameter(PARAMETERS[name].place))
        self.initialize_m(self._get_groundstate() if given.pattern is None else given.pattern)
        for term in terms:
            self.add_energy(term)

    def _completed(self, lattice: Lattice) -> Lattice:
        """The lattice with the class's unit cell and its neighbour hook, which is called lazily."""
        hook = type(self)._get_nearest_neighbors
        if hook is Magnets._get_nearest_neighbors or lattice.neighbour_mask() is not None:
            return replace(lattice, spec=self._spec)
        owner, early = weakref.ref(self), None
        with contextlib.suppress(AttributeError):  # For a term that outlives the simulation.
            early = hook(self)
        return replace(
            lattice,
            spec=self._spec,
            neighbour_mask=lambda: early if (mm := owner()) is None else hook(mm),
        )

    def _get_occupation(self) -> Any:
        """Override to return a grid with 1 where there is a magnet."""
        return np.ones(self.shape)

    def _get_angles(self) -> Any:
        """Override to return a grid of angles [rad]."""
        return 0.0

    def _get_nearest_neighbors(self) -> Any:
        """Override to return a centred 0/1 mask over grid cells. None means the closest pairs."""
        return None

    def _get_groundstate(self) -> str:
        """Override to name the default pattern."""
        return self._model.ground_state

    def _set_m(self, pattern: str) -> None:
        """Override to add patterns: assign `self.m`, or defer to this. Names come in lower case."""
        self.m = self._model.built_in_pattern(pattern)

    @property
    def m(self) -> NDArray[np.float64]:
        """The state, as a grid: +1 along a magnet's axis or up, -1 against it, 0 in empty cells.

        Edit it in place, or assign a grid. An array that you hold follows the dynamics, so keep
        ``mm.m.copy()`` for a snapshot.
        """
        model = self._model
        with model.handle:
            return model.handle.hand_out("m") if model.draft is None else model.draft

    @m.setter
    def m(self, value: ArrayLike) -> None:
        model = self._model
        with model.handle:
            if model.draft is None:
                model.handle.assign("m", value)
            else:
                model.draft = np.array(checks.grid("m", value, self.shape))

    def initialize_m(self, pattern: str | ArrayLike = "random", *, angle: float = 0) -> None:
        """Sets the state of every magnet, pinned ones included. The clock and the counters go on.

        Parameters
        ----------
        pattern : str or array_like, default "random"
            A grid of +1 and -1, or a name in any letter case:

            - "uniform": each magnet as close to the direction `angle` as it can be. Out of plane,
              the sign of the cosine of `angle`.
            - "AFM": the lattice's antiferromagnet, or a checkerboard on a user-defined lattice.
              Arrays that are not on a grid have none.
            - "vortex": clockwise around the centre. Out of plane, the left half is up and the right
              down.
            - "random": each magnet +1 or -1, with equal odds.

        angle : float, default 0
            The direction of "uniform" [rad]. In any other pattern it reverses the same magnets as
            there.

        Examples
        --------
        >>> mm = hotspice.ASI.IP_Square(400e-9, 9, seed=1)
        >>> mm.initialize_m("uniform", angle=3 * np.pi / 4)
        >>> round(mm.m_avg_x, 3), round(mm.m_avg_y, 3)
        (-0.5, 0.5)
        """
        self._model.initialize(pattern, checks.number("angle", angle))

    def read_state(
        self,
        path: str | os.PathLike[str],
        *,
        length_unit: str | float,
        angle_unit: str | None = None,
        origin: tuple[float, float] | None = None,
        tolerance: float | None = None,
        ignore: str | Iterable[str] = (),
        columns: Mapping[str, str] | None = None,
        y_down: bool = False,
    ) -> int:
        """Reads a measured state into this array, from a text table with a row per island.

        It sets `m`, and marks the magnets without a readable row as `unreadable` until the next
        image. The table is as for `ASI.FreeForm.from_csv`, and needs a state or a direction.
        Without an angle or a direction, states refer to the array's own axes. For a series of
        images, use `match_states`.

        Parameters
        ----------
        path : str or os.PathLike
            The table.
        length_unit : str or float
            Of the positions: "nm", "um", "mm", "m", or the size of a pixel [m].
        angle_unit : {"deg", "rad"}, optional
            Needed if there are angles.
        origin : (float, float), optional
            Where the table's (0, 0) lies in the array [m]. The default is (0, 0), or with `y_down`
            the array's top left corner, (0, `y_max`).
        tolerance : float, optional
            Each row goes to the nearest magnet within this distance [m], by default 0.3 of the
            spacing.
        ignore : str or list of str, default ()
            Headings to pass over.
        columns : dict, optional
            Renames headings, as in ``{"Centre X": "x"}``.
        y_down : bool, default False
            Whether y runs down the image. Angles are still as they look on the screen.

        Returns
        -------
        int
            The number of unreadable islands, among them those that have no row.

        Raises
        ------
        ValueError
            With the line, if a readable row fits no magnet, or is over 25° off its axis.

        Examples
        --------
        >>> with open("image.csv", "w") as file:
        ...     print("x,y,state", "0,0,1", "200,0,-1", "0,200,-1", sep="\\n", file=file)
        >>> mm = hotspice.ASI.OOP_Square(200e-9, 2)
        >>> mm.read_state("image.csv", length_unit="nm")
        1
        >>> mm.m.tolist()
        [[1.0, -1.0], [-1.0, 0.0]]
        """
        table = read_magnets(path, length_unit, angle_unit, ignore, columns, y_down)
        origin = (0, self.y_max if y_down else 0) if origin is None else origin
        try:
            return read_onto(self._model.handle, table, origin, tolerance)
        except Fault as fault:
            raise ValueError(f"{path}, {fault}") from None

    def match_states(
        self,
        x: ArrayLike,
        y: ArrayLike,
        states: ArrayLike,
        *,
        length_unit: str | float = "m",
        angles: ArrayLike | None = None,
        z: ArrayLike | None = None,
        frame_axis: int | None = None,
        origin: tuple[float, float] | None = None,
        tolerance: float | None = None,
        y_down: bool = False,
    ) -> NDArray[np.int8]:
        """Puts measured images onto this array's grid, for the observables and pictures.

        Each island goes to the nearest magnet, as in `read_state`. The simulation stays as it is.

        Parameters
        ----------
        x, y : array_like
            The centres of the islands: lists, or grids as `numpy.meshgrid` makes them.
        states : array_like
            +1 or -1, and 0 or NaN where unreadable. It has the shape of `x` for one frame. For a
            series it has one more axis, first or last, as in a table with a column per frame.
        length_unit : str or float, default "m"
            Of the positions: "nm", "um", "mm", "m", or the size of a pixel [m].
        angles : array_like, optional
            The direction that +1 stands for on each island [rad]. By default it is `mm.angles`.
        z : array_like, optional
            Heights, which tell stacked islands apart.
        frame_axis : {0, -1}, optional
            The axis that counts the frames, where the shape leaves that open.
        origin : (float, float), optional
            Where the image's (0, 0) lies in the array [m]. The default is (0, 0), or with `y_down`
            the array's top left corner, (0, `y_max`).
        tolerance : float, optional
            How far an island may be from its magnet [m], by default 0.3 of the spacing.
        y_down : bool, default False
            Whether y runs down the image. Angles are still as they look on the screen.

        Returns
        -------
        numpy.ndarray
            (ny, nx) or (frame, ny, nx), with 0 for islands that are unreadable or not in the image.

        Examples
        --------
        >>> mm = hotspice.ASI.OOP_Square(200e-9, 2)
        >>> mm.match_states([0, 200, 0], [0, 0, 200], [[1, 1, -1], [1, 0, 1]], length_unit="nm")[1]
        array([[1, 0],
               [1, 0]], dtype=int8)
        """
        metres, y_down = metres_per(length_unit), checks.flag("y_down", y_down)
        scaled = {"x": (x, metres), "y": (y, -metres if y_down else metres)}
        scaled |= {} if z is None else {"z": (z, metres)}
        scaled |= {} if angles is None else {"angle": (angles, 1.0)}
        given = {name: unit * checks.real_array(name, own) for name, (own, unit) in scaled.items()}
        origin = (0, self.y_max if y_down else 0) if origin is None else origin
        return matched_states(self._model.handle, given, states, frame_axis, origin, tolerance)  # type: ignore[no-any-return]

    def write_ovf(
        self,
        path: str | os.PathLike[str],
        m: ArrayLike | None = None,
        *,
        cell: float | tuple[float, float, float] | None = None,
        islands: Islands | None = None,
    ) -> None:
        """Writes a state as an OVF 2.0 file, the start of a simulation in mumax3 or OOMMF.

        Each island is uniformly magnetised within its outline. The file holds M [A/m], scaled so
        that each island has exactly its `moment`, however the mesh rounds its edge.

        Parameters
        ----------
        path : str or os.PathLike
            The file, usually ending in ".ovf".
        m : array_like, optional
            A state as (ny, nx); by default the present one. Unreadable islands are left out.
        cell : float or (float, float, float), optional
            The mesh's cell [m]: its side in the plane, or its x, y and z. By default it is 5 nm, or
            less for narrow islands, and a flat array is one cell thick.
        islands : Islands, optional
            The shapes, for an array that was built without `islands`.
        """
        ovf.write(path, self, m, cell, islands)

    @property
    def PBC(self) -> bool | str:
        """The boundaries: False if open, True or "ewald" if periodic. It can be set.

        True counts the images that are less than one array's width and height away, so never a
        magnet's own. "ewald" counts all images, for an array at most 2000 times as long as wide. A
        magnet's own images then switch with it: they are a constant in `E_tot`, and absent from
        `E`. A periodic array must hold whole unit cells.
        """
        return self._model.handle.geometry.PBC

    @PBC.setter
    def PBC(self, value: bool | str) -> None:
        self._model.handle.set_boundary(value)

    @property
    def kBT(self) -> NDArray[np.float64]:
        """The thermal energy [J], as a read-only grid."""
        return frozen(kB * self.T)

    def set_T(
        self, f: Callable[..., ArrayLike], center: bool = False, crystalunits: bool = False
    ) -> None:
        """Sets a temperature that varies over the array, T = f(x, y).

        Parameters
        ----------
        f : callable
            Takes x and y [m], and returns the temperature [K]. It may be written for grids or for
            numbers.
        center : bool, default False
            Whether x and y are measured from the middle of the array.
        crystalunits : bool, default False
            Whether x and y count columns and rows, and not metres.

        Examples
        --------
        >>> mm = hotspice.ASI.OOP_Square(200e-9, 3)
        >>> mm.set_T(lambda x, y: 300 + 10 * x, center=True, crystalunits=True)
        >>> mm.T[0].tolist()
        [290.0, 300.0, 310.0]
        """
        x, y = (self.ixx, self.iyy) if crystalunits else (self.xx, self.yy)
        x, y = (axis - center * (axis.min() + axis.max()) / 2 for axis in (x, y))
        try:
            values = f(x, y)
        except (TypeError, ValueError):  # A function written for numbers, with `if` or `math`.
            values = np.vectorize(f, otypes=[float])(x, y)
        self.T = values

    @property
    def m_perp_factor(self) -> float:
        """The transverse moment during a reversal, over the moment at rest. It can be set.

        This is the rho of Hotspice's paper. At 0, a field across a magnet does not change its
        barrier.
        """
        return self._model.handle.engine.rho

    @m_perp_factor.setter
    def m_perp_factor(self, value: float) -> None:
        with self._model.handle as engine:
            engine.rho = checks.number("m_perp_factor", value, "non-negative")

    @property
    def major_axis(self) -> float:
        """The full length of a magnet [m], for the second-order correction of `DipolarEnergy`."""
        return self._model.handle.engine.axes[0]

    @property
    def minor_axis(self) -> float:
        """The full width of a magnet [m], for the second-order correction of `DipolarEnergy`."""
        return self._model.handle.engine.axes[1]

    @property
    def params(self) -> SimParams:
        """The update scheme and the barrier law, as a `SimParams`. Edit it, or assign another."""
        return self._model.runs.params

    @params.setter
    def params(self, value: SimParams) -> None:
        self._model.runs.params = checked_params(value)

    @property
    def seed(self) -> int:
        """The seed of the random numbers, whether it was given or drawn. `reseed` changes it."""
        return self._model.runs.seed()

    def reseed(self, seed: int | None = None) -> None:
        """Goes on from the present state with other random numbers.

        Use it for independent runs from copies of one simulation, which would otherwise all agree.
        `E_B` keeps its disorder, but a rule's `B_k_std` draws new factors.

        Parameters
        ----------
        seed : int, optional
            By default it is drawn from NumPy's global generator.
        """
        self._model.runs.reseed(seed)

    @property
    def threads(self) -> int:
        """The most threads that a run uses. It can be set, and results do not depend on it."""
        return self._model.handle.engine.threads

    @threads.setter
    def threads(self, value: int) -> None:
        self._model.handle.set_threads(value)

    @property
    def device(self) -> str:
        """Where Néel and Metropolis dynamics run: "cpu", "auto", "cuda", or a GPU such as "cuda:1".

        It can be set. "auto" takes the GPU for the runs that it is estimated to win, and reads
        "cpu" without one. "cuda" raises `RuntimeError` if the GPU is unusable. A GPU is meant for a
        large `Ensemble`; expect a single simulation to be quicker on the CPU.
        """
        return self._model.handle.engine.device

    @device.setter
    def device(self, value: str) -> None:
        self._model.handle.set_device(value)

    def add_energy(self, energy: Energy) -> None:
        """Adds an energy term, such as an applied field.

        A term with the same class name is replaced, with a warning. So is any earlier field,
        exchange or `CouplingEnergy` by a second one.

        Parameters
        ----------
        energy : Energy
            The term. Keep it to change its parameters later, or find it with `get_energy`.

        Examples
        --------
        >>> mm = hotspice.ASI.IP_Square(400e-9, 9, seed=1)
        >>> mm.add_energy(hotspice.ZeemanEnergy(0.01))
        >>> mm.get_energy("zeeman").angle = np.pi / 4
        >>> mm.remove_energy("zeeman")
        >>> mm.has_energy("zeeman"), mm.has_energy("dipolar")
        (False, True)
        """
        self._model.terms.add(energy)

    @overload
    def get_energy(self, name: Literal["zeeman"], verbose: bool = False) -> ZeemanEnergy | None: ...
    @overload
    def get_energy(
        self, name: Literal["dipolar"], verbose: bool = False
    ) -> DipolarEnergy | None: ...
    @overload
    def get_energy(
        self, name: Literal["dimonopolar"], verbose: bool = False
    ) -> DiMonopolarEnergy | None: ...
    @overload
    def get_energy(
        self, name: Literal["exchange"], verbose: bool = False
    ) -> ExchangeEnergy | None: ...
    @overload
    def get_energy(self, name: str, verbose: bool = False) -> Energy | None: ...
    def get_energy(self, name: str, verbose: bool = False) -> Energy | None:
        """Finds an energy term, to read its energies or change its parameters.

        Parameters
        ----------
        name : str
            The name of its class or of a base, in any letter case and with or without "Energy",
            such as "zeeman" or "DipolarEnergy".
        verbose : bool, default False
            Whether to warn if there is no such term.

        Returns
        -------
        Energy or None
            The term itself, or None if there is none.
        """
        term: Energy | None = self._model.terms.find(name)
        if term is None and verbose:
            warnings.warn(f"there is no energy term called {name!r}", stacklevel=2)
        return term

    def has_energy(self, name: str) -> bool:
        """Tells whether the simulation has an energy term.

        Parameters
        ----------
        name : str
            As for `get_energy`, such as "zeeman".

        Returns
        -------
        bool
            True if there is one.
        """
        return self._model.terms.find(name) is not None

    def remove_energy(self, name: str) -> None:
        """Removes an energy term, or raises `ValueError` if there is no such term.

        Parameters
        ----------
        name : str
            As for `get_energy`, such as "zeeman".
        """
        self._model.terms.remove(name)

    @property
    def E(self) -> NDArray[np.float64]:
        """The energy of each magnet with all the others and the field [J], as a grid.

        Each pair counts for both its magnets, so use `E_tot` for the total.
        """
        return self._model.energies()

    @property
    def E_perp(self) -> NDArray[np.float64]:
        """The energy that each magnet would have halfway through a reversal [J], as a grid.

        It is `E` for a magnet turned level and a quarter anticlockwise, times `m_perp_factor`. It
        is 0 for an upright magnet.
        """
        return self.m_perp_factor * self._model.energies(across=True)

    @property
    def E_tot(self) -> float:
        """The total energy, with each pair counted once [J]."""
        with self._model.handle as engine:
            return engine.total_energy() + self._model.user_energy()

    @property
    def B_eff(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The effective field of all terms on each magnet [T], as two grids: along x and along y.

        Out of plane they are the field along z, and 0. An array with tilts refuses it.
        """
        return self._model.effective_field()

    def switch_energy(self, idx: ArrayLike | None = None) -> NDArray[np.float64]:
        """The change in total energy if one magnet switched, which is -2 `E`.

        Parameters
        ----------
        idx : array_like, optional
            One magnet as (iy, ix), or several as a 2 × k array. By default all.

        Returns
        -------
        numpy.ndarray
            The changes [J], as a grid, or one for each magnet of `idx`.
        """
        return _at(0.0 - 2 * self.E, idx)

    @overload
    def E_barrier(
        self, idx: ArrayLike | None = None, min_only: Literal[False] = False
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    @overload
    def E_barrier(
        self, idx: ArrayLike | None = None, *, min_only: Literal[True]
    ) -> NDArray[np.float64]: ...
    @overload
    def E_barrier(
        self, idx: ArrayLike | None = None, min_only: bool = False
    ) -> NDArray[np.float64] | tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def E_barrier(
        self, idx: ArrayLike | None = None, min_only: bool = False
    ) -> NDArray[np.float64] | tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The barriers that the magnets must cross now, given the field and their neighbours.

        They follow the `ENERGY_BARRIER_METHOD` and `VANISHED_BARRIER` of `params`, and may be
        negative.

        Parameters
        ----------
        idx : array_like, optional
            One magnet as (iy, ix), or several as a 2 × k array. By default all.
        min_only : bool, default False
            Whether to return just the lower of each magnet's two barriers.

        Returns
        -------
        anticlockwise, clockwise : numpy.ndarray
            The barriers of the two senses of rotation [J], as grids, or one for each magnet of
            `idx`. With `min_only` there is one array.
        """
        plus, minus = (_at(grid, idx) for grid in self._model.barriers())
        return np.minimum(plus, minus) if min_only else (plus, minus)

    def update_energy(self, index: ArrayLike | None = None) -> None:
        """Recomputes all energies from scratch.

        They stay current without it. Call it after changing an attribute of a user-defined
        `Energy`, which the simulation cannot see.

        Parameters
        ----------
        index : array_like, optional
            Magnets, as (iy, ix) or a 2 × k array. If given, only the user-defined terms are
            recomputed.
        """
        if index is not None:
            checks.indices("index", index, self.shape)
        self._model.recompute(user_terms_only=index is not None)

    def update(
        self, *args: ArrayLike | None, **kwargs: Unpack[UpdateKeywords]
    ) -> tuple[int, int] | NDArray[np.int64] | None:
        """Takes one step of the scheme in `params`. For many steps, `progress` is much quicker.

        Néel dynamics waits for the next switch. Metropolis tries one batch of magnets, and Wolff
        reverses one cluster.

        Parameters
        ----------
        *args
            Under Néel dynamics, `t_max` and `attempt_freq` may be given by position. Otherwise
            `idx`, `Q`, `r` and `attempt_freq` may.
        **kwargs
            `t_max` is the longest wait [s]: by default 1 under Néel dynamics, and otherwise
            unlimited. The others are `time_resolution`, `rule`, `attempt_freq`, `Q`, `r` and `idx`,
            as for `progress`.

        Returns
        -------
        (int, int) or None or numpy.ndarray
            Under Néel dynamics, the (iy, ix) of the magnet that switched, or None if `t_max` passed
            first. Otherwise the rows and columns of those that switched, as a 2 × k array.

        Examples
        --------
        >>> mm = hotspice.ASI.IP_Square(400e-9, 9, E_B=hotspice.utils.eV_to_J(10), seed=1)
        >>> print(mm.update(t_max=60), mm.t)  # frozen at 300 K
        None 60.0
        """
        return self._model.runs.update(args, dict(kwargs))  # type: ignore[no-any-return]

    @overload
    def progress(
        self,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        stepwise: Literal[False] = False,
        *,
        bar: bool = False,
        **kwargs: Unpack[ProgressKeywords],
    ) -> tuple[float, float]: ...
    @overload
    def progress(
        self,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        *,
        stepwise: Literal[True],
        bar: bool = False,
        **kwargs: Unpack[ProgressKeywords],
    ) -> Generator[tuple[int, int] | NDArray[np.int64] | None, None, tuple[float, float]]: ...
    @overload
    def progress(
        self,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        stepwise: bool = False,
        *,
        bar: bool = False,
        **kwargs: Unpack[ProgressKeywords],
    ) -> (
        tuple[float, float]
        | Generator[tuple[int, int] | NDArray[np.int64] | None, None, tuple[float, float]]
    ): ...
    @describe_run
    def progress(
        self,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        stepwise: bool = False,
        *,
        bar: bool = False,
        **kwargs: Unpack[ProgressKeywords],
    ) -> (
        tuple[float, float]
        | Generator[tuple[int, int] | NDArray[np.int64] | None, None, tuple[float, float]]
    ):
        """Runs the dynamics until `t_max` or `MCsteps_max` is reached, whichever comes first.

        The scheme is that of `params`: by default Néel dynamics, in physical time. Under Metropolis
        and Wolff time stands still, so give `MCsteps_max`. To record a run, or to vary the field or
        the temperature, use the `protocols`.

        Parameters
        ----------
        stepwise : bool, default False
            Whether to return a generator that yields the result of each `update`.
        bar : bool, default False
            Whether a run that takes over a second shows a progress bar.

        Returns
        -------
        elapsed : float
            The time that this run simulated [s].
        MCsteps : float
            Its attempts per magnet. A Metropolis run ends on a whole batch, so it may pass the
            limit.

        Warns
        -----
        UserWarning
            If a few magnets flicker and take nearly all events, so that time hardly passes; give a
            `time_resolution` then. Also if no magnet can ever switch and there is no time limit.

        Examples
        --------
        >>> mm = hotspice.ASI.IP_Square(400e-9, 9, moment=4e-17, E_B=1e-19, seed=1)
        >>> elapsed, steps = mm.progress(t_max=0.5, MCsteps_max=np.inf)
        >>> round(elapsed, 9)
        0.5

        Towards equilibrium, whatever the barriers:

        >>> mm.params.UPDATE_SCHEME = "Metropolis"
        >>> elapsed, steps = mm.progress(MCsteps_max=100)
        >>> elapsed, steps >= 100
        (0.0, True)
        """
        return self._model.runs.progress(t_max, MCsteps_max, stepwise, bar, dict(kwargs))  # type: ignore[no-any-return]

    def relax(self, ignore_barrier: bool = True, *, rule: StonerWohlfarth | None = None) -> int:
        """Switches magnets that lower the energy, until the state is a local minimum.

        It switches all that gain at least half as much as the best one before it looks again, which
        on large arrays is quicker than `minimize`. The temperature plays no part, and no time
        passes.

        Parameters
        ----------
        ignore_barrier : bool, default True
            If False, only magnets whose barrier has vanished switch, as at T = 0.
        rule : StonerWohlfarth, optional
            Switches by this astroid instead: the magnet furthest outside goes first, until none is
            outside.

        Returns
        -------
        int
            The number of switches.

        Examples
        --------
        >>> mm = hotspice.ASI.IP_Square(400e-9, 9, pattern="random", seed=1)
        >>> switches = mm.relax()
        >>> bool((mm.switch_energy() >= 0).all())
        True
        """
        return self._model.runs.descend(False, ignore_barrier, rule)

    def minimize(self, ignore_barrier: bool = True) -> int:
        """Descends to a local minimum by always switching the one magnet that gains most.

        The temperature plays no part, and no time passes. Among magnets that are tied, the first
        unit cell in reading order wins, except in large free-form arrays. `relax` is quicker on
        large arrays.

        Parameters
        ----------
        ignore_barrier : bool, default True
            If False, only magnets whose barrier has vanished switch, as at T = 0.

        Returns
        -------
        int
            The number of switches.
        """
        return self._model.runs.descend(True, ignore_barrier, None)

    def loop_moves(self, attempts: int) -> int:
        """Tries to reverse closed head-to-tail loops, to sample an ice where single flips freeze.

        A loop is accepted on the full long-range energy. It keeps every vertex charge, so alternate
        these moves with Metropolis steps of `progress` to reach equilibrium. Out-of-plane magnets,
        an uneven temperature and user-defined energies are refused.

        Parameters
        ----------
        attempts : int
            The number of loops to try.

        Returns
        -------
        int
            How many were accepted.
        """
        with self._model.handle as engine:
            self._model.runs.prepare_loops()
            return engine.move_loops(checks.count("attempts", attempts, least=0))

    def calc_r(self, Q: float) -> float:
        """The distance beyond which two magnets hardly change each other's odds of switching.

        Metropolis batches keep their members this far apart.

        Parameters
        ----------
        Q : float
            The largest change in the odds that is tolerated, such as 0.05.

        Returns
        -------
        float
            (8e-7 moment² / (Q kT))^(1/3) [m], with the largest moment that is not pinned and the
            lowest temperature.
        """
        with self._model.handle as engine:
            return engine.independence_distance(checks.number("Q", Q, "positive", infinite=True))

    def select(self, r: float | None = None, Q: float = 0.05) -> NDArray[np.int64]:
        """Draws a batch of well separated magnets, as a Metropolis update does, and switches none.

        If the `MULTISAMPLING_SCHEME` is "single", the batch is one magnet.

        Parameters
        ----------
        r : float, optional
            Their least distance [m], by default ``calc_r(Q)``. An array too small for two yields
            one.
        Q : float, default 0.05
            As for `calc_r`. It has no effect if `r` is given.

        Returns
        -------
        numpy.ndarray
            Their rows and columns, as a 2 × k array.
        """
        with self._model.handle as engine:
            return engine.select(
                self._model.runs.options({"Q": Q} if r is None else {"r": r, "Q": math.inf})
            )

    @property
    def t(self) -> float:
        """The simulated time so far [s]. It can be set."""
        with self._model.handle as engine:
            return engine.time

    @t.setter
    def t(self, value: float) -> None:
        with self._model.handle as engine:
            engine.time, engine.time_fraction = checks.number("t", value, "non-negative"), 0.0

    @property
    def MCsteps(self) -> float:
        """The Monte Carlo steps so far: `attempted_switches` per magnet."""
        with self._model.handle as engine:
            return engine.attempts / engine.magnets

    def reset_stats(self) -> None:
        """Sets the time and the counts of attempts and switches to zero."""
        with self._model.handle as engine:
            engine.time, engine.time_fraction, engine.attempts, engine.switches = 0.0, 0.0, 0, 0

    def history_save(self) -> None:
        """Appends the present `E_tot`, `T_avg`, `t` and `m_avg` to the lists of `history`."""
        with self._model.handle:
            entry = self.E_tot, self.T_avg, self.t, self.m_avg
            for values, value in zip(vars(self.history).values(), entry, strict=True):
                values.append(value)

    @property
    def m_avg(self) -> float:
        """The mean magnetisation, without unit and not weighted by the moments.

        In plane it is the length of the magnets' mean unit vector, from 0 to 1. Out of plane it is
        the mean state, from -1 to 1.
        """
        handle = self._model.handle
        with handle as engine:
            x, y, z = engine.magnetisation()
        return math.hypot(x, y, z) if handle.geometry.in_plane else z

    @property
    def m_avg_x(self) -> float:
        """The x component of the magnets' mean unit vector, from -1 to 1."""
        return self._model.mean_vector()[0]

    @property
    def m_avg_y(self) -> float:
        """The y component of the magnets' mean unit vector, from -1 to 1."""
        return self._model.mean_vector()[1]

    @property
    def m_avg_z(self) -> float:
        """The z component of the magnets' mean unit vector, from -1 to 1."""
        return self._model.mean_vector()[2]

    @property
    def m_avg_angle(self) -> float:
        """The direction of the mean unit vector, anticlockwise from x [rad]; 0 out of plane."""
        x, y, _ = self._model.mean_vector()
        return math.atan2(y, x)

    def correlation_NN(self, N: int = 1) -> float:
        """The correlation between the states of neighbours.

        Parameters
        ----------
        N : int, default 1
            The shell: 1 for nearest neighbours, 2 for the next, and so on up to 10.

        Returns
        -------
        float
            The mean over magnets of s_i times the mean s_j of its neighbours, from -1 to 1. The s
            are the values of `m`, so in plane the sign depends on `angles`.

        Examples
        --------
        >>> mm = hotspice.ASI.OOP_Square(200e-9, 6, pattern="AFM")
        >>> mm.correlation_NN(), mm.correlation_NN(2)
        (-1.0, 1.0)
        """
        shell = checked_shell(N)
        with self._model.handle as engine:
            return engine.correlation(self._model.handle.geometry.lattice.neighbours(shell))

    def get_domains(self) -> NDArray[np.bool_]:
        """Tells which of the two ordered states each magnet belongs to.

        The ordered state is "AFM" on lattices that have it as their default pattern, and "uniform"
        on the others. Off a grid it is inferred from the positions; see `ASI.FreeForm`.

        Returns
        -------
        numpy.ndarray
            A grid that is True where `m` equals the ordered state, and False elsewhere and in empty
            cells.

        See Also
        --------
        hotspice_core.observables.domain_labels : Numbers the connected domains.
        """
        return state_of(self)[1] * self._model.order() > 0

    def domain_sizes(self) -> NDArray[np.int64]:
        """The sizes of the domains: connected sets of neighbours that agree in `get_domains`.

        Returns
        -------
        numpy.ndarray
            The number of magnets in each domain, largest first.
        """
        return np.sort(np.bincount(observables.domain_labels(self).ravel())[1:])[::-1]

    def autocorrelation(self) -> NDArray[np.float64]:
        """The mean dot product of the unit vectors of magnets that are a given grid offset apart.

        Off a grid, use `observables.correlation_function`.

        Returns
        -------
        numpy.ndarray
            Of shape (2 ny - 1, 2 nx - 1), with zero offset at the centre; 0 where no pair has the
            offset.
        """
        return np.asarray(observables.autocorrelation(self))

    def correlation_length(self) -> float:
        """The distance at which the size of the correlation first falls to 1/e.

        Antiferromagnetic order counts as order; see `observables.correlation_length`.

        Returns
        -------
        float
            The length [m]. If the correlation never falls that far, the largest distance in the
            array.
        """
        return float(observables.correlation_length(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint, from which `load` goes on exactly as this simulation does.

        That holds with the same release, on the same kind of CPU or GPU. The file has no code and
        no attributes that you added; a pickle keeps those attributes. A save that is killed leaves
        any old file whole.

        Parameters
        ----------
        path : str or os.PathLike
            The file, a NumPy archive that usually ends in ".npz".

        Examples
        --------
        >>> mm = hotspice.ASI.IP_Square(400e-9, 9, pattern="random", seed=1)
        >>> mm.save("run.npz")
        >>> np.array_equal(hotspice.load("run.npz").m, mm.m)
        True
        """
        checkpoint.write(path, type(self), Magnets.__getstate__(self))

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: value for name, value in vars(self).items() if value is not self._model}
        return snapshot.capture(self._model, attributes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = snapshot.upgraded(state)
        vars(self).update(snapshot.attributes_of(state))
        self._model = snapshot.restore(
            self, self._completed(snapshot.lattice_of(state, type(self).__name__)), state
        )
        snapshot.restore_terms(self._model, state)

    def __copy__(self) -> Magnets:
        """Two simulations cannot share an engine, so every copy is deep."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        if not hasattr(self, "history"):
            return f"<{type(self).__name__}, under construction>"
        boundary = {False: "open", True: "periodic", "ewald": "Ewald"}[self.PBC]
        terms = ", ".join(type(term).__name__ for term in self._model.terms)
        return (
            f"{type(self).__name__}: {self.n:,} magnets on {self.nx} x {self.ny} cells, "
            f"{boundary}\n  T = {self.T_avg:.4g} K, E_B = {self.E_B_avg:.4g} J, "
            f"moment = {self.moment_avg:.4g} A m^2\n"
            f"  energies: {terms or 'none'}\n"
            f"  {self.params.UPDATE_SCHEME.name.title()} on {self.device}, seed {self.seed}: "
            f"t = {self.t:.4g} s, {self.MCsteps:.4g} MC steps, m_avg = {self.m_avg:.4f}"
        )

    def _repr_png_(self) -> bytes | None:
        """The picture that a notebook shows, if matplotlib is installed."""
        try:
            from .plottools._states import thumbnail
        except ImportError:
            return None
        return thumbnail(self)


for _name in PARAMETERS.keys() - vars(Magnets).keys():  # Scripts may already use such a name.
    setattr(Magnets, _name, overridable(_name, parameter(_name)))


def _at(grid: NDArray[np.float64], idx: ArrayLike | None) -> NDArray[np.float64]:
    return grid if idx is None else grid[checks.indices("idx", idx, (grid.shape[0], grid.shape[1]))]
